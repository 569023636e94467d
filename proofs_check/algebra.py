"""Symbolic proofs of identities and inequalities. Each function returns True only with a proof."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy
from gmpy2 import mpq, mpz
from sympy import oo
from sympy.core.sympify import converter

Expression = Any
Range = tuple[Expression, Expression, Expression]
"""(x, low, high). The ends may be infinite, and may depend on the variables of earlier ranges."""

MAX_HALVINGS = 6  # of a box whose coefficients have both signs
MAX_DERIVATIVES = 3

# With python-flint installed, sympy would take gmpy2's numbers as floats.
converter[mpq] = converter[mpz] = lambda x: sympy.Rational(int(x.numerator), int(x.denominator))


def is_zero(expression: Expression) -> bool:
    if isinstance(expression, sympy.MatrixBase):
        return all(map(is_zero, expression))
    expression = _exact(expression)
    return bool(sympy.expand(expression.as_numer_denom()[0]) == 0 or sympy.simplify(expression) == 0)


def is_nonnegative(expression: Expression, ranges: Sequence[Range]) -> bool:
    """Whether a rational function, perhaps times exponentials, is ≥ 0 wherever it is defined in the ranges.

    A symbol declared positive needs no range. The expression is factored, and each factor that is not
    a square must have a sign by `_polynomial_sign`.
    """
    expression = _exact(expression)
    ranges = _completed(expression, ranges)
    sign = 1
    for factor in sympy.Mul.make_args(sympy.factor(sympy.together(expression))):
        base, power = factor.as_base_exp()
        if factor == 0:
            return True
        if factor.is_positive:
            continue
        if factor.is_negative:
            sign = -sign
        elif not power.is_Integer:
            return False
        elif power < 0:  # without halving, a sign also shows that there is no pole inside
            sign *= _polynomial_sign(base, ranges, 0) ** int(-power)
        elif power.is_odd:
            sign *= _polynomial_sign(base, ranges, MAX_HALVINGS)
    return sign > 0


def is_nonnegative_from(expression: Expression, span: Range, anchor: Expression) -> bool:
    """Whether a smooth function is ≥ 0 on the span, because it is so at the anchor and grows away from it."""
    expression, (x, low, high) = _exact(expression), span

    def on_side(function: Expression, side: Range, direction: int) -> bool:
        for _ in range(MAX_DERIVATIVES):
            if not sympy.simplify(function.subs(x, anchor)).is_nonnegative:
                return False
            function = direction * function.diff(x)
            if is_nonnegative(function, [side]):
                return True
        return False

    sides = [((x, low, anchor), -1), ((x, anchor, high), 1)]
    return low != high and all(on_side(expression, side, way) for side, way in sides if side[1] != side[2])


def _exact(expression: Expression) -> Expression:
    expression = sympy.sympify(expression)
    if expression.has(sympy.Float):
        raise ValueError(f"{expression} has a float in it, which proves nothing")
    return expression


def _completed(expression: Expression, ranges: Sequence[Range]) -> list[Range]:
    listed = [tuple(map(_exact, span)) for span in ranges]
    known = {x for x, _, _ in listed}
    used = expression.free_symbols.union(*(end.free_symbols for span in listed for end in span))
    for i, (x, low, _) in enumerate(listed):
        if x.is_positive and not (low.is_nonnegative or is_nonnegative(low, listed[:i])):
            raise ValueError(f"{x} is declared positive, and its range is not")
    unlisted = sorted(used - known, key=str)
    if not all(x.is_positive for x in unlisted):
        raise ValueError(f"some of {unlisted} need a range")
    return [*((x, sympy.S.Zero, oo) for x in unlisted), *listed]


def _polynomial_sign(polynomial: Expression, ranges: list[Range], halvings: int) -> int:
    """1 or −1 if the polynomial keeps that sign on the ranges, and 0 if no proof is found.

    Each range is the image of t ≥ 0 under low + t, high − t or (low + high·t)/(1 + t). In these new
    variables it is enough that all coefficients have one sign, which covers the unbounded ends too.
    """
    lines = [i for i, (_, low, high) in enumerate(ranges) if (low, high) == (-oo, oo)]
    if lines:
        return _sign_by_halves(polynomial, ranges, lines[0], halvings)
    mapped, variables = polynomial, [sympy.Dummy() for _ in ranges]
    for (x, low, high), t in zip(reversed(ranges), variables, strict=True):
        image = low + t if high == oo else high - t if low == -oo else (low + high * t) / (1 + t)
        mapped = mapped.xreplace({x: image})
    try:
        fraction = sympy.field(variables, sympy.QQ)[0].from_expr(mapped)
    except ValueError:  # it is not a rational function
        return 0
    above, below = ({c > 0 for c in part.coeffs()} for part in (fraction.numer, fraction.denom))
    if len(above) == len(below) == 1:
        return 1 if above == below else -1
    present = [i for i, (x, _, _) in enumerate(ranges) if polynomial.has(x)]
    if not halvings or not present:
        return 0
    return _sign_by_halves(polynomial, ranges, present[halvings % len(present)], halvings - 1)


def _sign_by_halves(polynomial: Expression, ranges: list[Range], index: int, halvings: int) -> int:
    x, low, high = ranges[index]
    if low == -oo:
        middle = sympy.S.Zero if high == oo else high - 1
    else:
        middle = low + 1 if high == oo else (low + high) / 2

    def sign(half: Range) -> int:
        return _polynomial_sign(polynomial, [*ranges[:index], half, *ranges[index + 1 :]], halvings)

    first = sign((x, low, middle))
    return first if first and first == sign((x, middle, high)) else 0
