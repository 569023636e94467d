"""Generalized chi-square laws as JSON or as options, and what is asked of them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from gmpy2 import mpq

from exact_tv.api.chi_square import GeneralizedChiSquare
from exact_tv.arithmetic.numerals import quoted
from exact_tv.errors import InputError
from exact_tv.formats.arrays.entries import EntryReader, unboxed
from exact_tv.formats.problems.axes import aligned
from exact_tv.formats.problems.parameters import ArrayReader
from exact_tv.formats.problems.problem_files import check_version, read_documents
from exact_tv.formats.reading import json_text
from exact_tv.formats.reading.files import FilePath
from exact_tv.formats.reading.kinds import kind_of
from exact_tv.formats.reading.suggestions import listing, suggestion
from exact_tv.formats.reading.unpacking import open_unpacked
from exact_tv.formats.results import FORMAT_VERSION, brief_text
from exact_tv.formats.tables.sources import TableOptions

LAW_KEYS = ("weights", "df", "noncentrality", "sigma", "offset")
FUNCTIONS = {"cdf": "x", "sf": "x", "ppf": "q", "isf": "q"}  # each with the name of its argument
TAGS = ("name", "id")
SAVED_KEYS = ("format_version", "comment", "outcome", "message", "rel_tol", "abs_tol", "claim")

_FORM = 'a line is like {"weights": [6, 3, 1], "df": 2, "sf": 600}'
_VECTORS = LAW_KEYS[:3]
_ASKING_KEYS = (*FUNCTIONS, "quantity", "x", "q")
_KEYS = (*LAW_KEYS, *_ASKING_KEYS, *TAGS, *SAVED_KEYS)
_OPTION_KEYS = ("eps", "digits", "doubles", "time_limit")
_LATER_LAW = re.compile(r'\n[ \t]*\{.*"weights"')
_INFINITY = re.compile(r"\s*[-+]?inf(inity)?\s*", re.IGNORECASE)


class Ask(NamedTuple):
    function: str  # a method of `GeneralizedChiSquare`
    point: mpq | float  # a float only if it is infinite

    def __str__(self) -> str:
        return f"{self.function}({brief_text(self.point)})"


class Question(NamedTuple):
    law: GeneralizedChiSquare
    ask: Ask
    notes: tuple[str, ...]
    tags: dict[str, Any]  # these name it in the output


def law_from_json(members: Mapping[str, Any], doubles: bool) -> GeneralizedChiSquare:
    """From a decoded JSON object. Only "weights" is needed. Other keys are left to the caller."""
    entries = EntryReader(doubles)
    readers: dict[str, Any] = {key: entries.array if key in _VECTORS else entries.number for key in LAW_KEYS}
    return _law({key: read(members[key], key) for key, read in readers.items() if key in members})


def _law(record: Mapping[str, Any]) -> GeneralizedChiSquare:
    if "weights" not in record:
        raise InputError(f"there is no key 'weights': a law has the keys {', '.join(LAW_KEYS)}")
    return GeneralizedChiSquare(**record)


def law_from_options(given: Mapping[str, str], doubles: bool) -> tuple[GeneralizedChiSquare, tuple[str, ...]]:
    """From the values of --weights and the like, with the reader's notes."""
    entries = EntryReader(doubles)
    reader = ArrayReader(entries, TableOptions(), ())
    vectors = {key: reader.read(text, key) for key, text in given.items() if key in _VECTORS}
    ordered = {key: array.values for key, array in vectors.items()}
    named = {key: (array.values, array.labels) for key, array in vectors.items() if any(array.labels)}
    first = next(iter(named), "")
    for key in list(named)[1:]:  # tables that name their terms are put in one order
        ordered[key] = aligned({first: named[first], key: named[key]}, reader.notes)[1]
    numbers = {key: entries.number(text, f"--{key}") for key, text in given.items() if key not in _VECTORS}
    return _law(numbers | ordered), tuple(reader.notes)


