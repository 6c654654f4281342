"""Locating a cylinder whose ripple comes from Gruenberg and Strait's formula, not the twin."""

import numpy as np
import pytest

from tests.support.flights import (
    analysed,
    cylinder,
    cylinder_deg,
    orbit,
    received_deg,
    vor_station,
)

NEAR = {"flight_check": {"search_m": 200.0}}


def is_at(suspect, azimuth_deg, distance_m):
    off_deg = abs((suspect.azimuth_deg - azimuth_deg + 180) % 360 - 180)
    return off_deg < 2 and abs(suspect.distance_m / distance_m - 1) < 0.05


def flown_deg(path, *places, **how):
    errors_deg = sum(cylinder_deg(path, *place, **how) for place in places)
    return 0.4 + received_deg(path, errors_deg) + path.noise(0.15)


@pytest.mark.parametrize(
    ("place", "path", "kind"),
    [
        ((40, 85), orbit(), "vor"),
        ((255, 310, 2.0, 20.0), orbit(way=-1), "vor"),
        ((359.5, 150), orbit(oval=0.04, rate_hz=2), "vor"),
        ((130, 120), orbit(laps=0.5), "vor"),
        ((190, 45, 5.0, 12.0), orbit(), "vor"),
        ((200, 100, 3.0, 20.0), orbit(), "dvor"),
    ],
    ids=["near", "far", "oval", "half an orbit", "a silo", "Doppler"],
)
def test_a_new_cylinder_is_one_of_the_first_two_suspects(place, path, kind):
    station = vor_station(kind, **NEAR if place[1] < 200 else {})
    errors_deg = flown_deg(path, place, dvor=kind == "dvor") + path.wave(1, 100)
    suspects = analysed(path, errors_deg, station, noise_m=1).suspects
    assert any(is_at(suspect, *place[:2]) for suspect in suspects[:2]), suspects
    assert len(suspects) <= 2


def test_a_place_and_its_mirror_are_both_given():
    path = orbit()
    one, other = analysed(path, flown_deg(path, (70, 140), far=True), vor_station(**NEAR)).suspects
    one, other = sorted([one, other], key=lambda suspect: suspect.azimuth_deg)
    assert is_at(one, 70, 140) and is_at(other, 250, 140)
    assert one.has_mirror and other.has_mirror


def test_a_configured_cylinder_is_predicted_and_is_no_suspect():
    path, station = orbit(), vor_station(obstacles=[cylinder(40, 85)], **NEAR)
    analysis = analysed(path, flown_deg(path, (40, 85)), station)
    assert analysis.suspects == []
    ripple_deg = received_deg(path, cylinder_deg(path, 40, 85))
    assert np.corrcoef(analysis.predicted_deg, ripple_deg)[0, 1] > 0.9
    assert analysis.residuals_deg.std() < 0.6 * analysis.errors_deg.std()


def test_a_new_cylinder_is_found_beside_a_configured_one():
    path, station = orbit(), vor_station(obstacles=[cylinder(40, 85)], **NEAR)
    suspects = analysed(path, flown_deg(path, (40, 85), (300, 160)), station).suspects
    assert any(is_at(suspect, 300, 160) for suspect in suspects[:2]), suspects
    assert len(suspects) <= 2


@pytest.mark.parametrize("what", ["noise", "filtered noise", "waves", "spikes", "a rough sector"])
def test_a_clean_site_has_no_suspects(what):
    path = orbit()
    errors_deg = {
        "noise": path.noise(0.5, 1),
        "filtered noise": received_deg(path, path.noise(1, 2)),
        "waves": path.wave(2, 100) + path.wave(1.5, 4),
        "spikes": 8.0 * (np.arange(len(path.times_s)) % 997 == 500),
        "a rough sector": path.noise(1.5, 3) * (np.abs(path.azimuths_deg - 100) < 12),
    }[what]
    analysis = analysed(path, errors_deg + path.noise(0.15), vor_station(**NEAR))
    assert (analysis.suspects, analysis.searched_m) == ([], 200)
