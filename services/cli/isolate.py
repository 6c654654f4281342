"""Commands that make a Hadamard sweep, and read what a monitor saw of it."""

import heapq
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from services.cli import arrays
from services.cli.common import (
    AsJson,
    ConfigPath,
    PlotPath,
    note,
    print_json,
    text_output,
)
from services.cli.progress import progress_bar, tracked
from services.errors import UserError
from services.plots import plot
from services.readers.telemetry import FileSweep, TelemetryFile
from services.times import rfc3339
from services.web.outlook import outlook_view
from twin.diagnosis import estimator
from twin.diagnosis.commissioning import BASELINE_SWEEPS, steady_baseline
from twin.diagnosis.faults import Fault
from twin.diagnosis.inspection import inspect
from twin.diagnosis.schedule import hadamard_schedule
from twin.diagnosis.sweep import UnusableSweepError
from twin.diagnosis.verdict import Verdict
from twin.live.frames import assemble, encode_states
from twin.live.mls import MlsTwin
from twin.live.state import TwinState
from twin.mls.aperture import design_at, slope_as_angle_deg
from twin.mls.margin import failure_margin
from twin.mls.outlook import predict_outlook

_PLOTTED_FRAMES = 128


class _Judged(NamedTuple):
    start_s: float
    name: str
    monitor: str
    transmitter: str
    verdict: Verdict


def schedule(
    path: ConfigPath,
    name: arrays.StationId,
    seed: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Default: a new mask and order each time."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; default: standard output.")
    ] = None,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Write a Hadamard sweep for the beam steering unit: a line of hex states for each frame."""
    array = arrays.load_mls(path, name).array
    states = hadamard_schedule(array.shifters, array.bits, np.random.default_rng(seed))
    rows = encode_states(states, array.bits)
    if plot_path:
        with plot(
            plot_path, f"{name}: the start of a sweep of {len(rows)} frames", "Frame", "Shifter"
        ) as axes:
            image = axes.imshow(
                states[:_PLOTTED_FRAMES].T, aspect="auto", origin="lower", interpolation="nearest"
            )
            axes.grid(visible=False)
            axes.figure.colorbar(image, label="State")
    if output or not as_json:
        with text_output(output) as out:
            out.writelines(row + "\n" for row in rows)
    if as_json:
        print_json(
            {"shifters": array.shifters, "bits": array.bits, "total": len(rows), "states": rows}
        )


def diagnose(
    path: ConfigPath,
    name: arrays.StationId,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Telemetry, as JSON Lines.")],
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Telemetry with sweeps of the healthy array."),
    ] = None,
    skip_bad: Annotated[bool, typer.Option("--skip-bad", help="Go on past bad lines.")] = False,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Name the failed shifters in recorded sweeps."""
    station = arrays.load_mls(path, name, remark=True)
    if baseline is None:
        raise UserError(
            "there is no baseline: give --baseline FILE, with sweeps of the healthy array"
        )
    twin = MlsTwin(station, TwinState(), 0.0)
    notes = _commission(twin, TelemetryFile(baseline, twin, skip_bad=skip_bad), baseline)
    telemetry = TelemetryFile(file, twin, skip_bad=skip_bad)
    with progress_bar("Diagnosing") as advance:
        judged = [_judge(twin, sweep, baseline) for sweep in telemetry.sweeps(advance)]
    judged = [
        each._replace(
            verdict=twin.array.judge(each.monitor, each.transmitter, each.start_s, each.verdict)
        )
        for each in sorted(judged, key=lambda each: each.start_s)
    ]
    usable = [each for each in judged if each.verdict.problem is None]
    found = any(each.verdict.faults for each in usable)
    answer: dict[str, Any] = {
        "verdict": "faults" if found else "no_faults" if usable else "no_data",
        "sweeps": [_sweep_view(twin, each) for each in judged],
        "confirmed": [fault.as_dict() for fault in _confirmed(twin)],
        "notes": notes + telemetry.notes,
    } | _outlook(twin, usable[-1] if usable else None)
    if plot_path:
        _plot(plot_path, twin, judged)
    if as_json:
        print_json(answer)
    else:
        _print(twin, judged, answer)
    for text in answer["notes"]:
        note(text)
    raise typer.Exit(1 if found else 0 if usable else 2)


