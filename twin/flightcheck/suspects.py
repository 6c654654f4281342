"""Where an obstacle that the twin lacks would have to stand, to leave an orbit's residual."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from twin.arrays import RealArray
from twin.flightcheck.bodies import as_cylinder
from twin.flightcheck.echoes import Echo, Orbit, forms
from twin.flightcheck.prediction import receiver_hz
from twin.flightcheck.split import slow_part
from twin.flightcheck.track import Track, usual_step_s
from twin.station.obstacles import Cylinder, Point
from twin.station.vor import VorStation

LEAST_ARC_DEG = 90.0
LEAST_ROWS = 100
NEAREST_M = 20.0

# Noise alone passes this with a chance of exp(-30) in each of about a million independent places.
_LEAST_CONTRAST = 30.0
_LEAST_RIPPLE_DEG = 0.02
_MOST_ECHOES = 3
_MOST_LAPS = 3
# Beside a stronger echo, less than this share of its energy is what its fit left behind.
_LEAST_SHARE = 0.03
# The twin's ripple may be wrong by half its size, which is a quarter of its energy.
_MODEL_DOUBT = 0.25
_MIRROR_SHARE = 0.25
_TIE = 0.02
_POINT_HARMONICS, _BODY_HARMONICS = 3, 14
_SLOWEST_CYCLES_PER_TURN = 25
_SMOOTH_OVER_S = 4.0


@dataclass(frozen=True)
class Suspect:
    """`share` is of the ripple's energy. The two of a mirror pair have the same `echo` number."""

    azimuth_deg: float
    distance_m: float
    ripple_deg: float
    share: float
    echo: int
    has_mirror: bool


def reach_m(station: VorStation, track: Track) -> float:
    return min(station.flight_check.search_m, float(track.distances_m.min()) / 2)


def find_suspects(
    station: VorStation, track: Track, residuals_deg: RealArray, known_deg: RealArray
) -> list[Suspect]:
    """Best first. `track` is one orbit; `known_deg` is the twin's error, before any filter."""
    orbit, times_s, (values_deg, known_deg) = _sampled(station, track, residuals_deg, known_deg)
    values_deg = _fast_deg(orbit, times_s, values_deg)
    total = float(values_deg @ values_deg)
    # A surveyed obstacle is never quite as the twin has it, and that is no news.
    surveyed = [o for o in station.obstacles if isinstance(o, Cylinder | Point)]
    places = [complex(obstacle.north_m, obstacle.east_m) for obstacle in surveyed]
    for place in sorted(places, key=abs)[:12]:
        echo = Echo(cmath.phase(place), abs(place))
        fits = [orbit.fit_deg(values_deg, form, _BODY_HARMONICS) for form in forms(echo)]
        values_deg = values_deg - max(fits, key=lambda fit: fit @ fit)

    distances_m = np.arange(NEAREST_M, reach_m(station, track), station.wavelength_m / 4)
    suspects: list[Suspect] = []
    least_energy = 0.0
    for number in range(1, _MOST_ECHOES + 1):
        # A strong echo has an overtone, which looks like a weak one twice as far off.
        least_deg = max(_LEAST_RIPPLE_DEG, math.radians(np.abs(known_deg).max() ** 2))
        gliding_deg = _without_tones_deg(values_deg)
        if np.abs(gliding_deg).max() < least_deg:
            break
        standing_out = [
            match
            for match in orbit.matches(gliding_deg, known_deg, distances_m)
            if match.contrast > _LEAST_CONTRAST
            and match.energy > max(_MODEL_DOUBT * match.known_energy, least_energy)
            and not any(_beside(match.echo, place) for place in places)
            and not (orbit.doppler and any(_in_line(match.echo, other) for other in suspects))
        ]
        best = max(standing_out, key=lambda match: match.energy, default=None)
        if best is None or not _holds_all_round(orbit, gliding_deg, best.echo, least_deg):
            break
        sides = _sides(orbit, gliding_deg, best.echo)
        shown = _about_the_centre(sides, as_cylinder(orbit, gliding_deg, best.echo))
        suspects += [
            Suspect(
                math.degrees(echo.azimuth_rad) % 360,
                echo.distance_m,
                float(np.abs(fit_deg).max()),
                float(fit_deg @ fit_deg) / total,
                number,
                len(sides) > 1,
            )
            for echo, fit_deg in shown
        ]
        echo, least_energy = sides[0][0], max(least_energy, _LEAST_SHARE * best.energy)
        body_deg = orbit.fit_deg(values_deg, echo, _BODY_HARMONICS)
        values_deg, known_deg = values_deg - body_deg, known_deg + body_deg
        places.append(cmath.rect(echo.distance_m, echo.azimuth_rad))
    return suspects


