"""Each type of antenna against a sum over its radiators, written apart from the product."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.gateways import ARRAYS, by_hand
from tests.support.plain_sum import taylor_weights
from tests.support.twins import MLS, station
from twin.diagnosis.faults import with_faults
from twin.mls.array import ideal_table
from twin.mls.injection import checked_fault
from twin.mls.paths import far_spot, near_spot
from twin.mls.pattern import beam_shape, excitation, far_field
from twin.mls.scan import scanner

BIT = {"kind": "stuck_bit", "shifter": 15, "bit": 2, "level": 1}
CASES = [
    *((name, 7.3, {}) for name in ARRAYS),
    *((name, -4.1, BIT) for name in ARRAYS if name != "lens"),
    ("compact", 14.0, {"kind": "line_cut", "port": 30}),
    ("compact", 2.0, {"kind": "input_open", "port": 17}),
    ("variphase", -38.0, {"kind": "stuck_state", "shifter": 70, "state": 3}),
    ("thinned", 33.0, {"kind": "open", "shifter": 30}),
    ("circular", 179.1, {"kind": "switch_open", "shifter": 12, "port": 1}),
    ("circular", -100.0, {"kind": "open", "shifter": 5}),
    ("lens", -39.0, {}),
    ("lens", 16.0, {"kind": "port_open", "port": 90}),
]


def described(name, azimuth_deg=3.0):
    monitor = {"id": "m", "azimuth_deg": azimuth_deg, "distance_m": 200.0, "height_m": 2.7}
    return station(MLS, array=ARRAYS[name], monitors=[monitor])


def table_with(array, fault):
    numbers = {key: value for key, value in fault.items() if key != "kind"}
    faults = [checked_fault(array, fault["kind"], numbers)] if fault else []
    return with_faults(ideal_table(array), faults)


@pytest.mark.parametrize(("name", "angle_deg", "fault"), CASES)
def test_the_pattern_and_the_decoded_angle_match_the_plain_sum(name, angle_deg, fault):
    mls, hand = described(name, angle_deg), by_hand(name)
    table, angles_deg = table_with(mls.array, fault), angle_deg + np.linspace(-40, 40, 161)
    [fields] = hand.fields(np.array([angle_deg]), fault)
    expected = np.array([fields @ hand.far(each) for each in angles_deg])
    ours = far_field(mls.array, table, angle_deg, angles_deg)
    assert ours == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())

    spots = [far_spot(mls, angle_deg), near_spot(mls, mls.monitors[0])]
    paths = [hand.far(angle_deg), hand.near(angle_deg, 200)]
    expected_deg = [hand.decoded_deg(path, angle_deg, fault) - angle_deg for path in paths]
    assert scanner(mls).errors_deg(table[None], spots)[0] == pytest.approx(expected_deg, abs=5e-5)


@pytest.mark.parametrize("name", ARRAYS)
def test_the_beams_figures_match_a_fine_pattern(name):
    array, hand, offsets_deg = described(name).array, by_hand(name), np.arange(-600, 601) / 100
    [fields] = hand.fields(np.array([6.0]), {})
    levels = np.abs([fields @ hand.far(6 + offset) for offset in offsets_deg])
    shape = beam_shape(array, ideal_table(array), np.array([6.0]))
    assert shape.peak[0] == pytest.approx(levels.max(), rel=1e-3)
    assert shape.beamwidth_deg[0] == pytest.approx(
        np.sum(levels > levels.max() / 2**0.5) / 100, abs=0.015
    )


@settings(max_examples=40)
@given(st.sampled_from(["port_open", "input_open", "line_cut"]), st.integers(4, 51))
def test_any_fault_of_the_network_matches_the_wave_on_its_lines(kind, port):
    array, fault, beam_deg = described("compact").array, {"kind": kind, "port": port}, np.ones(1)
    ours = excitation(array, table_with(array, fault), beam_deg)
    assert ours == pytest.approx(by_hand("compact").fields(beam_deg, fault), abs=1e-12)


def test_a_seeded_mask_is_repeatable_and_follows_the_taper():
    def kept(seed):
        return station(MLS, array={"type": "thinned", "thinning_seed": seed}).array.kept

    assert kept(1) == kept(1) != kept(2)
    counts = np.bincount(np.concatenate([kept(seed) for seed in range(200)])) / 200
    weights = taylor_weights()
    assert counts == pytest.approx(0.5 * weights / weights.mean(), abs=4 * 0.5 / 200**0.5)


def test_a_stored_seed_keeps_its_mask():
    """Else the shifters' numbers, and with them the baselines, would change under a station."""
    kept = station(MLS, array={"type": "thinned", "elements": 16, "thinning_seed": 1}).array.kept
    assert kept == [2, 4, 5, 7, 8, 9, 11, 12, 14]
