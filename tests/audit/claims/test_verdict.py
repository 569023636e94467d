from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exact_tv import Gaussian, InputError, Product, tv, tv_float, verify
from exact_tv.audit.claims.truth import accepted_values
from exact_tv.testing import assert_tv_close
from tests.audit.support import overlap_in_one_dimension
from tests.cases import CASES, distributions

PAIR = Gaussian(0, 1), Gaussian(1, 4)
D = 1 - overlap_in_one_dimension(0, 1, 1, 4)  # 0.390065660121055661...
COINS = Product([["1/2", "1/2"]]), Product([["1/4", "3/4"]])  # D = 1/4


@pytest.mark.parametrize(
    "claim", ["0.4", "0.39", "0.3901", "3.9007e-1", "39%", Decimal("0.390066"), 0.39, np.float32(float(D))]
)
def test_a_claim_right_to_its_last_digit_is_confirmed(claim):
    assert verify(*PAIR, claim).status == "confirmed"


@pytest.mark.parametrize("claim", ["0.3", "0.3900", "0.390065", "39/100", Fraction(39, 100), 0.0, 0, 0.3902])
def test_a_claim_off_in_its_last_digit_is_refuted(claim):
    assert verify(*PAIR, claim).status == "refuted"


def test_the_error_and_the_digits_are_proved_and_sharp():
    verdict = verify(*PAIR, "0.39006566", rel_tol="1e-3")
    least, most = verdict.error
    assert verdict.lower <= D <= verdict.upper
    assert least <= D - Fraction("0.39006566") <= most <= least * Fraction(101, 100)
    assert verdict.right_digits == 9


def test_the_nearest_double_is_confirmed_though_its_printed_digits_are_not():
    nearest = tv_float(*PAIR)
    assert verify(*PAIR, nearest)
    assert not verify(*PAIR, np.nextafter(nearest, 0))
    printed = verify(*PAIR, repr(nearest))
    assert printed.status == "refuted" and "nearest" in printed.notes[0]


