"""Each bound against every corner of the box of moves, in formats so coarse that second-order terms show."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv import Gaussian, Product
from exact_tv.audit.claims.truth import FLOAT32, FLOAT64, FloatFormat, Span
from exact_tv.audit.sensitivity import inequalities
from exact_tv.audit.sensitivity.worst_move import Sensitivity
from exact_tv.effort import Effort
from exact_tv.quantities import OVERLAP, TV, to_quantity
from tests.audit.support import overlap_in_one_dimension, overlap_of_products

COARSE = FloatFormat(8, -12)
PAIRS = [
    (0, 1, 1, 4),
    (0, 1, 0, 1),
    (0, 1, "1/1000", 1),
    (10, 1, 11, "1.01"),
    (0, 1, 30, 2),
    ("-31.9", 1, "31.9", 1),
    (3, "1e-2", 0, 5),
]


def exact(x):
    return Fraction(int(x.numerator), int(x.denominator))


def corners(values, form):
    values = [mpq(Fraction(x)) for x in values]
    for signs in product((-1, 1), repeat=len(values)):
        yield [exact(x + sign * form.half_ulp(x)) for x, sign in zip(values, signs, strict=True)]


def largest_move(pair, form):
    centre = overlap_in_one_dimension(*pair)
    return max(abs(overlap_in_one_dimension(*corner) - centre) for corner in corners(pair, form))


def largest_product_move(first, second, form):
    n, centre, move = len(first), overlap_of_products(first, second), 0
    for corner in corners([x for row in first + second for x in row], form):
        rows = np.maximum(np.array(corner).reshape(2 * n, -1), 0).tolist()
        move = max(move, abs(overlap_of_products(rows[:n], rows[n:]) - centre))
    return move


def radii_of(pair, form):
    mean1, variance1, mean2, variance2 = (mpq(Fraction(x)) for x in pair)
    sides = (mean1, variance1), (mean2, variance2)
    return [
        inequalities.diagonal_radius([v], [form.half_ulp(v)], [form.half_ulp(m)], mpq(0)) for m, v in sides
    ]


def sensitivity(pair, form, quantity="tv"):
    return Sensitivity.of(Gaussian(*pair[:2]), Gaussian(*pair[2:]), to_quantity(quantity), form, Effort())


@pytest.mark.parametrize("x", [0.0, 1e-45, 1e-39, 2.0**-126, 0.75, 1.0, -3.0, 1e38])
def test_half_ulps_are_numpys(x):
    assert 2 * FLOAT32.half_ulp(mpq(float(np.float32(x)))) == float(np.spacing(np.float32(abs(x))))
    assert 2 * FLOAT64.half_ulp(mpq(x * 1e-280)) == float(np.spacing(abs(x * 1e-280)))


@pytest.mark.parametrize("cov", [[[2, 1], [1, 3]], [[1e-6, -0.9], [-0.9, 1e6]], [[1e-3, 0], [0, 1e-3]]])
def test_the_radius_is_the_largest_norm_over_the_corners(cov):
    mean, sigma = np.array([5.0, -0.3]), np.array(cov, dtype=float)
    half_ulps = np.vectorize(lambda x: COARSE.half_ulp(mpq(x)), otypes=[object])
    moves, shifts, entries = half_ulps(sigma), half_ulps(mean), np.vectorize(mpq, otypes=[object])(sigma)
    radii = [inequalities.dense_radius(entries, moves, shifts, 64)]
    if not sigma[0, 1]:
        radii.append(inequalities.diagonal_radius(entries.diagonal(), moves.diagonal(), shifts, moves[0, 1]))
    white = np.linalg.inv(np.linalg.cholesky(sigma))
    signs = list(product((-1, 1), repeat=3))
    norm = max(np.sum((white @ (moves.astype(float) * [[a, b], [b, c]]) @ white.T) ** 2) for a, b, c in signs)
    shift = max(np.sum((white @ (shifts.astype(float) * [a, b])) ** 2) for a, b, _ in signs)
    for radius in radii:
        assert norm * (1 - 1e-9) <= radius.cov <= 2 * norm
        assert float(radius.mean) == pytest.approx(shift)


@pytest.mark.parametrize("pair", PAIRS)
def test_the_gaussian_bounds_hold_every_corner(pair):
    move, radii = largest_move(pair, COARSE), radii_of(pair, COARSE)
    overlap = mpq(overlap_in_one_dimension(*pair))
    bounds = (
        inequalities.gaussian_move(radii),
        inequalities.gaussian_overlap_move(radii, Span(overlap, overlap)),
    )
    assert move <= min(bounds) <= 200 * move
    assert overlap + move <= inequalities.gaussian_overlap_move(radii, Span(mpq(0), overlap))


@pytest.mark.parametrize("quantity", ["tv", "overlap"])
@pytest.mark.parametrize("pair", PAIRS)
def test_the_sharper_bound_and_the_witness_close_in_on_the_corners(pair, quantity):
    form = FloatFormat(20, -126)
    move, found = largest_move(pair, form), sensitivity(pair, form, quantity)
    assert found.witnessed() <= move <= found.sharper_bound(4) <= 10 * move
    if quantity == "overlap":
        assert found.witnessed() >= move / 4


def test_the_convexity_bound_needs_its_curvature_term():
    """Between the corners D is not convex, so magnified single moves alone understate its fall."""
    pair, form = (8, 1, 10, 1), FloatFormat(8, -126)
    allowance = inequalities.curvature_allowance(radii_of(pair, form), 4)
    bound = sensitivity(pair, form).sharper_bound(4)
    assert bound - allowance < largest_move(pair, form) <= bound


def test_the_overlap_bound_pays_for_the_move_as_seen_from_its_far_end():
    """N(0, 1) moves to N(1, 3/4), from where E = 1/3 and b² = 4/3. No order j gives a c below the least."""
    s, depth, half = 4 / 3 + (1 / 3) ** 2 / 2, math.log(4), mpq(1, 2)
    bound = inequalities.gaussian_overlap_move([inequalities.Radius(mpq(1, 16), mpq(1))], Span(half, half))
    assert math.log1p(bound / half) == pytest.approx(s + 2 * math.sqrt(s * depth))


def test_the_allowance_covers_the_magnified_moves_or_declines():
    radius = inequalities.Radius(mpq(0), mpq(1, 256))
    assert inequalities.curvature_allowance([radius], 4) > 4**2 * radius.total
    assert inequalities.curvature_allowance([radius], 5) is None


def test_a_variance_of_a_few_ulps_is_past_the_small_move_bounds():
    assert "few ulps" in sensitivity((0, "1/1048576", 0, 1), COARSE).obstacle


def test_the_overlap_of_one_point_mass_can_fall_to_nothing():
    found = sensitivity((1, 0, 1, 0), FLOAT64)
    assert found.witnessed() == found.bound == 1


def test_a_tiny_overlap_of_products_moves_with_every_coordinate():
    n, rare, common = 5, mpq(1, 1024), mpq(1023, 1024)
    sides = [[[rare, common]] * n, [[common, rare]] * n]
    row = [exact(rare + COARSE.half_ulp(rare)), exact(common - COARSE.half_ulp(common))]
    centre = overlap_of_products(*([list(map(exact, x)) for x in side] for side in sides))
    move = overlap_of_products([row] * n, [row[::-1]] * n) - centre
    assert (
        move <= inequalities.product_overlap_move(sides, COARSE, Span(mpq(centre), mpq(centre))) <= 3 * move
    )


def test_noise_bounds_the_overlap_of_a_point_mass():
    found = sensitivity((0, 0, 0, 1), FloatFormat(24, -24))
    move = overlap_in_one_dimension(0, Fraction(1, 2**48), 0, 1)
    assert 0 < found.witnessed() <= move * Fraction(101, 100) and move <= found.bound < 0.01


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([["1/2", "1/2"]] * 2, [["1/2", "1/2"]] * 2),
        ([["1/4", "3/4"], ["0.1", "0.9"]], [["1/2", "1/2"], ["0.7", "0.3"]]),
        ([["0.001", "0.999"]] * 2, [["0.999", "0.001"]] * 2),
        ([[0, 1]], [[1, 0]]),
        ([["1e-5", 0, "0.99999"]], [["0.99999", "1e-5", 0]]),
    ],
)
def test_the_product_bounds_hold_every_corner(first, second):
    centre, move = overlap_of_products(first, second), largest_product_move(first, second, COARSE)
    sides = [[[mpq(Fraction(x)) for x in row] for row in side] for side in (first, second)]
    assert move <= sum(inequalities.product_move(side, COARSE) for side in sides)
    assert move <= inequalities.product_overlap_move(sides, COARSE, Span(mpq(centre), mpq(centre)))
    found = Sensitivity.of(Product(first), Product(second), OVERLAP, COARSE, Effort())
    assert move / 3 <= found.witnessed() <= move <= found.bound <= 8 * move


def test_the_product_bound_grows_as_the_root_of_the_coordinates():
    coin = [mpq(1, 2), mpq(1, 2)]
    assert inequalities.product_move([coin] * 400, FLOAT32) == 20 * inequalities.product_move([coin], FLOAT32)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([[0, 1], ["0.9", "0.1"]], [["1/64", "63/64"], ["0.9", "0.1"]]),
        ([["1/4", "3/4"], ["0.1", "0.9"]], [["1/2", "1/2"], ["0.7", "0.3"]]),
        ([["1/2", "1/2"]], [["1/2", "1/2"]]),
        ([[0, 1]], [[1, 0]]),
    ],
)
def test_the_sharper_bound_on_products_is_tight(first, second):
    form = FloatFormat(24, -12)
    move = largest_product_move(first, second, form)
    found = Sensitivity.of(Product(first), Product(second), TV, form, Effort())
    assert move <= found.sharper_bound(8) <= 4 * move


def test_the_smoothed_pair_pays_for_its_own_move(monkeypatch):
    """The noise leaves so much slack that no real move shows this term, so it is made large."""
    monkeypatch.setattr(inequalities, "gaussian_overlap_move", lambda *_: mpq(1, 4))
    assert mpq(1, 4) < sensitivity((0, 0, 0, 1), FloatFormat(24, -24)).bound < 0.26
