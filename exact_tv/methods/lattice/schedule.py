"""Which passes to run: a coarse one first if the goal is costly, then steps predicted from the widths seen.

Nothing here proves. Widths are natural logarithms, relative to the sketch's mass.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import about
from exact_tv.arithmetic.rationals import log_of
from exact_tv.errors import OutOfReach
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.lattice import costs
from exact_tv.methods.lattice.guess import guess_of
from exact_tv.methods.lattice.plan import Plan
from exact_tv.methods.lattice.sketch import LN2, Sketch
from exact_tv.quantities import Kind

LOG_SLACK = math.log(0.7)  # aim below the goal, since a near miss costs a whole pass
LOG_TOLERANCE_SHARE = math.log(1 / 8)  # of the width aimed at, for rounding and tails; they use far less
LOG_COARSEST = math.log(0.1)  # of the value: a wider pass says little about the next
LOG_FINEST = -150.0  # no plan that gains more than this in one pass can be run
ROUGH_BITS = 64
QUICK_SECONDS = 0.6  # a pass this short needs no coarser one before it
GROWTH = 8.0  # a pass is at most this many times as long as the one before
PATIENCE_SECONDS = 4.0  # discrete laws may turn exact at any step, so shorter passes go on hopefully
MAX_STALLS = 8  # an atom of L that so many passes cannot part from the threshold is taken to lie on it


class Schedule:
    def __init__(self, sketch: Sketch, goal: Goal, instead: str) -> None:
        self._sketch, self._goal, self._instead = sketch, goal, instead
        self._guess = guess_of(sketch, goal.quantity)
        self._is_rate = goal.quantity.kind is not Kind.MINIMUM
        self._stalls, self._rate_width = 0, mpq(1)  # passes in a row that hardly narrowed an error rate
        self._order = 2.0  # the width falls as this power of the step: 2, or 1 at a heavy atom
        self._last: tuple[float, float] | None = None  # the base step and width of the last refinement

    @property
    def log_density(self) -> float:
        return self._guess.log_density

    def _by_sketch(self, log_width: float) -> Plan:
        """Between atoms the guessed density can be absurdly low, so the width and the noise have ceilings."""
        sketch, log_width = self._sketch, min(log_width, LOG_COARSEST)
        log_variance = min(log_width + sketch.log_mass - self._guess.log_density, 2 * sketch.log_spread)
        return Plan(sketch, log_width + LOG_TOLERANCE_SHARE, None, log_variance)

    def _first_widths(self) -> tuple[float, float]:
        """The coarsest width worth a pass, and the one that the goal seems to need."""
        value, smaller, density = self._guess
        coarsest, needed = smaller + LOG_COARSEST, value + log_of(self._goal.eps)
        if self._is_rate:  # a slope is known to about √(8·density·width)
            coarsest, needed = (2 * width - density - math.log(8) for width in (coarsest + 1, needed))
        return coarsest - self._sketch.log_mass, min(needed + LOG_SLACK, coarsest) - self._sketch.log_mass

    def seems_to_fit(self) -> bool:
        coarsest, needed = self._first_widths()
        return self._by_sketch(max(needed, coarsest + LOG_FINEST)).fits

    def first(self) -> Plan:
        coarsest, needed = self._first_widths()
        plan = self._toward(self._by_sketch, coarsest, needed, QUICK_SECONDS, located=False)
        if not plan.fits:
            raise self._refusal(plan)
        return plan

    def after(self, plan: Plan, bounds: Bounds, width: mpq) -> Plan:
        """The pass to follow `plan`, which gave these bounds on the goal, and this width on the minimum."""
        if not bounds.width or not width:
            raise OutOfReach("the enclosure is exact")
        is_stalled = self._is_rate and bounds.upper < 1 and 10 * bounds.width > 9 * self._rate_width
        self._stalls, self._rate_width = (self._stalls + 1) * is_stalled, bounds.width
        if self._stalls >= (2 if plan.seconds > QUICK_SECONDS else MAX_STALLS):
            raise self._refusal(plan)
        log_width = log_of(width) - self._sketch.log_mass
        is_located = bounds.width <= bounds.lower
        gain = log_of(self._goal.eps * bounds.lower / bounds.width) if is_located else -3
        needed = log_width + gain * (1 + self._is_rate)
        needed = min(needed, log_width - 0.3) + LOG_SLACK
        if log_width < plan.log_tolerance:  # the step may be fine already, and only the precision short
            tolerance = needed + LOG_TOLERANCE_SHARE if is_located else 2 * log_width
            finer = Plan(self._sketch, max(tolerance, 3 * log_width), plan.log_base)
            if finer.fits and finer.seconds < max(GROWTH * plan.seconds, QUICK_SECONDS):
                return finer
        if self._last is not None and self._last[0] > plan.log_base:
            slope = (self._last[1] - log_width) / (self._last[0] - plan.log_base)
            self._order = min(max(slope + 0.15, 1.0), 2.0)
        self._last = plan.log_base, log_width

        def aimed_at(width: float, order: float = self._order) -> Plan:
            tolerance = min(width + LOG_TOLERANCE_SHARE, plan.log_tolerance)
            return Plan(self._sketch, tolerance, plan.log_base + (width - log_width) / order)

        needed = max(needed, log_width + LOG_FINEST)
        final = aimed_at(needed)
        if not final.fits:
            is_hopeful = aimed_at(needed - LOG_SLACK, 2.0).fits or (self._is_rate and self._sketch.has_atoms)
            patience = PATIENCE_SECONDS if is_hopeful else QUICK_SECONDS / 2
            if plan.seconds > patience and not aimed_at(needed - LOG_SLACK - 0.05).fits:
                raise self._refusal(final)
        step = self._toward(
            aimed_at, log_width + LOG_SLACK, needed, max(GROWTH * plan.seconds, QUICK_SECONDS), located=True
        )
        if not step.fits:
            raise self._refusal(final)
        return step

    @staticmethod
    def _toward(
        plan_for: Callable[[float], Plan], coarse: float, fine: float, seconds: float, *, located: bool
    ) -> Plan:
        """The plan for the width `fine` if it fits in the time. If not, a step on the way to it.

        `located` says whether a pass has already given a useful enclosure.
        """
        fine = max(fine, coarse + LOG_FINEST)
        final = plan_for(fine)
        if final.fits and final.seconds <= seconds:
            return final
        best = plan_for(coarse)
        if final.fits:  # a pass on the way should cost little beside the last, and still gain something
            if final.seconds <= 2 * GROWTH * best.seconds and (located or final.seconds <= 3 * best.seconds):
                return final
            seconds = min(seconds, final.seconds / GROWTH)
        seconds = max(seconds, 1.2 * best.seconds)
        while coarse - fine > 0.2:
            middle = (coarse + fine) / 2
            plan = plan_for(middle)
            if plan.fits and plan.seconds <= seconds:
                best, coarse = plan, middle
            else:
                fine = middle
        return best

    def _refusal(self, plan: Plan) -> OutOfReach:
        if self._stalls and self._sketch.has_atoms:
            return OutOfReach(
                "the error rate jumps at an atom of the likelihood ratio that the lattice cannot part from "
                f"the threshold: move the threshold, or {self._instead}"
            )
        return _refusal(plan.seconds, self._sketch.max_seconds, plan.memory, self._instead)


def precisions_alone(sketch: Sketch, goal: Goal, instead: str) -> Iterator[tuple[int, float]]:
    """Significant bits for the overlap of one coordinate, each with its predicted seconds."""
    hidden = (
        0 if goal.quantity.is_overlap else -sketch.unit_exponent
    )  # the overlap's leading bits, which are all ones
    needed = max(int(-log_of(goal.eps) / LN2) + 8, ROUGH_BITS)
    attempts = [ROUGH_BITS] * (needed > 16 * ROUGH_BITS) + [needed << doubling for doubling in range(4)]
    for bits in attempts:
        seconds = sketch.alone_microseconds(hidden + bits) / 10**6
        if seconds > costs.MAX_SECONDS:
            raise _refusal(seconds, costs.MAX_SECONDS, 0, instead)
        yield hidden + bits, seconds


def _refusal(seconds: float, limit: float, memory: float, instead: str) -> OutOfReach:
    if seconds > limit:
        excess = f"{about(int(seconds))} s against a limit of {limit:.0f} s"
    else:
        excess = f"{about(int(memory) >> 20)} MiB against a limit of {MAX_WORKING_BYTES >> 20:,} MiB"
    return OutOfReach(f"a fine enough lattice is predicted to take at least {excess}: {instead}")
