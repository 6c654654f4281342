"""The `design` commands."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from operator import attrgetter
from typing import Annotated, Any, Literal, ParamSpec, TypeVar

import numpy as np
import typer

import twin.design as studies
from services.cli import design_plots as plots
from services.cli.common import AsJson, PlotPath, in_range, print_json
from services.cli.tables import print_columns
from services.errors import UserError
from twin.design.lenses import SolidLens
from twin.design.thinning import ThinnedSidelobes, fill_range

design = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Design studies for MLS antennas."
)

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Elements = Annotated[int, typer.Option(metavar="N", help="Of the full array.")]
_SidelobeDb = Annotated[float, typer.Option(metavar="DB", help="Of the Taylor taper.")]
_Aperture = Annotated[float, typer.Option(metavar="SIZE", help="Of the array that it feeds.")]
_PRINTED_STEPS = 30


def _option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{words}.")


def _solved(study: Callable[_P, _T], *args: _P.args, **keys: _P.kwargs) -> _T:
    """Each option has the name of its parameter."""
    try:
        return study(*args, **keys)
    except studies.ParameterError as error:
        raise UserError(f"--{error.parameter.replace('_', '-')}: {error.problem}") from None


def _plain(result: Any) -> dict[str, Any]:
    def listed(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields}

    return asdict(result, dict_factory=listed)


def _print_rows(rows: Sequence[Any], columns: dict[str, tuple[str, str]]) -> None:
    """Each heading has a format and the name of a field."""
    print_columns(
        {head: (spec, map(attrgetter(key), rows)) for head, (spec, key) in columns.items()}
    )


@design.command()
def steering(
    elements: _Elements = 96,
    spacing_wavelengths: Annotated[float, _option("SIZE", "Between elements")] = 0.6,
    bits: Annotated[int, _option("N", "Of a shifter")] = 4,
    taper: Annotated[Literal["taylor", "uniform"], typer.Option()] = "taylor",
    sidelobe_db: _SidelobeDb = 25.0,
    sector_deg: Annotated[tuple[float, float], _option("LOW HIGH", "The scan")] = (-40.0, 40.0),
    tick_deg: Annotated[float, _option("DEG", "The beam's move in a clock tick")] = 0.01,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """The optimum steering sequence, and its memory."""
    found = _solved(
        studies.steering_sequence, elements=elements, spacing_wavelengths=spacing_wavelengths,
        bits=bits, taper=taper, sidelobe_db=sidelobe_db, sector_deg=sector_deg, tick_deg=tick_deg,
    )  # fmt: skip
    if plot_path:
        plots.steering(plot_path, found)
    if as_json:
        print_json(_plain(found))
        return
    shown = min(len(found.pair), _PRINTED_STEPS)
    print_columns(
        {
            "Step": ("d", range(1, shown + 1)),
            "Pair": ("d", found.pair[:shown]),
            "Slope, states": (".4f", found.slope[:shown]),
            "Energy added": ("+z.4f", found.energy_step[:shown]),
        }
    )
    if shown < len(found.pair):
        print(f"--json lists all {len(found.pair):,} steps of the cycle.")
    print(
        f"\nThe steps leave a pointing error of {found.rms_error_deg:.5f}° rms.\n"
        f"Memory, kbit: {found.scan_bits / 1000:.1f} for the whole scan, "
        f"{found.cycle_bits / 1000:.1f} for one cycle, "
        f"or {found.shifter_bits / 1000:.1f} at each shifter."
    )


@design.command()
def smoother(
    order: Annotated[int, _option("N", "Poles")] = 2,
    cutoff_khz: Annotated[float, _option("KHZ", "The pass band's edge")] = 26.0,
    rate_khz: Annotated[float, _option("KHZ", "Of the samples")] = 2000.0,
    loss_db: Annotated[float | None, _option("DB", "At the cut-off; default: half power")] = None,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """A Butterworth smoother, and its responses."""
    keys: dict[str, float] = {} if loss_db is None else {"loss_db": loss_db}
    found = _solved(
        studies.smoother_response, order=order, cutoff_khz=cutoff_khz, rate_khz=rate_khz, **keys
    )
    if plot_path:
        plots.smoother(plot_path, found, f"Butterworth, order {order}, {cutoff_khz:g} kHz")
    if as_json:
        print_json(_plain(found))
        return
    names = ("b0", "b1", "b2", "a0", "a1", "a2")
    print_columns({name: (".9g", found.sections[:, n]) for n, name in enumerate(names)})
    print()
    print_columns(
        {
            "Frequency, kHz": (".2f", found.frequency_khz[::30]),
            "Gain, dB": ("z.2f", found.gain_db[::30]),
        }
    )
    print(
        f"\nDelay {found.delay_us:.2f} µs, which is {found.lag_deg:.3f}° of scan. Overshoot "
        f"{found.overshoot_percent:.1f} %. Noise bandwidth {found.noise_bandwidth_khz:.1f} kHz."
    )


@design.command()
def thinning(
    fill: Annotated[
        list[float] | None, _option("SHARE", "Of elements kept; repeatable; default: from 0.3")
    ] = None,
    elements: _Elements = 96,
    sidelobe_db: _SidelobeDb = 25.0,
    trials: Annotated[int, _option("N", "Masks for each fill")] = 100,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Sidelobe level against the share of elements kept."""

    def study(share: float) -> ThinnedSidelobes:
        keys = {"elements": elements, "trials": trials}
        return _solved(studies.thinned_sidelobes, fill=share, sidelobe_db=sidelobe_db, **keys)

    # Not every array and taper allows every default.
    least, most = _solved(fill_range, elements, sidelobe_db)
    usual = [share for share in (0.3, 0.4, 0.5, 0.6, 0.7) if least <= share <= most]
    rows = [study(share) for share in sorted(set(fill or usual or [most]))]
    if plot_path:
        plots.thinning(plot_path, rows, f"{elements} places, {trials} random masks for each fill")
    if as_json:
        print_json({"studies": [_plain(row) for row in rows]})
        return
    _print_rows(
        rows,
        {
            "Fill": (".2f", "fill"),
            "Theory, dB": (".1f", "theory_db"),
            "Mean, dB": (".1f", "mean_db"),
            "Peak, dB": (".1f", "peak_db"),
            "Best peak, dB": (".1f", "best_peak_db"),
            "Its seed": ("d", "best_seed"),
            "Its elements": ("d", "best_elements.size"),
        },
    )


