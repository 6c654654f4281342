"""Shelton and Hsiao, NRL Memorandum Report 4305 (1980), and values recomputed from its formulas."""

import numpy as np
import pytest

from tests.support.twins import MLS, station
from twin.diagnosis.faults import Fault, with_faults
from twin.mls.array import Tolerances, ideal_table
from twin.mls.optimum import optimum_recipe
from twin.mls.paths import Spot, far_spot, near_spot
from twin.mls.pattern import beam_shape, decibels, excitation
from twin.mls.receiver import smoother
from twin.mls.scan import scanner
from twin.mls.steering import TO, steering
from twin.mls.studies import error_study_deg, switched_per_step
from twin.station.mls_array import LinearArray

REFERENCE = station(MLS, sector_deg=[-60, 60])
TABLE = ideal_table(REFERENCE.array)
STUCK = Fault(80, "stuck_bit", 3, 1)

PLACES = np.arange(1.0, 7)
TAPER = 0.3 + 0.7 * np.cos(np.pi * PLACES / 13) ** 2
# Table G-I: the elements, then b and the change of energy, both in ten-thousandths.
TABLE_G1 = {
    "uniform": (
        optimum_recipe(PLACES, np.ones(6)),
        "654326546153645623456",
        "659 1209 1648 1978 2198 2857 3407 3846 4505 4615 5165 5495 6154 6593 7143 7802 8022 8352 "
        "8791 9341 10000",
        "6044 659 -1429 -879 1648 -330 -1319 989 -110 879 1099 -1978 110 -989 1319 330 -1648 879 "
        "1429 -659 -6044",
    ),
    "taper": (
        optimum_recipe(PLACES, TAPER),
        "654326546135645623456",
        "467 953 1481 2002 2428 2895 3381 3909 4376 4617 5137 5624 6091 6619 7105 7572 7998 8519 "
        "9047 9533 10000",
        "2232 1125 138 -311 968 -600 -535 441 90 967 510 -1478 -90 -441 535 600 -968 311 -138 "
        "-1125 -2232",
    ),
    "offset": (
        optimum_recipe(PLACES, TAPER, np.array([0.42, -0.25, 0.08, 0.25, -0.42, -0.08])),
        "562435665436524653641",
        "413 880 1306 1834 2355 2841 3308 3775 4261 4789 5310 5777 6263 6689 7217 7684 8170 8691 "
        "9158 9686 9927",
        "-38 199 534 1284 -668 -1699 -2633 1831 552 -632 902 583 544 -768 -329 -311 904 703 405 "
        "-197 -1164",
    ),
}


@pytest.mark.parametrize("case", TABLE_G1)
def test_table_g1_step_for_step(case):
    recipe, elements, slopes, energy_steps = TABLE_G1[case]
    assert "".join(str(element + 1) for element in recipe.elements) == elements
    assert 1e4 * recipe.slopes[1:] == pytest.approx(list(map(int, slopes.split())), abs=2)
    assert 1e4 * recipe.energy_steps == pytest.approx(list(map(int, energy_steps.split())), abs=2)


# The report prints .0162 for the second, but its own column of errors gives .0169.
@pytest.mark.parametrize(
    ("case", "first", "rms", "tolerance"),
    [("uniform", 0.05, 0.0172, 1e-4), ("offset", 0.043, 0.0169, 3e-4)],
)
def test_table_g2_clocked_steps(case, first, rms, tolerance):
    recipe, wanted = TABLE_G1[case][0], first + 0.1 * np.arange(10)
    errors = recipe.slopes[recipe.steps_for(wanted)] - wanted
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(rms, abs=tolerance)


@pytest.mark.parametrize(
    ("elements", "sector_deg", "kilobits"),
    [(30, (0, 15), 2.7), (100, (0, 15), 35), (100, (-40, 40), 180)],
)
def test_table_g3_memory(elements, sector_deg, kilobits):
    array = LinearArray(elements=elements, spacing_wavelengths=0.5, steering="optimum")
    states = steering(array)(TO, np.arange(100 * sector_deg[0], 100 * sector_deg[1] + 1))
    steps = np.count_nonzero(np.diff(states, axis=0))
    assert steps * np.ceil(np.log2(elements)) / 1000 == pytest.approx(kilobits, rel=0.2)


