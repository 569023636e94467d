from gmpy2 import mpq

from exact_tv.methods.bounds import Bounds
from exact_tv.pairs import ProductPair
from exact_tv.paper.section4_gaussians.discrete import Constants, Discrete


def test_every_term_widens_the_side_that_it_can_move():
    gamma, delta, error, half = mpq(1, 1000), mpq(1, 70), mpq(1, 900), mpq(1, 2)
    bounds = Discrete(ProductPair(()), 3, Constants(gamma, delta), error, {}).widen(Bounds(half, half))
    erf = 2 * 3 * gamma / 10
    assert bounds.lower == half - erf - error
    assert bounds.upper == half + erf + error + 3 * gamma + 3 * delta * (half + erf)
    assert bounds.width == sum(bounds.ledger.values())


def test_kappa_is_at_most_one():
    gamma, delta = mpq(1, 1000), mpq(1, 70)
    bounds = Discrete(ProductPair(()), 3, Constants(gamma, delta), mpq(0), {}).widen(Bounds(mpq(1), mpq(1)))
    assert bounds.ledger["cells"] == 3 * (gamma + delta)
