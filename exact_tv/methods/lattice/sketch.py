"""A problem's shape in floats, for choosing a lattice. Nothing here proves.

Sizes range far past the floats, so they are held as natural logarithms, and log ratios as multiples of a
unit that follows D.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.rationals import log_of
from exact_tv.methods.lattice.costs import MAX_SECONDS

Floats = np.ndarray[Any, np.dtype[np.float64]]

LN2 = math.log(2)
LOG_HUGE = 230.0  # e^230 is about 1e100: beyond any window, and still safe to square
NEAR_LOG_AFFINITY = -0.1  # above this the laws are close (D < 0.35), and D sets the scale of L
TILTED_BELOW = -64 * LN2  # with a smaller Chernoff bound, tilting is cheaper than longer integers
MAX_TILT_LOGIT = 20.0  # a tilt within 2e-9 of 0 or 1 is as good as that end


class Windows(NamedTuple):
    """For each coordinate, in units: the log ratios that matter, and one to put on the lattice."""

    low: Floats
    high: Floats
    anchor: Floats
    activity: Floats  # how much the noise of a step counts: at most the chance of leaving the anchor, roughly
    reach: float  # no sum of log ratios matters beyond ± this


def bounded_exp(x: Any) -> Any:
    return np.exp(np.clip(x, -3 * LOG_HUGE, LOG_HUGE))


def log_sum(logs: Floats) -> float:
    top = float(logs.max(initial=-math.inf))
    return top + math.log(bounded_exp(logs - top).sum()) if top > -math.inf else top


class Sketch(ABC):
    """M(s) = ∫ pˢq¹⁻ˢ bounds the overlap for every s in [0, 1]. Its depth is −ln M(s)."""

    copies: list[int]
    t: mpq  # about the threshold. The lattice holds ∫ min(p, eᵗq), which is at most M(s)·e^((1−s)t).
    has_atoms: bool
    cell_cost: float  # of a coordinate's own cell, against a cell of a convolution
    tree_noise: float  # the noise of a whole tree against that of its leaves, as measured
    doubling_noise: float  # and what each doubling of the copies adds to that

    @abstractmethod
    def log_depths(self, s: float) -> Floats:
        """The logarithm of the depth of one copy of each coordinate."""

    @abstractmethod
    def variances(self, s: float) -> Floats:
        """Of each coordinate's log ratio, under the law ∝ pˢq¹⁻ˢ."""

    @abstractmethod
    def log_near_spread(self) -> float:
        """The logarithm of a robust spread of L, about 2.5·D, when the laws are close."""

    @abstractmethod
    def windows(self, log_tolerance: float) -> Windows:
        """Windows that together lose about e^log_tolerance of the mass that `log_mass` names."""

    @abstractmethod
    def leaf_microseconds(self, cells: Floats, bits: Floats) -> float:
        """The time to put the coordinates on grids of these sizes."""

    @abstractmethod
    def cumulants(self, u: float) -> tuple[float, float, float]:
        """ln M(s)/M(½) at s = ½ + u/unit, and two derivatives in u. Infinite where M is."""

    @property
    def log_infinite_mass(self) -> float:
        """Of P(q = 0)."""
        return -math.inf

    def alone_microseconds(self, bits: int) -> float:
        """The time for the overlap of a single coordinate, if it is worth predicting."""
        return 0.0

    @property
    def max_seconds(self) -> float:
        """The longest pass that is worth waiting for."""
        return MAX_SECONDS

    def natural_step(self, windows: Windows, noise: Floats) -> tuple[float, Any] | None:
        """A step, and the coordinates that lie exactly on it, if those make most of the noise."""
        return None

    @cached_property
    def log_copies(self) -> Floats:
        return np.array([math.log(copies) for copies in self.copies])

    def log_moment(self, s: float) -> float:
        """With the threshold's weight."""
        return (1 - s) * float(self.t) - float(bounded_exp(log_sum(self.log_copies + self.log_depths(s))))

    @cached_property
    def log_affinity(self) -> float:
        return self.log_moment(0.5) - float(self.t) / 2

    @property
    def is_near(self) -> bool:
        return self.log_affinity > NEAR_LOG_AFFINITY and abs(self.t) < 1

    @cached_property
    def saddle(self) -> float:
        """Where M is least, by golden section on the logit. Roughly will do unless M is small."""
        if self.log_affinity > -1 and abs(self.t) < 1:
            return 0.5
        golden = (math.sqrt(5) - 1) / 2
        far, best, near = -MAX_TILT_LOGIT, MAX_TILT_LOGIT * (2 * golden - 1), MAX_TILT_LOGIT
        least = self.log_moment(_logistic(best))
        while abs(far - near) * math.sqrt(abs(least) + abs(self.t)) > 0.1 and abs(far - near) > 1e-6:
            trial = near + golden * (far - near)
            value = self.log_moment(_logistic(trial))
            if value < least:
                near, best, least = best, trial, value
            else:
                near, far = trial, near
        return _logistic(best)

    @cached_property
    def log_chernoff(self) -> float:
        return self.log_moment(self.saddle)

    @cached_property
    def tilt(self) -> mpq | None:
        return mpq(self.saddle) if self.log_chernoff - max(float(self.t), 0) < TILTED_BELOW else None

    @property
    def log_mass(self) -> float:
        """The total of the laws on the lattice, to which tolerances are relative."""
        return max(float(self.t), 0) if self.tilt is None else self.log_chernoff

    @cached_property
    def log_spread(self) -> float:
        """The scale on which the law of L varies around 0."""
        if self.is_near:
            return self.log_near_spread()
        variance = float(bounded_exp(self.log_copies) @ self.variances(self.saddle))
        return math.log(max(variance, -8 * NEAR_LOG_AFFINITY)) / 2

    @cached_property
    def unit_exponent(self) -> int:
        """Log ratios are given as multiples of 2 to this power."""
        return math.floor(min(self.log_spread, 0) / LN2)

    @property
    def log_unit(self) -> float:
        return self.unit_exponent * LN2

    @property
    def t_in_units(self) -> float:
        return float(bounded_exp(log_of(abs(self.t)) - self.log_unit)) * (1 if self.t > 0 else -1)

    def log_value(self, *, overlap: bool) -> float:
        """A guess at the overlap or at D, as if L were Gaussian under the tilt."""
        if self.is_near:
            return 0.0 if overlap else self.log_spread + math.log(0.38)
        s = self.saddle
        guess = self.log_chernoff - math.log(
            math.hypot(1, 2.5 * s * (1 - s) * math.exp(self.log_spread)) + 0.3
        )
        return guess if overlap else math.log1p(-math.exp(guess))

    def widest_reach(self, log_tolerance: float) -> float:
        """Folding plain masses at ±W loses at most about e^-W each time, whatever the laws."""
        if self.tilt is not None:
            return math.inf
        return float(max(log_sum(self.log_copies) + 1 - log_tolerance, 1) * bounded_exp(-self.log_unit))


def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))
