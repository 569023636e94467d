import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact_tv import InputError
from exact_tv.audit import vectors
from exact_tv.audit.options import DEFAULT_COUNT
from exact_tv.audit.suite.catalogue import choose_families
from exact_tv.audit.suite.families import FAMILIES, SUITE_VERSION
from exact_tv.audit.suite.instances import exact_decimal
from exact_tv.audit.suite.vectors import choose_slots
from exact_tv.formats.problems.problem_files import problem_from_text
from tests.audit.support import overlap_in_one_dimension, overlap_of_products

# If one of these changes, so has the published suite: raise SUITE_VERSION.
DIGESTS = {1: {"inputs": "9679280b910fdb64", "lines": "34067278b03e7aef"}}


@cache
def sample():
    return list(vectors(count=8, max_dim=16))


@cache
def instances():
    """All but the largest of the default suite."""
    slots = choose_slots(choose_families(None), 0, 20, DEFAULT_COUNT)
    return [(slot.family, slot.draw()[0]) for family in slots for slot in family]


def digest(texts):
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def test_the_suite_is_the_one_that_was_published():
    inputs = digest(repr(instance.arguments()) for _, instance in instances())
    assert {"inputs": inputs, "lines": digest(v.to_line() for v in sample())} == DIGESTS[SUITE_VERSION]


def test_there_are_over_500_problems_and_few_repeat():
    assert len({instance for _, instance in instances()}) > 600


def test_every_input_is_a_distribution_as_it_stands():
    for family, instance in instances():
        p, q = instance.distributions()
        assert p.notes == q.notes == ()  # nothing was normalised or symmetrised
        if not FAMILIES[family].is_product:
            assert (p.rank < p.dimension) == (family == "singular")


def test_any_parser_and_our_own_read_the_same_doubles():
    for vector in sample():
        line = vector.to_line()
        assert json.loads(line) == json.loads(line, parse_float=Fraction)
        loaded = problem_from_text(line)
        assert (loaded.p, loaded.q) == vector.instance.distributions()
        assert loaded.notes == ()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_double_is_written_in_full(x):
    text = exact_decimal(x)
    assert Fraction(text) == x == json.loads(text) and isinstance(json.loads(text), float)


def test_the_answers_agree_with_independent_oracles():
    checked = 0
    for vector in sample():
        instance = vector.instance
        if FAMILIES[vector.family].is_product:
            overlap = overlap_of_products(instance.marginals1, instance.marginals2)
        elif instance.dimension == 1 and vector.family != "singular":
            overlap = overlap_in_one_dimension(
                *instance.mean1, *instance.cov1[0], *instance.mean2, *instance.cov2[0]
            )
        else:
            continue
        for ends, value in ((vector.tv, 1 - overlap), (vector.overlap, overlap)):
            lower, upper = map(Fraction, ends)
            assert lower <= value <= upper <= lower * (1 + Fraction(3, 10**29))
        assert vector.rounded == {
            "tv": float(1 - overlap),
            "overlap": float(overlap),
            "bayes-error": float(overlap / 2),
        }
        checked += 1
    assert checked > 35


def test_the_families_reach_their_regimes():
    def least(family, quantity):
        return min(v.rounded[quantity] for v in sample() if v.family == family)

    assert least("tiny-distance", "tv") < 1e-12 and least("products-near", "tv") < 1e-9
    assert least("tiny-overlap", "overlap") < 1e-100 and least("products-far", "overlap") < 1e-20
    assert least("singular", "overlap") == 0 and least("ordinary", "tv") > 0.01
    assert any(0 < v.rounded["tv"] < 1 for v in sample() if v.family == "singular")


def test_a_part_is_the_same_alone_on_an_executor_and_differs_by_seed():
    whole = [v for v in sample() if v.family == "mixed-units" and v.instance.dimension <= 2]
    with ThreadPoolExecutor(2) as executor:
        assert list(vectors(families="mixed-units", count=8, max_dim=2, executor=executor)) == whole
    assert next(vectors(families="mixed-units", seed=1)).instance != whole[0].instance


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"families": "tiny"}, "tiny-distance"),
        ({"families": []}, "family"),
        ({"seed": -1}, "seed"),
        ({"count": 0}, "count"),
        ({"families": "high-dimension", "max_dim": 3}, "leaves no problem"),
    ],
)
def test_bad_options_are_refused_at_once(options, cause):
    with pytest.raises(InputError, match=cause):
        vectors(**options)
