"""Other libraries' normal distributions, as Gaussians."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from exact_tv.arithmetic.conversion import to_array
from exact_tv.arithmetic.scalars import to_exact
from exact_tv.distributions.gaussian import Gaussian
from exact_tv.distributions.product import Product
from exact_tv.errors import InputError


def to_distribution(value: Any, name: str) -> Gaussian | Product:
    """A Gaussian or a Product as it is, and SciPy's and the standard library's normals exactly."""
    if isinstance(value, Gaussian | Product):
        return value
    try:
        gaussian = _from_statistics(value) or _from_scipy(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if gaussian is None:
        kind = getattr(getattr(value, "dist", None), "name", type(value).__name__)
        raise InputError(
            f"{name} is a {kind}: give a Gaussian, a Product, a statistics.NormalDist, "
            "or a frozen scipy.stats.norm or multivariate_normal"
        )
    return gaussian


def _from_statistics(value: Any) -> Gaussian | None:
    statistics = sys.modules.get("statistics")
    if statistics is None or not isinstance(value, statistics.NormalDist):
        return None
    return Gaussian(value.mean, to_exact(value.stdev, "sigma") ** 2)  # its `variance` is rounded


def _from_scipy(value: Any) -> Gaussian | None:
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return None
    if isinstance(getattr(value, "dist", None), type(stats.norm)):
        given = {"loc": 0, "scale": 1} | dict(zip(("loc", "scale"), value.args, strict=False)) | value.kwds
        return _independent(given["loc"], given["scale"])
    if type(value).__name__ in ("Normal", "StandardNormal") and type(value).__module__.startswith("scipy."):
        return _independent(value.mu, value.sigma)
    if type(value).__name__ == "multivariate_normal_frozen":
        return _multivariate(value)
    return None


def _independent(loc: Any, scale: Any) -> Gaussian:
    """Arrays of locations and scales stand for independent coordinates."""
    centre, deviations = to_array(loc, "loc"), to_array(scale, "scale")
    if centre.ndim > 1 or deviations.ndim > 1:
        raise InputError("loc and scale must be numbers or vectors")
    if np.any(deviations < 0):
        raise InputError("scale must not be negative")
    if centre.size == 1 < deviations.size:
        loc = np.repeat(centre, deviations.size)
    if deviations.size == 1 < centre.size:
        scale = np.repeat(deviations, centre.size)
    return Gaussian.from_factor(loc, scale)


def _multivariate(frozen: Any) -> Gaussian:
    """SciPy rounds a covariance that it derives from a factor or an inverse; a given one is exact."""
    form: Any = getattr(frozen, "cov_object", None)
    kind = type(form).__name__
    if kind == "CovViaCholesky" and hasattr(form, "_factor"):
        if np.triu(form._factor, 1).any():
            raise InputError("its Cholesky factor is not lower triangular: use Gaussian.from_factor")
        return Gaussian.from_factor(frozen.mean, form._factor)
    gaussian = Gaussian(frozen.mean, frozen.cov)
    if kind in ("CovViaCholesky", "CovViaPrecision", "CovViaEigendecomposition"):
        note = "cov is the matrix that SciPy derives, with rounding, from the form it was given"
        return Gaussian._of(gaussian._parameters._replace(notes=(*gaussian.notes, note)))
    return gaussian
