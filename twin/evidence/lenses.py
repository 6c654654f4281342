"""Shelton and Hsiao's lenses: section 2.2.1, and Appendices I and J."""

from collections.abc import Iterator

import numpy as np

from twin.evidence.case import Cases, Figure, at_most, near
from twin.evidence.reports import SHELTON_HSIAO
from twin.mls.lenses.rotman import RotmanLens

CASES = Cases(SHELTON_HSIAO)


@CASES.add("Rotman lens")
def _rotman() -> Iterator[Figure]:
    lens, places = RotmanLens(35), np.linspace(-0.5, 0.5, 101)
    yield Figure(
        "x, y and line length at η = 0.5, with foci at 35°",
        lens.contour(np.array([0.5])),
        check=near([-0.11393, 0.49802, 0.003957], 1e-5),
    )
    at_foci = lens.path_errors(places, np.array([-35.0, 0, 35]))
    yield Figure("Path error at the foci", np.abs(at_foci).max(), check=at_most(1e-12))
    worst = np.abs(lens.path_errors(places, np.linspace(-40, 40, 161))).max()
    yield Figure("Phase error of 1° beams over ±40°, °", 360 * 60 * worst, check=near(2.8, 0.05))
