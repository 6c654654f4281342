"""Sengupta's handbook, FAA-RD-74-22, and values recomputed from its corrected formulas."""

import math

import numpy as np
import pytest

from tests.support.sites import FOOT_M, errors_deg, vor
from twin.station.obstacles import Point
from twin.vor.antennas.lobes import free_space_figures, minima
from twin.vor.antennas.patterns import Pattern, pattern_of
from twin.vor.antennas.sources import source_of
from twin.vor.obstacles.scalloping import bounds_deg, echo_ratio, largest_scalloping_deg
from twin.vor.site import medium_of

MEDIUM = medium_of(vor())
K = MEDIUM.k
STANDARD = {"disc_radius_m": 18.0859 / K, "loop_height_m": 2.7755 / K, "loop_offset_m": 0.9276 / K}
DOUBLE_LOOP = STANDARD | {
    "rings": [
        {"radius_m": b / K, "height_m": h / K, "wire_radius_m": 0.15 / K}
        for b, h in ((16.9, 3.6), (12.1, 10.9))
    ]
}
STACKED = [
    {"type": "stacked", "currents": currents, "spacings_m": [math.pi / K, 3 * math.pi / K]}
    for currents in ([0.62, 0.19], [0.55, 0.15], [0.50, 0.10], [0.40, 0.10])
]


def pattern(antenna, mode="sideband", height_ft=200):
    return Pattern(pattern_of(vor(antenna=antenna).antenna, K, mode).field, height_ft * FOOT_M)


@pytest.mark.parametrize(
    ("antenna", "mode", "expected", "tolerance_db"),
    [
        (STANDARD, "carrier", (58, 10.441, 3.101), 0.03),
        (STANDARD, "sideband", (60, 9.453, 3.055), 0.03),
        (DOUBLE_LOOP, "carrier", (58, 7.405, 3.115), 0.03),
        # Printed as 60, 16.50 and 21.22, which neither the formulas nor a full-wave solution give.
        (DOUBLE_LOOP, "sideband", (54, 14.39, 1.81), 0.05),
        (STACKED[0], "carrier", (74, 8.879, 16.931), 0.02),
        (STACKED[1], "sideband", (74, 7.745, 10.205), 0.02),
        (STACKED[2], "carrier", (73, 6.643, 6.739), 0.02),
        (STACKED[3], "carrier", (74, 5.715, 5.224), 0.02),  # The last is printed as 4.98.
    ],
)
def test_peak_field_reduction_and_gradient(antenna, mode, expected, tolerance_db):
    found = free_space_figures(pattern(antenna, mode))
    assert found.theta_max_deg == pytest.approx(expected[0], abs=1)
    assert (found.field_reduction_db, found.gradient_db_per_6deg) == pytest.approx(
        expected[1:], abs=tolerance_db
    )


def test_the_standard_antenna_s_fields_and_their_rf_phase():
    carrier, sideband = (pattern(STANDARD, mode).field for mode in ("carrier", "sideband"))
    horizon = np.array(np.pi / 2)
    # The handbook's time factor is the other one.
    assert np.conj([carrier(horizon), sideband(horizon)]) == pytest.approx(
        [0.5124 + 0.0573j, -0.1069 + 0.8168j], abs=1e-3
    )
    theta_rad = np.radians(np.arange(30.0, 101))
    assert np.degrees(np.angle(carrier(theta_rad) / sideband(theta_rad))) == pytest.approx(
        90, abs=3
    )


def test_the_pattern_is_smooth_through_a_shadow_boundary():
    edge_rad = np.pi / 2 - math.atan2(2.7755, 18.0859)
    before, on, after = pattern(STANDARD).field(edge_rad + np.array([-1e-4, 0, 1e-4]))
    assert on == pytest.approx((before + after) / 2, abs=1e-5)


def test_the_disc_s_ring_currents_give_the_handbook_s_carrier_pattern():
    site = vor(antenna=STANDARD, ground={"type": "none"})
    source = source_of(site.antenna, medium_of(site))
    levels_db = {
        t: 20 * math.log10(abs(source.far(math.radians(90 - t))[0])) for t in range(40, 97)
    }
    assert max(levels_db, key=levels_db.get) == pytest.approx(58, abs=1)
    assert (levels_db[58] - levels_db[90], levels_db[90] - levels_db[96]) == pytest.approx(
        (10.44, 3.11), abs=0.1
    )