@pytest.mark.parametrize(("name", "scale"), [("rel_tol", D), ("abs_tol", 1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_refines_close_to_the_edge_of_the_tolerance(name, scale, sign):
    edge = sign * scale * Fraction(1, 10**6)
    for factor, status in ((1 - Fraction(1, 10**40), "confirmed"), (1 + Fraction(1, 10**40), "refuted")):
        assert verify(*PAIR, D + edge * factor, **{name: "1e-6"}).status == status


def test_the_very_edge_is_undecided_unless_the_value_is_exact():
    verdict = verify(*PAIR, D + Fraction(1, 100), abs_tol="0.01", time_limit=None)
    assert verdict.status == "undecided" and not verdict and "edge" in verdict.notes[0]
    assert verify(*COINS, "0.26", abs_tol="0.01")
    assert verify(*COINS, "1/4").right_digits is None


def test_running_out_of_time_is_undecided():
    claim = CASES["two-dim-dense"]["tv"][0]
    verdict = verify(*distributions("two-dim-dense"), claim, rel_tol="1e-30", time_limit=1e-9)
    assert verdict.status == "undecided" and "time limit" in verdict.notes[-1]


@pytest.mark.parametrize(
    "claim", ["-1e-7", "nan", "-nan(ind)", "inf", float("nan"), -np.inf, 1e308, "1e9999"]
)
def test_nonsense_from_a_broken_program_is_refuted(claim):
    for tolerance in ({}, {"rel_tol": 0.5}):
        verdict = verify(*PAIR, claim, **tolerance)
        assert (verdict.status, verdict.right_digits) == ("refuted", 0)
        assert str(verdict).startswith("refuted") and verdict.to_json()["matches"] is None


def test_a_slightly_negative_claim_may_be_within_an_absolute_tolerance():
    assert verify(PAIR[0], PAIR[0], -1e-17, abs_tol=1e-15)


@pytest.mark.parametrize(
    ("claim", "quantity", "matches"),
    [("0.6099", "tv", "overlap"), (float(1 - D) / 2 + 1e-12, "tv", "bayes-error"), ("0.39", "overlap", "tv")],
)
def test_a_claim_of_another_quantity_is_recognised(claim, quantity, matches):
    verdict = verify(*PAIR, claim, quantity=quantity)
    assert (verdict.status, verdict.matches) == ("refuted", matches)


def test_the_textbook_bayes_error_is_refuted():
    pair = distributions("fukunaga-i-lambda")
    assert not verify(*pair, "0.019", quantity="bayes-error")
    assert verify(*pair, "0.018", quantity="bayes-error")


def test_tiny_overlaps_keep_their_digits():
    pair = distributions("far-apart")
    assert verify(*pair, "2.688358e-2174", quantity="overlap")
    assert verify(*pair, "1.344179e-2174", quantity="bayes-error")
    assert verify(*pair, "2.688359e-2174", quantity="overlap").status == "refuted"
    assert verify(*pair, "1", abs_tol=0).status == "refuted"


def test_a_float_may_underflow_and_text_may_not():
    pair = distributions("far-apart")
    assert verify(*pair, 0.0, quantity="overlap", rel_tol=1e-12)
    assert verify(*pair, "0", quantity="overlap", rel_tol=1e-12).status == "refuted"
    assert not verify(*distributions("small-overlap"), 0.0, quantity="overlap", rel_tol=1e-12)


def test_the_verdict_states_the_tolerance_that_it_used():
    underflow = verify(*distributions("far-apart"), 0.0, quantity="overlap", rel_tol=1e-12)
    assert underflow.tolerance == "within 1e-12 of the true value or the smallest double"
    assert verify(*PAIR, 0.39, rel_tol=1.6835e-4).tolerance == "within 0.00016835 of the true value"


@pytest.mark.parametrize(("quantity", "claim"), [("overlap", "1/1"), ("bayes-error", "1/2")])
def test_a_claim_of_no_distance_at_all_is_refuted_however_small_it_is(quantity, claim):
    p, q = (Product([[Fraction(1, 3) + x, Fraction(2, 3) - x]] * 2) for x in (0, Fraction(1, 10**200)))
    for pair in ((p, q), (Gaussian(0, 1), Gaussian("1e-200", 1))):
        assert verify(*pair, claim, quantity=quantity).status == "refuted"


def test_a_count_of_digits_that_is_not_sharp_says_so():
    assert "right digits: at least" in str(verify(*PAIR, D, rel_tol="1e-3"))


def test_a_claim_that_says_nothing_gets_a_note():
    assert "no digit" in verify(*PAIR, "0").notes[0]


def test_products_too_large_for_the_exact_method_are_still_decided():
    p, q = (
        Product([[Fraction(k + s, 200), 1 - Fraction(k + s, 200)] for k in range(50, 130)]) for s in (0, 3)
    )
    rough = float(tv(p, q, eps="1e-3"))
    assert verify(p, q, rough, rel_tol="1e-2")
    assert verify(p, q, rough * 1.01, rel_tol="1e-15").status == "refuted"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"claim": "about 0.4"}, "claim"),
        ({"claim": None}, "claim"),
        ({"claim": [0.3, 0.4]}, "claim"),
        ({"rel_tol": 1}, "rel_tol"),
        ({"rel_tol": float("nan")}, "rel_tol"),
        ({"abs_tol": -1}, "abs_tol"),
        ({"quantity": "wasserstein"}, "bayes-error"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        verify(*PAIR, **{"claim": 0.39} | options)


@given(*[st.integers(*ends).map(lambda k: mpq(k, 8)) for ends in ((-8, 16), (0, 7), (0, 4))])
def test_the_accepted_values_are_those_of_the_definition(claim, relative, absolute):
    span = accepted_values(claim, relative, absolute)
    for t in (mpq(k, 48) for k in range(100)):
        assert (span.lower <= t <= span.upper) == (abs(claim - t) <= max(relative * t, absolute))


def test_the_assertion_passes_only_what_is_confirmed():
    assert_tv_close(*PAIR, 0.6099343398, rel_tol=1e-9, quantity="overlap")
    with pytest.raises(AssertionError, match=r"(?s)refuted.*right digits: 3"):
        assert_tv_close(*PAIR, 0.39, rel_tol=1e-9)
    with pytest.raises(AssertionError, match="undecided"):
        assert_tv_close(*PAIR, D + Fraction(1, 100), abs_tol="0.01")


@pytest.mark.parametrize("claim", [0.5, "0.5", "0", Decimal("0.5")])
def test_a_claim_of_few_digits_is_warned_of(claim):
    pair = Gaussian(0, 1), Gaussian(1.2, 1)  # D = 0.4515
    with pytest.warns(UserWarning, match=r"loose test.*about 0\.4515") as caught:
        assert_tv_close(*pair, claim)
    assert caught[0].filename == __file__ and "loose test" in verify(*pair, claim).notes[-1]


@pytest.mark.filterwarnings("error")
def test_enough_digits_a_tolerance_or_the_very_value_is_not_warned_of():
    assert_tv_close(*PAIR, 0.3901)
    assert_tv_close(*PAIR, 0.4, abs_tol=0.1)
    assert_tv_close(*COINS, 0.25)
    assert_tv_close(PAIR[0], PAIR[0], "0")
    assert_tv_close(*distributions("far-apart"), 0.0, quantity="overlap")


def test_a_claim_of_zero_is_off_by_exactly_the_true_value():
    assert "or 1 of it" in str(verify(Gaussian(0, 1), Gaussian(20, 1), 0.0, quantity="overlap", rel_tol=1e-9))
