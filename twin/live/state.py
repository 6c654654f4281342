"""All that a twin remembers. It is stored as JSON, so a new field needs a default."""

from dataclasses import dataclass, field
from typing import Literal

from twin.diagnosis.confirmation import Confirmation
from twin.diagnosis.faults import Fault
from twin.diagnosis.readback import ReadBack
from twin.live.alerts import Board
from twin.live.gaps import Gaps
from twin.live.trend import Trend
from twin.live.uptime import Uptime


@dataclass(frozen=True)
class Comparison:
    observed_deg: float
    predicted_deg: float
    residual_deg: float


@dataclass
class Stream:
    """The newest reading of one kind from one monitor."""

    time_s: float
    transmitter: str
    seq: int | None = None


@dataclass
class MonitorState:
    streams: dict[str, Stream] = field(default_factory=dict)
    comparison: Comparison | None = None
    shift_deg: float | None = None
    missed: int = 0
    gaps: dict[str, Gaps] = field(default_factory=dict)
    # None until the monitor shows that it listens for the ident.
    without_ident_s: float | None = None
    wrong_ident: str | None = None
    trends: dict[str, Trend] = field(default_factory=dict)
    sweeps: Confirmation = field(default_factory=Confirmation)
    sweep_time_s: float | None = None
    sweep_transmitter: str | None = None
    fault_since_s: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    fault: Fault
    since_s: float
    source: Literal["sweeps", "readback", "both"]


@dataclass
class Changeover:
    time_s: float
    old: str
    new: str


@dataclass
class TwinState:
    board: Board = field(default_factory=Board)
    monitors: dict[str, MonitorState] = field(default_factory=dict)
    equipment_state: str | None = None
    transmitter: str | None = None
    changeover: Changeover | None = None
    simulated: bool = False
    uptime: Uptime = field(default_factory=Uptime)
    readback: ReadBack = field(default_factory=ReadBack)
    findings: list[Finding] = field(default_factory=list)
