import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from twin.angles import median_direction_deg, wrap_180_deg, wrap_360_deg


@given(st.floats(-1e4, 1e4))
@example(-1e-20)
@example(180.0)
def test_wrapping_keeps_the_direction_and_stays_in_range(angle_deg):
    assert 0 <= wrap_360_deg(angle_deg) < 360
    assert -180 <= wrap_180_deg(angle_deg) < 180
    for wrapped_deg in (wrap_360_deg(angle_deg), wrap_180_deg(angle_deg)):
        assert math.cos(math.radians(wrapped_deg - angle_deg)) == pytest.approx(1, abs=1e-15)


def test_the_median_crosses_north():
    assert wrap_180_deg(median_direction_deg([359.8, 0.1, 0.3, 359.0, 170])) == pytest.approx(0.1)
