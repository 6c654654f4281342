import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import plain_sum
from tests.support.arrays import complex_noise
from tests.support.twins import MLS, station
from twin.diagnosis.faults import Fault, with_faults
from twin.mls.array import Tolerances, ideal_table, with_errors
from twin.mls.paths import far_spot, near_spot, reflection
from twin.mls.scan import scanner
from twin.mls.steering import FRO, TO, steering
from twin.station.mls_array import LinearArray


def errors_deg(site, table, angles_deg):
    return scanner(site).errors_deg(table[None], [far_spot(site, a) for a in angles_deg])[0]


@settings(max_examples=40)
@given(
    st.sampled_from(["conventional", "bendix", "hazeltine"]),
    st.sampled_from([(96, 4), (64, 3), (120, 6)]),
    st.floats(-55, 55),
    st.integers(0, 1000),
)
def test_events_agree_with_the_plain_sum(steer, size, angle_deg, seed):
    array = {
        "steering": steer,
        "elements": size[0],
        "bits": size[1],
        "tick_deg": plain_sum.TICKS_DEG[steer],
    }
    table = plain_sum.ideal(*size)
    table *= 1 + complex_noise(np.random.default_rng(seed), 0.2, table.shape)
    path = plain_sum.turn(plain_sum.places(size[0]) * np.sin(np.radians(angle_deg)))
    expected_deg = plain_sum.decoded_deg(table, path, angle_deg, steer) - angle_deg
    assert errors_deg(station(MLS, array=array), table, [angle_deg])[0] == pytest.approx(
        expected_deg, abs=2e-5
    )


def test_flare_scans_at_half_speed_and_a_near_azimuth_monitor_reads_the_plain_sum():
    table = with_faults(plain_sum.ideal(), [Fault(70, "stuck_bit", 3, 0)])
    path = plain_sum.turn(plain_sum.places() * np.sin(np.radians(2)))
    slow_deg = plain_sum.decoded_deg(table, path, 2, speed_deg_per_s=1e4)
    assert 2 + errors_deg(station(MLS, kind="mls-flare"), table, [2])[0] == pytest.approx(
        slow_deg, abs=2e-5
    )
    site = station(MLS)
    [[near_deg]] = 3 + scanner(site).errors_deg(table[None], [near_spot(site, site.monitors[0])])
    assert near_deg == pytest.approx(
        plain_sum.decoded_deg(table, plain_sum.near_path(3, 45.72, 0), 3), abs=2e-5
    )


def test_the_taper_is_taylor_s():
    assert ideal_table(LinearArray()) == pytest.approx(plain_sum.ideal())


@pytest.mark.parametrize("elements", [13, 96])
@pytest.mark.parametrize("direction", [TO, FRO])
def test_optimum_steering_follows_the_wanted_slope_with_little_error(elements, direction):
    ticks = np.arange(-4000, 4000, 7)
    states = steering(LinearArray(elements=elements, steering="optimum"))(direction, ticks)
    wanted = 16 * plain_sum.places(elements) * np.sin(np.radians(direction * ticks / 100))[:, None]
    errors, powers = (states - wanted + 8) % 16 - 8, plain_sum.taylor_weights(elements) ** 2
    # Rounding to the nearest state leaves an error power of a twelfth of a step squared.
    assert np.mean(errors**2 @ powers) / powers.sum() == pytest.approx(1 / 12, rel=0.15)
    levers = powers * plain_sum.places(elements)
    assert np.abs(errors @ levers).max() <= levers.max() * 1.001, "within half a pair's step"


@pytest.mark.parametrize("elements", [32, 95, 192])
@pytest.mark.parametrize("steer", ["conventional", "bendix", "random", "hazeltine", "optimum"])
def test_every_steering_points_true(steer, elements):
    site = station(MLS, array={"steering": steer, "elements": elements})
    found_deg = errors_deg(site, ideal_table(site.array), np.linspace(-38, 38, 21))
    assert np.sqrt(np.mean(found_deg**2)) < 0.02 * 96 / elements


def test_the_switching_order_is_followed():
    array = LinearArray(
        elements=6,
        steering="bendix",
        tick_deg=0.2,
        spacing_wavelengths=5,
        bits=6,
        switching_order=[2, 0, 1],
    )
    switched = np.diff(steering(array)(TO, np.arange(4)), axis=0)
    assert [np.flatnonzero(tick).tolist() for tick in switched] == [[0, 5], [2, 3], [1, 4]]


def test_phase_cycling_is_the_mean_of_sixteen_plain_scans():
    table = with_errors(plain_sum.ideal(), Tolerances(), np.random.default_rng(0))
    path = plain_sum.turn(plain_sum.places() * np.sin(np.radians(7)))
    scans_deg = [
        plain_sum.decoded_deg(table[:, (np.arange(16) + c) % 16], path, 7) for c in range(16)
    ]
    cycled = station(MLS, array={"phase_cycling": True})
    assert 7 + errors_deg(cycled, table, [7])[0] == pytest.approx(np.mean(scans_deg), abs=2e-5)


@pytest.mark.parametrize("working", [[], [47], [47, 48]])
def test_without_a_beam_there_is_no_measurement(working):
    table = plain_sum.ideal() * np.isin(np.arange(96), working)[:, None]
    assert np.isnan(errors_deg(station(MLS), table, [0, 10])).all()


def test_soil_reverses_a_grazing_wave_and_passes_one_at_brewster_s_angle():
    site = station(MLS, ground={"type": "soil", "permittivity": 9})
    found = reflection(site, np.array([0, np.arctan(1 / 3), np.pi / 2]))
    assert found == pytest.approx([-1, 0, 0.5], abs=1e-3)
