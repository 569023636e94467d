"""From two Gaussians to a pair with independent coordinates, in integers. README.md, 1 to 3."""

from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from itertools import compress
from operator import mul
from typing import Any, NamedTuple

from .balls import NIL, ONE, ZERO, Ball, ball, precision, price, weight
from .claims import NO_OVERLAP, Bounds, Budget, Claim, Gaussian, Vector, require
from .contour import Block, integrate
from .reading import count, fields, integers, items, vector

Matrix = list[list[int]]


class Diagonal(NamedTuple):
    """The variances of p and of q, the differences of their means, and the residual r of (2)."""

    first: Vector
    second: Vector
    shift: Vector
    residual: Decimal = NIL


def enclose(claim: Claim, p: Gaussian, q: Gaussian, hints: Any, budget: Budget) -> Bounds:
    digits, frames, path = fields(hints, "hints", "digits", "frames", "path")
    with precision(count(digits, "digits", 10, 10**5)):
        pair = diagonal(p, q, items(frames, "frames"), budget)
        if pair is None:
            return NO_OVERLAP
        if pair.first == pair.second and not any(pair.shift) and (p == q or not pair.residual):
            low, high = weight(claim, digits, budget)
            return Bounds(False, min(low, Fraction(1)), min(high, Fraction(1)))
        budget.spend(price(digits, 15 * len(pair.shift), len(set(zip(*pair[:2], strict=True))) + 3))
        slack = Ball(NIL, NIL, 4 * pair.residual * len(pair.shift) * p.copies)  # holds ±2·ln κ: (3)
        t = ball(claim.ratio).ln() + ball(claim.epsilon) + slack
        return integrate(blocks(pair, p.copies), t, slack.exp(), path, budget)


def blocks(pair: Diagonal, copies: int) -> list[Block]:
    """The coordinates, in units of q's deviation and gathered by variance. The balls allow for (3)."""
    sizes: Counter[Fraction] = Counter()
    sums: defaultdict[Fraction, Ball] = defaultdict(lambda: ZERO)
    for first, second, shift in zip(*pair[:3], strict=True):
        if first != second or shift or pair.residual:
            sizes[first / second] += copies
            sums[first / second] += ball(copies * shift**2 / second / 2)
    stretch = Ball(ONE.re, NIL, 4 * pair.residual)
    ratios = {x: ball(x) * stretch for x in sizes}
    return [Block(ball(Fraction(sizes[x], 2)), y, ONE - y, sums[x] * stretch) for x, y in ratios.items()]


def diagonal(p: Gaussian, q: Gaussian, frames: list[Any], budget: Budget) -> Diagonal | None:
    """The pair on the support that it shares, or None if the supports differ: (1)."""
    shift = [a - b for a, b in zip(p.mean, q.mean, strict=True)]
    if not frames:
        require(isinstance(p.cov[0], Fraction) and isinstance(q.cov[0], Fraction), "a matrix needs a frame")
        if any((a > 0) != (b > 0) or (d and not a) for a, b, d in zip(p.cov, q.cov, shift, strict=True)):
            return None
        first, second, shift = (list(compress(xs, p.cov)) for xs in (p.cov, q.cov, shift))
        return Diagonal(first, second, shift)
    require(len(frames) <= 2 and len(shift) <= 2000, "there are too many frames, or too many coordinates")
    (kernel, basis), (other_kernel, other_basis) = (_frame(frames[i], len(shift)) for i in (0, -1))
    first, first_residual = congruence(p, kernel, basis, budget)
    second, second_residual = congruence(q, other_kernel, other_basis, budget)
    numerators, denominator = integers(shift)
    apart = _products(kernel, [numerators, *_covariance(q)[0]], budget)
    if len(kernel) != len(other_kernel) or any(map(any, apart)):
        return None
    require(basis == other_basis, "p and q have one support, so they need one basis")
    image = [Fraction(x, denominator) for (x,) in _products(basis, [numerators], budget)]
    return Diagonal(first, second, image, max(first_residual, second_residual))


def congruence(side: Gaussian, kernel: Matrix, basis: Matrix, budget: Budget) -> tuple[Vector, Decimal]:
    """The diagonal of WΣWᵀ and its residual, once Σ is seen to be semidefinite with just this kernel: (2)."""
    cov, denominator = _covariance(side)
    require(not any(map(any, _products(kernel, cov, budget))), "a vector of a kernel is not in the kernel")
    image = _products(_products(basis, cov, budget), basis, budget)
    variances = [row[i] for i, row in enumerate(image)]
    require(all(x > 0 for x in variances), "a covariance is not positive on its basis")
    budget.spend(len(image) ** 2 * (1 + _longest(image) ** 2 // 300_000))
    with precision(10):
        inverses = [1 / Decimal(x) for x in variances]
        below = ((i, j) for i in range(len(image)) for j in range(i))
        square = 2 * sum((image[i][j] ** 2 * inverses[i] * inverses[j] for i, j in below), NIL)
        residual = square and square.sqrt().next_plus()
    require(residual < Fraction(1, 8), "a basis is far off, or a covariance is indefinite")
    return [Fraction(x, denominator) for x in variances], residual


def _frame(frame: Any, n: int) -> tuple[Matrix, Matrix]:
    """A kernel, whose vectors are independent as they end at different places, and a basis: n rows in all."""
    lists = fields(frame, "a frame", "kernel", "basis")
    kernel, basis = ([integers(vector(x, "a frame", n))[0] for x in items(xs, "a frame")] for xs in lists)
    ends = {max(i for i in range(n) if row[i]) for row in kernel if any(row)}
    require(len(ends) == len(kernel) == n - len(basis), "a frame does not have n independent rows")
    return kernel, basis


def _covariance(side: Gaussian) -> tuple[Matrix, int]:
    """Integers, and their denominator."""
    n, rows = len(side.mean), side.cov
    if isinstance(rows[0], Fraction):
        rows = [[x if i == j else 0 for j in range(n)] for i, x in enumerate(rows)]
    entries, denominator = integers([x for row in rows for x in row])
    return [entries[i * n : i * n + n] for i in range(n)], denominator


def _products(a: Matrix, b: Matrix, budget: Budget) -> Matrix:
    """A·Bᵀ."""
    budget.spend(len(a) * sum(map(len, b)) * (60_000 + _longest(a) * _longest(b)) // 600_000)
    return [[sum(map(mul, x, y)) for y in b] for x in a]


def _longest(matrix: Matrix) -> int:
    return max((x.bit_length() for row in matrix for x in row), default=0)
