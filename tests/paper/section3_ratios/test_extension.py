from fractions import Fraction

from hypothesis import given, settings

from exact_tv.paper import (
    Partition,
    Ratio,
    discretize,
    extension_distance,
    independent_product,
    tv_functional,
)
from tests.paper.instances import ratios


def difference(s, first, second):
    return abs(tv_functional(independent_product(s, first)) - tv_functional(independent_product(s, second)))


@given(ratios(), ratios(), ratios())
def test_it_is_attained_by_two_points_and_beaten_by_no_ratio(first, second, other):
    points = {Fraction(0), Fraction(1), *(1 / x for x in first.values + second.values if x)}
    laws = [Ratio([s], [1]) for s in points if s <= 1]
    laws += [
        Ratio([a, b], [(b - 1) / (b - a), (1 - a) / (b - a)]) for a in points for b in points if a < 1 < b
    ]
    distance = extension_distance(first, second)
    assert distance == max(difference(s, first, second) for s in laws)
    assert distance >= difference(other, first, second)


def test_it_sees_what_the_functional_does_not():
    spread = Ratio(["1/4", "3/4", "3/2"], ["1/4", "1/4", "1/2"])
    merged = Ratio(["1/2", "3/2"], ["1/2", "1/2"])
    assert tv_functional(spread) == tv_functional(merged)
    assert extension_distance(spread, merged) == Fraction(1, 16)
    assert extension_distance(spread, spread) == 0


@settings(max_examples=25)
@given(ratios(), ratios())
def test_a_discretization_is_within_the_theorem(first, second):
    ratio, partition = independent_product(first, second), Partition("1/20", "1/4")
    bound = partition.gamma + partition.delta * tv_functional(ratio)
    assert extension_distance(ratio, discretize(ratio, partition)) <= bound
