"""The field over terrain, and a turbine's echo, against exact solutions and other programs."""

import numpy as np
import pytest
from scipy.special import fresnel

from services.config.load import load_config
from services.readers.turbines import read_turbines
from tests.support import nec, sites
from tests.support.data import outside_file
from tests.support.land import EARTH_M, turbine, vor
from twin.vor.farm.echoes import Farm
from twin.vor.farm.rotor import rotor_fields, worst_rotor_field
from twin.vor.land import Land
from twin.vor.obstacles.bodies import outline_of
from twin.vor.obstacles.radiators import Far, Near
from twin.vor.terrain.hills import Reception
from twin.vor.terrain.march import Probes, march

HEIGHTS_M = [20, 50, 100, 150]
STACK = {"type": "stacked", "height_m": 12.0}


def fields(corners_m, range_m, heights_m, step_m=30, earth_m=np.inf, **keys):
    """Over a profile that is straight between its corners, at heights above its end."""
    land, (across_m, up_m) = Land(vor(**keys)), np.transpose(corners_m)
    distances_m = np.union1d(np.arange(0, range_m + step_m, step_m), across_m)
    grounds_m = np.interp(distances_m, across_m, up_m) - up_m[0] - distances_m**2 / (2 * earth_m)
    ups_m = np.interp(range_m, distances_m, grounds_m) + heights_m
    probes = Probes(np.zeros(len(ups_m), int), np.full(len(ups_m), float(range_m)), ups_m)
    return march(land.medium, land.pattern, distances_m, grounds_m[None], probes)


def levels_db(*arguments, **keys):
    return 20 * np.log10(np.abs(fields(*arguments, **keys)))


@pytest.mark.parametrize(
    ("ground", "two_rays_db"),
    [("perfect", [-12.53, -4.68, 0.94, 3.80]), ("soil", [-12.55, -4.74, 0.83, 3.63])],
)
def test_flat_ground_gives_two_rays(ground, two_rays_db):
    found_db = levels_db([(0, 0)], 2000, HEIGHTS_M, ground={"type": ground})
    assert found_db == pytest.approx(two_rays_db, abs=0.1)


@pytest.mark.parametrize("antenna", [{"type": "counterpoise"}, STACK])
@pytest.mark.parametrize("slope", [0, -0.05])
def test_the_march_starts_from_the_antenna_s_own_pattern(antenna, slope):
    land = Land(vor(antenna=antenna, ground={"type": "soil"}))
    tilt_rad, height_m, expected = np.arctan(slope), land.pattern.height_m, []
    for above_m in HEIGHTS_M:
        # The antenna's image in the plane, which leaves it as far below the slope as it arrives.
        receiver = complex(3000, 3000 * slope + above_m)
        direct = receiver - 1j * height_m
        image = receiver + 1j * height_m * np.exp(2j * tilt_rad)
        grazing_rad = np.angle(image) - tilt_rad
        launched = land.pattern.field(
            np.pi / 2 - np.array([np.angle(direct), tilt_rad - grazing_rad])
        )
        lag = np.exp(-1j * land.medium.k * (abs(image) - abs(direct)))
        expected.append(
            launched[0] + launched[1] * land.medium.reflection(np.sin(grazing_rad)) * lag
        )
    found = fields(
        [(0, 0), (3000, 3000 * slope)], 3000, HEIGHTS_M, antenna=antenna, ground={"type": "soil"}
    )
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("edge_m", "away_m", "end_m"),
    # Behind the last two, the field comes steeply down over ground that is flat.
    [(50, 2000, 5000), (131.3, 2000, 5000), (400, 6000, 7500), (400, 8000, 10_000)],
)
def test_a_knife_edge_gives_four_rays_with_fresnel_s_integral(edge_m, away_m, end_m):
    heights_m, wavelength_m, total = np.array([*HEIGHTS_M, 200]), vor().wavelength_m, 0
    zone_m = np.sqrt(wavelength_m * away_m / 2 * (end_m - away_m) / end_m)
    for start, end in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        rises_m = end * heights_m - start * 5
        sine, cosine = fresnel((edge_m - start * 5 - away_m / end_m * rises_m) / zone_m)
        wave = np.exp(-1j * np.pi * rises_m**2 / (end_m * wavelength_m))
        total += start * end * wave * (1 + 1j) / 2 * (0.5 - cosine - 1j * (0.5 - sine))
    expected_db = 20 * np.log10(np.abs(total))
    edge = [(0, 0), (away_m - 3, 0), (away_m, edge_m), (away_m + 3, 0)]
    found_db = levels_db(edge, end_m, heights_m)
    assert found_db == pytest.approx(expected_db, abs=0.2)
    if edge_m == 50:
        assert found_db == pytest.approx([-16.08, -13.41, -10.30, -6.85, -1.39], abs=0.2)


