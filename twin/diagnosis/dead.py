"""Tells an open shifter from one stuck in a state.

Both give a flat row, but a stuck one still radiates, and so moves the sweep's constant term.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import ComplexArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.classifier import NAMING_POSTERIOR, WANDER
from twin.diagnosis.common import ramp
from twin.diagnosis.faults import FLAT_KINDS, Fault
from twin.diagnosis.verdict import Verdict

_MAX_CASES = 20_000
_MISFIT = 12.0
# How well the monitor's gain is known, which scales the constant from one sweep to the next.
_GAIN_ERROR = 0.005


def named_against_baseline(verdict: Verdict, baseline: Baseline) -> Verdict:
    """From one sweep. The constant is one number, so this fails for more than a few."""
    dead = [fault.shifter for fault in verdict.faults if fault.kind == "dead"]
    variance = verdict.step_variance + baseline.constant_variance
    variance += (WANDER * abs(baseline.constant)) ** 2
    return _renamed(verdict, _name(dead, verdict.step, variance, baseline, verdict.slope_rad))


@dataclass
class DeadHistory:
    """In service, shifters die one at a time, and the constant's step names each as it does.

    `names`, `step` and `variance` are from the last time that two sweeps in a row agreed.
    """

    names: list[Fault] = field(default_factory=list)
    step: complex | None = None
    variance: float = 0.0
    last_dead: list[int] = field(default_factory=list)

    def refine(self, verdict: Verdict, baseline: Baseline) -> Verdict:
        if verdict.problem is not None:
            return verdict
        dead = [fault.shifter for fault in verdict.faults if fault.kind in FLAT_KINDS]
        if self.step is not None:
            verdict = _renamed(verdict, self._named_by_step(verdict, self.step, dead, baseline))
        if dead == self.last_dead:
            self.names = [fault for fault in verdict.faults if fault.kind in FLAT_KINDS]
            self.step, self.variance = verdict.step, verdict.step_variance
        self.last_dead = dead
        return verdict

    def _named_by_step(
        self, verdict: Verdict, before: complex, dead: list[int], baseline: Baseline
    ) -> list[Fault]:
        kept = [fault for fault in self.names if fault.shifter in dead]
        if len(kept) < len(self.names):
            return kept  # A repair has moved the constant too.
        new = sorted(set(dead) - {fault.shifter for fault in kept})
        radiating = baseline.table[[fault.shifter for fault in kept if fault.kind != "open"]]
        variance = (
            verdict.step_variance + self.variance + (_GAIN_ERROR * abs(baseline.constant)) ** 2
        )
        variance += WANDER**2 * float(np.sum(np.abs(radiating) ** 2)) / baseline.table.shape[1]
        if not new and abs(verdict.step - before) ** 2 > _MISFIT * variance:
            return []
        return kept + _name(new, verdict.step - before, variance, baseline, verdict.slope_rad)


def _renamed(verdict: Verdict, names: Iterable[Fault]) -> Verdict:
    known = {fault.shifter: fault for fault in names if fault.kind != "dead"}
    return replace(verdict, faults=[known.get(fault.shifter, fault) for fault in verdict.faults])


def _name(
    dead: list[int], step: complex, variance: float, baseline: Baseline, slope_rad: float
) -> list[Fault]:
    """Those of `dead` that the step names, from trying every mix of open and stuck."""
    states = baseline.table.shape[1]
    if not dead or (states + 1) ** len(dead) > _MAX_CASES:
        return []
    rows = baseline.table[dead] * ramp(slope_rad, baseline.places)[dead, None]
    # Each dead row loses its own small mean, which no baseline can hold, and wanders too.
    variance += float(np.sum(2 * WANDER**2 * np.abs(rows) ** 2 + baseline.variance[dead])) / states
    totals: ComplexArray = np.zeros((), complex)
    log_prior = np.zeros(())
    for row in rows:
        totals = np.add.outer(totals, np.append(row, 0))
        log_prior = np.add.outer(log_prior, np.log([0.5 / states] * states + [0.5]))
    log_posterior = log_prior - np.abs(step - totals) ** 2 / variance
    # When no case fits, the leakage has changed, and the nearest case would be a guess.
    if log_posterior.max() - log_prior.min() < -_MISFIT:
        return []
    posterior = np.exp(np.maximum(log_posterior - log_posterior.max(), -60))
    posterior /= posterior.sum()

    faults = []
    for axis, shifter in enumerate(dead):
        chance = np.moveaxis(posterior, axis, 0).reshape(states + 1, -1).sum(axis=1)
        if chance[-1] >= NAMING_POSTERIOR:
            faults.append(Fault(shifter, "open"))
        elif chance[:-1].sum() >= NAMING_POSTERIOR:
            state = int(np.argmax(chance)) if chance.max() >= NAMING_POSTERIOR else None
            faults.append(Fault(shifter, "stuck_state", state=state))
    return faults
