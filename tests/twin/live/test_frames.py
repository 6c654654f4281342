import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from twin.live.frames import assemble, decode_states, encode_states
from twin.live.readings import Frames


@given(st.integers(2, 6), st.integers(2, 40), st.integers(0, 1000))
def test_states_are_plain_hex(bits, shifters, seed):
    states = np.random.default_rng(seed).integers(2**bits, size=(3, shifters))
    rows = ["".join(format(state, "x" if bits <= 4 else "02x") for state in row) for row in states]
    assert encode_states(states, bits) == rows
    assert (decode_states([row.upper() for row in rows], shifters, bits) == states).all()


def test_repeated_and_clipped_frames_are_left_out():
    common = {"sweep": "a", "total": 4, "interval_s": 1.0, "q": [0.0] * 3}
    parts = [
        Frames(
            time=0.0,
            first=0,
            states=["00", "11", "22"],
            i=[0.0, 1.0, 2.0],
            clipped=[True, False, False],
            **common,
        ),
        Frames(time=1.0, first=1, states=["11", "22", "33"], i=[1.0, 2.0, 3.0], **common),
    ]
    sweep = assemble(parts, 2, 4)
    assert (
        sweep.field.tolist() == sweep.elapsed_s.tolist() == sweep.states[:, 0].tolist() == [1, 2, 3]
    )
