"""The limits on the work of the paper's algorithms. Nothing here proves.

Work is priced in microseconds of one ordinary core, by formula and never by a clock, so a request is
accepted or refused alike on every machine.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

from gmpy2 import lcm, mpq, mpz

from exact_tv.arithmetic.decimals import about
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MAX_WORKING_BYTES

MAX_MICROSECONDS = 180 * 10**6  # three minutes: past that, another method is the better way to wait
TRIAL_MICROSECONDS = 200_000  # the work that may be done to find a price, so that a refusal takes under 1 s
LATE_ALLOWANCE = 3  # a run that was accepted is given up only this far past the limit
SHORT_BITS = 1500  # about where GMP's arithmetic starts to cost more than the interpreter's call of it
LIGHT_STRIDE = 1000  # items of some microseconds each, between two looks at the clock

_Item = TypeVar("_Item")


class Workload(NamedTuple):
    """What a run is predicted to take. `size` names it in the algorithm's own terms."""

    size: str
    microseconds: int
    memory: int = 0

    def fits(self, allowance: int = 1) -> bool:
        return self.microseconds <= allowance * MAX_MICROSECONDS and self.memory <= MAX_WORKING_BYTES

    def plus(self, later: Workload) -> Workload:
        return Workload(
            f"{self.size}, then {later.size}",
            self.microseconds + later.microseconds,
            self.memory + later.memory,
        )

    def require(self, instead: str, allowance: int = 1) -> None:
        """Raise `OutOfReach` unless the work fits. `instead` is the method to recommend.

        The advice must also read true after `auto`, which has then tried that method too.
        """
        if self.fits(allowance):
            return
        if self.microseconds > allowance * MAX_MICROSECONDS:
            excess = f"{about(self.microseconds // 10**6)} s against a limit of {MAX_MICROSECONDS // 10**6} s"
        else:
            excess = f"{about(self.memory >> 20)} MiB against a limit of {MAX_WORKING_BYTES >> 20:,} MiB"
        raise OutOfReach(
            f"the paper's constants call for about {self.size}, predicted to take {excess}: "
            f'use a larger eps, or method="{instead}" if that has not been tried'
        )


def in_time(items: Iterable[_Item], effort: Effort, stride: int = 1) -> Iterator[_Item]:
    """The items, with a look at the clock after each `stride` of them."""
    rest = iter(items)
    while part := list(islice(rest, stride)):
        yield from part
        effort.check()


def slowdown(bits: int) -> int:
    """How many times longer an operation takes on integers of this length than on short ones."""
    return 1 + int((bits / SHORT_BITS) ** 1.5)


def denominator_bits(numbers: Iterable[mpq], enough: int) -> int:
    """The length of the numbers' common denominator, or some length past `enough` if it is longer."""
    common = mpz(1)
    for denominator in dict.fromkeys(x.denominator for x in numbers):
        common = lcm(common, denominator)
        if common.bit_length() > enough:
            break
    return common.bit_length()
