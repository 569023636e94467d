"""Oracles that share no code with exact_tv, and ways to run the audit."""

import os
import sys
import time
from fractions import Fraction
from itertools import product
from math import prod
from pathlib import Path

import mpmath
import pytest

from exact_tv.cli import main

ADAPTERS = Path(__file__).parents[2] / "examples/adapters"
FAULTY = Path(__file__).with_name("faulty.py")
FEW = {"families": "ordinary", "count": 3}  # of dimensions 1, 2 and 3

posix_only = pytest.mark.skipif(os.name != "posix", reason="the audit needs a POSIX system")


def run(capsys, *words):
    """The command's exit status, output and errors."""
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def python_command(source):
    return [sys.executable, "-S", "-u", "-c", source]


def overlap_in_one_dimension(mean1, variance1, mean2, variance2):
    """∫ min(p, q) as a Fraction, to a hundred digits or so however small it is."""
    c = mpmath.mp.clone()
    c.dps = 160
    m1, v1, m2, v2 = (
        c.mpf(x.numerator) / x.denominator for x in map(Fraction, (mean1, variance1, mean2, variance2))
    )
    if v1 > v2:
        m1, v1, m2, v2 = m2, v2, m1, v1
    shift, ratio = abs(m1 - m2) / c.sqrt(v2), v1 / v2
    if ratio == 1:
        value = c.erfc(shift / c.sqrt(8))
    else:  # the narrow density is the larger one between the two crossings
        root = c.sqrt(ratio * (shift**2 + (ratio - 1) * c.log(ratio)))
        a, b = (shift - root) / (1 - ratio), (shift + root) / (1 - ratio)
        value = (
            c.ncdf(-a)
            - c.ncdf(-b)
            + c.ncdf((a - shift) / c.sqrt(ratio))
            + c.ncdf((shift - b) / c.sqrt(ratio))
        )
    return Fraction(int(value.man)) * Fraction(2) ** int(value.exp)


def overlap_of_products(first, second):
    """By listing the outcomes, with each marginal divided by its sum."""
    sides = [
        [[Fraction(x) / sum(map(Fraction, row)) for x in row] for row in side] for side in (first, second)
    ]
    return sum(map(min, *(map(prod, product(*side)) for side in sides)))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True
