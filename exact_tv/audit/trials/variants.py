"""Problems near a given one: random ones to climb to, and simpler ones to shrink to.

A variant may be indefinite or infinite. Its user checks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, fields, replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from exact_tv.arithmetic.arrays import Array
from exact_tv.audit.suite.draws import Draws
from exact_tv.audit.suite.instances import (
    ChiSquareInstance,
    GaussianInstance,
    Instance,
    ProductInstance,
    exact_marginal,
    shortened,
)
from exact_tv.audit.trials.law_variants import mutated_law, simpler_laws

_DIGITS = (1, 2, 4, 8, 12)  # that a number is rounded to, in turn
_PLAIN_GAPS = (1.0, 1e-3, 1e-6, 1e-9, 1e-12)  # tried for a smaller gap between p and q
_MASS_BITS = (1, 2, 4, 8, 16, 24, 32, 44)
_MAX_ENTRYWISE_DIMENSION = 4  # beyond it, entries are too many to simplify one by one


def mutated(instance: Instance, draws: Draws) -> Instance:
    if isinstance(instance, ProductInstance):
        return _mutated_product(instance, draws)
    if isinstance(instance, ChiSquareInstance):
        return mutated_law(instance, draws)
    arrays = _arrays(instance)
    mean, cov, other_mean, other_cov = arrays if draws.one_in(2) else arrays[2:] + arrays[:2]
    i, j = (draws.integer(0, instance.dimension - 1) for _ in range(2))
    factor = math.ldexp(abs(draws.sized()), draws.integer(-6, 4))
    share = draws.sized(-draws.integer(0, 52))
    move = draws.integer(1, 7)
    with np.errstate(all="ignore"):
        if move == 1:
            mean[:] = other_mean + factor * (mean - other_mean)
        elif move == 2:
            cov[:] = other_cov + factor * (cov - other_cov)
        elif move == 3:
            mean[i] += share * math.sqrt(cov[i, i])
        elif move == 4:
            cov[i, j] = cov[j, i] = cov[i, j] + share * math.sqrt(cov[i, i]) * math.sqrt(cov[j, j])
        elif move == 5:
            cov[i, j] = cov[j, i] = other_cov[i, j] + draws.integer(-3, 3) * math.ulp(other_cov[i, j])
        elif move == 6:
            offset = factor * draws.choice((-1, 1)) * max(abs(mean[i]), math.sqrt(cov[i, i]))
            mean[i], other_mean[i] = mean[i] + offset, other_mean[i] + offset
        else:
            return _rescaled(instance, np.where(np.arange(len(mean)) == i, factor, 1.0))
    return GaussianInstance.of(*arrays)


def _mutated_product(instance: ProductInstance, draws: Draws) -> ProductInstance:
    sides = list(instance.arguments().values())
    ours, theirs = sides if draws.one_in(2) else sides[::-1]
    i = draws.integer(0, instance.dimension - 1)
    factor = math.ldexp(abs(draws.sized()), draws.integer(-6, 3))
    if draws.one_in(2):
        for k in range(instance.dimension) if draws.one_in(2) else [i]:
            ours[k] = [max(b + factor * (a - b), 0) for a, b in zip(ours[k], theirs[k], strict=True)]
    else:
        ours[i][draws.integer(0, len(ours[i]) - 1)] *= factor
    return ProductInstance.of(*(map(exact_marginal, side) for side in sides))


def neighbours(instance: Instance) -> Iterator[Instance]:
    """With the first number of one input moved by an ulp, each way."""

    def moved(part: Any, toward: float) -> Any:
        return (
            (moved(part[0], toward), *part[1:]) if isinstance(part, tuple) else math.nextafter(part, toward)
        )

    for field, toward in product(fields(instance), (math.inf, -math.inf)):
        yield replace(instance, **{field.name: moved(getattr(instance, field.name), toward)})


def complexity(instance: Instance) -> tuple[int, int, int]:
    """The dimension, the count of numbers, and the length of the numbers as Python prints them."""
    numbers = list(_flattened(astuple(instance)))
    return instance.dimension, len(numbers), sum(len(repr(x)) + (x != 0) + (x not in (0, 1)) for x in numbers)


def _flattened(part: Any) -> Iterator[float]:
    if isinstance(part, tuple):
        for item in part:
            yield from _flattened(item)
    else:
        yield part


def smaller(instance: Instance) -> Iterator[Instance]:
    """With fewer coordinates, the fewest first."""
    n = instance.dimension
    if n > 1:
        yield from (instance.select([i]) for i in range(min(n, 4)))
    for size in sorted({2, n // 4, n // 2} & set(range(2, n))):
        yield from (instance.select(range(start, start + size)) for start in sorted({0, n - size}))
    if n > 2:
        yield from (instance.select([k for k in range(n) if k != i]) for i in range(min(n, 8)))


def simpler(instance: Instance) -> list[Callable[[Any], Iterator[Instance]]]:
    """Ways to simplify problems of this dimension. Each gives its variants from the simplest on."""
    n = instance.dimension
    if isinstance(instance, ChiSquareInstance):
        return simpler_laws(instance)
    if isinstance(instance, ProductInstance):
        return [_at(way, i) for way in (_merged_outcomes, _rounded_masses) for i in range(n)]
    ways: list[Callable[[Any], Iterator[Instance]]] = [_standardized, _rounded]
    if n <= _MAX_ENTRYWISE_DIMENSION:
        places = [(1, (i, j)) for i in range(n) for j in range(i + 1)] + [(0, (i,)) for i in range(n)]
        ways += [_at(way, *place) for way in (_simpler_pair, _simpler_entry) for place in places]
    return ways


def _at(way: Callable[..., Iterator[Instance]], *place: Any) -> Callable[[Any], Iterator[Instance]]:
    return lambda instance: way(instance, *place)


def _arrays(instance: GaussianInstance) -> list[Array]:
    return [np.array(part) for part in instance.arguments().values()]


def _rescaled(instance: GaussianInstance, factors: Array) -> GaussianInstance:
    mean1, cov1, mean2, cov2 = _arrays(instance)
    with np.errstate(all="ignore"):
        square = np.outer(factors, factors)
        return GaussianInstance.of(mean1 * factors, cov1 * square, mean2 * factors, cov2 * square)


def _standardized(instance: GaussianInstance) -> Iterator[Instance]:
    mean1, cov1, mean2, cov2 = _arrays(instance)
    zero = np.zeros_like(mean1)
    yield GaussianInstance.of(zero, cov1, zero, cov2)
    yield GaussianInstance.of(mean1, cov1, mean2, cov1)
    yield GaussianInstance.of(mean1, np.diag(cov1.diagonal()), mean2, np.diag(cov2.diagonal()))
    yield GaussianInstance.of(zero, cov1, mean2 - mean1, cov2)
    if cov1.diagonal().all():
        scaled = _arrays(_rescaled(instance, 1 / np.sqrt(cov1.diagonal())))
        np.fill_diagonal(scaled[1], 1)
        with np.errstate(all="ignore"):
            np.fill_diagonal(scaled[3], cov2.diagonal() / cov1.diagonal())
        yield GaussianInstance.of(*scaled)


def _rounded(instance: GaussianInstance) -> Iterator[Instance]:
    for digits in _DIGITS:
        yield GaussianInstance.of(*(np.vectorize(shortened)(part, digits) for part in _arrays(instance)))


def _with(instance: GaussianInstance, part: int, index: tuple[int, ...], *values: float) -> Instance:
    """With new values at one place of p's and q's mean (part 0) or covariance (part 1)."""
    arrays = _arrays(instance)
    for array, value in zip(arrays[part::2], values, strict=True):
        array[index] = array[index[::-1]] = value
    return GaussianInstance.of(*arrays)


def _simpler_pair(instance: GaussianInstance, part: int, index: tuple[int, ...]) -> Iterator[Instance]:
    """Both sides' entries at once, keeping their difference roughly, since a failure may need it tiny."""
    a, b = (float(array[index]) for array in _arrays(instance)[part::2])
    bases = dict.fromkeys((float(index[1:] == index[:1]), shortened(a, 1), shortened(a, 2)))
    gaps = [0.0, *(gap for gap in _PLAIN_GAPS if gap > abs(b - a) > 0), shortened(b - a, 1), b - a]
    for base, gap in product(bases, gaps):
        yield _with(instance, part, index, base, base + gap)


