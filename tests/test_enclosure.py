import copy
import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest

from exact_tv import Enclosure, ToleranceNotReached
from exact_tv.formats.results import enclosure_to_json


def enclosure(lower, upper):
    return Enclosure(
        lower, upper, (lower + upper) / 2, "contour", {"all": upper - lower}, {"stage": {"bits": 3}}
    )


THIRD = enclosure(Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**8))
LONG = enclosure(Fraction(1, 7 * 10**6000), Fraction(1, 7 * 10**6000) + Fraction(1, 3**20000))


def test_membership_is_exact():
    assert "1/3" in THIRD
    assert THIRD.upper in THIRD
    assert 1 / 3 not in THIRD
    assert float("nan") not in THIRD
    assert float(THIRD) in THIRD


def test_printing_is_brief_and_outward():
    assert str(THIRD) == "[0.333333333, 0.333333344]"
    assert str(enclosure(Fraction(19, 25), Fraction(19, 25))) == "0.76"
    assert f"{THIRD:.3f}" == "0.333"
    assert len(repr(LONG) + repr(LONG.ledger)) < 200


def test_it_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        THIRD.lower = 0
    with pytest.raises(TypeError):
        THIRD.ledger["all"] = 0
    with pytest.raises(TypeError):
        THIRD.cost["stage"]["bits"] = 0


@pytest.mark.parametrize("value", [THIRD, LONG], ids=["short", "long"])
def test_it_survives_pickling(value):
    assert {pickle.loads(pickle.dumps(value)), copy.deepcopy(value)} == {value}
    error = pickle.loads(pickle.dumps(ToleranceNotReached("why", value)))
    assert (str(error), error.enclosure) == ("why", value)


@pytest.mark.parametrize("spare", [1, Fraction(1, 10**40)])
def test_json_is_outward_and_keeps_the_width_promise(spare):
    eps = THIRD.width / THIRD.lower * (1 + spare)
    record = enclosure_to_json(THIRD, eps)
    lower, upper, estimate = (Fraction(record[key]) for key in ("lower", "upper", "estimate"))
    assert lower < THIRD.lower < estimate < THIRD.upper < upper
    assert upper - lower <= min(eps * lower, sum(map(Fraction, record["ledger"].values())))


def test_json_of_an_exact_value():
    record = enclosure_to_json(enclosure(Fraction(1, 3), Fraction(1, 3)), Fraction(1, 10**100))
    assert record["exact"] == "1/3"
    assert 0 < Fraction(record["upper"]) - Fraction(record["lower"]) < Fraction(1, 10**101)


def test_formats():
    assert f"{LONG:.2e}" == "1.43e-6001"
    assert f"{THIRD:>40}" == str(THIRD).rjust(40)


def test_numpy_rounds_the_estimate_as_round_does():
    result = enclosure(Fraction("12.3455"), Fraction("12.3457"))
    assert np.round(result, 3) == np.around(result, np.int64(3)) == round(result, 3) == 12.346
    assert (np.round(result), np.round(result, -1)) == (12, 10)
    with pytest.raises(TypeError):
        np.round(result, 3, out=np.empty(()))
