"""A replay as one HTML file that needs no other, and runs no script."""

from functools import partial
from importlib.metadata import version
from typing import Any

from services import reports
from services.flights import summary
from services.flights.places import distance_words
from services.flights.replay import Replay
from services.flights.summary import Summary
from twin.flightcheck.comparison import overlaps

FIRST_LINES = "<!DOCTYPE html>\n<!-- navtwin flight check -->"

_MOST_PLOTS = 8


def render(replay: Replay, answer: Summary, previous: Replay | None = None) -> str:
    environment = reports.environment()
    environment.filters["deg"] = partial(summary.degrees, answer)
    return environment.get_template("flights/report.html").render(
        answer | _plots(replay, previous),
        answer=answer,
        site=replay.station,
        is_vor=replay.rules.gives_radials,
        distance=distance_words,
        parts=replay.analysis.parts if replay.analysis else [],
        words=summary,
        version=version("navtwin"),
    )


def _plots(replay: Replay, previous: Replay | None) -> dict[str, Any]:
    if (analysis := replay.analysis) is None:
        return {}
    from services.flights import charts  # Slow to load.

    radials = replay.rules.gives_radials
    named = [(n, leg) for n, leg in enumerate(analysis.legs, 1) if leg.kind != "other"]
    longest = sorted(named, key=lambda item: item[1].rows.start - item[1].rows.stop)[:_MOST_PLOTS]
    plots = {n: charts.errors(analysis, leg, radials) for n, leg in sorted(longest)}
    shared = overlaps(analysis, previous.analysis) if previous and previous.analysis else []
    return {
        "plan": charts.plan(analysis, replay.rules.obstacle_ends_m),
        "leg_plots": plots,
        "whole": len(plots) < len(analysis.legs) and charts.errors(analysis, None, radials),
        "change_plots": [charts.change(overlap, radials) for overlap in shared[:_MOST_PLOTS]],
    }
