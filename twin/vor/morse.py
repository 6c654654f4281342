"""Morse code: from the lengths of marks and gaps to letters."""

import numpy as np

from twin.arrays import RealArray

_CODES = (
    ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- -. --- .--. --.- .-. ... - ..- ...- .-- "
    "-..- -.-- --.. ----- .---- ..--- ...-- ....- ..... -.... --... ---.. ----."
)
_LETTERS = dict(zip(_CODES.split(), "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", strict=True))

# Under a factor of three from end to end, or TT and I would be the same group.
_DOT_CANDIDATES_S = np.geomspace(0.07, 0.2, 30)[:, None]
_MAX_MISFIT = np.log(1.5)


def decode(marks_s: RealArray, gaps_s: RealArray) -> tuple[str, float] | None:
    """A group's letters and its dot length in seconds, or None if it is not clean Morse."""
    marks, gaps = marks_s / _DOT_CANDIDATES_S, gaps_s / _DOT_CANDIDATES_S
    # Keyers differ in their pause between letters, so anything from 3 to 5 dots fits.
    lengths = np.hstack([marks, gaps])
    ideal = np.hstack([np.where(marks > 2, 3, 1), np.where(gaps > 2, np.clip(gaps, 3, 5), 1)])
    misfit = np.abs(np.log(lengths / ideal))
    best = int(np.argmin((misfit**2).sum(axis=1)))
    if misfit[best].max() > _MAX_MISFIT:
        return None
    pauses = [" " if gap > 2 else "" for gap in gaps[best]] + [""]
    signs = ["-" if mark > 2 else "." for mark in marks[best]]
    codes = "".join(sign + pause for sign, pause in zip(signs, pauses, strict=True)).split()
    if not all(code in _LETTERS for code in codes):
        return None
    return "".join(_LETTERS[code] for code in codes), float(_DOT_CANDIDATES_S[best, 0])
