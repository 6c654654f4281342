"""The `navtwin` command."""

import logging
import os
import sys
import time
from importlib.metadata import version
from typing import Annotated

# Before NumPy loads: on matrices this small, its threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

from services.cli import ground_check, isolate, listen, predict, setup, simulate, studies, watch
from services.cli.common import print_json
from services.errors import UserError

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    simulate.demo, setup.init, setup.check, watch.run, listen.listen, watch.commission,
    watch.export, simulate.simulate, isolate.schedule, isolate.diagnose, predict.predict,
    predict.pattern, ground_check.ground_check,
):  # fmt: skip
    _app.command()(_command)
_app.add_typer(studies.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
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
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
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
