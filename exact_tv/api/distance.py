"""The total variation distance and the overlap, each as a proved enclosure."""

from __future__ import annotations

from typing import Any

from exact_tv.api.driver import compute, sampling_options
from exact_tv.effort import Progress
from exact_tv.enclosure import Enclosure
from exact_tv.quantities import OVERLAP, TV


def tv(
    p: Any,
    q: Any,
    *,
    eps: Any = None,
    method: str = "auto",
    time_limit: float | None = None,
    progress: Progress | bool | None = None,
    seed: int | None = None,
    failure_probability: Any = None,
) -> Enclosure:
    """A proved enclosure of the total variation distance D, with upper − lower ≤ eps·lower.

    p and q are two Gaussians or two Products. Past `time_limit` seconds, or when eps is out of the
    method's reach, this raises `ToleranceNotReached` with the best enclosure found. `progress` is a
    callback (stage, done, total), or says whether to show a bar; by default a terminal gets one.

    With method="randomized" it is `estimate` that meets eps, except with `failure_probability` (1e-6).
    The ends are still certain, and may be further apart.

    >>> from exact_tv import Gaussian
    >>> round(float(tv(Gaussian(0, 1), Gaussian(1, 4))), 8)
    0.39006566
    """
    options = sampling_options(method, seed, failure_probability)
    return compute(p, q, TV, eps, method, time_limit, progress, **options)


def overlap(
    p: Any,
    q: Any,
    *,
    eps: Any = None,
    method: str = "auto",
    time_limit: float | None = None,
    progress: Progress | bool | None = None,
) -> Enclosure:
    """Like `tv` for the overlap 1 − D = ∫ min(p, q), with eps relative to the overlap however small it is."""
    return compute(p, q, OVERLAP, eps, method, time_limit, progress)
