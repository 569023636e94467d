"""A pair that needs no method."""

from __future__ import annotations

from typing import NamedTuple


class Settled(NamedTuple):
    """A distance of exactly 0 or 1."""

    distance: int
    reason: str

    @property
    def note(self) -> str:
        return f"D = {self.distance}: {self.reason}"


EQUAL = Settled(0, "p and q are the same distribution")
