"""What one sweep makes of each fault of COMPACT's network and of a lens's ports. Simulated."""

from collections import Counter

from tests.support.gateways import ARRAYS, FIELD, PROBE, Gateway
from tests.support.twins import MLS, station
from twin.live.isolation import judge_sweep, learn_array
from twin.live.readings import Frames

CASES = [
    *(("compact", FIELD, kind, range(4, 52)) for kind in ("port_open", "input_open", "line_cut")),
    *(("lens", monitor, "port_open", range(128)) for monitor in (PROBE, FIELD)),
]


def outcomes(name, monitor, kind, ports):
    mls, gateway = station(MLS, array=ARRAYS[name], monitors=[monitor]), Gateway(name, monitor)

    def sweep(fault=None):
        return [Frames.model_validate(payload) for payload in gateway.round(1e9, fault)]

    baseline = learn_array(mls, mls.monitors[0], [sweep() for _ in range(16)]).baseline
    for port in ports:
        verdict = judge_sweep(mls.array, sweep({"kind": kind, "port": port}), baseline)
        nearest, reach = (port, 0) if name == "lens" else ((port - 4) // 2, 1)
        accused = [fault.shifter for fault in verdict.faults]
        if any(abs(shifter - nearest) > reach for shifter in accused):
            yield "wrong"
        else:
            yield "found" if nearest in accused else "unknown" if verdict.unknown else "missed"


if __name__ == "__main__":
    for case in CASES:
        print(
            case[0],
            "probe" if case[1] is PROBE else "field",
            case[2],
            dict(Counter(outcomes(*case))),
        )
