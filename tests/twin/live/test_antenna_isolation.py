"""Sweeps of each type of antenna, from the plain sums to the twin's list of faults."""

import re

import numpy as np
import pytest

from tests.support.gateways import ARRAYS, FIELD, PROBE, Gateway
from tests.support.twins import MLS, Driver
from twin.live.isolation import judge_sweep, learn_array, relearn
from twin.live.readings import Frames

BIT = {"shifter": 15, "kind": "stuck_bit", "bit": 1, "level": 1}


class Watched(Driver):
    def __init__(self, name, monitor=FIELD, detector=False, rounds=4, fault=None):
        super().__init__(MLS, array=ARRAYS[name], monitors=[monitor])
        self.gateway, self.watch = Gateway(name, monitor, detector), self.twin.array
        station = self.twin.station
        sweeps = [parts for _ in range(rounds) for parts in self.round(fault)]
        self.learnt = learn_array(station, station.monitors[0], sweeps)
        self.watch.commission("m", "1", self.learnt.baseline, self.learnt.faults, self.now_s)

    def round(self, fault):
        self.now_s += 1
        sweeps = [[Frames.model_validate(p)] for p in self.gateway.round(self.now_s, fault)]
        for [part] in sweeps:
            self.twin.check(part)
        return sweeps

    def faults(self, fault=None, rounds=2):
        """After these rounds. `seen` has every name that was given on the way."""
        self.seen = []
        for parts in [parts for _ in range(rounds) for parts in self.round(fault)]:
            if verdict := judge_sweep(
                self.twin.station.array, parts, self.watch.baseline("m", "1")
            ):
                self.watch.judge("m", "1", parts[0].time_s, verdict)
            if case := self.watch.due_case(self.now_s):
                self.watch.adopt(case, None)
            self.seen += [f.as_dict() for f in self.twin.faults() if f.as_dict() not in self.seen]
        return [fault.as_dict() for fault in self.twin.faults()]


@pytest.mark.parametrize("detector", [False, True], ids=["iq", "detector"])
@pytest.mark.parametrize("name", ["compact", "variphase", "thinned", "circular"])
def test_each_fault_of_a_shifter_is_named_and_clears(name, detector):
    mls = Watched(name, PROBE if name == "circular" else FIELD, detector, rounds=6)
    assert (mls.learnt.faults, mls.learnt.notes, mls.watch.model("1").misfits) == ([], [], [])
    stuck = {"shifter": 20, "kind": "stuck_state", "state": 3}
    for fault in (BIT, {"shifter": 9, "kind": "open"}, stuck):
        assert (mls.faults(), mls.alerts) == ([], [])
        assert mls.faults(fault) == [fault]


def test_compact_takes_512_frames_and_places_a_network_fault_at_the_nearest_shifters():
    mls = Watched("compact")
    assert mls.round(None)[0][0].total == 512
    for kind in ("port_open", "input_open"):
        # Ports 28 and 29 are those of shifter 12.
        found = {fault["shifter"] for fault in mls.faults({"kind": kind, "port": 28})}
        assert found and found <= {11, 12, 13}, kind
        assert "network" in next(iter(mls.twin.state.board.active.values())).advice
        assert mls.faults() == []
    # A cut line costs the shifter little over 1 dB: too little to accuse it, too much to pass it.
    assert mls.faults({"kind": "line_cut", "port": 28}) == []
    assert 12 in mls.twin.state.monitors["m"].sweeps.undecided


def test_a_ring_tells_a_failed_position_from_a_failed_shifter():
    mls = Watched("circular", PROBE)
    assert [parts[0].ports[0] for parts in mls.round(None)] == ["0" * 37, "1" * 37, "2" * 37]
    faults = [{"shifter": 12, "kind": "switch_open", "port": port} for port in range(3)]
    for fault in [*faults, {"shifter": 12, "kind": "open"}]:
        assert mls.faults(fault) == mls.seen == [fault]
        assert mls.faults() == []
        assert mls.seen == [fault], "a repair must not rename it on the way out"


