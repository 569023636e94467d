"""Two products, with their coordinates and outcomes matched."""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.distributions.labels import alignment, is_default
from exact_tv.distributions.product import Marginal, Product, Run, runs_of
from exact_tv.effort import Effort
from exact_tv.errors import InputError
from exact_tv.pairs import EQUAL, ProductPair, Settled


def product_pair(p: Product, q: Product, notes: list[str], effort: Effort) -> ProductPair | Settled:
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
    return pair if pair.factors else EQUAL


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
