"""Accepting an array as a covariance, or saying why not."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import (
    Array,
    approximate,
    is_float,
    magnitude,
    rationals,
    times_powers_of_two,
)
from exact_tv.arithmetic.conversion import apparent_shape
from exact_tv.arithmetic.decimals import floor_log10, power_of_ten, to_decimal
from exact_tv.arithmetic.machine import check_machine
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import InputError, OutOfReach
from exact_tv.limits import MAX_DENSE_DIMENSION, MAX_DIAGONAL_DIMENSION, ROUNDING_LOG2
from exact_tv.reduction.covariance import Covariance, Ridged
from exact_tv.reduction.definiteness import Indefinite, has_margin
from exact_tv.reduction.support import free_coordinates

_LARGE_DIMENSION = 200  # from here on, `has_margin` leaves room for thousands of roundings
_RIDGE_MARGIN = 100  # so that the ridge, and not the rounding, decides the least eigenvalues


class Accepted(NamedTuple):
    cov: Covariance
    free: Array  # the indices of a basis among its columns
    notes: tuple[str, ...] = ()
    has_margin: bool = False  # it is large, and was seen to be far from singular by the measure of doubles


def check_dimension(dimension: int, name: str, *, dense: bool) -> None:
    kind, limit = ("dense", MAX_DENSE_DIMENSION) if dense else ("diagonal", MAX_DIAGONAL_DIMENSION)
    if dimension == 0:
        raise InputError(f"{name} is empty: it needs at least one coordinate")
    if dimension > limit:
        hint = "; give a diagonal covariance as a vector of variances" if dense else ""
        raise InputError(
            f"{name} has dimension {dimension:,}, past the limit of {limit:,} for a {kind} covariance{hint}"
        )


def check_size(values: Any, name: str, *, dense: bool = True) -> None:
    """Refuse a vector or a matrix past the limits before its entries are read."""
    if shape := apparent_shape(values):
        check_dimension(max(shape), name, dense=dense and len(shape) > 1)


def to_covariance(
    entries: Array | Covariance, name: str, *, symmetrize: bool = True, gram_rank_bound: int | None = None
) -> tuple[Covariance, Array, tuple[str, ...]]:
    """`accept`, for a caller that takes no ridge."""
    return accept(entries, name, None, symmetrize=symmetrize, gram_rank_bound=gram_rank_bound)[:3]


def accept(
    entries: Array | Covariance,
    name: str,
    ridge: mpq | None,
    *,
    symmetrize: bool = True,
    gram_rank_bound: int | None = None,
) -> Accepted:
    """The covariance that a number, a vector or a matrix stands for.

    `ridge`·I is added to it. None says that the caller takes no ridge, so that no error offers one.
    """
    check_machine()
    cov, notes = (entries, []) if isinstance(entries, Covariance) else _symmetric(entries, name, symmetrize)
    try:
        accepted = _with_ridge(cov, ridge) if ridge else _tested(cov, gram_rank_bound)
        return accepted._replace(notes=tuple(notes))
    except Indefinite:
        even = f", even with a ridge of {_shown(ridge)}" if ridge else ""
        advice = "" if ridge is None else f". {_ways_to_a_covariance(cov)}"
        raise InputError(
            f"{name} is not positive semidefinite{even}: {_why_indefinite(cov, name)}{advice}"
        ) from None
    except OutOfReach as error:
        raise InputError(f"{name} is too near singular to test within the limits: {error}") from None


def _symmetric(entries: Array, name: str, symmetrize: bool) -> tuple[Covariance, list[str]]:
    entries = np.atleast_1d(entries)
    if entries.ndim == 2 and entries.shape[0] != entries.shape[1]:
        raise InputError(f"{name} has shape {entries.shape}: give a square matrix, or a vector of variances")
    check_dimension(len(entries), name, dense=entries.ndim == 2)
    cov, notes = Covariance(entries), []
    if entries.ndim == 2 and np.count_nonzero(entries) == np.count_nonzero(entries.diagonal()):
        cov = Covariance(entries.diagonal().copy())
    elif entries.ndim == 2 and (entries != entries.T).any():
        _check_asymmetry(entries, name, 2.0**ROUNDING_LOG2 if symmetrize else 0)
        cov = (
            Covariance(entries, lopsided=True) if is_float(entries) else Covariance((entries + entries.T) / 2)
        )
        notes.append(f"{name} was asymmetric by rounding, and is replaced by its symmetric part")
    return cov, notes


def _tested(cov: Covariance, gram_rank_bound: int | None = None) -> Accepted:
    """Or `Indefinite`."""
    is_large = not cov.is_diagonal and cov.dimension >= _LARGE_DIMENSION
    if is_large and gram_rank_bound is None and cov.diagonal().min() > 0 and has_margin(cov):
        return Accepted(cov, np.arange(cov.dimension), has_margin=True)
    return Accepted(cov, free_coordinates(cov, Effort(), gram_rank_bound))


def _with_ridge(cov: Covariance, ridge: mpq) -> Accepted:
    """Σ + ridge·I exactly."""
    if cov.is_diagonal:
        return _tested(Covariance(rationals(cov.entries) + ridge))
    return _tested(Ridged(cov, ridge))


def _check_asymmetry(entries: Array, name: str, tolerance: float) -> None:
    """Refuse unless |Σᵢⱼ − Σⱼᵢ| ≤ tolerance·√(Σᵢᵢ·Σⱼⱼ), which is the size of rounding errors in any units."""
    variances = abs(entries.diagonal())
    with np.errstate(all="ignore"):
        if is_float(entries):
            roots = np.sqrt(variances)
            wrong = abs(entries - entries.T) > np.outer(tolerance * roots, roots)
        else:
            wrong = (entries - entries.T) ** 2 > np.outer(mpq(tolerance) ** 2 * variances, variances)
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        way_out = (
            "If it is a factor L, give L·Lᵀ, or use Gaussian.from_factor" if tolerance else "Give (A + Aᵀ)/2"
        )
        raise InputError(
            f"{name} is not symmetric: {name}[{i}][{j}] is {_shown(entries[i, j])} "
            f"but {name}[{j}][{i}] is {_shown(entries[j, i])}. {way_out}"
        )


def _why_indefinite(cov: Covariance, name: str) -> str:
    variances = cov.diagonal()
    if variances.min() < 0:
        i = variances.argmin()
        entry = f"{name}[{i}]" if cov.is_diagonal else f"{name}[{i}][{i}]"
        return f"the variance {entry} is {_shown(variances[i])}"
    with np.errstate(all="ignore"):
        floats = approximate(cov.entries)
        roots = np.sqrt(floats.diagonal())
        too_large = np.argwhere(abs(floats) > np.outer(roots, roots) * (1 + 2.0**ROUNDING_LOG2))
    if len(too_large):
        i, j = too_large[0]
        return f"{name}[{i}][{j}] is {_shown(cov.entries[i, j])}, a correlation beyond ±1"
    return "it has a negative eigenvalue"


def _ways_to_a_covariance(cov: Covariance) -> str:
    """With a ridge that is enough: a power of ten, well above the negative eigenvalues and their error."""
    top = magnitude(cov.entries)
    floats = approximate(times_powers_of_two(cov.entries, np.full(cov.entries.shape, -top)))
    values = floats if cov.is_diagonal else np.linalg.eigvalsh(floats + floats.T) / 2
    lack = max(-values.min(), math.ulp(abs(values).max()))
    ridge = to_decimal(power_of_ten(floor_log10(mpq(_RIDGE_MARGIN * lack) * power_of_two(top)) + 1), 1)
    return (
        "Even if rounding alone caused this, the distance is discontinuous there, so it is not repaired. "
        f'If it did, add to every variance exactly, with ridge="{ridge}" or the command\'s --ridge {ridge}; '
        "or build the covariance exactly, with Gaussian.from_samples or Gaussian.from_factor"
    )


def _shown(entry: float | mpq) -> str:
    return repr(float(entry)) if isinstance(entry, float) else to_decimal(entry, 17)
