"""The design studies against brute force. Their published figures are in twin/evidence."""

import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin import design
from twin.mls.steering import TO, steering
from twin.station.mls_array import LinearArray

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("elements", [13, 30])
def test_the_memory_and_error_are_those_of_the_states_that_a_scan_commands(elements):
    found = design.steering_sequence(elements=elements, taper="uniform", sector_deg=(-10, 25))
    array = LinearArray(elements=elements, taper="uniform", steering="optimum")
    ticks = np.arange(-1000, 2501)
    phases = np.unwrap(steering(array)(TO, ticks).astype(float), period=16, axis=0)
    phases -= phases[1000]
    assert found.scan_bits == np.abs(np.diff(phases, axis=0)).sum() * math.ceil(math.log2(elements))
    sines = np.polyfit(np.arange(elements), phases.T, 1)[0] / (16 * 0.6)
    errors_deg = np.degrees(np.arcsin(sines)) - ticks / 100
    assert found.rms_error_deg == pytest.approx(np.sqrt(np.mean(errors_deg**2)))


@quick
@given(st.integers(1, 12), st.floats(2, 950), st.floats(0.1, 6))
def test_the_smoother_has_butterworth_s_response(order, cutoff_khz, loss_db):
    found = design.smoother_response(order=order, cutoff_khz=cutoff_khz, loss_db=loss_db)
    edge = np.tan(np.pi * cutoff_khz / 2000) / (10 ** (loss_db / 10) - 1) ** (0.5 / order)
    expected = 1 + (np.tan(np.pi * found.frequency_khz / 2000) / edge) ** (2 * order)
    assert found.gain_db == pytest.approx(np.maximum(-10 * np.log10(expected), -300), abs=1e-4)
    delay_us = 0.5 / (2 * edge * math.sin(math.pi / (2 * order)))
    assert found.delay_us == pytest.approx(delay_us, rel=1e-3)


def test_the_best_mask_has_the_sidelobe_that_is_claimed():
    found = design.thinned_sidelobes(trials=20)
    turns = np.linspace(1.5 * math.radians(1.051) * 0.6, 0.5, 4000)
    fields = np.exp(2j * np.pi * np.outer(turns, found.best_elements)).mean(axis=1)
    assert found.best_peak_db == pytest.approx(20 * np.log10(np.abs(fields).max()), abs=0.1)
    assert found.best_peak_db < found.peak_db


def test_one_face_alone_errs_more_than_two_averaged():
    square = design.polygon_against_ring(elevation_deg=20).polygon
    # Just short of the overlap, which the report puts 3.8° from the corner.
    alone_rad = math.radians(45 - 3.806)
    error_rad = alone_rad - math.asin(math.sin(alone_rad) * math.cos(math.radians(20)))
    assert square.largest_error_deg == pytest.approx(math.degrees(error_rad), abs=1e-3)


@quick
@given(st.integers(3, 36), st.sampled_from([0, 1]) | st.floats(0, 1))
def test_a_polygon_is_heard_all_round_and_right_on_broadside(faces, share):
    found = design.polygon_against_ring(faces=faces, elevation_deg=share * (90 - 180 / faces))
    assert np.isfinite(found.polygon.error_deg).all()
    assert found.polygon.error_deg[[0, -1]] == pytest.approx(0, abs=1e-6)


@quick
@given(st.floats(5, 70), st.floats(0.1, 2.5), st.none() | st.floats(0.9, 1.3))
def test_a_rotman_lens_focuses_or_names_a_parameter(focus_deg, size, focal_ratio):
    try:
        lens = design.rotman_lens(
            aperture_wavelengths=60 * size,
            focus_deg=focus_deg,
            reach_deg=focus_deg,
            focal_ratio=focal_ratio,
        )
    except design.ParameterError as error:
        assert size > 1 or focal_ratio is not None
        assert error.parameter in ("focal_length_wavelengths", "focal_ratio")
        return
    across = np.hypot(
        lens.x_wavelengths - lens.port_x_wavelengths[:, None],
        lens.y_wavelengths - lens.port_y_wavelengths[:, None],
    )
    wanted = np.outer(np.sin(np.radians(lens.beam_deg)), lens.place_wavelengths)
    errors = across + lens.line_wavelengths - wanted - across[:, [50]]
    assert lens.phase_error_deg == pytest.approx(360 * np.abs(errors).max(axis=1), abs=1e-6)
    assert lens.phase_error_deg[[0, 80, 160]] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("diameter", [1, 2.5, 30])
def test_an_air_lens_by_its_rays(diameter):
    lens = design.air_lens(diameter=diameter)
    assert np.hypot(lens.x, lens.z + lens.length / 2) + lens.line == pytest.approx(lens.length)
    assert 2 * lens.z[-1] == pytest.approx(lens.gap, rel=1e-6, abs=1e-9)
    near, side, far = (math.hypot(abs(lens.x[-1] * (1 - turn)), lens.gap) for turn in (1, 1j, -1))
    assert (far - near, side - (near + far) / 2) == pytest.approx((1, 2 * lens.path_error))


@pytest.mark.parametrize("rim_deg", [30, 60])
def test_a_fisheye_lens_by_the_paths_through_its_glass(rim_deg):
    lens = design.fisheye_lens(rim_deg=rim_deg)
    rim = complex(lens.z[-1], lens.x[-1])

    def path(start, end):
        """By Fermat's principle, the least over circular arcs."""
        share = np.linspace(0, 1, 401)
        bends = 1j * np.linspace(-1.5, 1.5, 600)[:, None]
        points = start + (end - start) * np.expm1(bends * share) / np.expm1(bends)
        middles = np.abs(points[:, 1:] + points[:, :-1]) / (2 * abs(rim))
        index = lens.centre_index / (1 + (lens.centre_index - 1) * middles**2)
        return (index * np.abs(np.diff(points))).sum(axis=1).min()

    assert path(-rim, rim) - path(-rim.conjugate(), rim) == pytest.approx(1, abs=1e-4)
    focus = -lens.length / 2
    assert path(focus, rim) == pytest.approx(path(focus, -focus), abs=1e-4)


@pytest.mark.parametrize("rings", [1, 4, 12])
def test_each_element_and_beam_has_one_port(rings):
    wiring, half = design.hexagonal_wiring(rings=rings), 3 * rings * (rings + 1) // 2
    assert wiring.element.tolist() == wiring.beam.tolist() == list(range(-half, half + 1))


@pytest.mark.parametrize("name", sorted(set(design.__all__) - {"ParameterError"}))
def test_a_senseless_number_is_refused_by_name(name):
    study = getattr(design, name)
    numbers = [key for key in study.__kwdefaults__ if key != "taper"]
    for key, bad in itertools.product(numbers, (math.nan, math.inf, -1000)):
        with pytest.raises(design.ParameterError, match=f"^{re.escape(key)}: "):
            study(**{key: (bad, 10) if key == "sector_deg" else bad})
