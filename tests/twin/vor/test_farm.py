from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.land import EARTH_M, LOOP, example_m, place_deg, plain_march, turbine, vor
from tests.support.sites import NAFEC_WIRE, wire
from twin.vor import flights
from twin.vor.farm.assessment import Terms, assess
from twin.vor.farm.echoes import Farm
from twin.vor.farm.removal import fewest
from twin.vor.farm.screening import restriction
from twin.vor.land import Land
from twin.vor.monitors import site_effects
from twin.vor.obstacles.layout import SiteError
from twin.vor.obstacles.radiators import Far, Near
from twin.vor.prediction import predict
from twin.vor.site import Site
from twin.vor.terrain.hills import Reception
from twin.vor.terrain.march import Probes, march

SMALL = {"half_m": 6000, "step_m": 50}
ROW = [turbine(300 * n - 600, 2000 + 150 * n, name=f"T{n}") for n in range(5)]


def flat(east_m, north_m):
    return 100


def assessed(proposed, budget_deg, standing=(), distance_m=18_520, altitude_m=600, **keys):
    terms = Terms(budget_deg, distance_m, altitude_m)
    return assess(vor(standing, **keys), vor(proposed).turbines, terms)


def ring(distance_m, up_m, azimuths_deg):
    turns_rad = np.radians(azimuths_deg)
    east_m, north_m = distance_m * np.sin(turns_rad), distance_m * np.cos(turns_rad)
    return Near(np.column_stack([east_m, north_m, np.full(len(east_m), up_m)]))


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_the_field_over_rough_ground_is_that_of_a_plain_march(seed):
    sizes_m, lengths_m = np.random.default_rng(seed).uniform([[2], [150]], [[25], [900]], (2, 3))

    def rough(east_m, north_m):
        return sum(a * np.sin(north_m / b + a) for a, b in zip(sizes_m, lengths_m, strict=True))

    station = vor([turbine(0, 2970)], rough, half_m=3300, step_m=30)
    distances_m, heights_m = np.arange(0, 2971, 30), np.arange(0, 100.1, 0.5)
    grounds_m = rough(0, distances_m) - distances_m**2 / (2 * EARTH_M)
    expected = plain_march(station.wavelength_m, 5, distances_m, grounds_m, heights_m)
    expected_db = 10 * np.log10(np.trapezoid(np.abs(expected) ** 2) / 200)
    assert Farm(Land(station), station.turbines).lighting_db(0) == pytest.approx(
        expected_db, abs=0.2
    )


@settings(max_examples=3)
@given(st.integers(0, 10_000))
def test_profiles_with_cliffs_and_unlike_ends_read_together_as_they_do_alone(seed):
    random, land, distances_m = np.random.default_rng(seed), Land(vor()), np.arange(0, 3001, 30.0)
    grounds_m = (random.normal(size=(30, 101)) * random.uniform(0, 3, (30, 1))).cumsum(axis=1)
    # Cliffs up and down, on each side of a stage's edge.
    for row, step in enumerate(range(30, 36)):
        grounds_m[row, step:] += 45 * (-1) ** row
    grounds_m -= grounds_m[:, :1]
    rows, ends_m = np.arange(30).repeat(8), random.uniform(1500, 3000, 30).repeat(8)
    ups_m = grounds_m[rows, (ends_m / 30).astype(int)] + np.tile(np.arange(40, 200, 20), 30)
    together = march(land.medium, land.pattern, distances_m, grounds_m, Probes(rows, ends_m, ups_m))
    for row in (*range(6), 17, 29):
        own = Probes(np.zeros(8, int), ends_m[rows == row], ups_m[rows == row])
        alone = march(land.medium, land.pattern, distances_m, grounds_m[[row]], own)
        assert together[rows == row] == pytest.approx(alone, abs=0.05)


