"""What is claimed, what is proved, and how a file is refused. m = ∫ min(p, γq), and h = 1 − m."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

Vector = list[Fraction]
Matrix = list[list[int]]
Marginals = tuple[tuple[Fraction, Fraction], ...]  # of one coordinate: each outcome's masses under p and q
Products = Counter[Marginals]  # how many coordinates have these


class Gaussian(NamedTuple):
    mean: Vector
    cov: list[Any]  # a matrix, or the variances
    copies: int


class Claim(NamedTuple):
    """That scale·m lies from `lower` to `upper`, for γ = eᵗ = ratio·exp(epsilon)."""

    pair: tuple[Gaussian, Gaussian] | Products
    complement: bool  # if set, it is about h in place of m
    scale: Fraction
    ratio: Fraction
    epsilon: Fraction
    lower: Fraction
    upper: Fraction


class Bounds(NamedTuple):
    complement: bool  # if set, they are on h in place of m
    lower: Decimal | Fraction
    upper: Decimal | Fraction


class NoCertificate(Exception):
    """The file does not state one claim about one valid problem."""


class NotProved(Exception):
    """The hints do not lead to the claim, which may still be true."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise NotProved(failure)


class Budget:
    """Work is paid for before it starts, in rough microseconds. No clock is read, so verdicts repeat."""

    left = 120 * 10**6

    def spend(self, work: int, at_once: bool = False) -> None:
        """A step that is done `at_once` holds all its results in memory, so it may take only a little."""
        self.left -= work
        require(self.left >= 0 and (work < 3 * 10**6 or not at_once), "the check would be too much work")


def price(digits: int, operations: int = 0, functions: int = 0) -> int:
    """The cost of so many sums and products, rounded or exact, and of so many calls of exp or ln."""
    return operations * (4 + digits // 30 + digits**2 // 15000) + functions * (300 + digits**3 // 12000)


def longest(*numbers: Fraction | int) -> int:
    """About the most digits in any numerator or denominator."""
    return max((max(abs(x.numerator), x.denominator) for x in numbers), default=0).bit_length() * 3 // 10
