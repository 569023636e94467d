"""M(s) straight from its formula, and the pairs and crude plans on which the contour's bounds are tried."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from random import Random

from flint import acb, arb

from exact_tv.effort import Effort
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.plans import Hyperbola, Line, Plan
from exact_tv.pairs import Block, DiagonalPair
from proofs_check import instances
from proofs_check.numbers import ball

HALF = arb(0.5)
PLAN_BITS = 128
SUM_POINTS = (
    60  # of a sum that stands in for an integral of |G|; the bounds have far more slack than its error
)


def log_moment(blocks: Sequence[Block], s: acb) -> acb:
    """K(s), with the principal logarithm of each w."""
    total = acb(0)
    for variance, shift_squared, size in blocks:
        w = ball(variance) + ball(1 - variance) * s
        total += size * ((1 - s) * ball(variance).log() - w.log()) / 2 - s * (1 - s) * ball(shift_squared) / (
            2 * w
        )
    return total


def second_derivative(blocks: Sequence[Block], s: acb) -> acb:
    """K″(s) by a central difference, which at this precision is right to about 40 digits."""
    step = arb((1, -80))
    return (log_moment(blocks, s + step) + log_moment(blocks, s - step) - 2 * log_moment(blocks, s)) / step**2


def mass(
    blocks: Sequence[Block], curve: Callable[[arb], acb], weight: Callable[[arb], arb] = lambda _: 1
) -> arb:
    """About ∫ weight(t)·|G| |ds| along the curve s(t), 0 < t < 1, by a midpoint sum."""
    total, step = arb(0), arb((1, -40))
    for k in range(SUM_POINTS):
        t = arb(2 * k + 1) / (2 * SUM_POINTS)
        s = curve(t)
        total += (
            weight(t) * log_moment(blocks, s).real.exp() / abs(s * (1 - s)) * abs(curve(t + step) - s) / step
        )
    return total / SUM_POINTS


def upward_mass(blocks: Sequence[Block], start: acb) -> arb:
    size = abs(start) + arb(0.25)
    return mass(blocks, lambda t: start + acb(0, size * t / (1 - t)))


def any_blocks(rng: Random, most: int = 4, reach: int = 2) -> list[Block]:
    variances = sorted({instances.variance(rng, reach) for _ in range(rng.randint(1, most))})
    return [
        Block(v, rng.choice((0, 1, 1)) * instances.scale(rng, -3, 2), rng.choice((1, 1, 3)))
        for v in variances
    ]


def regular_range(blocks: Sequence[Block]) -> tuple[float, float]:
    """The real s, within [−3, 4], at which every w is positive."""
    singular = [float(v / (v - 1)) for v, _, _ in blocks if v != 1]
    return max([-3.0, *(s for s in singular if s < 0)]), min([4.0, *(s for s in singular if s > 1)])


def regular_point(rng: Random, blocks: Sequence[Block]) -> arb:
    low, high = regular_range(blocks)
    return arb(low + (high - low) * rng.uniform(0.02, 0.98))


def plan(
    blocks: Sequence[Block], path: Line | Hyperbola, centre: float, overlap: bool, log_share: float
) -> Plan:
    return Plan(
        path=path,
        centre=centre,
        unit_log2=0,
        orders=[0] * len(blocks),
        overlap=overlap,
        log_share=log_share,
        bits=PLAN_BITS,
        seconds=0.0,
    )


def integrand(
    blocks: Sequence[Block], path: Line | Hyperbola | None = None, radius: float = 1e9
) -> Integrand:
    """About s = ½, and by default for the widest hyperbola."""
    path = path or Hyperbola(1.0, 0.0, -1.4, 1.4, 1.0, 0.0)
    return Integrand(DiagonalPair(tuple(blocks)), plan(blocks, path, 0.5, True, 0.0), arb(radius), Effort())


def in_wedge(rng: Random) -> acb:
    """A z within 1.4 radians of straight up, of size 1/8 to 64."""
    return acb(0, rng.uniform(-1.4, 1.4)).exp() * acb(0, ball(instances.scale(rng, -2, 6)))
