"""The Rotman lens: a flat bootlace lens with three perfect foci.

Lengths are in units of the off-axis focal length. The origin is the middle of the lens contour,
and the foci are at (−cos α, ±sin α) and (−g, 0). A beam port at angle θ, on the +y side, makes a
beam at −θ: the array's positive end is then the nearest, and so leads.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import RealArray
from twin.parameters import ParameterError, require

_TRIAL_POINTS = 2001
_EXACT = 1e-9


class Contour(NamedTuple):
    """Where each element's line meets the lens, and its length less that of the middle one."""

    x: RealArray
    y: RealArray
    line: RealArray


@dataclass(frozen=True)
class RotmanLens:
    """`focal_ratio` is g; the default, 1 + α²/2, is Rotman and Turner's for least error."""

    focus_deg: float = 35.0
    focal_ratio: float | None = None

    def __post_init__(self) -> None:
        require("focus_deg", self.focus_deg, 1, 80)
        # Outside these, the circle through the foci is no arc round the lens.
        cosine, sine = (
            math.cos(math.radians(self.focus_deg)),
            math.sin(math.radians(self.focus_deg)),
        )
        require("focal_ratio", self.g, cosine + 1e-6, (1 + sine) / cosine)

    @property
    def g(self) -> float:
        if self.focal_ratio is None:
            return 1 + math.radians(self.focus_deg) ** 2 / 2
        return self.focal_ratio

    def reach(self) -> float:
        """How far from the array's centre an element can be, and still be focused."""
        places = np.linspace(0, 2, _TRIAL_POINTS)
        with np.errstate(invalid="ignore", divide="ignore"):
            contour = self._solve(places)
            foci = self._errors(places, contour, np.array([-self.focus_deg, 0, self.focus_deg]))
            rising = np.diff(contour.y, prepend=-1) > 0
        # Squaring lets in roots that focus nothing; and past a fold, ports hide one another.
        sound = (np.abs(foci) < _EXACT).all(axis=0) & rising
        return float(places[np.append(sound, False).argmin() - 1])

    def contour(self, places: RealArray) -> Contour:
        """For elements at `places` (η) from the array's centre."""
        if (farthest := float(np.abs(places).max())) > (reach := self.reach()):
            raise ParameterError(
                "focal_length_wavelengths",
                f"the lens cannot focus: the aperture is {2 * farthest:.3g} focal lengths, and "
                f"with these foci it can be {2 * reach:.3g} at most; make the lens longer",
            )
        return self._solve(places)

    def port_distances(self, ports_deg: RealArray) -> RealArray:
        """From the origin to beam ports on the circle through the three foci."""
        focus_rad, ports_rad = math.radians(self.focus_deg), np.radians(ports_deg)
        centre = (self.g**2 - 1) / (2 * (self.g - math.cos(focus_rad)))
        square = (self.g - centre) ** 2 - (centre * np.sin(ports_rad)) ** 2
        with np.errstate(invalid="ignore"):
            return np.asarray(centre * np.cos(ports_rad) + np.sqrt(square))

    def path_errors(self, places: RealArray, beams_deg: RealArray) -> RealArray:
        """By beam and element: the path's excess over that of a plane wave.

        The whole delay of an element is this error plus `place * sin(beam)`.
        """
        contour = self.contour(places)
        errors = self._errors(places, contour, -beams_deg)
        if np.isnan(errors).any():
            raise ParameterError(
                "focal_ratio",
                f"the ports' arc ends short of {np.abs(beams_deg).max():g}°; lower it",
            )
        return errors

    def _solve(self, places: RealArray) -> Contour:
        focus_rad, g = math.radians(self.focus_deg), self.g
        depth = g - math.cos(focus_rad)
        x0, slope = -((places * math.sin(focus_rad)) ** 2) / (2 * depth), (1 - g) / depth
        a = slope**2 + places**2 - 1
        b = 2 * (x0 * slope - places**2 + g * slope + g)
        c = x0**2 + places**2 + 2 * g * x0
        line = -2 * c / (b + np.sqrt(b**2 - 4 * a * c))  # The root that is 0 in the middle.
        return Contour(x0 + slope * line, places * (1 - line), line)

    def _errors(self, places: RealArray, contour: Contour, ports_deg: RealArray) -> RealArray:
        distances, ports_rad = (
            self.port_distances(ports_deg)[:, None],
            np.radians(ports_deg)[:, None],
        )
        across = np.hypot(
            contour.x + distances * np.cos(ports_rad), contour.y - distances * np.sin(ports_rad)
        )
        return np.asarray(across + contour.line + places * np.sin(ports_rad) - distances)
