"""The midpoint rule on a vertical line, which wins when M decays fast: many coordinates, or a shift."""

from __future__ import annotations

from flint import acb, arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour import midpoint
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.plans import Line, Plan, Unproved
from exact_tv.pairs import DiagonalPair


def integrate_line(pair: DiagonalPair, plan: Plan, path: Line, effort: Effort) -> midpoint.Quadrature:
    """Here ν = z, and the edges are whole vertical lines.

    The nodes left out, above the height T = Nh, add at most |M(σ + iT)|·Σ h/t² ≤ |M(σ + iT)|/T, since
    |M| falls with t and 1/t² is convex. Check: `contour:line`.
    """
    with LOCK, workprec(plan.bits):
        left, right, height = map(plan.length, path)
        radius = plan.length(max(path))
    if not min(path) > 0:
        raise Unproved
    integrand = Integrand(pair, plan, radius, effort)
    with LOCK, workprec(plan.bits):
        edges = []
        for vertex in (-left, right):
            pole = midpoint.pole_offset(integrand, vertex)
            mass = midpoint.upright_mass(integrand, vertex)
            edges.append(midpoint.Edge(abs(vertex), mass, None if pole is None else abs(pole)))
        count = midpoint.count_nodes(edges, height, arb(plan.log_share).exp())
        step = height / count
        tails = integrand.exponent(acb(0, height)).real.exp() / height
    total = midpoint.add_up((integrand(acb(0, step * (j + 0.5))) for j in range(count)), count, plan, effort)
    with LOCK, workprec(plan.bits):
        return midpoint.conclude(total.real, step, count, edges, tails, plan)
