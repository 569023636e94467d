"""The audit of the quantities with a parameter, and of chi-square tails."""

import hashlib
import json
from fractions import Fraction

import pytest
from gmpy2 import mpq

from exact_tv import InputError
from exact_tv.audit import audit
from exact_tv.audit.claims.subjects import to_subject
from exact_tv.audit.claims.truth import FLOAT64, enclose
from exact_tv.audit.sensitivity.witness import TailWitness
from exact_tv.audit.suite.catalogue import choose_families
from exact_tv.audit.suite.families import FAMILIES
from exact_tv.audit.suite.instances import ChiSquareInstance, exact_json
from exact_tv.audit.suite.vectors import choose_slots
from exact_tv.audit.targets.protocol import Reply
from exact_tv.audit.trials.findings import Standard, diagnose, judge
from exact_tv.effort import Effort
from tests.audit import tails
from tests.audit.support import posix_only, python_command, run

pytestmark = [posix_only, pytest.mark.usefixtures("known_to_answer")]

SF = to_subject("chi-square-sf")
DELTA = {"quantity": "privacy-delta", "epsilon": "0.3", "families": "threshold-shift", "max_dim": 1}
UPPER = {"quantity": "chi-square-sf", "families": "chi-square-upper", "max_dim": 1}


def added_slots(quantity, count):
    families = [family for family in choose_families(None, None, quantity) if family.name not in FAMILIES]
    return [slot for slots in choose_slots(families, 0, None, count, quantity) for slot in slots]


def test_only_a_threshold_or_a_tail_adds_families():
    for quantity in (to_subject("bayes-error"), to_subject("bayes-error", prior=0.5), to_subject("kl")):
        assert choose_families(None, None, quantity) == list(FAMILIES.values())
    assert len(choose_families(None, None, to_subject("bayes-error", prior=0.1))) == len(FAMILIES) + 4


def test_the_added_families_never_change():
    slots = added_slots(SF, 8) + added_slots(to_subject("bayes-error", prior="1/10"), 8)
    text = "".join(exact_json(slot.draw()[0].sides()) for slot in slots)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "5a59f244b920e9b6"


@pytest.mark.parametrize("epsilon", [1e-300, 1e-6, 1, 50, 1e300])
def test_every_draw_is_a_problem_at_any_threshold(epsilon):
    for slot in added_slots(to_subject("hockey-stick", epsilon=epsilon), 16):
        assert slot.draw()[0].distributions()[0].dimension == slot.dimension


@pytest.mark.parametrize(
    ("quantity", "family"),
    [
        (to_subject("privacy-delta", epsilon=2), "threshold-shift"),
        (to_subject("privacy-delta", epsilon=2), "threshold-scale"),
        (SF, "chi-square-upper"),
        (SF, "chi-square-mixed"),
        (to_subject("chi-square-cdf"), "chi-square-lower"),
    ],
    ids=lambda x: getattr(x, "name", x),
)
def test_a_family_reaches_far_into_the_tail_but_not_out_of_the_doubles(quantity, family):
    slots = [slot for slot in added_slots(quantity, 24) if slot.family == family]
    values = sorted(enclose(*slot.draw()[0].distributions(), quantity, 4).span.upper for slot in slots)
    assert values[0] < 1e-40 and values[-1] > 1e-6 and values[3] > 1e-308


@pytest.mark.parametrize(
    ("target", "options"),
    [
        (tails.right_delta, DELTA),
        (tails.right_bayes_error, DELTA | {"quantity": "bayes-error", "epsilon": None, "prior": "0.01"}),
        (
            tails.right_hockey_stick,
            {"quantity": "hockey-stick", "epsilon": 1, "products": True, "max_dim": 3},
        ),
        (tails.right_sf, UPPER),
    ],
)
def test_a_right_implementation_passes_to_the_last_bit(target, options):
    report = audit(target, rel_tol="2e-16", count=8, **options)
    assert report and all(summary.outcomes["ok"] for summary in report.summaries())


