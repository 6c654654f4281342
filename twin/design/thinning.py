"""What leaving elements out does to the sidelobes."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import IntArray
from twin.mls.array import ideal_table, taper
from twin.mls.pattern import beam_shape, decibels
from twin.parameters import ParameterError, require
from twin.station.mls_array import LinearArray
from twin.tapers import keeping_chances, thinning_mask

_FEWEST_KEPT = 8


@dataclass(frozen=True)
class ThinnedSidelobes:
    """`mean_db` is over all the masks, and `peak_db` is the median of their highest sidelobes.

    The best mask has the lowest one; `best_elements` are those that it keeps.
    """

    fill: float
    theory_db: float
    mean_db: float
    peak_db: float
    best_peak_db: float
    best_seed: int
    best_elements: IntArray


def thinned_sidelobes(
    *, fill: float = 0.5, elements: int = 96, sidelobe_db: float = 25.0, trials: int = 100
) -> ThinnedSidelobes:
    """The sidelobes of `trials` random masks, seeded 0, 1, …, that keep the share `fill`.

    An element stays with a chance p that follows a Taylor taper, and all that stay are driven
    alike. `theory_db` is the floor that this adds, Σp(1 − p)/(Σp)². Sidelobes are taken over one
    period of the pattern, so the spacing does not matter.
    """
    least, most = fill_range(elements, sidelobe_db)
    require("trials", trials, 1, 100_000)
    if not least <= fill <= most:
        raise ParameterError(
            "fill",
            f"it must be from {least:.3g}, which keeps {_FEWEST_KEPT} elements, to {most:g}, "
            f"where the middle of this taper is full; not {fill:g}",
        )
    array = LinearArray(elements=int(elements), sidelobe_db=sidelobe_db)
    weights, even = taper(array), ideal_table(array.model_copy(update={"taper": "uniform"}))
    chances = keeping_chances(weights, fill)
    masks = {seed: thinning_mask(weights, fill, seed) for seed in range(trials)}
    shapes = {
        seed: beam_shape(array, even * mask[:, None], np.zeros(1))
        for seed, mask in masks.items()
        if mask.any()
    }
    peaks = {seed: shape.peak_sidelobe[0] for seed, shape in shapes.items()}
    best = min(peaks, key=peaks.__getitem__)
    return ThinnedSidelobes(
        fill=fill,
        theory_db=decibels(chances @ (1 - chances) / chances.sum() ** 2),
        mean_db=decibels(np.mean([shape.mean_sidelobe for shape in shapes.values()])),
        peak_db=decibels(np.median(list(peaks.values()))),
        best_peak_db=decibels(peaks[best]),
        best_seed=best,
        best_elements=np.flatnonzero(masks[best]),
    )


def fill_range(elements: int, sidelobe_db: float) -> tuple[float, float]:
    require("elements", elements, 2 * _FEWEST_KEPT, 256)
    require("sidelobe_db", sidelobe_db, 13.3, 50)
    weights = taper(LinearArray(elements=int(elements), sidelobe_db=sidelobe_db))
    return _FEWEST_KEPT / elements, int(1000 * weights.mean() / weights.max()) / 1000
