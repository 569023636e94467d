import math

import pytest
from gmpy2 import mpq

from exact_tv.audit.suite.instances import GaussianInstance, ProductInstance
from exact_tv.audit.targets.protocol import Reply
from exact_tv.audit.trials.findings import Standard, diagnose, judge
from exact_tv.quantities import BAYES_ERROR, OVERLAP, TV
from tests.audit.support import overlap_in_one_dimension

STANDARD = Standard(TV, mpq(1, 10**12), mpq(0), strict=False)


def found(pair, value, **changes):
    instance = GaussianInstance.of([pair[0]], [[pair[1]]], [pair[2]], [[pair[3]]])
    standard = STANDARD._replace(**changes)
    return diagnose(judge("name", "ordinary", instance, Reply("value", value), standard), standard)


def distance(pair):
    return float(1 - overlap_in_one_dimension(*pair))


def test_the_error_is_measured_in_ulps_and_relatively():
    pair = 0, 1, 1, 4
    finding = found(pair, distance(pair) + 100 * 2.0**-54)
    assert finding.outcome == "ok" and finding.ulps == pytest.approx(100, abs=0.5)
    assert finding.rel_error == pytest.approx(100 * 2.0**-54 / distance(pair), rel=0.01)


def test_the_relative_error_is_rounded_down():
    instance = ProductInstance.of([[0.125, 0.875]], [[0.75, 0.25]])  # D = 5/8
    finding = judge("name", "products", instance, Reply("value", 0.5), STANDARD)
    assert finding.rel_error == math.nextafter(0.2, 0)  # the double 0.2 is above 1/5


@pytest.mark.parametrize(
    ("pair", "error", "outcome", "diagnosis"),
    [
        ((0, 1, 1, 4), 1e-10, "wrong", "unstable"),
        ((0, 1, 0, 1 + 1e-9), 1e-16, "excused", "ill-conditioned"),
        ((0, 1, 0, 1 + 1e-9), 1e-13, "wrong", "unstable"),
        ((0, 1, 1e-9, 1), 1e-16, "wrong", "unstable"),  # the simple upper bound would have excused this
    ],
)
def test_only_a_move_that_was_found_excuses_an_error(pair, error, outcome, diagnosis):
    finding = found(pair, distance(pair) + error)
    assert (finding.outcome, finding.diagnosis) == (outcome, diagnosis)


def test_an_upper_bound_alone_excuses_nothing():
    """In four dimensions there is only the simple bound, which is far too large for a small shift."""
    identity = [[float(i == j) for j in range(4)] for i in range(4)]
    instance = GaussianInstance.of([0] * 4, identity, [1e-9, 0, 0, 0], identity)
    reply = Reply("value", distance((0, 1, 1e-9, 1)) + 1e-16)
    finding = diagnose(judge("name", "ordinary", instance, reply, STANDARD), STANDARD)
    assert (finding.outcome, finding.diagnosis) == ("wrong", "unclear") and "may be loose" in finding.message


def test_nothing_is_excused_when_strict_or_singular_or_out_of_range():
    assert found((0, 1, 0, 1 + 1e-9), 2.41970e-10, strict=True).outcome == "wrong"
    singular = found((0, 0, 0, 0), 1.0)
    assert (singular.outcome, singular.diagnosis) == ("wrong", "singular")
    assert found((1e20, 1, 1e20, 2), 0.9).outcome == "excused"
    assert found((1e20, 1, 1e20, 2), 1.5).outcome == "wrong"


def test_zero_is_right_only_below_the_smallest_double():
    underflow = found((0, 1, 200, 1), 0.0, quantity=OVERLAP)
    assert (underflow.outcome, underflow.rel_error) == ("ok", 0)
    assert found((0, 1, 70, 1), 0.0, quantity=OVERLAP).outcome == "wrong"
    subnormal = 0, 1, 76, 1
    assert found(subnormal, float(overlap_in_one_dimension(*subnormal)), quantity=OVERLAP).outcome == "ok"


def test_an_error_beyond_the_doubles_does_not_overflow():
    assert found((0, 1, 200, 1), 0.5, quantity=BAYES_ERROR).right_digits == 0
    assert found((0, 1, 0, 1), -1e308).outcome == "wrong"


def test_an_answer_of_zero_has_a_relative_error_of_exactly_one():
    assert found((0, 1, 20, 1), 0.0, quantity=OVERLAP).rel_error == 1
