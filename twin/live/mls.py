"""The twin of one MLS function: its angle, against what its array should give."""

from dataclasses import replace

from twin.diagnosis.faults import Fault
from twin.live.alerts import Alert, alert_key
from twin.live.array_watch import ArrayWatch
from twin.live.base import Twin
from twin.live.frames import check_frames, decode_states
from twin.live.mls_alerts import explanation
from twin.live.readings import Frames, Guidance, Reading, Shifters
from twin.live.reference import Reference
from twin.live.state import TwinState
from twin.station.mls import MlsStation


class MlsTwin(Twin):
    station: MlsStation
    guidance_kind = "angle"
    monitor_kinds = ("angle", "frames")
    equipment_kinds = ("status", "shifters")
    _decimals = 3

    def __init__(self, station: MlsStation, state: TwinState, now_s: float) -> None:
        super().__init__(station, state, now_s)
        self.array = ArrayWatch(station, state, self.baselines)

    @property
    def shift_limit_deg(self) -> float:
        return self.station.shift_limit_deg

    def surveyed_deg(self, monitor: str) -> float:
        return self.station.surveyed_deg(self.station.monitor(monitor))

    def predicted_deg(self, monitor: str, transmitter: str) -> float:
        return self.array.prediction_deg(monitor, transmitter)[0]

    def prediction_note(self, monitor: str, transmitter: str) -> str | None:
        # The console knows a probe by these words.
        return "a probe reads no angle" if self.station.monitor(monitor).probe else None

    def check(self, reading: Reading) -> None:
        array = self.station.array
        if isinstance(reading, Frames):
            check_frames(reading, array)
        elif isinstance(reading, Shifters):
            if not array.bits:
                raise ValueError("a lens has no phase shifters to read back")
            decode_states([reading.commanded, reading.readback], array.shifters, array.bits)

    def faults(self) -> list[Fault]:
        return self.array.faults()

    def commission(
        self, monitor: str, transmitter: str, healthy: Reference, now_s: float
    ) -> Reference:
        self.state.board.clear(alert_key("unexplained_shift", monitor), now_s)
        share_deg = self.array.present_faults_deg(monitor, transmitter)
        return super().commission(
            monitor, transmitter, replace(healthy, faults_deg=share_deg), now_s
        )

    def _follow(self, reading: Reading) -> None:
        self.array.follow(reading)

    def _doubts(self) -> list[str]:
        return self.array.doubts()

    def _explained_deg(self, monitor: str, transmitter: str) -> float:
        reference = self.references.get((monitor, transmitter))
        return self.array.prediction_deg(monitor, transmitter)[1] - (
            reference.faults_deg if reference else 0
        )

    @property
    def _unexplained_limit_deg(self) -> float:
        return self.station.limits.unexplained_deg or self.shift_limit_deg / 2

    def _shift_cause(self, monitor: str, transmitter: str, shift_deg: float) -> str:
        explained_deg = self._explained_deg(monitor, transmitter)
        return explanation(explained_deg, shift_deg, self._unexplained_limit_deg)

    def _follow_guidance(self, monitor: str, reading: Guidance, step_s: float) -> None:
        board, limits, time_s = self.state.board, self.station.limits, reading.time_s
        before = set(board.active)
        super()._follow_guidance(monitor, reading, step_s)
        shift_deg, source = self.state.monitors[monitor].shift_deg, (monitor, reading.transmitter)
        if alert_key("angle_shift", monitor) in board.active:
            # That alert says whether the faults explain it, and one cause needs one alert.
            board.clear(alert_key("unexplained_shift", monitor), time_s)
        elif shift_deg is not None and source in self.references and self.array.baseline(*source):
            left_deg = shift_deg - self._explained_deg(*source)
            finding = f"the angle at monitor {monitor} is {left_deg:+.3f}° from its prediction"
            advice = "The monitor's own limit is not passed. " + explanation(
                shift_deg - left_deg, shift_deg, 0
            )
            alert = Alert("unexplained_shift", time_s, finding, advice, monitor)
            share = abs(left_deg) / self._unexplained_limit_deg
            if share > 1 and abs(shift_deg) <= self.shift_limit_deg:
                board.bad(alert, limits.hold_s)
            elif share <= limits.clear_fraction:
                board.good(alert.key, time_s, limits.hold_s)
            else:
                board.interrupt(monitor, [alert.name])
        if board.active.keys() != before:
            self.array.announce(time_s)
