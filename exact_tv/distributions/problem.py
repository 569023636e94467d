"""Two distributions, checked against each other and brought to the form that the methods take."""

from __future__ import annotations

from typing import Any, NamedTuple

from exact_tv.arithmetic.machine import check_machine
from exact_tv.distributions.foreign import to_distributions
from exact_tv.distributions.gaussian import Gaussian
from exact_tv.distributions.gaussian_pairing import gaussian_pair
from exact_tv.distributions.product_pairing import product_pair
from exact_tv.effort import Effort
from exact_tv.errors import InputError
from exact_tv.pairs import ProductPair, Settled
from exact_tv.reduction.support import GaussianPair


class Problem(NamedTuple):
    pair: GaussianPair | ProductPair | Settled
    is_gaussian: bool
    notes: tuple[str, ...]


def to_problem(p: Any, q: Any, effort: Effort | None = None) -> Problem:
    check_machine()
    effort = effort or Effort()
    p, q = to_distributions(p, q, effort)
    if isinstance(p, Gaussian) != isinstance(q, Gaussian):
        raise InputError(f"p is a {type(p).__name__} and q is a {type(q).__name__}: both must be of one kind")
    if p.dimension != q.dimension:
        raise InputError(
            f"p has dimension {p.dimension:,} and q has dimension {q.dimension:,}: they must match"
        )
    notes = [f"{name}: {note}" for name, side in (("p", p), ("q", q)) for note in side.notes]
    pair = (
        gaussian_pair(p, q, notes, effort) if isinstance(p, Gaussian) else product_pair(p, q, notes, effort)
    )
    return Problem(pair, isinstance(p, Gaussian), tuple(dict.fromkeys(notes)))
