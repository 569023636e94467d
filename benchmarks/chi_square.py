"""Chi-square tails beside gx2 and Davies's algorithm in C: `python -m benchmarks.chi_square`.

Ours is `sf` at eps 1e-9, with its constructor. The peers run at their defaults. Each row is the median over
seeded laws and over points 1, 3 and 8 deviations above the mean, of the least of a few runs. A peer's error
is its largest relative one, against our enclosure.
"""

import statistics
import time
import warnings

import gx2
import numpy as np
from fastlmmclib.quadform import qf

from exact_tv import Gaussian, GeneralizedChiSquare, privacy_epsilon

SEEDS, RUNS, DEVIATIONS = 5, 12, (1, 3, 8)
SPECTRA = {
    "uniform in (0.1, 1)": lambda rng, n: rng.uniform(0.1, 1, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "about 1/j²": lambda rng, n: rng.uniform(0.9, 1.1, n) / np.arange(1, n + 1) ** 2,
    "mixed signs": lambda rng, n: np.abs(rng.normal(size=n)) * (-1) ** np.arange(n),
}


def timed(function):
    seconds = []
    for _ in range(RUNS):
        start = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), float(value)


def measure(weights, x):
    """The three times, and the two peers' errors."""
    ones = np.ones(len(weights))
    ours, truth = timed(lambda: GeneralizedChiSquare(weights).sf(x))
    theirs, value = timed(lambda: gx2.cdf(x, weights, ones, 0 * ones, 0, 0, side="upper"))
    davies, other = timed(lambda: qf(x, weights)[0])
    return ours, theirs, davies, abs(value / truth - 1), abs(other / truth - 1)


def error_text(error):
    return "< 1e-9" if error < 1e-9 else f"{error:.0e}"


def main():
    warnings.simplefilter("ignore")
    print("| n | weights | ours, ms | gx2, ms | ratio | gx2's error | Davies, ms | ratio | Davies's error |")
    print("|--:|---" + "|--:" * 7 + "|")
    for n in (3, 50, 500):
        for name, draw in SPECTRA.items():
            laws = [draw(np.random.default_rng(seed), n) for seed in range(SEEDS)]
            rows = np.array([measure(w, w.sum() + z * np.sqrt(2 * w @ w)) for w in laws for z in DEVIATIONS])
            ours, theirs, davies = 1000 * np.median(rows[:, :3], axis=0)
            ratios, errors = np.median(rows[:, :1] / rows[:, 1:3], axis=0), rows[:, 3:].max(axis=0)
            print(
                f"| {n} | {name} | {ours:.2f} | {theirs:.2f} | {ratios[0]:.2f} | {error_text(errors[0])} "
                f"| {davies:.2f} | {ratios[1]:.2g} | {error_text(errors[1])} |",
                flush=True,
            )
    counts = [
        privacy_epsilon(
            Gaussian(1, ratio * noise).repeat(copies), Gaussian(0, noise).repeat(copies), delta
        ).cost["inverse"]["evaluations"]
        for noise in (0.25, 17.85, 1000)
        for ratio in (1, 1.1)
        for copies in (1, 1000)
        for delta in ("1e-3", "1e-6", "1e-30")
    ]
    print(
        f"\nprivacy_epsilon: {statistics.median(counts):g} evaluations at the median, {max(counts)} at most"
    )


if __name__ == "__main__":
    main()
