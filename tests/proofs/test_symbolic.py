import doctest

import pytest
import sympy
from gmpy2 import mpq

from exact_tv.audit.sensitivity import inequalities
from exact_tv.paper.section4_gaussians import lower_bounds
from proofs_check import algebra, symbolic
from proofs_check.symbolic import on_symbols

X = sympy.Symbol("x", positive=True)


def test_the_example():
    outcome = doctest.testmod(symbolic)
    assert outcome.attempted and not outcome.failed


def test_nothing_is_rounded_and_all_is_put_back():
    before = dict(vars(inequalities))
    with on_symbols(inequalities, sum=list):
        assert inequalities.gaussian_move([inequalities.Radius(X, mpq(1, 3))]) == [
            sympy.sqrt(X + mpq(1, 3)) / 2
        ]
    assert vars(inequalities) == before


def test_the_point_chooses_the_branch():
    with on_symbols(lower_bounds, at={X: 1}) as branches:
        assert lower_bounds.coordinate_floor(X, 1) == mpq(1, 200)
    assert branches == [40 * X >= 1]


def test_an_open_comparison_asks_for_a_point():
    with on_symbols(lower_bounds), pytest.raises(TypeError, match="give its symbols values"):
        lower_bounds.coordinate_floor(X, 1)


def test_the_point_decides_nothing_for_the_proof():
    with on_symbols(lower_bounds, at={X: 1}), pytest.raises(TypeError):
        bool(X < 2)


def test_the_numbers_of_the_library_stay_exact_and_a_float_is_refused():
    assert algebra.is_zero(mpq(1, 3) * X * 3 - X)
    with pytest.raises(ValueError, match="float"):
        algebra.is_nonnegative(X / 3.0, [])
