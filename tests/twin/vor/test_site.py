import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sites import (
    AZIMUTHS_DEG,
    COUNTERPOISE,
    NAFEC_WIRE,
    POINT,
    errors_deg,
    random_wires,
    vor,
    wire,
)
from twin.vor.ground_check import fit_ground_check
from twin.vor.obstacles.layout import lay_out
from twin.vor.obstacles.radiators import Near
from twin.vor.site import Site
from twin.vor.survey import spans_deg, stretched

WAVELENGTH_M = vor().wavelength_m
ECHO = {"type": "point", "east_m": 150.0, "north_m": 0.0, "height_m": 9.0, "rcs_m2": 100.0}
SILO = {"type": "cylinder", "east_m": -90.0, "north_m": 40.0, "radius_m": 1.5, "top_m": 12.0}
WALL = {"type": "wall", "start_m": [10.0, 200.0], "end_m": [20.0, 206.0], "top_m": 6.0}
MIXED = [ECHO, SILO, WALL, wire(*NAFEC_WIRE)]
THETA_DEG = list(range(0, 181, 5))
TABLE = {"type": "table", "height_m": 4.8768, "theta_deg": THETA_DEG}
SINES_DB = [20 * math.log10(math.sin(math.radians(theta)) + 1e-9) for theta in THETA_DEG]
RINGS = COUNTERPOISE | {"rings": [{"radius_m": 7.4, "height_m": 1.6, "wire_radius_m": 0.06}]}


def orbit(radius_m, height_m, azimuths_deg=AZIMUTHS_DEG):
    angles_rad = np.radians(azimuths_deg)
    return Near(
        np.column_stack(
            [
                radius_m * np.sin(angles_rad),
                radius_m * np.cos(angles_rad),
                0 * angles_rad + height_m,
            ]
        )
    )


@pytest.mark.parametrize("ground", ["perfect", "soil", "none"])
@pytest.mark.parametrize("antenna", [POINT, COUNTERPOISE, RINGS, {"type": "stacked"}])
def test_an_empty_site_has_no_error(antenna, ground):
    site = Site(vor(antenna=antenna, ground={"type": ground}))
    assert np.abs(site.errors_deg(orbit(300, 2, AZIMUTHS_DEG[::50]))).max() < 1e-6
    assert np.abs(errors_deg([], antenna=antenna, ground={"type": ground})).max() < 1e-6


@pytest.mark.parametrize("kind", ["vor", "dvor"])
def test_a_distant_monitor_sees_the_far_field(kind):
    azimuths_deg, keys = (
        AZIMUTHS_DEG[::20],
        {"kind": kind, "antenna": COUNTERPOISE, "ground": {"type": "soil"}},
    )
    near_deg = Site(vor(MIXED, **keys)).errors_deg(
        orbit(3e7, 3e7 * math.tan(math.radians(3)), azimuths_deg)
    )
    far_deg = errors_deg(MIXED, 3, azimuths_deg, **keys)
    assert np.abs(near_deg - far_deg).max() < 0.005 * np.abs(far_deg).max()


def test_a_near_monitor_hears_a_point_by_four_plain_rays():
    def rays(start_m, end_m):
        ranges_m = [math.dist(start_m, (*end_m[:2], sign * end_m[2])) for sign in (1, -1)]
        return sum(
            sign * np.exp(-2j * np.pi * r / WAVELENGTH_M) / r
            for sign, r in zip((1, -1), ranges_m, strict=True)
        )

    antenna_m, point_m, monitor_m = (0, 0, 4.8768), (150, 0, 9), (0, 300, 3)
    echo = (
        rays(antenna_m, point_m)
        * math.sqrt(100 / (4 * math.pi))
        * rays(point_m, monitor_m)
        / rays(antenna_m, monitor_m)
    )
    expected_deg = math.degrees(math.atan2((echo * np.conj(1 + echo)).real, np.conj(1 + echo).real))
    assert Site(vor([ECHO])).errors_deg(Near(np.array([monitor_m], float)))[0] == pytest.approx(
        expected_deg, rel=0.03
    )


def test_weak_obstacles_of_mixed_kinds_add_up():
    apart_deg = sum(errors_deg([each]) for each in MIXED)
    assert all(np.abs(errors_deg([each])).max() > 0.2 for each in MIXED)
    assert np.abs(errors_deg(MIXED) - apart_deg).max() < 0.12 * np.abs(apart_deg).max()


def test_a_doppler_vor_suffers_far_less_and_most_near_the_obstacle_s_azimuth():
    doppler_deg = np.abs(errors_deg([ECHO], kind="dvor"))
    ratio = doppler_deg.max() / np.abs(errors_deg([ECHO])).max()
    assert ratio == pytest.approx(2 * 0.5819 / 16, rel=0.25)  # The peak of J1, between ripples.
    assert abs(AZIMUTHS_DEG[doppler_deg.argmax()] - 90) < 12


