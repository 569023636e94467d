"""Random draws that are the same on every machine and under every version of Python."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


class Draws:
    """SHA-256 of a key and a counter. Only integers and exact operations on doubles are used."""

    def __init__(self, *key: object) -> None:
        self._key = "/".join(map(str, key))
        self._count = 0

    def integer(self, least: int, most: int) -> int:
        """From `least` to `most`, both included."""
        self._count += 1
        digest = hashlib.sha256(f"{self._key}/{self._count}".encode()).digest()
        return least + int.from_bytes(digest, "big") % (most - least + 1)

    def choice(self, items: Sequence[Item]) -> Item:
        return items[self.integer(0, len(items) - 1)]

    def one_in(self, times: int) -> bool:
        return self.integer(1, times) == 1

    def signed(self, exponent: int = 0) -> float:
        """Uniform between ±2^exponent."""
        return math.ldexp(self.integer(-(2**53), 2**53), exponent - 53)

    def sized(self, exponent: int = 0) -> float:
        """Of either sign, and of a size from 2^(exponent − 1) to 2^exponent."""
        return math.ldexp(self.choice((-1, 1)) * self.integer(2**52, 2**53), exponent - 53)
