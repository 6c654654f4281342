"""Picks the sweeps for a new baseline, and relearns single rows after a repair."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.diagnosis.baseline import Baseline, learn_baseline
from twin.diagnosis.common import coarse_slope_rad, fit_common, ramp, row_gains
from twin.diagnosis.estimator import diagnose
from twin.diagnosis.sweep import Sweep, UnusableSweepError

BASELINE_SWEEPS = 16


def steady_baseline(sweeps: Sequence[Sweep]) -> tuple[Baseline, int]:
    """A baseline from the newest sweeps that agree with each other, and how many those are.

    A failure or a repair in the middle of the sweeps would otherwise be averaged in.
    """
    usable, problems = [], []
    for sweep in sweeps[-BASELINE_SWEEPS:]:
        try:
            usable.append(sweep.cleaned())
        except UnusableSweepError as problem:
            problems.append(problem)
    count = len(usable)
    while count:
        try:
            return _checked(usable[-count:]), count
        except UnusableSweepError as problem:
            problems.insert(0 if count == len(usable) else len(problems), problem)
        count //= 2
    raise problems[0]


def _checked(sweeps: Sequence[Sweep]) -> Baseline:
    baseline = learn_baseline(sweeps)
    for sweep in sweeps:
        verdict = diagnose(sweep, baseline)
        if verdict.problem or verdict.faults:
            raise UnusableSweepError(verdict.problem or "the array changed during the sweeps")
    return baseline


def with_rows_from(old: Baseline, new: Baseline, shifters: Sequence[int]) -> Baseline:
    """The new rows come without the gain and slope that all have gained, which stay watched."""
    gains, energy = row_gains(new.table, old.table)
    coarse = ramp(coarse_slope_rad(gains * energy), len(gains))
    common = fit_common(
        gains / coarse, energy, np.isin(np.arange(len(gains)), shifters, invert=True)
    )
    shared = (common.gain * coarse * ramp(common.slope_rad, len(gains)))[:, None]
    table, variance, rows = old.table.copy(), old.variance.copy(), list(shifters)
    table[rows] = (new.table / shared)[rows]
    variance[rows] = new.variance[rows] / abs(common.gain) ** 2
    return replace(old, table=table, variance=variance)
