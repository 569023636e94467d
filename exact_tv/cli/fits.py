"""Fitting a Gaussian to each group of samples, and comparing every pair."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import combinations
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.api.batch import ordered_map
from exact_tv.cli.answer import Answers, answer
from exact_tv.cli.request import Request
from exact_tv.distributions.gaussian import Gaussian
from exact_tv.errors import InputError
from exact_tv.formats.reading.suggestions import counted, listing
from exact_tv.formats.samples.groups import Group, Samples


class Fit(NamedTuple):
    ddof: int
    ridge: mpq


class Fitted(NamedTuple):
    name: str
    rows: int
    gaussian: Gaussian | InputError  # a class too small to fit loses only its own pairs


class Comparison(NamedTuple):
    names: tuple[str, str]
    rows: tuple[int, int]
    answers: Answers
    remarks: tuple[str, ...] = ()  # why D is exactly 1, if it is

    @property
    def title(self) -> str:
        return " against ".join(map(repr, self.names))


def fit_all(samples: Samples, fit: Fit) -> list[Fitted]:
    return [_fitted(group, samples.columns, fit) for group in samples.groups]


def compare_all(
    fitted: list[Fitted], columns: list[str], request: Request, executor: Executor | None
) -> Iterator[Comparison]:
    compare = partial(_compare, columns, request, None if executor is None else False)
    return ordered_map(compare, combinations(fitted, 2), executor)


def _fitted(group: Group, columns: list[str], fit: Fit) -> Fitted:
    rows = group.moments.samples
    try:
        gaussian = Gaussian.from_moments(
            group.moments,
            fit.ddof,
            ridge=fit.ridge,
            labels=tuple(columns),
            examples=group.examples,
        )
        return Fitted(group.name, rows, gaussian)
    except InputError as error:
        return Fitted(group.name, rows, InputError(f"cannot fit {group.name!r}: {error}"))


def _compare(
    columns: list[str], request: Request, progress: bool | None, pair: tuple[Fitted, Fitted]
) -> Comparison:
    first, second = pair
    comparison = partial(Comparison, (first.name, second.name), (first.rows, second.rows))
    p, q = first.gaussian, second.gaussian
    if isinstance(p, InputError) or isinstance(q, InputError):
        return comparison(Answers.failing(p if isinstance(p, InputError) else q))  # type: ignore[arg-type]
    result = answer(p, q, request, progress=progress)
    if not result[0].is_disjoint:
        return comparison(result)
    causes = "; ".join(_causes(columns, pair, (p, q)))
    advice = "Leave columns out with --exclude, or add X to every variance with --ridge X"
    return comparison(result, (f"D is exactly 1 because {causes}. {advice}",))


def _causes(
    columns: list[str], pair: tuple[Fitted, Fitted], gaussians: tuple[Gaussian, Gaussian]
) -> Iterator[str]:
    """Why the fitted Gaussians have different supports."""
    constants = [
        {
            j: mean
            for j, (mean, variance) in enumerate(zip(side.mean, side.variances, strict=True))
            if not variance
        }
        for side in gaussians
    ]
    for side, gaussian, ours, theirs in zip(pair, gaussians, constants, reversed(constants), strict=True):
        name, varying = repr(side.name), len(columns) - len(ours)
        if telling := [columns[j] for j, value in ours.items() if theirs.get(j) != value]:
            yield f"{listing(telling)} {'is' if len(telling) == 1 else 'are'} constant in {name}"
        if gaussian.rank < varying and side.rows <= varying:
            yield (
                f"{name} has {counted(side.rows, 'row')}, and {len(columns):,} columns need at least "
                f"{len(columns) + 1:,} rows"
            )
        elif gaussian.rank < varying:
            yield f"in {name} some columns are exact linear combinations of others"
