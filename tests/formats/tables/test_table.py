"""Iris saved in every way gives exactly the same sums, or a message that names the cause."""

import re

import pandas as pd
import pytest

from exact_tv.errors import InputError
from exact_tv.formats.reading import files
from tests.formats.support import (
    HEADER,
    IRIS,
    ROWS,
    classes,
    is_iris,
    lines,
    noted,
    pair,
    respelt,
    saved,
    sums,
    true_sums,
)

CLEAN = lines([HEADER, *ROWS])
COMMAS = respelt(lambda x: x.replace(".", ","))
FRAME = pd.read_csv(IRIS)
R_NAMES = [[f'"{i}"', *row[:4], f'"{row[4]}"'] for i, row in enumerate(ROWS, 1)]
R_HEADER = [f'"{name}"' for name in HEADER]

FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.replace("length", "länge").encode("cp1252"),
    "cp1251": CLEAN.replace("sepal", "чашелистик").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": lines(COMMAS, ";"),
    "tabs with decimal commas": lines(COMMAS, "\t"),
    "spaces with decimal commas": lines(COMMAS, " "),
    "quoted decimal commas": lines([f'"{cell}"' for cell in row] for row in COMMAS),
    "declared delimiter": "sep=;\r\n" + lines(COMMAS, ";", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": lines([cell.rjust(14) for cell in row] for row in [HEADER, *ROWS]).replace(",", ""),
    "quoted": lines(respelt('"{}"'.format)),
    "padded quotes": lines(respelt(' "{}" '.format)),
    "spaces after commas": CLEAN.replace(",", ", "),
    "no-break spaces": CLEAN.replace(",", ",\xa0"),
    "trailing delimiters": lines([HEADER, *ROWS], end=",\n"),
    "trailing delimiters in rows only": lines([HEADER]) + lines(ROWS, end=",\n"),
    "title": "Fisher's iris data\n" + CLEAN,
    "padded title": "Iris,,,,\nExported,2024,,,\n,,,,\n" + CLEAN,
    "title with commas": "Iris, by Fisher, 1936\n" + lines(COMMAS, ";"),
    "comments": "# 150 flowers\n# in cm\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("setosa\n", "setosa\n\n,,,,\n \n"),
    "pandas index": FRAME.to_csv(),
    "pandas index saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "pandas named index": FRAME.reset_index().to_csv(index=False),
    "pandas default names": FRAME.set_axis([0, 1, 2, 3, "species"], axis=1).to_csv(),
    "id column": lines([["Id", *HEADER], *R_NAMES]),
    "write.csv": lines([['""', *R_HEADER], *R_NAMES]),
    "write.table": lines([R_HEADER, *R_NAMES], " "),
    "write.table with commas": lines([R_HEADER, *R_NAMES]),
    "case and spaces in names": lines([[f" {name.upper()} " for name in HEADER], *ROWS]),
    "spaces in classes": CLEAN.replace("setosa\n", " setosa \n", 7),
    "D exponents": lines(respelt(lambda x: x.replace(".", "") + "D-01")),
    "Unicode minus": lines(respelt(lambda x: x.replace(".", "") + "e−1")),
    "signs and zeros": lines(respelt(lambda x: "+0" + x + "0" * 120)),
    "savetxt": "# " + lines(respelt(lambda x: x + "00E+00"), " "),
    "dates and text": lines([["day", "site", *HEADER], *(["2024-01-05", "Gaspé", *row] for row in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sums(form, tmp_path):
    assert is_iris(classes(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize("form", ["utf-16", "crlf", "cr", "cp1252", "empty rows", "no last line end"])
def test_blocks_may_end_anywhere(form, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 7)
    assert is_iris(classes(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "read as cp1252"),
        ("cp1251", "read as cp1251"),
        ("title", "skipped above the table: row 1"),
        ("empty rows", "skipped 150 empty rows"),
        ("pandas index", "left out as row names: column 1"),
        ("id column", "left out as identifiers: column 'Id'"),
        ("dates and text", "left out as dates: column 'day'"),
        ("dates and text", "left out as text: column 'site'"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(form, note, tmp_path):
    assert noted(classes(saved(tmp_path, FORMS[form])), note)


@pytest.mark.parametrize(
    "text", [lines(ROWS), lines(COMMAS[1:], ";"), lines(COMMAS[1:], " "), "Iris\n" + lines(ROWS)]
)
def test_no_header(text, tmp_path):
    samples = classes(saved(tmp_path, text), by="5")
    assert is_iris(samples)
    assert noted(samples, "has no header")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y\n1,234;2,345\n3,456;1\n", "decimals or thousands"),
        ("x;y\n1.234;2.345\n3.456;1\n", "decimals or thousands"),
        ('x,y\n"1,234",2.5\n"3,456",1.5\n', "one decimal mark"),
        ("x;y\n1,5;1.234\n2,5;7\n", "one decimal mark"),
        ('x,y\n"1,234,567",2\n3,1\n', "separators of thousands"),
        ("x,y\n1,2.5\n1,234,2.5\n3,1.5\n7,1\n", "row 3 has 3 cells, not 2"),
        ("x\n5,1\n4,9\n6,3\n", "--decimal comma"),
        ("x,y\n5,1,3,5\n4,9,3,0\n", "2 names in row 1 but 4 cells"),
        ("0,1,2\n1.5,2.5,3.5\n4.5,5.5,1\n", "--header 1"),
        ("site,2019,2020\na,1.5,2.5\nb,4.5,5.5\n", "--header 1"),
        ("400,410\n" + "1.5,2.5\n" * 12, "--header 1"),
        ("x,2\n1.5,2.5\n3.5,1.5\n2.5,1\n", "--header 1"),
        ("x,y\ncm,kg\n1,2\n3,5\n", "both row 1 and row 2"),
        ("x\n5.1x\n4.9\n3.2\n", "both row 1 and row 2"),
        ("x,y\n5.1x,2\n4.9,3\n3.2,1\n", "row 2, column 'x' is '5.1x'"),
        ("x,y\nNA,NA\n4.9,3\n3.2,1\n", "row 2, column 'x' is missing"),
        ("NA,NA\n4.9,3\n3.2,1\n", "row 1, column 1 is missing"),
        (",,1\n4.9,3,2\n3.2,1,7\n", "row 1, column 1 is missing"),
        ("x,y\n1,2\n3\n4,7\n", "row 3 has 1 cell, not 2"),
        ("x,y\n1,2\nx,y\n4,7\n", "repeated header"),
        ("x,y\n1,2\n2024-03-01,1\n4,7\n", "a date"),
        ("x,y\n1,2\ninf,1\n4,7\n", "finite"),
        ("x,y\n$5.10,2\n$4.90,1\n", "'$5.10', not a number"),
        ("x,y\n5 cm,2\n4 cm,1\n", "'5 cm', not a number"),
        ("x,y\n5%,2\n4%,1\n", "'5%', not a number"),
        ("n,x,y\na,1,2\nb,3,1\nTotal,4,3\n", "summary"),
        (",x\n1.5,2\n2.5,1\n", "no name"),
        ("x,y,\n" + "1,2,\n" * 300 + "1,2,3\n", "row 302, column 3 has a value"),
        ("t,y\n" + "".join(f"{i},{i % 3}.5\n" for i in range(9)), "row number"),
        ("".join(f"{i * i + 7},{i % 3}.5\n" for i in range(30)), "row number"),
        ("patient_id,y\n7,1.5\n7,2.5\n9,1\n", "identifier"),
        ('x,y\n1,2\n"3,4\n5,6\n', "row 3 has a quote"),
        ("é,y\n1,2\n".encode() + b"\xe9,3\n", "mixes UTF-8"),
        ("x,y\n", "no rows of numbers"),
        ("\n\n", "is empty"),
        (b"\x1f\x8b\x08\x00", "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x01\x02\x00\x00\x00\x07\n", "not text"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_in_doubt_is_refused_with_its_cause(text, cause, tmp_path):
    with pytest.raises(InputError, match=re.escape(cause)):
        pair(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("x;y\n1,234;2\n3,456;1\n", {"decimal": ","}, [["1.234", 2], ["3.456", 1]]),
        ("x;y\n1,234;2\n3,456;1\n", {"decimal": "."}, [[1234, 2], [3456, 1]]),
        ("x;y\n1.234;2,5\n3 456,5;1\n", {"decimal": ","}, [[1234, "2.5"], ["3456.5", 1]]),
        ("x;y\n1,234;2\n3,456;1,5\n", {}, [["1.234", 2], ["3.456", "1.5"]]),
        ('x,y\n"1,234.5",2\n7.25,1\n', {}, [["1234.5", 2], ["7.25", 1]]),
        ("x;y\n1.234,5;2\n7,25;1\n", {}, [["1234.5", 2], ["7.25", 1]]),
        ("x\n5,1\n4,9\n6\n", {"decimal": ","}, [["5.1"], ["4.9"], [6]]),
        ("x\n−5.1\n.9\n6.\n", {}, [["-5.1"], [".9"], [6]]),
        ("1,2\n3,5\n", {}, [[1, 2], [3, 5]]),
        ("0,1,2\n1.5,2,3\n", {"header": 0}, [[0, 1, 2], ["1.5", 2, 3]]),
        ("0,1,2\n1.5,2,3\n", {"header": 1}, [["1.5", 2, 3]]),
        ("x,y\ncm,kg\n1,2\n", {"header": 2}, [[1, 2]]),
        ("x:y\n1:2\n", {"delimiter": ":"}, [[1, 2]]),
        ("x,y,tag\n1,2,a|12345\n3,1,b|54321\n", {}, [[1, 2], [3, 1]]),
        ("x,y,note\n1,2,batch 12345\n3,1,batch 54321\n", {}, [[1, 2], [3, 1]]),
        ("Na,K\n1,2\n3,1\n", {}, [[1, 2], [3, 1]]),
    ],
)
def test_readings(text, options, rows, tmp_path):
    assert sums(pair(tmp_path, text, **options).groups[0]) == true_sums(rows)


def test_a_given_encoding_is_used_and_checked(tmp_path):
    text = "délka,šířka\n1,2\n".encode("cp1250")
    assert pair(tmp_path, text, encoding="cp1250").columns == ["délka", "šířka"]
    for encoding, cause in (("ascii", "not in the encoding"), ("zlib", "unknown"), ("latin-99", "unknown")):
        with pytest.raises(InputError, match=cause):
            pair(tmp_path, text, encoding=encoding)


def test_rows_that_quotes_join_are_reported(tmp_path):
    assert noted(pair(tmp_path, 'x,y,z\n1,2,a\n3,1,"\n5,5,"\n'), "one row of lines 3 to 4")
