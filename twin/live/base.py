"""What every twin does: compare, watch for a shift, and notice a lost signal or monitor."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from twin.angles import wrap_180_deg
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.faults import Fault
from twin.live import gaps
from twin.live.alerts import Alert, alert_key
from twin.live.equipment import follow_status, follow_transmitter
from twin.live.maintenance import Window, window_at
from twin.live.readings import Guidance, Reading, Status
from twin.live.reference import Reference
from twin.live.state import Comparison, MonitorState, Stream, TwinState
from twin.station.base import EQUIPMENT, Monitor
from twin.station.kinds import Station

Health = Literal["ok", "warning", "alarm", "unknown", "maintenance"]

CLOCK_TOLERANCE_S = 300.0
"""How far a gateway's clock may be from ours."""


class Twin:
    """A state machine on the readings' own time. Only silence is judged on the caller's clock."""

    guidance_kind: ClassVar[str]
    monitor_kinds: ClassVar[tuple[str, ...]]
    equipment_kinds: ClassVar[tuple[str, ...]] = ("status",)
    _decimals: ClassVar[int]

    def __init__(self, station: Station, state: TwinState, now_s: float) -> None:
        self.station = station
        self.state = state
        self.monitors: Mapping[str, Monitor] = {monitor.id: monitor for monitor in station.monitors}
        # Both by monitor and transmitter.
        self.references: dict[tuple[str, str], Reference] = {}
        self.baselines: dict[tuple[str, str], Baseline] = {}
        self.windows: list[Window] = []
        self.failed = False
        self._started_s = now_s
        self._arrivals_s: dict[tuple[str, str], float] = {}
        self._fit_state_to_station(now_s)

    @property
    def shift_limit_deg(self) -> float:
        raise NotImplementedError

    def surveyed_deg(self, monitor: str) -> float:
        raise NotImplementedError

    def predicted_deg(self, monitor: str, transmitter: str) -> float:
        raise NotImplementedError

    def prediction_note(self, monitor: str, transmitter: str) -> str | None:
        """What a user should know about that prediction."""
        return None

    def wrapped_deg(self, angle_deg: float) -> float:
        return wrap_180_deg(angle_deg)

    def faults(self) -> list[Fault]:
        return []

    def check(self, reading: Reading) -> None:
        """Raises ValueError if this station cannot have sent the reading."""

    def compare(self, monitor: str, reading: Reading) -> Comparison | None:
        if not isinstance(reading, Guidance) or reading.raw_deg is None:
            return None
        observed_deg = self.wrapped_deg(reading.raw_deg + self.monitors[monitor].offset_deg)
        predicted_deg = self.predicted_deg(monitor, reading.transmitter)
        return Comparison(observed_deg, predicted_deg, wrap_180_deg(observed_deg - predicted_deg))

    def observe(self, monitor: str, reading: Reading, now_s: float) -> Comparison | None:
        """Compares the reading, and moves the present state on unless it is late."""
        seen = self.state.monitors[monitor]
        before = seen.streams.get(reading.kind)
        if before is not None and reading.time_s <= before.time_s:
            if reading.seq is not None:
                seen.missed -= gaps.fill(seen.gaps.get(reading.kind, []), reading.seq)
            return self.compare(monitor, reading)
        seen.streams[reading.kind] = Stream(reading.time_s, reading.transmitter, reading.seq)
        seq = reading.seq
        if seq is not None and before and before.seq is not None and seq != before.seq + 1:
            seen.missed += gaps.advance(seen.gaps.setdefault(reading.kind, []), before.seq, seq)
        self._count_uptime(monitor, reading)
        self._arrivals_s[monitor, reading.kind] = now_s
        self.state.simulated = reading.simulated
        if isinstance(reading, Status):
            follow_status(self.state, reading)
        follow_transmitter(self.state, before, reading, self.station.limits.changeover_notice_s)
        self._follow(reading)
        if isinstance(reading, Guidance):
            step_s = reading.time_s - before.time_s if before else 0.0
            if step_s > self.monitors[monitor].stale_after_s:
                self.state.board.interrupt(monitor)
                step_s = 0.0
            self._follow_guidance(monitor, reading, step_s)
        if monitor != EQUIPMENT and reading.kind == self._main_kind(monitor):
            self.state.board.clear(alert_key("monitor_silent", monitor), now_s)
        return seen.comparison if isinstance(reading, Guidance) else None

    def excuse(self, lapse_s: float) -> None:
        """The caller's clock has moved by this much without the monitors being to blame."""
        self._started_s += lapse_s
        self._arrivals_s = {key: heard_s + lapse_s for key, heard_s in self._arrivals_s.items()}

    def check_silence(self, now_s: float) -> bool:
        """True if a monitor has just been found silent."""
        found = False
        for name, monitor in self.monitors.items():
            heard_s = self._arrivals_s.get((name, self._main_kind(name)), self._started_s)
            if now_s - heard_s > monitor.stale_after_s and not self.is_silent(name):
                finding = f"monitor {name} has sent no new reading"
                advice = "Nothing is known of the signal there. Check its power, link and clock."
                self.state.board.fire(
                    Alert("monitor_silent", heard_s, finding, advice, name), now_s
                )
                found = True
        return found

    def is_silent(self, monitor: str) -> bool:
        return alert_key("monitor_silent", monitor) in self.state.board.active

    def newest_s(self, monitor: str) -> float | None:
        stream = self.state.monitors[monitor].streams.get(self._main_kind(monitor))
        return stream.time_s if stream else None

    def time_left_s(self, alert: Alert) -> float | None:
        """Until a drift passes the limit, from its monitor's newest reading."""
        newest_s = self.newest_s(alert.monitor) if alert.monitor else None
        return None if alert.due_s is None or newest_s is None else max(alert.due_s - newest_s, 0.0)

    def health(self, now_s: float) -> tuple[Health, list[str]]:
        """The station's status, and what is not known about it."""
        severities = {alert.severity for alert in self.state.board.active.values()}
        blind = {name: self._blindness(name, now_s) for name in self.monitors}
        doubts = [f"monitor {name} {why}" for name, why in blind.items() if why]
        doubts += self._doubts() if self.monitors else ["the station has no monitor"]
        if self.failed:
            doubts.insert(0, "the twin has failed; the daemon's log has the error")
        if window_at(self.windows, now_s):
            return "maintenance", doubts
        if "alarm" in severities:
            return "alarm", doubts
        if all(blind.values()) and not self.faults():
            return "unknown", doubts
        if severities:
            return "warning", doubts
        return "unknown" if doubts else "ok", doubts

    def commission(
        self, monitor: str, transmitter: str, healthy: Reference, now_s: float
    ) -> Reference:
        """Takes `healthy` as the norm, which ends the old one's alerts. Returns what to store."""
        self.references[monitor, transmitter] = healthy
        for name in (f"{self.guidance_kind}_shift", "modulation_drop"):
            self.state.board.clear(alert_key(name, monitor), now_s)
        self.state.board.clear("changeover", now_s)
        seen = self.state.monitors[monitor]
        if seen.comparison is not None:
            seen.shift_deg = self._shift_deg(monitor, transmitter, seen.comparison)
        return healthy

    def norm_deg(self, monitor: str, transmitter: str) -> float:
        """The observed angle from which a shift is measured. The model has no say in it."""
        reference = self.references.get((monitor, transmitter))
        if reference is None:
            return self.surveyed_deg(monitor)
        return self.wrapped_deg(reference.raw_deg + self.monitors[monitor].offset_deg)

    def _count_uptime(self, monitor: str, reading: Reading) -> None:
        """The time before a reading counts as the station then stood."""
        uptime, active, time_s = self.state.uptime, self.state.board.active, reading.time_s
        gap_s = time_s - uptime.counted_s
        if gap_s <= 0:
            return
        if "off_air" in active:
            uptime.count(time_s, False, self.windows)
        elif isinstance(reading, Status) and reading.state == "off":
            uptime.count(time_s, None, self.windows)
        elif monitor != EQUIPMENT:
            up = not active or not any(
                alert.severity == "alarm" or alert.name == "on_test" for alert in active.values()
            )
            watched = gap_s <= self.monitors[monitor].stale_after_s
            uptime.count(time_s, up if watched else None, self.windows)

    def _shift_deg(self, monitor: str, transmitter: str, comparison: Comparison) -> float:
        return wrap_180_deg(comparison.observed_deg - self.norm_deg(monitor, transmitter))

    def _follow_guidance(self, monitor: str, reading: Guidance, step_s: float) -> None:
        board, limits, time_s = self.state.board, self.station.limits, reading.time_s
        seen = self.state.monitors[monitor]
        seen.comparison = self.compare(monitor, reading)
        if seen.comparison is None:
            seen.shift_deg = None
            finding = f"monitor {monitor} finds no valid signal"
            advice = "Check that the station radiates, then the monitor's antenna and receiver."
            board.bad(Alert("signal_invalid", time_s, finding, advice, monitor), limits.hold_s)
            if alert_key("signal_invalid", monitor) in board.active:
                board.interrupt(monitor)
            return
        board.good(alert_key("signal_invalid", monitor), time_s, limits.hold_s)

        name = f"{self.guidance_kind}_shift"
        seen.shift_deg = self._shift_deg(monitor, reading.transmitter, seen.comparison)
        # Rounded, so that a reading exactly on the limit is not over it by a float's last digit.
        share = round(abs(seen.shift_deg) / self.shift_limit_deg, 9)
        if share <= limits.clear_fraction:
            board.good(alert_key(name, monitor), time_s, limits.hold_s)
        elif share > 1:
            board.bad(self._shift_alert(name, monitor, reading, seen.shift_deg), limits.hold_s)
        else:
            board.between(self._shift_alert(name, monitor, reading, seen.shift_deg))

    def _shift_alert(self, name: str, monitor: str, reading: Reading, shift_deg: float) -> Alert:
        commissioned = (monitor, reading.transmitter) in self.references
        finding = (
            f"the {self.guidance_kind} at monitor {monitor} is {shift_deg:+.{self._decimals}f}° "
            f"from its {'commissioned' if commissioned else 'surveyed'} value"
        )
        advice = f"Out of tolerance: the limit is {self.shift_limit_deg:.3g}°. "
        advice += self._shift_cause(monitor, reading.transmitter, shift_deg)
        if not commissioned:
            advice += " If the station is known to be good, check the survey and commission it."
        return Alert(name, reading.time_s, finding, advice, monitor)

    def _shift_cause(self, monitor: str, transmitter: str, shift_deg: float) -> str:
        raise NotImplementedError

    def _follow(self, reading: Reading) -> None:
        """Takes each new reading, of any kind."""

    def _main_kind(self, monitor: str) -> str:
        """The stream that must not stop: the angle, unless the monitor only ever sends others."""
        streams = self.state.monitors[monitor].streams
        return self.guidance_kind if self.guidance_kind in streams else next(iter(streams), "")

    def _blindness(self, monitor: str, now_s: float) -> str | None:
        seen, newest_s = self.state.monitors[monitor], self.newest_s(monitor)
        if newest_s is None:
            return "has sent nothing yet"
        if self.is_silent(monitor):
            return "is silent"
        if now_s - newest_s > self.monitors[monitor].stale_after_s + CLOCK_TOLERANCE_S:
            return "has only old readings: a backlog, or a wrong clock"
        if self.guidance_kind in seen.streams and seen.comparison is None:
            return "finds no valid signal"
        return None

    def _doubts(self) -> list[str]:
        return []

    def _fit_state_to_station(self, now_s: float) -> None:
        """The configuration may have changed since the state was stored."""
        known = self.state.monitors
        self.state.monitors = {
            name: known.get(name) or MonitorState() for name in (*self.monitors, EQUIPMENT)
        }
        for key, alert in list(self.state.board.active.items()):
            if alert.monitor is not None and alert.monitor not in self.monitors:
                self.state.board.clear(key, now_s)
