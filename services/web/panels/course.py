"""A two-course range's lobes, as designed."""

import numpy as np
from aiohttp import web
from typing_extensions import TypedDict

from services.web.routing import Route, Site, refusal
from twin.live.two_course import RangeTwin
from twin.two_course import course, lobes, proportional_deg

_AZIMUTHS_DEG = np.arange(-180.0, 181.0)


class CourseMonitor(TypedDict):
    id: str
    azimuth_deg: float


class Lobes(TypedDict):
    """Azimuth is clockwise from the course, and fields are relative to one side loop's."""

    azimuth_deg: list[float]
    right: list[float]
    left: list[float]
    on_course_field: float
    sharpness_db_per_deg: float
    clearance_db: float
    proportional_deg: float
    monitors: list[CourseMonitor]


async def _lobes(site: Site, request: web.Request) -> Lobes:
    twin = await site.engine.call(site.twin, request)
    if not isinstance(twin, RangeTwin):
        raise refusal(web.HTTPNotFound, f"{twin.station.id} is not a two-course range")
    antenna = twin.station.antenna
    (right, left), found = lobes(antenna, _AZIMUTHS_DEG), course(antenna)
    assert found is not None  # An antenna without a course is refused when it is described.
    return {
        "azimuth_deg": _AZIMUTHS_DEG.tolist(),
        "right": right.round(4).tolist(),
        "left": left.round(4).tolist(),
        "on_course_field": found.field,
        "sharpness_db_per_deg": found.sharpness_db_per_deg,
        "clearance_db": found.clearance_db,
        "proportional_deg": proportional_deg(antenna),
        "monitors": [{"id": m.id, "azimuth_deg": m.azimuth_deg} for m in twin.station.monitors],
    }


ROUTES = [Route("GET", "/api/v1/stations/{id}/course", _lobes, "A two-course range's lobes", Lobes)]
