import pytest

from exact_tv.errors import InputError
from tests.formats.support import (
    HEADER,
    ROWS,
    classes,
    is_iris,
    lines,
    noted,
    pair,
    sums,
    true_sums,
    workbook,
)

ROWS_READ = true_sums([["1.5", 2], ["2.5", 7]])


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,2\n#9.5,9\n2.5,7\n",
        "x,y\n#9.5,9\n#8.5,9\n#7.5,9\n1.5,2\n2.5,7\n",
        "x,y\n# cm, kg\n1.5,2\n2.5,7\n#\n",
        "#9.5,9\n1.5,2\n2.5,7\n% the end\n",
        'x,y\n1.5,2\n  # a, "stray quote\n2.5,7\n// another"\n',
        "# x y\n1.5 2\n# x y\n2.5 7\n",
        "id;x;y\na;1,5;2\n#b;9,5;9\nc;2,5;7\n",
        "# seed = 1\n" * 300 + "x,y\n# Step size = 0.8\n# 1.1, 0.9\n1.5,2\n2.5,7\n# 0.005 seconds\n",
    ],
    ids=lambda text: text[:25],
)
def test_comments_are_skipped_with_a_note(text, tmp_path):
    samples = pair(tmp_path, text)
    assert sums(samples.groups[0]) == ROWS_READ
    assert noted(samples, "comment line")


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n#a,1.5,2\n#b,2.5,7\n",
        "#,x,y\n1,1.5,2\n2,2.5,7\n",
        'id,x,y\na,1.5,2\n"#b",2.5,7\n',
        "id,x,y\na,1.5,2\n#N/A,2.5,7\n",
        'x,y,remark\n1.5,2,"one\n# two"\n2.5,7,three\n',
        "%,y\n1.5,2\n2.5,7\n",
    ],
)
def test_what_only_begins_as_a_comment_is_data(text, tmp_path):
    assert sums(pair(tmp_path, text).groups[0]) == ROWS_READ


def test_doubt_is_settled_by_the_option(tmp_path):
    text = "id,x,y\n#a,9,9\n#b,8,1\nc,1.5,2\nd,2.5,7\n"
    with pytest.raises(InputError, match="rows 2, 3 may be comments or data"):
        pair(tmp_path, text)
    assert sums(pair(tmp_path, text, comment="#").groups[0]) == ROWS_READ
    assert sums(pair(tmp_path, text.replace("#", "!"), comment="!").groups[0]) == ROWS_READ
    assert pair(tmp_path, text, comment="").groups[0].moments.samples == 4


def test_far_down_a_table_and_in_a_workbook(tmp_path):
    assert pair(tmp_path, lines([HEADER, *ROWS * 2, ["#1", *ROWS[0][1:]]])).groups[0].moments.samples == 300
    assert is_iris(classes(workbook(tmp_path / "a.xlsx", data=[HEADER, *ROWS[:9], ["# checked"], *ROWS[9:]])))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("'sepal length' 'y'\n1.5 2\n2.5 7\n", ["sepal length", "y"]),
        ("'x, cm','y','who'\n'1.5',2,O'Brien\n2.5,7,'it''s'\n", ["x, cm", "y"]),
        ("'x','y',who\n1.5,2,\"a\"\n2.5,7,'t Hart\n", ["x", "y"]),
        ("x',x'',who\n1.5,2,'t Hart\n2.5,7,Jones'\n", ["x'", "x''"]),
    ],
)
def test_single_quotes(text, names, tmp_path):
    samples = pair(tmp_path, text)
    assert (samples.columns, sums(samples.groups[0])) == (names, ROWS_READ)
