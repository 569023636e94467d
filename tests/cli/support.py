"""Running the command in this process."""

import json
import shlex
from fractions import Fraction
from pathlib import Path

import pytest

from exact_tv.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, with `text` in the file "in". {} is the examples' folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, text=None):
        if text is not None:
            Path("in").write_text(text)
        try:
            status = main(shlex.split(line.replace("{}", shlex.quote(str(EXAMPLES)))))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def records(out):
    return [json.loads(line) for line in out.splitlines()]


def holds(record, value, eps=1e-9):
    """Whether the result is narrow, and meets a double that is right to 12 digits."""
    lower, upper, slack = Fraction(record["lower"]), Fraction(record["upper"]), 1e-12 * abs(value)
    return lower - slack <= value <= upper + slack and upper - lower <= eps * abs(value) + slack
