"""A guess at the answer, as if L were Gaussian under the tilt that centres it at t. Nothing here proves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.rationals import log_of
from exact_tv.methods.lattice.sketch import LN2, Sketch
from exact_tv.quantities import Kind, Quantity

MAX_TILT_ASINH = 10.0  # the tilt stays within sinh of this, over the spread of L
ROOT_TAU = math.sqrt(math.tau)


class Guess(NamedTuple):
    """Natural logarithms. An error rate under Q counts eᵗ times, as it does in ∫ min(p, eᵗq)."""

    log_value: float
    log_smaller: float  # of the value and its complement
    log_density: float  # of L at t under P, where noise in L turns into width


def guess_of(sketch: Sketch, quantity: Quantity) -> Guess:
    if quantity.is_plain:
        value, other = sketch.log_value(overlap=True), sketch.log_value(overlap=False)
        density = sketch.log_chernoff + math.log(0.4) - sketch.log_spread
    else:
        value, other, density = _by_saddle(sketch, quantity.kind)
    return Guess(other if quantity.complement else value, min(value, other), density)


def _by_saddle(sketch: Sketch, kind: Kind) -> tuple[float, float, float]:
    """The value, its complement and the density, from the saddle s = ½ + u/unit of M(s)·e^((1−s)t)."""
    t, unit = float(sketch.t), math.exp(sketch.log_unit)
    low, high = -MAX_TILT_ASINH, MAX_TILT_ASINH
    scale = math.exp(sketch.log_unit - sketch.log_spread)
    with np.errstate(all="ignore"):
        for _ in range(24):
            middle = (low + high) / 2
            is_short = sketch.cumulants(scale * math.sinh(middle))[1] < sketch.t_in_units
            low, high = (middle, high) if is_short else (low, middle)
        u = scale * math.sinh(min(low, high, key=abs))
        level, _, variance = sketch.cumulants(u)
    if not math.isfinite(level + variance):
        u, level, variance = 0.0, 0.0, scale**-2
    level += sketch.log_affinity + t / 2 - u * sketch.t_in_units
    spread = math.sqrt(max(variance, 0.25 / (abs(u) + scale) ** 2))  # the floor is for a lone atom

    def tail(distance: float) -> float:
        """ln E e^(−distance·x) over x > 0, for a centred normal x of this spread."""
        return -math.log(2 + ROOT_TAU * spread * distance)

    past_p, past_q = u - unit / 2, u + unit / 2  # how far s is past the poles 1 and 0, in units
    p_small, q_small = level + tail(abs(past_p)), level + tail(abs(past_q))
    p_error, q_error = p_small if past_p < 0 else -LN2, q_small if past_q > 0 else t - LN2
    density = level - math.log(ROOT_TAU * spread) - sketch.log_unit
    if kind is Kind.Q_ERROR:
        return q_error, q_small if past_q < 0 else t - LN2, density
    if kind is Kind.P_ERROR:
        return p_error, max(p_small if past_p > 0 else -LN2, sketch.log_infinite_mass), density
    excess = p_small + tail(abs(past_q)) + math.log(ROOT_TAU * spread) + sketch.log_unit
    if past_p < 0:
        excess = max(excess, min(log_of(-sketch.t), 0) - LN2 if sketch.t < 0 else -math.inf)
        excess = -LN2 if level < -1 and sketch.t >= 0 else excess
    return float(np.logaddexp(p_error, q_error)), max(excess, sketch.log_infinite_mass), density
