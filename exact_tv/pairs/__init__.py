"""The normal forms of a problem, which are what the methods solve."""

from exact_tv.pairs.diagonal import Block, DiagonalPair
from exact_tv.pairs.products import Factor, ProductPair
from exact_tv.pairs.settled import EQUAL, Settled

__all__ = ["EQUAL", "Block", "DiagonalPair", "Factor", "ProductPair", "Settled"]
