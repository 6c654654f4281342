"""Alerts on a VOR's modulation and ident."""

from twin.live.alerts import Alert, alert_key
from twin.live.equipment import ON_TEST_ADVICE
from twin.live.readings import Bearing
from twin.live.reference import Reference
from twin.live.state import TwinState
from twin.station.vor import VorStation
from twin.vor.signal import DEPTH_PERCENT, FM_INDEX

_NOMINAL = {
    "am30_percent": DEPTH_PERCENT,
    "subcarrier_percent": DEPTH_PERCENT,
    "fm_index": FM_INDEX,
}
_WORDS = {
    "am30_percent": "the depth of the 30 Hz tone",
    "subcarrier_percent": "the depth of the 9960 Hz subcarrier",
    "fm_index": "the subcarrier's FM index",
}


def follow_modulation(
    station: VorStation,
    state: TwinState,
    monitor: str,
    reading: Bearing,
    reference: Reference | None,
) -> None:
    drops = _drops_percent(reading, reference)
    if not drops:
        return
    board, limits = state.board, station.limits
    drop_percent, what = max(drops)
    share = round(drop_percent / limits.modulation_drop_percent, 9)
    if share <= limits.clear_fraction and share < 1:
        board.good(alert_key("modulation_drop", monitor), reading.time_s, limits.hold_s)
        return
    finding = f"{what} at monitor {monitor} is down {drop_percent:.0f} %"
    advice = (
        f"Out of tolerance: the limit is {limits.modulation_drop_percent:g} %. "
        "Check that signal's modulator and its antenna feed."
    )
    alert = Alert("modulation_drop", reading.time_s, finding, advice, monitor)
    if share >= 1:
        board.bad(alert, limits.hold_s)
    else:
        board.between(alert)


def _drops_percent(reading: Bearing, reference: Reference | None) -> list[tuple[float, str]]:
    norms = _NOMINAL | (reference.levels if reference else {})
    drops = [
        (100 * (1 - level / norms[name]), words)
        for name, words in _WORDS.items()
        if (level := getattr(reading, name)) is not None
    ]
    # Audio without its carrier has no depths. Their ratio depends on the receiver's filters,
    # so it has no nominal value, but a fall in either depth moves it.
    no_depths = reading.am30_percent is None or reading.subcarrier_percent is None
    if no_depths and reading.subcarrier_ratio is not None and "subcarrier_ratio" in norms:
        change = reading.subcarrier_ratio / norms["subcarrier_ratio"]
        if change <= 1:
            drops.append((100 * (1 - change), "the subcarrier, against the 30 Hz tone,"))
        else:
            drops.append((100 * (1 - 1 / change), "the 30 Hz tone, against the subcarrier,"))
    return drops


def follow_ident(
    station: VorStation, state: TwinState, monitor: str, reading: Bearing, step_s: float
) -> None:
    """Counts only time spent listening to a valid signal, and only if the monitor decodes."""
    seen, limits, expected = (
        state.monitors[monitor],
        station.limits,
        station.ident,
    )
    heard = (reading.ident or "").strip().upper()
    if heard and (heard in (expected, "TEST") or expected is None):
        seen.without_ident_s, seen.wrong_ident = 0.0, None
        state.board.clear(alert_key("ident_lost", monitor), reading.time_s)
        if heard == "TEST" != expected:
            finding = f"monitor {monitor} hears the ident TEST"
            state.board.fire(
                Alert("on_test", reading.time_s, finding, ON_TEST_ADVICE, monitor), reading.time_s
            )
        else:
            state.board.clear(alert_key("on_test", monitor), reading.time_s)
        return
    if seen.without_ident_s is not None:
        seen.without_ident_s += step_s
    elif "ident" in reading.model_fields_set and (expected or heard):
        seen.without_ident_s = 0.0
    else:
        return
    seen.wrong_ident = heard or seen.wrong_ident
    if seen.without_ident_s >= limits.ident_timeout_s + limits.hold_s:
        finding = f"monitor {monitor} hears " + (
            f"the ident {seen.wrong_ident}" if seen.wrong_ident else "no ident"
        )
        finding += f" where {expected} is due" if expected else ""
        advice = "Pilots must not use a station that they cannot identify. Check the keyer."
        since_s = reading.time_s - seen.without_ident_s
        state.board.clear(alert_key("on_test", monitor), reading.time_s)
        state.board.fire(Alert("ident_lost", since_s, finding, advice, monitor), reading.time_s)
