"""The twin of one MLS function: its angle, and the health of its shifters."""

from twin.diagnosis.baseline import Baseline
from twin.diagnosis.confirmation import Confirmation
from twin.diagnosis.estimator import Verdict
from twin.diagnosis.faults import Fault
from twin.live.alerts import Alert, alert_key
from twin.live.base import Twin
from twin.live.frames import decode_states
from twin.live.readings import Frames, Reading, Shifters
from twin.live.reference import Reference
from twin.live.state import TwinState
from twin.station.mls import MlsStation

_VAGUENESS = {"faulty": 2, "dead": 1}


class MlsTwin(Twin):
    station: MlsStation
    guidance_kind = "angle"
    monitor_kinds = ("angle", "frames")
    equipment_kinds = ("status", "shifters")
    _decimals = 3

    def __init__(self, station: MlsStation, state: TwinState, now_s: float) -> None:
        super().__init__(station, state, now_s)
        self._surveyed_deg = {m.id: station.surveyed_deg(m) for m in station.monitors}
        self._announce_faults(now_s, now_s)

    @property
    def shift_limit_deg(self) -> float:
        return self.station.shift_limit_deg

    def surveyed_deg(self, monitor: str) -> float:
        return self._surveyed_deg[monitor]

    def check(self, reading: Reading) -> None:
        array = self.station.array
        if isinstance(reading, Frames):
            decode_states(reading.states, array.shifters, array.bits)
        elif isinstance(reading, Shifters):
            decode_states([reading.commanded, reading.readback], array.shifters, array.bits)

    def faults(self) -> list[Fault]:
        """The confirmed faults. Where two monitors see one, the more exact name stands."""
        seen = [f for state in self.state.monitors.values() for f in state.sweeps.faults.values()]
        seen.sort(key=lambda fault: (fault.shifter, -_VAGUENESS.get(fault.kind, 0)))
        by_shifter = {fault.shifter: fault for fault in seen}
        return [
            fault for fault in by_shifter.values() if fault.shifter < self.station.array.shifters
        ]

    def baseline(self, monitor: str, transmitter: str) -> Baseline | None:
        baseline, array = self.baselines.get((monitor, transmitter)), self.station.array
        fits = baseline is not None and baseline.table.shape == (array.shifters, 2**array.bits)
        return baseline if fits else None

    def judge(self, monitor: str, time_s: float, verdict: Verdict) -> None:
        """Takes the verdict on the sweep that began at `time_s`, unless that sweep is late."""
        seen, board = self.state.monitors[monitor], self.state.board
        before, before_s = seen.sweeps.previous, seen.sweep_time_s or time_s
        if time_s < before_s:
            return
        seen.sweep_time_s = time_s
        seen.sweeps.update(verdict)
        if verdict.problem is None:
            board.clear(alert_key("sweep_unusable", monitor), time_s)
        elif before is not None and before.problem is not None:
            finding = f"the sweeps of monitor {monitor} support no verdict"
            advice = f"A failed shifter would go unseen. The cause: {verdict.problem.rstrip('?')}."
            board.fire(Alert("sweep_unusable", before_s, finding, advice, monitor), time_s)
        self._announce_faults(before_s, time_s)

    def commission(
        self, monitor: str, transmitter: str, healthy: Reference | Baseline, now_s: float
    ) -> None:
        if isinstance(healthy, Reference):
            super().commission(monitor, transmitter, healthy, now_s)
            return
        self.baselines[monitor, transmitter] = healthy
        seen = self.state.monitors[monitor]
        seen.sweeps, seen.sweep_time_s = Confirmation(), seen.streams["frames"].time_s
        self.state.board.clear(alert_key("sweep_unusable", monitor), now_s)
        self._announce_faults(now_s, now_s)

    def _announce_faults(self, since_s: float, time_s: float) -> None:
        board, faults = self.state.board, self.faults()
        failed = {fault.shifter for fault in faults}
        for key, alert in list(board.active.items()):
            if alert.fault is not None and alert.fault.shifter not in failed:
                board.clear(key, time_s)
        for fault in faults:
            part = "that shifter or its driver" if fault.bit is not None else "that element's path"
            advice = f"Repair {part}. Its effect on accuracy is not predicted: watch the angle."
            finding = fault.describe(self.station.array.bits)
            board.fire(Alert("element_fault", since_s, finding, advice, fault=fault), time_s)

    def _doubts(self) -> list[str]:
        doubts = []
        for monitor in self.monitors:
            seen = self.state.monitors[monitor]
            frames = seen.streams.get("frames")
            if frames is None:
                continue
            age_s = (self.newest_s(monitor) or 0.0) - frames.time_s
            if self.baseline(monitor, frames.transmitter) is None:
                doubts.append(
                    f"monitor {monitor} has no baseline of transmitter {frames.transmitter} to "
                    "judge its sweeps by: run navtwin commission"
                )
            elif age_s > self.station.limits.sweep_stale_after_s:
                doubts.append(f"monitor {monitor} has sent no sweep for {age_s:.0f} s")
            elif seen.sweeps.undecided:
                count = len(seen.sweeps.undecided)
                doubts.append(f"monitor {monitor} cannot yet judge {count} of the shifters")
        return doubts