def _sampled(
    station: VorStation, track: Track, *signals: RealArray
) -> tuple[Orbit, RealArray, list[RealArray]]:
    """Averaged down to what the fastest ripple needs, with GPS noise smoothed from the azimuth."""
    k, times_s = 2 * np.pi / station.wavelength_m, track.times_s - track.times_s[0]
    turned_rad = np.unwrap(np.radians(track.azimuths_deg))
    width = 2 * round(_SMOOTH_OVER_S / 2 / usual_step_s(times_s)) + 1
    mean_s, mean_rad = (uniform_filter1d(v, width, mode="nearest") for v in (times_s, turned_rad))
    rates_rad_s = uniform_filter1d(np.gradient(mean_rad) / np.gradient(mean_s), 4 * width + 1)
    turned_rad = mean_rad + rates_rad_s * (times_s - mean_s)

    progress_rad = np.maximum.accumulate(np.abs(turned_rad - turned_rad[0]))
    kept = progress_rad < 2 * np.pi * _MOST_LAPS
    _, cells = np.unique(
        np.floor(progress_rad[kept] * 2 * k * reach_m(station, track)), return_inverse=True
    )

    def means(values: RealArray) -> RealArray:
        return np.bincount(cells, np.nan_to_num(values[kept])) / np.bincount(cells)

    ranges_m = np.hypot(track.distances_m, track.ups_m)
    orbit = Orbit(
        means(turned_rad),
        means(ranges_m),
        means(track.distances_m / ranges_m),
        means(rates_rad_s),
        k=k,
        doppler=station.kind == "dvor",
        receiver_hz=receiver_hz(station),
    )
    return orbit, means(times_s), [means(signal) for signal in signals]


def _fast_deg(orbit: Orbit, times_s: RealArray, values_deg: RealArray) -> RealArray:
    """Without the station's own harmonics, and without bends."""
    lap_s = 2 * np.pi / abs(float(np.median(orbit.rates_rad_s)))
    period_s = max(lap_s / _SLOWEST_CYCLES_PER_TURN, 5 * usual_step_s(times_s))
    return np.nan_to_num(values_deg - slow_part(values_deg, times_s, period_s))


def _without_tones_deg(values_deg: RealArray) -> RealArray:
    """An echo's pitch glides round an orbit, so a line in the spectrum is something else."""
    spectrum = fft.rfft(values_deg)
    sizes = np.abs(spectrum) + 1e-20
    spectrum *= np.minimum(4 * median_filter(sizes, 41) / sizes, 1)
    return fft.irfft(spectrum, len(values_deg))


def _beside(echo: Echo, place: complex) -> bool:
    """Or beside its mirror. Places are north + j east."""
    here = cmath.rect(echo.distance_m, echo.azimuth_rad)
    return min(abs(here - place), abs(here + place)) < 8 + 0.03 * abs(place)


def _in_line(echo: Echo, suspect: Suspect) -> bool:
    """What a Doppler VOR sees of a wide obstacle matches weakly all along its line."""
    return math.cos(echo.azimuth_rad - math.radians(suspect.azimuth_deg)) > math.cos(0.03)


def _holds_all_round(orbit: Orbit, values_deg: RealArray, echo: Echo, least_deg: float) -> bool:
    """Against the noise where the ripple is, so that a spike or a rough sector is no echo."""
    fit_deg = orbit.fit_deg(values_deg, echo, 0)
    doubt = float(np.square(fit_deg) @ np.square(values_deg - fit_deg))
    large = np.abs(fit_deg).max() > least_deg
    return bool(large and float(fit_deg @ fit_deg) ** 2 > 2 * _LEAST_CONTRAST * doubt)


def _sides(orbit: Orbit, values_deg: RealArray, echo: Echo) -> list[tuple[Echo, RealArray]]:
    """The place and its mirror, each with its fit, unless one fits far worse."""
    sides = []
    for azimuth_rad in (echo.azimuth_rad % np.pi, echo.azimuth_rad % np.pi + np.pi):
        tried = forms(echo._replace(azimuth_rad=azimuth_rad))
        fits = [(form, orbit.fit_deg(values_deg, form, _POINT_HARMONICS)) for form in tried]
        sides.append(max(fits, key=lambda side: side[1] @ side[1]))
    east, west = (float(fit_deg @ fit_deg) for _, fit_deg in sides)
    sides = sides[::-1] if west > (1 + _TIE) * east else sides
    return sides if min(east, west) > _MIRROR_SHARE * max(east, west) else sides[:1]


def _about_the_centre(
    sides: list[tuple[Echo, RealArray]], centre: Echo | None
) -> list[tuple[Echo, RealArray]]:
    """A cylinder's fit sets the distance and the order. Few obstacles are one, so no side goes."""
    if centre is None:
        return sides
    ordered = sorted(sides, key=lambda side: -math.cos(side[0].azimuth_rad - centre.azimuth_rad))
    return [(echo._replace(distance_m=centre.distance_m), fit_deg) for echo, fit_deg in ordered]
