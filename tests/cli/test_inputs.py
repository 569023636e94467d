import argparse
from fractions import Fraction

import pytest

from exact_tv import Gaussian
from exact_tv.cli.inputs import add_input_arguments, one_problem
from exact_tv.errors import InputError


def problem(line):
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    return one_problem(parser.parse_args(line.split()))


def test_values_may_begin_with_a_minus_sign():
    loaded = problem("--mean1 -1,2 --cov1 1,1 --mean2 -.5e-1,-1/3 --cov2 2,-1;-1,2")
    assert (loaded.p, loaded.q) == (
        Gaussian([-1, 2], [1, 1]),
        Gaussian(["-0.05", "-1/3"], [[2, -1], [-1, 2]]),
    )


def test_doubles_apply_to_a_file(tmp_path):
    (tmp_path / "a").write_text('{"p": {"mean": 0.1, "cov": 1}, "q": {"mean": 0, "cov": 1}}')
    assert problem(f"{tmp_path}/a").p.mean == (Fraction(1, 10),)
    assert problem(f"{tmp_path}/a --doubles").p.mean == (Fraction(0.1),)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "no problem"),
        ("a.json --cov1 1", "one or the other"),
        ("--mean1 0 --cov1 1", "--mean2 and --cov2"),
    ],
)
def test_exactly_one_source_is_needed(line, cause):
    with pytest.raises(InputError, match=cause):
        problem(line)
