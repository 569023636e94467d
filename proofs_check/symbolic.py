"""Running the library's own functions on sympy's symbols, so that a proof is of the code and not of a copy.

>>> from exact_tv.paper.section4_gaussians import lower_bounds
>>> shift = sympy.Symbol("mu", positive=True)
>>> with on_symbols(lower_bounds, at={shift: "1/100"}) as branches:
...     lower_bounds.coordinate_floor(shift, 1)
mu/5
>>> branches
[40*mu < 1]

Rounding is left out, so what is proved is the formula that the code rounds. Tested rows check the rounding.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any
from unittest.mock import patch

import sympy
from sympy.core.relational import Relational

from proofs_check.algebra import Expression


class Point:
    """An `Interval` of no width."""

    def __init__(self, value: Expression) -> None:
        self.lower = self.upper = sympy.sympify(value)

    @classmethod
    def of(cls, value: Expression, bits: int) -> Point:
        return cls(value)

    def exp(self) -> Point:
        return Point(sympy.exp(self.upper))

    def expm1(self) -> Point:
        return Point(sympy.exp(self.upper) - 1)

    def log(self) -> Point:
        return Point(sympy.log(self.upper))

    def log1p(self) -> Point:
        return Point(sympy.log(1 + self.upper))

    def sqrt(self) -> Point:
        return Point(sympy.sqrt(self.upper))


UNROUNDED: Mapping[str, object] = {
    "mpq": lambda above=0, below=1: sympy.sympify(above) / below,
    "mpz": sympy.sympify,
    "Interval": Point,
    "power_of_two": lambda exponent: sympy.Integer(2) ** exponent,
    "sum_up": lambda terms, bits=None: sympy.Add(*terms),
    **dict.fromkeys(("round_down", "round_up"), lambda x, bits=None: sympy.sympify(x)),
    **dict.fromkeys(("sqrt_down", "sqrt_up"), lambda x, bits=None: sympy.sqrt(x)),
}


@contextmanager
def on_symbols(
    *modules: ModuleType, at: Mapping[Expression, Any] | None = None, **stand_ins: object
) -> Iterator[list[Expression]]:
    """While this lasts, the modules' functions take symbols, and their names in `UNROUNDED` do not round.

    `stand_ins` replace other names in the modules, built-in ones too. A comparison that the symbols leave
    open, as in an `if` or a `min`, goes the way that it does `at` a point. The list that is yielded collects
    those comparisons: the result is the code's wherever they all hold.
    """
    point = {symbol: sympy.sympify(value) for symbol, value in (at or {}).items()}
    names, refuse = {module.__name__ for module in modules}, Relational.__bool__
    branches: list[Expression] = []

    def decide(comparison: Expression) -> bool:
        if sys._getframe(1).f_globals.get("__name__") not in names:
            return refuse(comparison)
        outcome = comparison.subs(point)
        if isinstance(outcome, Relational):
            raise TypeError(f"the code asks whether {comparison}: give its symbols values in `at`")
        branches.append(comparison if outcome else comparison.negated)
        return bool(outcome)

    with ExitStack() as stack:
        stack.enter_context(patch.object(Relational, "__bool__", decide))
        for module in modules:
            unrounded = {name: value for name, value in UNROUNDED.items() if hasattr(module, name)}
            for name, value in {**unrounded, **stand_ins}.items():
                stack.enter_context(patch.object(module, name, value, create=True))
        yield branches
