"""From one sweep and a baseline to a verdict on every shifter."""

import math
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.classifier import WANDER, Classification
from twin.diagnosis.dead import name_dead
from twin.diagnosis.faults import Fault
from twin.diagnosis.sweep import NOT_FOLLOWING, Sweep, UnusableSweepError

_FALSE_ALARMS_PER_SWEEP = 0.001
_HEALTHY_ODDS = 0.01
_MAX_CORRELATION = 0.35
_MAX_FAULTY_SHARE = 0.4
_MAX_PASSES = 60
_MODEL_ERROR = 0.005
_ADMIT_SHARE = 0.4
_SETTLED_SIGMAS = 0.3
_OUTLIER_POWER = 25.0


@dataclass(frozen=True)
class Verdict:
    """Shifters in neither list are healthy. `problem` says why all of them are unknown."""

    faults: list[Fault] = field(default_factory=list)
    unknown: list[int] = field(default_factory=list)
    problem: str | None = None

    @classmethod
    def unusable(cls, shifters: int, problem: str) -> "Verdict":
        return cls(unknown=list(range(shifters)), problem=problem)


def diagnose(sweep: Sweep, baseline: Baseline) -> Verdict:
    """Works for any schedule that keeps the shifters' signals apart, and with frames lost."""
    try:
        sweep = sweep.cleaned()
        if sweep.worst_correlation() > _MAX_CORRELATION:
            raise UnusableSweepError("the schedule drives two shifters too much alike")
        return _Fit(_without_outliers(sweep, baseline), baseline).verdict()
    except UnusableSweepError as problem:
        return Verdict.unusable(sweep.shifters, str(problem))


def _without_outliers(sweep: Sweep, baseline: Baseline) -> Sweep:
    predicted = sweep.predict(baseline.table) + baseline.constant
    power = np.abs(sweep.steadied(predicted) - predicted) ** 2
    # The floor keeps the frames in which a real fault shows, however quiet the others are.
    floor = float(np.max(np.abs(baseline.table) ** 2))
    return sweep.keep(power < _OUTLIER_POWER * max(float(np.median(power)) / math.log(2), floor))


class _Fit:
    """A model of the array that starts healthy and takes on faults until it explains the sweep."""

    def __init__(self, sweep: Sweep, baseline: Baseline) -> None:
        self._sweep = sweep
        self._baseline = baseline
        self._table = baseline.table
        self._constant = baseline.constant
        self._accused: BoolArray = np.zeros(sweep.shifters, bool)
        self._admitted: BoolArray = np.zeros(sweep.shifters, bool)
        self._noise = math.inf
        self._step = 1.0
        # By Markov's inequality this bounds the false alarms of the whole array.
        self._alarm_log_odds = math.log(sweep.shifters / _FALSE_ALARMS_PER_SWEEP)

    def verdict(self) -> Verdict:
        for _ in range(_MAX_PASSES):
            observed, weights = self._observe()
            classes = Classification(self._baseline.table, observed, weights)
            if self._move(classes, weights):
                return self._conclude(classes)
        raise UnusableSweepError("the fit does not settle")

    def _observe(self) -> tuple[ComplexArray, RealArray]:
        """The table as this sweep shows it, and the weight of each entry."""
        sweep, baseline = self._sweep, self._baseline
        predicted = sweep.predict(self._table) + self._constant
        error = sweep.steadied(predicted) - predicted
        self._constant += complex(error.mean())
        error -= error.mean()
        fitted = sweep.shifters + 5
        noise = max(float(np.vdot(error, error).real) / max(sweep.frames - fitted, 1), 1e-12)
        if noise > 1.02 * self._noise:
            self._step = max(self._step / 2, 0.2)
        self._noise = noise

        observed = self._table + sweep.sums(error) / np.maximum(sweep.counts, 1)
        common = _common_gain(observed, baseline.table)
        self._table, self._constant = self._table / common, self._constant / common
        power = np.mean(np.abs(baseline.table) ** 2, axis=1, keepdims=True)
        floor = baseline.variance + _MODEL_ERROR**2 * power
        return observed / common, sweep.counts / (noise + sweep.counts * floor)

    def _move(self, classes: Classification, weights: RealArray) -> bool:
        """Takes each row to its best hypothesis; true when there was nothing left to move."""
        self._accused = classes.log_odds > self._alarm_log_odds
        new = self._accused & ~self._admitted
        moving = np.ones_like(new)
        if new.any():
            # Strongest first, the rest held still: or a fault spills onto its neighbours.
            self._admitted |= new & (classes.log_odds >= _ADMIT_SHARE * classes.log_odds[new].max())
            moving = self._admitted
        # Once admitted, a shifter near the threshold stays so, or the fit would cycle.
        faulty = self._admitted & (classes.log_odds > 0)
        target = np.where(faulty[:, None], classes.faulty_rows(), classes.healthy_rows)
        change = (target - target.mean(axis=1, keepdims=True) - self._table) * moving[:, None]
        self._table = self._table + self._step * change
        largest = np.sqrt((weights * np.abs(self._step * change) ** 2).sum(axis=1).max())
        return not new.any() and bool(largest < _SETTLED_SIGMAS)

    def _conclude(self, classes: Classification) -> Verdict:
        if self._accused.mean() > _MAX_FAULTY_SHARE:
            raise UnusableSweepError(
                "too many shifters disagree with the baseline: has the monitor moved?"
            )
        undecided = ~self._accused & (classes.log_odds >= math.log(_HEALTHY_ODDS))
        if (undecided | self._accused).all():
            raise UnusableSweepError(NOT_FOLLOWING)
        faults = [classes.fault(int(shifter)) for shifter in np.flatnonzero(self._accused)]
        named = [fault for fault in faults if fault.kind != "dead"]
        dead = [fault.shifter for fault in faults if fault.kind == "dead"]

        means = classes.faulty_rows().mean(axis=1)
        stuck = [fault.shifter for fault in named if fault.kind == "stuck_bit"]
        step = self._constant - self._baseline.constant - complex(means[stuck].sum())
        # A fault that is unnamed, or too weak to alarm, may move the constant too.
        odds = np.exp(np.minimum(classes.log_odds, self._alarm_log_odds))
        hidden = np.where(self._accused, 0, odds / (odds + self._sweep.shifters))
        hidden[[fault.shifter for fault in named if fault.kind == "faulty"]] = 1
        variance = (
            self._noise / self._sweep.frames
            + self._baseline.constant_variance
            + WANDER**2 * float(np.sum(np.abs(means[stuck]) ** 2))
            + 0.25 * float(np.mean(np.abs(self._baseline.table) ** 2, axis=1) @ hidden)
        )
        named += name_dead(dead, step, variance, self._baseline)
        return Verdict(
            sorted(named, key=lambda fault: fault.shifter), np.flatnonzero(undecided).tolist()
        )


def _common_gain(observed: ComplexArray, baseline: ComplexArray) -> complex:
    """The complex gain that most shifters share, which is the monitor's and not a fault."""
    energy = (np.abs(baseline) ** 2).sum(axis=1) + 1e-30
    gains = (baseline.conj() * observed).sum(axis=1) / energy
    centre = complex(np.median(gains.real), np.median(gains.imag))
    distance = np.abs(gains - centre)
    inliers = distance <= 2.5 * np.median(distance)
    common = complex(np.average(gains[inliers], weights=energy[inliers]))
    if abs(common) < 0.05:
        raise UnusableSweepError(NOT_FOLLOWING)
    return common
