"""Simulated arrays, from a model that shares no code with the estimator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.arrays import Bench, complex_noise, score
from twin.diagnosis.baseline import learn_baseline
from twin.diagnosis.commissioning import steady_baseline, unresponsive_shifters
from twin.diagnosis.confirmation import Confirmation
from twin.diagnosis.estimator import Verdict, diagnose
from twin.diagnosis.faults import Fault
from twin.diagnosis.sweep import UnusableSweepError

STUCK = Fault(80, "stuck_bit", 3, 1)


@pytest.fixture(scope="module")
def baseline():
    return Bench(7).baseline()


def array(seed=0):
    """The array behind `baseline`, with fresh noise."""
    bench = Bench(7)
    bench.rng = np.random.default_rng(seed)
    return bench


def test_the_baseline_is_the_true_table_less_its_row_means(baseline):
    true = array().table - array().table.mean(axis=1, keepdims=True)
    gain = np.vdot(true, baseline.table) / np.vdot(true, true)
    rms_error = np.sqrt(np.mean(np.abs(baseline.table / gain - true) ** 2))
    # The bound for 16 sweeps at 10 dB is sqrt(15 * 0.1 / 2048 / 16).
    assert rms_error == pytest.approx(0.0068, rel=0.1)
    assert baseline.snr_db == pytest.approx(10, abs=0.3)


@given(st.integers(0, 95), st.integers(0, 3), st.integers(0, 1))
def test_any_stuck_bit_is_named_and_nothing_else(baseline, shifter, bit, level):
    fault = Fault(shifter, "stuck_bit", bit, level)
    assert diagnose(array(shifter).sweep([fault]), baseline).faults == [fault]


@pytest.mark.parametrize("how", [{}, {"drift": True, "lost": 0.1}, {"lost": 0.75}])
@pytest.mark.parametrize("count", [0, 6, 24])
def test_mixed_faults_are_all_named(baseline, count, how):
    bench = array(count)
    faults = bench.random_faults(count)
    outcomes = score(faults, diagnose(bench.sweep(faults, **how), baseline))
    assert len(outcomes) == count
    assert set(outcomes) <= {"right", "dead"}


@pytest.mark.parametrize("fault", [Fault(40, "open"), Fault(40, "stuck_state", state=9)])
def test_open_is_told_from_stuck(baseline, fault):
    assert diagnose(array().sweep([fault]), baseline).faults[0].kind == fault.kind


def test_a_spike_changes_nothing(baseline):
    sweep = array().sweep([STUCK])
    sweep.field[100] *= 100
    assert diagnose(sweep, baseline) == Verdict([STUCK])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda sweep: replace(sweep, field=np.roll(sweep.field, 1)),
        lambda sweep: replace(sweep, field=0 * sweep.field),
        lambda sweep: replace(sweep, field=0 * sweep.field + 1),
        lambda sweep: replace(sweep, field=complex_noise(np.random.default_rng(0), 1, 2048)),
        lambda sweep: replace(sweep, states=0 * sweep.states),
        lambda sweep: sweep.keep(np.arange(2048) < 150),
    ],
    ids=["a frame late", "dead", "constant", "noise", "no coding", "too few"],
)
def test_a_spoilt_sweep_is_unknown_and_says_why(baseline, spoil):
    verdict = diagnose(spoil(array().sweep([STUCK])), baseline)
    assert (verdict.faults, len(verdict.unknown)) == ([], 96)
    assert verdict.problem


def test_a_fault_needs_two_sweeps_to_come_and_to_go():
    confirmation, seen = Confirmation(), []
    for faults in ([STUCK], [], [STUCK], [STUCK], [], [STUCK], [], []):
        confirmation.update(Verdict(faults))
        seen.append(bool(confirmation.faults))
    assert seen == [False, False, False, True, True, True, True, False]


def test_unusable_sweeps_never_clear_a_fault():
    confirmation = Confirmation()
    for verdict in [Verdict([STUCK])] * 2 + [Verdict.unusable(96, "noise")] * 3:
        confirmation.update(verdict)
    assert confirmation.faults == {80: STUCK}


def test_sweeps_that_differ_confirm_what_they_share():
    confirmation = Confirmation()
    confirmation.update(Verdict([Fault(3, "open"), STUCK]))
    confirmation.update(Verdict([Fault(3, "stuck_state"), Fault(80, "gain_loss")]))
    assert confirmation.faults == {3: Fault(3, "dead"), 80: Fault(80, "faulty")}


def test_sweeps_from_before_a_repair_stay_out_of_the_baseline():
    bench = array()
    sweeps = [bench.sweep([STUCK] if n < 8 else [], wander=0) for n in range(16)]
    baseline, count = steady_baseline(sweeps)
    assert count == 8
    assert diagnose(bench.sweep(), baseline) == Verdict()


def test_a_fault_at_commissioning_is_noticed(baseline):
    faults = [Fault(20, "open"), Fault(50, "stuck_bit", 0, 0), STUCK]
    assert unresponsive_shifters(array().baseline(faults=faults)) == [20, 50, 80]
    assert unresponsive_shifters(baseline) == []


def test_noise_gives_no_baseline():
    bench = array()
    noise = [replace(bench.sweep(), field=complex_noise(bench.rng, 1, 2048)) for _ in range(4)]
    with pytest.raises(UnusableSweepError, match="do not follow"):
        learn_baseline(noise)
