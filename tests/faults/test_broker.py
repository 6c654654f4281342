"""Under load, the broker restarts, forgets, goes silent or loses a node."""

import signal
import time

import paho.mqtt.publish

from tests.support.daemon import BEARING, HEALTHY_RAW_DEG, Site, vor_fleet
from tests.support.load import STATIONS, Load, assert_nothing_lost, stored
from tests.support.servers import Nats, fetch, free_port, wait_for


def disconnected(site):
    wait_for(lambda: site.metric("navtwin_broker_connected") == 0)


def missed(site):
    skipped = site.metric("navtwin_missed_readings_total")
    return skipped - site.metric("navtwin_recovered_readings_total")


def test_a_backlog_sent_after_newer_readings_is_not_missed(site, mosquitto):
    def send(*numbers):
        for n in numbers:
            payload = f'{{"time": {start_s + n}, "seq": {n}, "bearing_deg": 1}}'
            paho.mqtt.publish.single(BEARING, payload, 1, False, "127.0.0.1", mosquitto.port)

    start_s = int(time.time()) - 10
    site.configure(mosquitto).start()
    send(0, 5)
    wait_for(lambda: missed(site) == 4)
    site.stop()
    site.start()
    send(1, 2, 2, 4)
    wait_for(lambda: site.metric("navtwin_recovered_readings_total") == 3)
    assert site.api("stations/TRC")["monitors"][0]["missed"] == 1


def test_a_broker_that_restarts_with_its_state_loses_nothing(fleet, mosquitto, influxdb):
    site = fleet().start()
    with Load(mosquitto.port) as load:
        load.run_on()
        site.kill()  # So that the broker's queue has something to keep.
        load.run_on()
        mosquitto.stop()
        mosquitto.start()
        site.start()
        load.run_on()
        mosquitto.stop()
        disconnected(site)
        mosquitto.start()
        load.run_on()
    assert_nothing_lost(load, influxdb, site)
    assert site.metric("navtwin_broker_sessions_lost_total") == 0
    assert [view["monitors"][0]["missed"] for view in site.api("stations")] == [0] * STATIONS


def test_what_a_broker_forgot_is_counted_from_the_gaps_in_seq(fleet, mosquitto, influxdb):
    site = fleet().start()
    with Load(mosquitto.port) as load:
        load.run_on()
        wait_for(lambda: len({station for station, _ in stored(site)}) == STATIONS)
        site.stop()
        load.run_on()
        mosquitto.kill()
        (mosquitto.folder / "mosquitto.db").unlink(missing_ok=True)
        mosquitto.start()
        site.start()
        load.run_on()
    wait_for(lambda: set(stored(site)) >= {*dict(load.readings()).items()})
    lost = load.sent - len(stored(site))
    assert lost > STATIONS
    wait_for(lambda: missed(site) == lost)
    assert sum(view["monitors"][0]["missed"] for view in site.api("stations")) == lost
    assert site.metric("navtwin_broker_sessions_lost_total") == 1
    wait_for(lambda: influxdb.count() == load.sent - lost)


def test_a_connection_that_stays_open_and_goes_silent_is_replaced(fleet, mosquitto, influxdb):
    site = fleet("mqtt.keepalive_s = 1\n").start()
    with Load(mosquitto.port) as load:
        load.run_on()
        mosquitto.signal(signal.SIGSTOP)
        disconnected(site)
        mosquitto.signal(signal.SIGCONT)
        load.run_on()
    assert_nothing_lost(load, influxdb, site)


def test_a_retained_reading_of_last_week_is_stored_once_and_moves_nothing(site, mosquitto):
    payload = f'{{"time": {time.time() - 7 * 86_400}, "bearing_deg": {HEALTHY_RAW_DEG + 5}}}'
    paho.mqtt.publish.single(BEARING, payload, 1, True, "127.0.0.1", mosquitto.port)
    site.configure(mosquitto).start().wait_for_readings(1)
    site.kill()
    site.start()
    wait_for(lambda: site.metric("navtwin_readings_total", result="duplicate"))
    view = site.api("stations/TRC")
    assert (view["status"], view["monitors"][0]["time"]) == ("unknown", None)
    assert site.api("alerts?station=TRC&all=true") == []
    [row] = site.rows()
    assert round(row["residual_deg"], 6) == 5


def test_two_shards_outlive_a_node_of_a_nats_cluster(stack, tmp_path, influxdb):
    routes = [free_port() for _ in range(3)]
    nodes = [stack.enter_context(Nats(tmp_path, number, routes)) for number in range(3)]
    brokers = [f"127.0.0.1:{node.port}" for node in nodes]
    shards = []
    for index in range(2):
        (folder := tmp_path / f"shard{index}").mkdir()
        shards.append(site := Site(folder))
        stack.callback(site.kill)
        site.config.write_text(
            f"http.port = {site.http_port}\nmqtt.brokers = {brokers}\n"
            f'influx.url = "{influxdb.url}"\n{vor_fleet(STATIONS)}'
        )
        site.start("--shard", f"{index}/2")
    [first] = [n for n in nodes if f"Subscribed at 127.0.0.1:{n.port}" in shards[0].log]
    with Load(next(node for node in nodes if node is not first).port) as load:
        load.run_on()
        first.kill()
        wait_for(lambda: shards[0].log.count("Subscribed at") > 1, 90)
        load.run_on()
    assert_nothing_lost(load, influxdb, *shards)
    assert all(0 < len(site.api("fleet")) < STATIONS for site in shards)
    assert all(fetch(site.url + "/readyz")[0] == 200 for site in shards)
