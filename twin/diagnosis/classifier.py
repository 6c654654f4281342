"""Weighs, for every shifter, each kind of fault against health.

Each hypothesis predicts a row up to a complex factor. The factor is integrated out: over a little
wander, and for a loss or a drift over a grid of sizes too.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.diagnosis.faults import Fault, FaultKind, with_stuck_bit

WANDER = 0.03
"""The rms by which a healthy path's complex gain may move between commissioning and now."""

HEALTHY_ODDS = 0.01
"""A shifter is called healthy only when its odds of being faulty are below this."""

_FALSE_ALARMS_PER_SWEEP = 0.001
NAMING_POSTERIOR = 0.99
# Steps about as fine as the wander, so that the grids stand in for the integrals.
_LOSSES = 10 ** (-np.arange(2, 14.01, 0.25) / 20) + 0j
_TURNS = np.exp(1j * np.radians(np.arange(15, 345.01, 2.5)))
_FREE_SHARES = np.array([0.03, 0.3])
# After the stuck bits, which share 0.6.
_OTHERS: tuple[tuple[FaultKind, float], ...] = (
    ("dead", 0.2), ("gain_loss", 0.09), ("phase_drift", 0.09), ("faulty", 0.001),
    ("faulty", 0.0095), ("faulty", 0.0095),
)  # fmt: skip


def alarm_log_odds(shifters: int) -> float:
    """By Markov's inequality, this threshold bounds the false alarms of the whole array."""
    return float(np.log(shifters / _FALSE_ALARMS_PER_SWEEP))


