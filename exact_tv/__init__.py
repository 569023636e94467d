"""Proved total variation distances between Gaussians and between discrete products.

>>> from exact_tv import Gaussian, tv
>>> r = tv(Gaussian([0, 0], [[2, "1/2"], ["1/2", 1]]), Gaussian([1, 0], [1, 1]), eps="1e-30")
>>> r.upper - r.lower <= r.lower / 10**30
True

Each name is imported on first use, so importing the package costs next to nothing.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exact_tv.errors import CrossCheckFailed, ExactTVError, InputError, ToleranceNotReached

if TYPE_CHECKING:
    from exact_tv.api.batch import tv_many
    from exact_tv.api.distance import overlap, tv
    from exact_tv.api.rounding import tv_digits, tv_float
    from exact_tv.arithmetic.erf import erf, gaussian_mass
    from exact_tv.arithmetic.pi import inverse_pi
    from exact_tv.audit import verify
    from exact_tv.distributions import Gaussian, Product
    from exact_tv.enclosure import Enclosure
    from exact_tv.reduction.oracle import diagonalize

__version__ = "0.1.0"

__all__ = [
    "CrossCheckFailed",
    "Enclosure",
    "ExactTVError",
    "Gaussian",
    "InputError",
    "Product",
    "ToleranceNotReached",
    "diagonalize",
    "erf",
    "gaussian_mass",
    "inverse_pi",
    "overlap",
    "tv",
    "tv_digits",
    "tv_float",
    "tv_many",
    "verify",
]

_HOMES = {
    "Enclosure": "enclosure",
    "Gaussian": "distributions",
    "Product": "distributions",
    "diagonalize": "reduction.oracle",
    "erf": "arithmetic.erf",
    "gaussian_mass": "arithmetic.erf",
    "inverse_pi": "arithmetic.pi",
    "overlap": "api.distance",
    "tv": "api.distance",
    "tv_digits": "api.rounding",
    "tv_float": "api.rounding",
    "tv_many": "api.batch",
    "verify": "audit",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'exact_tv' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"exact_tv.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
