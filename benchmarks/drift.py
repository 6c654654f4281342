"""How soon, and how well, a drift of 0.1° an hour is announced. The bearings are simulated."""

import numpy as np

from tests.twin.live.test_drift import follow

RUNS = 100


def main():
    print(
        "| A reading every | Hours of notice: median, least | Four hours "
        "or more | Time left within 25 % |"
    )
    print("|---|---|---|---|")
    for step_s in (2, 10, 60, 300):
        said = [
            follow(lambda h: 0.1 * np.maximum(h - 4, 0), 13.9, seed, step_s) for seed in range(RUNS)
        ]
        hours, left_h = np.transpose([run[0] if run else (14, np.nan) for run in said])
        notice_h = 14 - hours
        right = np.abs(left_h - notice_h) <= 0.25 * notice_h
        print(
            f"| {step_s} s | {np.median(notice_h):.1f}, {notice_h.min():.1f} "
            f"| {100 * np.mean(notice_h >= 4):.0f} % | {100 * right.mean():.0f} % |"
        )


if __name__ == "__main__":
    main()
