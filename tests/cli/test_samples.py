import csv
import io
import json
import sys
from fractions import Fraction

import pytest
from sklearn.datasets import load_breast_cancer

import exact_tv
from exact_tv.cli import main
from exact_tv.cli.fit_reports import as_spreadsheet_text
from tests.formats.support import HEADER, IRIS, ROWS, lines, respelt, saved, workbook

KNOWN = "0.950682428626"  # versicolor against virginica


@pytest.fixture
def run(capsys):
    def run(*arguments):
        return main(["samples", *map(str, arguments)]), *capsys.readouterr()

    return run


def test_a_table_of_all_pairs(run):
    status, out, err = run(IRIS, "--by", "species", "--digits", 12)
    assert (status, err) == (0, "")
    assert "fitted Gaussians" in out
    assert "4 columns: " + ", ".join(HEADER[:4]) in out
    assert "150 rows: setosa 50, versicolor 50, virginica 50" in out
    assert out.splitlines()[-1].split()[:3] == ["versicolor", "virginica", KNOWN]


def test_two_files(run, tmp_path):
    first = saved(tmp_path, lines([HEADER, *ROWS[50:100]]), "a.csv")
    second = saved(
        tmp_path, lines((row[::-1] for row in [HEADER, *ROWS[100:]]), ";").replace(".", ","), "b.csv"
    )
    status, out, _ = run(first, second, "--digits", 12, "--explain")
    assert status == 0
    assert KNOWN in out.splitlines()
    assert "left out as text: column 'species'" in out
    assert "source of error" in out


def test_every_pair_of_three_files(run, tmp_path):
    paths = [
        saved(tmp_path, lines(row[:4] for row in ROWS[:50]), "a.csv"),
        saved(tmp_path, lines([HEADER, *ROWS[50:100]]), "b.csv"),
        saved(tmp_path, lines(row[::-1] for row in [HEADER, *ROWS[100:]]), "c.csv"),
    ]
    status, out, _ = run(*paths, "--digits", 12)
    assert status == 0
    assert [line.split()[2] for line in out.splitlines()[-3:]] == ["0.999999827162", "1.00000000000", KNOWN]


@pytest.mark.parametrize("by", [["--by", "a", "--by", "b"], ["--by", "a,b"]])
def test_several_columns_of_classes(by, run, tmp_path):
    keys = {"setosa": ["6", "u"], "versicolor": ["6", "v"], "virginica": ["4", "v"]}
    path = saved(tmp_path, lines([[*HEADER[:4], "a", "b"], *(row[:4] + keys[row[4]] for row in ROWS)]))
    *_, record = map(json.loads, run(path, *by, "--digits", 12, "--json")[1].splitlines())
    assert [record[key] for key in ("p", "q", "columns", "digits")] == ["6 / v", "4 / v", HEADER[:4], KNOWN]
    assert "150 rows: '6' (100 rows), '4' (50 rows)" in run(path, "--by", "a")[1]
    path.write_text(path.read_text() + "1,1,1,1,6,\n")
    assert "row 152, column 'b' is missing" in run(path, *by)[2]


