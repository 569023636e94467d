"""Deterministic bounds on the distance of two products, from sums that factor over the coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import starmap

from gmpy2 import isqrt, mpq, mpz

from exact_tv.arithmetic.rationals import (
    floor_log2,
    floor_scaled,
    power_of_two,
    round_down,
    round_up,
    sqrt_down,
    sqrt_up,
)
from exact_tv.effort import Effort
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.section2_preliminaries.marginals import marginal_bounds, outcomes
from exact_tv.paper.workload import in_time

GUARD_BITS = 40
MAX_BITS = 20_000  # enough for D down to 1e-1500; the bounds hold at any precision
MAX_MOMENT_BITS = 32  # a larger moment proves nothing that the other bounds do not

_Ends = tuple[mpq, mpq]
_Term = Callable[[mpq, mpq], mpz]


def certain_bounds(pair: ProductPair, effort: Effort) -> tuple[mpq, mpq, mpq]:
    """A lower and an upper bound on D, the best of those below, and an upper bound on r."""
    floor, ceiling = marginal_bounds(pair, effort)
    size = pair.dimension * max(len(factor.p) for factor in pair.factors)
    bits = min(GUARD_BITS + size.bit_length() - 4 * floor_log2(floor), MAX_BITS)  # E(R − 1)⁴ is about D⁴
    r = round_up(min(coupling_bound(pair, bits, effort), ceiling), 64)
    swapped = ProductPair(tuple(Factor(q, p, copies) for p, q, copies in in_time(pair.factors, effort)))
    lowers, uppers = zip(
        (floor, r),
        hellinger_bounds(pair, bits, effort),
        moment_bounds(pair, bits, effort),
        moment_bounds(swapped, bits, effort),
        strict=True,
    )
    return round_down(max(lowers), 64), round_up(min(uppers), 64), r


def coupling_bound(pair: ProductPair, bits: int, effort: Effort) -> mpq:
    """D ≤ r = 1 − Σ∏min(Pᵢ, Qᵢ), by coupling each coordinate. Check: `randomized:coupling`."""
    agreement, _ = _product_of_sums(pair, lambda p, q: floor_scaled(min(p, q), bits), bits, effort)
    return 1 - agreement


def hellinger_bounds(pair: ProductPair, bits: int, effort: Effort) -> _Ends:
    """1 − B ≤ D ≤ √(1 − B²), with B = Σ√(PQ) (Le Cam). Check: `randomized:hellinger`."""
    least, most = _product_of_sums(pair, lambda p, q: isqrt(floor_scaled(p * q, 2 * bits)), bits, effort)
    return 1 - most, sqrt_up(1 - least**2)


def moment_bounds(pair: ProductPair, bits: int, effort: Effort) -> _Ends:
    """From 2D = E|R − 1| + 1 − E R, and √(V³/K) ≤ E|R − 1| ≤ √V with V = E(R − 1)² and K = E(R − 1)⁴.

    These are Hölder's and Jensen's inequalities. For many small coordinates the two ends are a factor √3
    apart, where Le Cam's lower end is only about D². Check: `randomized:moments`.
    """

    def moment(k: int) -> _Ends:
        return _product_of_sums(
            pair, lambda p, q: floor_scaled(p * (p / q) ** (k - 1), bits) if q else mpz(0), bits, effort
        )

    try:
        (_, high4), (low3, _), (low2, high2), (low1, high1) = map(moment, (4, 3, 2, 1))
    except OverflowError:
        return mpq(0), mpq(1)
    least_variance, most_variance = max(low2 - 2 * high1 + 1, mpq(0)), high2 - 2 * low1 + 1
    most_fourth = high4 - 4 * low3 + 6 * high2 - 4 * low1 + 1
    return (sqrt_down(least_variance**3 / most_fourth) + 1 - high1) / 2, (
        sqrt_up(most_variance) + 1 - low1
    ) / 2


def _product_of_sums(pair: ProductPair, term: _Term, bits: int, effort: Effort) -> _Ends:
    """Ends around ∏ᵢ Σ x over the outcomes of coordinate i, where term(p, q) = ⌊x·2^bits⌋ ≥ 0.

    Raises OverflowError if a part of the product passes 2^MAX_MOMENT_BITS.
    """

    def times(a: tuple[mpz, mpz], b: tuple[mpz, mpz]) -> tuple[mpz, mpz]:
        upper = -(-a[1] * b[1] >> bits)
        if upper >> bits + MAX_MOMENT_BITS:
            raise OverflowError
        return a[0] * b[0] >> bits, upper

    def powers(base: tuple[mpz, mpz], exponent: int) -> Iterator[tuple[mpz, mpz]]:
        """The repeated squares whose product is base^exponent."""
        for position in range(exponent.bit_length()):
            base = times(base, base) if position else base
            if exponent >> position & 1:
                yield base

    product = mpz(1) << bits, mpz(1) << bits
    for factor in pair.factors:
        total = sum(starmap(term, outcomes(factor, effort)), mpz(0))
        for power in powers((total, total + len(factor.p)), factor.copies):
            product = times(product, power)
    return product[0] * power_of_two(-bits), product[1] * power_of_two(-bits)