def test_an_infinite_value_must_be_answered_with_infinity():
    options = {"quantity": "kl", "products": True, "families": "products", "count": 16, "max_dim": 2}
    report = audit(tails.right_kl, **options)
    infinite = [f.name for f in report.suite if f.truth == ("inf", "inf")]
    assert report and infinite and json.loads(report.to_line())
    report = audit(tails.finite_kl, **options)
    assert [f.name for f in report.suite if f.failed] == infinite and "true value  inf" in str(report)


@pytest.mark.parametrize(
    ("function", "flags"),
    [
        ("floored_delta", ["--quantity", "privacy-delta", "--epsilon", 0.3, "--family", "threshold-shift"]),
        ("sf_by_subtraction", ["--quantity", "chi-square-sf", "--family", "chi-square-upper"]),
    ],
)
def test_a_lost_tail_is_found_shrunk_saved_and_replayed(capsys, tmp_path, function, flags):
    words = ["audit", f"{tails.__file__}:{function}", *flags, "--max-dim", 1, "--count", 12, "--search", 5]
    status, output, _ = run(capsys, *words, "--json", "--save", tmp_path, "--html", tmp_path / "page.html")
    shrunk = json.loads(output)["shrunk"][0]
    problem = {key: shrunk[key] for key in ("p", "q", "x", "weights") if key in shrunk}
    assert status == 1 and shrunk["diagnosis"] == "unclear" and len(repr(problem)) < 80
    assert flags[-1] in (tmp_path / "page.html").read_text()
    status, output, _ = run(capsys, "verify", tmp_path / f"{shrunk['name']}.json", "--json")
    verdict = json.loads(output)
    assert status == 1 and not any("ignored" in note for note in verdict["notes"])
    assert Fraction(verdict["lower"]) <= Fraction(shrunk["truth"][1])
    assert Fraction(shrunk["truth"][0]) <= Fraction(verdict["upper"])


def test_a_command_is_sent_the_parameter_as_the_double_that_it_is_judged_by():
    echo = "import sys, json\nfor line in sys.stdin: print(json.dumps({'skip': line[:200]}))"
    report = audit(command=python_command(echo), count=1, **DELTA)
    sent = report.suite[0].message.partition('"epsilon": ')[2].partition(",")[0]
    assert Fraction(sent) == Fraction(0.3) == Fraction(report.to_json()["epsilon"])
    assert "delta at epsilon 0.3," in str(report)


def test_only_a_move_that_was_found_excuses_a_tail():
    """At x = 1024 the tail is e^-512, which half an ulp in x and in the weight moves by 2^-43 of itself."""
    law, standard = ChiSquareInstance.of(1024, [1], [2], [0]), Standard(SF, mpq(1, 10**15), mpq(0), False)
    value = float(tails.right_sf(**law.arguments()))
    assert float(TailWitness(law, SF, FLOAT64, Effort()).witnessed()) / value == pytest.approx(2**-43, 1e-3)
    for error, expected in ((2**-40, ("excused", "ill-conditioned")), (2**-38, ("wrong", "unclear"))):
        finding = diagnose(judge("name", "", law, Reply("value", value * (1 + error)), standard), standard)
        assert (finding.outcome, finding.diagnosis) == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantity": "privacy-delta"}, "needs epsilon"),
        ({"quantity": "hockey-stick", "epsilon": "1e999"}, "too large for a double"),
        ({"quantity": "bayes-error", "prior": "1e-999"}, "as a double"),
        ({"quantity": "chi-square-sf", "products": True}, "leave out --products"),
        ({"quantity": "chi-square-sf", "families": "ordinary"}, "chi-square-body"),
        ({"families": "threshold-shift"}, "--epsilon"),
        ({"families": "chi-square-body"}, "chi-square-sf"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        audit("math:erf", **options)


@pytest.mark.parametrize("command", ["verify", "audit"])
@pytest.mark.parametrize("flag", ["--eps", "--eps=1", "--epsil"])
def test_eps_is_never_taken_for_epsilon(capsys, command, flag):
    with pytest.raises(SystemExit, match="2"):
        run(capsys, command, "--quantity", "privacy-delta", flag, 1)
    assert ("--rel-tol" if flag != "--epsil" else "unrecognized") in capsys.readouterr().err.splitlines()[-1]
