"""The shape of a pair of discrete products in floats. Nothing here proves."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.methods.lattice.costs import product_microseconds
from exact_tv.methods.lattice.sketch import LN2, Floats, Sketch, Windows, bounded_exp, log_sum
from exact_tv.pairs import ProductPair

LOG_CLOSE = math.log(1e-3)  # with |p − q|/(p + q) below this, series replace formulas that would cancel
ON_STEP = 1e-9  # a log ratio this near a multiple of the natural step, in steps, is taken to lie on it


class DiscreteSketch(Sketch):
    """The outcomes of all factors stand in one array. The shared ones are those that both laws allow."""

    has_atoms = True
    cell_cost, tree_noise, doubling_noise = 1.0, 2.9, 2.0

    def __init__(self, pair: ProductPair, effort: Effort, t: mpq | int = 0) -> None:
        self.t, rows = mpq(t), []
        for index, factor in enumerate(pair.factors):
            effort.check()
            rows += [
                (index, log_of(p), log_of(q), log_of(abs(p - q)), p > q)
                for p, q in zip(factor.p, factor.q, strict=True)
            ]
        owner, self._all_log_p, self._all_log_q, self._all_log_gap, larger = np.array(rows, dtype=float).T
        self._all_owner = owner.astype(int)
        self._all_log_total = np.logaddexp(self._all_log_p, self._all_log_q)
        self._all_log_contrast = np.minimum(self._all_log_gap - self._all_log_total, 0)
        shared = np.isfinite(self._all_log_p) & np.isfinite(self._all_log_q)
        self._owner, self._sign = self._all_owner[shared], 2 * larger[shared] - 1
        self._log_p, self._log_q = self._all_log_p[shared], self._all_log_q[shared]
        self._log_gap = self._all_log_gap[shared]
        self._log_size = _log_size(self._all_log_contrast[shared], self._log_p - self._log_q)
        self.copies = [factor.copies for factor in pair.factors]
        self._starts = np.searchsorted(self._owner, np.arange(len(self.copies) + 1))
        self._all_starts = np.searchsorted(self._all_owner, np.arange(len(self.copies) + 1))

    def _log_shares(self, s: float) -> Floats:
        """The law ∝ pˢq¹⁻ˢ of each factor."""
        logs = s * self._log_p + (1 - s) * self._log_q
        return logs - _log_sums(logs, self._starts, self._owner)[self._owner]

    def log_depths(self, s: float) -> Floats:
        """From 1 − M = Σ (s·p + (1 − s)·q − pˢq¹⁻ˢ) where M is near 1, and from M itself elsewhere."""
        log_p, log_q = self._all_log_p - self._all_log_total, self._all_log_q - self._all_log_total
        direct = (
            s * bounded_exp(log_p) + (1 - s) * bounded_exp(log_q) - bounded_exp(s * log_p + (1 - s) * log_q)
        )
        series = math.log(s * (1 - s)) + 2 * self._all_log_contrast
        terms = np.where(self._all_log_contrast < LOG_CLOSE, series, np.log(np.maximum(direct, 1e-300)))
        log_deficits = _log_sums(terms + self._all_log_total, self._all_starts, self._all_owner)
        depths = -_log_sums(s * self._log_p + (1 - s) * self._log_q, self._starts, self._owner)
        return np.where(depths < 1e-7, log_deficits, np.log(np.maximum(depths, 1e-7)))

    def variances(self, s: float) -> Floats:
        shares, ratios = bounded_exp(self._log_shares(s)), self._sign * bounded_exp(self._log_size)
        means = np.bincount(self._owner, shares * ratios)
        return np.bincount(self._owner, shares * (ratios - means[self._owner]) ** 2).astype(float)

    def cumulants(self, u: float) -> tuple[float, float, float]:
        logs = self._log_shares(0.5) + u * self._ratios
        totals = _log_sums(logs, self._starts, self._owner)
        shares, copies = bounded_exp(logs - totals[self._owner]), bounded_exp(self.log_copies)
        means = np.bincount(self._owner, shares * self._ratios)
        variances = np.bincount(self._owner, shares * (self._ratios - means[self._owner]) ** 2)
        return float(copies @ totals), float(copies @ means), float(copies @ variances)

    @property
    def log_infinite_mass(self) -> float:
        logs = self.log_copies[self._all_owner] + self._all_log_p
        return min(log_sum(logs[np.isinf(self._all_log_q)]), 0)

    def log_near_spread(self) -> float:
        """√2·S, where Σ |p − q|·min(t/S, 1) = S and t = |p − q|/(p + q).

        Outcomes of contrast t below S add up in quadrature, and rarer, stronger ones add up as they are.
        """
        weights = self.log_copies[self._all_owner] + self._all_log_gap
        high = log_sum(weights)
        low = float(np.minimum(weights, (weights + self._all_log_contrast) / 2).max())
        while high - low > 0.05:
            middle = (low + high) / 2
            if log_sum(weights + np.minimum(self._all_log_contrast - middle, 0)) > middle:
                low = middle
            else:
                high = middle
        return (low + high + LN2) / 2

    @cached_property
    def _ratios(self) -> Floats:
        """The log ratios, in units."""
        return self._sign * bounded_exp(self._log_size - self.log_unit)

    @cached_property
    def _shares(self) -> Floats:
        return self._log_shares(self.saddle)

    @cached_property
    def _heaviest(self) -> Any:
        """The likeliest shared outcome of each factor."""
        return np.lexsort((-self._shares, self._owner))[self._starts[:-1]]

    def _activity(self, reach: float) -> Floats:
        """Between close laws, an outcome x > 1 units out loses about (h/x)² of its |p − q| on the step h."""
        others = bounded_exp(self._shares)
        if self.is_near:
            sizes = np.clip(np.abs(self._ratios), 1, reach)
            others = np.where(sizes > 1, bounded_exp(self._log_gap - self.log_unit) / sizes**2, others)
        others[self._heaviest] = 0
        return np.minimum(np.bincount(self._owner, others), 1).astype(float)

    def windows(self, log_tolerance: float) -> Windows:
        log_counts = self.log_copies[self._owner]
        worth = self._shares if self.tilt is not None else self._log_gap
        kept = worth + log_counts > log_tolerance - math.log(len(worth))
        reach = self.widest_reach(log_tolerance)
        anchor = self._ratios[self._heaviest]
        if self.tilt is None:
            if self.is_near:
                reach = min(reach, self._near_reach(log_tolerance) + abs(self.t_in_units))
            ratios = np.where(kept, np.clip(self._ratios, -reach, reach), 0)
        else:
            ratios = np.where(kept, self._ratios, anchor[self._owner])
        anchor = np.clip(anchor, -reach, reach)
        low = np.minimum(np.minimum.reduceat(ratios, self._starts[:-1]), anchor)
        high = np.maximum(np.maximum.reduceat(ratios, self._starts[:-1]), anchor)
        return Windows(low, high, anchor, self._activity(reach), reach)

    def _near_reach(self, log_tolerance: float) -> float:
        """Folding a rare outcome costs only when the others pull the sum back across 0.

        So outcomes may lie beyond the reach if two of opposite sign meet too seldom to matter.
        """
        order = np.argsort(-self._log_size)
        counts, sign = self.log_copies[self._owner][order], self._sign[order]
        gaps, masses = counts + self._log_gap[order], counts + np.minimum(self._log_p, self._log_q)[order]

        def beyond(logs: Floats, side: int) -> Floats:
            return np.logaddexp.accumulate(np.where(sign == side, logs, -np.inf))

        loss = np.maximum(beyond(gaps, 1) + beyond(masses, -1), beyond(gaps, -1) + beyond(masses, 1))
        inside = order[loss > log_tolerance]
        largest = abs(self._ratios[inside[0]]) if len(inside) else 0.0
        deviations = math.sqrt(2 * max(self.log_spread - log_tolerance, 2))
        return float(deviations * (1.5 * math.exp(self.log_spread - self.log_unit) + largest))

    def natural_step(self, windows: Windows, noise: Floats) -> tuple[float, Any] | None:
        inside = (windows.low[self._owner] <= self._ratios) & (self._ratios <= windows.high[self._owner])
        gaps = np.diff(self._ratios[inside & (self._owner == noise.argmax())])
        if not len(gaps) or not gaps.min() > 1e-100:
            return None
        step = float(gaps.min())
        places = (self._ratios - windows.anchor[self._owner]) / step
        misses = np.abs(places - np.round(places)) + ON_STEP * np.abs(places) / 2**16
        on_step = np.maximum.reduceat(np.where(inside, misses, 0), self._starts[:-1]) < ON_STEP
        on_step &= windows.high - windows.low > step / 2
        return (step, on_step) if 2 * noise[on_step].sum() > noise.sum() else None

    def log_ratios(self, index: int) -> list[float]:
        """Those of one factor's shared outcomes, in units."""
        return self._ratios[self._starts[index] : self._starts[index + 1]].tolist()

    def leaf_microseconds(self, cells: Floats, bits: Floats) -> float:
        outcomes = np.diff(self._starts)
        exponentials = np.minimum(outcomes, cells) * (1 if self.tilt is None else 3)
        return float(
            np.sum(30 + 5 * outcomes + cells / 5 + exponentials * (5 + 20 * product_microseconds(bits)))
        )


def _log_size(log_contrast: Floats, direct: Floats) -> Floats:
    """ln |ln(p/q)|, by ln(p/q) = 2·artanh t where the difference of the two logarithms would cancel."""
    contrast = np.clip(bounded_exp(log_contrast), 1e-100, 0.5)
    near = log_contrast + np.log(2 * np.arctanh(contrast) / contrast)
    return np.where(contrast < 0.5, near, np.log(np.maximum(np.abs(direct), 1)))


def _log_sums(logs: Floats, starts: Any, owner: Any) -> Floats:
    """ln Σ exp over each factor."""
    tops = np.maximum.reduceat(logs, starts[:-1])
    return tops + np.log(np.add.reduceat(bounded_exp(logs - tops[owner]), starts[:-1]))
