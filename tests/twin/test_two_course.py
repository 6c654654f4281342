"""The two-course range, against three currents summed in time."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import three_loops
from tests.support.twins import Driver
from twin import two_course
from twin.station.two_course import Imbalance, RangeAntenna

RANGE = {
    "id": "R",
    "kind": "two-course-range",
    "frequency_mhz": 110.0,
    "monitors": [{"id": "m"}, {"id": "w", "azimuth_deg": 8.0}],
}
SMALL = st.fixed_dictionaries({key: st.floats(-12, 12) for key in Imbalance.model_fields})


@given(st.floats(1, 2.4), st.floats(90, 170), SMALL, st.floats(-180, 180))
def test_lobes_and_course_are_those_of_the_summed_currents(ratio, spacing_deg, keys, azimuth_deg):
    antenna = RangeAntenna(current_ratio=ratio, spacing_deg=spacing_deg)
    brute = {"ratio": ratio, "spacing_deg": spacing_deg, **keys}
    ours = two_course.lobes(antenna, np.array(azimuth_deg), Imbalance(**keys))
    assert ours == pytest.approx(three_loops.lobes(azimuth_deg, **brute), abs=1e-5)
    found = two_course.course(antenna, Imbalance(**keys))
    assert found.shift_deg == pytest.approx(three_loops.course_deg(**brute), abs=1e-3)


@given(st.floats(0.1, 10), st.floats(10, 179), st.floats(0, 1), st.floats(-180, 180))
def test_every_antenna_has_the_closed_form_s_course(ratio, spacing_deg, parasitic, phase_deg):
    steady = ratio + 2 * parasitic * np.exp(1j * math.radians(phase_deg))
    assume(steady.real > 0.0501)
    found = two_course.course(
        RangeAntenna(
            current_ratio=ratio,
            spacing_deg=spacing_deg,
            parasitic_ratio=parasitic,
            parasitic_phase_deg=phase_deg,
        )
    )
    # Each lobe changes by 2β Re(1/F) of itself in a radian.
    sharpness = 20 / math.log(10) * 4 * math.radians(spacing_deg) * (1 / steady).real
    assert (found.shift_deg, found.field, found.sharpness_db_per_deg) == pytest.approx(
        (0, abs(steady), math.radians(sharpness)), rel=1e-5
    )


@pytest.mark.parametrize("shift_deg", [-4, 1.5])
def test_the_imbalances_that_an_alert_names_give_its_shift(shift_deg):
    lead_deg = two_course.phase_imbalance_deg(RangeAntenna(), shift_deg)
    extra_percent = two_course.keying_imbalance_percent(RangeAntenna(), shift_deg)
    assert three_loops.course_deg(phase_deg=lead_deg) == pytest.approx(shift_deg, abs=1e-4)
    assert three_loops.course_deg(keying_percent=extra_percent) == pytest.approx(
        shift_deg, abs=1e-4
    )


def advice(readings_deg, **keys):
    driver = Driver(RANGE, **keys)
    for _ in range(7):
        for monitor, angle_deg in readings_deg.items():
            driver.send(monitor=monitor, step_s=0.5, angle_deg=angle_deg)
        driver.now_s += 0.5
    return {alert.monitor: alert.advice for alert in driver.twin.state.board.active.values()}


@pytest.mark.parametrize(
    ("imbalance", "monitors", "words"),
    [
        ({"phase_deg": 3}, "", ""),
        (
            {"phase_deg": -12},
            "mw",
            "° clockwise. Check the side loops' phasing (the right one lag",
        ),
        ({"keying_percent": 20}, "mw", "anticlockwise"),
        ({"current_percent": -100}, "w", "has 40 % of its sharpness. Check the side loops'"),
        ({"centre_percent": -20}, "w", "too little current in the centre loop"),
        ({"centre_phase_deg": 90}, "w", "course has vanished"),
        ({"centre_phase_deg": 180}, "w", "lobes have changed sides"),
        ({"phase_deg": 8, "centre_percent": -30}, "mw", "No one imbalance fits"),
    ],
)
def test_two_monitors_tell_a_turned_course_from_a_changed_sharpness(imbalance, monitors, words):
    said = advice(
        {
            name: three_loops.reading_deg(at_deg, **imbalance)
            for name, at_deg in (("m", 0), ("w", 8))
        }
    )
    assert sorted(said) == list(monitors)
    assert all(words in text for text in said.values()), said


def test_a_lone_monitor_leaves_every_cause_open():
    [text] = advice({"w": 10.0}).values()
    assert "Either the course has turned 2.0° anticlockwise" in text
    assert "Or the course has 125 % of its sharpness" in text
    assert "monitor's own" in text


def test_a_monitor_in_the_wrong_place_gets_a_note():
    monitors = [{"id": "far", "azimuth_deg": 30.0}, {"id": "close", "distance_m": 1.0}]
    twin = Driver(RANGE, antenna={"current_ratio": 1.0}, monitors=monitors).twin
    # The left lobe's null is where 2 sin(120° sin a) = 1.
    assert "beyond 14.5°" in twin.prediction_note("far", "1")
    assert "near field" in twin.prediction_note("close", "1")
