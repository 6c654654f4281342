"""Gruenberg and Strait (1975): their formulas, and the flights that E. Lind ran at NAFEC."""

import math
from functools import cache

import numpy as np
import pytest

from tests.support.sites import (
    AZIMUTHS_DEG,
    COUNTERPOISE,
    ELEVATION_DEG,
    FOOT_M,
    NAFEC_WIRE,
    POINT,
    errors_deg,
    raised,
    vor,
    wire,
)
from twin.vor.antennas.sources import Radial, source_of
from twin.vor.bearing import conventional_error_rad, doppler_error_rad, filtered_deg
from twin.vor.obstacles.closed_forms import (
    cylinder_pattern,
    endless_wire_envelope_deg,
    tall_cylinder_echo,
)
from twin.vor.obstacles.radiators import Far
from twin.vor.site import medium_of

# An orbit of 25 NM at 190 kt, and a receiver that halves the amplitude at 0.35 Hz.
ORBIT_S = np.radians(AZIMUTHS_DEG) * 46_300 / 97.74
CORNER_M = [0.8368, -107.7736, 7.8638]


def stacked(feet):
    return [wire(*raised(NAFEC_WIRE, side * feet * FOOT_M / 2)) for side in (-1, 1)]


def side_by_side(inches):
    aside_m = (
        np.array([math.sin(math.radians(34)), math.cos(math.radians(34)), 0]) * inches * 0.0127
    )
    return [
        wire(NAFEC_WIRE[0] + s * aside_m, NAFEC_WIRE[1] + s * aside_m, NAFEC_WIRE[2])
        for s in (1, -1)
    ]


def cylinder(middle_ft, **keys):
    heights_m = {"bottom_m": (middle_ft - 4.5) * FOOT_M, "top_m": (middle_ft + 4.5) * FOOT_M}
    return [
        {
            "type": "cylinder",
            "east_m": -39.5947,
            "north_m": -22.86,
            "radius_m": 1.3716,
            **heights_m,
            **keys,
        }
    ]


SITES = {
    "wire": [wire(*NAFEC_WIRE)],
    **{f"stacked {feet} ft": stacked(feet) for feet in (1, 2, 3)},
    **{f"side by side {inches} in": side_by_side(inches) for inches in (31, 43)},
    "triangle": [
        wire(*NAFEC_WIRE),
        wire(NAFEC_WIRE[1], CORNER_M, NAFEC_WIRE[2]),
        wire(CORNER_M, *NAFEC_WIRE[::2]),
    ],
    **{f"cylinder at {feet} ft": cylinder(feet) for feet in (30, 20)},
}
# The sector; measured and the report's theory, if both are printed; nec2c bare, and with the disc.
FLIGHTS = [
    ("wire", (62, 94), None, None, 4.21, 3.49),
    ("stacked 1 ft", (62, 94), 4.6, 7.47, 6.96, 5.76),
    ("stacked 2 ft", (62, 94), 4.8, 7.42, 7.97, 6.60),
    ("stacked 3 ft", (62, 94), 5.5, 7.35, 8.78, 7.29),
    ("side by side 31 in", (75, 77), 0.0, 0.0, 2.61, 2.16),
    ("side by side 43 in", (62, 94), 2.0, 4.0, 1.43, 1.17),
    ("triangle", (62, 94), 3.5, 3.74, 4.77, 3.99),
    ("triangle", (299, 334), 1.3, 1.28, 1.89, 1.64),
    ("triangle", (189, 199), None, None, 0.85, 0.70),
    ("cylinder at 30 ft", (260, 315), 3.0, 3.37, 4.67, 3.54),
    ("cylinder at 30 ft", (320, 359.9), 3.0, 4.28, 4.80, 3.49),
    ("cylinder at 20 ft", (260, 315), 3.0, 2.85, 4.09, 2.72),
    ("cylinder at 20 ft", (320, 359.9), 3.0, 3.62, 4.26, 2.89),
]


@cache
def flown_deg(site, with_disc):
    return filtered_deg(
        errors_deg(SITES[site], antenna=COUNTERPOISE if with_disc else POINT), ORBIT_S, 0.35
    )


def peak_deg(site, sector_deg, with_disc):
    return np.abs(
        flown_deg(site, with_disc)[
            (sector_deg[0] <= AZIMUTHS_DEG) & (sector_deg[1] >= AZIMUTHS_DEG)
        ]
    ).max()


def test_the_flights_are_predicted_better_than_by_the_report_s_theory():
    scored = [row for row in FLIGHTS if row[2] is not None]
    assert len(scored) == 11
    assert np.mean([abs(row[3] - row[2]) for row in scored]) == pytest.approx(1.09, abs=0.005)
    assert np.mean([abs(peak_deg(row[0], row[1], True) - row[2]) for row in scored]) <= 0.95


