"""Operations and bit lengths against n, 1/eps and log(1/D): `python -m benchmarks.complexity`.

It prints the fitted exponents and draws docs/images/complexity-*.png. The counts are those of
`Enclosure.cost`, so they are the same on every machine.

With `--cases` it instead times both of the paper's methods on the known cases and at the practical
sizes, and exits with 1 if one of them is missed or refused.
"""

import argparse
import math
import random
import resource
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exact_tv import Gaussian, Product, tv

IMAGES = Path(__file__).parent.parent / "docs" / "images"
COLOURS = {"paper": "#0072b2", "randomized": "#d55e00", "lattice": "#009e73"}
AXES = ("n", "1/eps", "ln(1/D)")
OUTCOMES = 3


class Point(NamedTuple):
    """A problem of dimension n whose distance is of the order of `size`."""

    n: int
    eps: Fraction
    size: Fraction = Fraction(1, 2)


class Family(NamedTuple):
    name: str
    problem: Callable
    bounds: dict[str, Callable[[float, float, float], float]]  # the theorems' operations for n, ε and D
    sweeps: tuple[list[Point], ...]  # one for each of AXES


class Measure(NamedTuple):
    x: float
    operations: int
    bits: int
    bound: float | None


def gaussians(n, size):
    """A dense pair in which every direction differs in mean and in variance."""
    step = size / math.isqrt(10_000 * n) * 100
    mix = np.array([[Fraction(int(j <= i), 1 + abs(i - j)) for j in range(n)] for i in range(n)])
    stretch = np.array([1 + step * (-1) ** i * Fraction(n + i, 4 * n) for i in range(n)])
    return Gaussian.from_factor(mix.sum(axis=1) * step, mix * stretch), Gaussian.from_factor([0] * n, mix)


def products(n, size):
    """n different marginals of three outcomes."""
    rng, step = random.Random(1), size / math.isqrt(10_000 * n) * 100
    moves = [[Fraction(rng.randint(100, 300), 1000) * step for _ in range(2)] for _ in range(n)]
    third = Fraction(1, OUTCOMES)
    return Product([[third + a, third - b, third - a + b] for a, b in moves]), Product.iid([third] * 3, n)


def reduction_bound(n, eps, d):
    return n**2 / eps * math.log(n / (eps * d)) ** 3


def deterministic_bound(n, eps, d):
    logs = math.log(n / (eps * d)) ** 2 * (math.log(n / eps) + math.log(math.log(3 / d)))
    return n**3 / eps**2 * logs + reduction_bound(n, eps, d)


def randomized_bound(n, eps, d):
    return n**3 / eps**3 * math.log(n / (eps * d)) * math.log(10**6) + reduction_bound(n, eps, d)


LOOSE = Fraction(9, 10)  # keeps the whole run to a few minutes
TINY = [Fraction(1, 10**k) for k in (4, 8, 16, 32)]
FAMILIES = (
    Family(
        "gaussians",
        gaussians,
        {"paper": deterministic_bound, "randomized": randomized_bound},
        (
            [Point(n, LOOSE) for n in (2, 3, 4, 6)],
            [Point(3, Fraction(1, k)) for k in (2, 4, 8)],
            [Point(3, LOOSE, size) for size in TINY],
        ),
    ),
    Family(
        "products",
        products,
        {
            "paper": lambda n, eps, d: n**2 / eps * math.log(n / (eps * d)),
            "randomized": lambda n, eps, d: n**2 / eps**2,
        },
        (
            [Point(n, Fraction(1, 4)) for n in (16, 24, 32, 48, 64)],
            [Point(24, Fraction(1, k)) for k in (4, 8, 16, 32)],
            [Point(24, Fraction(1, 4), size) for size in TINY],
        ),
    ),
)


