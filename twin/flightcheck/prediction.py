"""The error that the twin expects along a track."""

import numpy as np

from twin.arrays import IntArray, RealArray
from twin.flightcheck import mls
from twin.flightcheck.track import Track, runs
from twin.lags import lagged
from twin.mls.array import ideal_table
from twin.mls.paths import far_spot
from twin.mls.scan import scanner
from twin.station.mls import MlsStation
from twin.station.vor import VorStation
from twin.vor.bearing import RECEIVER_HALF_AMPLITUDE_HZ
from twin.vor.obstacles.radiators import Near
from twin.vor.site import Site
from twin.vor.survey import finest_step_deg

_ROWS_AT_ONCE = 8192
_LONGEST_STEP_S = 2.0
_LONGEST_GAP_S = 10.0
_MLS_STEP_DEG = 0.002
_MLS_ANGLES = 1500


def receiver_hz(station: VorStation) -> float:
    return station.flight_check.receiver_hz or RECEIVER_HALF_AMPLITUDE_HZ


def through_receiver_deg(
    station: VorStation | MlsStation, errors_deg: RealArray, times_s: RealArray
) -> RealArray:
    if not np.nan_to_num(errors_deg).any():
        return errors_deg
    if isinstance(station, VorStation):
        lags_s = [1 / (2 * np.pi * receiver_hz(station))] * 2
    else:
        lags_s = [1 / mls.RECEIVER_RAD_S]
    return np.concatenate(
        [lagged(errors_deg[run], times_s[run], lags_s) for run in runs(times_s, _LONGEST_GAP_S)]
    )


def in_space_deg(station: VorStation | MlsStation, track: Track) -> RealArray:
    """Before any filter. NaN where the model finds no usable signal."""
    if isinstance(station, MlsStation):
        return _array_deg(station, mls.true_deg(station, track))
    if not station.obstacles:
        return np.zeros(len(track))
    site, rows = Site(station), _rows_for_the_ripple(station, track)
    errors_deg = np.concatenate(
        [
            site.errors_deg(Near(track[some].points_m))
            for some in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        ]
    )
    errors_deg[track.ups_m[rows] <= 0] = np.nan
    return np.asarray(np.interp(track.times_s, track.times_s[rows], errors_deg))


def _rows_for_the_ripple(station: VorStation, track: Track) -> IntArray:
    """A fast log has far more rows than the fastest ripple needs."""
    turns_deg = np.hypot(
        np.diff(np.unwrap(track.azimuths_deg, period=360)), np.diff(track.elevations_deg())
    )
    steps = np.maximum(
        2 * turns_deg / finest_step_deg(station), np.diff(track.times_s) / _LONGEST_STEP_S
    )
    crossed = np.diff(np.floor(steps.cumsum()), prepend=0) > 0
    return np.flatnonzero(np.append(True, crossed) | np.append(steps >= 1, True))


def _array_deg(station: MlsStation, angles_deg: RealArray) -> RealArray:
    """The healthy array, in the far field."""
    step_deg = _MLS_STEP_DEG
    while len(grid_deg := np.unique(np.round(angles_deg / step_deg)) * step_deg) > _MLS_ANGLES:
        step_deg *= 1.5
    spots = [far_spot(station, angle_deg) for angle_deg in grid_deg.tolist()]
    [errors_deg] = scanner(station).errors_deg(ideal_table(station.array)[None], spots)
    return np.asarray(np.interp(angles_deg, grid_deg, errors_deg))
