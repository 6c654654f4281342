"""Wiring a hexagonal lens to a linear array."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import IntArray, RealArray
from twin.parameters import require


@dataclass(frozen=True)
class Wiring:
    """Seen along the axis, in port spacings: the lens port at (`lens_x`, `lens_y`) feeds `element`,
    and the feed port at (`feed_x`, `feed_y`) makes `beam`. Both count from the middle.

    The feed lattice is turned clockwise by `rotation_deg`. That shortens the path difference across
    a lens of unit aperture to `path_difference`, and `scale_wavelengths` is the aperture to build.
    """

    rotation_deg: float
    path_difference: float
    scale_wavelengths: float
    element: IntArray
    lens_x: RealArray
    lens_y: RealArray
    beam: IntArray
    feed_x: RealArray
    feed_y: RealArray


def hexagonal_wiring(*, rings: int = 2, gap: float = 1.0) -> Wiring:
    """The numbering that makes a lens with 3n² + 3n + 1 ports a Fourier transform (Appendix J).

    `gap` is between the rims of the two surfaces, in apertures, as `air_lens` gives it.
    """
    require("rings", rings, 1, 12)
    require("gap", gap, 0, 500)
    count, span = 3 * rings**2 + 3 * rings + 1, range(-rings, rings + 1)
    i, j = np.array([(i, j) for i in span for j in span if abs(i + j) <= rings]).T
    elements, beams = (
        (numbers + count // 2) % count - count // 2
        for numbers in ((rings + 1) * i + (2 * rings + 1) * j, (3 * rings + 2) * i + j)
    )
    rotation_rad = math.atan(1 / (math.sqrt(3) * (2 * rings + 1)))
    lattice = i + j * cmath.rect(1, math.pi / 3)
    # A feed lies opposite its beam.
    lens, feed = (
        lattice[elements.argsort()],
        -lattice[beams.argsort()] / cmath.rect(1, rotation_rad),
    )
    chord = cmath.rect(math.sqrt(2 * gap + 1), rotation_rad / 2)
    difference = math.hypot(gap, chord.real) - math.hypot(gap, chord.imag)
    return Wiring(
        rotation_deg=math.degrees(rotation_rad),
        path_difference=difference,
        scale_wavelengths=2 * rings**2 * (2 * rings + 1) / (count * difference),
        element=np.sort(elements),
        lens_x=lens.real,
        lens_y=lens.imag,
        beam=np.sort(beams),
        feed_x=feed.real,
        feed_y=feed.imag,
    )
