"""Small files that other programs wrote, and that are easy to misread, each with its right result."""

import json
import shlex
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from exact_tv.cli import main
from tests.formats.support import DATA


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(DATA)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


OTHERS = "--cov1 1,1,1 --mean2 1,2,3 --cov2 1,1,1"
CSV2 = "--mean1 csv2-mean.csv --cov1 1,1 --mean2 6.588,2.974 --cov2 1,1"


@pytest.mark.parametrize(
    ("line", "value", "note"),
    [
        ("samples commented.csv --by g", "0.121240", "skipped 1 comment line: 5"),
        ("samples commented.csv --by g --comment none", "0.967", ""),
        ("samples footer.csv footer.csv", "0.000000", "comment line: 6"),
        ("samples summary.csv nosummary.csv --keep-summary-rows", "0.103", ""),
        (f"distance --mean1 octave-range.txt {OTHERS}", "0.000000", ""),
        (f"distance --mean1 octave-row.txt {OTHERS}", "0.000000", ""),
        (f"distance {CSV2} --decimal comma", "0.000000", ""),
        ("samples single-quotes.txt --by g", "0.548474", ""),
        ("samples merged.xlsx --by g", "0.121240", "A2:A4, A5:A7"),
        ("samples merged.ods --by g", "0.121240", "A2:A4, A5:A7"),
        ("samples records.json --by g", "0.121240", ""),
        ("samples inch.csv --by g --columns cm", "0.0868839", ""),
        ("samples inch.csv --by g", "0.614", "'inch'"),
        ("distance same-rows-reversed.json --doubles", "0.218", "rounding"),
    ],
)
def test_the_right_value(line, value, note, run):
    status, out, _ = run(line + " --json")
    record = json.loads(out)
    assert status == 0
    assert abs(Fraction(record["estimate"]) - Fraction(value)) < Fraction(1, 2 * 10 ** (len(value) - 2))
    assert note in " ".join(record["notes"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("distance --mean1 0,0 --cov1 uncomputed.xlsx --mean2 0,0 --cov2 2,1", "cell B1 is a formula"),
        ("samples summary.csv nosummary.csv", "row 6 (mean), row 7 (standard deviation)"),
        (f"distance {CSV2}", "--decimal comma"),
        ("samples formulas.ods --by g", "row 3, column 'x' is missing"),
        ("samples iris.rds --by Species", "write.csv(readRDS("),
        ("distance iris.RData", "an R workspace"),
    ],
)
def test_the_refusal(line, cause, run):
    status, out, err = run(line)
    assert (status, out, cause in err) == (2, "", True)


@pytest.mark.parametrize("command", ["verify --claim 0 --abs-tol 0", "precision --dtype float32"])
def test_every_command_takes_the_reading_options(command, run):
    assert run(f"{command} {CSV2}")[0] == 2
    assert run(f"{command} {CSV2} --decimal comma --ridge 0.5")[0] == 0


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.astype({"cm": "f4", "inch": "f4"}).to_parquet(path),
        lambda frame, path: frame.to_feather(path),
        lambda frame, path: frame.to_csv(path, float_format="%.4g"),
    ],
    ids=["float32", "doubles", "four digits"],
)
def test_rounding_that_decides_the_distance_is_noted_in_every_format(save, run, tmp_path):
    cm = np.random.default_rng(0).lognormal(0, 1.5, 60)
    save(pd.DataFrame({"cm": cm, "inch": cm / 2.54, "g": ["a", "b"] * 30}), tmp_path / "a")
    status, out, _ = run(f"samples {tmp_path / 'a'} --by g")
    assert status == 0
    assert any("rounding" in line and "'inch'" in line for line in out.splitlines())
