import pytest
from flint import arb
from gmpy2 import mpq

from proofs_check.work import StepFailed, Verdict, Work


def test_one_sampled_instance_makes_a_proof_a_test():
    work = Work("seed")
    assert work.verdict is Verdict.FAILED
    work.identity("1 = 1", 1, 1)
    assert work.verdict is Verdict.PROVED
    work.at_most("claim", 1, 4)
    work.at_most("claim", mpq(3, 2), 2)
    assert work.verdict is Verdict.TESTED
    assert work.how.startswith("2 instances, worst error/bound 0.75")
    work.counterexample("here", True)
    assert work.verdict is Verdict.REFUTED


@pytest.mark.parametrize(
    "step",
    [
        lambda work: work.at_most("barely false", 1 + mpq(1, 10**400), 1),
        lambda work: work.at_most("undecided", arb(1, 0.5), arb(1.25)),
        lambda work: work.at_most("not a number", arb.nan(), 1),
        lambda work: work.equal("too wide to tell", arb(1, 0.5), 1),
        lambda work: work.equal("barely unequal", 1 + mpq(1, 10**400), 1),
        lambda work: work.encloses("outside", 0, 2, 1),
        lambda work: work.encloses("ends exchanged", 2, 1, 0),
        lambda work: work.holds("false", False),
        lambda work: work.constant("false", False),
        lambda work: work.counterexample("it is none", False),
    ],
)
def test_a_false_or_undecided_step_fails(step):
    with pytest.raises(StepFailed):
        step(Work("seed"))


def test_a_float_is_never_taken_for_an_exact_number():
    with pytest.raises(AttributeError):
        Work("seed").at_most("claim", 0.5, 1)


def test_the_longer_mode_repeats_more():
    assert len(Work("seed", long=True).repeat(3)) > len(Work("seed").repeat(3))