@pytest.mark.parametrize(
    ("errors", "recomputed", "printed"),
    [
        (Tolerances(0.05, 0, 5), (98.0, 89.6, 80.3), (95, 91, 80)),
        (Tolerances(0.05, 5, 0), (95.8, 87.0, 78.4), None),
        (Tolerances(0.05, 5, 5), (95.1, 85.4, 76.9), None),
    ],
)
def test_the_share_of_errors_within_two_hundredths_of_a_degree(errors, recomputed, printed):
    rng = np.random.default_rng(0)
    percents = [
        100
        * np.mean(
            [
                np.abs(error_study_deg(REFERENCE, TABLE, errors, failures, rng)) < 0.02
                for _ in range(20)
            ]
        )
        for failures in (0, 6, 12)
    ]
    assert percents == pytest.approx(recomputed, abs=3.5)
    assert printed is None or percents == pytest.approx(printed, abs=5)


def test_the_beam_s_shape():
    shape = beam_shape(REFERENCE.array, TABLE, np.zeros(1))
    assert shape.beamwidth_deg[0] == pytest.approx(1.051, abs=0.005)
    assert decibels(shape.peak_sidelobe[0]) == pytest.approx(-25.4, abs=0.1)
    fields = excitation(REFERENCE.array, TABLE, np.zeros(1))[0]
    levels_db = [
        decibels(
            abs(fields @ far_spot(REFERENCE, widths * shape.beamwidth_deg[0]).path / shape.peak[0])
            ** 2
        )
        for widths in (0.852, 0.862)
    ]
    assert levels_db[0] > -10 > levels_db[1]


@pytest.mark.parametrize(("reach_deg", "idle"), [(10, 0.31), (60, 0.39)])
def test_about_a_third_of_the_shifters_rest_in_a_coarse_step(reach_deg, idle):
    switched = switched_per_step(REFERENCE.array, np.arange(-5 * reach_deg, 5 * reach_deg + 1) / 5)
    assert 1 - switched.mean() / 96 == pytest.approx(idle, abs=0.01)


def test_the_smoother_s_coefficients():
    response = smoother(26e3, 2e6)(np.eye(1, 5)[0])
    numerator = np.convolve(response, [1, -1.88460294, 0.89090736])[:5]
    assert numerator == pytest.approx(0.00157611 * np.array([1, 2, 1, 0, 0]), abs=1e-8)


def error_deg(spot, faults=(), site=REFERENCE):
    return scanner(site).errors_deg(with_faults(TABLE, faults)[None], [spot])[0, 0]


@pytest.mark.parametrize(
    ("steer", "angle_deg", "faults", "expected_deg"),
    [
        ("conventional", 0, [], 0),
        ("conventional", 10, [], 0.00122),
        ("bendix", 10, [], 0.00266),
        ("hazeltine", 10, [], -0.00253),
        ("conventional", 10, [Fault(80, "open")], 0.00123),
        ("conventional", 10, [Fault(80, "stuck_state", state=5)], 0.00128),
        ("conventional", 10, [STUCK], 0.00479),
    ],
)
def test_far_field_errors(steer, angle_deg, faults, expected_deg):
    site = station(MLS, array={"steering": steer})
    assert error_deg(far_spot(site, angle_deg), faults, site) == pytest.approx(
        expected_deg, abs=2e-4
    )


def test_a_stuck_bit_at_a_monitor_150_feet_away():
    monitor = {"id": "m", "distance_m": 45.72, "height_m": 2.7432 + 45.72 * np.tan(np.radians(3))}
    site = station(MLS, kind="mls-elevation", height_m=2.7432, monitors=[monitor])
    assert error_deg(near_spot(site, site.monitors[0]), [STUCK]) == pytest.approx(0.0111, abs=2e-4)


def test_a_ground_image_at_one_degree():
    direct = far_spot(REFERENCE, 1).path
    assert error_deg(Spot(1, direct - 0.9 * direct.conj())) == pytest.approx(-0.03664, abs=2e-4)
    # The same from a configuration, at a height where the image lags by whole turns.
    height_m = REFERENCE.wavelength_m / np.sin(np.radians(1))
    site = station(
        MLS, kind="mls-elevation", height_m=height_m, ground={"type": "fixed", "magnitude": 0.9}
    )
    assert error_deg(far_spot(site, 1)) == pytest.approx(-0.03664, abs=2e-4)
