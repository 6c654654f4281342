"""Shelton and Hsiao's choice between a polygon and a ring: Appendix H."""

from collections.abc import Iterator

from twin.design import polygon_against_ring
from twin.evidence.case import Cases, Figure, near
from twin.evidence.reports import SHELTON_HSIAO

CASES = Cases(SHELTON_HSIAO)


@CASES.add("Polygon against ring")
def _all_round() -> Iterator[Figure]:
    squares = [polygon_against_ring(elevation_deg=up_deg).polygon for up_deg in (20, 30)]
    yield Figure(
        "Four faces: overlap at 20° and 30° of elevation, °",
        [square.overlap_deg for square in squares],
        near([3.8, 9.7], 0.05),
        near([3.806, 9.736], 0.001),
    )
    yield Figure(
        "Size of the conical error at its edge, °",
        [-square.overlap_error_deg for square in squares],
        near([0.42, 2.24], 0.005),
        near([0.4238, 2.2356], 1e-4),
    )
    found = [polygon_against_ring(faces=faces, elevation_deg=15) for faces in (3, 4, 5, 6)]
    polygons, ring = [each.polygon for each in found], found[0].ring
    yield Figure(
        "Elements a face, with 3 to 6 faces",
        [polygon.elements_per_face for polygon in polygons],
        near([60, 39, 32, 28]),
    )
    yield Figure("Their totals", [each.elements for each in polygons], near([180, 156, 160, 168]))
    yield Figure(
        "Ring: aperture and diameter, λ",
        [ring.aperture_wavelengths, ring.diameter_wavelengths],
        near([16, 18.5], 0.05),
    )
    yield Figure("Ring: spacing, λ", ring.spacing_wavelengths, near(0.536, 5e-4))
    yield Figure(
        "Ring: elements, and shifters", [ring.elements, ring.shifters], near([108, 36], 0.5)
    )
    yield Figure(
        "Ring: phase error at 15°, °", ring.phase_error_deg, near(28, 0.5), near(28.4, 0.5)
    )
