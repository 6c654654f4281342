"""An array's shifters by health, and one shifter's bits and history."""

import asyncio
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from aiohttp import web
from typing_extensions import TypedDict

from services.times import rfc3339
from services.web.panels.asking import mls_twin
from services.web.panels.shifter_history import ShifterEvent, ShifterSweep, read_history
from services.web.routing import Route, Site, refusal
from twin.arrays import ComplexArray
from twin.diagnosis.confirmation import Confirmation
from twin.diagnosis.faults import Fault
from twin.live.base import CLOCK_TOLERANCE_S
from twin.live.mls import MlsTwin

Health = Literal["ok", "failed", "suspect", "unknown"]


class Shifter(TypedDict):
    """`weight` is the field that it feeds when healthy, as a share of the strongest."""

    shifter: int
    label: str | None
    health: Health
    summary: str
    weight: float


class Aperture(TypedDict):
    type: str
    bits: int
    shifters: list[Shifter]


class Bit(TypedDict):
    """`commissioned_deg` is the step as measured then. `level` is where a stuck bit stays."""

    bit: int
    step_deg: float
    commissioned_deg: float | None
    health: Health
    level: int | None


class ShifterNow(Shifter):
    since: str | None
    source: str | None
    bits: list[Bit]


class ShifterDetail(ShifterNow):
    sweeps: list[ShifterSweep]
    events: list[ShifterEvent]


@dataclass(frozen=True)
class _Judged:
    health: Health
    summary: str
    fault: Fault | None = None


async def _aperture(site: Site, request: web.Request) -> Aperture:
    twin = await mls_twin(site, request)
    judged, table, _ = await site.engine.call(_snapshot, twin)
    array = twin.station.array
    return {"type": array.type, "bits": array.bits, "shifters": _entries(twin, judged, table)}


async def _shifter(site: Site, request: web.Request) -> ShifterDetail:
    twin, text = await mls_twin(site, request), request.match_info["number"]
    station = twin.station
    if text not in map(str, range(station.array.shifters)):
        last = station.array.shifters - 1
        raise refusal(web.HTTPNotFound, f"the shifters of {station.id} are 0 to {last}")
    now = await site.engine.call(_shifter_now, twin, int(text))
    sweeps, events = await asyncio.to_thread(read_history, site.config.data_dir, station, int(text))
    return {**now, "sweeps": sweeps, "events": events}


def _shifter_now(twin: MlsTwin, number: int) -> ShifterNow:
    judged, table, learnt = _snapshot(twin)
    finding = next((f for f in twin.state.findings if f.fault == judged[number].fault), None)
    bits = twin.station.array.bits
    return {
        **_entries(twin, judged, table)[number],
        "since": rfc3339(finding.since_s) if finding else None,
        "source": finding.source if finding else None,
        "bits": [
            _bit(bit, bits, judged[number], table[number] if learnt else None)
            for bit in range(bits)
        ],
    }


def _bit(bit: int, bits: int, judged: _Judged, row: ComplexArray | None) -> Bit:
    step_deg, fault, health = 360 / 2 ** (bits - bit), judged.fault, judged.health
    level = fault.level if fault and fault.bit == bit else None
    if fault and level is None:
        # A stuck bit is named only if it explains all; any other fault hides the bits.
        health = "unknown" if fault.bit is None else "ok"
    measured_deg = None
    if row is not None:
        off = np.flatnonzero(np.arange(2**bits) >> bit & 1 == 0)
        delay = np.vdot(row[..., off | 1 << bit], row[..., off])
        excess = delay * np.exp(-1j * np.radians(step_deg))
        measured_deg = round(step_deg + float(np.angle(excess, deg=True)), 1)
    return {
        "bit": bit,
        "step_deg": step_deg,
        "commissioned_deg": measured_deg,
        "health": health,
        "level": level,
    }


def _entries(twin: MlsTwin, judged: list[_Judged], table: ComplexArray) -> list[Shifter]:
    sizes = np.abs(table).reshape(len(table), -1).mean(axis=1)
    weights = (sizes / sizes.max()).round(3).tolist()
    return [
        {
            "shifter": n,
            "label": twin.station.array.label(n),
            "health": each.health,
            "summary": each.summary,
            "weight": weights[n],
        }
        for n, each in enumerate(judged)
    ]


def _snapshot(twin: MlsTwin) -> tuple[list[_Judged], ComplexArray, bool]:
    """Each shifter's health, the healthy table, and whether that was measured."""
    array, model = twin.station.array, twin.array.model(twin.state.transmitter or "1")
    witnesses = _witnesses(twin)
    undecided = [set(seen.undecided) for seen in witnesses]
    judged = [
        _Judged("unknown", f"shifter {n} has no recent sweep that can judge it")
        if all(n in doubted for doubted in undecided)
        else _Judged("ok", f"shifter {n} is healthy")
        for n in range(array.shifters)
    ]

    def mark(fault: Fault, health: Health, words: str) -> None:
        if fault.shifter < array.shifters:
            finding = fault.describe_in(array)
            judged[fault.shifter] = _Judged(health, words.format(finding), fault)

    for seen in witnesses:
        for fault in seen.previous.faults if seen.previous else []:
            mark(fault, "suspect", "one sweep says that {}; the next must agree")
    for alert in twin.state.board.active.values():
        if alert.name == "readback_mismatch" and alert.fault:
            mark(alert.fault, "suspect", "the read-back says that {}, and the sweeps do not")
    for fault in twin.faults():
        mark(fault, "failed", "{}")
    return judged, model.table, model.learnt


def _witnesses(twin: MlsTwin) -> list[Confirmation]:
    """The monitors whose newest verdict can still be believed."""
    oldest_s = time.time() - twin.station.limits.sweep_stale_after_s - CLOCK_TOLERANCE_S
    return [
        seen.sweeps
        for name in twin.monitors
        if (seen := twin.state.monitors[name]).sweeps.previous is not None
        and (seen.sweep_time_s or 0) > oldest_s
        and seen.sweep_transmitter == twin.state.transmitter
        and not twin.is_silent(name)
    ]


ROUTES = [
    Route(
        "GET", "/api/v1/stations/{id}/shifters", _aperture, "The health of each shifter", Aperture
    ),
    Route(
        "GET",
        "/api/v1/stations/{id}/shifters/{number}",
        _shifter,
        "One shifter's bits, newest sweeps and alerts",
        ShifterDetail,
    ),
]
