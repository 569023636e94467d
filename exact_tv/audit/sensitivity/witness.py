"""Moves of the inputs, by at most half an ulp each, that are proved to change a quantity by so much."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

from gmpy2 import mpq

from exact_tv.api.chi_square import GeneralizedChiSquare
from exact_tv.arithmetic.rationals import round_down
from exact_tv.audit.claims.truth import FloatFormat, Truth, enclose
from exact_tv.audit.suite.instances import ChiSquareInstance
from exact_tv.effort import Effort
from exact_tv.quantities import Quantity

GUARD_BITS = 16  # past the format's own, so that a move of an ulp is measured to four digits
ROUGH_BITS = 8
KEPT_BITS = 32


class Witness(ABC):
    """It serves every quantity, since it only compares two enclosures."""

    def __init__(self, p: Any, q: Any, quantity: Quantity, form: FloatFormat, clock: Effort) -> None:
        self._p, self._q, self._form, self._clock = p, q, form, clock
        self._base = quantity.base
        self.scale = mpq(quantity.scale)

    @property
    def is_singular(self) -> bool:
        return False

    @cached_property
    def truth(self) -> Truth:
        """Of the quantity without its scale."""
        return self._enclose(self._p, self._q)

    def witnessed(self, enough: mpq | None = None) -> mpq:
        """Some move changes the quantity by at least this much. The search stops once it has `enough`.

        A jump to or from infinity is left out: it would excuse any answer.
        """
        best, span = mpq(0), self.truth.span
        for p, q in self._moved_pairs() if span.is_finite and not self.truth.shortfall else []:
            if (moved := self._enclose(p, q).span).is_finite:
                best = max(best, self.scale * moved.distance_to(span).lower)
            if self._clock.seconds_left <= 0 or (enough is not None and best >= enough):
                break
        return round_down(best, KEPT_BITS)

    @abstractmethod
    def _moved_pairs(self) -> Iterator[tuple[Any, Any]]:
        """The results of some moves, the likeliest to be large first."""

    def _enclose(self, p: Any, q: Any) -> Truth:
        """A rough enclosure stands in where a fine one is out of reach, as it is for many products."""
        fine = enclose(p, q, self._base, self._form.bits + GUARD_BITS, self._clock.seconds_left / 2)
        if fine.shortfall is None:
            return fine
        rough = enclose(p, q, self._base, ROUGH_BITS, self._clock.seconds_left)
        return rough._replace(span=rough.span.within(fine.span), shortfall=fine.shortfall)


class TailWitness(Witness):
    def __init__(self, law: ChiSquareInstance, quantity: Quantity, form: FloatFormat, clock: Effort) -> None:
        super().__init__(*law.distributions(), quantity, form, clock)
        self._law = law

    def _moved_pairs(self) -> Iterator[tuple[GeneralizedChiSquare, mpq]]:
        """Every input but sigma pushes X − x the same way. Zeros and degrees of freedom are not rounded."""

        def moved(x: float, sign: int) -> mpq:
            return mpq(x) + sign * self._form.half_ulp(mpq(x)) * bool(x)

        law = self._law
        for sign, widening in product((1, -1), (1, -1) if law.sigma else (0,)):
            weights = [moved(w, sign) for w in law.weights]
            terms = zip(law.weights, law.noncentrality, strict=True)
            shifts = [moved(shift, sign if w > 0 else -sign) for w, shift in terms]
            rest = moved(law.sigma, widening), moved(law.offset, sign)
            yield GeneralizedChiSquare(weights, law.df, shifts, *rest), moved(law.x, -sign)
