"""The names of the quantities and methods, and what each takes. This module is light enough for `--help`."""

from __future__ import annotations

QUANTITY_PARAMETERS: dict[str, tuple[str, ...]] = {
    "tv": (),
    "overlap": (),
    "bayes-error": ("prior",),
    "error-rate-p": ("prior", "threshold"),
    "error-rate-q": ("prior", "threshold"),
    "hockey-stick": ("epsilon",),
    "privacy-delta": ("epsilon",),
    "privacy-epsilon": ("delta",),
    "kl": (),
    "renyi": ("order",),
    "bhattacharyya": (),
    "hellinger": (),
}
GAUSSIAN_METHODS = ("auto", "contour", "lattice", "paper", "randomized")
PRODUCT_METHODS = ("auto", "contour", "exact", "lattice", "paper", "randomized")
METHODS = tuple(sorted({*GAUSSIAN_METHODS, *PRODUCT_METHODS}))
DISTANCE_ONLY_METHODS = ("paper", "randomized")  # their guarantee is relative to D, not to 1 − D
DEFAULT_FAILURE_PROBABILITY = "1e-6"


def default_eps(method: str, is_gaussian: bool) -> str:
    if method in ("paper", "randomized"):
        return "0.1"
    return "1e-9" if is_gaussian and method in ("auto", "contour") else "1e-4"
