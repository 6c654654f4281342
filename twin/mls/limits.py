"""The accuracy that 14 CFR 171, subpart J, asks of an MLS, as limits on a standing error."""

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.station.mls import MlsStation

COURSE_HALF_WIDTH_DEG = 0.5
WARNING_SHARE = 0.75

_AZIMUTH_POINTING_DEG = 0.05  # 171.313(f)
_AZIMUTH_PFE_FT = 20.0  # 171.313(e), as are the growth and the cap
_AZIMUTH_GROWTH = ([0.0, 40.0, 60.0], [1.0, 1.5, 2.0])
_AZIMUTH_CAP_DEG = 0.25
_ELEVATION_PFE_DEG = 0.133  # 171.317(d)


def course_limit_deg(station: MlsStation) -> float:
    """The ground equipment's share of the error, on the centreline or the glide path."""
    limit_deg = station.mean_error_limit_deg
    if station.kind == "mls-azimuth":
        limit_deg = min(limit_deg, _AZIMUTH_POINTING_DEG)
    return station.limits.course_error_deg or limit_deg


def sector_limits_deg(station: MlsStation, angles_deg: RealArray) -> RealArray:
    """Path following error at the datum's range, where the limit is tightest."""
    if station.limits.sector_error_deg or not station.scans_azimuth:
        return np.full(len(angles_deg), station.limits.sector_error_deg or _ELEVATION_PFE_DEG)
    growth = np.interp(np.abs(angles_deg), *_AZIMUTH_GROWTH)
    return np.minimum(station.at_datum_deg(_AZIMUTH_PFE_FT) * growth, _AZIMUTH_CAP_DEG)


def on_course(station: MlsStation, angles_deg: RealArray) -> BoolArray:
    return np.asarray(np.abs(angles_deg - station.course_deg) <= COURSE_HALF_WIDTH_DEG + 1e-9)


def limits_deg(station: MlsStation, angles_deg: RealArray) -> RealArray:
    """The tighter of the two at each angle."""
    course_deg = np.where(on_course(station, angles_deg), course_limit_deg(station), np.inf)
    return np.minimum(sector_limits_deg(station, angles_deg), course_deg)
