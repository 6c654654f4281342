"""The VOR model against bounds and demodulators that are worked out another way."""

import math

import numpy as np
import pytest

from tests.support.sites import FOOT_M, errors_deg
from twin.evidence.sengupta import MEDIUM, STACKED, STANDARD, pattern, scatterer
from twin.vor.bearing import doppler_error_rad, filtered_deg
from twin.vor.obstacles.scalloping import bounds_deg, echo_ratio


def test_the_pattern_is_smooth_through_a_shadow_boundary():
    edge_rad = np.pi / 2 - math.atan2(2.7755, 18.0859)
    before, on, after = pattern(STANDARD).field(edge_rad + np.array([-1e-4, 0, 1e-4]))
    assert on == pytest.approx((before + after) / 2, abs=1e-5)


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


def test_one_echo_in_a_doppler_vor():
    turn_rad = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    for offset_rad, expected_deg in ((math.radians(6.6), 0.0416), (math.radians(30), 0.0183)):
        subcarrier = np.exp(16j * np.cos(turn_rad)) + 0.01 * np.exp(
            16j * np.cos(turn_rad - offset_rad)
        )
        demodulated_deg = np.degrees(
            np.angle(np.unwrap(np.angle(subcarrier)) @ np.exp(1j * turn_rad))
        )
        ours_deg = np.degrees(doppler_error_rad(np.array(0.01 + 0j), np.array(offset_rad)))
        assert (demodulated_deg, ours_deg) == pytest.approx((expected_deg, expected_deg), rel=0.02)


@pytest.mark.parametrize(
    ("frequency_hz", "gain"), [(0.0661, 0.9655), (0.0449, 0.9838), (0.35, 0.5)]
)
def test_the_receiver_s_filter_on_uneven_times(frequency_hz, gain):
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.035, 5000))
    settled = filtered_deg(np.sin(2 * np.pi * frequency_hz * times_s), times_s, 0.35)[2000:]
    assert settled.max() == pytest.approx(gain, abs=1e-3)
