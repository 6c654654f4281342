"""The `assess` command: will these wind turbines hurt the VOR?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from services.cli.shared.columns import print_columns
from services.cli.shared.options import AsJson, ConfigPath, in_range, note, print_json
from services.cli.shared.outputs import check_output, replacing
from services.cli.shared.progress import progress_bar
from services.config.load import load_config
from services.errors import UserError
from services.readers.turbines import read_turbines
from services.siting import report, shapes, wording
from services.siting.fields import users_folder
from services.siting.summary import Summary, summarise
from twin.station.vor import VorStation
from twin.vor.farm import assessment
from twin.vor.obstacles.layout import SiteError

_EXIT_CODES = {"pass": 0, "fail": 1, "no_data": 2}
_LISTED = 10


def _option(metavar: str, words: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=words)


def _checked(option: str, value: float | None, low: float, high: float) -> float | None:
    return None if value is None else in_range(option, value, low, high)


def assess(
    path: ConfigPath,
    name: Annotated[str, typer.Argument(metavar="STATION")],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The turbines: a table, KML or GeoJSON.")
    ],
    budget_deg: Annotated[
        float | None, _option("DEG", "The largest 2σ allowed; default: site_error_deg.")
    ] = None,
    distance_m: Annotated[float | None, _option("M", "Fly one orbit, of this radius.")] = None,
    altitude_m: Annotated[
        float | None, _option("M", "Fly one orbit, this high above sea level.")
    ] = None,
    hub_height_m: Annotated[float | None, _option("M", "For turbines that lack one.")] = None,
    rotor_diameter_m: Annotated[float | None, _option("M", "For turbines that lack one.")] = None,
    height_doubt_m: Annotated[float, _option("M", "The doubt in the site's height.")] = 3.0,
    position_doubt_m: Annotated[float, _option("M", "The doubt in the site's position.")] = 30.0,
    exact_doubt: Annotated[
        bool,
        typer.Option(
            "--exact-doubt", help="Assess each doubted site in full: seven times the work."
        ),
    ] = False,
    power_w: Annotated[float, _option("W", "The radiated power, for the coverage.")] = 100.0,
    report_path: Annotated[
        Path | None, _option("FILE", "Write a report, as HTML.", "--report")
    ] = None,
    map_path: Annotated[
        Path | None, _option("FILE", "Write the map, as GeoJSON.", "--geojson")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Judge proposed wind turbines near a VOR. Exit code 0: pass, 1: fail, 2: no verdict."""
    check_output(report_path, report.FIRST_LINES, [path, file, map_path])
    check_output(map_path, shapes.FIRST_KEYS, [path, file])
    station = load_config(path).station(name)
    if not isinstance(station, VorStation):
        raise UserError(f"{name} is not a VOR, and only a VOR can be assessed")
    if station.latitude_deg is None or station.longitude_deg is None:
        raise UserError(f"{path}: stations[{name}]: give it a latitude_deg and a longitude_deg")
    terms = assessment.Terms(
        _checked("--budget-deg", budget_deg, 1e-4, 180) or station.limits.site_error_deg,
        _checked("--distance-m", distance_m, 500, 250_000),
        _checked("--altitude-m", altitude_m, -400, 15_000),
        in_range("--power-w", power_w, 0.001, 10_000),
        in_range("--height-doubt-m", height_doubt_m, 0, 100),
        in_range("--position-doubt-m", position_doubt_m, 0, 250),
        exact_doubt,
    )
    fallbacks = {
        "hub_height_m": _checked("--hub-height-m", hub_height_m, 5, 300),
        "rotor_diameter_m": _checked("--rotor-diameter-m", rotor_diameter_m, 0, 400),
    }
    listed = read_turbines(file, station.origin, fallbacks)
    try:
        with progress_bar("Assessing") as advance:
            found = assessment.assess(station, listed.turbines, terms, users_folder(), advance)
            answer = summarise(found, listed.notes)
    except SiteError as problem:
        raise UserError(f"{name}: {problem}") from None
    if report_path:
        with replacing(report_path) as out:
            out.write(report.render(found, answer, file.name))
    if map_path:
        with replacing(map_path) as out:
            out.write(shapes.geojson(station, answer))
    if as_json:
        print_json(answer)
    else:
        _print(answer)
    for text in answer["warnings"]:
        note(_printable(text))
    raise typer.Exit(_EXIT_CODES[answer["verdict"]])


def _printable(text: str) -> str:
    """A turbine's name may hold what a terminal would obey."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)


def _lines(answer: Summary) -> Iterator[str]:
    yield f"{answer['verdict'].upper().replace('_', ' ')}: {answer['station']}. {answer['summary']}"
    yield from (f"  {line}" for line in wording.findings(answer))
    yield from (f"  {wording.coverage(each)}" for each in answer["coverage"])


def _print(answer: Summary) -> None:
    print("\n".join(map(_printable, _lines(answer))), end="\n\n")
    ranked = sorted(answer["turbines"] + answer["standing"], key=lambda turbine: turbine["rank"])
    top = ranked[:_LISTED]
    print_columns(
        {
            "Turbine": ("", (_printable(t["id"]) for t in top)),
            "Share, %": (".1f", (100 * t["share"] for t in top)),
            "Distance, km": (".2f", (t["distance_m"] / 1000 for t in top)),
            "Azimuth, °": (".1f", (t["azimuth_deg"] for t in top)),
            "Lighting, dB": ("+.1f", (t["lighting_db"] for t in top)),
            "Restricted": ("", ("yes" if t["restricted"] else "no" for t in top)),
        }
    )
    if len(ranked) > len(top):
        print(f"--report and --json list all {len(ranked)}.")
