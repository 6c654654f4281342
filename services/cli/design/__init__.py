"""The `design` commands."""

import typer

from services.cli.design.arrays import all_round, smoother, steering, thinning
from services.cli.design.lenses import air_lens, fisheye_lens, hexagon, rotman

__all__: list[str] = []

design = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Design studies for MLS antennas."
)

for _study in (steering, smoother, thinning, all_round, rotman, air_lens, fisheye_lens, hexagon):
    design.command()(_study)
