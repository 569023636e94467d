"""Answers that share no code with the contour method. benchmarks/ uses them too."""

import math
from fractions import Fraction

import mpmath
from flint import acb, arb, ctx
from gmpy2 import mpq

from exact_tv.methods.bounds import Bounds


def _rational(x):
    return mpq(*map(int, mpmath.libmp.to_rational(x._mpf_)))


def _real(x):
    return mpmath.mpf(int(x.numerator)) / int(x.denominator)


def has_closed_form(pair):
    (variance, shift_squared, size), *others = pair.blocks
    return not others and (size == 1 or (variance != 1 and not shift_squared))


def closed_form(pair, overlap, digits, spare_digits=700):
    """One coordinate, or one central block, from the textbook formulas in floating point.

    They cancel, which the spare digits must cover. The result is widened by 10^-digits, relatively.
    """
    ((variance, shift_squared, size),) = pair.blocks
    with mpmath.workdps(digits + spare_digits):
        v, m = _real(variance), mpmath.sqrt(_real(shift_squared))
        if variance == 1:
            both = 2 * mpmath.ncdf(-m / 2)
        elif size == 1:
            root = mpmath.sqrt(v * (m * m + (v - 1) * mpmath.log(v)))
            low, high = sorted(((m - root) / (1 - v), (m + root) / (1 - v)))
            p_ends = [(x - m) / mpmath.sqrt(v) for x in (low, high)]
            inside, outside = ((low, high), p_ends) if variance < 1 else (p_ends, (low, high))
            both = _normal_mass(*inside) + mpmath.ncdf(outside[0]) + mpmath.ncdf(-outside[1])
        else:
            edge = size * v * mpmath.log(v) / (v - 1) / 2
            near, far = sorted((edge, edge / v))
            both = mpmath.gammainc(size / 2, 0, near, regularized=True)
            both += mpmath.gammainc(size / 2, far, regularized=True)
        value = _rational(both if overlap else 1 - both)
    return Bounds(value * (1 - mpq(10) ** -digits), value * (1 + mpq(10) ** -digits))


def _normal_mass(low, high):
    return mpmath.ncdf(-low) - mpmath.ncdf(-high) if low > 0 else mpmath.ncdf(high) - mpmath.ncdf(low)


def _ball(x):
    return arb(int(x.numerator)) / int(x.denominator)


def plain_exponent(pair):
    """K(s), with one logarithm a block, at the precision in force now."""
    rows = [(_ball(v), _ball(1 - v), _ball(shift) / 2, size / 2) for v, shift, size in pair.blocks]
    slope = sum(half_size * variance.log() for variance, _, _, half_size in rows)

    def exponent(s, analytic=False):
        total, poles = slope * (1 - s), s * (1 - s)
        for variance, gap, half_shift, half_size in rows:
            w = variance + gap * s
            total -= w.log(analytic=analytic) * half_size + poles * half_shift / w
        return total

    def rise(s):
        """The most by which Re K can grow on the way straight up from s."""
        terms = [shift * v / (gap * gap) * (1 / (v + gap * s)).real for v, gap, shift, _ in rows if gap != 0]
        return sum((-term).max(0) for term in terms)

    return exponent, rise


def plain_integral(pair, overlap, digits):
    """A proved enclosure of absolute width about 10^-digits, by one `acb.integral` a segment.

    The segments double in length, each upright or slanted, whichever ends lowest.
    """
    with ctx.workprec(math.ceil(digits * math.log2(10)) + 20):
        exponent, rise = plain_exponent(pair)
        tolerance = arb(10) ** -(digits + 2)
        s, length, total = acb(0.5), arb(0.5), acb(0)
        while True:
            turns = (acb(0, 1), acb(0.5625, 0.8125), acb(-0.5625, 0.8125))
            end = min(((s + length * turn).mid() for turn in turns), key=lambda x: exponent(x).real.mid())
            total += acb.integral(
                lambda x, analytic: exponent(x, analytic).exp() / (x * (1 - x)),
                s,
                end,
                abs_tol=tolerance,
                rel_tol=tolerance,
            )
            s, length = end, 2 * length
            tail = (exponent(s).real + rise(s)).exp() / s.imag
            if tail < tolerance:
                break
        both = (total.imag + arb(0, tail.upper())) / arb.pi()
        value = both if overlap else 1 - both
        middle, radius = (mpq(Fraction(int(x.p), int(x.q))) for x in (value.mid().fmpq(), value.rad().fmpq()))
    return Bounds(middle - radius, middle + radius)


def _widened(value, digits):
    value = _rational(mpmath.mpf(value))
    return Bounds(value * (1 - mpq(10) ** -digits), value * (1 + mpq(10) ** -digits))


def error_rates_of_block(block, t, digits, spare_digits=700):
    """P(L ≤ t), Q(L > t), ∫ min(p, eᵗq) and the hockey stick, for one coordinate or one central block."""
    variance, shift_squared, size = block
    with mpmath.workdps(digits + spare_digits):
        v, m, t = _real(variance), mpmath.sqrt(_real(shift_squared)), _real(t)
        if variance == 1:
            cut = t / m + m / 2
            below, above = ([mpmath.ncdf(way * (cut - mean)) for mean in (m, 0)] for way in (1, -1))
        else:
            if size == 1:
                root = mpmath.sqrt(max(v * (m * m + (v - 1) * (mpmath.log(v) + 2 * t)), 0))
                low, high = sorted(((m - root) / (1 - v), (m + root) / (1 - v)))
                ends = [((low - m) / mpmath.sqrt(v), (high - m) / mpmath.sqrt(v)), (low, high)]
                inside = [_normal_mass(*pair) for pair in ends]
                outside = [mpmath.ncdf(a) + mpmath.ncdf(-b) if root else 1 for a, b in ends]
            else:
                edge = max(v * (size * mpmath.log(v) + 2 * t) / (v - 1) / 2, 0)
                inside = [mpmath.gammainc(size / 2, 0, x, regularized=True) for x in (edge / v, edge)]
                outside = [mpmath.gammainc(size / 2, x, regularized=True) for x in (edge / v, edge)]
            below, above = (inside, outside) if variance > 1 else (outside, inside)
        weighed = mpmath.exp(t) * above[1]
        return [_widened(x, digits) for x in (below[0], above[1], below[0] + weighed, above[0] - weighed)]


def partial_fractions(weights, x, digits, spare_digits=700):
    """P(X ≤ x) and P(X > x) for X = Σ wⱼ·χ²(2), with distinct weights: a signed mixture of exponentials."""
    with mpmath.workdps(digits + spare_digits):
        far = mpmath.mpf(0)  # the tail away from 0
        for w in (w for w in weights if (w > 0) == (x >= 0)):
            share = math.prod(w / (w - other) for other in weights if other != w)
            far += _real(mpq(share)) * mpmath.exp(-_real(x / (2 * w)))
        return [_widened(value, digits) for value in ((1 - far, far) if x >= 0 else (far, 1 - far))]


def incomplete_gamma(df, x, digits):
    """P(X ≤ x) and P(X > x) for X = χ²(df) and x > 0."""
    with mpmath.workdps(digits + 60):
        a, y = _real(mpq(df) / 2), _real(x / 2)
        values = mpmath.gammainc(a, 0, y, regularized=True), mpmath.gammainc(a, y, regularized=True)
        return [_widened(value, digits) for value in values]