@pytest.mark.parametrize("row", FLIGHTS, ids=lambda row: f"{row[0]} from {row[1][0]}")
def test_each_flight_agrees_with_nec2c(row):
    site, sector_deg, *_, bare_deg, with_disc_deg = row
    bare, with_disc = (0.06, 0.06) if "cylinder" in site else (0.02, 0.04)
    assert peak_deg(site, sector_deg, False) == pytest.approx(bare_deg, rel=bare, abs=0.05)
    assert peak_deg(site, sector_deg, True) == pytest.approx(with_disc_deg, rel=with_disc, abs=0.05)


def test_the_single_wire_s_signed_errors_and_the_stacks_peaks():
    found_deg = errors_deg(SITES["wire"])
    assert found_deg[[740, 750, 770, 780, 790, 800]] == pytest.approx(
        [1.26, -0.83, 1.28, -2.01, 3.19, -3.23], abs=0.1
    )
    assert (found_deg.max(), found_deg.min()) == pytest.approx((4.34, -4.19), rel=0.02)
    assert AZIMUTHS_DEG[[found_deg.argmax(), found_deg.argmin()]] == pytest.approx(
        [77.4, 78.3], abs=0.2
    )
    assert np.abs(found_deg[1650:1750]).max() < 0.3, "the report has a second peak here"
    assert [errors_deg(stacked(feet)).max() for feet in (1, 2, 3)] == pytest.approx(
        [7.18, 8.21, 9.04], rel=0.02
    )


@pytest.mark.parametrize(
    ("offset_deg", "echo", "expected_deg"),
    [(90, 0.1, 5.7106), (90, 0.1j, 0.5729), (45, 0.1, 3.7784), (45, -0.1, -4.3513)],
)
def test_one_echo_in_a_conventional_vor(offset_deg, echo, expected_deg):
    offset_rad = math.radians(offset_deg)
    fields = np.array([1, 1, 0]) + echo * np.array([1, math.cos(offset_rad), math.sin(offset_rad)])
    assert math.degrees(conventional_error_rad(fields, np.array(0.0))) == pytest.approx(
        expected_deg, abs=1e-3
    )


def test_one_echo_in_a_doppler_vor():
    found_rad = doppler_error_rad(np.array(0.1 + 0j), np.radians([2, 6.6, 30, 90, 150]))
    assert np.degrees(found_rad) == pytest.approx(
        [0.1923, 0.4160, 0.1830, 0.0112, -0.0255], abs=1e-3
    )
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


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(
    ("frequency_hz", "gain"), [(0.0661, 0.9655), (0.0449, 0.9838), (0.35, 0.5)]
)
def test_the_receiver_s_filter(frequency_hz, gain, uneven):
    times_s = np.cumsum(
        0.02 + uneven * np.random.default_rng(0).uniform(-0.015, 0.015, 5000) + np.zeros(5000)
    )
    settled = filtered_deg(np.sin(2 * np.pi * frequency_hz * times_s), times_s, 0.35)[2000:]
    assert settled.max() == pytest.approx(gain, abs=1e-3)


def endless_deg(frequency_mhz, wire_ft, distance_ft, radius_m, elevation_deg, antenna_ft=16):
    angles_deg = np.arange(1, 900) / 10
    lengths_m = FOOT_M * np.array([antenna_ft, wire_ft, distance_ft])
    medium = medium_of(vor(frequency_mhz=frequency_mhz))
    found = endless_wire_envelope_deg(
        medium, *lengths_m, radius_m, math.radians(elevation_deg), np.radians(angles_deg)
    )
    return found.max(), angles_deg[found.argmax()]


def test_the_endless_wire():
    thick_m, thin_m = 0.325 * 0.0127, NAFEC_WIRE[2]
    assert endless_deg(115.0, 25.8, 205, thick_m, 1e-4) == pytest.approx((3.685, 48.1), rel=0.005)
    peaks_deg = [endless_deg(109.0, 25.8, feet, thin_m, ELEVATION_DEG)[0] for feet in (205, 319)]
    assert peaks_deg == pytest.approx([3.186, 1.847], rel=0.005)
    assert peaks_deg == pytest.approx([3.12, 1.82], rel=0.03)
    factors = [
        endless_deg(115.0, 205 * s, 205, thick_m, 1e-4)[0] * 205**-0.5 / s**2
        for s in (1e-3, 0.081, 0.126)
    ]
    assert factors == pytest.approx([20.36, 18.53, 16.25], rel=0.01)