@design.command()
def all_round(
    faces: Annotated[list[int] | None, _option("N", "Repeatable; default: 3 to 6")] = None,
    elevation_deg: Annotated[float, _option("DEG", "Of the receiver")] = 20.0,
    beamwidth_deg: Annotated[float, _option("DEG", "At its widest")] = 4.0,
    element_reach_deg: Annotated[float, _option("DEG", "A ring element's, either side")] = 60.0,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """A polygon of linear arrays against a ring, for 360°."""
    keys = {"beamwidth_deg": beamwidth_deg, "element_reach_deg": element_reach_deg}
    found = [
        _solved(studies.polygon_against_ring, faces=count, elevation_deg=elevation_deg, **keys)
        for count in sorted(set(faces or (3, 4, 5, 6)))
    ]
    polygons, ring = [each.polygon for each in found], found[0].ring
    if plot_path:
        plots.all_round(plot_path, polygons, elevation_deg)
    if as_json:
        print_json({"polygons": [_plain(each) for each in polygons], "ring": _plain(ring)})
        return
    _print_rows(
        polygons,
        {
            "Faces": ("d", "faces"),
            "Elements a face": ("d", "elements_per_face"),
            "Shifters": ("d", "elements"),
            "Overlap, °": (".2f", "overlap_deg"),
            "Error at its edge, °": ("+z.2f", "overlap_error_deg"),
            "Largest, °": (".2f", "largest_error_deg"),
        },
    )
    print(
        f"\nA ring: {ring.elements:.0f} elements {ring.spacing_wavelengths:.3f} wavelengths apart, "
        f"{ring.diameter_wavelengths:.1f} across, and {ring.shifters:.0f} shifters.\n"
        f"At {elevation_deg:g}° it has no conical error, and ±{ring.phase_error_deg:.0f}° of "
        "phase error."
    )


@design.command()
def rotman(
    aperture_wavelengths: _Aperture = 60.0,
    focal_length_wavelengths: Annotated[float, _option("SIZE", "To the off-axis foci")] = 60.0,
    focus_deg: Annotated[float, _option("DEG", "Of the off-axis foci")] = 35.0,
    focal_ratio: Annotated[
        float | None, _option("G", "On-axis over off-axis; default: 1 + α²/2")
    ] = None,
    reach_deg: Annotated[float, _option("DEG", "Of the outermost beams")] = 40.0,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """A Rotman lens, and its phase error for each beam."""
    found = _solved(
        studies.rotman_lens, aperture_wavelengths=aperture_wavelengths, reach_deg=reach_deg,
        focal_length_wavelengths=focal_length_wavelengths, focus_deg=focus_deg,
        focal_ratio=focal_ratio,
    )  # fmt: skip
    if plot_path:
        plots.rotman(plot_path, found)
    if as_json:
        print_json(_plain(found))
        return
    half = slice(len(found.place_wavelengths) // 2, None, 10)
    print("Lengths are in wavelengths, and the other half is a mirror image.\n")
    print_columns(
        {
            "Element at": ("z.3f", found.place_wavelengths[half]),
            "Lens x": ("z.3f", found.x_wavelengths[half]),
            "Lens y": ("z.3f", found.y_wavelengths[half]),
            "Extra line": ("z.3f", found.line_wavelengths[half]),
        }
    )
    print()
    half = slice(len(found.beam_deg) // 2, None, 10)
    print_columns(
        {
            "Beam, °": ("z.1f", found.beam_deg[half]),
            "Port x": ("z.3f", found.port_x_wavelengths[half]),
            "Port y": ("z.3f", found.port_y_wavelengths[half]),
            "Phase error, °": (".2f", found.phase_error_deg[half]),
            "Squint, °": ("+z.4f", found.squint_deg[half]),
        }
    )
    worst_deg = found.phase_error_deg.max()
    print(f"\nFocal ratio {found.focal_ratio:.4f}. The largest phase error is {worst_deg:.2f}°.")


@design.command()
def air_lens(
    diameter: Annotated[
        list[float] | None, _option("SIZE", "In apertures; repeatable; default: 1 to 4")
    ] = None,
    aperture_wavelengths: _Aperture = 4.0,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Air-filled 3D bootlace lenses, and their astigmatism."""
    lenses = [_solved(studies.air_lens, diameter=size) for size in diameter or (1, 1.5, 2, 3, 4)]
    _show_solid("Air-filled lens", lenses, [], aperture_wavelengths, plot_path, as_json)


@design.command()
def fisheye_lens(
    rim_deg: Annotated[
        list[float] | None, _option("DEG", "From the axis; repeatable; default: 30 to 90")
    ] = None,
    aperture_wavelengths: _Aperture = 4.0,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Fisheye 3D bootlace lenses, and their coma."""
    rims_deg = rim_deg or [90, 75, 60, 45, 30]
    lenses = [_solved(studies.fisheye_lens, rim_deg=rim) for rim in rims_deg]
    _show_solid("Fisheye lens", lenses, rims_deg, aperture_wavelengths, plot_path, as_json)


def _show_solid(
    title: str,
    lenses: list[SolidLens],
    rims_deg: list[float],
    aperture_wavelengths: float,
    plot_path: PlotPath,
    as_json: bool,
) -> None:
    in_range("--aperture-wavelengths", aperture_wavelengths, 0.1, 1000)
    rows = [
        _plain(lens) | {"phase_error_deg": 360 * aperture_wavelengths * lens.path_error}
        for lens in lenses
    ]
    for row, rim_deg in zip(rows, rims_deg, strict=False):
        row["rim_deg"] = rim_deg
    if plot_path:
        plots.solid_lenses(plot_path, lenses, title)
    if as_json:
        print_json({"lenses": rows})
        return
    columns = {"Rim, °": ("g", "rim_deg")} if rims_deg else {}
    columns |= {
        "Diameter": (".3f", "diameter"),
        "Length": (".3f", "length"),
        "Rim gap": (".3f", "gap"),
        "Centre index": (".3f", "centre_index"),
        "Path error": (".5f", "path_error"),
        "Phase error, °": (".1f", "phase_error_deg"),
    }
    print_columns(
        {head: (spec, [row[key] for row in rows]) for head, (spec, key) in columns.items()}
    )
    print(f"\nLengths are in apertures. Phases are for {aperture_wavelengths:g} wavelengths.")


@design.command()
def hexagon(
    rings: Annotated[int, _option("N", "Round the middle port")] = 2,
    gap: Annotated[float, _option("SIZE", "Between the rims, in apertures")] = 1.0,
    plot_path: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """The wiring from a hexagonal lens to a linear array."""
    found = _solved(studies.hexagonal_wiring, rings=rings, gap=gap)
    if plot_path:
        plots.hexagon(plot_path, found)
    if as_json:
        print_json(_plain(found))
        return
    print_columns(
        {
            "Element": ("d", found.element),
            "Lens x": ("z.3f", found.lens_x),
            "Lens y": ("z.3f", found.lens_y),
            "Beam": ("d", found.beam),
            "Feed x": ("z.3f", found.feed_x),
            "Feed y": ("z.3f", found.feed_y),
        }
    )
    print(
        f"\nPlaces are in port spacings. The feed is turned {found.rotation_deg:.4f}° clockwise.\n"
        f"Build the lens for an aperture of {found.scale_wavelengths:.4f} wavelengths."
    )
