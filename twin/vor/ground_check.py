"""Splits a ground check's error curve into a bias and harmonics, each with its likely cause."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from twin.arrays import RealArray

CYCLES = {"bias": 0, "duantal": 1, "quadrantal": 2, "octantal": 4}

# A term counts as seen if these points fix it no worse than this many times a single reading.
_MAX_NOISE_GAIN = 3.0
_LEAST_DEG = 0.1
_CAUSES: dict[str, Callable[[float], str]] = {
    "bias": lambda _: "the reference phase, or the antenna's alignment to north",
    "duantal": lambda rad: (
        f"the two loops of a pair out of balance, leaking about {100 * rad:.1f} % of the sideband"
    ),
    "quadrantal": lambda rad: (
        f"the two sideband pairs unequal by about {200 * rad:.1f} %, "
        f"or their 30 Hz about {2 * math.degrees(rad):.1f}° from quadrature"
    ),
    "octantal": lambda rad: (
        "the loops' spacing, as if "
        f"{math.degrees(math.sqrt(24 * rad)):.0f} electrical degrees from the centre"
    ),
}


@dataclass(frozen=True)
class Term:
    """The error is the real part of `phasor` times exp(-j cycles azimuth), in degrees."""

    name: str
    phasor: complex
    sigma_deg: float
    significant: bool

    @property
    def amplitude_deg(self) -> float:
        return abs(self.phasor) if CYCLES[self.name] else self.phasor.real

    @property
    def peak_azimuth_deg(self) -> float | None:
        cycles = CYCLES[self.name]
        return math.degrees(np.angle(self.phasor)) % 360 / cycles if cycles else None

    @property
    def cause(self) -> str:
        """Derived for a conventional VOR with four loops."""
        return _CAUSES[self.name](math.radians(abs(self.phasor)))


@dataclass(frozen=True)
class Fit:
    """`unresolved` are the terms that the points are too few, or too bunched, to show."""

    terms: dict[str, Term]
    unresolved: list[str]
    scatter_deg: float | None

    def errors_deg(self, azimuths_deg: RealArray) -> RealArray:
        waves = [
            t.phasor * np.exp(-1j * CYCLES[t.name] * np.radians(azimuths_deg))
            for t in self.terms.values()
        ]
        return np.asarray(np.sum(waves, axis=0).real)


def fit_ground_check(azimuths_deg: RealArray, errors_deg: RealArray) -> Fit:
    names: list[str] = []
    for name in CYCLES:
        design = _design([*names, name], azimuths_deg)
        if (
            len(design) >= design.shape[1]
            and np.linalg.svd(design, compute_uv=False)[-1] > 1 / _MAX_NOISE_GAIN
        ):
            names.append(name)
    design = _design(names, azimuths_deg)
    values = np.linalg.lstsq(design, errors_deg)[0]
    spare = len(design) - design.shape[1]
    scatter_deg = (
        float(np.linalg.norm(errors_deg - design @ values) / math.sqrt(spare)) if spare else None
    )
    variances = np.linalg.inv(design.T @ design).diagonal() * (scatter_deg or 0.0) ** 2
    sigmas = float(stdtrit(spare, 0.975)) if spare else 0.0
    terms = {}
    for n, name in enumerate(names):
        columns = slice(max(2 * n - 1, 0), 2 * n + 1)
        phasor, sigma_deg = complex(*values[columns]), math.sqrt(variances[columns].mean())
        terms[name] = Term(
            name, phasor, sigma_deg, abs(phasor) > max(sigmas * sigma_deg, _LEAST_DEG)
        )
    return Fit(terms, [name for name in CYCLES if name not in names], scatter_deg)


def changes(now: Fit, before: Fit) -> dict[str, Term]:
    """For the terms that both checks resolve."""
    found = {}
    for name in (name for name in now.terms if name in before.terms):
        step = now.terms[name].phasor - before.terms[name].phasor
        sigma_deg = math.hypot(now.terms[name].sigma_deg, before.terms[name].sigma_deg)
        found[name] = Term(name, step, sigma_deg, abs(step) > max(2.5 * sigma_deg, _LEAST_DEG))
    return found


def largest(terms: dict[str, Term]) -> Term | None:
    return max(
        (t for t in terms.values() if t.significant), key=lambda t: abs(t.phasor), default=None
    )


def _design(names: list[str], azimuths_deg: RealArray) -> RealArray:
    angles_rad = [CYCLES[name] * np.radians(azimuths_deg) for name in names[1:]]
    waves = [wave(angle_rad) for angle_rad in angles_rad for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(azimuths_deg)), *waves])