def test_an_aircraft_hears_a_steep_slope_s_reflection_far_past_that_slope():
    distances_m, heights_m = np.arange(0, 9001, 60.0), np.arange(600, 1000, 1.0)
    grounds_m = np.interp(distances_m, [7200, 7500], [0, 75])
    land, ups_m = Land(vor(antenna=LOOP | {"height_m": 40.0})), 75 + heights_m
    probes = Probes(np.zeros(len(ups_m), int), np.full(len(ups_m), 9000.0), ups_m)
    found = march(land.medium, land.pattern, distances_m, grounds_m[None], probes)
    found /= land.pattern.field(np.pi / 2 - np.arctan((ups_m - 40) / 9000))
    wide, narrow = (
        plain_march(land.medium.wavelength_m, 40, distances_m, grounds_m, heights_m, spare)
        for spare in (0.8, 0.05)
    )
    assert np.abs(narrow - wide).max() > 0.2, "the reflection is there"
    assert found == pytest.approx(wide, abs=0.05)


@pytest.mark.parametrize("kind", ["vor", "dvor"])
@pytest.mark.parametrize(
    "obstacle",
    [
        turbine(300, 900),
        {"type": "wall", "start_m": [500.0, 0.0], "end_m": [504.0, 8.0], "top_m": 9.0},
        wire([-400, 10, 20], [-405, 22, 20], 0.005),
        wire(*NAFEC_WIRE),
    ],
    ids=["turbine", "wall", "far wire", "near wire"],
)
def test_flat_terrain_gives_the_ripple_of_level_ground(obstacle, kind):
    near_deg = np.degrees(np.arctan2(*vor([obstacle]).obstacles[0].footprint_m[0]))
    receivers = ring(3000, 250, near_deg + (4 if kind == "dvor" else 95) + np.arange(0, 8, 0.02))
    level_deg = Site(vor([obstacle], kind=kind)).errors_deg(receivers)
    over_deg = Site(vor([obstacle], flat, kind=kind, half_m=4000, step_m=500)).errors_deg(receivers)
    assert np.std(over_deg) == pytest.approx(np.std(level_deg), rel=0.03)
    assert np.corrcoef(over_deg, level_deg)[0, 1] > 0.95


def test_any_obstacle_stands_on_the_terrain_at_its_latitude_and_longitude():
    latitude_deg, longitude_deg = place_deg(2900, 3000)
    place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    silo = {"type": "cylinder", "radius_m": 2.0, "top_m": 60.0}
    tower = turbine(2900, 3000, hub_height_m=60.0, base_diameter_m=4.0, top_diameter_m=4.0)
    receivers = ring(5000, 400, np.arange(140, 141, 0.01))
    silo_deg, tower_deg = (
        Site(vor([each], example_m, **SMALL)).errors_deg(receivers)
        for each in (silo | place, tower)
    )
    assert silo_deg == pytest.approx(tower_deg, abs=0.02 * tower_deg.max())
    assert tower_deg.std() > 2 * Site(vor([tower])).errors_deg(receivers).std()
    [line] = vor([wire([0, 0, 9], [30, 0, 9], 0.005, **place)]).obstacles
    assert line.end_m == pytest.approx([2930, 3000, 9], abs=0.001)


def test_a_tower_on_a_summit_is_still_heard_from_its_own_level():
    def summit(east_m, north_m):
        return 400 * np.exp(-((east_m / 500) ** 2) - ((north_m - 3000) / 500) ** 2)

    station = vor([turbine(0, 3000)], summit, **SMALL)
    land = Land(station)
    level_m = land.points_m(np.radians([90.0]), np.array([5000.0]), 400 + 2.0)
    assert Farm(land, station.turbines).ripples(Near(level_m)).bound_deg[0] > 0.002


@pytest.mark.parametrize("kind", ["vor", "dvor"])
def test_sigma_is_the_signed_curve_s_scatter_and_the_bound_is_never_passed(kind):
    found = predict(vor(ROW, kind=kind), flights.orbit(3, 0.13))
    scaled = (found.errors_deg / (found.farm.sigma_deg + 1e-12))[found.farm.sigma_deg > 1e-3]
    assert scaled.std() == pytest.approx(1, rel=0.05)
    assert (np.abs(found.errors_deg) <= 1.03 * found.farm.bound_deg + 1e-3).all()


