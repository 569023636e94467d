"""The file that a claim is about: a problem, or a generalized chi-square law with a point x."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from exact_tv.errors import InputError
from exact_tv.formats.arrays.entries import EntryReader, unboxed
from exact_tv.formats.chi_squares import LAW_KEYS, law_from_json
from exact_tv.formats.problems.loaded import LoadedProblem, Source
from exact_tv.formats.problems.problem_files import FORMAT_VERSION, only_problem, problem_from_text
from exact_tv.formats.reading import json_text

_TAGS = ("name", "id")
_SAVED_KEYS = ("format_version", "outcome", "message", "quantity", "rel_tol", "abs_tol", "claim")


def load_subject(sources: Iterable[Source]) -> LoadedProblem:
    """The only one among the sources. For a tail, p is the law and q the point."""
    return only_problem(map(_with_laws, sources))


def _with_laws(source: Source) -> Source:
    load = source.load
    if isinstance(load, partial) and load.func is problem_from_text:
        return replace(source, load=partial(_from_text, *load.args))
    return source


def _from_text(text: str, doubles: bool, name: str, ridge: Any) -> LoadedProblem:
    members = unboxed(json_text.decode(text, name)) if '"weights"' in text else None
    if not isinstance(members, dict) or "weights" not in members or members.keys() & {"p", "q"}:
        return problem_from_text(text, doubles, name, ridge)
    extras = {key: unboxed(json_text.plain(value)) for key, value in members.items() if key not in LAW_KEYS}
    if extras.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"format_version is {extras['format_version']}: this release reads {FORMAT_VERSION}")
    if "x" not in members:
        raise InputError(f"{name} has a law, but no key 'x' for the point where its tail begins")
    if ridge:
        raise InputError("a ridge is for covariances, and a generalized chi-square law has none")
    entries = EntryReader(doubles)
    numbers = {key: entries.array(members[key], key) for key in LAW_KEYS[:3] if key in members}
    singles = {key: entries.number(members[key], key) for key in (*LAW_KEYS[3:], "x") if key in members}
    unknown = (key for key in extras if key not in ("x", *_TAGS, *_SAVED_KEYS))
    notes = tuple(f"the key {key!r} is ignored: a law has {', '.join(LAW_KEYS)}" for key in unknown)
    pair: tuple[Any, Any] = law_from_json(numbers | singles), singles["x"]
    return LoadedProblem(*pair, notes, {key: extras[key] for key in _TAGS if key in extras}, extras)
