"""The methods by name, and the one that `auto` takes. Each is imported only when it is used."""

from __future__ import annotations

import math
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Any

from exact_tv.effort import Effort
from exact_tv.methods import reduced
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.pairs import ProductPair
from exact_tv.quantities import Kind
from exact_tv.reduction.support import GaussianPair

CHEAP_SECONDS = 0.25  # an exact answer is worth this much time
CHEAP_RATE_SECONDS = 5.0  # and more for an error rate, whose jumps hold up the other methods
_HOMES = {
    "contour": "methods.contour",
    "exact": "methods.exact",
    "lattice": "methods.lattice",
    "paper": "paper.section1_theorems.deterministic",
    "randomized": "paper.section1_theorems.randomized",
}


def module_of(name: str) -> ModuleType:
    return import_module(f"exact_tv.{_HOMES[name]}")


def run(
    name: str, pair: GaussianPair | ProductPair, goal: Goal, effort: Effort, **options: Any
) -> Iterator[Bounds]:
    module = module_of(name)
    if isinstance(pair, ProductPair):
        if name in ("paper", "randomized"):
            pair.factors_within(effort)
        elif name == "contour":
            module = import_module("exact_tv.methods.contour.products")
        return module.enclose_products(pair, goal, effort, **options)
    if name in ("paper", "randomized"):  # these follow the paper's own reduction
        return module.enclose_gaussians(pair, goal, effort, **options)
    return reduced.enclose_gaussians(module.enclose_gaussians, pair, goal, effort)


def automatic(pair: GaussianPair | ProductPair, goal: Goal) -> list[str]:
    """The certain methods to try in turn, the likeliest to be fastest first."""
    if not isinstance(pair, ProductPair):
        return ["contour"]
    from exact_tv.methods import exact

    seconds = exact.predicted_seconds(pair)
    if seconds <= (CHEAP_SECONDS if goal.quantity.kind is Kind.MINIMUM else CHEAP_RATE_SECONDS):
        return ["exact"]
    from exact_tv.methods import lattice
    from exact_tv.methods.contour import products

    slow = ["exact"] * (seconds < math.inf)
    last = ["paper"] * (goal.quantity.is_plain and goal.quantity.complement)
    is_suited = products.suits(pair, goal)
    if is_suited and seconds >= exact.MAX_SECONDS:
        return ["contour", "lattice", *slow, *last]
    if not lattice.fits(pair, goal):
        return ["contour", *slow, "lattice", *last]
    return [*(["contour", "lattice"] if is_suited else ["lattice", "contour"]), *slow, *last]
