"""A record as one HTML file that needs no other, and runs no script."""

from pathlib import Path

from services import reports
from services.records import events, outcome, readings
from services.records.charts import chart
from services.records.month import Record


def write_page(record: Record, path: Path) -> None:
    charted = [p for p in record.parameters if p.hours.readings.any() and not p.row.parameter.flag]
    later = (
        events.outages,
        events.faults,
        events.windows,
        readings.gaps,
        events.log,
        events.flights,
    )
    html = (
        reports.environment()
        .get_template("records/page.html")
        .render(
            record=record,
            words=outcome,
            outcome=outcome.outcome(record),
            availability=events.availability(record),
            parameters=readings.by_month(record),
            charts=[chart(record, each) for each in charted],
            sections=[section(record) for section in later],
        )
    )
    path.write_text(html, encoding="utf-8", errors="replace")
