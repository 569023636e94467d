"""The contour integral of a discrete product. docs/how-it-works/products.md has the mathematics.

`planning`, `bands` and `refinement` only choose, and an audit can skip them. The other modules prove.
"""

from __future__ import annotations

from collections.abc import Iterator

from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.contour.kernels import Kernel
from exact_tv.methods.contour.products import coin, refinement
from exact_tv.methods.contour.products.moments import largest_log_ratio, log_moment, relative_entropy
from exact_tv.methods.contour.products.outcomes import Outcomes
from exact_tv.methods.product_ends import past_the_end
from exact_tv.pairs import ProductPair
from exact_tv.quantities import Kind

__all__ = ["enclose_products", "largest_log_ratio", "log_moment", "relative_entropy", "suits"]

MANY_RATIOS = 40  # with this many log ratios that are free to differ, M seldom comes back
MANY_COPIES = 1000  # with this many, a threshold can lie so far out that the lattice needs long integers


def suits(pair: ProductPair, goal: Goal) -> bool:
    """Whether this method is likely to be the fastest. If not, it finds that out soon."""
    if pair.table is not None or coin.coin_of(pair) is not None:
        return True
    if not goal.quantity.is_plain and pair.dimension >= MANY_COPIES:
        return True
    return pair.size - len(pair.factors) >= MANY_RATIOS


def enclose_products(pair: ProductPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on a quantity whose kind is an integral."""
    yield from past_the_end(pair, goal, effort)
    if (masses := coin.coin_of(pair)) is not None:
        yield from coin.enclose(*masses, goal, effort)
        return
    quantity, threshold = goal.quantity, goal.quantity.threshold
    if quantity.kind is Kind.P_ERROR:  # P(−L ≥ −t). The bounds hold whichever side an atom at t counts on.
        pair, threshold = pair.swapped(), threshold.negated()
    kernel = Kernel(2 if quantity.kind is Kind.MINIMUM else 1, threshold)
    yield from refinement.enclose(Outcomes.of(pair), kernel, goal.eps, quantity.complement, effort)
