"""A daemon that watches one station of each antenna, and their gateways."""

import itertools
import json
import time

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
