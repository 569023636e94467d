"""The choice of a quadrature, a precision and the blocks to expand, by predicted cost. It only chooses."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from exact_tv.effort import Effort
from exact_tv.methods.contour.paths import Route, View, find_hyperbola, find_line
from exact_tv.methods.contour.plans import ROOTS_FROM_BITS, Line, Plan, Series
from exact_tv.methods.contour.sketch import Survey
from exact_tv.pairs import Block

LN2 = math.log(2)
LOG_SHARE = -math.log(4)  # of the width; five shares count twice each, and each is divided by π
MIN_DEPTH = 4.0  # asking for less saves nothing
GUARD_BITS = 16
MIN_BITS = 64  # less is no faster
HYPERBOLA_OVERHEAD = 25  # bounding its edges and ends costs about as much as this many nodes
MIN_SERIES_BLOCKS = 24  # fewer do not repay the evaluation of one more polynomial
SERIES_SECONDS = 0.05  # the most that one series should take, between two looks at the clock
MAX_SERIES_BLOCKS = 2048

# Times in units of one real product at the working precision, fitted at 64 to 33,000 bits.
NODE_COST, LINE_BLOCK_COST, HYPERBOLA_BLOCK_COST, SETUP_COST, ORDER_COST = 40, 6, 18, 40, 4


def make_plan(survey: Survey, eps_bits: float, overlap: bool, effort: Effort) -> Plan:
    """A plan for a relative width of 2^-eps_bits on the overlap or on D."""
    unit_log2 = round(-survey.log_curvature / (2 * LN2))
    log_unit = unit_log2 * LN2
    reference = survey.level - log_unit
    log_share = survey.log_size(overlap) - eps_bits * LN2 + LOG_SHARE
    log_share = min(log_share, survey.log_size(survey.is_overlap_small) - MIN_DEPTH)
    depth = max(reference - log_share, MIN_DEPTH)
    guard = GUARD_BITS + math.log2(survey.dimension - min(survey.level, 0))
    drift_bits = math.ceil(depth / LN2 + guard)

    per_unit = math.exp(-log_unit)
    poles = survey.centre * per_unit, (1 - survey.centre) * per_unit
    sketch = survey.sketch(log_unit, drift_bits)
    view = View(survey, log_unit, depth, sketch, survey.singularities(log_unit), poles)
    route = _cheapest_route(view, drift_bits, effort)

    bits = max(math.ceil((depth + max(route.peak, 0)) / LN2 + guard + math.log2(route.nodes + 1)), MIN_BITS)
    block_cost = LINE_BLOCK_COST if isinstance(route.path, Line) else HYPERBOLA_BLOCK_COST
    direct, series = _split(view, route, route.nodes * block_cost, _product_seconds(bits))
    if bits >= ROOTS_FROM_BITS:
        bits += len(direct) // 2  # a product of complex balls can lose half a bit a factor
    products = route.nodes * (NODE_COST * (1 + bits / 2000) ** 0.5 + block_cost * len(direct))
    products += sum(len(blocks) * order * ORDER_COST for blocks, order in series)
    seconds = (products + SETUP_COST * len(survey.blocks)) * _product_seconds(bits)
    return Plan(
        route.path,
        survey.centre,
        unit_log2,
        direct,
        series,
        survey.is_overlap_small,
        log_share,
        bits,
        seconds,
    )


def _product_seconds(bits: int) -> float:
    """The time of one real product in Arb, called from Python, on a machine of the mid 2020s."""
    return 0.15e-6 * (1 + (bits / 600) ** 1.55)


def _cheapest_route(view: View, bits: int, effort: Effort) -> Route:
    count = len(view.survey.blocks)
    ratio = (NODE_COST + HYPERBOLA_BLOCK_COST * count) / (NODE_COST + LINE_BLOCK_COST * count)
    line = find_line(view)
    # No hyperbola does with fewer than about depth/2 nodes.
    if line is not None and line.nodes < ratio * (view.depth / 2 + HYPERBOLA_OVERHEAD):
        return line
    hyperbola = find_hyperbola(view, bits, effort)
    return line if line and line.nodes < ratio * (hyperbola.nodes + HYPERBOLA_OVERHEAD) else hyperbola


def _split(
    view: View, route: Route, direct_cost: float, product_seconds: float
) -> tuple[Sequence[Block], list[Series]]:
    """The blocks to evaluate at every node, and series for those that are cheaper to expand."""
    survey, blocks = view.survey, view.survey.blocks
    if len(blocks) < MIN_SERIES_BLOCKS:
        return blocks, []
    # The remainders scale with the dimension and with Σ m²·|s|².
    log_weight = np.logaddexp(math.log(survey.dimension - min(survey.level, 0)), 2 * route.log_radius)
    needed = view.depth + max(route.peak, 0) + log_weight + 4
    falls = -(survey.log_ratios + (view.log_unit + route.log_radius))
    orders = np.where(falls > LN2, needed / falls, np.inf)
    ranking = np.argsort(orders)
    count = int(np.count_nonzero(orders * ORDER_COST < direct_cost + SETUP_COST / 2))
    if count < MIN_SERIES_BLOCKS:
        return blocks, []
    ranked = [blocks[index] for index in ranking.tolist()]
    direct, series = ranked[count:], []
    while count:
        order = max(int(orders[ranking[count - 1]]), 1)
        affordable = SERIES_SECONDS / (product_seconds * (order * ORDER_COST + SETUP_COST))
        start = max(count - min(math.ceil(affordable), MAX_SERIES_BLOCKS), 0)
        series.append(Series(ranked[start:count], order))
        count = start
    return direct, series
