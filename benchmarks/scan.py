"""The 30 by 40 error study by events, against the plain sum over the whole scan."""

import time

import numpy as np

from tests.support import plain_sum
from tests.support.twins import MLS, station
from twin.mls.array import Tolerances, ideal_table
from twin.mls.studies import error_study_deg

PAIRS = 30 * 40
SAMPLE = 10


def main():
    for steering in ("conventional", "bendix"):
        site = station(MLS, sector_deg=[-60, 60], array={"steering": steering})
        table, rng = ideal_table(site.array), np.random.default_rng(0)
        start_s = time.process_time()
        error_study_deg(site, table, Tolerances(), 6, rng)
        ours_s = time.process_time() - start_s

        start_s = time.process_time()
        for angle_deg in np.linspace(-30, 30, SAMPLE):
            path = plain_sum.turn(plain_sum.places() * np.sin(np.radians(angle_deg)))
            plain_sum.decoded_deg(table, path, 0, steering, reach_deg=62)
        plain_s = (time.process_time() - start_s) * PAIRS / SAMPLE
        print(
            f"{steering}: {ours_s:.3f} s, listing the events included; the plain sum "
            f"{plain_s:.0f} s, from {SAMPLE} pairs; {plain_s / ours_s:,.0f} times faster"
        )


if __name__ == "__main__":
    main()
