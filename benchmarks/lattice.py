"""The lattice beside dp_accounting, its growth with the accuracy, and the exact method's reach.

Times are CPU seconds from the marginals to the result. dp_accounting proves nothing about its floats. It is
timed for its optimistic and its pessimistic estimate, composed in a balanced tree (several times faster than
one by one), at the interval that just gives the width. The run that finds that interval is not counted.
"""

import math
import multiprocessing
import random
import resource
import sys
import time
from fractions import Fraction

import numpy as np

from exact_tv import Gaussian, Product, tv

GAUSSIAN_DIGITS = (3, 4, 5, 6)
TRIAL_INTERVAL = 1e-4


def marginals(count, outcomes, change):
    """Seeded pairs of nearby laws, with D near 0.3 for the sizes used here."""
    draw, p, q = random.Random(1), [], []
    for _ in range(count):
        weights = [draw.randint(500, 1500) for _ in range(outcomes)]
        others = [weight + draw.randint(-change, change) for weight in weights]
        p.append([Fraction(weight, sum(weights)) for weight in weights])
        q.append([Fraction(weight, sum(others)) for weight in others])
    return p, q


def timed(function, *arguments, runs=1):
    least = math.inf
    for _ in range(runs):
        start = time.process_time()
        result = function(*arguments)
        least = min(least, time.process_time() - start)
    return least, result


def ours(p, q, eps):
    return tv(Product(p), Product(q), eps=eps, method="lattice")


def theirs(p, q, interval):
    from dp_accounting.pld.privacy_loss_distribution import from_two_probability_mass_functions

    estimates = []
    for pessimistic in (False, True):
        laws = [
            from_two_probability_mass_functions(
                *({k: math.log(mass) for k, mass in enumerate(law)} for law in pair),
                pessimistic_estimate=pessimistic,
                value_discretization_interval=interval,
            )
            for pair in zip(q, p, strict=True)
        ]
        while len(laws) > 1:
            laws = [*laws[2:], laws[0].compose(laws[1])]
        estimates.append(float(laws[0].get_delta_for_epsilon(0)))
    return estimates


def seconds_of_dp_accounting(p, q, eps):
    """Its time for that relative width, and its two estimates."""
    low, high = theirs(p, q, TRIAL_INTERVAL)  # its width is proportional to the interval
    return timed(theirs, p, q, TRIAL_INTERVAL * eps * (low + high) / 2 / (high - low))


def beside_dp_accounting():
    print("| problem | D | our width | our s | dp_accounting's width | its s | ratio |")
    print("|---|" + "--:|" * 6)
    for name, (p, q), eps in (
        ("100 four-outcome marginals", marginals(100, 4, 150), 1e-4),
        ("1,000 different coins", marginals(1000, 2, 50), 1e-3),
    ):
        seconds, result = timed(ours, p, q, eps, runs=3)
        peer_seconds, (low, high) = seconds_of_dp_accounting(p, q, eps)
        if not (low <= result.upper and result.lower <= high):
            raise SystemExit(f"{name}: dp_accounting's [{low}, {high}] misses {result}")
        print(
            f"| {name} | {float(result):.4f} | {float(result.upper / result.lower - 1):.1e} | {seconds:.3f} "
            f"| {high / low - 1:.1e} | {peer_seconds:.1f} | {peer_seconds / seconds:.0f} |",
            flush=True,
        )


def ten_gaussian_coordinates(digits):
    """Seconds, cells, and the peak MiB of the process."""
    p = Gaussian([Fraction(k, 30) for k in range(10)], [Fraction(31 + 2 * k, 40) for k in range(10)])
    q = Gaussian([0] * 10, [1] * 10)
    tv(p, q, eps="0.1", method="lattice")  # so that imports are not timed
    seconds, result = timed(lambda: tv(p, q, eps=f"1e-{digits}", method="lattice"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, result.cost["discretization"]["cells"], peak


def against_accuracy():
    print("| ten Gaussian coordinates, eps | s | cells | peak MiB |")
    print("|---|" + "--:|" * 3)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(ten_gaussian_coordinates, GAUSSIAN_DIGITS, chunksize=1)
    for digits, (seconds, cells, peak) in zip(GAUSSIAN_DIGITS, rows, strict=True):
        print(f"| 1e-{digits} | {seconds:.3f} | {cells:,} | {peak:.0f} |")
    exponent = np.polyfit(GAUSSIAN_DIGITS, [math.log10(row[0]) for row in rows], 1)[0]
    print(f"\nTime grows as eps^(-{exponent:.2f}).")


def exact_method():
    print("| exact method | s | ratios | bits |")
    print("|---|" + "--:|" * 3)
    problems = {
        f"{count} different coins": tuple(map(Product, marginals(count, 2, 50))) for count in (30, 36)
    }
    for count in (10_000, 100_000):
        problems[f"{count:,} equal coins"] = (
            Product.iid(["0.51", "0.49"], count),
            Product.iid(["0.5", "0.5"], count),
        )
    for name, pair in problems.items():
        seconds, result = timed(lambda p, q: tv(p, q, method="exact"), *pair)
        cost = result.cost["enumeration"]
        print(f"| {name} | {seconds:.2f} | {cost['ratios']:,} | {cost['longest_bits']:,} |", flush=True)


if __name__ == "__main__":
    against_accuracy()  # first, since a new process inherits the peak memory of this one
    print()
    exact_method()
    print()
    beside_dp_accounting()
