"""A station's active alerts, and the hold time between a condition and its alert."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal

from twin.diagnosis.faults import Fault

Severity = Literal["warning", "alarm"]
Scope = Literal["station", "monitor", "mixed"]

SEVERITIES: dict[str, Severity] = {
    "bearing_shift": "alarm",
    "angle_shift": "alarm",
    "modulation_drop": "alarm",
    "ident_lost": "alarm",
    "signal_invalid": "alarm",
    "off_air": "alarm",
    "element_fault": "warning",
    "accuracy_limit": "warning",
    "unexplained_shift": "warning",
    "phase_slope": "warning",
    "readback_mismatch": "warning",
    "drift": "warning",
    "changeover": "warning",
    "on_test": "warning",
    "monitor_bypassed": "warning",
    "monitor_silent": "warning",
    "sweep_unusable": "warning",
}

# Unix seconds as floats are only this exact, and a hold of 1 s must end on the reading at 1 s.
_TIME_SLACK_S = 1e-5


@dataclass(frozen=True)
class Alert:
    name: str
    since_s: float
    finding: str
    advice: str
    monitor: str | None = None
    fault: Fault | None = None
    escalated: bool = False
    # For a shift, whose it is; for a drift, when it will pass the limit.
    scope: Scope | None = None
    due_s: float | None = None

    @property
    def key(self) -> str:
        return alert_key(self.name, self.fault.subject if self.fault else self.monitor)

    @property
    def severity(self) -> Severity:
        return "alarm" if self.escalated else SEVERITIES.get(self.name, "warning")

    def summary(self, station: str) -> str:
        since = datetime.fromtimestamp(self.since_s, UTC)
        return f"{station}: {self.finding}, since {since:%H:%M} UTC. {self.advice}"


def alert_key(name: str, subject: str | int | None = None) -> str:
    return name if subject is None else f"{name}/{subject}"


@dataclass(frozen=True)
class Acknowledgement:
    by: str
    note: str
    time_s: float


@dataclass(frozen=True)
class Change:
    event: Literal["fired", "revised", "acknowledged", "cleared"]
    time_s: float
    alert: Alert
    acknowledgement: Acknowledgement | None = None


@dataclass
class Board:
    """`pending` holds when each condition began to disagree with its alert.

    `unfired` has the words of alerts whose hold time was running when last seen.
    """

    active: dict[str, Alert] = field(default_factory=dict)
    pending: dict[str, float] = field(default_factory=dict)
    unfired: dict[str, Alert] = field(default_factory=dict)
    acknowledged: dict[str, Acknowledgement] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._changes: list[Change] = []

    @property
    def changed(self) -> bool:
        return bool(self._changes)

    def pending_alerts(self) -> list[Alert]:
        return [
            replace(alert, since_s=self.pending[key])
            for key, alert in self.unfired.items()
            if key in self.pending
        ]

    def acknowledge(self, key: str, acknowledgement: Acknowledgement) -> None:
        self.acknowledged[key] = acknowledgement
        self._changes.append(
            Change("acknowledged", acknowledgement.time_s, self.active[key], acknowledgement)
        )

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def fire(self, alert: Alert, time_s: float) -> None:
        """Raises the alert, or brings its words up to date."""
        known = self.active.get(alert.key)
        if known is not None:
            alert = replace(alert, since_s=known.since_s)
            if (known.severity, alert.severity) == ("warning", "alarm"):
                self.acknowledged.pop(alert.key, None)  # Nobody has yet seen it this bad.
        self.unfired.pop(alert.key, None)
        self.active[alert.key] = alert
        self.pending.pop(alert.key, None)
        if known is None or (known.fault, known.severity) != (alert.fault, alert.severity):
            self._changes.append(Change("revised" if known else "fired", time_s, alert))

    def clear(self, key: str, time_s: float) -> None:
        self.pending.pop(key, None)
        self.unfired.pop(key, None)
        if alert := self.active.pop(key, None):
            self.acknowledged.pop(key, None)
            self._changes.append(Change("cleared", time_s, alert))

    def bad(self, alert: Alert, hold_s: float) -> None:
        """The condition holds at `alert.since_s`; it fires once it has held for `hold_s`."""
        time_s = alert.since_s
        if alert.key in self.active:
            self.fire(alert, time_s)
        elif self._held(alert.key, time_s, hold_s):
            self.fire(replace(alert, since_s=self.pending[alert.key]), time_s)
        else:
            self.unfired[alert.key] = alert

    def good(self, key: str, time_s: float, hold_s: float) -> None:
        if key not in self.active or self._held(key, time_s, hold_s):
            self.clear(key, time_s)

    def between(self, alert: Alert) -> None:
        """Inside the limit, but too near it to clear: whatever was building up starts again."""
        self.pending.pop(alert.key, None)
        if alert.key in self.active:
            advice = "It is back inside the limit, but too near it to clear."
            self.fire(replace(alert, advice=advice), alert.since_s)

    def interrupt(self, monitor: str, names: Iterable[str] = SEVERITIES) -> None:
        """After a gap in its readings, nothing that a monitor saw has held without a break."""
        for name in names:
            self.pending.pop(alert_key(name, monitor), None)

    def _held(self, key: str, time_s: float, hold_s: float) -> bool:
        return time_s - self.pending.setdefault(key, time_s) >= hold_s - _TIME_SLACK_S
