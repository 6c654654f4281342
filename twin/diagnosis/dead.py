"""Tells an open shifter from one stuck in a state.

Both give a flat row, but a stuck one still radiates, and so moves the sweep's constant term.
"""

import numpy as np

from twin.arrays import ComplexArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.classifier import WANDER
from twin.diagnosis.faults import Fault

_MAX_CASES = 20_000
_NAMING_POSTERIOR = 0.99


def name_dead(
    dead: list[int], step: complex, step_variance: float, baseline: Baseline
) -> list[Fault]:
    """`step` is the change in the constant that the other faults leave unexplained."""
    states = baseline.table.shape[1]
    if not dead or (states + 1) ** len(dead) > _MAX_CASES:
        return [Fault(shifter, "dead") for shifter in dead]
    rows = baseline.table[dead]
    # Each dead row loses its own small mean, which no baseline can hold, and wanders too.
    variance = (
        step_variance
        + WANDER**2 * (abs(baseline.constant) ** 2 + 2 * np.mean(np.abs(rows) ** 2, axis=1).sum())
        + baseline.variance[dead].mean(axis=1).sum()
    )
    totals: ComplexArray = np.zeros((), complex)
    log_prior = np.zeros(())
    for row in rows:
        totals = np.add.outer(totals, np.append(row, 0))
        log_prior = np.add.outer(log_prior, np.log([0.5 / states] * states + [0.5]))
    log_posterior = log_prior - np.abs(step - totals) ** 2 / variance
    # When no case fits, the leakage has changed, and the nearest case would be a guess.
    if log_posterior.max() - log_prior.min() < -12:
        return [Fault(shifter, "dead") for shifter in dead]
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()

    faults = []
    for axis, shifter in enumerate(dead):
        chance = np.moveaxis(posterior, axis, 0).reshape(states + 1, -1).sum(axis=1)
        if chance[-1] >= _NAMING_POSTERIOR:
            faults.append(Fault(shifter, "open"))
        elif chance[:-1].sum() >= _NAMING_POSTERIOR:
            state = int(np.argmax(chance)) if chance.max() >= _NAMING_POSTERIOR else None
            faults.append(Fault(shifter, "stuck_state", state=state))
        else:
            faults.append(Fault(shifter, "dead"))
    return faults