def _simpler_entry(instance: GaussianInstance, part: int, index: tuple[int, ...]) -> Iterator[Instance]:
    a, b = (float(array[index]) for array in _arrays(instance)[part::2])
    for first, second in zip(*([0.0, 1.0, *(shortened(x, d) for d in _DIGITS)] for x in (a, b)), strict=True):
        yield _with(instance, part, index, first, b)
        yield _with(instance, part, index, a, second)


def _merged_outcomes(instance: ProductInstance, i: int) -> Iterator[Instance]:
    count = len(instance.marginals1[i])
    for k in range(count - 1 if count > 2 else 0):
        sides = list(instance.arguments().values())
        for side in sides:
            row = list(map(Fraction, side[i]))
            side[i] = exact_marginal([*row[:k], row[k] + row[k + 1], *row[k + 2 :]])
        yield ProductInstance.of(*sides)


def _rounded_masses(instance: ProductInstance, i: int) -> Iterator[Instance]:
    """Each side's marginal to fewer bits; or p's, with q's keeping roughly its difference from it."""
    a, b = instance.marginals1[i], instance.marginals2[i]
    gaps = [y - x for x, y in zip(a, b, strict=True)]
    gaps = [math.copysign(math.ldexp(0.5, math.frexp(gap)[1]), gap) if gap else 0.0 for gap in gaps]
    for bits in _MASS_BITS:
        first, second = exact_marginal(a, bits), exact_marginal(b, bits)
        if min(first + second) < 0:
            continue
        weights = [max(x + gap, 0) for x, gap in zip(first, gaps, strict=True)]
        carried = exact_marginal(weights) if any(weights) else first
        for pair in ((first, second), (first, carried), (first, b), (a, second)):
            sides = list(instance.arguments().values())
            sides[0][i], sides[1][i] = pair
            yield ProductInstance.of(*sides)
