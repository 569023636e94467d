"""Small problems, and their overlaps by brute force or by closed forms in Arb."""

from itertools import product
from math import prod

from gmpy2 import mpq
from hypothesis import strategies as st

from exact_tv.effort import Effort
from exact_tv.methods.bounds import Goal
from exact_tv.pairs import Block, DiagonalPair, ProductPair
from exact_tv.quantities import tv_or_overlap
from tests.arithmetic.arb_oracle import ball, normal_cdf


def ten(exponent):
    return mpq(10) ** exponent


def coin(p, q, copies=1):
    return [mpq(p), 1 - mpq(p)], [mpq(q), 1 - mpq(q)], copies


def products(*runs):
    return ProductPair.of(runs)


def gaussians(*blocks):
    return DiagonalPair(tuple(Block(mpq(variance), mpq(square), size) for variance, square, size in blocks))


def normalised(weights):
    return [mpq(weight) / sum(weights) for weight in weights]


@st.composite
def _runs(draw):
    """Ordinary, nearly equal, rare and impossible outcomes, with many equal ratios."""
    weights = st.sampled_from([1, 1, 2, 3, 4, 7, 1 + ten(-6), ten(-3), ten(-12), 0])
    others = draw(st.lists(st.tuples(weights, weights), min_size=1, max_size=2))
    p, q = zip((1, draw(weights) or 1), *others, strict=True)
    return normalised(p), normalised(q), draw(st.integers(1, 2))


small_runs = st.lists(_runs(), min_size=1, max_size=3).filter(lambda runs: products(*runs).factors)


def brute_overlap(runs):
    coordinates = [list(zip(p, q, strict=True)) for p, q, copies in runs for _ in range(copies)]
    return sum(min(prod(p for p, _ in way), prod(q for _, q in way)) for way in product(*coordinates))


def masses_below(variance, shift_squared, level):
    """P(L ≤ level) and Q(L ≤ level), by solving the quadratic in z as it stands."""
    scale, shift = ball(variance).sqrt(), ball(shift_squared).sqrt()
    a, b = ball((1 - 1 / variance) / 2), shift / ball(variance)
    c = -ball(shift_squared / (2 * variance) + level) - scale.log()
    if variance == 1:
        return normal_cdf(-c / b - shift), normal_cdf(-c / b)
    discriminant = b * b - 4 * a * c
    root = discriminant.sqrt() if discriminant > 0 else 0 * a
    low, high = ((-b + sign * root) / (2 * a) for sign in ((-1, 1) if variance > 1 else (1, -1)))
    inside = (
        normal_cdf((high - shift) / scale) - normal_cdf((low - shift) / scale),
        normal_cdf(high) - normal_cdf(low),
    )
    return inside if variance > 1 else (1 - inside[0], 1 - inside[1])


def one_dimensional_overlap(variance, shift_squared):
    p, q = masses_below(mpq(variance), mpq(shift_squared), mpq(0))
    return p + 1 - q


def read(method, pair, eps, overlap=False):
    """Everything that a method yields until the goal is met."""
    goal, seen = Goal(mpq(eps), tv_or_overlap(overlap)), []
    for bounds in method(pair, goal, Effort()):
        assert 0 <= bounds.lower <= bounds.upper <= 1
        assert bounds.width <= sum(bounds.ledger.values())
        seen.append(bounds)
        if goal.is_met_by(bounds):
            return seen
    raise AssertionError("the method ended short of its goal")
