"""Twins as the JSON of the API."""

from dataclasses import asdict
from typing import Any

from services.numbers import finite
from services.times import rfc3339
from services.web.outlook import outlook_view
from twin.live.alerts import Alert
from twin.live.base import Twin
from twin.live.mls import MlsTwin
from twin.mls.limits import limits_deg

_NO_COMPARISON = {"observed_deg": None, "residual_deg": None}


def station_view(twin: Twin, now_s: float) -> dict[str, Any]:
    status, doubts = twin.health(now_s)
    return {
        "id": twin.station.id,
        "name": twin.station.name,
        "kind": twin.station.kind,
        "frequency_mhz": twin.station.frequency_mhz,
        "status": status,
        "doubts": doubts,
        "simulated": twin.state.simulated,
        "transmitter": twin.state.transmitter,
        "shift_limit_deg": twin.shift_limit_deg,
        "faults": [fault.as_dict() for fault in twin.faults()],
        "monitors": [_monitor_view(twin, monitor) for monitor in twin.monitors],
    } | (
        outlook_view(twin.station, twin.array.outlook, twin.array.margin)
        if isinstance(twin, MlsTwin)
        else {}
    )


def prediction_view(twin: MlsTwin) -> dict[str, Any] | None:
    """The predicted error over the sector."""
    if (outlook := twin.array.outlook) is None:
        return None
    return {
        "angle_deg": outlook.angles_deg.tolist(),
        "error_deg": [finite(error_deg) for error_deg in outlook.errors_deg.tolist()],
        "limit_deg": limits_deg(twin.station, outlook.angles_deg).tolist(),
    }


def _monitor_view(twin: Twin, monitor: str) -> dict[str, Any]:
    seen, newest_s = twin.state.monitors[monitor], twin.newest_s(monitor)
    streams = sorted(seen.streams.values(), key=lambda stream: stream.time_s)
    transmitter = streams[-1].transmitter if streams else "1"
    key = (monitor, transmitter)
    return {
        "id": monitor,
        "time": None if newest_s is None else rfc3339(newest_s),
        "predicted_deg": twin.predicted_deg(monitor, transmitter),
        **(asdict(seen.comparison) if seen.comparison else _NO_COMPARISON),
        "note": twin.prediction_note(monitor, transmitter),
        "reference_deg": twin.norm_deg(monitor, transmitter),
        "shift_deg": seen.shift_deg,
        "commissioned": key in twin.references or key in twin.baselines,
        "silent": twin.is_silent(monitor),
        "stale_after_s": twin.monitors[monitor].stale_after_s,
    }


def alerts_view(twins: list[Twin]) -> list[dict[str, Any]]:
    """Alarms first, then the oldest first."""
    active = [(alert, twin) for twin in twins for alert in twin.state.board.active.values()]
    active.sort(key=lambda pair: (pair[0].severity != "alarm", pair[0].since_s))
    return [_alert_view(alert, twin) for alert, twin in active]


def _alert_view(alert: Alert, twin: Twin) -> dict[str, Any]:
    station = twin.station.id
    return {
        "name": alert.name,
        "station": station,
        "monitor": alert.monitor,
        "severity": alert.severity,
        "since": rfc3339(alert.since_s),
        "summary": alert.summary(station),
        "fault": alert.fault and alert.fault.as_dict(),
        "scope": alert.scope,
        "time_left_s": twin.time_left_s(alert),
    }
