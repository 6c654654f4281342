"""An MLS twin, with sweeps from a simulated array."""

import re

import pytest

from tests.support.arrays import Bench
from tests.support.twins import MLS, Driver
from twin.diagnosis.estimator import diagnose
from twin.diagnosis.faults import Fault
from twin.live.reference import Reference
from twin.mls.outlook import predict_outlook

STUCK = Fault(80, "stuck_bit", 3, 1)
NEAR = [{"id": "m", "azimuth_deg": 3.0, "distance_m": 45.72}]


class Watched(Driver):
    def __init__(self, commissioned=True, **keys):
        super().__init__(MLS, monitors=NEAR, sector_deg=[-10, 10], **keys)
        self.bench, self.watch = Bench(1, sidelobe_db=25), self.twin.array
        if commissioned:
            self.watch.commission("m", "1", self.bench.baseline(), [], self.now_s)
            self.healthy_deg = self.twin.predicted_deg("m", "1")
            self.twin.commission("m", "1", Reference(self.healthy_deg), self.now_s)
        self.settle()

    def settle(self):
        if case := self.watch.due_case(self.now_s):
            self.watch.adopt(
                case, predict_outlook(self.twin.station, case.model.table, case.faults)
            )
        return self.alerts

    def sweeps(self, faults=(), **how):
        for _ in range(2):
            self.now_s += 1
            verdict = diagnose(self.bench.sweep(faults, **how), self.watch.baseline("m", "1"))
            self.watch.judge("m", "1", self.now_s, verdict)
        return self.settle()

    def read_back(self, *pairs):
        """Pairs of what shifter 80 was told and what it answered."""
        for told, answered in pairs:
            commanded, readback = ("5" * 80 + f"{state:x}" + "5" * 15 for state in (told, answered))
            self.send(kind="shifters", monitor="equipment", commanded=commanded, readback=readback)
        return self.settle()

    def alert(self, key):
        return self.twin.state.board.active[key]


def test_a_fault_comes_with_its_label_and_its_effect():
    mls = Watched(array={"labels": {"80": "rack B, slot 17"}})
    assert mls.sweeps([STUCK]) == ["element_fault"]
    assert mls.summary.startswith(
        "M: shifter 80 (rack B, slot 17) has its 180° bit (bit 3) stuck on"
    )
    assert "% of the limit" in mls.summary
    assert mls.summary.endswith("In tolerance: replace it at the next visit.")
    assert mls.sweeps() == []


@pytest.mark.parametrize(("share", "severity"), [(0.74, None), (0.76, "warning"), (1.01, "alarm")])
def test_accuracy_warns_at_three_quarters_of_a_limit_and_alarms_at_it(share, severity):
    faults = [STUCK, Fault(75, "stuck_bit", 3, 1), Fault(20, "stuck_bit", 3, 0)]
    measure = Watched()
    measure.sweeps(faults)
    limit_deg = abs(measure.watch.outlook.course.error_deg) / share
    mls = Watched(limits={"course_error_deg": limit_deg})
    mls.sweeps(faults)
    alert = mls.twin.state.board.active.get("accuracy_limit")
    assert (alert and alert.severity) == severity
    assert "element_fault" not in mls.sweeps()
    assert ("accuracy_limit" in mls.alerts) == (mls.watch.outlook.share >= 0.75)
    assert mls.watch.outlook.share < share


def test_a_shift_that_the_faults_explain_still_alarms():
    mls = Watched(limits={"shift_deg": 0.004, "slope_deg": 1})
    mls.sweeps([STUCK])
    assert "angle_shift" in mls.send(3, angle_deg=mls.twin.predicted_deg("m", "1"))
    assert "The known faults explain it" in mls.alert("angle_shift/m").advice
    assert "In tolerance" not in mls.alert("element_fault/80").advice


def test_a_shift_that_no_fault_explains_says_so_in_one_alert():
    mls = Watched()
    assert mls.send(3, angle_deg=mls.healthy_deg + 0.02) == []
    assert mls.send(3, angle_deg=mls.healthy_deg + 0.04) == ["unexplained_shift"]
    assert mls.send(3, angle_deg=mls.healthy_deg + 0.1) == ["angle_shift"]
    assert "The known faults do not explain it" in mls.summary
    assert mls.send(3, angle_deg=mls.healthy_deg) == []


def test_a_phase_slope_has_its_own_alert_and_stays_out_of_the_prediction():
    mls = Watched()
    assert mls.sweeps(tilt_deg=0.05) == ["phase_slope"]
    assert float(re.search(r"worth (.*?)°", mls.summary)[1]) == pytest.approx(0.05, abs=0.003)
    assert mls.twin.predicted_deg("m", "1") == mls.healthy_deg
    assert mls.sweeps() == []


def test_a_loss_that_deepens_moves_the_prediction():
    mls = Watched()
    losses_db = []
    for factor in (0.7, 0.3):
        mls.sweeps([Fault(48, "gain_loss", factors=(factor,))])
        losses_db.append(mls.watch.outlook.gain_loss_db)
    assert losses_db[1] / losses_db[0] == pytest.approx(0.7 / 0.3, rel=0.15)


def test_the_read_back_alone_names_a_bit_that_fails_twice_and_clears_it_likewise():
    mls = Watched(commissioned=False)
    assert mls.read_back((1, 9), (2, 2), (3, 11), (12, 12)) == []
    assert mls.read_back((4, 12)) == ["element_fault"]
    assert mls.twin.faults() == [STUCK]
    assert "read-back alone" in mls.summary
    assert mls.read_back((8, 8), (9, 9), (1, 1)) == ["element_fault"]
    assert mls.read_back((2, 2)) == []


def test_the_read_back_and_the_sweeps_make_one_fault_or_expose_each_other():
    mls = Watched()
    mls.read_back((0, 8), (1, 9))
    assert mls.sweeps([STUCK]) == ["element_fault"]
    assert "look at the driver" in mls.summary
    assert mls.sweeps() == ["readback_mismatch"]
    assert mls.twin.faults() == []


def test_the_read_back_names_the_state_of_a_dead_shifter():
    mls = Watched()
    mls.watch.commission("m", "1", mls.watch.baseline("m", "1"), [Fault(80, "dead")], mls.now_s)
    mls.read_back((9, 6), (9, 6))
    assert mls.twin.faults() == [Fault(80, "stuck_state", state=6)]
