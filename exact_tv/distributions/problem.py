"""Two distributions, checked against each other and brought to the form that the methods take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.arrays import rationals
from exact_tv.distributions.foreign import to_distribution
from exact_tv.distributions.gaussian import Gaussian, reordered
from exact_tv.distributions.labels import alignment, is_default
from exact_tv.distributions.product import Marginal, Product, Run, runs_of
from exact_tv.errors import InputError
from exact_tv.pairs import ProductPair
from exact_tv.reduction.support import GaussianPair, restrict


class Settled(NamedTuple):
    """A distance of exactly 0 or 1."""

    distance: int
    reason: str


class Problem(NamedTuple):
    pair: GaussianPair | ProductPair | Settled
    is_gaussian: bool
    notes: tuple[str, ...]


_EQUAL = Settled(0, "p and q are the same distribution")


def to_problem(p: Any, q: Any) -> Problem:
    p, q = to_distribution(p, "p"), to_distribution(q, "q")
    if isinstance(p, Gaussian) != isinstance(q, Gaussian):
        raise InputError(f"p is a {type(p).__name__} and q is a {type(q).__name__}: both must be of one kind")
    if p.dimension != q.dimension:
        raise InputError(
            f"p has dimension {p.dimension:,} and q has dimension {q.dimension:,}: they must match"
        )
    notes = [f"{name}: {note}" for name, side in (("p", p), ("q", q)) for note in side.notes]
    pair = _gaussian_pair(p, q) if isinstance(p, Gaussian) else _product_pair(p, q, notes)
    return Problem(pair, isinstance(p, Gaussian), tuple(dict.fromkeys(notes)))


def _gaussian_pair(p: Gaussian, q: Gaussian) -> GaussianPair | Settled:
    first, second = p._parameters, q._parameters
    if (order := alignment(first.labels, second.labels, "p", "q")) is not None:
        second = reordered(second, order)
    shift = rationals(first.mean) - rationals(second.mean)
    if not shift.any() and first.cov.equals(second.cov):
        return _EQUAL
    pair = restrict(shift, first.cov, second.cov, (first.free, second.free))
    if pair is None:
        ranks = f"of dimensions {p.rank} and {q.rank}" if p.rank != q.rank else f"both of dimension {p.rank}"
        return Settled(1, f"the supports of p and q are different affine subspaces, {ranks}")
    return pair


def _product_pair(p: Product, q: Product, notes: list[str]) -> ProductPair | Settled:
    theirs = q._runs
    if (order := alignment(p._labels, q._labels, "p", "q")) is not None:
        marginals = [run.marginal for run in theirs for _ in range(run.copies)]
        theirs = runs_of(marginals[i] for i in order)
    pair = ProductPair.of(
        (*_over_common_outcomes(a, b, position, notes), copies)
        for a, b, position, copies in _zip_runs(p._runs, theirs)
    )
    if pair.is_disjoint:
        return Settled(1, "in some coordinate no outcome is possible under both p and q")
    return pair if pair.factors else _EQUAL


def _zip_runs(
    first: tuple[Run, ...], second: tuple[Run, ...]
) -> Iterator[tuple[Marginal, Marginal, int, int]]:
    """Each stretch on which both sides keep one law: the laws, where it starts, and its length."""
    others = iter(second)
    position = left = 0
    for marginal, copies in first:
        while copies:
            if not left:
                other, left = next(others)
            length = min(copies, left)
            yield marginal, other, position, length
            position, copies, left = position + length, copies - length, left - length


def _over_common_outcomes(
    p: Marginal, q: Marginal, position: int, notes: list[str]
) -> tuple[tuple[mpq, ...], tuple[mpq, ...]]:
    """The two lists of probabilities, with equal outcomes at equal places."""
    if p.outcomes is not None and q.outcomes is not None:
        first, second = (dict(zip(side.outcomes or (), side.probabilities, strict=True)) for side in (p, q))
        if first.keys() != second.keys():
            if first.keys().isdisjoint(second):
                raise InputError(
                    f"in coordinate {position}, p and q share no label of an outcome: label both alike"
                )
            notes.append("an outcome whose label only one side has is given probability 0 on the other")
        outcomes = first | second
        return tuple(first.get(x, mpq(0)) for x in outcomes), tuple(second.get(x, mpq(0)) for x in outcomes)
    if not (is_default(p.outcomes) and is_default(q.outcomes)):
        raise InputError(
            f"in coordinate {position}, only one of p and q labels its outcomes, so order is in doubt: "
            "label both, or give both as plain lists"
        )
    if len(p.probabilities) != len(q.probabilities):
        raise InputError(
            f"marginals[{position}] has {len(p.probabilities)} outcomes in p "
            f"and {len(q.probabilities)} in q: "
            "list the same outcomes in both, with 0 for the impossible ones"
        )
    return p.probabilities, q.probabilities
