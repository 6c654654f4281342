"""How many more random failures an array can take before its error passes a limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray
from twin.diagnosis.faults import Fault, with_faults
from twin.mls.array import fault_from_mix, ideal_table
from twin.mls.limits import limits_deg
from twin.mls.outlook import far_errors_deg, judged_angles_deg, limit_shares
from twin.mls.studies import Progress
from twin.station.mls import MlsStation

_TRIALS = 400
_POINTS_PER_BEAMWIDTH = 5
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Margin:
    """Further random failures that stay inside the limits: in half the trials, and in nine of ten.

    The search ends at `ceiling`, so a figure that equals it means at least so many.
    """

    typical: int
    cautious: int
    ceiling: int


def failure_margin(
    station: MlsStation, healthy: ComplexArray, faults: Sequence[Fault], progress: Progress = iter
) -> Margin:
    """Scans one possible failure of each sound shifter, then adds them up in random orders.

    Small errors add, and grow as the beam's peak falls.
    """
    array, table = station.array, with_faults(healthy, faults)
    sound = sorted(set(range(array.shifters)) - {fault.shifter for fault in faults})
    ceiling = min(len(sound), array.shifters // 2)
    # Spread evenly: a random pool could hold too few of the top bits, which do the harm.
    pool = [[fault_from_mix(array, n, (n + 1) * _GOLDEN % 1)] for n in sound]
    tables = np.array([with_faults(table, extra) for extra in ([], *pool)])
    angles_deg = judged_angles_deg(station, _POINTS_PER_BEAMWIDTH)
    errors_deg, limits = (
        far_errors_deg(station, tables, angles_deg, progress),
        limits_deg(station, angles_deg),
    )
    if not ceiling or limit_shares(errors_deg[0], limits).max() >= 1:
        return Margin(0, 0, ceiling)

    focusing = np.exp(-1j * np.angle(ideal_table(array))).ravel()
    peaks = np.abs(tables.reshape(len(tables), -1) @ focusing)
    peaks /= peaks[0]
    added_deg, lost = errors_deg[1:] * peaks[1:, None] - errors_deg[0], 1 - peaks[1:]
    rng, borne = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        order = rng.permutation(len(pool))[:ceiling]
        left = np.maximum(1 - lost[order].cumsum(), 1e-9)[:, None]
        shares = limit_shares((errors_deg[0] + added_deg[order].cumsum(axis=0)) / left, limits)
        borne.append(np.argmax(np.append(shares.max(axis=1) >= 1, True)))
    typical, cautious = np.quantile(borne, [0.5, 0.1], method="lower").tolist()
    return Margin(typical, cautious, ceiling)
