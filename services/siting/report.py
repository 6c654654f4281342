"""An assessment as one HTML file for the planner, which needs no other file and runs no script."""

from services.siting import wording
from services.siting.summary import Summary
from twin.vor.farm.assessment import Assessment

FIRST_LINES = "<!DOCTYPE html>\n<!-- navtwin wind farm assessment -->"


def render(found: Assessment, answer: Summary, list_name: str) -> str:
    # These are slow to load.
    from importlib.metadata import version

    from services import reports
    from services.siting import charts

    land, every = found.farm.land, answer["standing"] + answer["turbines"]
    strongest = min(range(len(every)), key=lambda n: every[n]["rank"])
    removed = found.removal.removed.tolist() if found.removal else [False] * len(every)
    rows = [
        turbine | {"standing": n < found.standing, "leave_out": removed[n]}
        for n, turbine in enumerate(every)
    ]
    return (
        reports.environment()
        .get_template("siting/report.html")
        .render(
            answer,
            answer=answer,
            site=land.station,
            list_name=list_name,
            ranked=sorted(rows, key=lambda turbine: turbine["rank"]),
            maps=charts.maps(found, answer),
            profile=land.hills and charts.profile(found, land.hills, strongest),
            orbit_plot=charts.errors(found, radials=False),
            radial_plot=found.radials and charts.errors(found, radials=True),
            coverage_plot=found.coverage and charts.coverage(found),
            words=wording,
            version=version("navtwin"),
        )
    )
