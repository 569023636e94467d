"""Large products by `auto`: `python -m benchmarks.products [row ...]`.

Times are CPU seconds from the numbers to the result, constructors included.
Each row runs in a process of its own, so that its peak memory shows. Name rows by number to run only those.
"""

import multiprocessing
import resource
import sys

import numpy as np

from benchmarks.lattice import marginals, seconds_of_dp_accounting, timed
from exact_tv import Product, overlap, tv, tv_float


def frequencies(count, outcomes, apart):
    """Seeded laws as arrays of doubles. Their log ratio has a deviation of about `apart` in all."""
    rng = np.random.default_rng(1)
    q = rng.dirichlet([4] * outcomes, count)
    p = q * np.exp(rng.normal(0, apart / np.sqrt(count * (1 - 1 / outcomes)), q.shape))
    return p / p.sum(axis=1, keepdims=True), q


def zipf_counts(count, outcomes, draws):
    """Two samples of each of some laws with Zipf's frequencies. Rare outcomes have few counts, or none."""
    rng, law = np.random.default_rng(1), 1 / np.arange(1, outcomes + 1)
    return tuple(rng.multinomial(draws, law / law.sum(), count) for _ in "pq")


def copies_of_a_coin(count):
    bias = f"{0.5 + count**-0.5:.7f}"
    return tv_float(Product.iid([bias, f"{1 - float(bias):.7f}"], count), Product.iid(["1/2", "1/2"], count))


# A name, its numbers, the function, eps, and the constructor.
ROWS = [
    ("100 four-outcome marginals", lambda: marginals(100, 4, 150), tv, "1e-4", Product),
    ("The same", lambda: marginals(100, 4, 150), tv, "1e-11", Product),
    ("1,000 different coins", lambda: marginals(1000, 2, 50), tv, "1e-13", Product),
    ("10⁵ three-outcome marginals", lambda: frequencies(10**5, 3, 1.4), tv, "1e-12", Product),
    ("The same, far apart: the overlap", lambda: frequencies(10**5, 3, 64), overlap, "1e-9", Product),
    ("10⁶ different coins", lambda: frequencies(10**6, 2, 1.4), tv, "1e-9", Product),
    ("20 marginals of 50,000 outcomes", lambda: frequencies(20, 50_000, 1.4), tv, "1e-6", Product),
    ("The same, of Zipf counts", lambda: zipf_counts(20, 50_000, 10**6), tv, "1e-6", Product.from_counts),
    *((f"10^{power} copies of one coin", None, 10**power, "`tv_float`", None) for power in (8, 10, 12)),
]


def measure(index):
    name, numbers, function, eps, build = ROWS[index]
    copies_of_a_coin(10**6)  # so that imports are not timed
    if numbers is None:
        (seconds, value), method = timed(copies_of_a_coin, function), ""
    else:
        p, q = numbers()
        seconds, value = timed(lambda: function(build(p), build(q), eps=eps), runs=1 if index else 20)
        method = value.method
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {name} | {eps} | {value:.4g} | {method} | {seconds:.3g} | {peak:.0f} |", flush=True)
    return seconds


if __name__ == "__main__":
    print("| problem | eps | value | method | s | peak MiB |\n|---|---|--:|---|--:|--:|", flush=True)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        times = pool.map(measure, list(map(int, sys.argv[1:])) or range(len(ROWS)), chunksize=1)
    if not sys.argv[1:]:
        peer, _ = seconds_of_dp_accounting(*marginals(100, 4, 150), 1e-4)
        print(
            f"\nFor the first row dp_accounting takes {peer:.1f} s, or {peer / times[0]:,.0f} times as long."
        )
