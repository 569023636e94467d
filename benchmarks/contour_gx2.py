"""Time beside gx2, from dense float64 arrays to the distance: `python -m benchmarks.contour_gx2 [n ...]`.

Each row is the median over several seeded pairs with D near 0.3. Each time is the least of several runs,
taken in turn. Covariances are nested if one exceeds the other in every direction, for which gx2 has a
fast series, and crossed otherwise. gx2 proves nothing; its error is measured against our enclosure.
"""

import resource
import statistics
import sys
import time
import tracemalloc
import warnings

import gx2
import numpy as np
import scipy.linalg

import exact_tv

EPS = "1e-9"
SIZES = {2: (9, 7), 3: (9, 7), 10: (9, 7), 100: (5, 7), 1000: (1, 2)}  # n: pairs, runs


def dense_pair(n, nested, seed):
    """Means and covariances, where the shift and the change of covariance add alike to D ≈ 0.3."""
    rng = np.random.default_rng([n, seed])
    factor = np.linalg.cholesky(np.cov(rng.normal(size=(n, 3 * n + 3))))
    logs, shift = (x / np.linalg.norm(x) for x in rng.normal(size=(2, n)))
    logs = np.abs(logs) if nested else np.abs(logs) * (-1) ** np.arange(n)
    other = factor @ np.linalg.qr(rng.normal(size=(n, n)))[0] * np.exp(0.42 * logs)
    first, second = (root @ root.T for root in (factor, other))
    mean = rng.normal(size=n)
    return mean, (first + first.T) / 2, mean + 0.55 * factor @ shift, (second + second.T) / 2


def ours(mean_p, cov_p, mean_q, cov_q, eps=EPS):
    return exact_tv.tv(exact_tv.Gaussian(mean_p, cov_p), exact_tv.Gaussian(mean_q, cov_q), eps=eps)


def theirs(*pair):
    return 1 - 2 * gx2.norm_err(*pair, gx2.norm_class_opt_bd(*pair))


def floor(_, cov_p, __, cov_q):
    return scipy.linalg.eigh(cov_p, cov_q)


def least_seconds(calls, pair, runs):
    times = [[] for _ in calls]
    for _ in range(runs):
        for call, record in zip(calls, times, strict=True):
            start = time.perf_counter()
            call(*pair)
            record.append(time.perf_counter() - start)
    return [min(record) for record in times]


def peak_mebibytes(pair):
    """Of what Python and numpy allocate during one call."""
    tracemalloc.start()
    ours(*pair)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def row(n, nested):
    count, runs = SIZES.get(n, (3, 3))
    pairs = [dense_pair(n, nested, seed) for seed in range(count)]
    truths = [float(ours(*pair, eps="1e-15" if n <= 100 else EPS)) for pair in pairs]
    errors = [abs(theirs(*pair) - truth) for pair, truth in zip(pairs, truths, strict=True)]
    times = [least_seconds((ours, theirs, floor), pair, runs) for pair in pairs]
    our, their, eigh = (1000 * statistics.median(column) for column in zip(*times, strict=True))
    ratios = [mine / other for mine, other, _ in times]
    error = f"{max(errors):.0e}" if n <= 100 or max(errors) > 3e-10 else "< 6e-10"
    cells = [n, "nested" if nested else "crossed", f"{statistics.median(truths):.2f}"]
    cells += f"{our:.2f}", f"{their:.2f}", f"{statistics.median(ratios):.2f}", f"{max(ratios):.2f}"
    return [*cells, error, f"{eigh:.2f}", f"{peak_mebibytes(pairs[0]):.1f}"]


def main():
    warnings.simplefilter("ignore")  # gx2 warns when its quadrature gives up
    print("| n | covariances | D | ours, ms | gx2, ms | ratio | worst ratio ", end="")
    print("| gx2's worst error | eigh, ms | ours, MiB |\n" + "|--:" * 10 + "|")
    for n in map(int, sys.argv[1:] or SIZES):
        for nested in (False, True):
            print("|", " | ".join(map(str, row(n, nested))), "|", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"\nThe whole process, gx2 included, peaked at {peak:.0f} MiB.")


if __name__ == "__main__":
    main()
