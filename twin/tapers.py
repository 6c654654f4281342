"""How an aperture is weighted: by amplitude, or by leaving elements out."""

from typing import Any

import numpy as np

from twin.arrays import BoolArray, RealArray


def taylor_weights(count: int, sidelobe_db: float, nbar: int) -> RealArray:
    """Voltage weights with a mean of 1 and `nbar` nearly equal sidelobes."""
    from scipy.signal.windows import taylor  # Slow to load, and only an MLS needs it.

    level_db: Any = sidelobe_db  # SciPy's type stubs want a whole number; SciPy does not.
    return np.asarray(taylor(count, nbar, level_db, norm=False))


def keeping_chances(weights: RealArray, fill: float) -> RealArray:
    """Each element's chance of staying, so that their density follows `weights`."""
    most = weights.mean() / weights.max()
    if fill > most + 1e-12:
        raise ValueError(
            f"fill must be at most {np.floor(100 * most) / 100:g} for this taper, whose middle "
            "is then full; lower fill or sidelobe_db"
        )
    return np.asarray(fill * weights / weights.mean())


def thinning_mask(weights: RealArray, fill: float, seed: int) -> BoolArray:
    """The elements that stay, at equal amplitude: on average the share `fill` of them."""
    return np.random.default_rng(seed).random(len(weights)) < keeping_chances(weights, fill)
