import io

import numpy as np
import pandas as pd
import pytest

from exact_tv.errors import InputError
from exact_tv.formats.samples import summing
from tests.formats.support import HEADER, IRIS, ROWS, classes, lines, noted, pair, saved

FRAME = pd.read_csv(IRIS)
NUMBERS = FRAME[HEADER[:4]][50:100]


def below(frame, *rows):
    return pd.concat([frame, pd.DataFrame(rows)]).to_csv(index=False)


@pytest.mark.parametrize(
    ("statistic", "name"),
    [
        (NUMBERS.mean(), "mean"),
        (NUMBERS.mean().round(2), "mean"),
        (NUMBERS.sum().round(1), "sum"),
        (NUMBERS.std().round(3), "standard deviation"),
        (NUMBERS.std(ddof=0).round(4), "standard deviation"),
        (NUMBERS.var().round(3), "variance"),
        (NUMBERS.sem().round(3), "standard error"),
        (pd.concat([NUMBERS.sum()[:2], NUMBERS.mean()[2:]]).round(3), "sum or mean"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_row_without_a_label(statistic, name, tmp_path):
    text = below(NUMBERS, statistic)
    with pytest.raises(InputError, match=rf"row 52 \({name}\) looks like a summary"):
        pair(tmp_path, text)
    assert pair(tmp_path, text, keep_summary_rows=True).groups[0].moments.samples == 51


@pytest.mark.parametrize(
    "ending",
    ["p5,1.675\n", "Ø,1.68\n", ",6.7\n", "\np5,1.68\n", "p5,1.68\np6,0.66\n", "平均,1.7\n標準偏差,0.66\n"],
)
def test_a_small_table_under_any_label(ending, tmp_path):
    with pytest.raises(InputError, match="like a summary"):
        pair(tmp_path, "id,x\np1,1.2\np2,2.5\np3,1.9\np4,1.1\n" + ending)


def test_a_weaker_match_gets_a_note(tmp_path):
    assert noted(pair(tmp_path, "x\n1.203\n2.511\n1.907\n1.113\n1.683\n"), "row 6 (mean) may be a summary")


def test_after_many_rows_that_are_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(summing, "_CHUNK_CELLS", 700)
    frame = pd.DataFrame(np.random.default_rng(0).normal(1e6, 3, (1403, 2)).round(2), columns=["x", "y"])
    with pytest.raises(InputError, match=r"row 1405 \(count\), row 1406 \(mean\).*row 1412 \(maximum\)"):
        pair(tmp_path, pd.concat([frame, frame.describe().round(3)]).to_csv(index=False))


def test_inside_a_table(tmp_path):
    with pytest.raises(InputError, match=r"row 22 \(mean\)"):
        pair(
            tmp_path,
            below(NUMBERS[:20], NUMBERS[:20].mean()) + NUMBERS[20:].to_csv(index=False, header=False),
        )


def test_one_for_each_class(tmp_path):
    text = pd.concat([FRAME, FRAME.groupby("species").mean().round(3).reset_index()]).to_csv(index=False)
    with pytest.raises(InputError, match=r"row 152 \(mean of 'setosa'\).*row 154"):
        classes(saved(tmp_path, text))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_in_a_binary_file(dtype, tmp_path):
    rows, stream = NUMBERS.to_numpy(dtype), io.BytesIO()
    np.save(stream, np.vstack([rows, rows.mean(axis=0)]))
    with pytest.raises(InputError, match=r"row 51 \(mean\)"):
        pair(tmp_path, stream.getvalue())


def test_a_summary_that_is_dropped_anyway_is_no_obstacle(tmp_path):
    samples = classes(saved(tmp_path, below(FRAME, FRAME[HEADER[:4]].mean())), drop_missing=True)
    assert [group.moments.samples for group in samples.groups] == [50] * 3


@pytest.mark.parametrize(
    "values",
    [
        "1 2 3",
        "1 3 2",
        "1 2 3 6",
        "1 2 3 2",
        "1 3 2 4 2.5",
        "1 1 2 3 5 8 13",
        "1.5 2.5 4.0",
        "1.000000 2.000000 6.000000 3.000000",
        "5.1 4.9 5.3 5.0 4.8 0",
        "2.125 2.125 2.125 2.125",
        "0 0 0 7.125 0 0 0",
        "1.237 2.511 1.907 3.113 3.113",
        "1e400 2e400 3e-400 1",
    ],
)
@pytest.mark.parametrize("copies", [1, 5])
def test_honest_tables_pass_in_silence(values, copies, tmp_path):
    text = lines([list("abcde")[:copies], *([value] * copies for value in values.split())])
    assert not noted(pair(tmp_path, text), "summary")


def test_no_beginning_of_iris_is_refused(tmp_path):
    for count in range(3, 150, 3):
        assert pair(tmp_path, lines([HEADER, *ROWS[: count + 2]])).groups[0].moments.samples == count + 2


def test_random_small_tables_pass(tmp_path):
    draw = np.random.default_rng(0)
    for i in range(100):
        rows = draw.lognormal(0, 1, (draw.integers(3, 12), draw.integers(1, 4))).round(i % 3)
        assert pair(tmp_path, pd.DataFrame(rows).add_prefix("x").to_csv(index=False)).groups
