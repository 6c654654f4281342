"""The `navtwin` command."""

import gc
import logging
import os
import sys
import time
from importlib import import_module
from keyword import iskeyword
from typing import Annotated

# Before NumPy loads: on matrices this small, its threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

from services.cli.shared.options import print_json
from services.errors import UserError

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# Each command's module, and the first sentence of its docstring. The list of commands is printed
# from here, because loading their modules takes seconds.
_COMMANDS = {
    "demo": ("operate.simulate", "Watch a simulated VOR and MLS develop faults."),
    "examples": ("operate.examples", "Write the files that the manual's examples use."),
    "init": ("operate.configure", "Write a commented configuration to start from."),
    "check": (
        "operate.configure",
        "Check a configuration, and show what each monitor should read.",
    ),
    "run": ("operate.watch", "Watch the configured stations until SIGTERM or Ctrl-C."),
    "gateway": (
        "operate.sources",
        "Read the sources at a site, and publish their readings to the broker.",
    ),
    "source-test": (
        "operate.sources",
        "Read each source once, and show the raw values beside the reading that they become.",
    ),
    "listen": ("vor.listen", "Read bearing, modulation and ident from a VOR's AM audio or I/Q."),
    "commission": (
        "operate.watch",
        "Have the running daemon take a station's recent data as healthy.",
    ),
    "backtest": ("operate.backtest", "Show what these limits would have raised on past telemetry."),
    "export": (
        "operate.export",
        "Write the stored readings and residuals, a row per reading, oldest first.",
    ),
    "record": (
        "operate.record",
        "Write a station's monthly record, to print and sign or as a workbook.",
    ),
    "simulate": (
        "operate.simulate",
        "Publish simulated telemetry in real time, or write it or a flight's log to a file.",
    ),
    "predict": ("predict", "Predict the error that an aircraft sees."),
    "pattern": (
        "predict",
        "Show a VOR's elevation pattern, an MLS's beam, or a two-course range's lobes.",
    ),
    "assess": ("vor.assess", "Judge proposed wind turbines near a VOR."),
    "ground-check": (
        "vor.ground_check",
        "Fit a VOR ground check's error curve, and name the likely cause.",
    ),
    "schedule": (
        "mls.schedule",
        "Write a test sweep for the beam steering unit: a line of hex states for each frame.",
    ),
    "diagnose": ("mls.diagnose", "Name the failed shifters in recorded sweeps."),
    "study": ("mls.studies", "Studies of an MLS array and its shifters."),
    "replay": (
        "replay",
        "Judge a flight check, set it against the twin, and locate a new obstacle.",
    ),
    "design": ("design", "Design studies for MLS antennas."),
    "validate": ("validate", "Recompute the published figures, and compare them with ours."),
    "import": ("operate.import_readings", "Load past readings from a table."),
    "import-stations": (
        "operate.import_stations",
        "Write a configuration for the VORs in a list of navaids.",
    ),
    "status": ("operate.duty", "Show which stations need attention, worst first."),
    "acknowledge": (
        "operate.duty",
        "Say that a station's alerts are in hand, which ends the reminders.",
    ),
    "maintenance": ("operate.duty", "Open a window that silences a station."),
    "log": ("operate.log", "Show a station's log, oldest first."),
    "note": ("operate.log", "Add a note to a station's log."),
    "user": ("operate.users", "Make and change personal log-ins."),
    "notify-test": ("operate.duty", "Send a test message by each route."),
    "backup": ("operate.backup", "Copy the store to a new file, whether or not the daemon runs."),
    "restore": ("operate.backup", "Make a backup the store."),
    "salvage": ("operate.backup", "Replace a damaged store with what can be read of it."),
}


def _add_commands(arguments: list[str]) -> None:
    """Adds the command that is asked for, and each of the others by its name and summary."""
    asked = next((word for word in arguments if not word.startswith("-")), None)
    for name, (module, summary) in _COMMANDS.items():
        if name != asked:
            _app.command(name, short_help=summary)(lambda: None)
            continue
        function = name.replace("-", "_") + "_" * iskeyword(name)
        command = getattr(import_module(f"services.cli.{module}"), function)
        if isinstance(command, typer.Typer):
            _app.add_typer(command, name=name, short_help=summary)
        else:
            _app.command(name, short_help=summary)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version  # Slow to load.

        print(f"navtwin {version('navtwin')}")
        raise typer.Exit


@_app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """A digital twin that watches VOR and MLS stations. It advises, and commands nothing."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")
    logging.getLogger("services").setLevel(logging.INFO)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
    # What the libraries make as they load stays, so collecting it would only cost time.
    gc.disable()
    _add_commands(sys.argv[1:])
    gc.freeze()
    gc.enable()
    try:
        _app(prog_name="navtwin")
    except UserError as error:
        if "--json" in sys.argv:
            print_json({"valid": False, "error": str(error)})
        print(
            "\n".join(
                f"navtwin: {line}" if line[:1] != " " else line for line in str(error).split("\n")
            ),
            file=sys.stderr,
        )
        sys.exit(2)
