"""From one sweep and a baseline to a verdict on every shifter."""

import math

import numpy as np

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.classifier import (
    HEALTHY_ODDS,
    WANDER,
    Classification,
    Classifier,
    alarm_log_odds,
)
from twin.diagnosis.common import coarse_slope_rad, fit_common, most_of, ramp, row_gains
from twin.diagnosis.dead import named_against_baseline
from twin.diagnosis.design import SparseDesign
from twin.diagnosis.faults import Fault
from twin.diagnosis.sweep import NOT_FOLLOWING, Sweep, UnusableSweepError
from twin.diagnosis.verdict import Verdict

_MAX_FAULTY_SHARE = 0.4
_MAX_PASSES = 100
_MODEL_ERROR = 0.005
_ADMIT_SHARE = 0.4
_SETTLED_SIGMAS = 0.3
_OUTLIER_POWER = 25.0
_DETECTOR_STEP = 0.8
_STRANDED_SHARE = 0.002


def diagnose(sweep: Sweep, baseline: Baseline) -> Verdict:
    """Works for any schedule that keeps the shifters' signals apart, and with frames lost."""
    try:
        if not sweep.detected and baseline.conjugate is None:
            raise UnusableSweepError("the baseline is a detector's, but this sweep has I and Q")
        sweep = (sweep.conjugated() if baseline.conjugate else sweep).cleaned()
        if not sweep.design.separates():
            raise UnusableSweepError("the schedule drives two shifters too much alike")
        return named_against_baseline(_Fit(sweep, baseline).verdict(), baseline)
    except UnusableSweepError as problem:
        return Verdict.unusable(sweep.shifters, str(problem))