def measure(family, axis, point, method):
    p, q = family.problem(point.n, point.size)
    result = tv(p, q, eps=point.eps, method=method, **({"seed": 1} if method == "randomized" else {}))
    stages, distance = result.cost.values(), float(result.estimate)
    counted = "cells" if method == "lattice" else "operations"  # the lattice packs a law into one integer
    bound = family.bounds.get(method)
    return Measure(
        (point.n, float(1 / point.eps), -math.log(distance))[axis],
        sum(stage.get(counted, 0) for stage in stages),
        max(stage.get("longest_bits", 0) for stage in stages),
        bound and bound(point.n, float(point.eps), distance),
    )


def exponent(xs, ys):
    """The slope of the least-squares line through the logarithms."""
    return round(np.polyfit(np.log(xs), np.log(np.array(ys, float)), 1)[0], 1) + 0.0


def draw(family, results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(2, len(AXES), sharex="col", sharey="row")
    for (axis, method), rows in results.items():
        xs, operations, bits, bounds = zip(*rows, strict=True)
        top, bottom = panels[:, axis]
        label = "lattice (cells)" if method == "lattice" else method
        top.loglog(xs, operations, "o-", color=COLOURS[method], label=label)
        bottom.loglog(xs, bits, "o-", color=COLOURS[method])
        if bounds[0]:
            scaled = [bound * operations[0] / bounds[0] for bound in bounds]
            top.loglog(xs, scaled, "--", color=COLOURS[method], label="its theorem, from the first point")
        bottom.set_xticks(xs, [f"{x:.0f}" for x in xs])
        bottom.set_xticks([], minor=True)
        bottom.set_xlabel(AXES[axis])
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    panels[0, 0].set_ylabel("operations")
    panels[1, 0].set_ylabel("longest integer, bits")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    IMAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGES / f"complexity-{family.name}.png", dpi=90)


def sweep():
    for family in FAMILIES:
        print(f"\n{family.name}\n")
        print("| against | method | operations | exponent | theorem's | longest integer | exponent |")
        print("|---|---|---|---|---|---|---|")
        results = {}
        for axis, points in enumerate(family.sweeps):
            for method in COLOURS:
                rows = results[axis, method] = [measure(family, axis, point, method) for point in points]
                xs, operations, bits, bounds = zip(*rows, strict=True)
                print(
                    f"| {AXES[axis]}, {xs[0]:.0f} to {xs[-1]:.0f} | {method} "
                    f"| {operations[0]:,} to {operations[-1]:,} | {exponent(xs, operations)} "
                    f"| {exponent(xs, bounds) if bounds[0] else ''} "
                    f"| {bits[0]:,} to {bits[-1]:,} | {exponent(xs, bits)} |",
                    flush=True,
                )
        draw(family, results)


def known_cases():
    """Whether every enclosure holds the known distance and every estimate meets eps."""
    from sklearn.datasets import load_iris

    from tests import cases

    runs = [
        (name, cases.distributions(name), "0.25", cases.CASES[name]["tv"])
        for name in cases.SOLVED
        if name in cases.PRODUCTS or len(cases.CASES[name]["p"]["mean"]) <= 2
    ]
    runs += [(name, pair, "0.1", known) for name, pair, _, known in runs if name == "two-dim-dense"]
    rows, classes = load_iris(return_X_y=True)
    iris = [Gaussian.from_samples(rows[classes == k]) for k in (1, 2)]
    runs.append(("iris", iris, "0.25", ("0.950682428", "0.950682429")))
    print("| case | eps | method | CPU seconds | peak MiB so far | agrees |\n|---|---|---|---|---|---|")
    verdicts = []
    for name, pair, eps, known in runs:
        lower, upper = map(Fraction, known)
        for method, options in (("paper", {}), ("randomized", {"seed": 1})):
            start = time.process_time()
            result = tv(*pair, eps=eps, method=method, **options)
            seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            near = abs(result.estimate - lower) <= Fraction(eps) * lower
            verdicts.append(near and result.lower <= upper and lower <= result.upper)
            peak >>= 20 if sys.platform == "darwin" else 10
            print(f"| {name} | {eps} | {method} | {seconds:.1f} | {peak} | {verdicts[-1]} |", flush=True)
    return all(verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", action="store_true", help="run the known cases and the practical sizes")
    if parser.parse_args().cases:
        sys.exit(not known_cases())
    sweep()
