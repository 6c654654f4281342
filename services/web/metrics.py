"""The Prometheus metrics, made afresh at each scrape so that none outlives its cause."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from services.export.follower import Progress
from services.intake.engine import Engine
from services.intake.parse import REASONS
from twin.live.base import Twin
from twin.live.mls import MlsTwin

_RESULTS = ("accepted", "duplicate", "rejected")
_STATUSES = ("ok", "warning", "alarm", "unknown")


@dataclass(frozen=True)
class Scrape(Collector):
    engine: Engine
    now_s: float
    ready: bool
    export: Progress

    def collect(self) -> Iterator[Metric]:
        readings = CounterMetricFamily("navtwin_readings", "Readings by result", labels=["result"])
        for result in _RESULTS:
            readings.add_metric([result], self.engine.results[result])
        rejects = CounterMetricFamily("navtwin_rejects", "Rejects by reason", labels=["reason"])
        for reason in REASONS:
            rejects.add_metric([reason], self.engine.rejects[reason])
        yield from (readings, rejects)
        yield GaugeMetricFamily("navtwin_ready", "1 while subscribed and storing", self.ready)
        yield GaugeMetricFamily(
            "navtwin_export_backlog", "Stored readings not yet in InfluxDB", self.export.backlog
        )
        yield GaugeMetricFamily(
            "navtwin_export_failing", "1 while writes to InfluxDB fail", self.export.failing
        )
        yield CounterMetricFamily(
            "navtwin_export_refused_points",
            "Points that InfluxDB refused",
            self.export.refused_points,
        )
        twins = list(self.engine.twins.values())
        yield from _monitor_metrics(twins)
        yield from _station_metrics(twins, self.now_s)
        yield from _array_metrics([twin for twin in twins if isinstance(twin, MlsTwin)])


def _monitor_metrics(twins: list[Twin]) -> list[Metric]:
    residual, shift, last = (
        GaugeMetricFamily(f"navtwin_{name}", meaning, labels=["station", "monitor"])
        for name, meaning in (
            ("residual_degrees", "Observed less predicted angle"),
            ("shift_degrees", "Observed less commissioned, or else surveyed, angle"),
            ("last_reading_timestamp_seconds", "The newest reading's own time"),
        )
    )
    for twin in twins:
        for monitor in twin.monitors:
            labels, seen = [twin.station.id, monitor], twin.state.monitors[monitor]
            if (newest_s := twin.newest_s(monitor)) is not None:
                last.add_metric(labels, newest_s)
            if seen.comparison and seen.shift_deg is not None and not twin.is_silent(monitor):
                residual.add_metric(labels, seen.comparison.residual_deg)
                shift.add_metric(labels, seen.shift_deg)
    return [residual, shift, last]


def _station_metrics(twins: list[Twin], now_s: float) -> list[Metric]:
    status, limit, alerts, left = (
        GaugeMetricFamily(f"navtwin_{name}", meaning, labels=["station", *labels])
        for name, meaning, labels in (
            ("station_status", "1 for the station's present status", ["status"]),
            ("shift_limit_degrees", "The shift that raises an alarm", []),
            ("alert_active", "1 per active alert", ["alert", "severity", "monitor", "fault"]),
            ("drift_time_left_seconds", "Until a drift passes the shift limit", ["monitor"]),
        )
    )
    for twin in twins:
        station, health = twin.station.id, twin.health(now_s)[0]
        for name in _STATUSES:
            status.add_metric([station, name], name == health)
        limit.add_metric([station], twin.shift_limit_deg)
        for alert in twin.state.board.active.values():
            fault = alert.finding if alert.fault else ""
            alerts.add_metric([station, alert.name, alert.severity, alert.monitor or "", fault], 1)
            if (left_s := twin.time_left_s(alert)) is not None:
                left.add_metric([station, alert.monitor or ""], left_s)
    return [status, limit, alerts, left]


def _array_metrics(twins: list[MlsTwin]) -> list[Metric]:
    failed, error, share, gain, sidelobe, spare = (
        GaugeMetricFamily(f"navtwin_{name}", meaning, labels=["station", *labels])
        for name, meaning, labels in (
            ("failed_shifters", "Confirmed faults", []),
            ("predicted_error_degrees", "Where it comes nearest its limit", ["where"]),
            ("predicted_error_ratio", "That error over its limit", ["where"]),
            ("gain_loss_decibels", "Predicted, against the healthy array", []),
            ("peak_sidelobe_decibels", "Predicted, against the beam's peak", []),
            ("spare_failures", "More random failures that 9 of 10 trials bear", []),
        )
    )
    for twin in twins:
        station, outlook = twin.station.id, twin.array.outlook
        failed.add_metric([station], len(twin.faults()))
        if outlook is not None:
            for where, worst in (("course", outlook.course), ("sector", outlook.sector)):
                share.add_metric([station, where], worst.share)
                if worst.error_deg is not None:
                    error.add_metric([station, where], worst.error_deg)
            gain.add_metric([station], outlook.gain_loss_db)
            sidelobe.add_metric([station], outlook.peak_sidelobe_db)
        if twin.array.margin is not None:
            spare.add_metric([station], twin.array.margin.cautious)
    return [failed, error, share, gain, sidelobe, spare]