class _Fit:
    """A model of the array that starts healthy and takes on faults until it explains the sweep."""

    def __init__(self, sweep: Sweep, baseline: Baseline) -> None:
        self._sweep = sweep
        self._baseline = baseline
        self._places, self._heard = baseline.places, baseline.heard
        self._classifier = Classifier(baseline.table)
        self._floor = baseline.variance + _MODEL_ERROR**2 * self._classifier.mean_power
        self._table = baseline.table
        self._constant = baseline.constant
        self._slope_rad, self._slope_sigma_rad = self._first_slope_rad(), 0.0
        self._accused: BoolArray = np.zeros(sweep.shifters, bool)
        self._admitted: BoolArray = np.zeros(sweep.shifters, bool)
        self._noise = math.inf
        self._step = _DETECTOR_STEP if sweep.detected else 1.0
        self._alarm_log_odds = alarm_log_odds(sweep.shifters)

    def verdict(self) -> Verdict:
        errors = self._errors_without_outliers()
        for _ in range(_MAX_PASSES):
            observed, weights = self._observe(errors)
            classes = self._classifier.classify(observed, weights)
            if self._move(classes, weights) and not self._try_suspects(classes):
                return self._conclude(classes)
            errors = self._errors()
        raise UnusableSweepError("the fit does not settle")

    def _first_slope_rad(self) -> float:
        """A monitor that has been knocked can see whole turns, which no small step would find."""
        sweep = self._sweep
        if sweep.detected:
            return 0.0
        sums = sweep.design.sums(sweep.field - sweep.field.mean())
        return coarse_slope_rad(np.vecdot(self._baseline.table, sums), self._places)

    def _ramp(self) -> ComplexArray:
        return ramp(self._slope_rad, self._places)[:, None]

    def _errors(self) -> ComplexArray:
        predicted = self._sweep.design.predict(self._table * self._ramp()) + self._constant
        return self._sweep.errors(predicted)

    def _errors_without_outliers(self) -> ComplexArray:
        errors = self._errors()
        power = errors.real**2 + errors.imag**2
        # The floor keeps the frames in which a real fault shows, however quiet the others are.
        usual = max(float(np.median(power)) / math.log(2), float(self._classifier.powers.max()))
        wanted = power < _OUTLIER_POWER * usual * (4 if self._sweep.detected else 1)
        if wanted.all():
            return errors
        self._sweep = self._sweep.keep(wanted)
        return self._errors()

    def _observe(self, errors: ComplexArray) -> tuple[ComplexArray, RealArray]:
        """The table as this sweep shows it, and the weight of each entry."""
        sweep, counts = self._sweep, self._sweep.design.counts
        mean = complex(errors.mean())
        self._constant += mean
        errors = errors - mean
        spare = max(sweep.frames - sweep.shifters * (2 if sweep.detected else 1) - 5, 1)
        noise = max(float(np.vdot(errors, errors).real) / spare, 1e-12)
        if noise > 1.02 * self._noise:
            self._step = max(self._step / 2, 0.2)
        self._noise = noise

        observed = self._table + sweep.design.sums(errors) / (np.maximum(counts, 1) * self._ramp())
        common = fit_common(
            *row_gains(observed, self._baseline.table),
            self._places,
            most_of(~self._admitted, self._heard),
        )
        shared = common.gain * ramp(common.slope_rad, self._places)[:, None]
        self._table, self._constant = self._table / shared, self._constant / common.gain
        self._slope_rad += common.slope_rad
        self._slope_sigma_rad = common.slope_sigma_rad
        return observed / shared, counts / (noise + counts * self._floor)

    def _move(self, classes: Classification, weights: RealArray) -> bool:
        """Takes each row to its best hypothesis; true when there was nothing left to move."""
        self._accused = classes.log_odds > self._alarm_log_odds
        new = self._accused & ~self._admitted
        moving = np.ones_like(new)
        if self._sweep.design.orthogonal and not self._sweep.detected:
            self._admitted |= new
        elif new.any():
            # Strongest first, the rest held still: or a fault spills onto its neighbours.
            self._admitted |= new & (classes.log_odds >= _ADMIT_SHARE * classes.log_odds[new].max())
            moving = self._admitted
        # Once admitted, a shifter near the threshold stays so, or the fit would cycle.
        faulty = self._admitted & (classes.log_odds > 0)
        target = np.where(faulty[:, None], classes.faulty_rows(), classes.healthy_rows)
        change = target - target.mean(axis=1, keepdims=True) - self._table
        change *= self._step * moving[:, None]
        self._table = self._table + change
        largest = np.vecdot(change, weights * change).real.max()
        return not new.any() and bool(largest < _SETTLED_SIGMAS**2)

    def _may_be_stranded(self) -> bool:
        """Few frames or a poor schedule can leave a false minimum, with faults as noise."""
        usual = 10 ** (-self._baseline.snr_db / 10) * (2 if self._sweep.detected else 1)
        misfit = self._noise - _STRANDED_SHARE * self._sweep.shifters
        return bool(misfit > 3 * usual)

    def _try_suspects(self, classes: Classification) -> bool:
        """Lets the likeliest unaccused shifters move. To be accused they must still earn it."""
        odds = np.where(self._admitted, 0, classes.log_odds)
        if odds.max() <= 0 or not self._may_be_stranded():
            return False
        self._admitted |= odds >= _ADMIT_SHARE * odds.max()
        self._step = max(self._step, _DETECTOR_STEP)
        return True

    def _conclude(self, classes: Classification) -> Verdict:
        self._sweep.check_noise(self._noise, self._baseline.table)
        if self._accused.sum() > max(_MAX_FAULTY_SHARE * self._sweep.shifters, 1):
            raise UnusableSweepError(
                "too many shifters disagree with the baseline; the monitor may have moved"
            )
        undecided = ~self._accused & (classes.log_odds >= math.log(HEALTHY_ODDS))
        improvised = isinstance(self._sweep.design, SparseDesign)
        if improvised and undecided.mean() > 0.25 and self._may_be_stranded():
            raise UnusableSweepError("this schedule leaves too much of the readings unexplained")
        if undecided.all():
            untried = (self._sweep.design.counts == 0).any()
            raise UnusableSweepError(
                "the schedule leaves states untried" if untried else NOT_FOLLOWING
            )
        faults = classes.faults(np.flatnonzero(self._accused))
        if improvised:
            undecided[smeared := _smeared(faults)] = True
            faults = [fault for fault in faults if fault.shifter not in smeared]

        stuck = [fault.shifter for fault in faults if fault.kind == "stuck_bit"]
        means = (classes.faulty_rows() * self._ramp()).mean(axis=1)[stuck]
        # A fault that is unnamed, or too weak to alarm, may move the constant too.
        odds = np.exp(np.minimum(classes.log_odds, self._alarm_log_odds))
        hidden = np.where(self._accused, 0, odds / (odds + self._sweep.shifters))
        hidden[[fault.shifter for fault in faults if fault.kind == "faulty"]] = 1
        variance = (
            self._noise / self._sweep.frames
            + WANDER**2 * np.vdot(means, means).real
            + 0.25 * self._classifier.mean_power[:, 0] @ hidden
        )
        return Verdict(
            faults,
            np.flatnonzero(undecided).tolist(),
            slope_rad=self._slope_rad,
            slope_sigma_rad=self._slope_sigma_rad,
            step=complex(self._constant - self._baseline.constant - means.sum()),
            step_variance=float(variance),
        )


def _smeared(faults: list[Fault]) -> list[int]:
    """Runs of three or more losses or drifts: ordinary scans can smear a fault into these."""
    soft = {fault.shifter for fault in faults if fault.factors}
    middles = [shifter for shifter in soft if {shifter - 1, shifter + 1} <= soft]
    return sorted({shifter + step for shifter in middles for step in (-1, 0, 1)})
