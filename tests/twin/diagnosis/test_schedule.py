import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.diagnosis import hadamard_schedule


def test_known_entries():
    states = hadamard_schedule(96)
    assert states.shape == (2048, 96)
    assert (states[16, 5], states[1000, 37], states[2047, 95]) == (5, 12, 5)


@given(st.integers(2, 256), st.integers(2, 6), st.integers(0, 2**32))
def test_any_two_shifters_meet_equally_often_in_every_pair_of_states(shifters, bits, seed):
    rng = np.random.default_rng(seed)
    states = hadamard_schedule(shifters, bits, rng).astype(int)
    one, other = rng.choice(shifters, 2, replace=False)
    meetings = np.bincount(states[:, one] * 2**bits + states[:, other], minlength=4**bits)
    assert set(meetings) == {len(states) // 4**bits}


@pytest.mark.parametrize(("shifters", "bits"), [(1, 4), (257, 4), (96, 1), (96, 7)])
def test_impossible_sizes_are_refused(shifters, bits):
    with pytest.raises(ValueError, match="must be from"):
        hadamard_schedule(shifters, bits)
