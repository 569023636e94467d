"""What the two quadratures share: the midpoint rule, its poles, and the error from a strip's edges.

The overlap is (1/π)·Im ∫ G ds from a point of (0, 1) up to infinity. Let the path be s(ν) with ν = it,
and put nodes at t = (j + ½)h. By the residue theorem, with κ(ν) = 1/(1 + exp(2πν/h)),

    overlap = (h/π)·Σ Im(G·ds/dt) + Σ κ(|ν|) over the poles s = 0, 1 between the edges + error,

where π·|error| is at most the sum over the two sides of ∫ |G·κ(±ν)| |ds| along a contour from the real
axis to the path's end, plus ∫ |G| |ds| from there on. Check: `contour:midpoint`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import NamedTuple

from flint import acb, arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.plans import Plan, Unproved

SECONDS_PER_BATCH = 0.02  # between two checks of the time limit, and two releases of the precision lock


class Edge(NamedTuple):
    """One side of the strip."""

    distance: arb  # on the edge, |Re ν| is at least this
    mass: arb  # an upper bound on ∫ |G| |ds| along it
    pole: arb | None  # |ν| at this side's pole, if it lies between the path and the edge


class Quadrature(NamedTuple):
    """The quantity that the plan names is within `aliasing` + `tails` of `value`."""

    value: arb
    aliasing: arb
    tails: arb
    nodes: int


def upright_mass(integrand: Integrand, x: arb) -> arb:
    """An upper bound on ∫ |G| |ds| up the vertical ray from the real point z = x.

    |M(s + it)| ≤ M(s), and ∫ dt/|(s + it)(1 − s − it)| ≤ π/(2√|s(1 − s)|) by Cauchy and Schwarz.
    Check: `contour:upright`.
    """
    z = acb(x)
    return integrand.exponent(z).real.exp() * abs(integrand.poles(z)).rsqrt() * arb.pi() / 2


def pole_offset(integrand: Integrand, vertex: arb) -> arb | None:
    """z at the pole that lies between z = 0 and an edge's real point, or None if there is none."""
    if not integrand.is_regular_at(vertex):
        raise Unproved
    offset = 1 - integrand.centre if vertex > 0 else -integrand.centre
    if abs(offset) < abs(vertex):
        return offset
    if abs(offset) > abs(vertex):
        return None
    raise Unproved


def count_nodes(edges: Sequence[Edge], length: float | arb, share: arb) -> int:
    """How many nodes on t ≤ length bring each edge's error down to the share. This only chooses."""
    counts = [float((edge.mass.upper() / share + 2).log() * length / edge.distance) for edge in edges]
    if not all(map(math.isfinite, counts)):
        raise Unproved
    return max(math.ceil(max(counts) / math.tau), 1)


def add_up(terms: Iterator[acb], count: int, plan: Plan, effort: Effort) -> acb:
    """The sum of the first `count` terms, which are computed at the plan's precision.

    Batches go by the clock, because the count can be far above what the plan predicted.
    """
    total, done = acb(0), 0
    while done < count:
        effort.step("nodes", done, count)
        with LOCK, workprec(plan.bits):
            pause = monotonic() + SECONDS_PER_BATCH
            while done < count and monotonic() <= pause:
                total += next(terms)
                done += 1
    return total


def conclude(total: arb, step: arb, count: int, edges: Sequence[Edge], tails: arb, plan: Plan) -> Quadrature:
    """Add the poles to total = Σ Im(G·ds/dt), and bound the error.

    |κ| ≤ 1/(exp(2π·distance/h) − 1) on an edge. For D, each pole takes ½ − κ = ½·tanh(π|ν|/h), so
    that nothing cancels when D is tiny. Check: `contour:aliasing`.
    """
    pi = arb.pi()
    rate = 2 * pi / step
    value = total * step / pi if plan.overlap else -total * step / pi
    aliasing = arb(0)
    for distance, mass, pole in edges:
        aliasing += mass / (rate * distance).expm1()
        if not plan.overlap:
            value += 0.5 if pole is None else (rate * pole / 2).tanh() / 2
        elif pole is not None:
            value += 1 / (1 + (rate * pole).exp())
    return Quadrature(value, aliasing / pi, tails / pi, count)