@dataclass(frozen=True)
class _Match:
    """Weighted sums of a centred, predicted row: with itself, and with the observed one."""

    energy: RealArray
    overlap: ComplexArray

    def about(self, factor: float, wander: float) -> tuple[RealArray, ComplexArray]:
        """Log evidence, over that of a flat row, and the fitted factor."""
        slack, left = 1 + wander**2 * self.energy, self.overlap - factor * self.energy
        evidence = 2 * factor * self.overlap.real - factor**2 * self.energy
        evidence += wander**2 * (left.real**2 + left.imag**2) / slack - np.log(slack)
        return evidence, np.asarray(factor + wander**2 * left / slack)

    def over(self, factors: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """The same, for a factor about any one of `factors`."""
        slack = 1 + WANDER**2 * self.energy
        terms = np.array([self.overlap.real, self.overlap.imag, self.energy]) / slack
        logs = np.array([2 * factors.real, 2 * factors.imag, -(np.abs(factors) ** 2)]).T @ terms
        top = logs.max(axis=0)
        chances = np.exp(np.maximum(logs - top, -60).astype(np.float32))
        total = chances.sum(axis=0)
        # The posterior mean: the best grid point alone would jump from pass to pass.
        mean = (factors.real @ chances + 1j * (factors.imag @ chances)) / total
        evidence = top + np.log(total / len(factors) / slack)
        evidence += WANDER**2 * np.abs(self.overlap) ** 2 / slack
        return evidence, mean + WANDER**2 * (self.overlap - mean * self.energy) / slack


class Classifier:
    """Holds what each shifter's row would be if healthy, and with each bit stuck either way."""

    def __init__(self, baseline: ComplexArray) -> None:
        self.baseline = baseline
        self.bits = baseline.shape[1].bit_length() - 1
        self.rows: ComplexArray = baseline.take(_state_maps(self.bits), axis=1)
        self.powers: RealArray = self.rows.real**2 + self.rows.imag**2
        self.mean_power: RealArray = self.powers[:, 0].mean(axis=1, keepdims=True)
        priors = [0.3 / self.bits] * 2 * self.bits + [prior for _, prior in _OTHERS]
        self.log_priors: RealArray = np.log(priors)

    def classify(self, observed: ComplexArray, weights: RealArray) -> "Classification":
        """`weights` are inverse variances, and zero for a state that was never commanded."""
        return Classification(self, observed, weights + 1e-12)


class Classification:
    def __init__(self, known: Classifier, observed: ComplexArray, weights: RealArray) -> None:
        self._known = known
        total = weights.sum(axis=1, keepdims=True)
        observed = observed - np.vecdot(weights, observed)[:, None] / total
        sums = known.rows @ np.stack([weights, (weights * observed).conj()], axis=2)
        energy = (known.powers @ weights[:, :, None])[..., 0] - np.abs(sums[..., 0]) ** 2 / total
        energy, overlap = np.maximum(energy, 0), sums[..., 1].conj()

        named, named_factors = _Match(energy, overlap).about(1, WANDER)
        whole = _Match(energy[:, 0], overlap[:, 0])
        scaled = [whole.over(_LOSSES), whole.over(_TURNS), whole.about(0, 1.0)]
        free, self._free_rows = self._free(observed, weights)
        dead = np.zeros(len(observed))
        evidence = np.column_stack([named[:, 1:], dead, *(fit[0] for fit in scaled), free])
        self._evidence = evidence + known.log_priors
        self._factors = np.column_stack([named_factors[:, 1:], dead, *(fit[1] for fit in scaled)])
        self._best = self._evidence.argmax(axis=1)
        top = self._evidence.max(axis=1)
        spread = np.exp(np.maximum(self._evidence - top[:, None], -60)).sum(axis=1)
        self._posterior = 1 / spread
        self.healthy_rows: ComplexArray = named_factors[:, :1] * known.baseline
        self.log_odds: RealArray = top + np.log(spread) - named[:, 0]
        """Prior-weighted evidence for all faults over the evidence for health."""

    def faulty_rows(self) -> ComplexArray:
        """Each shifter's row under its likeliest fault, with its mean where that is known."""
        shifters, best, scaled = np.arange(len(self._best)), self._best, self._factors.shape[1]
        shapes = self._known.rows[shifters, np.where(best < 2 * self._known.bits, best + 1, 0)]
        rows = shapes * self._factors[shifters, np.minimum(best, scaled - 1)][:, None]
        free_rows = self._free_rows[shifters, np.maximum(best - scaled, 0)]
        return np.asarray(np.where((best < scaled)[:, None], rows, free_rows))

    def faults(self, shifters: IntArray) -> list[Fault]:
        rows, faults = self.faulty_rows(), []
        for shifter in shifters.tolist():
            best, sure = int(self._best[shifter]), self._posterior[shifter] >= NAMING_POSTERIOR
            other = best - 2 * self._known.bits
            if sure and other <= 0:
                bit, level = divmod(best, 2)
                faults.append(
                    Fault(shifter, "stuck_bit", bit, level) if other else Fault(shifter, "dead")
                )
                continue
            healthy = self._known.baseline[shifter]
            factors = rows[shifter] * healthy.conj() / (np.abs(healthy) ** 2 + 1e-30)
            kind: FaultKind = _OTHERS[other][0] if sure else "faulty"
            faults.append(Fault(shifter, kind, factors=tuple(factors.round(3).tolist())))
        return faults

    def _free(self, observed: ComplexArray, weights: RealArray) -> tuple[RealArray, ComplexArray]:
        """Evidence and rows when each state may stray by itself, by a share of the row's power."""
        baseline = self._known.baseline
        variance = (self._known.mean_power * _FREE_SHARES)[:, :, None]
        shrink = 1 / (1 + weights[:, None] * variance)
        loose = weights[:, None] * shrink
        total = loose.sum(axis=2)
        stray = (observed - baseline)[:, None]
        stray = stray - (np.vecdot(loose, stray) / total)[:, :, None]
        evidence = np.vecdot(observed, weights * observed).real[:, None]
        evidence = evidence - np.vecdot(stray, loose * stray).real + np.log(shrink).sum(axis=2)
        evidence -= np.log(total / weights.sum(axis=1, keepdims=True))
        return evidence, baseline[:, None] + stray * (1 - shrink)


@cache
def _state_maps(bits: int) -> IntArray:
    states = np.arange(2**bits)
    stuck = [with_stuck_bit(states, bit, level) for bit in range(bits) for level in (0, 1)]
    return np.array([states, *stuck])
