"""The folded transform, against sines that are summed one by one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.vor.terrain.series import Grid, Turns, quick_size, to_field, to_spectrum, weigh


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(1, 300), st.integers(-400, 400))
def test_a_field_is_weighed_turned_padded_and_shifted_as_its_sines_are(seed, cells, jump):
    grid, random = Grid(quick_size(cells), 1.3), np.random.default_rng(seed)
    terms, factors = random.normal(size=(2, 2, grid.size, 2)) @ [1, 1j] / grid.size**0.5
    heights_m = (np.arange(grid.size) + 0.5) * grid.cell_m

    def upright(field, on=grid):
        return (field * (-1) ** on.cells)[:, np.argsort(on.cells)]

    spectrum = grid.spectrum(terms.astype(np.complex64))
    assert grid.terms(spectrum)[:, 1:] == pytest.approx(terms[:, 1:], abs=1e-5)
    terms[:, 0] = 0
    spectrum = grid.spectrum(terms.astype(np.complex64))
    weigh(spectrum, grid.weights(factors[0] * grid.size**0.5))
    expected = terms * factors[0] * grid.size**0.5 @ np.sin(np.outer(grid.waves, heights_m))
    field = to_field(spectrum.copy())
    assert upright(field) == pytest.approx(expected, abs=1e-4)
    assert to_spectrum(field.copy()) == pytest.approx(spectrum, abs=1e-2)

    waves = random.normal(size=(3, 2)).astype(np.float32)
    turned = expected * np.exp(1j * waves[2, :, None] * heights_m)
    assert upright(field * Turns(grid, waves).at(2)) == pytest.approx(turned, abs=2e-3)

    higher = Grid(grid.size + 64, grid.cell_m)
    padded = np.pad(expected, ((0, 0), (0, 64)))
    assert upright(higher.padded(field), higher) == pytest.approx(padded, abs=1e-4)

    grid.shift(field[0], jump)
    shifted = np.pad(expected[0], 400)[400 + jump :][: grid.size]
    assert upright(field)[0] == pytest.approx(shifted, abs=1e-4)
