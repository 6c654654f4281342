"""The twin of a VOR: its bearing against its site's, and how that moves."""

from dataclasses import replace

from twin.angles import wrap_180_deg, wrap_360_deg
from twin.live.alerts import Alert, Scope, alert_key
from twin.live.base import Twin
from twin.live.maintenance import window_at
from twin.live.readings import Bearing, Guidance, Reading
from twin.live.reference import Reference
from twin.live.state import TwinState
from twin.live.trend import Trend, Watch
from twin.live.vor_signal import follow_ident, follow_modulation
from twin.station.vor import VorStation
from twin.vor.monitors import SiteEffect, known_at_once

_CAUSES: dict[Scope | None, str] = {
    None: "Check the station's alignment, then the monitor and the ground between them.",
    "station": "All monitors see it, so the whole station has shifted: check its reference phase.",
    "monitor": (
        "The other monitors are steady, so it is this monitor's own: "
        "check it, and what stands near it."
    ),
    "mixed": (
        "The other monitors have moved differently, so the error curve "
        "has changed: run a ground check."
    ),
}
_SOLVING = SiteEffect(None, "the site is still being solved")
_MAX_TRANSMITTERS = 4


class VorTwin(Twin):
    station: VorStation
    guidance_kind = "bearing"
    monitor_kinds = ("bearing",)
    _decimals = 2

    def __init__(self, station: VorStation, state: TwinState, now_s: float) -> None:
        super().__init__(station, state, now_s)
        self._surveyed_deg = {m.id: station.surveyed_deg(m) for m in station.monitors}
        # The caller adds the others, since solving a site is slow.
        self.effects = {
            m.id: effect for m in station.monitors if (effect := known_at_once(station, m))
        }

    @property
    def shift_limit_deg(self) -> float:
        return self.station.limits.shift_deg

    def surveyed_deg(self, monitor: str) -> float:
        return self._surveyed_deg[monitor]

    def wrapped_deg(self, angle_deg: float) -> float:
        return wrap_360_deg(angle_deg)

    @property
    def unsolved(self) -> bool:
        return len(self.effects) < len(self.monitors)

    def predicted_deg(self, monitor: str, transmitter: str) -> float:
        effect = self.effects.get(monitor, _SOLVING)
        if effect.error_deg is None:
            return self.norm_deg(monitor, transmitter)
        return wrap_360_deg(self.surveyed_deg(monitor) + effect.error_deg)

    def prediction_note(self, monitor: str, transmitter: str) -> str | None:
        effect = self.effects.get(monitor, _SOLVING)
        if effect.error_deg is not None:
            return effect.note
        basis = "commissioned" if (monitor, transmitter) in self.references else "surveyed"
        return f"{effect.note}, so its {basis} value is the prediction"

    def commission(
        self, monitor: str, transmitter: str, healthy: Reference, now_s: float
    ) -> Reference:
        self.state.board.clear(alert_key("drift", monitor), now_s)
        return super().commission(monitor, transmitter, healthy, now_s)

    def _shift_alert(self, name: str, monitor: str, reading: Reading, shift_deg: float) -> Alert:
        alert = super()._shift_alert(name, monitor, reading, shift_deg)
        return replace(alert, scope=self._scope(monitor, shift_deg))

    def _shift_cause(self, monitor: str, transmitter: str, shift_deg: float) -> str:
        cause = _CAUSES[self._scope(monitor, shift_deg)]
        site_deg = self.effects.get(monitor, _SOLVING).error_deg
        if site_deg and (monitor, transmitter) not in self.references and abs(site_deg) > 0.1:
            cause += f" The site's obstacles are predicted to give {site_deg:+.2f}° there."
        return cause

    def _scope(self, monitor: str, shift_deg: float) -> Scope | None:
        """Whose shift it is, by the other monitors that have a present reading."""
        time_s = self.newest_s(monitor) or 0.0
        others_deg = [
            seen_deg
            for name, other in self.monitors.items()
            if name != monitor
            and (seen_deg := self.state.monitors[name].shift_deg) is not None
            and time_s - (self.newest_s(name) or 0.0) <= other.stale_after_s
        ]
        if not others_deg:
            return None
        slack_deg = max(abs(shift_deg) / 3, self.shift_limit_deg / 2)
        if all(abs(wrap_180_deg(seen_deg - shift_deg)) < slack_deg for seen_deg in others_deg):
            return "station"
        steady_deg = self.station.limits.clear_fraction * self.shift_limit_deg
        return "monitor" if max(map(abs, others_deg)) < min(slack_deg, steady_deg) else "mixed"

    def _follow_trend(self, monitor: str, transmitter: str, time_s: float, raw_deg: float) -> None:
        trends = self.state.monitors[monitor].trends
        if transmitter not in trends:
            if len(trends) >= _MAX_TRANSMITTERS:
                del trends[next(iter(trends))]
            trends[transmitter] = Trend(raw_deg)
        if not trends[transmitter].add(time_s, raw_deg):
            return
        limits, key = self.station.limits, alert_key("drift", monitor)
        norm_deg = self.norm_deg(monitor, transmitter) - self.monitors[monitor].offset_deg
        watch = Watch(
            norm_deg,
            limits.shift_deg,
            limits.daily_swing_deg,
            limits.drift_horizon_s,
            key in self.state.board.active,
        )
        drift = trends[transmitter].drift(time_s, watch)
        if drift is None:
            self.state.board.clear(key, time_s)
            return
        hours = drift.time_left_s / 3600
        rate = (
            f"{3600 * drift.deg_per_s:+.3f}° an hour"
            if hours < 48
            else f"{86_400 * drift.deg_per_s:+.3f}° a day"
        )
        left = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.1f} days"
        advice = (
            "In tolerance, but at this rate it passes the limit of "
            f"{limits.shift_deg:g}° in {left}."
        )
        finding = f"the bearing at monitor {monitor} is drifting by {rate}"
        self.state.board.fire(
            Alert(
                "drift", drift.since_s, finding, advice, monitor, due_s=time_s + drift.time_left_s
            ),
            time_s,
        )

    def _follow_guidance(self, monitor: str, reading: Guidance, step_s: float) -> None:
        super()._follow_guidance(monitor, reading, step_s)
        if isinstance(reading, Bearing) and reading.raw_deg is not None:
            if window_at(self.windows, reading.time_s) is None:
                self._follow_trend(monitor, reading.transmitter, reading.time_s, reading.raw_deg)
            reference = self.references.get((monitor, reading.transmitter))
            follow_modulation(self.station, self.state, monitor, reading, reference)
            follow_ident(self.station, self.state, monitor, reading, step_s)
