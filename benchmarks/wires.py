"""Our wire solver against nec2c: three excitations and 3,600 azimuths, on one core."""

import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support import nec
from tests.support.sites import NAFEC_WIRE, errors_deg, raised, wire

REPEATS = 3


def parallel(count):
    return [raised(NAFEC_WIRE, 0.3048 * n) for n in range(count)]


def sloping(count):
    """Each at its own slope, so that no two share their matrix entries."""
    return [
        (a, b + np.array([0, 0, 1 + 0.2 * n]), r) for n, (a, b, r) in enumerate(parallel(count))
    ]


def ours(wires):
    start_s = time.perf_counter()
    found_deg = errors_deg([wire(*each) for each in wires])
    return found_deg, time.perf_counter() - start_s


def main():
    print(
        "| Wires | Segments | nec2c, s | Ours, s | Times faster | Largest "
        "difference |\n|---|---|---|---|---|---|"
    )
    with TemporaryDirectory() as folder:
        for layout, count in [
            (layout, count) for layout in (parallel, sloping) for count in (1, 2, 5)
        ]:
            wires = layout(count)
            runs = [(*nec.errors_deg(Path(folder), wires), *ours(wires)) for _ in range(REPEATS)]
            nec_s, ours_s = (np.median([run[n] for run in runs]) for n in (1, 3))
            segments = sum(
                round(20 * np.linalg.norm(b - a) / nec.WAVELENGTH_M) for a, b, _ in wires
            )
            print(
                f"| {layout.__name__} | {segments:,} | {nec_s:.2f} | "
                f"{ours_s:.3f} | {nec_s / ours_s:.1f} "
                f"| {np.nanmax(np.abs(runs[0][0] - runs[0][2])):.3f}° |"
            )
    for layout in (parallel, sloping):
        seconds, peak_mb = (
            ours(layout(23))[1],
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        )
        print(
            f"23 {layout.__name__} wires, about 5,100 segments: "
            f"{seconds:.1f} s, {peak_mb:.0f} MB in all"
        )


if __name__ == "__main__":
    main()
