"""Bootlace lenses: their size, and the path error that they leave."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import RealArray
from twin.mls.lenses import solid
from twin.mls.lenses.rotman import RotmanLens
from twin.parameters import require

_POINTS = 101


@dataclass(frozen=True)
class FlatLens:
    """The first four arrays run along the array, and the last five over the beams.

    `phase_error_deg` is the largest at any element. `squint_deg` is how far the errors turn the
    beam of an evenly lit array.
    """

    focal_ratio: float
    place_wavelengths: RealArray
    x_wavelengths: RealArray
    y_wavelengths: RealArray
    line_wavelengths: RealArray
    beam_deg: RealArray
    port_x_wavelengths: RealArray
    port_y_wavelengths: RealArray
    phase_error_deg: RealArray
    squint_deg: RealArray


@dataclass(frozen=True)
class SolidLens:
    """Lengths are in apertures, of an array that covers a hemisphere.

    The lens surface is at (`x`, `z`) round the axis, with lines longer by `line`, and the feed
    surface mirrors it. `gap` is between their rims, and `path_error` is the largest for a feed
    on the rim. `centre_index` is the refractive index in the middle, that at the rim being 1.
    """

    diameter: float
    length: float
    gap: float
    centre_index: float
    path_error: float
    x: RealArray
    z: RealArray
    line: RealArray


def rotman_lens(
    *,
    aperture_wavelengths: float = 60.0,
    focal_length_wavelengths: float = 60.0,
    focus_deg: float = 35.0,
    focal_ratio: float | None = None,
    reach_deg: float = 40.0,
) -> FlatLens:
    """A flat lens that is perfect at 0° and ±`focus_deg`, with beams out to ±`reach_deg`.

    The focal length is that of the off-axis foci. `focal_ratio` is the on-axis one over it, by
    default 1 + α²/2. The beam ports lie on the circle through the three foci.
    """
    require("aperture_wavelengths", aperture_wavelengths, 1, 1000)
    require("focal_length_wavelengths", focal_length_wavelengths, 1, 10_000)
    require("reach_deg", reach_deg, 1, 85)
    lens, scale = RotmanLens(focus_deg, focal_ratio), focal_length_wavelengths
    places = np.linspace(-0.5, 0.5, _POINTS) * aperture_wavelengths / scale
    beams_deg = np.linspace(-reach_deg, reach_deg, 161)
    contour, errors = lens.contour(places), lens.path_errors(places, beams_deg)
    beams_rad, distances = np.radians(beams_deg), scale * lens.port_distances(beams_deg)
    sines = np.clip(np.sin(beams_rad) + errors @ places / (places @ places), -1, 1)
    return FlatLens(
        focal_ratio=lens.g,
        place_wavelengths=scale * places,
        x_wavelengths=scale * contour.x,
        y_wavelengths=scale * contour.y,
        line_wavelengths=scale * contour.line,
        beam_deg=beams_deg,
        port_x_wavelengths=-distances * np.cos(beams_rad),
        port_y_wavelengths=-distances * np.sin(beams_rad),
        phase_error_deg=360 * scale * np.abs(errors).max(axis=1),
        squint_deg=np.degrees(np.arcsin(sines)) - beams_deg,
    )


def air_lens(*, diameter: float = 2.0) -> SolidLens:
    """The air-filled lens of least astigmatism, `diameter` apertures across (Appendix I).

    At a diameter of 1 the rims touch. The error falls as the square of the diameter.
    """
    require("diameter", diameter, 1, 30)
    rim_x = diameter / 2
    rim_z = rim_x**2 - 1 / 4  # Equation I-3, for an aperture of 1.
    axial_z = solid.air_axial_depth(rim_x, rim_z)
    x = np.linspace(0, rim_x, _POINTS)
    z = np.array([solid.air_depth(radius, axial_z) for radius in x.tolist()])
    error = solid.air_astigmatism(rim_x, rim_z)
    return SolidLens(
        diameter, 2 * axial_z, 2 * rim_z, 1, error, x, z, solid.air_lines(x, z, axial_z)
    )


def fisheye_lens(*, rim_deg: float = 60.0) -> SolidLens:
    """A cut from a Maxwell fisheye, whose rim is `rim_deg` from the axis (Appendix I).

    Its lines are all alike, and its error is coma. At 90° the rims touch.
    """
    require("rim_deg", rim_deg, 5, 90)
    rim_rad, turns_rad = math.radians(rim_deg), np.linspace(0, np.pi, 721)
    paths = solid.fisheye_rim_paths(rim_rad, turns_rad)
    aperture = paths[-1] - paths[0]
    error = np.abs(paths - (np.pi - aperture * np.cos(turns_rad)) / 2).max() / aperture
    x, z = solid.fisheye_surface(np.linspace(0, rim_rad, _POINTS))
    centre_index = float(1 + x[-1] ** 2 + z[-1] ** 2)
    scale = 2 / centre_index / aperture
    x, z = scale * x, scale * z
    diameter, length, gap = (float(2 * size) for size in (x[-1], z[0], z[-1]))
    return SolidLens(diameter, length, gap, centre_index, float(error), x, z, 0 * x)
