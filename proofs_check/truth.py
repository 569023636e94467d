"""True distances, by enumeration or from closed forms in Arb. Nothing here comes from exact_tv."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from flint import arb
from gmpy2 import mpq

from proofs_check.numbers import Number, ball

Law = Sequence[mpq]
Marginals = Sequence[tuple[Law, Law]]


def distance(p: Sequence[Number], q: Sequence[Number]) -> Number:
    return sum(abs(a - b) for a, b in zip(p, q, strict=True)) / 2


def joint(marginals: Marginals) -> tuple[Law, Law]:
    """P and Q on every outcome of the product."""
    p, q = ([math.prod(masses) for masses in product(*side)] for side in zip(*marginals, strict=True))
    return p, q


def product_distance(marginals: Marginals) -> mpq:
    return distance(*joint(marginals))


def normal_cdf(x: Number) -> arb:
    y = -ball(x) / arb(2).sqrt()
    if y > 100:  # far out, Arb's erfc says only that it is tiny
        return (-y * y).exp() * (y * y).hypgeom_u(0.5, 0.5) / (2 * arb.pi().sqrt())
    return y.erfc() / 2


def level_masses(mean: Number, variance: Number, t: Number) -> tuple[arb, arb]:
    """The masses under P = N(mean, variance) and Q = N(0, 1) of {p/q ≤ t}, for P ≠ Q."""
    mu, v = ball(mean), ball(variance)
    constant = mu * mu + v * (v * ball(t) ** 2).log()  # the set is (v − 1)z² + 2μz ≤ constant
    if variance == 1:
        end = constant / (2 * abs(mu))
        return normal_cdf(end - abs(mu)), normal_cdf(end)
    root = (mu * mu + (v - 1) * constant).nonnegative_part().sqrt()
    near, far = (root - mu) / (v - 1), (-root - mu) / (v - 1)
    outside = int(variance < 1)
    return (
        outside + normal_cdf((near - mu) / v.sqrt()) - normal_cdf((far - mu) / v.sqrt()),
        outside + normal_cdf(near) - normal_cdf(far),
    )


def line_distance(mean: Number, variance: Number) -> arb:
    """d_TV(N(mean, variance), N(0, 1))."""
    if mean == 0 and variance == 1:
        return arb(0)
    p, q = level_masses(mean, variance, 1)
    return q - p


def plane_distance(variances: Sequence[mpq], shift: mpq) -> arb:
    """The distance to N(0, I) of two coordinates of each variance, with one of variance 1 and mean `shift`.

    The variances are distinct and not 1. Two coordinates add to ln(p/q) a constant and a multiple of
    an exponential variable, and by partial fractions the law of the sum is a signed mixture of those.
    """
    offset = -sum((ball(v).log() for v in variances), arb(0))
    spread = ball(abs(shift))
    under_p = _chance_positive([v - 1 for v in variances], offset + spread**2 / 2, spread)
    under_q = _chance_positive([1 - 1 / v for v in variances], offset - spread**2 / 2, spread)
    return under_p - under_q


def _chance_positive(scales: Sequence[mpq], mean: arb, spread: arb) -> arb:
    """P(Σ aⱼEⱼ + N(mean, spread²) > 0), for independent exponentials Eⱼ."""

    def above(x: arb) -> arb:
        """P(N(x, spread²) > 0)."""
        return (1 + x.sgn()) / 2 if spread == 0 else normal_cdf(x / spread)

    total = above(mean)
    for scale in scales:
        weight = math.prod((scale / (scale - other) for other in scales if other != scale), start=mpq(1))
        a, sign = ball(scale), 1 if scale > 0 else -1
        crossing = (mean / a + (spread / a) ** 2 / 2).exp() * above(-sign * (mean + spread**2 / a))
        total += sign * ball(weight) * crossing
    return total
