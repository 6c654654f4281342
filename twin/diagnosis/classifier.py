"""Weighs, for every shifter, each kind of fault against health."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import Fault, FaultKind, with_stuck_bit

WANDER = 0.03
"""The rms by which a healthy path's complex gain may move between commissioning and now."""

_NAMING_POSTERIOR = 0.99
# Steps about as fine as the wander, so that the grids stand in for the integrals.
_LOSSES = 10 ** (-np.arange(2, 14.01, 0.25) / 20) + 0j
_TURNS = np.exp(1j * np.radians(np.arange(15, 345.01, 2.5)))
_FREE_VARIANCES = (0.03, 0.3)


@dataclass(frozen=True)
class _Hypothesis:
    """Evidence includes the prior. `row` is the best fit, with its mean where that is known."""

    kind: FaultKind
    log_evidence: RealArray
    row: ComplexArray
    bit: int | None = None
    level: int | None = None


class Classification:
    """Compares an observed table with the baseline; `weights` are inverse variances."""

    def __init__(self, baseline: ComplexArray, observed: ComplexArray, weights: RealArray) -> None:
        self._weights = weights
        self._observed = _centred(observed, weights)
        self._baseline = baseline
        self._healthy_evidence, self.healthy_rows = self._scaled(baseline, np.ones(1, complex))
        self._faults = self._hypotheses()
        self._evidence = np.array([fault.log_evidence for fault in self._faults])
        self._total = _log_sum(self._evidence, axis=0)
        self.log_odds: RealArray = self._total - self._healthy_evidence
        """Prior-weighted evidence for all faults over the evidence for health."""

    def faulty_rows(self) -> ComplexArray:
        """Each shifter's row under its likeliest fault."""
        best = np.argmax(self._evidence, axis=0)
        rows = np.array([fault.row for fault in self._faults])
        return np.asarray(rows[best, np.arange(len(best))])

    def fault(self, shifter: int) -> Fault:
        evidence = self._evidence[:, shifter]
        best = self._faults[int(np.argmax(evidence))]
        if np.exp(evidence.max() - self._total[shifter]) < _NAMING_POSTERIOR:
            return Fault(shifter, "faulty")
        return Fault(shifter, best.kind, best.bit, best.level)

    def _hypotheses(self) -> list[_Hypothesis]:
        baseline = self._baseline
        states = np.arange(baseline.shape[1])
        bits = len(states).bit_length() - 1
        found: list[_Hypothesis] = []

        def add(
            kind: FaultKind, prior: float, fit: tuple[RealArray, ComplexArray], *which: int
        ) -> None:
            found.append(_Hypothesis(kind, fit[0] + np.log(prior), fit[1], *which))

        for bit in range(bits):
            for level in (0, 1):
                stuck = baseline[:, with_stuck_bit(states, bit, level)]
                add("stuck_bit", 0.3 / bits, self._scaled(stuck, np.ones(1, complex)), bit, level)
        add("dead", 0.2, (np.zeros(len(baseline)), np.zeros_like(baseline)))
        add("gain_loss", 0.09, self._scaled(baseline, _LOSSES))
        add("phase_drift", 0.09, self._scaled(baseline, _TURNS))
        add("faulty", 0.001, self._scaled(baseline, np.zeros(1, complex), wander=1.0))
        for share in _FREE_VARIANCES:
            add("faulty", 0.0095, self._free(share))
        return found

    def _scaled(
        self, rows: ComplexArray, factors: ComplexArray, wander: float = WANDER
    ) -> tuple[RealArray, ComplexArray]:
        """Log evidence, over that of a flat row, for `rows` times one of `factors` plus wander."""
        centred = _centred(rows, self._weights)
        energy = (self._weights * np.abs(centred) ** 2).sum(axis=1, keepdims=True)
        match = (self._weights * centred.conj() * self._observed).sum(axis=1, keepdims=True)
        slack = 1 + wander**2 * energy
        left = match - factors * energy
        evidence = (
            2 * (factors.conj() * match).real
            - np.abs(factors) ** 2 * energy
            + wander**2 * np.abs(left) ** 2 / slack
            - np.log(slack)
        )
        total = _log_sum(evidence, axis=1)
        # The posterior mean: the best grid point alone would jump from pass to pass.
        chance = np.exp(evidence - total[:, None])
        fitted = (chance * (factors + wander**2 * left / slack)).sum(axis=1, keepdims=True)
        return total - np.log(len(factors)), fitted * rows

    def _free(self, share: float) -> tuple[RealArray, ComplexArray]:
        """The same, when each state may stray by itself with `share` of the row's power."""
        weights = self._weights
        variance = share * np.mean(np.abs(self._baseline) ** 2, axis=1, keepdims=True)
        shrink = 1 / (1 + weights * variance)
        loose = weights * shrink
        stray = _centred(self._observed - self._baseline, loose)
        evidence = (
            (weights * np.abs(self._observed) ** 2 - loose * np.abs(stray) ** 2).sum(axis=1)
            + np.log(shrink).sum(axis=1)
            - np.log(loose.sum(axis=1) / weights.sum(axis=1))
        )
        return evidence, self._baseline + stray * (1 - shrink)


def _centred(rows: ComplexArray, weights: RealArray) -> ComplexArray:
    mean = (weights * rows).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    centred: ComplexArray = rows - mean
    return centred


def _log_sum(logs: RealArray, axis: int) -> RealArray:
    top = logs.max(axis=axis, keepdims=True)
    total: RealArray = top.squeeze(axis) + np.log(np.exp(logs - top).sum(axis=axis))
    return total
