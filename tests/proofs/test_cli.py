import json
import os
import subprocess
import sys

import pytest

from proofs_check import cli, registry
from proofs_check.registry import Check
from proofs_check.work import Verdict

QUICK = ("fact:TV", "lem:alg1", "lem:error/constants", "eq:tv-small")


@pytest.fixture
def checks(monkeypatch):
    """A short list of checks in place of the whole."""
    chosen = {label: registry.all_checks()[label] for label in QUICK}
    monkeypatch.setattr(registry, "all_checks", lambda: chosen)
    return chosen


def test_the_table_has_one_row_a_statement(checks, capsys):
    assert cli.main([]) == 0
    rows = capsys.readouterr().out.splitlines()[1:-2]
    assert [row.split()[:2] for row in rows] == [[label, check.expected] for label, check in checks.items()]


def test_a_terminal_gets_rows_that_fit(checks, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "90")
    assert cli.main([]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 90


def test_json(checks, capsys):
    assert cli.main(["--json"]) == 0
    records = json.loads(capsys.readouterr().out)
    assert [record["verdict"] for record in records] == ["refuted", "cited", "proved", "tested"]
    assert all(record["label"] and record["how"] for record in records)


def test_a_label_shows_its_working(capsys):
    assert cli.main(["fact:TV"]) == 0
    output = capsys.readouterr().out
    assert "0.1474" in output and "0.3816" in output and "fact:TV/corrected" in output


def test_an_unknown_label_gets_a_suggestion(capsys):
    assert cli.main(["fact:tv"]) == 2
    assert "did you mean fact:TV" in capsys.readouterr().err


def test_falsify_expects_failures(checks, capsys):
    assert cli.main(["--falsify", "--json"]) == 0
    assert [record["verdict"] for record in json.loads(capsys.readouterr().out)].count("failed") == 3


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda work: work.at_most("too large", 2, 1), "too large"),
        (lambda work: work.at_most("only sampled", 1, 2), "expected proved, got tested"),
        (lambda work: None, "checked nothing"),
        (lambda work: 1 / 0, "crashed with ZeroDivisionError"),
    ],
)
def test_an_unexpected_verdict_fails_the_run(checks, capsys, function, message):
    checks["bad"] = Check("bad", Verdict.PROVED, function, {})
    assert cli.main([]) == 1
    output = capsys.readouterr()
    assert message in output.err and "fact:TV" in output.out


def test_a_row_that_checks_a_copy_fails_the_run(checks, capsys):
    checks["copy"] = Check("lem:lower-one", Verdict.TESTED, lambda work: work.at_most("a copy", 1, 2), {})
    assert cli.main([]) == 1
    name = "exact_tv.paper.section4_gaussians.lower_bounds.coordinate_floor"
    assert capsys.readouterr().err == f"lem:lower-one: does not run {name}, which names it\n"


def test_a_module_that_cannot_be_imported_is_a_failed_row(monkeypatch):
    monkeypatch.setattr(registry, "_CHECKS", {})
    registry._load("proofs_check.library.absent")
    (check,) = registry._CHECKS.values()
    assert check.run().crashed


def run(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=120)


def test_without_sympy_it_says_what_to_install():
    result = run("-c", "import sys; sys.modules['sympy'] = None; import proofs_check.__main__")
    assert result.returncode == 2
    assert "[proofs]" in result.stderr and "Traceback" not in result.stderr


def test_an_ascii_console_gets_no_traceback():
    result = run("-m", "proofs_check", "fact:TV", PYTHONIOENCODING="ascii")
    assert (result.returncode, result.stderr) == (0, "")
