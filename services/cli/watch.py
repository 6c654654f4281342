"""Commands that run the daemon and use what it has gathered."""

import asyncio
from pathlib import Path
from typing import Annotated, Literal

import typer

from services.cli.common import AsJson, ConfigPath, note, print_json, text_output
from services.config.load import load_config, remarks
from services.export.table import write_csv, write_jsonl
from services.signals import stop_on_signals
from services.store import readings
from services.store.database import open_for_reading


def run(path: ConfigPath) -> None:
    """Watch the configured stations until SIGTERM or Ctrl-C."""
    config = load_config(path)
    for remark in remarks(config):
        note(remark)

    async def serve() -> None:
        stop = stop_on_signals()
        # The servers' libraries take a second to load, which other commands are spared.
        from services.daemon import run_daemon

        await run_daemon(config, stop)

    asyncio.run(serve())


def commission(
    path: ConfigPath,
    station: Annotated[str, typer.Argument(metavar="STATION")],
    force: Annotated[
        bool, typer.Option("--force", help="Even during an alarm or a fault.")
    ] = False,
    shifters: Annotated[
        list[int] | None,
        typer.Option(
            "--shifter", metavar="N", help="After a repair, relearn only this one; repeatable."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Have the running daemon take a station's recent data as healthy."""
    from services.web.client import request_commission

    config = load_config(path)
    answer = asyncio.run(
        request_commission(
            config.http, config.station(station).id, force=force, shifters=shifters or []
        )
    )
    if as_json:
        print_json(answer)
        return
    print(f"{station} is commissioned.")
    rows = f"shifter {', '.join(map(str, shifters))}" if shifters else "every shifter"
    for baseline in answer["baselines"]:
        line = "  monitor {monitor}, transmitter {transmitter}: " + (
            rows + " from {sweeps} sweeps, at a signal-to-noise ratio of {snr_db:.0f} dB"
            if "sweeps" in baseline
            else "{kind} {observed_deg:.3f}° from {readings} readings"
        )
        print(line.format_map(baseline), flush=True)
    for text in answer["notes"]:
        note(text)


def export(
    path: ConfigPath,
    station: Annotated[str | None, typer.Option(help="Only this station.")] = None,
    table_format: Annotated[Literal["csv", "jsonl"], typer.Option("--format")] = "csv",
    output: Annotated[
        Path | None, typer.Option(help="A new file; default: standard output.")
    ] = None,
) -> None:
    """Write the stored readings and residuals, a row per reading, oldest first."""
    config = load_config(path)
    with open_for_reading(config.data_dir) as db:
        # A station that has left the configuration keeps its history.
        if station is not None and not readings.has_station(db, station):
            config.station(station)
        with text_output(output) as out:
            write = write_csv if table_format == "csv" else write_jsonl
            write(readings.in_time_order(db, station), out)
