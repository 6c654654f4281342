"""Stored readings as InfluxDB points."""

import re
import sqlite3
from urllib.parse import quote

from influxdb_client.client.write.point import Point

from services.store import readings
from twin.live.readings import Angle, Bearing

_ERROR_FIELDS = ("observed_deg", "predicted_deg", "residual_deg")
_SIGNAL_FIELDS = (
    "am30_percent", "subcarrier_percent", "subcarrier_ratio", "fm_index", "level_dbm",
    "beamwidth_deg",
)  # fmt: skip
# Line protocol has no escape for these on which its servers agree. % keeps the coding reversible.
_UNWRITABLE = re.compile(r'[\\%"\x00-\x1f\x7f]')


def lines(row: sqlite3.Row) -> list[str]:
    if row["kind"] not in (Bearing.kind, Angle.kind):
        return []
    sent = readings.payload(row)
    signal = {name: sent[name] for name in _SIGNAL_FIELDS if sent.get(name) is not None}
    measurements = {"navtwin_signal": {"valid": sent.get("valid", True), **signal}}
    if row["residual_deg"] is not None:
        measurements["navtwin_error"] = {name: row[name] for name in _ERROR_FIELDS}
    tags = {
        name: _UNWRITABLE.sub(lambda match: quote(match[0]), row[name])
        for name in ("station", "monitor", "transmitter", "kind")
    }
    if sent.get("simulated"):
        tags["simulated"] = "true"
    points = [
        {
            "measurement": name,
            "tags": tags,
            "fields": {key: float(value) for key, value in fields.items()},
            "time": row["time_us"] * 1000,
        }
        for name, fields in measurements.items()
    ]
    return [Point.from_dict(point).to_line_protocol() for point in points]
