"""A threshold t as intervals, and the values of a product when t lies past an end of the support of L."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gmpy2 import gcd, mpq, mpz, remove

from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.rationals import floor_log2, log_of, power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, Goal, too_small
from exact_tv.pairs import ProductPair
from exact_tv.quantities import Kind, Threshold

MAX_BITS = 2**24
MAX_DECIDING_BITS = 2**12  # an end that is nearer to t than this shows is left to the methods
MAX_TIED_FACTORS = 500  # and so is one of more factors than this, which `is_one` takes in pairs
SMALLEST_LOG = MIN_OVERLAP_LOG2 * mpq(7, 10)  # below ln 2^MIN_OVERLAP_LOG2


def precisions(goal: Goal) -> Iterator[int]:
    """Bits for the goal, and then twice as many each time, in case a difference cancels."""
    bits = max(32 - floor_log2(goal.eps), 64)
    while bits <= MAX_BITS:
        yield bits
        bits *= 2
    raise OutOfReach(f"the value needs more than {MAX_BITS:,} bits")


def log_weight_of(threshold: Threshold, bits: int) -> Interval:
    """An interval around t, narrower than about 2^-bits."""
    ratio, shift = threshold
    bits += int(abs(shift) + abs(log_of(ratio))).bit_length() + 4 if abs(shift) < 2**64 else 64
    return (Interval.of(ratio - 1, bits).log1p() if 2 * ratio > 1 else Interval.of(ratio, bits).log()) + shift


def weight_of(threshold: Threshold, bits: int) -> tuple[mpq, mpq]:
    """Bounds on eᵗ, equal if it is rational. The shift must be small enough for it to be held."""
    ratio, shift = threshold
    if not shift:
        return ratio, ratio
    weight = Interval.of(shift, bits + int(abs(shift)).bit_length()).exp()
    return ratio * weight.lower, ratio * weight.upper


def is_one(powers: Iterable[tuple[mpq, int]], effort: Effort | None = None) -> bool:
    """Whether ∏ xᵏ = 1, for positive x and integers k of any size.

    Bases with one exponent are multiplied. Then common divisors are split off until the bases are coprime,
    and no power can cancel another.
    """
    effort, bases = effort or Effort(), dict[int, mpq]()
    for x, k in powers:
        effort.check()
        bases[k] = bases.get(k, 1) * x
    pending = [pair for k, x in bases.items() for pair in ((x.numerator, k), (x.denominator, -k))]
    coprime: dict[mpz, int] = {}
    while pending:
        effort.check()
        base, k = pending.pop()
        if base == 1 or not k:
            continue
        other = next((other for other in coprime if gcd(base, other) > 1), None)
        if other is None:
            coprime[base] = k
            continue
        divisor, j = gcd(base, other), coprime.pop(other)
        (base, a), (other, b) = remove(base, divisor), remove(other, divisor)
        pending += [(base, k), (other, j), (divisor, a * k + b * j)]
    return not coprime


def past_the_end(pair: ProductPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Nothing, unless every finite L is on one side of t. Then ever better bounds, until `OutOfReach`.

    If L ≤ t wherever it is finite, then P(L ≤ t) = P(q > 0) and Q(L > t) = 0. If L > t there, then
    P(L ≤ t) = 0 and Q(L > t) = Q(p > 0). Check: `products:ends`.
    """
    kind, complement, threshold = goal.quantity.kind, goal.quantity.complement, goal.quantity.threshold
    if goal.quantity.is_plain:
        return
    if _never_exceeds(pair, threshold, effort, strictly=False):
        is_zero, weight = kind is Kind.Q_ERROR, Threshold()
    elif _never_exceeds(pair := pair.swapped(), threshold.negated(), effort, strictly=True):
        is_zero, weight = kind is Kind.P_ERROR, threshold if kind is Kind.MINIMUM else Threshold()
    else:
        return
    for bits in precisions(goal):
        if is_zero:
            lower = upper = mpq(complement)
        elif complement and weight.is_zero:
            lower, upper = pair.infinite_mass(bits, effort)
        else:
            lower, upper = _weighted_mass(pair, weight, bits, effort)
            lower, upper = (1 - upper, 1 - lower) if complement else (lower, upper)
        yield Bounds(lower, upper, {"rounding": upper - lower} if lower < upper else {})
        if lower == upper or upper <= power_of_two(MIN_OVERLAP_LOG2):
            break
    raise too_small(is_overlap=False) if lower < upper else OutOfReach("the enclosure is exact")


def _weighted_mass(pair: ProductPair, weight: Threshold, bits: int, effort: Effort) -> tuple[mpq, mpq]:
    """Bounds on e^weight·P(q > 0), which is at most 1."""
    tiny = power_of_two(MIN_OVERLAP_LOG2)
    if log_weight_of(weight, 64).upper < SMALLEST_LOG:
        return mpq(0), tiny
    if weight.shift > -SMALLEST_LOG:
        raise OutOfReach("the threshold is too large for its exponential to be held as a rational")
    (low, high), (lower, upper) = weight_of(weight, bits), pair.finite_mass(bits, effort)
    return (mpq(0), tiny) if high * upper < tiny else (low * lower, min(high * upper, mpq(1)))


def _never_exceeds(pair: ProductPair, threshold: Threshold, effort: Effort, *, strictly: bool) -> bool:
    """Whether every finite L is proved to be at most t, or `strictly` less."""
    rough = pair.rough_largest_log_ratio()
    if log_weight_of(threshold, 64).upper < rough - abs(rough) / 2**10 - 1:
        return False
    bits = 64
    while bits <= MAX_DECIDING_BITS:
        largest = pair.largest_ratio(bits, effort)
        if isinstance(largest, Interval):
            margin = log_weight_of(threshold, bits) - largest
        elif threshold.shift:
            margin = log_weight_of(Threshold(threshold.ratio / largest, threshold.shift), bits)
        else:
            return bool(largest < threshold.ratio or (largest == threshold.ratio and not strictly))
        if 0 not in margin:
            return bool(margin.lower > 0)
        bits *= 4
    if strictly or threshold.shift or len(pair.factors) > MAX_TIED_FACTORS:
        return False
    return is_one([(threshold.ratio, -1), *((x.largest_ratio, x.copies) for x in pair.factors)], effort)
