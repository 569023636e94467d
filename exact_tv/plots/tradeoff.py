"""The trade-off curve: for each error rate α under p, the least error rate β under q that a test can have.

Every test has α + eᵗ·β ≥ ∫ min(p, eᵗq), and the likelihood ratio test at t has equality. So the curve is the
upper envelope of these lines. Unlike the rates themselves, they do not jump at the atoms of a product.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.rationals import round_up
from exact_tv.enclosure import Enclosure
from exact_tv.plots.canvas import FAINT, INK, MARK, Axes, legend_below, statement
from exact_tv.plots.sampling import Sampler
from exact_tv.quantities import OVERLAP, TV, Threshold

_LINE_EPS = mpq(1, 2000)
_UNSEEN = 0.0015  # a gap that is about the width of the stroke
_STEEPEST = 1e4


class Curve(NamedTuple):
    """Each point is (α, β). The true curve is not below `corners`, and about `gap` above at most."""

    corners: Array
    gap: float
    distance: Enclosure
    best: Array  # a test with the least α + β
    for_prior: Array | None


def trade_off(sampler: Sampler, prior: mpq | None = None) -> Curve:
    distance = sampler.enclose(TV, _LINE_EPS / 10)
    heights = {1.0: float(1 - distance.upper)}  # of the line for each eᵗ
    doubt = float(distance.width)

    def add(weight: float) -> float:
        quantity = OVERLAP._replace(threshold=Threshold(round_up(mpq(weight), 24)))
        enclosure = sampler.enclose(quantity, _LINE_EPS)
        heights[weight] = float(enclosure.lower)
        return float(enclosure.width) / math.hypot(1, weight)

    odds = None if prior is None else float(min(max((1 - prior) / prior, 1 / _STEEPEST), _STEEPEST))
    if odds not in (None, 1):
        doubt = max(doubt, add(odds))
    while True:
        corners = _envelope(heights)
        gap, weight = _widest_gap(corners, heights)
        if gap < _UNSEEN or sampler.is_spent:
            break
        doubt = max(doubt, add(weight))
    for_prior = None if odds in (None, 1) else _touching(corners, odds)
    return Curve(corners, max(gap, doubt), distance, _touching(corners, 1), for_prior)


def _envelope(heights: dict[float, float]) -> Array:
    """The path from (0, 1) to (1, 0) along the axes, with the part below each line cut off."""
    path = [np.array(point) for point in ((0.0, 1.0), (0.0, 0.0), (1.0, 0.0))]
    for weight, height in heights.items():
        room = [x + weight * y - min(height, weight, 1) for x, y in path]
        kept = path[:1]
        for i in range(1, len(path)):
            if room[i - 1] * room[i] < 0:
                kept.append(path[i - 1] + (path[i] - path[i - 1]) * room[i - 1] / (room[i - 1] - room[i]))
            if room[i] >= 0:
                kept.append(path[i])
        path = kept
    return np.array(path)


def _widest_gap(corners: Array, heights: dict[float, float]) -> tuple[float, float]:
    """The curve touches each side, so it passes between a corner and the chord of its neighbours.

    Returns the largest such distance, and the eᵗ of a line parallel to that chord. If that line is known,
    it did not cut the corner, which is therefore on the curve.
    """
    widest = 0.0, 1.0
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        across, down = after[0] - before[0], before[1] - after[1]
        if across > 0 and down > 0:
            gap = np.dot(before - corner, (down, across)) / math.hypot(across, down)
            weight = float(min(max(across / down, 1 / _STEEPEST), _STEEPEST))
            if gap > widest[0] and all(abs(weight / known - 1) > _UNSEEN for known in heights):
                widest = gap, weight
    return widest


def _touching(corners: Array, weight: float) -> Array:
    """The middle of the side, or the corner, where α + weight·β is least."""
    costs = corners @ (1, weight) / math.hypot(1, weight)
    least = corners[costs <= costs.min() + 1e-9]
    return (least[0] + least[-1]) / 2


def draw(curve: Curve, names: tuple[str, str], prior: str, axes: Axes) -> None:
    (alpha, beta), (p, q) = curve.best, names
    is_rough = curve.gap > 5 * _UNSEEN
    axes.fill(*curve.corners.T, color=FAINT, alpha=0.13, linewidth=0)
    axes.plot([0, 1], [1, 0], color=FAINT, linestyle="--", linewidth=1, label="guessing")
    label = "no test is below this" if is_rough else "the best tests"
    axes.plot(*curve.corners.T, color=INK, linewidth=1.8, label=label, clip_on=False, zorder=3)
    axes.plot([alpha, alpha], [beta, 1 - alpha], color=MARK, linewidth=2.5, clip_on=False, zorder=4)
    axes.plot(alpha, beta, "o", color=MARK, label="least sum of errors, 1 − D", clip_on=False, zorder=5)
    if curve.for_prior is not None:
        style = {"color": INK, "markerfacecolor": "white", "clip_on": False, "zorder": 6}
        axes.plot(*curve.for_prior, "D", markersize=5, label=f"best for prior {prior}", **style)
    is_far_right = alpha > 0.7
    is_inside = 1 - alpha - beta > 0.42  # the label fits below the diagonal
    axes.annotate(
        statement("D", curve.distance),
        (alpha, beta + 0.35 * (1 - alpha - beta) if is_inside else 1 - alpha),
        (7, 0) if is_inside else (-25, 32) if is_far_right else (7, 6),
        textcoords="offset points",
        color=MARK,
        fontweight="bold",
    )
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title="The two errors of a test")
    axes.set(xlabel=f"chance of taking {p} for {q}", ylabel=f"chance of taking {q} for {p}")
    legend_below(axes)
