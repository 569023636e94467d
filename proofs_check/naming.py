"""Which code of exact_tv names which row, as in "Check: `label`", and whether a row runs that code."""

from __future__ import annotations

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from inspect import CO_NEWLOCALS
from pathlib import Path
from types import FrameType
from typing import NamedTuple

NAMING = re.compile(r"Checks?:((?:[\s#,]|and\b|`[^`]+`)+)")

_Definition = ast.FunctionDef | ast.ClassDef


class Site(NamedTuple):
    """A function, a class or a whole module that names a row. It runs when any function in it does."""

    label: str
    path: str
    name: str
    lines: range


@cache
def library_sites() -> tuple[Site, ...]:
    package = Path(str(files("exact_tv")))
    return tuple(site for path in sorted(package.rglob("*.py")) for site in sites_in(path, package.parent))


def sites_in(path: Path, root: Path) -> Iterator[Site]:
    """Each label in the file, with the innermost definition around it."""
    text = path.read_text("utf-8")
    for naming in NAMING.finditer(text):
        line = text.count("\n", 0, naming.start()) + 1
        around = [node for node in _definitions(text) if line in _lines(node)]
        name = ".".join([*path.relative_to(root).with_suffix("").parts, *(node.name for node in around)])
        lines = _lines(around[-1]) if around else range(sys.maxsize)
        for label in re.findall(r"`([^`]+)`", naming[1]):
            yield Site(label, str(path), name, lines)


@contextmanager
def watching(sites: Iterable[Site]) -> Iterator[list[Site]]:
    """A list of the sites, from which each is removed when it runs. Tracing ends with the last one."""
    waiting, earlier = list(sites), sys.gettrace()
    paths = {site.path for site in waiting}

    def on_call(frame: FrameType, event: str, argument: object) -> None:
        code = frame.f_code
        if code.co_filename in paths and code.co_flags & CO_NEWLOCALS and not code.co_name.startswith("<"):
            path, line = code.co_filename, code.co_firstlineno
            waiting[:] = [site for site in waiting if site.path != path or line not in site.lines]
            if not waiting:
                sys.settrace(earlier)

    sys.settrace(on_call if waiting else earlier)
    try:
        yield waiting
    finally:
        sys.settrace(earlier)


@cache
def _definitions(text: str) -> list[_Definition]:
    """Outer ones come before those inside them."""
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, _Definition)]


def _lines(node: _Definition) -> range:
    """From the first decorator, which is where Python says that a function starts."""
    first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
    return range(first, (node.end_lineno or first) + 1)