def test_a_flight_over_terrain_is_interpolated_to_the_same_ripple():
    site = Site(vor([turbine(2900, 3000)], example_m, **SMALL))
    path_m = np.linspace([4000, -3000, 400], [4500, -3200, 400], 2001)
    exact_deg = site.errors_deg(Near(path_m[::100]))
    dense_deg = site.errors_deg(Near(path_m, dense=True))[::100]
    assert dense_deg == pytest.approx(exact_deg, abs=0.05 * np.abs(exact_deg).max())


def test_the_worst_place_is_found_though_the_orbit_misses_it():
    found = assessed(ROW, 3, distance_m=8000)
    azimuths_rad, distances_m = np.meshgrid(
        np.radians(np.arange(0, 360, 3)), np.arange(4e3, 46.3e3, 2e3)
    )
    everywhere = Near(found.farm.land.points_m(azimuths_rad.ravel(), distances_m.ravel(), 600))
    largest_deg = 2 * found.farm.ripples(everywhere).sigma_deg.max()
    assert 2 * found.orbits[0].ripples.sigma_deg.max() < 0.7 * largest_deg
    assert found.worst.two_sigma_deg == pytest.approx(largest_deg, rel=0.05)


def test_a_hill_that_weakens_one_radial_beyond_the_orbit_allows_no_pass():
    def spire(east_m, north_m, height_m):
        return height_m * np.exp(-(((east_m + 3000) / 300) ** 2) - (north_m / 40) ** 2)

    keys = {"half_m": 6000, "step_m": 50, "distance_m": 1500, "altitude_m": 300}
    tower = [turbine(0, 1000)]
    level = assessed(tower, 90, height_m=partial(spire, height_m=0), **keys)
    found = assessed(
        tower, 1.02 * level.worst.two_sigma_deg, height_m=partial(spire, height_m=175), **keys
    )
    assert (found.verdict, np.flatnonzero(found.affected).tolist()) == ("fail", [270])
    assert found.worst.leg.course.azimuths_deg[0] == 270 and found.removal.removed.all()


def test_a_farm_that_fails_on_whole_terrain_does_not_pass_because_the_terrain_ends():
    keys = {"height_m": flat, "step_m": 500, "distance_m": 4000, "altitude_m": 700}
    whole, cut = (assessed(ROW, 90, half_m=half_m, **keys) for half_m in (50_000, 6000))
    true_deg = whole.worst.two_sigma_deg
    assert cut.worst.two_sigma_deg < 0.7 * true_deg
    assert 2 * cut.fans[0].estimated_sigma_deg.max() == pytest.approx(true_deg, rel=0.1)
    assert np.isnan(cut.radials[0].ripples.sigma_deg[-1])
    for share, verdict in ((0.8, "no_data"), (1.2, "pass")):
        found = replace(cut, terms=Terms(share * true_deg))
        assert (found.verdict, found.suspect.any()) == (verdict, verdict != "pass")
    # The advice holds on the whole terrain too.
    kept = ~replace(cut, terms=Terms(0.6 * cut.worst.two_sigma_deg)).removal.removed
    assert whole.two_sigma_deg(kept) < 0.66 * cut.worst.two_sigma_deg


@settings(max_examples=8)
@given(
    st.floats(400, 5000), st.floats(30, 170), st.floats(150, 3000), st.booleans(),
    st.sampled_from(["vor", "dvor"]),
)  # fmt: skip
def test_the_table_of_a_tower_s_echo_gives_the_sum_of_its_slices(away_m, hub_m, up_m, hilly, kind):
    tower = turbine(0.6 * away_m, 0.8 * away_m, hub_height_m=hub_m, rotor_diameter_m=0.0)
    station = vor([tower], example_m if hilly else None, kind=kind, half_m=6000, step_m=200)
    farm = Farm(land := Land(station), station.turbines)
    azimuths_rad, shares = np.random.default_rng(1).random((2, 2000)) * [[2 * np.pi], [1]]
    nearest_m, altitude_m = max(2000, 5 * up_m), land.ground_m + up_m
    places = Near(land.points_m(azimuths_rad, nearest_m * (46e3 / nearest_m) ** shares, altitude_m))
    free = Reception(np.ones(2000, complex), np.zeros(2000, bool))
    exact_deg = farm.ripples(places, free).bound_deg
    assert farm.ripples(places, free, altitude_m=altitude_m).bound_deg == pytest.approx(
        exact_deg, abs=0.01 * float(np.nanmax(exact_deg)), nan_ok=True
    )