def test_a_long_wire_in_closed_form_nears_the_endless_one():
    line = wire(
        [-1500, 205 * FOOT_M, 7.8638],
        [1500, 205 * FOOT_M, 7.8638],
        NAFEC_WIRE[2],
        method="closed_form",
    )
    assert np.abs(errors_deg([line])).max() == pytest.approx(3.186, rel=0.04)


def test_the_cylinder_s_pattern():
    expected = [0.9652 + 0.5702j, 0.5066 - 1.0491j, 0.8409 - 0.2777j]
    assert cylinder_pattern(1.57, np.radians([0, 90, 180])) == pytest.approx(expected, abs=2e-4)
    turns_rad = np.radians(np.arange(1800) / 10)
    for size, peak, at_deg in (
        (0.4, 0.4217, 126.3),
        (1.57, 1.217, 90.9),
        (3.13, 1.085, 105.3),
        (8, 1.054, 88.9),
    ):
        shape = np.abs(cylinder_pattern(size, turns_rad) * np.sin(turns_rad)) / (
            0.76422 * size**0.5
        )
        assert (shape.max(), shape.argmax() / 10) == (
            pytest.approx(peak, abs=0.002),
            pytest.approx(at_deg, abs=0.2),
        )


class Paraxial:
    """The report's source: alike in all directions, with paths to second order in height."""

    def __init__(self, k):
        self.k = k

    def near(self, distance_m, height_m):
        path_m = distance_m + (height_m**2 + 4.8768**2) / (2 * distance_m)
        field = 2j * np.sin(self.k * 4.8768 * height_m / distance_m) / distance_m
        return Radial(*[field * np.exp(-1j * self.k * path_m)] * 3)


def formula_deg(obstacle, elevation_rad, frequency_mhz=109.0):
    """The error's envelope, by azimuth from the cylinder."""
    site = vor([obstacle], frequency_mhz=frequency_mhz)
    medium, turns_rad = medium_of(site), np.radians(AZIMUTHS_DEG[:1800])
    receivers = Far(math.atan2(obstacle["east_m"], obstacle["north_m"]) + turns_rad, elevation_rad)
    echo = tall_cylinder_echo(site.obstacles[0], Paraxial(medium.k), medium).fields(
        medium, receivers
    )[0]
    return np.degrees(np.abs(echo / medium.height_gain(4.8768, elevation_rad) * np.sin(turns_rad)))


def test_the_report_s_worked_cylinder():
    wavelength_m = 299.792458 / 115
    example = {
        "type": "cylinder",
        "east_m": 0.0,
        "north_m": 150 * FOOT_M,
        "radius_m": wavelength_m / 4,
    }
    example |= {"bottom_m": 19 * FOOT_M, "top_m": 19 * FOOT_M + 3 * wavelength_m / 8}
    # Printed as 1.20, through a slip in its approximation of the integral.
    assert formula_deg(example, 0.0505, 115.0).max() == pytest.approx(1.116, rel=0.003)


@pytest.mark.parametrize(
    ("middle_ft", "lobes_deg"),
    [(30, (3.32, 4.21)), (25.5, (3.49, 4.42)), (20, (2.98, 3.77)), (15.5, (2.18, 2.76))],
)
def test_the_cylinder_formula_on_the_flights(middle_ft, lobes_deg):
    ripple_hz = (
        97.74 / 46_300 * 45.72 * np.sin(np.radians(AZIMUTHS_DEG[:1800])) / vor().wavelength_m
    )
    flown = formula_deg(cylinder(middle_ft)[0], math.radians(ELEVATION_DEG)) / (
        1 + (ripple_hz / 0.35) ** 2
    )
    assert (flown[:750].max(), flown[750:].max()) == pytest.approx(lobes_deg, rel=0.01)


def counterpoise_factor(distance_ft, height_ft):
    def incident_over_direct(antenna):
        source = source_of(vor(antenna=antenna).antenna, medium_of(vor()))
        field = source.near(
            np.array([distance_ft * FOOT_M]), np.array([height_ft * FOOT_M])
        ).carrier[0]
        return field / source.far(math.radians(ELEVATION_DEG))[0]

    return incident_over_direct(COUNTERPOISE) / incident_over_direct(POINT)


def test_the_counterpoise_s_effect_on_the_incident_field():
    assert [abs(counterpoise_factor(feet, 25.8)) for feet in (286, 1000, 3000)] == pytest.approx(
        [0.828, 0.960, 0.988], abs=0.01
    )
    factors = [counterpoise_factor(150, feet) for feet in (20, 30, 40)]
    assert np.abs(factors) == pytest.approx([0.653, 0.664, 2.54], rel=0.02)
    assert np.degrees(np.angle(factors)) == pytest.approx([6, 44, 92], abs=2)
