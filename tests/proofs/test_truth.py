"""The closed forms that the checks take as true, against plain numerical integration."""

import math

import pytest
from flint import ctx
from gmpy2 import mpq
from scipy import integrate, stats

from proofs_check import truth


@pytest.mark.parametrize(("mean", "variance"), [("4/5", "1/2"), ("0", "3"), ("-2", "1"), ("-1", "5/4")])
def test_line_distance(mean, variance):
    mean, variance = mpq(mean), mpq(variance)
    p = stats.norm(float(mean), math.sqrt(variance))
    points = [k / 500 for k in range(-8000, 8001)]
    expected = integrate.trapezoid(abs(p.pdf(points) - stats.norm.pdf(points)), points) / 2
    assert float(truth.line_distance(mean, variance)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("shift", [0, 1])
def test_plane_distance(shift):
    def overlap(second, first):  # each argument is half the squared length in one plane
        p, q = math.exp(-2 * first - second / 3) * 2 / 3, math.exp(-first - second)
        if not shift:
            return min(p, q)
        cut = math.log(q / p) / shift + shift / 2
        return (p * math.erfc((shift - cut) / math.sqrt(2)) + q * math.erfc(cut / math.sqrt(2))) / 2

    expected = 1 - integrate.dblquad(overlap, 0, 20, 0, 40, epsabs=1e-6)[0]
    assert float(truth.plane_distance([mpq(1, 2), mpq(3)], mpq(shift))) == pytest.approx(expected, abs=1e-5)


def test_a_variance_next_to_one_keeps_its_digits():
    with ctx.workprec(320):
        near = truth.plane_distance([1 + mpq(1, 10**8)], mpq(1, 2))
        assert abs(near - truth.line_distance(mpq(1, 2), 1)) < 1e-14
