"""m of two products, by listing outcomes or by merging and splitting on a lattice. README.md, 8 to 10."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import accumulate, chain, product
from typing import Any, TypeVar

from .balls import EXACT, NIL, weight
from .claims import Bounds, Budget, Claim, Marginals, Products, longest, price, require
from .reading import count, fields, integers, items, number

Ratios = list[tuple[Fraction, Fraction]]  # positive values of p/q, each with q's mass there
Atoms = list[tuple[int, int]]  # each outcome's masses under p and q, as multiples of 1/unit
Lattice = tuple[Fraction, int]  # a base and a reach, for the ratios baseᵏ with |k| ≤ reach
Law = TypeVar("Law")


def enclose(claim: Claim, pair: Products, hints: Any, budget: Budget) -> Bounds:
    digits, plan = fields(hints, "hints", "digits", "plan")
    factors = [(x, copies) for x, copies in pair.items() if any(p != q for p, q in x)]
    if any(not any(p and q for p, q in x) for x, _ in factors):
        return Bounds(False, NIL, NIL)  # m = 0
    low, high = weight(claim, count(digits, "digits", 10, 2000), budget)
    if plan is None:
        (x, x_digits), (y, y_digits) = _listed(factors[::2], budget), _listed(factors[1::2], budget)
        budget.spend(price(x_digits + y_digits + longest(low), 3 * (len(x) + len(y))))
        lower = minimum(x, y, low)
        return Bounds(False, lower, lower * high / low)  # m grows with γ, and m/γ falls
    # In `fold`, a power takes bit_length − 1 squares and bit_count − 1 products; n powers take n − 1 more.
    unit, steps = 10**digits, sum(k.bit_length() + k.bit_count() - 1 for _, k in factors) - 1
    lattices = [None if x is None else _lattice(x, unit, budget) for x in items(plan, "plan", steps)]
    budget.spend(price(digits, 2 * sum(len(x) for x, _ in factors)))
    powers = [([(p * unit // 1, q * unit // 1) for p, q in x], copies) for x, copies in factors]

    def whole(method: Callable[[Atoms, Atoms, Lattice, int], Atoms]) -> Atoms:
        upcoming = iter(lattices)

        def multiply(x: Atoms, y: Atoms) -> Atoms:
            if lattice := next(upcoming):
                budget.spend(price(digits, len(x) + len(y)) // 2)
                return method(x, y, lattice, unit)
            budget.spend(len(x) * len(y) * (10 + digits), at_once=True)
            return pairs(x, y, unit)

        atoms = fold(powers, multiply)
        budget.spend(price(digits + longest(low, high), len(atoms)))  # each atom will meet γ
        return atoms

    return Bounds(False, total_minimum(whole(split), low) / unit, merged_bound(whole(merged), high, unit))


def _listed(factors: list[tuple[Marginals, int]], budget: Budget) -> tuple[Ratios, int]:
    """The product, and the digits of a denominator of all its masses, which no ratio or sum exceeds."""
    digits = sum(k * integers([*chain(*x)], budget)[1].bit_length() for x, k in factors) * 3 // 10
    one = [(Fraction(1), Fraction(1))]

    def multiply(x: Ratios, y: Ratios) -> Ratios:
        budget.spend(price(digits // 3, 3 * len(x) * len(y)), at_once=True)  # operands are shorter
        law: dict[str, tuple[Fraction, Fraction]] = {}  # by text, as a file can make Fractions' hashes equal
        for ratio, mass in ((r * s, a * b) for (r, a), (s, b) in product(x, y)):
            key = f"{ratio.numerator:x}/{ratio.denominator:x}"
            law[key] = ratio, law[key][1] + mass if key in law else mass
        return list(law.values())

    powers = (fold([(multiply([(p / q, q) for p, q in x if p and q], one), k)], multiply) for x, k in factors)
    return reduce(multiply, powers, one), digits


def minimum(x: Ratios, y: Ratios, gamma: Fraction) -> Fraction:
    """Σ min(r·s, γ)·a·b over (r, a) in x and (s, b) in y: (8)."""
    y, zero = sorted(y), Fraction(0)
    ps, qs = [zero, *accumulate(s * b for s, b in y)], [zero, *accumulate(b for _, b in y)]
    cuts = ((r, a, bisect_right(y, gamma / r, key=lambda atom: atom[0])) for r, a in x)
    return sum((a * (r * ps[k] + gamma * (qs[-1] - qs[k])) for r, a, k in cuts), zero)


def _lattice(hint: Any, unit: int, budget: Budget) -> Lattice:
    base, reach = items(hint, "a lattice", 2)
    base, reach = number(base, "a base"), count(reach, "a reach", 1, 10**6)
    require(base > 1, "a lattice's base must be above 1")
    bits = unit.bit_length() + base.numerator.bit_length() + int(2 * reach * (base - 1))
    for _ in range(4):  # about a quarter of the work is in memory at a time
        budget.spend(reach * (30 + bits // 3 + bits**2 // 10**4) // 4, at_once=True)
    return base, reach


def fold(powers: list[tuple[Law, int]], multiply: Callable[[Law, Law], Law]) -> Law:
    """The product of the powers: each by squaring, and then the first two of a queue until one is left."""
    queue: deque[Law] = deque()
    for single, copies in powers:
        law = single
        for bit in f"{copies:b}"[1:]:
            law = multiply(law, law)
            law = multiply(law, single) if bit == "1" else law
        queue.append(law)
    while len(queue) > 1:
        queue.append(multiply(queue.popleft(), queue.popleft()))
    return queue[0]


def merged(x: Atoms, y: Atoms, lattice: Lattice, unit: int) -> Atoms:
    """The product, with outcomes gathered by the sum of their cells. The two outer cells stay apart: (9)."""
    edges = _powers(*lattice, unit)
    sides = []
    for atoms in (x, y):
        ps, qs = [0] * (len(edges) + 1), [0] * (len(edges) + 1)
        for p, q in atoms:
            k = bisect_right(edges, p * unit // q) if q else len(edges)
            ps[k], qs[k] = ps[k] + p, qs[k] + q
        sides.append((ps[1:-1], qs[1:-1], [(ps[0], qs[0]), (ps[-1], qs[-1])]))
    (x_ps, x_qs, x_outer), (y_ps, y_qs, y_outer) = sides
    x_inner, y_inner = list(zip(x_ps, x_qs, strict=True)), list(zip(y_ps, y_qs, strict=True))
    inner = zip(convolve(x_ps, y_ps, unit), convolve(x_qs, y_qs, unit), strict=True)
    outer = pairs(x_outer, y_inner + y_outer, unit) + pairs(x_inner, y_outer, unit)
    return [atom for atom in (*inner, *outer) if any(atom)]


def merged_bound(atoms: Atoms, gamma: Fraction, unit: int) -> Fraction:
    """An upper bound on m, which allows for the mass that was rounded away: (9)."""
    lost = unit - sum(p for p, _ in atoms) + gamma * (unit - sum(q for _, q in atoms))
    return (lost + total_minimum(atoms, gamma)) / unit


def total_minimum(atoms: Atoms, gamma: Fraction) -> Fraction:
    return sum((min(Fraction(p), gamma * q) for p, q in atoms), Fraction(0))


def split(x: Atoms, y: Atoms, lattice: Lattice, unit: int) -> Atoms:
    """The product, after each outcome is split between the two ratios of the lattice beside its own: (10)."""
    edges = [-edge for edge in _powers(*lattice, -unit)]  # rounded up
    sides = [[0] * len(edges), [0] * len(edges)]
    for atoms, qs in zip((x, y), sides, strict=True):
        for p, q in filter(all, atoms):
            ratio = min(p * unit // q, edges[-1])
            k = bisect_right(edges, ratio, hi=len(edges) - 1)
            if k == 0:
                qs[0] += p * unit // edges[0]
            else:
                share = q * (ratio - edges[k - 1]) // (edges[k] - edges[k - 1])
                qs[k - 1], qs[k] = qs[k - 1] + q - share, qs[k] + share
    ratios = _powers(lattice[0], 2 * lattice[1], unit)
    masses = convolve(sides[0], sides[1], unit)
    return [(q * ratio // unit, q) for ratio, q in zip(ratios, masses, strict=True) if q]


def _powers(base: Fraction, reach: int, unit: int) -> list[int]:
    """unit·baseᵏ or less, for k from −reach to reach."""
    a, b = base.as_integer_ratio()
    above = list(accumulate(range(reach), lambda x, _: x * a // b, initial=unit))
    below = list(accumulate(range(reach), lambda x, _: x * b // a, initial=unit))
    return below[:0:-1] + above


def convolve(a: list[int], b: list[int], unit: int) -> list[int]:
    """Σ aᵢ·bₖ₋ᵢ/unit, rounded down, by one long product. As a and b sum to ≤ unit, nothing carries."""
    width = len(str(unit * unit))
    first, second = (Decimal("".join(str(x).zfill(width) for x in xs)) for xs in (a, b))
    text = str(EXACT.multiply(first, second)).zfill(width * (len(a) + len(b) - 1))
    return [int(text[i : i + width]) // unit for i in range(0, len(text), width)]


def pairs(x: Atoms, y: Atoms, unit: int) -> Atoms:
    return [(p * other_p // unit, q * other_q // unit) for p, q in x for other_p, other_q in y]
