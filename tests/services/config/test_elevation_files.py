import re
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import Transformer
from rasterio.transform import from_origin

from services.config.load import load_config
from services.errors import UserError
from tests.support.data import ROOT
from tests.support.land import example_m, offsets_m, place_deg, tile
from twin.station.places import Origin
from twin.station.terrain import Grid, Terrain
from twin.vor.terrain.relief import Relief

EAST_M, NORTH_M = np.array([[0.0, 1500, -2200, 800], [0, 900, -1300, -2400]])
UTM = "EPSG:32624"

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rasterio")


def slope_m(east_m, north_m):
    return 500 + 0.05 * east_m - 0.02 * north_m


def load(folder, *names, place="latitude_deg = 20.5\nlongitude_deg = -40.5", more=""):
    (folder / "a.toml").write_text(
        f"[[stations]]\nid = 'V'\nkind = 'vor'\nfrequency_mhz = 113\n{place}\n{more}\n"
        f"terrain.files = {list(names)}\n"
    )
    station = load_config(folder / "a.toml").station("V")
    return Relief(station.terrain, station.origin)


def raster(path, crs="EPSG:4326", step=1 / 1200, side=80, shift=0, store=lambda z: z, **profile):
    """The slope round the station. `store` turns metres into what the file holds."""
    to_map = Transformer.from_crs("EPSG:4326", crs.split("+")[0], always_xy=True)
    x, y = to_map.transform(-40.5, 20.5)
    left, top, along = (
        x + (shift - side / 2) * step,
        y + side / 2 * step,
        (np.arange(side) + 0.5) * step,
    )
    longitudes_deg, latitudes_deg = to_map.transform(
        *np.meshgrid(left + along, top - along), direction="INVERSE"
    )
    keys = {"driver": "GTiff", "width": side, "height": side, "count": 1, "dtype": "float32"}
    keys |= {"crs": crs, "transform": from_origin(left, top, step, step)}
    tags = {key: profile.pop(key) for key in ("scales", "offsets", "units") if key in profile}
    with rasterio.open(path, "w", **keys | profile) as out:
        out.write(store(slope_m(*offsets_m(latitudes_deg, longitudes_deg))), 1)
        for key, value in tags.items():
            setattr(out, key, value)
    return path.name


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"crs": UTM, "step": 90},
        {"crs": "EPSG:3857", "step": 100, "compress": "deflate"},
        {"store": lambda z: z / 0.3048, "units": ["ft"]},
        {"crs": UTM + "+6360", "step": 90, "store": lambda z: z / 0.3048006},
        {"store": lambda z: (z - 100) * 10, "dtype": "int16", "scales": [0.1], "offsets": [100]},
    ],
    ids=["degrees", "utm", "mercator", "feet", "vertical datum in feet", "scaled"],
)
def test_a_geotiff_gives_its_heights_in_metres_on_true_north(tmp_path, keys):
    relief = load(tmp_path, raster(tmp_path / "a.tif", **keys))
    assert relief.heights_m(EAST_M, NORTH_M) == pytest.approx(slope_m(EAST_M, NORTH_M), abs=0.11)


def test_an_srtm_tile_reads_the_same_plain_zipped_and_as_dted(tmp_path):
    (tmp_path / "n20w041.hgt").write_bytes(tile(lambda *at: 2000 + slope_m(*at) / 4, 121))
    with zipfile.ZipFile(tmp_path / "N20W041.SRTMGL3.hgt.zip", "w") as archive:
        archive.write(tmp_path / "n20w041.hgt", "N20W041.hgt")
    posts = np.fromfile(tmp_path / "n20w041.hgt", ">i2").reshape(121, 121).astype("int16")
    corner = from_origin(-41 - 1 / 240, 21 + 1 / 240, 1 / 120, 1 / 120)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 121, 121, 1, "EPSG:4326", corner, "int16"
    ) as out:
        out.write(posts, 1)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "n20.dt0", driver="DTED")
    plain_m = load(tmp_path, "n20w041.hgt").heights_m(EAST_M, NORTH_M)
    assert plain_m == pytest.approx(2000 + slope_m(EAST_M, NORTH_M) / 4, abs=0.5)
    for name in ("N20W041.SRTMGL3.hgt.zip", "a.tif", "n20.dt0"):
        assert load(tmp_path, name).heights_m(EAST_M, NORTH_M) == pytest.approx(plain_m, abs=0.01)


@pytest.mark.parametrize(
    ("void", "nodata"), [(-32768, None), (-9999, None), (0, 0), (np.nan, None), (-3.4e38, None)]
)
def test_a_void_is_no_height_until_another_file_fills_it(tmp_path, void, nodata):
    holed = raster(tmp_path / "a.tif", store=lambda z: np.where(z > 530, void, z), nodata=nodata)
    relief = load(tmp_path, holed)
    assert np.isnan(relief.heights_m(EAST_M, NORTH_M)).tolist() == [False, True, False, True]
    assert "meets a void in a.tif at 20.508" in relief.lack(1500, 900)
    assert "leaves the terrain at 20.49" in relief.lack(60_000, 0)
    assert "N20W040.hgt" in relief.lack(60_000, 0)
    filled_m = load(tmp_path, holed, raster(tmp_path / "b.tif")).heights_m(EAST_M, NORTH_M)
    assert filled_m == pytest.approx(slope_m(EAST_M, NORTH_M), abs=0.01)


