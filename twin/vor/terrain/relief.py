"""The height of the ground at places round a station."""

import math

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.station.places import Origin, slips
from twin.station.terrain import Grid, Terrain
from twin.vor.obstacles.layout import SiteError

_REACH_STEP_M = 5000.0
# Over this many steps, a line is straight in latitude and longitude to about a centimetre.
_PLACES_TO_A_KNOT = 8


class Relief:
    """The terrain, read as far out as it is asked for. The first file with a height holds."""

    def __init__(self, terrain: Terrain, origin: Origin) -> None:
        self._terrain, self.origin = terrain, origin
        self._grids: list[Grid] = []
        self._reach_m = -1.0

    def heights_m(
        self, east_m: RealArray, north_m: RealArray, along_m: RealArray | None = None
    ) -> RealArray:
        """Above sea level, read bilinearly. NaN at a void, and beyond the data.

        If each row is a straight line, give the distances `along_m` it: that is quicker.
        """
        self.load(math.sqrt((np.square(east_m) + np.square(north_m)).max()))
        if along_m is None:
            latitudes_deg, longitudes_deg = self.origin.place_deg(east_m.ravel(), north_m.ravel())
        else:
            knots = np.union1d(np.arange(0, len(along_m), _PLACES_TO_A_KNOT), len(along_m) - 1)
            latitudes_deg, longitudes_deg = (
                np.ravel(
                    [np.interp(along_m, along_m[knots], row) for row in np.unwrap(part, period=360)]
                )
                for part in self.origin.place_deg(east_m[:, knots], north_m[:, knots])
            )
        heights_m = np.full(east_m.size, np.nan)
        for grid in self._grids:
            open_ = np.flatnonzero(np.isnan(heights_m))
            rows, columns = grid.locate(latitudes_deg[open_], longitudes_deg[open_])
            inside = _inside(grid, rows, columns)
            heights_m[open_[inside]] = _bilinear(grid.heights_m, rows[inside], columns[inside])
        return heights_m.reshape(east_m.shape)

    def load(self, reach_m: float) -> None:
        if reach_m > self._reach_m:
            self._reach_m = _REACH_STEP_M * (math.floor(reach_m / _REACH_STEP_M) + 1)
            self._grids = list(self._terrain.grids(self.origin, self._reach_m))

    def lack(self, east_m: float, north_m: float) -> str:
        """Why there is no height at this place."""
        latitude_deg, longitude_deg = self.origin.place_deg(east_m, north_m)
        place = f"{latitude_deg:.5f}°, {longitude_deg:.5f}°"
        for grid in self._grids:
            if _inside(grid, *grid.locate(np.array([latitude_deg]), np.array([longitude_deg]))):
                return f"meets a void in {grid.name} at {place}; fill it, or add a file that does"
        return (
            f"leaves the terrain at {place}; add a file that covers it, such as the SRTM tile "
            f"{'NS'[latitude_deg < 0]}{abs(math.floor(latitude_deg)):02}"
            f"{'EW'[longitude_deg < 0]}{abs(math.floor(longitude_deg)):03}.hgt"
        )

    def station_m(self) -> float:
        """The terrain's height at the station, which must have one."""
        here = np.zeros(1)
        if not math.isnan(height_m := float(self.heights_m(here, here)[0])):
            return height_m
        for words, meant in slips(self.origin.latitude_deg, self.origin.longitude_deg).items():
            if not np.isnan(Relief(self._terrain, Origin(*meant)).heights_m(here, here)):
                raise SiteError(f"the station is outside its terrain, since {words}")
        raise SiteError(f"the station's own place {self.lack(0.0, 0.0)}")


def _inside(grid: Grid, rows: RealArray, columns: RealArray) -> BoolArray:
    """Half a cell past the last post counts, so that two rasters side by side leave no seam."""
    height, width = grid.heights_m.shape
    across = np.abs(columns - (width - 1) / 2) <= width / 2
    return np.asarray(across & (np.abs(rows - (height - 1) / 2) <= height / 2))


def _bilinear(heights_m: RealArray, rows: RealArray, columns: RealArray) -> RealArray:
    """A void counts only where it has some weight. SciPy's version takes a second to load."""
    rows, columns = (
        np.clip(at, 0, n - 1) for at, n in zip((rows, columns), heights_m.shape, strict=True)
    )
    (top, bottom), (left, right) = (
        (np.floor(at).astype(int), np.ceil(at).astype(int)) for at in (rows, columns)
    )
    upper, lower = (
        heights_m[row, left] + (columns - left) * (heights_m[row, right] - heights_m[row, left])
        for row in (top, bottom)
    )
    return np.asarray(upper + (rows - top) * (lower - upper))
