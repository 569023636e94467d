"""Targets for tails and for quantities with a parameter. They share nothing with exact_tv."""

import math
from fractions import Fraction
from itertools import product

import mpmath


def _distance(mean1, cov1, mean2, cov2):
    if len(mean1) > 1 or cov1[0][0] != cov2[0][0] or not cov1[0][0] or mean1[0] == mean2[0]:
        raise NotImplementedError("a shift in one dimension only")
    return abs(mpmath.mpf(mean1[0]) - mean2[0]) / mpmath.sqrt(cov1[0][0])


@mpmath.workdps(80)
def right_delta(*pair, epsilon):
    m = _distance(*pair)
    return mpmath.ncdf(m / 2 - epsilon / m) - mpmath.exp(epsilon) * mpmath.ncdf(-m / 2 - epsilon / m)


def floored_delta(*pair, epsilon):
    return max(right_delta(*pair, epsilon=epsilon), 1e-15)


@mpmath.workdps(80)
def right_bayes_error(*pair, prior):
    m, prior = _distance(*pair), mpmath.mpf(prior)
    t = mpmath.log((1 - prior) / prior)
    return prior * mpmath.ncdf(t / m - m / 2) + (1 - prior) * mpmath.ncdf(-t / m - m / 2)


def _masses(*sides):
    return zip(*([math.prod(map(Fraction, x)) for x in product(*side)] for side in sides), strict=True)


@mpmath.workdps(80)
def right_hockey_stick(first, second, *, epsilon):
    weight = Fraction(str(mpmath.exp(epsilon)))
    return sum(max(p - weight * q, 0) for p, q in _masses(first, second))


@mpmath.workdps(80)
def right_kl(first, second):
    masses = [[mpmath.mpf(x.numerator) / x.denominator for x in pair] for pair in _masses(first, second)]
    return sum(p * mpmath.log(p / q) if q else mpmath.inf for p, q in masses if p)


def finite_kl(first, second):
    return min(right_kl(first, second), 700)


@mpmath.workdps(80)
def right_sf(x, weights, df, noncentrality, sigma, offset):
    if len(weights) > 1 or noncentrality[0] or sigma or weights[0] <= 0:
        raise NotImplementedError("one central term only")
    return mpmath.gammainc(df[0] / 2, max(mpmath.mpf(x) - offset, 0) / weights[0] / 2, regularized=True)


def sf_by_subtraction(*law):
    return 1 - float(1 - right_sf(*law))
