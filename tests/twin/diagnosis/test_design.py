import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.arrays import complex_noise
from twin.diagnosis import hadamard_schedule
from twin.diagnosis.design import HadamardDesign, SparseDesign, design_for


@given(st.integers(2, 130), st.integers(2, 5), st.integers(0, 1000), st.booleans())
def test_both_paths_equal_plain_indexing(shifters, bits, seed, spoilt):
    rng = np.random.default_rng(seed)
    states = hadamard_schedule(shifters, bits, rng)
    states = states[rng.integers(len(states), size=len(states))]  # Some lost, some repeated.
    if spoilt:
        states = rng.integers(2**bits, size=states.shape, dtype=np.uint8)
    design = design_for(states, bits)
    assert isinstance(design, SparseDesign if spoilt and shifters > 2 else HadamardDesign)

    table, values = complex_noise(rng, 1, (shifters, 2**bits)), complex_noise(rng, 1, len(states))
    sums, counts = np.zeros_like(table), np.zeros(table.shape)
    np.add.at(sums, (np.arange(shifters), states), values[:, None])
    np.add.at(counts, (np.arange(shifters), states), 1)
    assert np.allclose(design.predict(table), table[np.arange(shifters), states].sum(axis=1))
    assert np.allclose(design.sums(values), sums)
    assert (design.counts == counts).all()