def test_leaving_out_the_named_turbines_passes_and_no_fewer_do():
    budget_deg = 0.7 * assessed(ROW, 9).worst.two_sigma_deg
    found = assessed(ROW, budget_deg)
    kept = [each for each, out in zip(ROW, found.removal.removed, strict=True) if not out]
    assert (found.verdict, assessed(kept, budget_deg).verdict) == ("fail", "pass")
    for more in combinations(ROW, len(kept) + 1):
        assert assessed(more, budget_deg).verdict == "fail"


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.floats(0.05, 0.95))
def test_the_fewest_are_as_few_as_by_trying_every_set(seed, share):
    variances = np.random.default_rng(seed).random((8, 60)) ** 6
    excesses = variances.sum(axis=0) - share * variances.sum(axis=0).max()
    chosen, proven = fewest(variances, excesses)
    sets = (np.arange(256)[:, None] >> np.arange(8)) & 1
    enough = (sets @ variances >= excesses).all(axis=1)
    assert proven and (chosen @ variances >= excesses).all()
    assert chosen.sum() == sets[enough].sum(axis=1).min()


def test_the_standing_turbines_count_and_one_that_is_listed_again_counts_once():
    whole_deg = assessed(ROW, 9).worst.two_sigma_deg
    assert assessed(ROW[3:], 0.9 * whole_deg).verdict == "pass"
    for standing in (ROW[:3], ROW[:4]):
        found = assessed(ROW[3:], 0.9 * whole_deg, standing)
        assert (found.verdict, found.standing) == ("fail", 3)
        assert found.worst.two_sigma_deg == pytest.approx(whole_deg)
        assert not found.removal.removed[:3].any()
    assert assessed(ROW[3:], 0.3 * whole_deg, ROW[:3]).removal is None
    with pytest.raises(SiteError, match="'T0' and turbine 'again' stand within 25 m"):
        assessed([ROW[0], ROW[0] | {"name": "again"}], 3)


def wall(east_m, north_m):
    return np.where((np.abs(east_m - 1500) < 200) & (np.abs(north_m) < 500), 300, 0)


def hole(east_m, north_m):
    return np.where(np.hypot(east_m - 1500, north_m) < 200, np.nan, 0)


@pytest.mark.parametrize(("height_m", "missing"), [(wall, False), (hole, True)])
def test_a_sector_in_shadow_or_past_a_void_is_null_and_allows_no_pass(height_m, missing):
    keys = {"height_m": height_m, "half_m": 3000, "step_m": 100}
    found = assessed(ROW[2:3], 90, distance_m=2500, altitude_m=200, **keys)
    sigmas_deg = found.orbits[0].ripples.sigma_deg
    assert np.isnan(sigmas_deg[85:96]).all() and not np.isnan(sigmas_deg[120:]).any()
    assert (found.verdict, found.missing[90], found.unjudged[90]) == ("no_data", missing, True)


def test_a_path_to_a_turbine_without_terrain_is_refused_by_name():
    for place_m, cause in (
        ((2500, 0), "meets a void in made-up"),
        ((0, -4000), "leaves the terrain"),
    ):
        station = vor([turbine(*place_m, name="T1")], hole, half_m=3000)
        with pytest.raises(SiteError, match=f"the path to turbine 'T1' {cause}"):
            Site(station)


def test_the_site_s_height_and_level_radius_shape_the_profile():
    def terrace(east_m, north_m):
        return np.interp(np.hypot(east_m, north_m), [120, 150], [112, 100])

    tower, keys = [turbine(0, 1500, hub_height_m=30.0)], {"half_m": 1800, "step_m": 15}
    built, given, bare = (
        Farm(Land(station), station.turbines).lighting_db(0)
        for station in (
            vor(tower, terrace, **keys),
            vor(tower, flat, elevation_m=112.0, level_radius_m=120, **keys),
            vor(tower, flat, **keys),
        )
    )
    assert given == pytest.approx(built, abs=0.01) and abs(given - bare) > 0.5


