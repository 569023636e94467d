"""Plans written out, and plain samples of the integrand to hold the proved bounds against."""

from functools import partial
from itertools import pairwise

from flint import acb, arb
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.methods.contour.exponent import of_pair
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.kernels import Kernel
from exact_tv.methods.contour.plans import Hyperbola, Plan
from exact_tv.methods.contour.refinement import Integral
from tests.methods.contour.oracles import plain_exponent

BITS = 100
OVERLAP, TAIL = Kernel(2), Kernel(1)
ANY_HYPERBOLA = Hyperbola(1, 0, -1, 1, 1, 0)


def plan_of(
    pair, path=ANY_HYPERBOLA, *, centre=0.5, order=0, overlap=True, log_share=-20.0, bits=BITS, kernel=OVERLAP
):
    return Plan(
        path, kernel, mpq(centre), 0, [order] * len(pair.blocks), 0, not overlap, log_share, bits, 0.0
    )


def centred(pair, plan):
    """The library's K about the plan's centre."""
    first = Integral(partial(of_pair, pair), plan.kernel).exponent(plan.bits + 30, Effort())
    return first.moved(plan.centre - mpq(1, 2), plan.bits + 30, Effort())


def integrand_of(pair, path=ANY_HYPERBOLA, radius=1000, **options):
    plan = plan_of(pair, path, **options)
    return Integrand(centred(pair, plan), plan, arb(radius), Effort())


def exponent_of(pair, centre=0.5):
    """K as a function of z. Call this and its result under the precision lock."""
    exponent, _ = plain_exponent(pair)
    return lambda z: exponent(acb(z) + centre)


def sampled_mass(pair, points, weights=None, kernel=OVERLAP):
    """∫ weight·|G| |ds| through the points z, by the midpoint rule."""
    exponent, total = exponent_of(pair), 0.0
    for index, (start, end) in enumerate(pairwise(points)):
        z = (start + end) / 2
        weight = 1 if weights is None else (weights[index] * weights[index + 1]) ** 0.5
        total += (
            weight
            * float(exponent(z).real.exp())
            * abs(end - start)
            / abs(0.25 - z * z if kernel.order == 2 else 0.5 + z)
        )
    return total


def between(start, end, count=400):
    return [start + (end - start) * step / count for step in range(count + 1)]


def upward(start, count=1500):
    """Points up the vertical ray, out to a height of 1e7."""
    return [start + 1e-2j * (1e9 ** (step / count) - 1) for step in range(count + 1)]
