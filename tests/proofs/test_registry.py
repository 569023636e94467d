"""The true statements run in `make proofs`. Here run their falsified twins, and the labels are matched up."""

import re
from pathlib import Path

import pytest

from proofs_check.naming import library_sites
from proofs_check.registry import all_checks
from proofs_check.work import Verdict

CHECKS = all_checks()
DOCS = Path(__file__).parents[2] / "docs"
NAMED = {site.label for site in library_sites()}

# Every labelled theorem, lemma, proposition, fact, claim and observation of the paper, with their items.
PAPER = """
    thm-gauss-det thm-gauss-rand prop-bijection fact-normal prop:gau lem:alg1 lem:alg2 fct-product
    lem:tv-mon item:cR item:conditional item:product thm-ext-estimate thm-alg-dis-prod-correct
    lem-prod-discrete lem:product lem:reduction lem:lower lem:one-dim lem:error prop:err thm:error fact:TV
    item-lin-fact-weyl item-lin-trace clm-estimate-lambda lem:TVlower eq:tv-small eq:tv-large eq:tv-both
    obv-elem-discrete obv:discrete item:discrete-low item:discrete-high lem:lower-one
"""


@pytest.mark.parametrize(
    "label", [label for label, check in CHECKS.items() if check.expected != Verdict.CITED]
)
def test_the_falsified_twin_is_caught(label):
    assert CHECKS[label].twin
    result = CHECKS[label].run(falsified=True)
    assert result.verdict is Verdict.FAILED
    assert not result.crashed, result.how


def test_every_label_that_the_library_names_has_a_check():
    assert NAMED
    assert NAMED - set(CHECKS) == set()


def test_the_library_leans_on_no_refuted_statement():
    assert [label for label in NAMED & set(CHECKS) if CHECKS[label].expected is Verdict.REFUTED] == []


def test_every_check_of_our_own_bounds_is_named_by_the_library():
    ours = [check for check in CHECKS.values() if not check.is_from_paper]
    assert [check.label for check in ours if not {check.label, check.parent} & NAMED] == []


def test_every_statement_of_the_paper_has_a_row():
    assert set(PAPER.split()) - set(CHECKS) == set()


def test_every_row_has_a_statement_and_every_part_its_whole():
    assert all(check.statement and check.parent in CHECKS for check in CHECKS.values())


def test_the_errata_reproduce_every_refuted_statement():
    commands = re.findall(r"python -m proofs_check ([^`\n|]+)", (DOCS / "paper/errata.md").read_text("utf-8"))
    cited = {label for command in commands for label in command.split()}
    assert cited - set(CHECKS) == set()
    assert {label for label, check in CHECKS.items() if check.expected is Verdict.REFUTED} - cited == set()


def test_a_seed_fixes_the_instances():
    check = CHECKS["fact:TV/corrected"]
    assert check.run().how == check.run().how != check.run(seed=1).how


@pytest.mark.parametrize("label", ["lem:lower-one", "lem:lower", "lem:error/slack"])
def test_the_errata_give_the_slack_that_is_measured(label):
    (finding,) = (line for line in CHECKS[label].run().working if line.endswith("[measured]"))
    figures = re.findall(r"\d+(?:\.\d+)?(?:e\+\d+)?", finding)
    assert figures and all(figure in (DOCS / "paper/errata.md").read_text("utf-8") for figure in figures)


def test_the_trusted_base_names_real_rows():
    rows = re.findall(r"`([a-z]+:[\w/-]+)`", (DOCS / "how-it-works/trust.md").read_text("utf-8"))
    assert rows and set(rows) - set(CHECKS) == set()
