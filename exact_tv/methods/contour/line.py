"""The midpoint rule on a vertical line, which wins when M decays fast: many coordinates, or a shift."""

from __future__ import annotations

from flint import acb, arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour import midpoint
from exact_tv.methods.contour.exponent import Exponent
from exact_tv.methods.contour.integrand import Integrand
from exact_tv.methods.contour.kernels import upward_weight
from exact_tv.methods.contour.plans import Line, Plan, Unproved


def integrate_line(exponent: Exponent, plan: Plan, path: Line, effort: Effort) -> midpoint.Quadrature:
    """Here ν = z, and the edges are whole vertical lines.

    The nodes left out are above the height T = Nh, where `Integrand.tail` integrates a falling majorant f of
    |G|. With two poles f is convex, so each node's h·f is at most the integral over its cell. With one, it is
    at most twice the integral over the cell's lower half. Check: `contour:line`.
    """
    with LOCK, workprec(plan.bits):
        left, right, height = map(plan.length, path)
        radius = plan.length(max(path))
    if not min(path) > 0:
        raise Unproved
    integrand = Integrand(exponent, plan, radius, effort)
    with LOCK, workprec(plan.bits):
        if not (integrand.is_regular_at(-left) and integrand.is_regular_at(right)):
            raise Unproved
        top = acb(0, height)
        *feet, peak = integrand.heights([acb(-left), acb(right), top])
        edges = [
            midpoint.Edge(abs(x), upright_mass(integrand, x, foot))
            for x, foot in zip((-left, right), feet, strict=True)
        ]
        poles = midpoint.locate(integrand.poles, -left, right, abs)
        count = midpoint.count_nodes(edges, height, arb(plan.log_share).exp())
        step = height / count
        tails = integrand.tail(top, acb(peak)) * (1 if len(poles) == 2 else 2)
    nodes = integrand.along(acb(0, step * (j + 0.5)) for j in range(count))
    total = midpoint.add_up(nodes, count, plan.bits, effort)
    with LOCK, workprec(plan.bits):
        return midpoint.conclude(total.real, step, count, edges, poles, tails, plan.complement)


def upright_mass(integrand: Integrand, x: arb, foot: arb) -> arb:
    """An upper bound on ∫ |G| |ds| up the vertical ray from the real point z = x, where K is `foot`.

    |exp K| is largest at its foot. With one pole, the part above the Y of `Integrand.decay` adds at most
    ∫ (Y/y)^ρ dy/y = 1/ρ. Check: `contour:upright`.
    """
    onset, slowness = integrand.decay(acb(x)) if len(integrand.poles) == 1 else (x, 0)
    return foot.exp() * (upward_weight(integrand.poles, x, onset) + slowness)
