"""The outcomes of earlier runs, so that a run can be resumed, or its survivors can face new tests."""

from __future__ import annotations

import json
from hashlib import sha256
from pathlib import Path

from mutation.mutants import Mutant


class Record:
    """A line of JSON for each trial. An outcome holds only while the mutant's module is unchanged."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        lines = path.read_text("utf-8").splitlines() if path and path.exists() else []
        self._outcomes: dict[str, str] = dict(map(json.loads, lines))

    def get(self, mutant: Mutant) -> str | None:
        return self._outcomes.get(_key(mutant))

    def add(self, mutant: Mutant, outcome: str) -> None:
        if self._path:
            with self._path.open("a", encoding="utf-8") as file:
                print(json.dumps([_key(mutant), outcome]), file=file)


def _key(mutant: Mutant) -> str:
    digest = sha256(mutant.path.read_bytes()).hexdigest()[:16]
    return f"{mutant.path}:{mutant.line} {mutant.operator} {mutant.occurrence} {digest}"