def to_ask(function: str, value: Any, doubles: bool, name: str) -> Ask:
    """`value` is text or a decoded JSON number, which errors call `name`."""
    text = item.decode() if isinstance(item := unboxed(value), bytes) else item
    if FUNCTIONS[function] == "x" and isinstance(text, str) and _INFINITY.fullmatch(text):
        return Ask(function, -math.inf if "-" in text else math.inf)
    point = mpq(EntryReader(doubles).number(value, name))
    if FUNCTIONS[function] == "q" and not 0 <= point <= 1:
        raise InputError(f"{name} is {brief_text(point)}: a probability must lie from 0 to 1")
    return Ask(function, point)


def read_questions(
    path: FilePath, doubles: bool, asked: Sequence[Ask | None]
) -> Iterator[tuple[Callable[[], Question], int | None]]:
    """A reader for each, with its line. Every law is asked all of `asked`, or else what stands beside it."""
    with open_unpacked(path) as file:
        if kind_of(file) != "text":
            raise InputError(f"{file.name} is not JSON: {_FORM}. A table or an array goes to --weights")
        for document in read_documents(file, _FORM):
            for (line, text), ask in product(_as_lines(*document), asked or [None]):
                yield partial(question_from_text, text, doubles, file.name, ask), line


def _as_lines(line: int | None, text: str) -> list[tuple[int | None, str]]:
    """JSON Lines whose first line is broken look like one document, but a later line is a whole law."""
    if line is not None or text.lstrip().partition("\n")[0].rstrip() == "[" or not _LATER_LAW.search(text):
        return [(line, text)]
    return [(number, part) for number, part in enumerate(text.split("\n"), 1) if part.strip()]


def question_from_text(text: str, doubles: bool, name: str, ask: Ask | None = None) -> Question:
    """An unknown key is refused: a misspelt "noncentrality" would give a proved answer for another law."""
    members = unboxed(json_text.decode(text, name))
    if not isinstance(members, dict):
        raise InputError(f"{name} does not hold a JSON object: {_FORM}, with no comma before the next")
    check_version(unboxed(json_text.plain(members.get("format_version", FORMAT_VERSION))))
    if "p" in members and "weights" not in members:
        raise InputError(f"{name} holds p and not a law: give it to `exact-tv distance`. Here {_FORM}")
    for key in (key for key in members if key not in _KEYS):
        hint = suggestion(key, _KEYS) or f": a law has {', '.join(LAW_KEYS)}, and then {', '.join(FUNCTIONS)}"
        if key in _OPTION_KEYS:
            hint = f": options go on the command line, as --{key.replace('_', '-')}"
        raise InputError(f"the key {quoted(key)} is not known{hint}")
    law = law_from_json(members, doubles)
    asking = {key: members[key] for key in _ASKING_KEYS if key in members}
    notes = [f"the key {key!r} is ignored: the command line asks for {ask}" for key in asking if ask]
    tags = {key: unboxed(json_text.plain(members[key])) for key in TAGS if key in members}
    return Question(law, ask or _own_ask(asking, doubles), tuple(notes), tags)


def _own_ask(asking: dict[str, Any], doubles: bool) -> Ask:
    """From {"sf": 600}, or from {"quantity": "chi-square-sf", "x": 600} as an audit saves it."""
    if len(asking) == 1 and (key := next(iter(asking))) in FUNCTIONS:
        return to_ask(key, asking[key], doubles, key)
    if "quantity" in asking:
        named = str(unboxed(json_text.plain(asking["quantity"])))
        if (function := named.removeprefix("chi-square-")) not in FUNCTIONS:
            raise InputError(f"quantity is {quoted(named)}: choose from {', '.join(FUNCTIONS)}")
        if asking.keys() == {"quantity", key := FUNCTIONS[function]}:
            return to_ask(function, asking[key], doubles, key)
    found = f"the keys {listing(asking)} do not ask one question" if asking else "nothing is asked"
    raise InputError(
        f'{found}: give one of the keys {", ".join(FUNCTIONS)} with its argument, as in "sf": 600, '
        "or a flag such as --sf 600"
    )
