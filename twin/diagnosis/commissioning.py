"""Checks that the sweeps behind a new baseline show one steady, healthy array."""

from collections.abc import Sequence

import numpy as np

from twin.diagnosis.baseline import Baseline, learn_baseline
from twin.diagnosis.estimator import diagnose
from twin.diagnosis.sweep import Sweep, UnusableSweepError

BASELINE_SWEEPS = 16

_WEAK_SHARE = 0.35
_CLEAR_OF_NOISE = 16.0


def steady_baseline(sweeps: Sequence[Sweep]) -> tuple[Baseline, int]:
    """A baseline from the newest sweeps that agree with each other, and how many those are.

    A failure or a repair in the middle of the sweeps would otherwise be averaged in.
    """
    count = min(len(sweeps), BASELINE_SWEEPS)
    problems = []
    while count:
        try:
            return _checked(sweeps[-count:]), count
        except UnusableSweepError as problem:
            problems.append(problem)
        count //= 2
    raise problems[0]


def _checked(sweeps: Sequence[Sweep]) -> Baseline:
    baseline = learn_baseline(sweeps)
    for sweep in sweeps:
        verdict = diagnose(sweep, baseline)
        if verdict.problem or verdict.faults:
            raise UnusableSweepError(verdict.problem or "the array changed during the sweeps")
    return baseline


def unresponsive_shifters(baseline: Baseline) -> list[int]:
    """Shifters with a bit that moves the field far less than it should: stuck, or dead.

    Each is measured against its neighbours, because taper and path change slowly along an array.
    """
    table = baseline.table
    states = np.arange(table.shape[1])
    power = np.mean(np.abs(table) ** 2, axis=1)
    nearby = np.array([np.median(power[max(n - 2, 0) : n + 3]) for n in range(len(power))])
    noise = 2 * baseline.variance.mean(axis=1)
    suspect = np.zeros(len(table), bool)
    for bit in range(len(states).bit_length() - 1):
        moved = np.mean(np.abs(table - table[:, states ^ 1 << bit]) ** 2, axis=1)
        expected = nearby * (2 * np.sin(np.pi * 2**bit / len(states))) ** 2
        suspect |= (moved < _WEAK_SHARE**2 * expected + noise) & (
            expected > _CLEAR_OF_NOISE * noise
        )
    shifters: list[int] = np.flatnonzero(suspect).tolist()
    return shifters