def test_a_rings_field_monitor_does_not_judge_what_faces_away():
    mls = Watched("circular", FIELD | {"azimuth_deg": 60.0})
    assert mls.learnt.faults == []
    assert mls.faults({"shifter": 25, "kind": "switch_open", "port": 1}) == []
    assert mls.faults({"shifter": 18, "kind": "switch_open", "port": 0}) == [
        {"shifter": 18, "kind": "dead", "port": 0}
    ]
    assert "shifter 18 or its switch is dead in position 0, the only one seen" in mls.summary


@pytest.mark.parametrize("detector", [False, True], ids=["iq", "detector"])
@pytest.mark.parametrize(("monitor", "port"), [(PROBE, 90), (FIELD, 68)], ids=["probe", "field"])
def test_a_lens_shows_a_failed_port_in_its_level(monitor, port, detector):
    mls = Watched("lens", monitor, detector)
    assert mls.faults() == []
    fault = {"shifter": port, "kind": "port_open", "port": port}
    assert mls.faults(fault) == [fault]
    assert mls.summary.startswith(f"M: beam port {port} is open and forms no beam")
    assert mls.faults() == []


@pytest.mark.parametrize(
    ("name", "monitor", "fault"),
    [
        ("compact", FIELD, BIT),
        ("variphase", FIELD, BIT),
        ("variphase", FIELD, BIT | {"bit": 0, "level": 0}),
        ("thinned", FIELD, BIT),
        ("circular", PROBE, BIT),
        ("circular", PROBE, {"shifter": 12, "kind": "switch_open", "port": 1}),
        ("lens", PROBE, {"shifter": 90, "kind": "port_open", "port": 90}),
    ],
)
def test_a_fault_that_is_there_at_commissioning_is_not_learnt(name, monitor, fault):
    mls = Watched(name, monitor, fault=fault)
    assert [each.as_dict() for each in mls.learnt.faults] == [fault]
    assert mls.faults(fault) == [fault]
    assert mls.faults() == []


@pytest.mark.parametrize(("name", "part"), [("circular", 12), ("lens", 90)])
def test_a_spare_part_that_differs_is_relearnt_alone(name, part):
    mls = Watched(name, PROBE)
    station, old = mls.twin.station, mls.learnt.baseline
    mls.gateway.losses[part] = 0.5
    assert [(fault["shifter"], fault["kind"]) for fault in mls.faults()] == [(part, "gain_loss")]
    sweeps = [parts for _ in range(4) for parts in mls.round(None)]
    measured = learn_array(station, station.monitors[0], sweeps).measured
    new = relearn(station.array, old, measured, [part])
    assert np.flatnonzero((new.table != old.at(new.port).table).any(axis=1)).tolist() == [part]
    mls.watch.commission("m", "1", new, [], mls.now_s, [part])
    assert mls.faults() == []


@pytest.mark.parametrize(
    ("name", "ports", "cause"),
    [
        ("circular", None, "ports must hold all 37 switches in one position"),
        ("circular", "0" * 36 + "1", "ports must hold all 37 switches in one position"),
        ("circular", "3" * 37, "from 0 to 2"),
        ("lens", None, "ports must give each frame's beam port"),
        ("lens", "80", "ports selects 128, but the last is 127"),
    ],
)
def test_ports_that_do_not_fit_are_refused(name, ports, cause):
    twin = Driver(MLS, array=ARRAYS[name], monitors=[PROBE]).twin
    payload = Gateway(name, PROBE).round(1e9)[0]
    with pytest.raises(ValueError, match=cause):
        twin.check(Frames.model_validate(payload | {"ports": ports and [ports] * payload["total"]}))


@pytest.mark.parametrize("name", ["compact", "variphase", "thinned", "circular"])
def test_an_array_that_has_turned_gives_a_slope_of_that_angle_and_no_fault(name):
    mls = Watched(name)
    hand, turn_deg = mls.gateway.hand, 0.5 if name == "circular" else 0.1
    mls.gateway.path *= hand.near(3 + turn_deg, 90) / (hand.near(3, 90) + 1e-30)
    assert (mls.faults(), mls.alerts) == ([], ["phase_slope"])
    worth_deg = float(re.search(r"worth (.*?)°", mls.summary)[1])
    assert worth_deg == pytest.approx(turn_deg, rel=0.1)
