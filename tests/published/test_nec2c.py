"""Against nec2c, at every azimuth."""

import numpy as np
import pytest

from tests.support import nec
from tests.support.sites import AZIMUTHS_DEG, errors_deg, random_wires, wire


def assert_agree(found_deg, expected_deg):
    peak_deg = np.abs(expected_deg).max()
    assert peak_deg > 0.5, "a site that does nothing proves nothing"
    assert np.abs(found_deg - expected_deg).max() < 0.03 + 0.03 * peak_deg


@pytest.mark.parametrize("seed", range(12))
def test_bent_sloping_and_grounded_wires(tmp_path, seed):
    wires = random_wires(seed)
    assert_agree(errors_deg([wire(*each) for each in wires]), nec.errors_deg(tmp_path, wires)[0])


def test_wires_that_meet_along_their_length_are_joined(tmp_path):
    west, middle, east = ([x, 60, 8] for x in (-6, 1, 9))
    south, north, spur = [1, 55, 7], [1, 70, 10], [5, 60, 8]
    pieces = [
        (west, middle),
        (middle, spur),
        (spur, east),
        (south, middle),
        (middle, north),
        (spur, [8, 66, 8]),
    ]
    drawn = [(west, east), (north, south), ([5, 60.002, 8], [8, 66, 8])]
    expected_deg, _ = nec.errors_deg(tmp_path, [(*ends, 0.003) for ends in pieces])
    assert_agree(errors_deg([wire(*ends, 0.003) for ends in drawn]), expected_deg)


def wall_against_grid(folder, width, height, turn_deg, cells=8):
    """Sizes in wavelengths. Gives both peaks, and the rms difference within 20° of the glint."""
    cell_m, axis = (
        nec.WAVELENGTH_M / cells,
        np.array([np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))]),
    )
    columns, rows = round(width * cells), round(height * cells)

    def node(column, row):
        return [*(np.array([0, 150]) + (column - columns / 2) * cell_m * axis), row * cell_m]

    radius_m = cell_m / (2 * np.pi)
    grid = [(node(0, r), node(columns, r), radius_m, columns) for r in range(1, rows + 1)]
    grid += [(node(c, 0), node(c, rows), radius_m, rows) for c in range(columns + 1)]
    expected_deg, _ = nec.errors_deg(folder, grid)
    ends = {
        key: list(map(float, node(c, 0)[:2])) for key, c in (("start_m", 0), ("end_m", columns))
    }
    found_deg = errors_deg([{"type": "wall", **ends, "top_m": rows * cell_m}])
    glint = np.abs((AZIMUTHS_DEG + 2 * turn_deg) % 360 - 180) < 20
    difference = np.linalg.norm((found_deg - expected_deg)[glint]) / np.linalg.norm(
        expected_deg[glint]
    )
    return np.abs(found_deg[glint]).max(), np.abs(expected_deg[glint]).max(), difference


def test_a_wall_against_a_wire_grid(tmp_path):
    found_deg, expected_deg, difference = wall_against_grid(tmp_path, 3, 3, 35)
    assert found_deg == pytest.approx(expected_deg, rel=0.15)
    assert difference < 0.25
