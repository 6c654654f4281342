"""The cost of a whole diagnosis, against one least-squares solve that names no fault."""

import time
from statistics import median

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from tests.support.arrays import Bench
from twin.diagnosis.estimator import diagnose

SWEEPS = 100


def matrix_of(sweep):
    columns = (sweep.states + 16 * np.arange(96)).ravel()
    return sparse.csr_array(
        (np.ones(columns.size, complex), columns, np.arange(0, columns.size + 1, 96))
    )


def seconds(work, *arguments):
    start_s = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start_s


def main():
    bench = Bench(0)
    baseline, ours_s, peer_s = bench.baseline(), [], []
    for _ in range(SWEEPS):
        sweep = bench.sweep(bench.random_faults(6))
        peer_s.append(seconds(lsqr, matrix_of(sweep), sweep.field))
        ours_s.append(seconds(diagnose, sweep, baseline))
    ours_s, peer_s = median(ours_s), median(peer_s)
    print(
        f"Six faults, median of {SWEEPS} sweeps: {1000 * ours_s:.1f} ms; lsqr on a ready matrix "
        f"{1000 * peer_s:.1f} ms; a ratio of {ours_s / peer_s:.2f}"
    )


if __name__ == "__main__":
    main()
