"""A multivariate Gaussian with exact parameters."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array, are_equal, rationals
from exact_tv.arithmetic.conversion import to_array
from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.arithmetic.matrices.gram import gram
from exact_tv.arithmetic.rationals import to_fraction
from exact_tv.arithmetic.scalars import to_count, to_exact
from exact_tv.distributions.labels import (
    Labels,
    aligned_rows,
    alignment,
    are_alike,
    axis_labels,
    most_telling,
)
from exact_tv.distributions.moments import Moments
from exact_tv.effort import Effort
from exact_tv.errors import InputError
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.validation import check_dimension, check_size, to_covariance


class Parameters(NamedTuple):
    """What a Gaussian holds, in the exact arrays that the library works on."""

    mean: Array
    cov: Covariance
    free: Array  # the indices of a basis among the covariance's columns
    notes: tuple[str, ...]
    labels: Labels


class Gaussian:
    """The normal distribution N(mean, cov), of any rank. It is immutable.

    `cov` is a matrix or a vector of variances. In one dimension both arguments may be numbers. A float
    is taken at its binary value, and text or a Decimal as the decimal or the fraction that it spells.

    >>> Gaussian(mean=[0, "1/3"], cov=[[2, 0.5], [0.5, 1]]).mean
    (Fraction(0, 1), Fraction(1, 3))
    """

    __slots__ = ("_parameters",)
    _parameters: Parameters

    def __init__(self, mean: Any, cov: Any) -> None:
        centre, labels = _labelled_vector(mean, "mean")
        check_size(cov, "cov")
        cov, columns = aligned_rows(cov, "cov")
        entries, rows = to_array(cov, "cov"), axis_labels(cov, "index", "cov")
        if (order := alignment(rows, columns, "the index of cov", "its columns")) is not None:
            entries = entries[:, order]
        cov_labels = most_telling(rows, columns)
        covariance, free, notes = to_covariance(entries, "cov")
        self._parameters = _parameters(centre, labels, covariance, cov_labels, free, notes, "cov")

    @classmethod
    def from_samples(cls, rows: Any, ddof: int = 1, *, ridge: Any = 0) -> Gaussian:
        """The exact mean and covariance of the samples, one a row. `ridge`·I is added to the covariance."""
        rows, labels = aligned_rows(rows, "rows")
        samples = to_array(rows, "rows")
        if samples.ndim == 0 or len(samples) == 0:
            raise InputError("rows holds no list of samples: give one row of numbers for each")
        samples = samples.reshape(len(samples), -1) if samples.size else samples
        check_dimension(samples.shape[1], "rows", dense=True)
        return cls.from_moments(Moments.of(samples), ddof, ridge=ridge, labels=labels)

    @classmethod
    def from_moments(
        cls, moments: Moments, ddof: int = 1, *, ridge: Any = 0, labels: Labels = None
    ) -> Gaussian:
        """`from_samples`, for samples that were summed as they were read."""
        ddof, lift = to_count(ddof, "ddof", 0), to_exact(ridge, "ridge")
        if lift < 0:
            raise InputError(f"ridge is {to_decimal(lift, 17)}: it must not be negative")
        if moments.samples <= ddof:
            raise InputError(
                f"a covariance with ddof={ddof} needs at least {ddof + 1} rows, not {moments.samples}"
            )
        entries = moments.covariance(ddof)
        entries[np.diag_indices(len(entries))] += lift
        rank_bound = len(entries) if lift else moments.samples - 1
        return cls._of(
            Parameters(moments.mean(), *to_covariance(entries, "cov", gram_rank_bound=rank_bound), labels)
        )

    @classmethod
    def from_factor(cls, mean: Any, L: Any) -> Gaussian:
        """N(mean, L·Lᵀ), with the product taken exactly. L has a row for each coordinate, and any width."""
        centre, labels = _labelled_vector(mean, "mean")
        factor = np.atleast_1d(to_array(aligned_rows(L, "L")[0], "L"))
        if factor.ndim == 1:  # a diagonal, as everywhere: the standard deviations
            cov, free, notes = to_covariance(rationals(factor) ** 2, "L")
        else:
            check_dimension(len(factor), "L", dense=True)
            entries = gram(factor.T, Effort()) if factor.size else np.zeros(len(factor))
            cov, free, notes = to_covariance(entries, "L", gram_rank_bound=factor.shape[1])
        return cls._of(_parameters(centre, labels, cov, axis_labels(L, "index", "L"), free, notes, "L"))

    @classmethod
    def _of(cls, parameters: Parameters) -> Gaussian:
        gaussian = cls.__new__(cls)
        gaussian._parameters = parameters
        return gaussian

    @property
    def dimension(self) -> int:
        return len(self._parameters.mean)

    @property
    def rank(self) -> int:
        """The exact rank of the covariance, which is the dimension of the support."""
        return len(self._parameters.free)

    @property
    def is_diagonal(self) -> bool:
        return self._parameters.cov.is_diagonal

    @property
    def mean(self) -> tuple[Fraction, ...]:
        return _fractions(self._parameters.mean)

    @property
    def variances(self) -> tuple[Fraction, ...]:
        """The diagonal of the covariance."""
        return _fractions(self._parameters.cov.diagonal())

    @property
    def cov(self) -> tuple[tuple[Fraction, ...], ...]:
        """The whole covariance matrix, built on each use."""
        check_dimension(self.dimension, "cov", dense=True)
        return tuple(map(_fractions, self._parameters.cov.exact()))

    @property
    def labels(self) -> Labels:
        """The names of the coordinates, if they came from pandas."""
        return self._parameters.labels

    @property
    def notes(self) -> tuple[str, ...]:
        """What was changed in the input, if anything."""
        return self._parameters.notes

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Gaussian):
            return NotImplemented
        ours, theirs = self._parameters, other._parameters
        alike = self.dimension == other.dimension and are_alike(ours.labels, theirs.labels)
        return alike and are_equal(ours.mean, theirs.mean) and ours.cov.equals(theirs.cov)

    def __hash__(self) -> int:
        return hash(self.mean)

    def __repr__(self) -> str:
        return f"<Gaussian of dimension {self.dimension} and rank {self.rank}>"


def _labelled_vector(values: Any, name: str) -> tuple[Array, Labels]:
    """A number, a vector, or a matrix with one row or one column."""
    check_size(values, name, dense=False)
    vector = to_array(values, name)
    if vector.ndim == 2 and 1 not in vector.shape:
        raise InputError(f"{name} has shape {vector.shape}: it must be a vector")
    axis = "columns" if vector.ndim == 2 and vector.shape[1] > 1 else "index"
    return vector.reshape(-1), axis_labels(values, axis, name)


def _parameters(
    mean: Array,
    labels: Labels,
    cov: Covariance,
    cov_labels: Labels,
    free: Array,
    notes: tuple[str, ...],
    name: str,
) -> Parameters:
    if len(mean) != cov.dimension:
        raise InputError(
            f"mean has length {len(mean)} but {name} has dimension {cov.dimension}: they must match"
        )
    parameters = Parameters(mean, cov, free, notes, most_telling(labels, cov_labels))
    order = alignment(labels, cov_labels, "mean", name)
    return parameters if order is None else reordered(parameters, order)._replace(mean=mean, labels=labels)


def reordered(parameters: Parameters, order: list[int]) -> Parameters:
    """The same Gaussian, with coordinate order[i] as coordinate i. The labels are left to the caller."""
    free = np.sort(np.argsort(order)[parameters.free])
    return parameters._replace(mean=parameters.mean[order], cov=parameters.cov.select(order), free=free)


def _fractions(values: Array) -> tuple[Fraction, ...]:
    return tuple(map(to_fraction, rationals(values)))
