"""The choice of a quadrature, a precision and the terms to expand, by predicted cost."""

from __future__ import annotations

import math

import numpy as np

from exact_tv.effort import Effort
from exact_tv.methods.contour.choosing.paths import Route, View, find_hyperbola, find_line
from exact_tv.methods.contour.choosing.survey import LN2, Survey
from exact_tv.methods.contour.plans import Hyperbola, Line, Plan
from exact_tv.methods.contour.roots import U

LOG_SHARE = -math.log(4)  # of the width; five shares count twice each, and each is divided by π
MIN_DEPTH = 4.0  # asking for less saves nothing
GUARD_BITS = 16
MIN_BITS = 64  # less is no faster
MAX_LOG_HEIGHT = 4.0  # a line that is longer than this, in units, has hundreds of nodes
HYPERBOLA_OVERHEAD = 12  # bounding its ends costs about as much as this many nodes
MIN_SERIES_TERMS = 64  # fewer do not repay the evaluation of one more polynomial
MIN_ROOTS_TERMS = 7  # nor one pass in doubles
ORDER_RATIO = 1.125  # orders are rounded up to its powers, so that blocks share them

# Times in units of one real product at the working precision, fitted at 64 to 33,000 bits.
NODE_COST, LINE_TERM_COST, HYPERBOLA_TERM_COST, SETUP_COST, ORDER_COST = 40, 6, 18, 40, 4
ROOTS_TERM_COST = 0.25


def make_plan(survey: Survey, eps_bits: float, complement: bool, effort: Effort) -> Plan:
    """A plan for a relative width of 2^-eps_bits on the kernel's value, or on its complement."""
    log_unit = survey.unit_log2 * LN2
    log_share = survey.log_size(complement) - eps_bits * LN2 + LOG_SHARE
    log_share = min(log_share, survey.log_integral - MIN_DEPTH)
    depth = max(survey.reference - log_share, MIN_DEPTH)
    sketch = survey.sketch(log_unit)
    view = View(
        survey, log_unit, depth, sketch, float(sketch.depths.sum()), survey.singularities(), survey.poles
    )
    # Doubles lose some 30 units of the last place for each term, of a sum about as large as the integral.
    log_slip = math.log(max(survey.dimension, 1) * 30 * U) + survey.log_integral + 1
    in_doubles = survey.count >= MIN_ROOTS_TERMS and survey.has_small_sizes and log_slip < log_share
    route = _cheapest_route(view, in_doubles, effort)

    span = max(
        depth + max(route.peak, 0),
        route.log_radius * survey.has_linear_terms,
        survey.log_residues - log_share,
    )
    guard = GUARD_BITS + 1.5 * math.log2(_magnitude(survey)) + math.log2(route.nodes + 1)
    bits = max(math.ceil(span / LN2 + guard), MIN_BITS)
    set_up, each = _term_costs(type(route.path), in_doubles)
    orders = _orders(view, route, set_up + route.nodes * each)
    direct = orders.count(0)
    products = route.nodes * (NODE_COST * (1 + bits / 2000) ** 0.5 + each * direct) + set_up * direct
    seconds = (products + ORDER_COST * sum(orders) + SETUP_COST * len(orders)) * product_seconds(bits)
    return Plan(
        route.path,
        survey.kernel,
        survey.centre,
        survey.unit_log2,
        orders,
        survey.decaying,
        survey.is_complement_small,
        log_share,
        bits,
        seconds,
        in_doubles and direct >= MIN_ROOTS_TERMS,
    )


def product_seconds(bits: int) -> float:
    """The time of one real product in Arb, called from Python, on a machine of the mid 2020s."""
    return 0.15e-6 * (1 + (bits / 600) ** 1.55)


def _magnitude(survey: Survey) -> float:
    """About how large the terms of K are."""
    return max(survey.dimension, 1) + abs(survey.level)


def _term_costs(path: type, in_doubles: bool) -> tuple[float, float]:
    """What a term with no series costs once, and at each node."""
    if path is Line:
        return (-SETUP_COST / 2, ROOTS_TERM_COST) if in_doubles else (0, LINE_TERM_COST)
    return HYPERBOLA_OVERHEAD * HYPERBOLA_TERM_COST, ROOTS_TERM_COST if in_doubles else HYPERBOLA_TERM_COST


def _cheapest_route(view: View, in_doubles: bool, effort: Effort) -> Route:
    def cost(kind: type, nodes: float) -> float:
        set_up, each = _term_costs(kind, in_doubles)
        overhead = HYPERBOLA_OVERHEAD * (kind is Hyperbola)
        return (nodes + overhead) * NODE_COST + (set_up + nodes * each) * view.survey.count

    # On a line, |M| falls as t^(−dimension/2), and by a further factor that the shifts give.
    log_height = (view.depth - view.shift_depth) / view.survey.decay_power
    line = find_line(view) if log_height < MAX_LOG_HEIGHT else None
    # No hyperbola does with fewer than about 0.7·depth nodes.
    if line is not None and cost(Line, line.nodes) < cost(Hyperbola, view.depth * 0.7):
        return line
    hyperbola = find_hyperbola(view, effort)
    return line if line and cost(Line, line.nodes) < cost(Hyperbola, hyperbola.nodes) else hyperbola


def _orders(view: View, route: Route, direct_cost: float) -> list[int]:
    """For each term, the order of its series, or 0 if it is cheaper to evaluate at every node."""
    survey, count = view.survey, view.survey.count
    if count < MIN_SERIES_TERMS:
        return [0] * count
    # The remainders scale with the dimension and with Σ g·|z|².
    log_weight = np.logaddexp(math.log(_magnitude(survey)), 2 * route.log_radius)
    needed = view.depth + max(route.peak, 0) + log_weight + 4
    falls = -(survey.log_ratios + (view.log_unit + route.log_radius))
    orders = np.where(falls > LN2, np.maximum(needed / falls, 1), np.inf)
    orders = np.floor(ORDER_RATIO ** np.ceil(np.log(orders) / math.log(ORDER_RATIO)))
    is_cheaper = orders * ORDER_COST < direct_cost + SETUP_COST / 2
    if np.count_nonzero(is_cheaper) < MIN_SERIES_TERMS:
        return [0] * count
    return np.where(is_cheaper, orders, 0).astype(int).tolist()