def _commission(twin: MlsTwin, telemetry: TelemetryFile, path: Path) -> list[str]:
    station, array, notes = twin.station, twin.station.array, []
    newest: dict[tuple[str, str], list[FileSweep]] = {}
    with progress_bar("Reading the baseline") as advance:
        for sweep in telemetry.sweeps(advance):
            key = (sweep.monitor, sweep.parts[0].transmitter)
            kept = [*newest.get(key, []), sweep]
            newest[key] = heapq.nlargest(BASELINE_SWEEPS, kept, key=lambda s: s.parts[0].start_s)
    if not newest:
        raise UserError(f"there is no baseline: {telemetry.notes[-1]}")
    for (monitor, transmitter), sweeps in newest.items():
        try:
            measured, _ = steady_baseline(
                [assemble(s.parts, array.shifters, array.bits) for s in reversed(sweeps)]
            )
        except UnusableSweepError as problem:
            raise UserError(f"{path}: no baseline for monitor {monitor}: {problem}") from None
        mended, faults = inspect(measured, design_at(station, station.monitor(monitor)))
        twin.array.commission(monitor, transmitter, mended, [], 0.0)
        notes += [
            f"already in the baseline, {fault.describe_in(twin.station.array)}" for fault in faults
        ]
        notes += twin.array.model(transmitter).misfits
    return telemetry.notes + notes


def _judge(twin: MlsTwin, sweep: FileSweep, baseline_path: Path) -> _Judged:
    first, array = sweep.parts[0], twin.station.array
    baseline = twin.array.baseline(sweep.monitor, first.transmitter)
    if baseline is None:
        raise UserError(
            f"there is no baseline for monitor {sweep.monitor} and transmitter "
            f"{first.transmitter!r}: {baseline_path} has no sweep of them"
        )
    try:
        verdict = estimator.diagnose(assemble(sweep.parts, array.shifters, array.bits), baseline)
    except UnusableSweepError as problem:
        verdict = Verdict.unusable(array.shifters, str(problem))
    return _Judged(first.start_s, first.sweep, sweep.monitor, first.transmitter, verdict)


def _confirmed(twin: MlsTwin) -> list[Fault]:
    case = twin.array.due_case(0.0)
    return case.faults if case else []


def _sweep_view(twin: MlsTwin, each: _Judged) -> dict[str, Any]:
    monitor, verdict = twin.station.monitor(each.monitor), each.verdict
    return {
        "sweep": each.name,
        "time": rfc3339(each.start_s),
        "monitor": each.monitor,
        "faults": [fault.as_dict() for fault in verdict.faults],
        "unknown": verdict.unknown,
        "problem": verdict.problem,
        "slope_deg": None
        if verdict.problem
        else slope_as_angle_deg(twin.station, monitor, verdict.slope_rad),
    }


def _outlook(twin: MlsTwin, last: _Judged | None) -> dict[str, Any]:
    if last is None:
        return outlook_view(twin.station, None, None)
    case = (twin.station, twin.array.model(last.transmitter).table, last.verdict.faults)
    outlook = predict_outlook(*case, tracked("Scanning the sector"))
    return outlook_view(
        twin.station, outlook, failure_margin(*case, tracked("Trying more failures"))
    )


def _print(twin: MlsTwin, judged: list[_Judged], answer: dict[str, Any]) -> None:
    for each in judged:
        verdict = each.verdict
        findings = [fault.describe_in(twin.station.array) for fault in verdict.faults]
        if verdict.unknown:
            findings.append(
                f"unknown: {verdict.problem or 'shifter ' + ', '.join(map(str, verdict.unknown))}"
            )
        print(
            f"Sweep {each.name!r} at {each.monitor}: " + "\n    ".join(findings or ["all healthy"])
        )
    for alert in twin.state.board.active.values():
        if alert.name == "phase_slope":
            print(alert.summary(twin.station.id))
    if answer["accuracy"] is None:
        print("No sweep supports a verdict.")
    else:
        print("\nWith the faults of the last usable sweep:")
        arrays.print_outlook(answer)


def _plot(path: Path, twin: MlsTwin, judged: list[_Judged]) -> None:
    with plot(
        path, f"{twin.station.id}: shifters not found healthy", "Shifter", "Sweep, in time order"
    ) as axes:
        marks: dict[str, list[tuple[int, int]]] = {}
        for number, each in enumerate(judged, 1):
            named = [(fault.kind, fault.shifter) for fault in each.verdict.faults]
            for kind, shifter in named + [("unknown", n) for n in each.verdict.unknown]:
                marks.setdefault(kind, []).append((shifter, number))
        for (kind, points), marker in zip(sorted(marks.items()), "osD^v<>x", strict=False):
            axes.scatter(
                *np.transpose(points),
                marker=marker,
                label=kind,
                color="0.6" if kind == "unknown" else None,
            )
        axes.set(xlim=(-1, twin.station.array.shifters), ylim=(0.5, len(judged) + 0.6))
        axes.locator_params(integer=True)