@pytest.mark.parametrize(("latitude_deg", "longitude_deg"), [(20.5, -40.5), (-70.0, 179.9)])
def test_a_profile_read_by_knots_has_the_heights_of_its_places(latitude_deg, longitude_deg):
    def locate(latitudes_deg, longitudes_deg):
        east_deg = (longitudes_deg - longitude_deg + 180) % 360 - 180
        return 100 + 200 * (latitudes_deg - latitude_deg), 100 + 60 * east_deg

    terrain = Terrain(files=["made-up"])
    terrain.bind(
        lambda *_: [Grid("made-up", np.random.default_rng(1).random((201, 201)) * 300, locate)]
    )
    relief, along_m = Relief(terrain, Origin(latitude_deg, longitude_deg)), np.arange(0, 46e3, 60)
    east_m, north_m = (np.outer(part(np.arange(7.0)), along_m) for part in (np.sin, np.cos))
    exact_m = relief.heights_m(east_m, north_m)
    assert relief.heights_m(east_m, north_m, along_m) == pytest.approx(exact_m, abs=0.03)


def test_rasters_side_by_side_leave_no_seam(tmp_path):
    names = [raster(tmp_path / f"{shift}.tif", shift=shift) for shift in (-40, 40)]
    east_m = np.arange(-100, 100, 5.0)
    assert load(tmp_path, *names).heights_m(east_m, 0 * east_m) == pytest.approx(
        slope_m(east_m, 0), abs=2.5
    )


def sparse(path, step_m, side):
    """A huge raster that holds the slope near the station, and nothing elsewhere."""
    x, y = Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(-40.5, 20.5)
    corner = from_origin(x - side / 2 * step_m, y + side / 2 * step_m, step_m, step_m)
    keys = {"tiled": True, "sparse_ok": True, "nodata": -9999, "bigtiff": "yes"}
    keys |= {"blockxsize": 1024, "blockysize": 1024}
    with rasterio.open(path.with_name(raster(path.with_name("b.tif"), UTM, step_m, 100))) as part:
        heights_m = part.read(1)
    with rasterio.open(path, "w", "GTiff", side, side, 1, UTM, corner, "float32", **keys) as out:
        out.write(heights_m, 1, window=((side // 2 - 50, side // 2 + 50),) * 2)
    return path.name


@pytest.mark.parametrize(("step_m", "side"), [(30, 100_000), (3, 1024)])
def test_a_huge_raster_is_read_by_window_and_a_fine_one_thinned(tmp_path, step_m, side):
    east_m, north_m = EAST_M / 30, NORTH_M / 30
    found_m = load(tmp_path, sparse(tmp_path / "a.tif", step_m, side)).heights_m(east_m, north_m)
    assert found_m == pytest.approx(slope_m(east_m, north_m), abs=0.01)


def write(path, data):
    path.write_bytes(data)
    return path.name


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda at: sparse(at / "a.tif", 0.25, 100_000), "it is too large"),
        (lambda at: raster(at / "a.tif", transform=None), "its projection is unknown"),
        (lambda at: without_crs(at / "a.tif", None), "its projection is unknown"),
        (
            lambda at: without_crs(at / "a.tif", 'LOCAL_CS["site",UNIT["metre",1]]'),
            "projection is unknown",
        ),
        (lambda at: raster(at / "a.tif", count=3, dtype="uint8"), "a picture in colours"),
        (lambda at: raster(at / "a.tif", units=["furlong"]), "its heights are in 'furlong'"),
        (
            lambda at: write(at / "a.tif", (at / raster(at / "b.tif")).read_bytes()[:9000]),
            "damaged",
        ),
        (lambda at: write(at / "a.tif", b"<VRTDataset/>"), "no SRTM tile, GeoTIFF or DTED"),
        (lambda at: write(at / "N20W041.hgt", bytes(2_000_001)), "cut short"),
        (lambda at: write(at / "site.hgt", bytes(200)), "name gives its place"),
        (lambda at: write(at / "N10W041.hgt", bytes(200)), "such as the SRTM tile N20W041.hgt"),
        (lambda at: write(at / "S41E020.hgt", bytes(200)), "latitude and longitude are swapped"),
        (lambda at: write(at / "N20W041.hgt", b"\x80\x00" * 100), "meets a void in N20W041.hgt"),
        (lambda at: "absent.hgt", "absent.hgt: cannot be read"),
    ],
)
def test_a_file_that_cannot_serve_names_the_cause(tmp_path, make, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        load(tmp_path, make(tmp_path))


def without_crs(path, crs):
    with rasterio.open(path, "w", "GTiff", 9, 9, 1, crs, from_origin(0, 0, 30, 30), "int16"):
        return path.name


TOWER = "obstacles = [{{type = 'turbine', hub_height_m = 80, rotor_diameter_m = 90, {}}}]"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"place": ""}, "terrain needs the station's latitude_deg"),
        ({"more": "elevation_m = -9999"}, "elevation_m is -9999"),
        ({"more": "ground.type = 'none'"}, "terrain needs a ground"),
        ({"more": TOWER.format("latitude_deg = -40.5, longitude_deg = 20.52")}, "are swapped"),
        ({"more": TOWER.format("latitude_deg = 20.52, longitude_deg = 40.5")}, "west is negative"),
        ({"more": TOWER.format("latitude_deg = 20.52")}, "give both latitude_deg and"),
        ({"more": TOWER.format("east_m = 900")}, "give either east_m and north_m, or"),
    ],
)
def test_a_station_that_cannot_be_placed_names_the_cause(tmp_path, keys, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        load(tmp_path, write(tmp_path / "N20W041.hgt", bytes(200)), **keys)


def test_the_example_s_terrain_is_the_made_up_one():
    station = load_config(ROOT / "configs/wind-farm/station.toml").station("HILL")
    found_m = Relief(station.terrain, station.origin).heights_m(EAST_M, NORTH_M)
    assert found_m == pytest.approx(example_m(EAST_M, NORTH_M), abs=3)
    assert place_deg(*station.obstacles[0].footprint_m[0]) == pytest.approx((20.478, -40.545))
