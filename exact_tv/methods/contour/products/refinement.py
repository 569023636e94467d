"""Ever tighter bounds: choose a line, bound |φ| along it, and sum the first nodes. Nothing here proves."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.contour.kernels import Kernel, threshold_ball
from exact_tv.methods.contour.plans import Unproved
from exact_tv.methods.contour.products import bands, planning, tilted
from exact_tv.methods.contour.products.line import Line
from exact_tv.methods.contour.products.outcomes import Outcomes, microseconds_at
from exact_tv.methods.contour.results import Request, report

MIN_SPREAD = 1e-100  # of L: its square, and those of the heights, must be doubles
LEAST_LOG_SHARE = -100.0  # no envelope is long enough for a smaller error
LOG_ROUGH_EPS = math.log(
    1e-3
)  # under a time limit, a pass at this eps comes before one at its square or less
GUARD_BITS = 112  # for the copies, and for the widening of complex balls
# Of eps·value. The errors count twice in a width, and the value is only guessed.
TAILS_SHARE, EDGE_SHARE, ROUNDING_SHARE = 0.3, 0.02, 0.06

_INSTEAD = 'use a larger eps, or method="lattice" if that has not been tried'


def enclose(
    outcomes: Outcomes, kernel: Kernel, eps: mpq, complement: bool, effort: Effort
) -> Iterator[Bounds]:
    try:
        yield from _Refinement(outcomes, kernel, eps, complement, effort).passes()
    except Unproved:
        raise OutOfReach(f"the ratios or the threshold are too extreme for a contour: {_INSTEAD}") from None


class _Refinement:
    def __init__(
        self, outcomes: Outcomes, kernel: Kernel, eps: mpq, complement: bool, effort: Effort
    ) -> None:
        self._outcomes, self._complement, self._effort = outcomes, complement, effort
        self._log_eps = log_of(eps)
        self._request = Request(-self._log_eps / math.log(2), complement, kernel.is_plain)
        with LOCK, workprec(64):
            self._t = float(threshold_ball(kernel.threshold))
        logs = self._logs()
        sigma, self._spread = planning.saddle(logs, self._t, effort)
        self._spread = max(self._spread, 0.25 / abs(sigma) if abs(sigma) > 1 and self._spread else 0)
        if not (self._spread > MIN_SPREAD and abs(sigma) < planning.MAX_TILT):
            raise Unproved
        hidden = abs(math.log2(self._spread)) + math.log2(1 + abs(self._t * sigma) + abs(sigma))
        bits = GUARD_BITS + math.ceil(min(self._request.eps_bits, -2 * LEAST_LOG_SHARE) + hidden)
        self._line = Line(outcomes, logs, sigma, kernel, bits, effort)

    def _logs(self) -> tilted.Logs:
        """Quick ones, unless their errors would show beside the spread of L, over the heights needed."""
        copies = float(self._outcomes.copies.sum(dtype=float))
        if copies > tilted.MAX_COPIES:
            raise OutOfReach(f"a contour takes {tilted.MAX_COPIES:,} coordinates at most: {_INSTEAD}")
        self._effort.check()
        with np.errstate(all="ignore"):
            logs = tilted.quick_logs(self._outcomes)
        self._effort.check()
        needed = 1e-11 * max(copies, math.exp(-max(self._log_eps, LEAST_LOG_SHARE) / 2))
        if logs is None or planning.cumulants_at(logs, 0.5)[2] < needed:
            return tilted.fine_logs(self._outcomes, self._effort)
        return logs

    def passes(self) -> Iterator[Bounds]:
        line = self._line
        with LOCK, workprec(line.bits):
            value, errors = line.by_poles(self._complement)
            log_scale, log_size = float((line.level + line.mass).mid()), self._log_size(value)
        yield from self._report(value, errors)
        is_gradual = math.isfinite(self._effort.seconds_left) and self._log_eps < 2 * LOG_ROUGH_EPS
        log_eps, log_share = LOG_ROUGH_EPS if is_gradual else self._log_eps, math.inf
        while True:
            log_share = min(log_eps + log_size - log_scale, log_share - 1, self._log_integral - 2)
            if log_share < self._log_integral + 2 * LEAST_LOG_SHARE or log_share < LEAST_LOG_SHARE - 250:
                if log_eps < LOG_ROUGH_EPS:
                    yield from self._pass(LOG_ROUGH_EPS + self._log_integral)
                raise OutOfReach(f"{bands.TOO_FAR}: {_INSTEAD}")
            bounds = None
            for bounds in self._pass(log_share):
                yield bounds
            if bounds is not None and bounds.lower > bounds.width:
                log_size = log_of(bounds.lower)
            else:
                log_size = log_share + log_scale - max(log_eps, LOG_ROUGH_EPS) - 5
            log_eps = self._log_eps

    @property
    def _log_integral(self) -> float:
        return planning.log_integral(self._line.kernel.order, self._line.sigma, self._spread)

    def _log_size(self, by_poles: arb) -> float:
        """A guess at the logarithm of the quantity."""
        line = self._line
        is_inside = line.sigma > 0 and (line.kernel.order == 1 or line.sigma < 1)
        integral = (line.level.mid() + line.mass + self._log_integral).exp()
        size = by_poles + integral if is_inside != self._complement else by_poles - integral
        if is_inside and self._complement and line.kernel.order == 2 and not size > 1e-3:  # that cancels
            size = arb(min(self._spread / 3, 1e-3)) - line.mass.expm1()
        return float(size.mid().log()) if size > 0 else float(integral.log().mid()) - 3

    def _pass(self, log_share: float) -> Iterator[Bounds]:
        """Bounds of a width about exp(K(σ) + log_share)."""
        line, effort, share = self._line, self._effort, math.exp(log_share)
        depth = self._log_integral - log_share - math.log(EDGE_SHARE) + 2
        points = (
            planning.edge(line.logs, line.sigma, self._spread, self._t, depth, x, effort) for x in (-1, 1)
        )
        edges = line.edges(*points)
        with LOCK, workprec(line.bits):
            allowed = line.level.exp() * (math.pi * EDGE_SHARE * share)
            pitch = min(float(x.distance / (x.mass.upper() / allowed.mid() + 2).log()) for x in edges)
        pitch = min(pitch, 1 / (math.tau * self._spread))
        if not pitch > 1e-6 / self._spread:
            raise Unproved
        effort.check()
        with np.errstate(all="ignore"):
            surveyor = bands.Surveyor(line.law, line.kernel.order, pitch, TAILS_SHARE * share, effort)
            envelope, count, obstacle = surveyor.survey()

        def finish(total: arb) -> Iterator[Bounds]:
            with LOCK, workprec(line.bits):
                value, errors = line.conclude(total, count, pitch, edges, envelope, self._complement)
            return self._report(value, errors, nodes=count, height_in_steps=envelope.end)

        total, sizes = line.sum_in_doubles(pitch, count)
        yield from finish(total)
        if obstacle is not None:
            jump = ", and an error rate jumps at each atom of the likelihood ratio" * (line.kernel.order == 1)
            raise OutOfReach(f"{obstacle}{jump * (obstacle == bands.COMES_BACK)}: {_INSTEAD}")
        spare = ROUNDING_SHARE * share / (2 * pitch)
        with LOCK, workprec(line.bits):
            if total.rad() < line.level.exp() * spare:
                return
        with np.errstate(all="ignore"):
            groups, products = planning.expansion(line.law, math.tau * pitch, sizes, spare)
        if (seconds := products * microseconds_at(line.bits) / 10**6) > bands.MAX_SECONDS:
            raise OutOfReach(f"the contour's nodes would take about {seconds:,.0f} s: {_INSTEAD}")
        yield from finish(line.sum_in_balls(groups, pitch, count))

    def _report(self, value: arb, errors: dict[str, arb], **counts: int) -> Iterator[Bounds]:
        return report(value, errors, self._complement, self._request, "quadrature", self._line.bits, **counts)
