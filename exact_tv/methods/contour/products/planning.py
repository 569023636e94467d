"""The centre, the edges, the step and the orders of a product's integral. Nothing here proves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array
from exact_tv.effort import Effort
from exact_tv.methods.contour.products.cumulants import Group
from exact_tv.methods.contour.products.moments import PRODUCTS_PER_OUTCOME
from exact_tv.methods.contour.products.tilted import Logs, Tilted

MAX_SADDLE_STEPS = 200
MAX_TILT = 1e110
MAX_ORDER = 80
MAX_LIGHT_SHARE = 0.8  # of its reach's reciprocal, that a series may be asked to cover
ROOT_TAU = math.sqrt(math.tau)


def cumulants_at(logs: Logs, s: float) -> tuple[float, float, float]:
    """About ln M(s), and the mean and the standard deviation of L under the tilt."""
    rows = logs.rows
    with np.errstate(all="ignore"):
        exponents = logs.masses + s * logs.ratios
        tops = rows.largest(exponents)
        weights = np.exp(exponents - rows.spread(tops))
        totals = rows.sums(weights)
        means = rows.sums(weights * logs.ratios) / totals
        variances = rows.sums(weights * (logs.ratios - rows.spread(means)) ** 2) / totals
        level, mean, variance = (float(logs.copies @ x) for x in (tops + np.log(totals), means, variances))
    return level, mean, math.sqrt(variance)


def saddle(logs: Logs, t: float, effort: Effort) -> tuple[float, float]:
    """A tilt under which L has about the mean t, and its deviation there, by Newton's method in a bracket."""
    s, low, high = 0.5, -math.inf, math.inf
    for _ in range(MAX_SADDLE_STEPS):
        effort.check()
        _, mean, spread = cumulants_at(logs, s)
        if abs(mean - t) <= spread / 8 or not spread or abs(s) > MAX_TILT or high - low < 1e-12 * abs(s):
            break
        low, high = (s, high) if mean < t else (low, s)
        limit = 3 * abs(s) + (3 / spread if s == 0.5 else 3)
        s += max(-limit, min((t - mean) / spread / spread, limit))
        if math.isfinite(high - low) and not low + (high - low) / 8 < s < high - (high - low) / 8:
            s = (low + high) / 2
    return s + 2.0**-40 * (s in (0, 1)), spread


def log_integral(order: int, sigma: float, spread: float) -> float:
    """A guess at ln |I(σ)/exp(K(σ))|, as if L were normal under the tilt."""
    tails = [1 / (2 + ROOT_TAU * spread * abs(distance)) for distance in (sigma, 1 - sigma)[:order]]
    if order == 1 or 0 < sigma < 1:
        return math.log(sum(tails))
    return math.log(ROOT_TAU * spread) + sum(map(math.log, tails))


def edge(logs: Logs, sigma: float, spread: float, t: float, depth: float, side: int, effort: Effort) -> float:
    """The real point on that side that allows the longest step, if aliasing must be e^-depth of exp(K(σ))."""
    effort.check()
    level = cumulants_at(logs, sigma)[0]

    def pitch(distance: float) -> float:
        effort.check()
        growth = cumulants_at(logs, sigma + side * distance)[0] - level - side * distance * t
        return distance / (max(growth, 0) + depth) if math.isfinite(growth) else 0.0

    distance = math.sqrt(2 * depth) / spread
    best = pitch(distance)
    while best < 0.4 * distance / depth:  # it is ½ for a normal law
        shorter = distance / (2 if best > distance / depth / 16 else 8)
        if (trial := pitch(shorter)) < best and shorter * 2 == distance:
            break
        distance, best = shorter, trial
    return sigma + side * distance


class Expansion(NamedTuple):
    groups: list[Group]
    products: float  # its cost, in products of balls


def expansion(law: Tilted, step: float, sizes: Array, allowed: float) -> Expansion:
    """Orders at which the nodes, whose terms have these sizes, together lose at most `allowed`."""
    heights = (np.arange(len(sizes)) + 0.5) * step
    classes = np.maximum(np.ceil(2 * np.log2(law.reach * heights[-1])), -40).astype(int)
    names, total = np.unique(classes).tolist(), 0.0
    groups, heavy = [], []
    for name in names:
        factors = np.flatnonzero(classes == name)
        outcomes, shares = int(law.rows.sizes[factors].sum()), law.reach[factors].max() * heights
        order, cost = 0, outcomes * (20 + 3.0 * len(sizes)) + len(factors) * 2.0 * len(sizes)
        if shares[-1] < MAX_LIGHT_SHARE:
            losses = 4 * float(law.copies[factors] @ law.variances[factors]) * heights**2 / (1 - shares)
            for trial in range(2, MAX_ORDER):
                losses = losses * shares
                if losses.max() < 1 and float(losses @ sizes) <= allowed / len(names):
                    price = outcomes * 2.0 * trial + len(factors) * (trial**2 - 2.0 * trial + 8)
                    order, cost = (trial, price) if price < cost else (order, cost)
                    break
        if order:
            groups.append(Group(factors, order))
        else:
            heavy.append(factors)
        total += cost + outcomes * PRODUCTS_PER_OUTCOME
    return Expansion([*groups, Group(np.concatenate(heavy), 0)] if heavy else groups, total)
