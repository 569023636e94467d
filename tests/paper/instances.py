"""Small random products, and their distance by enumeration."""

import math
from fractions import Fraction
from itertools import product

from gmpy2 import mpq
from hypothesis import strategies as st

from exact_tv.pairs import ProductPair
from exact_tv.paper import Ratio

_WEIGHTS = st.one_of(st.integers(0, 6), st.integers(990, 1000), st.sampled_from([10**9, 10**30]))


def _normalised(weights):
    return [Fraction(weight, sum(weights)) for weight in weights]


def marginal_pairs(most_outcomes=4):
    """Lists p and q, with impossible, rare and nearly equal outcomes."""
    weights = st.lists(st.tuples(_WEIGHTS, _WEIGHTS), min_size=2, max_size=most_outcomes)
    columns = weights.map(lambda rows: list(zip(*rows, strict=True)))
    return columns.filter(lambda both: all(map(any, both))).map(lambda both: tuple(map(_normalised, both)))


def products(most_coordinates=4):
    """Lists of such pairs, at a distance strictly between 0 and 1."""
    coordinates = st.lists(marginal_pairs(), min_size=1, max_size=most_coordinates)
    return coordinates.filter(lambda pairs: 0 < enumerated_distance(pairs) < 1)


def ratios():
    return marginal_pairs().map(lambda pair: Ratio.of(*pair))


def enumerated_distance(pairs):
    outcomes = product(*(zip(p, q, strict=True) for p, q in pairs))
    return sum(abs(math.prod(p for p, _ in row) - math.prod(q for _, q in row)) for row in outcomes) / 2


def as_pair(pairs, copies=1):
    return ProductPair.of((list(map(mpq, p)), list(map(mpq, q)), copies) for p, q in pairs)


def coin(p, q="1/2"):
    p, q = Fraction(p), Fraction(q)
    return [p, 1 - p], [q, 1 - q]