def test_csv_is_utf8_on_any_console(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    path = saved(tmp_path, IRIS.read_text().replace("setosa", "Москва"))
    assert main(["samples", str(path), "--by", "species", "--csv"]) == 0
    assert "\nМосква,versicolor," in console.buffer.getvalue().decode().replace("\r", "")


def test_two_sheets(run, tmp_path):
    header, *rows = respelt(float)
    path = workbook(tmp_path / "a.xlsx", one=[header, *rows[50:100]], two=[header, *rows[100:]])
    assert KNOWN in run(path, "--sheet", "one", "--sheet", "two", "--digits", 12)[1]


def test_json_in_worker_processes(run):
    status, out, _ = run(IRIS, "--by", "5", "--json", "--jobs", 2)
    *_, record = records = list(map(json.loads, out.splitlines()))
    assert (status, len(records)) == (0, 3)
    assert [record[key] for key in ("p", "q", "rows", "columns")] == [
        "versicolor",
        "virginica",
        [50, 50],
        HEADER[:4],
    ]
    assert abs(Fraction(record["estimate"]) - Fraction(KNOWN)) < 1e-9


def test_ddof_and_ridge_are_those_of_the_library(run):
    out = run(IRIS, "--by", "species", "--ddof", 0, "--ridge", "1/3", "--columns", "1,2", "--json")[1]
    record = json.loads(out.splitlines()[0])
    sides = (
        exact_tv.Gaussian.from_samples([row[:2] for row in ROWS[i : i + 50]], 0, ridge="1/3") for i in (0, 50)
    )
    assert Fraction(record["lower"]) <= exact_tv.tv(*sides, eps="1e-25").estimate <= Fraction(record["upper"])
    assert (record["ddof"], record["ridge"]) == (0, "1/3")


def test_breast_cancer_overlap_to_30_digits(run, tmp_path):
    frame = load_breast_cancer(as_frame=True).frame
    frame.to_csv(tmp_path / "a.csv", index=False)
    status, out, _ = run(tmp_path / "a.csv", "--by", "target", "--overlap", "--digits", 30, "--json")
    digits = json.loads(out)["digits"]
    assert (status, len(digits.partition("e")[0])) == (0, 31)
    assert abs(1 - Fraction(digits) - Fraction("0.999941301849")) < 1e-12


def test_csv_keeps_class_names_as_text(run, tmp_path):
    path = saved(tmp_path, IRIS.read_text().replace("versicolor", "=1+1").replace("virginica", '"a,""b"'))
    status, out, err = run(path, "--by", "species", "--csv", "--digits", 12)
    *_, row = csv.DictReader(out.splitlines())
    assert (status, row["p"], row["q"], row["rows_p"], row["digits"]) == (0, "'=1+1", 'a,"b', "50", KNOWN)
    assert "fitted Gaussians" in err


def test_what_a_spreadsheet_would_change():
    for name in ("=A1", "+1", "-x", "@a", "007", "1e5", "1-2", "3/4", "MARCH1", "true", "1" * 16):
        assert as_spreadsheet_text(name) == "'" + name
    for name in ("setosa", "0", "12", "é 2", "marine"):
        assert as_spreadsheet_text(name) == name
    assert as_spreadsheet_text("a;=1") == "'a;'=1"


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("1,2\n1,3\n1,7\n", "'x' is constant in"),
        ("1,2\n3,3\n", "has 2 rows, and 2 columns need at least 3"),
        ("1,2\n2,4\n4,8\n", "linear combinations"),
    ],
)
def test_a_distance_of_one_is_explained(first, cause, run, tmp_path):
    paths = saved(tmp_path, "x,y\n" + first, "a.csv"), saved(tmp_path, "x,y\n1,2\n2,1\n4,4\n", "b.csv")
    for options in ([], ["--overlap"], ["--json"], ["--csv"], ["--digits", 5]):
        status, out, _ = run(*paths, *options)
        assert (status, cause in out, "--ridge" in out) == (0, True, True)
    assert Fraction(json.loads(run(*paths, "--ridge", "0.1", "--json")[1])["upper"]) < 1


def test_a_class_too_small_loses_only_its_own_pairs(run, tmp_path):
    path = saved(tmp_path, lines([HEADER, [*ROWS[0][:4], "\x1b[31mrare"], *ROWS[50:]]))
    status, out, err = run(path, "--by", "species", "--digits", 12)
    assert (status, KNOWN in out, "at least 2 rows" in err, "\x1b" in out + err) == (2, True, True, False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "--by COLUMN"),
        ([IRIS, "--by", "species"], "--by COLUMN"),
        ([IRIS, "--ridge", "-1e-3"], "negative"),
        ([IRIS, "--ddof", "0.5"], "whole number"),
        ([IRIS, "--delimiter", "ab"], "one character"),
        ([IRIS, "--header", "-1"], "--header"),
        ([IRIS, "--sheet", "a"], "not an .xlsx"),
        (["--by", "1-2"], "several columns"),
    ],
)
def test_bad_options(arguments, cause, run):
    status, out, err = run(IRIS, *arguments)
    assert (status, out, cause in err) == (2, "", True)
