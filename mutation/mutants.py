"""The mutants that Cosmic Ray's operators make of a file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from parso.tree import NodeOrLeaf


class Mutant(NamedTuple):
    path: Path
    line: int
    operator: str
    occurrence: int
    function: str | None  # the name of the innermost function around it

    def source(self) -> str:
        return mutate_code(
            self.path.read_text("utf-8"), plugins.get_operator(self.operator)(), self.occurrence
        )

    def __str__(self) -> str:
        before, after = (
            text.splitlines()[self.line - 1] for text in (self.path.read_text("utf-8"), self.source())
        )
        return f"{self.path}:{self.line}\n    - {before.strip()}\n    + {after.strip()}"


def mutants_of(path: Path, operators: list[str], skipped_lines: str, choosers: list[str]) -> Iterator[Mutant]:
    """All but those on the skipped lines, and those in the classes and functions named in `choosers`."""
    text = path.read_text("utf-8")
    nodes, lines = list(ast_nodes(get_ast(text))), text.splitlines()
    for name in sorted(plugins.operator_names()):
        if any(re.fullmatch(f"core/{pattern}", name) for pattern in operators):
            operator = plugins.get_operator(name)()
            places = ((node, line) for node in nodes for (line, _), _ in operator.mutation_positions(node))
            for occurrence, (node, line) in enumerate(places):
                if not re.search(skipped_lines, lines[line - 1]) and set(choosers).isdisjoint(_scopes(node)):
                    function = node.search_ancestor("funcdef")
                    yield Mutant(path, line, name, occurrence, function and function.name.value)


def _scopes(node: NodeOrLeaf) -> Iterator[str]:
    while node := node.search_ancestor("funcdef", "classdef"):
        yield node.name.value
