"""Under load, the daemon is killed, starved of disk, flooded and given a broken twin."""

import json
import random
import resource
import time

from tests.support.daemon import navtwin, vor_fleet
from tests.support.load import SOAK, STATIONS, Load, assert_nothing_lost, stored
from tests.support.servers import fetch, wait_for
from tests.support.webhook import Webhook

BROKEN_TWIN = """
from twin.live.base import Twin
def failing(method):
    return lambda twin, *rest: 1 / 0 if twin.station.id == "V1" else method(twin, *rest)
for name in ("check", "compare", "judge", "check_silence"):
    setattr(Twin, name, failing(getattr(Twin, name)))
"""


def test_kills_at_random_moments_lose_and_repeat_nothing(fleet, mosquitto, influxdb):
    site, rng = fleet().start(), random.Random(7)
    with Load(mosquitto.port) as load:
        for _ in range(100 if SOAK else 20):
            time.sleep(rng.uniform(0, 2 if SOAK else 0.4))
            site.kill()
            # One in four dies again while it opens its store.
            site.start(until=rng.choice(["/readyz"] * 3 + [None]))
        site.wait()
    assert_nothing_lost(load, influxdb, site)
    site.stop()
    assert site.query("PRAGMA integrity_check") == [("ok",)]


def test_kills_lose_nothing_that_the_embedded_broker_acknowledged(site):
    site.configure(stations=vor_fleet(STATIONS)).start()
    rng = random.Random(7)
    with Load(site.mqtt_port) as load:
        for _ in range(50 if SOAK else 4):
            load.run_on(rng.uniform(0.1, 0.4))
            site.kill()
            site.start()
    assert stored(site) == load.readings()


def test_sigterm_and_a_second_daemon_lose_nothing(fleet, mosquitto, influxdb):
    site = fleet().start()
    with Load(mosquitto.port) as load:
        for _ in range(10 if SOAK else 2):
            load.run_on(0.5)
            assert "another navtwin" in navtwin("run", site.config, code=2).stderr
            site.stop()
            site.start()
    assert_nothing_lost(load, influxdb, site)


def test_a_killed_twin_catches_up_with_its_stored_readings(fleet):
    """The hold time is 5 s. It began before the kill, when the twin had not been saved."""
    site, start_s = fleet().start(), round(time.time()) - 60
    shifted = [
        ("navtwin/v1/V0/field/bearing", {"time": start_s + n, "bearing_deg": 102}) for n in range(6)
    ]
    site.publish(*shifted[:5])
    site.wait_for_readings(5)
    site.kill()
    assert site.start().alerts() == []
    site.publish(shifted[5])
    wait_for(lambda: site.alerts() == ["bearing_shift"])
    assert site.metric("navtwin_alert_since_timestamp_seconds") == start_s


def test_a_full_disk_is_reported_and_nothing_is_acknowledged(stack, fleet, mosquitto, influxdb):
    crew = stack.enter_context(Webhook())
    site = fleet(f'notify = [{{ url = "{crew.route}/crew" }}]\n').start()

    def allow(size_bytes):
        """Past this size the kernel fails the daemon's writes, as it does on a full disk."""
        limits = (size_bytes, resource.RLIM_INFINITY)
        resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, limits)

    def titles():
        return [post["title"] for post in crew.bodies("/crew") if "store" in post["title"]]

    with Load(mosquitto.port) as load:
        load.run_on()
        allow(20_000)
        wait_for(lambda: fetch(site.url + "/readyz") == (503, "the store cannot be written\n"))
        before = stored(site)
        load.run_on()
        wait_for(lambda: titles() == ["ALARM navtwin: the store cannot be written"])
        assert (site.metric("navtwin_storing"), stored(site)) == (0, before)
        allow(resource.RLIM_INFINITY)
        wait_for(lambda: len(titles()) == 2)

        # What waited unacknowledged must outlive the daemon too.
        allow(20_000)
        wait_for(lambda: site.metric("navtwin_storing") == 0)
        site.kill()
        site.start()
    assert_nothing_lost(load, influxdb, site)
    assert "nothing is acknowledged" in site.log


def test_a_daemon_whose_disk_fails_as_it_starts_can_be_stopped(site):
    prelude = """
import sqlite3, services.daemon.run
def failing(*_, **__):
    raise sqlite3.OperationalError("database or disk is full")
services.daemon.run.log_limit_changes = failing
"""
    site.configure().start(until=None, prelude=prelude)
    wait_for(lambda: fetch(site.url + "/readyz") == (503, "the store cannot be written\n"))
    site.stop()


def test_a_flood_of_bad_messages_stops_nothing(fleet, mosquitto, influxdb):
    site, rng, count = fleet().start(), random.Random(3), 100_000 if SOAK else 3000
    topics = ["navtwin/v1/V0/field/bearing", "navtwin/v1/XYZ/field/bearing", "navtwin/v1/V0"]
    with Load(mosquitto.port) as load:
        site.publish(*((rng.choice(topics), b"{" + rng.randbytes(200)) for _ in range(count)))
    site.wait_for_readings(count, "rejected")
    assert_nothing_lost(load, influxdb, site)
    assert site.log.count("Rejected") == len(topics), "one line for each reason"


def test_a_twin_that_raises_costs_no_reading_and_no_other_station(fleet, mosquitto, influxdb):
    site = fleet().start(prelude=BROKEN_TWIN)
    with Load(mosquitto.port) as load:
        load.run_on()
    site.wait_for_readings(load.sent)
    assert stored(site) == load.readings()
    its_own = sum(station == "V1" for station, _ in load.readings())
    wait_for(lambda: influxdb.count() == load.sent - its_own)
    assert site.metric("navtwin_twin_errors_total") == its_own
    worst, *others = site.api("fleet")
    assert (worst["id"], worst["status"]) == ("V1", "unknown")
    assert "the twin has failed" in worst["headline"]
    assert [entry["status"] for entry in others] == ["ok"] * (STATIONS - 1)
    assert site.log.count("ZeroDivisionError") == 1, json.dumps(site.log)
