"""The exceptions that exact_tv raises."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exact_tv.enclosure import Enclosure


class ExactTVError(Exception):
    """The base of every error that exact_tv raises on purpose."""


class InputError(ExactTVError, ValueError):
    """An argument or a file is not valid. The message names the entry and the way out."""


class ToleranceNotReached(ExactTVError):
    """The accuracy asked for is out of reach. `enclosure` is the best that was proved."""

    def __init__(self, message: str, enclosure: Enclosure) -> None:
        super().__init__(message)
        self.enclosure = enclosure

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.enclosure)


class CrossCheckFailed(ExactTVError):
    """Two enclosures of one value are disjoint, so exact_tv is at fault."""


class OutOfReach(ExactTVError):
    """Work stopped at a limit of time or size. `tv` turns this into `ToleranceNotReached`."""