@pytest.mark.parametrize(
    ("range_m", "height_m", "airy_db"),
    [(15e3, 100, -16.93), (50e3, 100, -33.32), (80e3, 100, -45.03), (150e3, 1000, -34.77)],
)
def test_a_smooth_earth_gives_airy_s_residue_series(range_m, height_m, airy_db):
    assert levels_db([(0, 0)], range_m, [height_m], 60, EARTH_M) == pytest.approx(
        [airy_db], abs=0.2
    )


def test_a_ridge_and_a_hilltop_agree_with_an_integral_equation():
    ridge_db = levels_db([(0, 0), (1500, 0), (2000, 50), (2500, 0)], 4000, HEIGHTS_M)
    assert ridge_db == pytest.approx([-18.32, -19.57, -9.89, -2.02], abs=0.4)
    hilltop_db = levels_db([(0, 60), (100, 60), (700, 0)], 4000, HEIGHTS_M)
    assert hilltop_db == pytest.approx([-3.41, -0.97, -2.56, -3.35], abs=0.3)


@pytest.mark.parametrize("name", ["N44W072.hgt", "berlin_nh_clip.tif", None])
def test_berlin_s_towers_are_lit_as_an_integral_equation_finds(name, tmp_path):
    (tmp_path / "a.toml").write_text(
        "[[stations]]\nid = 'BML'\nkind = 'vor'\nfrequency_mhz = 110.4\nlatitude_deg = 44.6334\n"
        "longitude_deg = -71.186096\nantenna = {type = 'point', height_m = 5}\n"
        + (f"terrain.files = ['{outside_file('berlin-nh', name)}']" if name else "")
    )
    station = load_config(tmp_path / "a.toml").station("BML")
    listed = read_turbines(
        outside_file("berlin-nh", "uswtdb_granite_reliable.csv"), station.origin, {}
    )
    named = {each.name: each for each in listed.turbines}
    farm = Farm(Land(station), [named["3037601"], named["3037592"]])
    assert len(named) == 33 and farm.land.ground_m == pytest.approx(523.3 if name else 0, abs=0.05)
    expected_db = [2.29, -0.95] if name else [-21.29, -22.95]
    assert [farm.lighting_db(0), farm.lighting_db(1)] == pytest.approx(expected_db, abs=1.0)


@pytest.mark.parametrize(
    ("base_m", "top_m", "distance_m", "elevation_deg", "conventional_deg", "doppler_deg"),
    [
        (4, 4, 2000, 1, [0.442, 1.267, 1.915, 1.002], 0.298),
        (4, 4, 2000, 3, [0.127, 0.344, 0.518, 0.271], 0.0820),
        (4, 4, 5000, 3, [0.0122, 0.0325, 0.0493, 0.0257], 0.00786),
        (4, 4, 10_000, 3, [0.0028, 0.0073, 0.0112, 0.0058], 0.00178),
        (4.3, 2.5, 2000, 1, [1.071, 0.942, 0.225, 0.171], 0.243),
        (4.3, 2.5, 2000, 3, [0.332, 0.517, 0.571, 0.329], 0.0553),
        (4.3, 2.5, 5000, 1, [0.145, 0.253, 0.253, 0.137], 0.0381),
    ],
)
def test_towers_100_m_high_agree_with_nec2c_s_cages(
    base_m, top_m, distance_m, elevation_deg, conventional_deg, doppler_deg
):
    tower = turbine(0, distance_m, base_diameter_m=base_m, top_diameter_m=top_m)
    for kind, offsets_deg, expected_deg in (
        ("vor", [45, 90, 110, 150], conventional_deg),
        ("dvor", [6.5], [doppler_deg]),
    ):
        station = vor([tower], kind=kind)
        receivers = Far(np.radians(offsets_deg), np.radians(elevation_deg))
        found_deg = Farm(Land(station), station.turbines).ripples(receivers).bound_deg
        assert found_deg == pytest.approx(expected_deg, abs=0.06 * max(expected_deg))


