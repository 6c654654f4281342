"""What a twin needs to carry on after a restart: its state, baselines and alert history."""

import hashlib
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from services.times import microseconds
from twin.diagnosis.baseline import Baseline
from twin.live.alerts import Alert, Change
from twin.live.base import Twin
from twin.live.kinds import make_twin
from twin.live.readings import Frames
from twin.live.reference import Reference
from twin.live.state import TwinState
from twin.live.vor import VorTwin
from twin.station.kinds import Station
from twin.station.vor import VorStation
from twin.vor.monitors import REVISION, SiteEffect

_STATE = TypeAdapter(TwinState)
_ALERT = TypeAdapter(Alert)
_SITE = TypeAdapter(tuple[str, dict[str, SiteEffect]])


def load(db: sqlite3.Connection, stations: Sequence[Station], now_s: float) -> dict[str, Twin]:
    states = {name: _STATE.validate_json(text) for name, text in db.execute("SELECT * FROM twins")}
    twins = {station.id: make_twin(station, states.get(station.id), now_s) for station in stations}
    for row in db.execute(
        "SELECT *, max(id) FROM baselines GROUP BY station, monitor, transmitter, kind"
    ):
        twin, key = twins.get(row["station"]), (row["monitor"], row["transmitter"])
        if twin is not None and row["kind"] == Frames.kind:
            twin.baselines[key] = _baseline(json.loads(row["value"]))
        elif twin is not None and row["kind"] == twin.guidance_kind:
            twin.references[key] = Reference(**json.loads(row["value"]))
    for twin in twins.values():
        if isinstance(twin, VorTwin) and twin.unsolved:
            row = db.execute(
                "SELECT value FROM meta WHERE key = ?", (f"site {twin.station.id}",)
            ).fetchone()
            design, effects = _SITE.validate_json(row[0]) if row else ("", {})
            twin.effects.update(effects if design == _design(twin.station) else {})
    return twins


def keep_site(db: sqlite3.Connection, station: VorStation, effects: dict[str, SiteEffect]) -> None:
    value = _SITE.dump_json((_design(station), effects)).decode()
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (f"site {station.id}", value))


def _design(station: VorStation) -> str:
    """Changes whenever a stored solution would be out of date."""
    return hashlib.sha256(
        f"{REVISION}{station.model_dump_json(exclude={'limits', 'name'})}".encode()
    ).hexdigest()


def save(db: sqlite3.Connection, twin: Twin) -> list[Change]:
    """Stores the twin's state with the alert changes that led to it, and returns those."""
    station = twin.station.id
    state = _STATE.dump_json(twin.state).decode()
    db.execute("INSERT OR REPLACE INTO twins VALUES (?, ?)", (station, state))
    changes = twin.state.board.take_changes()
    for change in changes:
        alert = _ALERT.dump_json(change.alert).decode()
        db.execute(
            "INSERT INTO alert_events VALUES (NULL, ?, ?, ?, ?)",
            (station, change.event, microseconds(change.time_s), alert),
        )
    return changes


def add_baseline(
    db: sqlite3.Connection,
    twin: Twin,
    monitor: str,
    transmitter: str,
    healthy: Reference | Baseline,
    now_s: float,
) -> None:
    """Earlier baselines stay in the table; the newest is the one in force."""
    if isinstance(healthy, Reference):
        kind, value = twin.guidance_kind, asdict(healthy)
    else:
        kind, value = Frames.kind, _baseline_fields(healthy)
    db.execute(
        "INSERT INTO baselines VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (twin.station.id, monitor, transmitter, kind, microseconds(now_s), json.dumps(value)),
    )


def _baseline_fields(baseline: Baseline) -> dict[str, Any]:
    return {
        "real": baseline.table.real.tolist(),
        "imag": baseline.table.imag.tolist(),
        "variance": baseline.variance.tolist(),
        "constant": [baseline.constant.real, baseline.constant.imag],
        "constant_variance": baseline.constant_variance,
        "snr_db": baseline.snr_db,
        "conjugate": baseline.conjugate,
    }


def _baseline(fields: dict[str, Any]) -> Baseline:
    return Baseline(
        table=np.array(fields["real"]) + 1j * np.array(fields["imag"]),
        variance=np.array(fields["variance"]),
        constant=complex(*fields["constant"]),
        constant_variance=fields["constant_variance"],
        snr_db=fields["snr_db"],
        conjugate=fields["conjugate"],
    )
