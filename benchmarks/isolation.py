"""How often one sweep names a fault. All arrays, faults and noise are simulated."""

from collections import Counter

from tests.support.arrays import Bench, score
from twin.diagnosis.estimator import diagnose

SWEEPS_BY_FAULTS = {1: 400, 6: 100, 12: 48, 24: 48}
CASES = [
    ("Complete sweep", 10, {}),
    ("Complete sweep", 0, {}),
    ("Complete sweep", -5, {}),
    ("Complete sweep", -10, {}),
    ("10 % of frames lost", 10, {"lost": 0.1}),
    ("75 % of frames lost", 10, {"lost": 0.75}),
    ("Monitor drift", 10, {"drift": True}),
]
HEALTHY_SWEEPS = 3000


def arrays(snr_db):
    benches = [Bench(seed, snr_db) for seed in range(4)]
    return [(bench, bench.baseline()) for bench in benches]


def row(name, snr_db, how):
    cells, total = [], Counter()
    commissioned = arrays(snr_db)
    for count, sweeps in SWEEPS_BY_FAULTS.items():
        outcomes = Counter()
        for bench, baseline in commissioned * (sweeps // 4):
            faults = bench.random_faults(count)
            outcomes.update(score(faults, diagnose(bench.sweep(faults, **how), baseline)))
        right, dead = (100 * outcomes[key] / (count * sweeps) for key in ("right", "dead"))
        cells.append(f"{right:.1f} / {right + dead:.1f}")
        total += outcomes
    errors = " / ".join(str(total[key]) for key in ("wrong", "missed", "false_alarm"))
    return f"| {name} | {snr_db} | {' | '.join(cells)} | {errors} |"


def main():
    print("| Case | SNR, dB | 1 fault | 6 | 12 | 24 | Errors |\n|---|---|---|---|---|---|---|")
    for case in CASES:
        print(row(*case), flush=True)
    alarms = sum(
        bool(diagnose(bench.sweep(drift=True, lost=0.1), baseline).faults)
        for bench, baseline in arrays(0) * (HEALTHY_SWEEPS // 4)
    )
    print(f"{alarms} of {HEALTHY_SWEEPS} healthy sweeps alarmed (0 dB, drift, 10 % lost)")


if __name__ == "__main__":
    main()