def test_lobes_over_ground():
    low, high = (minima(pattern(STANDARD, height_ft=feet), MEDIUM)[0] for feet in (15, 200))
    assert (90 - low.lobe_elevation_deg, low.elevation_deg) == pytest.approx(
        (83.60, 11.62), abs=0.05
    )
    assert high.elevation_deg == pytest.approx(1.2535, abs=0.005)
    assert (low.depth_db, high.depth_db) == pytest.approx((3.72, 22.87), abs=0.1)
    fillings_db = [high.depth_db - minima(pattern(each), MEDIUM)[0].depth_db for each in STACKED]
    assert fillings_db == pytest.approx([9.69, 7.74, 5.37, 3.96], abs=0.1)


def test_soil_reflects_less_as_the_ray_steepens():
    soil = medium_of(vor(ground={"type": "soil"}))
    assert np.abs(soil.reflection(np.sin(np.radians([1.25, 11.6])))) == pytest.approx(
        [0.99, 0.90], abs=0.005
    )


def scatterer(height_ft, strength, **keys):
    rcs_m2 = 4 * math.pi * (strength * math.hypot(1000, height_ft) * FOOT_M) ** 2
    return Point(
        type="point",
        east_m=0.0,
        north_m=1000 * FOOT_M,
        height_m=height_ft * FOOT_M,
        rcs_m2=rcs_m2,
        **keys,
    )


def test_scalloping_of_the_low_antenna():
    ratio = echo_ratio(
        pattern(STANDARD, height_ft=15), MEDIUM, scatterer(100, 0.1), math.radians(7), far_zone=True
    )
    offsets_deg = np.arange(1800) / 10
    upper_deg = bounds_deg(ratio, np.radians(offsets_deg))[1]
    assert (upper_deg.max(), offsets_deg[upper_deg.argmax()]) == pytest.approx(
        (9.26, 80.7), abs=0.1
    )


def test_scalloping_at_the_first_minimum_of_tall_masts():
    def largest_deg(antenna, far_zone=True):
        elevation_rad = math.radians(minima(pattern(antenna), MEDIUM)[0].elevation_deg)
        return largest_scalloping_deg(
            echo_ratio(
                pattern(antenna), MEDIUM, scatterer(60, 0.02), elevation_rad, far_zone=far_zone
            )
        )

    assert (largest_deg(STANDARD), largest_deg(STANDARD, False)) == pytest.approx(
        (19.56, 10.18), rel=0.02
    )
    ratios = [largest_deg(each) / largest_deg(STANDARD) for each in STACKED]
    assert ratios == pytest.approx([0.408, 0.503, 0.651, 0.764], abs=0.01)


def test_the_site_s_errors_touch_the_handbook_s_bounds_and_stay_inside_them():
    point, antenna = scatterer(100, 0.05), STACKED[0] | {"height_m": 15.0}
    ratio = echo_ratio(pattern(STACKED[0], height_ft=15 / FOOT_M), MEDIUM, point, math.radians(7))
    azimuths_deg = np.arange(0, 180, 0.02)
    found_deg = errors_deg([point.model_dump()], 7, azimuths_deg, antenna=antenna)
    lower_deg, upper_deg = bounds_deg(ratio, np.radians(azimuths_deg))
    assert ((lower_deg - 1e-3 <= found_deg) & (found_deg <= upper_deg + 1e-3)).all()
    assert (found_deg.min(), found_deg.max()) == pytest.approx(
        (lower_deg.min(), upper_deg.max()), rel=0.01
    )


def test_the_single_loop_of_1967_has_no_minimum_under_the_horizon():
    ring = {"radius_m": 18.85 / K, "height_m": 10.91 / K, "wire_radius_m": 0.15 / K}
    antenna = {"disc_radius_m": 16.61 / K, "loop_height_m": 2.554 / K, "rings": [ring]}
    sizes = np.abs(pattern(antenna, "carrier").field(np.radians(np.arange(90, 100, 0.5))))
    assert (np.diff(sizes) < 0).all()
