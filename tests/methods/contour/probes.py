"""Plans written out, and plain samples of the integrand to hold the proved bounds against."""

from itertools import pairwise

from flint import acb, arb

from exact_tv.effort import Effort
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.plans import Hyperbola, Plan
from tests.methods.contour.oracles import plain_exponent

BITS = 100
ANY_HYPERBOLA = Hyperbola(1, 0, -1, 1, 1, 0)


def plan_of(pair, path=ANY_HYPERBOLA, *, centre=0.5, order=0, overlap=True, log_share=-20.0, bits=BITS):
    return Plan(path, centre, 0, [order] * len(pair.blocks), overlap, log_share, bits, 0.0)


def integrand_of(pair, path=ANY_HYPERBOLA, radius=1000, **options):
    return Integrand(pair, plan_of(pair, path, **options), arb(radius), Effort())


def exponent_of(pair, centre=0.5):
    """K as a function of z. Call this and its result under the precision lock."""
    exponent, _ = plain_exponent(pair)
    return lambda z: exponent(acb(z) + centre)


def sampled_mass(pair, points, weights=None):
    """∫ weight·|G| |ds| through the points z, by the midpoint rule."""
    exponent, total = exponent_of(pair), 0.0
    for index, (start, end) in enumerate(pairwise(points)):
        z = (start + end) / 2
        weight = 1 if weights is None else (weights[index] * weights[index + 1]) ** 0.5
        total += weight * float(exponent(z).real.exp()) * abs(end - start) / abs(0.25 - z * z)
    return total


def between(start, end, count=400):
    return [start + (end - start) * step / count for step in range(count + 1)]


def upward(start, count=1500):
    """Points up the vertical ray, out to a height of 1e7."""
    return [start + 1e-2j * (1e9 ** (step / count) - 1) for step in range(count + 1)]
