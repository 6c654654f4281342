"""Each type of antenna over MQTT, with sweeps and angles from the plain sums."""

import itertools
import json
import time

import pytest

from tests.support.daemon import navtwin_json
from tests.support.gateways import ARRAYS, FIELD, PROBE, Gateway
from tests.support.servers import wait_for

FAULTS = {
    "compact": {"shifter": 9, "kind": "stuck_bit", "bit": 3, "level": 1},
    "variphase": {"shifter": 70, "kind": "stuck_state", "state": 3},
    "thinned": {"shifter": 30, "kind": "open"},
    "circular": {"shifter": 12, "kind": "switch_open", "port": 1},
    "lens": {"shifter": 67, "kind": "port_open", "port": 67},
}
FINDINGS = {
    "compact": "shifter 9 has its 180° bit (bit 3) stuck on",
    "variphase": "shifter 70 is stuck in state 3",
    "thinned": "shifter 30 is open and radiates nothing",
    "circular": "switch position 1 of shifter 12 is open, though the shifter works",
    "lens": "beam port 67 is open and forms no beam",
}
FAILING = """
import pathlib
import twin.diagnosis.confirmation as sweeps, twin.mls.outlook as outlook

def failing(work, flag):
    def instead(*arguments):
        return 1 / 0 if pathlib.Path(FOLDER, flag).exists() else work(*arguments)
    return instead

sweeps.Confirmation.update = failing(sweeps.Confirmation.update, "sweep")
outlook.judged_angles_deg = failing(outlook.judged_angles_deg, "outlook")
"""


def _table(keys):
    return "{" + ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()) + "}"


class Fleet:
    """Monitor `m` sends the sweeps, and `field` the angle."""

    def __init__(self, site, names, broker=None, prelude=""):
        self.site, self.times_s = site, itertools.count(time.time() - 100)
        self.gateways, text = {}, ""
        for name in names:
            sweeper = PROBE if name in ("circular", "lens") else FIELD
            self.gateways[name] = Gateway(name, sweeper)
            monitors = [sweeper] + [FIELD | {"id": "field"}] * (sweeper is PROBE)
            text += (
                f'[[stations]]\nid = "{name}"\nkind = "mls-azimuth"\nfrequency_mhz = 5060.0\n'
                f"sector_deg = [-4, 4]\narray = {_table(ARRAYS[name])}\n"
                f"monitors = [{', '.join(_table(m | {'stale_after_s': 300}) for m in monitors)}]\n"
            )
            # Limits that suit a ring's beam of 4°, and a thinned array's coarser steering.
            text += "limits = { course_error_deg = 0.2, sector_error_deg = 0.2 }\n"
        site.configure(broker, stations=text).start(prelude=prelude)
        self.sweeps = 0

    def send(self, rounds, faults):
        for time_s in itertools.islice(self.times_s, rounds):
            messages = []
            for name, gateway in self.gateways.items():
                payloads = gateway.round(time_s, faults.get(name))
                self.sweeps += len(payloads)
                messages += [(f"navtwin/v1/{name}/m/frames", each) for each in payloads]
                angle = {"time": time_s, "angle_deg": gateway.angle_deg(faults.get(name))}
                messages += [
                    (f"navtwin/v1/{name}/{'field' if gateway.probe else 'm'}/angle", angle)
                ]
            self.site.publish(*messages)
        judged = "SELECT count(*) FROM sweeps WHERE stage = 'judged'"
        wait_for(lambda: self.site.query(judged) == [(self.sweeps,)])

    def commission(self):
        self.send(4, {})
        for name in self.gateways:
            assert navtwin_json("commission", self.site.config, name)["notes"] == []

    def statuses(self):
        return {entry["status"] for entry in self.site.api("fleet")}


def test_each_type_raises_the_right_alert_and_only_then(site, mosquitto):
    fleet = Fleet(site, ARRAYS, mosquitto)
    fleet.commission()
    fleet.send(2, {})
    wait_for(lambda: fleet.statuses() == {"ok"})
    assert site.query("SELECT alert FROM alert_events") == []
    healthy = {name: site.api(f"stations/{name}")["monitors"][-1] for name in FAULTS}

    fleet.send(3, FAULTS)
    wait_for(lambda: site.alerts().count("element_fault") == len(FAULTS))
    alerts = {(alert["station"], alert["name"]): alert for alert in site.api("alerts")}
    for name, fault in FAULTS.items():
        alert = alerts.pop((name, "element_fault"))
        assert (alert["fault"], alert["finding"]) == (fault, FINDINGS[name])
        assert ("In tolerance" in alert["advice"]) == (name != "lens")
    # Port 67 points at 2.2°, so its loss bends the beam at the monitor too.
    assert alerts.keys() == {("lens", "accuracy_limit"), ("lens", "angle_shift")}

    site.stop()
    site.start()
    fleet.send(1, FAULTS)
    for name, fault in FAULTS.items():
        view = site.api(f"stations/{name}")
        assert view["faults"] == [fault]
        moved_deg, predicted_deg = (
            view["monitors"][-1][key] - healthy[name][key]
            for key in ("observed_deg", "predicted_deg")
        )
        assert predicted_deg == pytest.approx(moved_deg, rel=0.1, abs=0.005), name
    fleet.send(3, {})
    wait_for(lambda: fleet.statuses() == {"ok"})
    site.stop()


def test_a_twin_that_raises_on_a_sweep_or_an_outlook_stops_nothing(site):
    fleet = Fleet(site, ["compact"], prelude=f"FOLDER = {str(site.folder)!r}{FAILING}")
    fleet.commission()
    (site.folder / "sweep").touch()
    fleet.send(2, FAULTS)
    assert site.query("SELECT count(verdict) FROM sweeps") == [(2,)]
    site.publish(("navtwin/v1/compact/m/angle", {"time": time.time(), "angle_deg": 3.0}))
    wait_for(lambda: site.api("stations/compact")["monitors"][0]["observed_deg"] == 3)
    assert site.api("stations/compact")["doubts"] == [
        "the twin failed on the last sweep of monitor m"
    ]

    (site.folder / "sweep").rename(site.folder / "outlook")
    before = site.log.count("ZeroDivisionError")
    fleet.send(3, FAULTS)
    wait_for(lambda: site.alerts() == ["element_fault"])
    assert "could not be predicted" in site.api("alerts")[0]["advice"]
    fleet.send(2, FAULTS)
    assert site.log.count("ZeroDivisionError") == before + 1, "it is not tried again and again"

    (site.folder / "outlook").unlink()
    fleet.send(2, {})
    wait_for(lambda: site.api("stations/compact")["accuracy"] and not site.alerts())