def test_a_table_of_the_point_source_s_pattern_is_that_source():
    table = TABLE | {"carrier_db": SINES_DB, "sideband_db": [2 * level for level in SINES_DB[1:-1]]}
    table |= {
        "theta_deg": THETA_DEG[1:-1],
        "carrier_db": SINES_DB[1:-1],
        "sideband_phase_deg": [90] * 35,
    }
    # Two rays leave out the near-field terms: about 3/kR, or 1.3 %, at the silo.
    expected_deg = errors_deg([SILO])
    assert (
        np.abs(errors_deg([SILO], antenna=table) - expected_deg).max()
        < 0.02 * np.abs(expected_deg).max()
    )


def test_a_tall_cylinder_s_two_methods_agree():
    tall = SILO | {"radius_m": WAVELENGTH_M / 4, "bottom_m": 2.0, "top_m": 2 + 3 * WAVELENGTH_M}
    closed_deg, grid_deg = (
        errors_deg([tall | {"method": method}]) for method in ("closed_form", "moments")
    )
    assert np.abs(closed_deg).max() == pytest.approx(np.abs(grid_deg).max(), rel=0.1)
    assert np.corrcoef(closed_deg, grid_deg)[0, 1] > 0.95


def test_the_bearing_is_unusable_in_a_null_and_under_a_strong_echo():
    null_deg = math.degrees(math.asin(WAVELENGTH_M / (2 * 4.8768)))
    assert np.isnan(errors_deg([], null_deg)).all()
    assert np.isnan(errors_deg([], 0)).all()
    assert np.isnan(errors_deg([ECHO | {"rcs_m2": 1e6}])).all()
    assert not np.isnan(errors_deg([], null_deg, antenna=COUNTERPOISE)).any(), "the disc fills it"


@settings(max_examples=8)
@given(st.integers(0, 100), st.integers(1, 3599))
def test_turning_a_site_and_drawing_its_wires_backwards_turns_its_errors(seed, tenths):
    angle_rad = math.radians(tenths / 10)
    turn = np.array(
        [
            [math.cos(angle_rad), math.sin(angle_rad), 0],
            [-math.sin(angle_rad), math.cos(angle_rad), 0],
            [0, 0, 1],
        ]
    )
    wires = random_wires(seed)
    turned = [
        wire(turn @ end_m, turn @ start_m, radius_m) for start_m, end_m, radius_m in reversed(wires)
    ]
    expected_deg = np.roll(errors_deg([wire(*each) for each in wires]), tenths)
    assert np.abs(errors_deg(turned) - expected_deg).max() < 0.01


def test_stretching_lengthens_a_wire_by_that_much_and_keeps_junctions():
    [strand] = stretched(lay_out(vor([wire(*NAFEC_WIRE)])), 0.5).wires
    assert math.dist(strand.start_m, strand.end_m) == pytest.approx(30.98, abs=1e-3)
    first, second = stretched(
        lay_out(vor([wire(*each) for each in random_wires(0)[:2]])), -0.5
    ).wires
    assert first.end_m == second.start_m


def test_spans_join_across_north():
    angles_deg = np.arange(360.0)
    assert spans_deg(angles_deg, np.isin(angles_deg, [358, 0, 2, 90]), 3) == [(90, 90), (358, 2)]
    assert spans_deg(angles_deg, angles_deg >= 0, 3) == [(0, 360)]


@given(st.integers(9, 40), st.lists(st.floats(-1, 1), min_size=7, max_size=7))
def test_a_ground_check_gives_back_its_terms(points, sizes_deg):
    azimuths_deg = 7 + np.arange(points) * 360 / points
    waves = [f(n * np.radians(azimuths_deg)) for n in (1, 2, 4) for f in (np.cos, np.sin)]
    fit = fit_ground_check(azimuths_deg, sizes_deg[0] + np.dot(sizes_deg[1:], waves))
    expected = [sizes_deg[0], *(complex(*sizes_deg[n : n + 2]) for n in (1, 3, 5))]
    assert [term.phasor for term in fit.terms.values()] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("azimuths_deg", "unresolved"),
    [
        (np.arange(8) * 45, ["octantal"]),
        (np.arange(4) * 90, ["quadrantal", "octantal"]),
        (np.arange(12) * 2, ["duantal", "quadrantal", "octantal"]),
    ],
)
def test_a_ground_check_knows_what_its_points_cannot_show(azimuths_deg, unresolved):
    assert fit_ground_check(azimuths_deg, 0.0 * azimuths_deg).unresolved == unresolved
