"""Decides what the channels of a recording hold."""

from typing import Literal

import numpy as np

from twin.arrays import Samples

Signal = Literal["auto", "audio", "iq"]

_CARRIER_SHARE = 0.5
_ALIKE = 0.99


def as_signal(block: Samples, signal: Signal) -> Samples:
    """Real audio or complex I/Q, from a block with a column per channel."""
    if block.shape[1] == 1:
        return block[:, 0]
    with np.errstate(all="ignore"):
        left: Samples = block[:, 0].astype(float)
        right: Samples = block[:, 1].astype(float)
        if signal == "iq" or (signal == "auto" and _is_iq(left, right)):
            return left + 1j * right
        return left if left @ left >= right @ right else right


def _is_iq(left: Samples, right: Samples) -> bool:
    """Audio has like channels, or one silent. I and Q are unlike, or else hold a still carrier."""
    weaker, stronger = sorted((float(left @ left), float(right @ right)))
    carrier = len(left) * (left.mean() ** 2 + right.mean() ** 2)
    if carrier > _CARRIER_SHARE * (weaker + stronger):
        return True  # The envelope of audio that has kept its carrier is that audio.
    alike = (left @ right) ** 2 > _ALIKE * weaker * stronger
    return bool(not alike and weaker > 0.5 * stronger)
