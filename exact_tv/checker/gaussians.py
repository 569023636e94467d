"""From two Gaussians to a pair with independent coordinates, in integers. README.md, 1 to 3."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from itertools import chain, compress
from operator import mul
from typing import Any, NamedTuple

from .balls import NIL, ONE, ZERO, Ball, ball, precision, weight
from .claims import Bounds, Budget, Claim, Gaussian, Matrix, Vector, longest, price, require
from .contour import Block, integrate
from .reading import count, fields, integers, items, vector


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
            return Bounds(False, NIL, NIL)  # m = 0
        # The case P = Q of (1). Equal diagonals show it only if nothing lies off them: a residual of 0.
        if pair.first == pair.second and not any(pair.shift) and (p == q or not pair.residual):
            low, high = weight(claim, digits, budget)
            return Bounds(False, min(low, Fraction(1)), min(high, Fraction(1)))
        budget.spend(sum(price(longest(a, b) + 2 * longest(d), 2) for a, b, d in zip(*pair[:3], strict=True)))
        budget.spend(price(digits, 15 * len(pair.shift), len(set(zip(*pair[:2], strict=True))) + 3))
        slack = Ball(NIL, NIL, 4 * pair.residual * len(pair.shift) * p.copies)  # holds ±2·ln κ: (3)
        t = ball(claim.ratio).ln() + ball(claim.epsilon) + slack
        return integrate(blocks(pair, p.copies), t, slack.exp(), path, budget)


def blocks(pair: Diagonal, copies: int) -> list[Block]:
    """The coordinates, in units of q's deviation and gathered by variance. The balls allow for (3)."""
    groups: defaultdict[Fraction, list[Ball]] = defaultdict(list)  # each coordinate's part of b
    for first, second, shift in zip(*pair[:3], strict=True):
        if first != second or shift or pair.residual:
            groups[first / second].append(ball(copies * shift**2 / second / 2))
    stretch = Ball(ONE.re, NIL, 4 * pair.residual)
    parts = ((len(b) * copies, ball(x) * stretch, sum(b, ZERO) * stretch) for x, b in groups.items())
    return [Block(ball(Fraction(k, 2)), variance, ONE - variance, b) for k, variance, b in parts]


def diagonal(p: Gaussian, q: Gaussian, frames: list[Any], budget: Budget) -> Diagonal | None:
    """The pair on the support that it shares, or None if the supports differ: (1)."""
    n, shift = len(p.mean), [a - b for a, b in zip(p.mean, q.mean, strict=True)]
    if not frames:
        require(isinstance(p.cov[0], Fraction) and isinstance(q.cov[0], Fraction), "a matrix needs a frame")
        if any((a > 0) != (b > 0) or (d and not a) for a, b, d in zip(p.cov, q.cov, shift, strict=True)):
            return None
        first, second, shift = (list(compress(xs, p.cov)) for xs in (p.cov, q.cov, shift))
        return Diagonal(first, second, shift)
    require(len(frames) <= 2 and n <= 2000, "there are too many frames, or too many coordinates")
    (kernel, basis), (other_kernel, other_basis) = (_frame(frames[i], n, budget) for i in (0, -1))
    first, first_residual = congruence(p, kernel, basis, budget)
    second, second_residual = congruence(q, other_kernel, other_basis, budget)
    numerators, denominator = integers(shift, budget)
    apart = _products(kernel, [numerators, *_covariance(q, budget)[0]], budget)
    if len(kernel) != len(other_kernel) or any(map(any, apart)):
        return None
    require(basis == other_basis, "p and q have one support, so they need one basis")
    image = [Fraction(x, denominator) for (x,) in _products(basis, [numerators], budget)]
    return Diagonal(first, second, image, max(first_residual, second_residual))


def congruence(side: Gaussian, kernel: Matrix, basis: Matrix, budget: Budget) -> tuple[Vector, Decimal]:
    """The diagonal of WΣWᵀ and its residual, once Σ is seen to be semidefinite with just this kernel: (2)."""
    cov, denominator = _covariance(side, budget)
    require(not any(map(any, _products(kernel, cov, budget))), "a vector of a kernel is not in the kernel")
    image = _products(_products(basis, cov, budget), basis, budget)
    variances = [row[i] for i, row in enumerate(image)]
    require(all(x > 0 for x in variances), "a covariance is not positive on its basis")
    with precision(10):
        inverses = [1 / Decimal(x) for x in variances]
        below = ((i, j) for i in range(len(image)) for j in range(i))
        square = 2 * sum((image[i][j] ** 2 * inverses[i] * inverses[j] for i, j in below), NIL)
        residual = square and square.sqrt().next_plus()
    require(residual < Fraction(1, 8), "a basis is far off, or a covariance is indefinite")
    return [Fraction(x, denominator) for x in variances], residual


def _frame(frame: Any, n: int, budget: Budget) -> tuple[Matrix, Matrix]:
    """A kernel, whose vectors are independent as they end at different places, and a basis: n rows in all."""
    lists = (items(rows, "a frame") for rows in fields(frame, "a frame", "kernel", "basis"))
    kernel, basis = ([integers(vector(x, "a frame", n), budget)[0] for x in rows] for rows in lists)
    ends = {max(i for i in range(n) if row[i]) for row in kernel if any(row)}
    require(len(ends) == len(kernel) == n - len(basis), "a frame does not have n independent rows")
    return kernel, basis


def _covariance(side: Gaussian, budget: Budget) -> tuple[Matrix, int]:
    """Integers, and their denominator."""
    n, rows = len(side.mean), side.cov
    if isinstance(rows[0], Fraction):
        rows = [[x if i == j else 0 for j in range(n)] for i, x in enumerate(rows)]
    entries, denominator = integers([*chain(*rows)], budget)
    return [entries[i * n : i * n + n] for i in range(n)], denominator


def _products(a: Matrix, b: Matrix, budget: Budget) -> Matrix:
    """A·Bᵀ. The price includes one more operation on each entry, which the caller may make."""
    first, second = longest(*chain(*a)) + 20, longest(*chain(*b)) + 20
    terms = len(a) * sum(map(len, b))
    budget.spend(terms * (4000 + first * second) // 54_000 + price(first + second, len(a) * len(b)))
    return [[sum(map(mul, x, y)) for y in b] for x in a]
