"""The terms of the first bound, against the affinity itself, where they are nearly sharp."""

import pytest
from flint import arb, ctx
from gmpy2 import mpq

from exact_tv.methods.affinity import _block_divergence
from exact_tv.pairs import Block


@pytest.mark.parametrize(
    ("variance", "square"), [("1.001", "0"), ("0.999", "0"), ("1", "2"), ("1.001", "1e-6")]
)
@pytest.mark.parametrize("size", [1, 7])
def test_a_block_is_just_above_minus_twice_the_log_affinity(variance, square, size):
    terms = sum(_block_divergence(Block(mpq(variance), mpq(square), size)))
    with ctx.workprec(200):
        spread, total = arb(variance), arb(str(terms))
        affinity = (2 * spread.sqrt() / (1 + spread)).sqrt() ** size * (
            -arb(square) / (4 * (1 + spread))
        ).exp()
        assert -arb("1e-50") < total + 2 * affinity.log() < total / 10**6