def test_a_small_tapered_tower_agrees_with_nec2c_itself(tmp_path):
    sides, rows, height_m, base_m, top_m = 10, 36, 12.0, 1.5, 0.7
    radii_m = np.linspace(base_m, top_m, rows + 1) / 2

    def node(side, row):
        around = radii_m[row] * np.exp(2j * np.pi * side / sides)
        return around.real, 120 + around.imag, height_m * row / rows

    cage = [
        (node(side, row + 1), end, radii_m[row] / sides, 1)
        for side in range(sides)
        for row in range(rows)
        for end in (node(side, row), node(side + 1, row + 1))
    ]
    expected_deg, _ = nec.errors_deg(tmp_path, cage, elevation_deg=6, azimuths=720)

    def miss(base_m, top_m):
        tower = turbine(0, 120, hub_height_m=height_m, base_diameter_m=base_m, top_diameter_m=top_m)
        found_deg = sites.errors_deg([tower], 6, np.arange(720) / 2)
        return np.std(found_deg - expected_deg) / np.std(expected_deg)

    assert miss(base_m, top_m) < 0.1
    assert miss(1.1, 1.1) > 0.2, "the taper matters"


def rotor_and_its_light():
    station = vor([turbine(0, 2000, rotor_diameter_m=100.0)])
    land, [rotor] = Land(station), station.turbines
    outline = outline_of(rotor, "")
    stands = land.stands([outline])

    def seen_from(azimuth_deg, elevation_deg):
        azimuth_rad, rise = np.radians(azimuth_deg), np.tan(np.radians(elevation_deg))
        place_m = 1e7 * np.array([np.sin(azimuth_rad), np.cos(azimuth_rad), rise])
        return place_m, abs(land.direct(Near(place_m[None]), stands).level[0, 0])

    return (rotor, land.lit(stands[0], outline), land.medium), seen_from


@pytest.mark.parametrize(
    ("azimuth_deg", "yaw_deg", "rotation_deg", "thousandths"),
    [
        (90, 135, 90, [11.43, 1.24]),
        (90, 135, 0, [5.74, 2.94]),
        (90, 133, 90, [2.25, 0.12]),
        (120, 150, 90, [11.45, 1.42]),
        (20, 100, 90, [8.26, 0.63]),
    ],
)
def test_a_rotor_agrees_with_nec2c_s_three_wires(azimuth_deg, yaw_deg, rotation_deg, thousandths):
    (rotor, seen_from), found = rotor_and_its_light(), []
    for place_m, direct in (seen_from(azimuth_deg, elevation_deg) for elevation_deg in (1, 3)):
        [echo] = rotor_fields(*rotor, place_m, yaw_deg, np.array([rotation_deg]))
        found.append(1000 * abs(echo) / direct)
    assert found == pytest.approx(thousandths, rel=0.12)


def test_the_search_for_the_worst_pose_matches_a_blind_one():
    rotor, seen_from = rotor_and_its_light()
    place_m, _ = seen_from(70, 1)
    blind = max(
        np.abs(rotor_fields(*rotor, place_m, yaw_deg, np.arange(0, 120, 10.0))).max()
        for yaw_deg in np.arange(0.5, 180, 1.5)
    )
    assert 0.99 * blind < worst_rotor_field(*rotor, place_m) < 1.5 * blind


@pytest.mark.parametrize(
    ("distance_m", "conventional_deg", "doppler_deg"),
    [(2000, 1.11, 0.15), (5000, 0.48, 0.10), (10_000, 0.15, 0.024)],
)
def test_a_tower_on_a_smooth_earth_agrees_with_a_separate_program(
    distance_m, conventional_deg, doppler_deg
):
    for kind, expected_deg in (("vor", conventional_deg), ("dvor", doppler_deg)):
        keys = {"kind": kind, "ground": {"type": "soil"}, "step_m": 5000}
        station = vor([turbine(0, distance_m)], lambda *_: 0, **keys)
        land = Land(station)
        points_m = land.points_m(np.radians(np.arange(181.0)), np.full(181, 46_300), 600)
        all_round = Reception(
            *(np.repeat(part, 181) for part in land.hills.reception(points_m[:1]))
        )
        found_deg = Farm(land, station.turbines).ripples(Near(points_m), all_round).bound_deg
        assert found_deg.max() == pytest.approx(expected_deg, rel=0.06)
