"""Alerts on the station's own state: off the air, on test, bypassed, or changed over."""

from twin.live.alerts import Alert
from twin.live.readings import Reading, Status
from twin.live.state import Changeover, Stream, TwinState

ON_TEST_ADVICE = "Pilots must not use it. Return it to service, or open a maintenance window."
_WORDS = {
    "off_air": (
        "the station is off the air",
        "Aircraft have no guidance from it. Check its power and its own monitor's log.",
    ),
    "on_test": ("the station is on test", ON_TEST_ADVICE),
    "monitor_bypassed": (
        "the station's own monitor is bypassed",
        "A bad signal would stay on the air. End the bypass, or open a maintenance window.",
    ),
}


def follow_status(state: TwinState, status: Status) -> None:
    state.equipment_state = status.state
    holds = {
        "off_air": status.state == "off",
        "on_test": status.state == "test",
        "monitor_bypassed": status.monitor_bypassed,
    }
    for name, words in _WORDS.items():
        if holds[name]:
            state.board.fire(Alert(name, status.time_s, *words), status.time_s)
        else:
            state.board.clear(name, status.time_s)


def follow_transmitter(
    state: TwinState, before: Stream | None, reading: Reading, notice_s: float
) -> None:
    """Each stream is compared with itself, because some gateways never name the transmitter."""
    time_s, new, last = reading.time_s, reading.transmitter, state.changeover
    if last is not None and time_s - last.time_s >= notice_s:
        state.board.clear("changeover", time_s)
    if before is not None:
        old = before.transmitter
    elif state.transmitter is not None and "transmitter" in reading.model_fields_set:
        old = state.transmitter
    else:
        old = new
    state.transmitter = state.transmitter or new
    if old == new:
        return
    if last is not None and (time_s < last.time_s or (last.old, last.new) == (old, new)):
        return  # Another stream has told of this already.
    went_back = "changeover" in state.board.active and last is not None and last.old == new
    state.transmitter, state.changeover = new, Changeover(time_s, old, new)
    state.board.clear("changeover", time_s)
    if not went_back and state.equipment_state != "test":
        finding = f"transmitter {new} has taken over from transmitter {old}"
        advice = f"Find out why {old} was dropped: the station may have no standby."
        state.board.fire(Alert("changeover", time_s, finding, advice), time_s)
