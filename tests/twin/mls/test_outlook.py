import numpy as np
import pytest

from tests.support import plain_sum
from tests.support.arrays import Bench
from tests.support.twins import MLS, station
from twin.diagnosis.faults import Fault, with_faults
from twin.mls.array import random_faults
from twin.mls.limits import limits_deg
from twin.mls.margin import failure_margin
from twin.mls.model import ArrayModel
from twin.mls.outlook import predict_outlook
from twin.mls.paths import far_spot
from twin.mls.scan import scanner

SITE = station(MLS)
TABLE = plain_sum.ideal()


def test_the_limits_are_those_of_14_cfr_171():
    found_deg = limits_deg(SITE, np.array([0, 0.6, -40, 60]))
    assert found_deg == pytest.approx([0.05, 0.1173, 0.1746, 0.2329], abs=1e-4)
    assert limits_deg(station(MLS, datum_distance_m=1000), np.array([10.0])) == 0.25
    elevation = station(MLS, kind="mls-elevation", glide_path_deg=4)
    assert limits_deg(elevation, np.array([4.0, 3.0])).tolist() == [0.067, 0.133]


def test_gain_loss_of_open_elements_is_their_share_of_the_taper():
    weights = plain_sum.taylor_weights()
    outlook = predict_outlook(SITE, TABLE, [Fault(n, "open") for n in (10, 47, 70)])
    expected_db = -20 * np.log10(1 - weights[[10, 47, 70]].sum() / weights.sum())
    assert outlook.gain_loss_db == pytest.approx(expected_db, abs=0.003)
    assert outlook.share < 0.3


def test_the_worst_error_is_the_plain_sum_s_and_the_grid_misses_no_peak():
    faults = [Fault(n, "stuck_bit", 3, 1) for n in (15, 66, 80)]
    outlook, table = predict_outlook(SITE, TABLE, faults), with_faults(TABLE, faults)
    for worst in (outlook.course, outlook.sector):
        path = plain_sum.turn(plain_sum.places() * np.sin(np.radians(worst.angle_deg)))
        plain_deg = plain_sum.decoded_deg(table, path, worst.angle_deg) - worst.angle_deg
        assert worst.error_deg == pytest.approx(plain_deg, abs=2e-5)
    dense_deg = scanner(SITE).errors_deg(
        table[None], [far_spot(SITE, a) for a in np.arange(-40, 40, 0.02)]
    )
    assert np.abs(outlook.errors_deg).max() > 0.95 * np.abs(dense_deg).max()


def test_a_top_bit_is_repaired_before_an_open_element_and_a_small_bit_last():
    faults = [Fault(2, "stuck_bit", 0, 1), Fault(45, "open"), Fault(70, "stuck_bit", 3, 0)]
    repairs = predict_outlook(SITE, TABLE, faults).repairs
    assert [repair.fault for repair in repairs] == faults[::-1]
    assert repairs[0].error_deg > 10 * abs(repairs[1].error_deg)
    assert repairs[1].sidelobe_db > 0


def test_the_margin_is_borne_out_by_fresh_trials():
    site = station(MLS, sector_deg=[-5, 5], limits={"course_error_deg": 0.02})
    margin, rng = failure_margin(site, TABLE, []), np.random.default_rng(5)
    assert 0 < margin.cautious < margin.typical < margin.ceiling
    angles_deg = np.arange(-50, 51) / 10

    def share_passing(count):
        tables = np.array(
            [with_faults(TABLE, random_faults(site.array, count, rng)) for _ in range(200)]
        )
        errors_deg = scanner(site).errors_deg(tables, [far_spot(site, a) for a in angles_deg])
        return np.mean((np.abs(errors_deg) < limits_deg(site, angles_deg)).all(axis=1))

    assert share_passing(margin.cautious) > 0.75
    assert share_passing(margin.typical) == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize("survey_error_deg", [0, 0.0125, -0.5])
def test_the_far_field_from_a_near_monitor_is_the_true_one_less_its_pointing(survey_error_deg):
    bench, fault = Bench(4, sidelobe_db=25), Fault(80, "stuck_bit", 3, 1)
    monitor = {"id": "m", "azimuth_deg": 3 + survey_error_deg, "distance_m": 45.72}
    site = station(MLS, monitors=[monitor])
    model, angles_deg = ArrayModel(site, {"m": bench.baseline()}), np.linspace(-35, 35, 29)
    true_table = bench.failed_table([fault]) / plain_sum.near_path(3, 45.72, -0.7)[:, None]
    true_deg = [
        plain_sum.decoded_deg(
            true_table, plain_sum.turn(plain_sum.places() * np.sin(np.radians(a))), a
        )
        - a
        for a in angles_deg
    ]
    [ours_deg] = scanner(site).errors_deg(
        with_faults(model.table, [fault])[None], [far_spot(site, a) for a in angles_deg]
    )
    # The array's own fixed pointing error looks like a survey error, and goes out with it.
    left_deg = (ours_deg - true_deg) * np.cos(np.radians(angles_deg))
    assert left_deg.std() < 0.002
    assert abs(ours_deg.mean()) < 0.005


@pytest.mark.parametrize("leakage_radiates", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_monitor_is_predicted_whatever_the_constant_term_is(seed, leakage_radiates):
    bench = Bench(seed)
    site = station(MLS, monitors=[{"id": "m", "azimuth_deg": 3, "distance_m": 45.72}])
    model, faults = ArrayModel(site, {"m": bench.baseline()}), bench.random_faults(6, ["stuck_bit"])
    for count in range(7):
        table = bench.failed_table(faults[:count])
        table[0] += leakage_radiates * bench.leakage
        observed_deg = plain_sum.decoded_deg(table, np.ones(96), 3)
        assert model.reading_deg("m", faults[:count]) == pytest.approx(observed_deg, abs=0.005)


def test_a_monitor_on_the_wrong_side_is_pointed_out():
    site = station(MLS, monitors=[{"id": "m", "azimuth_deg": -3, "distance_m": 45.72}])
    [words] = ArrayModel(site, {"m": Bench(4).baseline()}).misfits
    assert "+6.0" in words
