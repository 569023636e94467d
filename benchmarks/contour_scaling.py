"""The contour method against digits and against n: `python -m benchmarks.contour_scaling [largest n]`.

The peer is one plain `acb.integral` a segment, with a logarithm a coordinate, which is also proved.
Times are for diagonal input, from arrays to the result.
"""

import math
import sys
import time

import numpy as np
from gmpy2 import mpq

import exact_tv
from exact_tv.pairs import DiagonalPair
from tests.methods.contour.oracles import plain_integral

DIGITS = (10, 30, 100, 300, 1000)
MAX_PEER_DIGITS = 100  # it needs minutes for 1000
REPEAT_SECONDS = 0.5  # a shorter call is repeated for this long


def diagonal_problem(n):
    """Means and variances against N(0, I), with D near 0.3."""
    logs, shift = (x / np.linalg.norm(x) for x in np.random.default_rng(n).normal(size=(2, n)))
    return 0.55 * shift, np.exp(0.84 * logs)


def distance(mean, variances, digits):
    standard = exact_tv.Gaussian(np.zeros(len(mean)), np.ones(len(mean)))
    return exact_tv.tv(exact_tv.Gaussian(mean, variances), standard, eps=f"1e-{digits}", method="contour")


def timed(function, *arguments):
    """The least time, and the result."""
    least, deadline = math.inf, time.perf_counter() + REPEAT_SECONDS
    while (start := time.perf_counter()) < deadline or least == math.inf:
        result = function(*arguments)
        least = min(least, time.perf_counter() - start)
    return least, result


def path_of(result):
    stage = "line" if "line" in result.cost else "hyperbola"
    return f"{stage} | {result.cost[stage]['nodes']}"


def against_digits():
    print("| n | digits | path | nodes | ours, ms | plain `acb.integral`, ms | ratio |\n" + "|--:" * 7 + "|")
    for n in (2, 10):
        mean, variances = diagonal_problem(n)
        pair = DiagonalPair.of(map(mpq, variances.tolist()), (mpq(x) ** 2 for x in mean.tolist()))
        for digits in DIGITS:
            seconds, result = timed(distance, mean, variances, digits)
            peer = " | "
            if digits <= MAX_PEER_DIGITS:
                plain_seconds, plain = timed(plain_integral, pair, False, digits)
                if not (plain.lower <= result.upper and result.lower <= plain.upper):
                    sys.exit(f"the enclosures are disjoint at n = {n} and {digits} digits")
                peer = f"{1000 * plain_seconds:.0f} | {seconds / plain_seconds:.3f}"
            print(f"| {n} | {digits} | {path_of(result)} | {1000 * seconds:.1f} | {peer} |", flush=True)


def against_dimension(largest):
    print("| n | digits | path | nodes | ms | µs a coordinate |\n" + "|--:" * 6 + "|")
    for digits in (9, 30):
        for n in (10**power for power in range(1, round(math.log10(largest)) + 1)):
            seconds, result = timed(distance, *diagonal_problem(n), digits)
            times = f"{1000 * seconds:.1f} | {1e6 * seconds / n:.0f}"
            print(f"| {n} | {digits} | {path_of(result)} | {times} |", flush=True)


def main(largest=100_000):
    distance(*diagonal_problem(2), 9)  # the first call pays for the imports
    against_digits()
    print()
    against_dimension(largest)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
