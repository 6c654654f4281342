"""Alerts on the station's own state: off the air, or changed over to another transmitter."""

from twin.live.alerts import Alert
from twin.live.readings import Reading, Status
from twin.live.state import Changeover, Stream, TwinState


def follow_status(state: TwinState, status: Status) -> None:
    state.equipment_state = status.state
    if status.state != "off":
        state.board.clear("off_air", status.time_s)
        return
    advice = "Aircraft have no guidance from it. Check its power and its own monitor's log."
    state.board.fire(
        Alert("off_air", status.time_s, "the station is off the air", advice), status.time_s
    )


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
