"""Azimuth guidance all round: a polygon of linear arrays, against a ring."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import RealArray
from twin.parameters import ParameterError, require

# Beamwidth times aperture in wavelengths, for sidelobes 25 dB down.
_BEAM_DEG = 64.0
_SLACK = 1e-9


@dataclass(frozen=True)
class Polygon:
    """Two faces are heard within `overlap_deg` of a corner, and the receiver averages them.

    `overlap_error_deg` is the error at that region's edge; `largest_error_deg` is the size of the
    largest anywhere. The curve runs from one face's broadside to the next one's.
    """

    faces: int
    elements_per_face: int
    elements: int
    overlap_deg: float
    overlap_error_deg: float
    largest_error_deg: float
    azimuth_deg: RealArray
    error_deg: RealArray


@dataclass(frozen=True)
class Ring:
    """Its beam is planar: elevation only defocuses it, by ±`phase_error_deg`."""

    aperture_wavelengths: float
    diameter_wavelengths: float
    spacing_wavelengths: float
    elements: float
    shifters: float
    phase_error_deg: float


@dataclass(frozen=True)
class AllRound:
    elevation_deg: float
    polygon: Polygon
    ring: Ring


def polygon_against_ring(
    *,
    faces: int = 4,
    elevation_deg: float = 20.0,
    beamwidth_deg: float = 4.0,
    element_reach_deg: float = 60.0,
) -> AllRound:
    """Sizes both antennas for one beamwidth, and gives their errors at one elevation (Appendix H).

    A linear array's beam is a cone: it indicates α, with sin α = sin φ cos ε. A ring's elements
    serve to `element_reach_deg` either side, and cyclic scan needs a shifter for each one in use.
    """
    require("faces", faces, 3, 36)
    require("beamwidth_deg", beamwidth_deg, 0.1, 20)
    require("element_reach_deg", element_reach_deg, 10, 90)
    require("elevation_deg", elevation_deg, 0, 90)
    if elevation_deg > (highest_deg := 90 - 180 / faces):
        raise ParameterError(
            "elevation_deg",
            f"above {highest_deg:g}°, each of {faces} faces is heard behind itself; lower it, "
            "or give more faces",
        )
    aperture, elevation_rad = _BEAM_DEG / beamwidth_deg, math.radians(elevation_deg)
    return AllRound(
        elevation_deg,
        _polygon(faces, aperture, elevation_rad),
        _ring(math.radians(element_reach_deg), aperture, elevation_rad),
    )


def _polygon(faces: int, aperture_wavelengths: float, elevation_rad: float) -> Polygon:
    scan_rad = math.pi / faces
    per_face = math.ceil(aperture_wavelengths * (1 + math.sin(scan_rad)) / math.cos(scan_rad))
    edge_rad = math.asin(min(math.sin(scan_rad) / math.cos(elevation_rad), 1))
    # The error jumps where a face drops out, so take a point either side of each such place.
    jumps_rad = np.add.outer([edge_rad, -edge_rad], [-1e-4 / faces, 0, 1e-4 / faces]).ravel()
    azimuths_rad = np.union1d(np.linspace(0, 2 * scan_rad, 361), jumps_rad % (2 * scan_rad))
    errors_deg = _errors_deg(faces, azimuths_rad, elevation_rad)
    return Polygon(
        faces=faces,
        elements_per_face=per_face,
        elements=faces * per_face,
        overlap_deg=math.degrees(edge_rad - scan_rad),
        overlap_error_deg=float(_errors_deg(faces, np.array([edge_rad]), elevation_rad)[0]),
        largest_error_deg=float(np.abs(errors_deg).max()),
        azimuth_deg=np.degrees(azimuths_rad),
        error_deg=errors_deg,
    )


def _errors_deg(faces: int, azimuths_rad: RealArray, elevation_rad: float) -> RealArray:
    """The mean error of the faces whose scan passes the receiver."""
    facing_rad = 2 * np.pi * np.arange(faces) / faces
    off_rad = (azimuths_rad[:, None] - facing_rad + np.pi) % (2 * np.pi) - np.pi
    indicated_rad = np.arcsin(np.sin(off_rad) * math.cos(elevation_rad))
    heard = (np.abs(indicated_rad) <= np.pi / faces + _SLACK) & (np.cos(off_rad) > -_SLACK)
    return np.asarray(np.degrees(np.mean(indicated_rad - off_rad, axis=1, where=heard)))


def _ring(reach_rad: float, aperture_wavelengths: float, elevation_rad: float) -> Ring:
    diameter, spacing = aperture_wavelengths / math.sin(reach_rad), 1 / (1 + math.sin(reach_rad))
    return Ring(
        aperture_wavelengths=aperture_wavelengths,
        diameter_wavelengths=diameter,
        spacing_wavelengths=spacing,
        elements=math.pi * diameter / spacing,
        shifters=reach_rad * diameter / spacing,
        phase_error_deg=90 * diameter * (1 - math.cos(elevation_rad)) * (1 - math.cos(reach_rad)),
    )
