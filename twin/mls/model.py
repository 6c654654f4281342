"""One station's array as far as we know it: from its design, and from what its monitors learnt."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from twin.arrays import ComplexArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.faults import Fault, with_faults
from twin.mls.aperture import learnt_aperture
from twin.mls.array import ideal_table
from twin.mls.paths import Spot, near_spot
from twin.mls.pattern import design_beamwidth_deg
from twin.mls.scan import scanner
from twin.station.mls import MlsStation


class ArrayModel:
    """For one transmitter. `baselines` are by monitor; `table` is the healthy far-field table."""

    def __init__(self, station: MlsStation, baselines: Mapping[str, Baseline]) -> None:
        self._station = station
        self._monitors = {monitor.id: monitor for monitor in station.monitors}
        self._trusted: dict[str, Baseline] = {}
        self.table: ComplexArray = ideal_table(station.array)
        self.learnt = False
        self.misfits: list[str] = []
        # The clearest monitor comes last, and so gives the table.
        for name, baseline in sorted(baselines.items(), key=lambda item: item[1].snr_db):
            aperture = learnt_aperture(station, self._monitors[name], baseline)
            if aperture is None:
                self.misfits.append(
                    f"the sweeps of monitor {name} do not focus as the configured array would at "
                    "that place, so predictions rest on the design; check distance_m and the array"
                )
                continue
            self.table, self.learnt = aperture.table, True
            if abs(aperture.offset_deg) < design_beamwidth_deg(station.array):
                self._trusted[name] = baseline
            else:
                self.misfits.append(
                    f"the sweeps put monitor {name} {aperture.offset_deg:+.2f}° from its surveyed "
                    "angle; check its position, and which end of the array is shifter 0"
                )

    def reading_deg(self, monitor: str, faults: Sequence[Fault]) -> float | None:
        """What the monitor should read; None if the beam would give it no angle."""
        spot = near_spot(self._station, self._monitors[monitor])
        if (baseline := self._trusted.get(monitor)) is None:
            table = with_faults(self.table, faults)
        else:
            # This table holds the true path already.
            table = with_faults(baseline.table, faults)
            # The constant is leakage, which the scan has too, or an I/Q offset, which it has not.
            # Sweeps cannot tell which, and taking half halves the worst error.
            table[0] += baseline.constant / 2
            spot = Spot(spot.angle_deg, np.ones_like(spot.path), spot.blur_deg)
        error_deg = float(scanner(self._station).errors_deg(table[None], [spot])[0, 0])
        return None if math.isnan(error_deg) else spot.angle_deg + error_deg
