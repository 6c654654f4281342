"""Made-up terrain, and a plain march to hold the product's against."""

import numpy as np
from pyproj import Geod
from scipy import fft

from tests.support.twins import VOR, station
from twin.station.terrain import Grid

EARTH = Geod(ellps="WGS84")
EARTH_M = 4 / 3 * 6_371_000
LATITUDE_DEG, LONGITUDE_DEG = 20.5, -40.5
LOOP = {"type": "point", "height_m": 5.0}
PLACE = {"latitude_deg": LATITUDE_DEG, "longitude_deg": LONGITUDE_DEG, "frequency_mhz": 113.0}


def offsets_m(latitudes_deg, longitudes_deg):
    """East and north of the made-up station."""
    start = (np.full(np.shape(latitudes_deg), at) for at in (LONGITUDE_DEG, LATITUDE_DEG))
    azimuths_deg, _, distances_m = EARTH.inv(*start, longitudes_deg, latitudes_deg)
    azimuths_rad = np.radians(azimuths_deg)
    return distances_m * np.sin(azimuths_rad), distances_m * np.cos(azimuths_rad)


def place_deg(east_m, north_m):
    azimuth_deg = np.degrees(np.arctan2(east_m, north_m))
    return EARTH.fwd(LONGITUDE_DEG, LATITUDE_DEG, azimuth_deg, np.hypot(east_m, north_m))[1::-1]


def tile(height_m, side=361):
    """The bytes of N20W041.hgt, from a function of east and north."""
    longitudes_deg, latitudes_deg = np.meshgrid(
        np.linspace(-41, -40, side), np.linspace(21, 20, side)
    )
    return np.round(height_m(*offsets_m(latitudes_deg, longitudes_deg))).astype(">i2").tobytes()


def example_m(east_m, north_m):
    """The island of configs/wind-farm: a hill under the station, a ridge, and rolling ground."""
    hill_m = 90 * np.exp(-((east_m / 900) ** 2 + (north_m / 900) ** 2))
    along_m, across_m = (east_m - north_m) / 2**0.5, (east_m + north_m) / 2**0.5
    ridge_m = 110 * np.exp(-(((across_m - 4200) / 900) ** 2) - (along_m / 5000) ** 2)
    rolling_m = 25 * np.sin(east_m / 2100 + np.sin(north_m / 3300)) * np.cos(north_m / 2700)
    return 200 + hill_m + ridge_m + rolling_m


def turbine(east_m, north_m, **keys):
    usual = {"hub_height_m": 100.0, "base_diameter_m": 4.3, "top_diameter_m": 2.5}
    place = {"type": "turbine", "east_m": float(east_m), "north_m": float(north_m)}
    return place | usual | {"rotor_diameter_m": 0.0} | keys


def vor(obstacles=(), height_m=None, half_m=50_000, step_m=100, level_radius_m=0, **keys):
    """A station with these obstacles, and with terrain if a function of east and north is given."""
    if height_m:
        keys["terrain"] = {"files": ["made-up"], "level_radius_m": level_radius_m}
    made = station(VOR, **PLACE | {"antenna": LOOP, "obstacles": list(obstacles)} | keys)
    if height_m:
        axis_m = np.arange(-half_m, half_m + 1.0, step_m)
        heights_m = np.float32(height_m(axis_m, axis_m[:, None]) + np.zeros((len(axis_m),) * 2))

        def locate(latitudes_deg, longitudes_deg):
            east_m, north_m = offsets_m(latitudes_deg, longitudes_deg)
            return (north_m + half_m) / step_m, (east_m + half_m) / step_m

        made.terrain.bind(lambda *_: [Grid("made-up", heights_m, locate)])
    return made


def plain_march(wavelength_m, antenna_m, distances_m, grounds_m, heights_m, spare_slope=0.12):
    """The propagation factor at heights above the end of one profile, on perfect ground.

    It is the textbook form: one fixed grid, the field mirrored, and two full FFTs a step.
    """
    k, range_m, grounds_m = 2 * np.pi / wavelength_m, distances_m[-1], grounds_m - grounds_m[0]
    steps_m, slopes = np.diff(distances_m), np.diff(grounds_m) / np.diff(distances_m)
    rises_m = grounds_m[-1] + np.asarray(heights_m) - antenna_m
    band = np.abs(slopes).max() + np.abs(rises_m).max() / range_m + spare_slope
    line_m = antenna_m + rises_m.max() * distances_m / range_m
    clear_m = (np.maximum(line_m, grounds_m.max()) - grounds_m).max()
    clear_m += 2.5 * np.sqrt(wavelength_m * range_m)
    cell_m = np.pi / (1.4 * k * band)
    count = 2 * fft.next_fast_len(int(1.6 * clear_m / cell_m), real=True)
    z_m = np.abs(fft.fftfreq(count, 1 / (count * cell_m))).astype(np.float32)
    waves = 2 * np.pi * fft.fftfreq(count, cell_m)
    steepness = np.maximum((np.abs(waves) / (k * band) - 1) / 0.4, 0) ** 6
    depths = np.maximum((z_m / clear_m - 1) / 0.6, 0) ** 6
    start = np.exp(1j * k * slopes[0] * antenna_m - 12 * steepness) / cell_m
    spectrum, free, absorber = np.complex64(-2j * np.sin(waves * antenna_m) * start), {}, {}
    turn = np.empty(count, np.complex64)
    for n, step_m in enumerate(steps_m):
        if step_m not in free:
            free[step_m] = np.complex64(np.exp((0.5j * waves**2 / k - 0.06 * steepness) * step_m))
            absorber[step_m] = np.float32(np.exp(-70 * band * step_m / clear_m * depths))
        if n:
            angles_rad = np.float32(k * (slopes[n] - slopes[n - 1])) * z_m
            turn.real, turn.imag = np.cos(angles_rad), np.sin(angles_rad)
            spectrum = fft.fft(fft.ifft(spectrum) * absorber[step_m] * turn)
        spectrum *= free[step_m]
    fields = np.exp(1j * np.outer(heights_m, waves)) @ spectrum / count
    path_m = slopes[-1] * np.asarray(heights_m) + slopes**2 @ steps_m / 2
    alone = np.sqrt(1j * k / (2 * np.pi * range_m)) * np.exp(-0.5j * k * rises_m**2 / range_m)
    return fields * np.exp(-1j * k * path_m) / alone
