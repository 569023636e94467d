import doctest
from fractions import Fraction

import pytest
from hypothesis import given

from exact_tv import InputError, paper
from exact_tv.paper import Ratio, dis_prod_tv
from tests.paper.instances import enumerated_distance, products


@given(products())
def test_the_output_is_just_below_the_distance(pairs):
    distance = enumerated_distance(pairs)
    assert distance / 2 <= dis_prod_tv([Ratio.of(p, q) for p, q in pairs], "1/2") <= distance


def test_equal_products_and_bad_input():
    assert dis_prod_tv([Ratio([1], [1])], "0.1") == dis_prod_tv([], "0.1") == Fraction(0)
    with pytest.raises(InputError, match="eps is 2"):
        dis_prod_tv([], 2)


@pytest.mark.parametrize(
    "module",
    [
        paper,
        paper.section3_ratios.ratio,
        paper.section3_ratios.partition,
        paper.section4_gaussians.lower_bounds,
    ],
)
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