def test_the_doubt_is_what_another_height_gives_and_coverage_is_that_of_two_rays():
    stations = [vor([], flat, half_m=3500, step_m=500, elevation_m=up_m) for up_m in (100.0, 103.0)]
    terms, station = Terms(9, 3000, 300, power_w=0.01), stations[0]
    found, higher = (assess(each, vor([turbine(0, 1000)]).turbines, terms) for each in stations)
    assert found.doubts_deg["3 m higher"] == pytest.approx(higher.worst.two_sigma_deg, rel=0.05)
    assert (
        found.doubts_deg["3 m higher"] > found.worst.two_sigma_deg > found.doubts_deg["3 m lower"]
    )
    assert found.doubts_deg["30 m east"] == pytest.approx(found.worst.two_sigma_deg, rel=0.06)
    # A small loop has a gain of 1.5.
    lobe = 90e-6 / (np.sqrt(30 * 0.01 * 1.5) / 3000)
    lowest_m = 100 + np.arcsin(lobe / 2) * 3000 * station.wavelength_m / (2 * np.pi * 5)
    assert found.coverage[0].altitudes_m == pytest.approx(np.full(360, lowest_m + 5), abs=5)


def test_the_exact_doubt_is_what_the_moved_site_gives_by_itself():
    def shifted_m(east_m, north_m, by_m):
        return example_m(east_m + by_m, north_m)

    def two_sigma_deg(by_m=0, **keys):
        station = vor([], partial(shifted_m, by_m=by_m), half_m=1500, step_m=50)
        towers, seen = vor([turbine(300 - by_m, 1000)]).turbines, []
        found = assess(station, towers, Terms(9, 900, 480, 100, 0, 100, **keys), None, seen.append)
        assert seen == sorted(seen) and 0.9 < seen[-1] <= 1
        return found.worst.two_sigma_deg, found.doubts_deg

    given_deg, doubts_deg = two_sigma_deg(exact_doubt=True)
    moved_deg = two_sigma_deg(100)[0]
    assert doubts_deg["100 m east"] == pytest.approx(moved_deg, rel=0.01)
    assert moved_deg != pytest.approx(given_deg, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "distance_m", "tip_m", "restricted"),
    [
        ("vor", 599, -40, True), ("vor", 601, 10.4, False), ("vor", 601, 10.6, True),
        ("vor", 2900, 50, False), ("vor", 2900, 51, True), ("vor", 3100, 51.9, False),
        ("vor", 14_999, 53, True), ("vor", 15_001, 900, False),
        ("dvor", 9999, 53, True), ("dvor", 10_001, 900, False),
    ],
)  # fmt: skip
def test_screening_follows_eur_doc_015(kind, distance_m, tip_m, restricted):
    assert (restriction(vor(kind=kind), distance_m, tip_m) is not None) == restricted


def test_a_monitor_s_prediction_leaves_out_what_has_no_known_phase():
    monitors = [{"id": "field", "azimuth_deg": 77.0, "distance_m": 400.0}]
    plain, farmed = (
        site_effects(vor([wire(*NAFEC_WIRE), *more], monitors=monitors))["field"]
        for more in ([], ROW)
    )
    assert farmed.error_deg == plain.error_deg and "leaves out turbines" in farmed.note


def test_the_far_field_over_terrain_is_that_of_a_distant_orbit():
    station = vor([turbine(0, 1500)], flat, half_m=12_000, step_m=4000)
    far = Far(np.radians([45.0, 110]), np.radians(2))
    level = vor([turbine(0, 1500)])
    assert Farm(Land(station), station.turbines).ripples(far).bound_deg == pytest.approx(
        Farm(Land(level), level.turbines).ripples(far).bound_deg, rel=0.06
    )


def test_the_rotor_s_margin_is_its_worst_pose_over_the_direct_field():
    station = vor([turbine(0, 2000, rotor_diameter_m=100.0)])
    farm, receiver = (
        Farm(Land(station), station.turbines),
        ring(1e7, 1e7 * np.tan(np.radians(1)), [90]),
    )
    margin_deg = farm.ripples(receiver).bound_deg[0] * farm.rotor_ratio(0, receiver.points_m[0])
    assert margin_deg == pytest.approx(np.degrees(11.43e-3), rel=0.12)  # nec2c's mirror pose.
