"""From a diagonal pair to discrete products, the constant 50, and the two main theorems."""

from __future__ import annotations

import operator
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise

import sympy
from flint import arb
from gmpy2 import mpq, mpz

from exact_tv import tv
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.pairs import ProductPair
from exact_tv.paper import Partition, Ratio, diagonal_lower_bound, tv_functional
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition
from exact_tv.paper.section4_gaussians import cells
from exact_tv.paper.section4_gaussians import discrete as discretization
from exact_tv.paper.section4_gaussians.diagonal import Coordinate, Diagonal
from exact_tv.paper.section4_gaussians.discrete import Constants, Discrete, to_discrete
from proofs_check import instances, truth
from proofs_check.numbers import ball, shown
from proofs_check.paper.error_function import series_terms
from proofs_check.paper.preliminaries import parts_of
from proofs_check.registry import proved, refuted, tested
from proofs_check.symbolic import on_symbols
from proofs_check.work import Work


@tested("lem:one-dim", divisor=10**6)
def cell_masses(work: Work, divisor: int = 1) -> None:
    """P̃ᵢ and Q̃ᵢ are distributions within εΔ/50n of the true masses of the cells."""
    for _ in work.repeat(4):
        mean, deviation = (
            instances.scale(work.rng, -4, 1),
            work.rng.choice((1, 1, 0)) * (instances.variance(work.rng, 1) - 1) + 1,
        )
        eps = instances.fraction(work.rng, mpq(1, 2), 1)
        constants = Constants.of(eps, mpq(diagonal_lower_bound([mean], [deviation**2])), 1)
        partition = DyadicPartition(*constants)
        bits, numbers = constants.mass_bits(partition.cells), range(-partition.m, partition.m + 1)
        computed = cells.cell_masses(cells.LevelSets(mean, deviation, bits), partition, lambda _: None)
        levels = [truth.level_masses(mean, deviation**2, mpq(*partition.upper_end(k))) for k in numbers[:-1]]
        for masses, below in zip(computed, zip(*levels, strict=True), strict=True):
            exact = [right - left for left, right in pairwise([arb(0), *below, arb(1)])]
            error = truth.distance([ball(mpq(masses.get(k, 0), 1 << bits)) for k in numbers], exact)
            work.holds(
                "it is a distribution", sum(masses.values()) == 1 << bits and min(masses.values()) >= 0
            )
            work.at_most("within Mζ = εΔ/500n, a tenth of the claim", error, constants.gamma / (10 * divisor))


@proved("lem:one-dim/constants", divisor=11)
def cell_constants(work: Work, divisor: int = 10) -> None:
    """ln R is the paper's quadratic; ½(Mζ + Mζ) ≤ εΔ/50n; and ends off by δ move a mass by
    δ√(2/πΣᵢᵢ) at most.
    """
    z, mean = sympy.symbols("z mu", real=True)
    v, cells_count, gamma, delta = sympy.symbols("v M gamma delta", positive=True)
    f, g = (
        sympy.exp(-((z - m) ** 2) / (2 * s)) / sympy.sqrt(2 * sympy.pi * s) for m, s in ((mean, v), (0, 1))
    )
    work.identity("f/g", f / g * sympy.sqrt(v), sympy.exp(z**2 / 2 - (z - mean) ** 2 / (2 * v)))
    with on_symbols(discretization, bits_for=operator.truediv):  # so it gives the unit, and not its bits
        zeta = cells.CELL_UNITS * Constants(gamma, delta).mass_bits(cells_count)
    work.inequality("Mζ ≤ γ/10 for the ζ of mass_bits", cells_count * zeta, gamma / divisor)
    work.identity("2δ·f(μ)", 2 * delta * f.subs(z, mean), delta * sympy.sqrt(2 / (sympy.pi * v)))


@refuted("lem:one-dim/footnote", variance=2)
def open_ends(work: Work, variance: int = 1) -> None:
    """Whether a cell's ends are open or closed does not change its mass."""
    z = sympy.Symbol("z", real=True)
    v = sympy.Integer(variance)
    is_constant = sympy.expand(z**2 / 2 - z**2 / (2 * v) - sympy.log(v) / 2) == 0
    work.counterexample(
        "μ = 0, Σᵢᵢ = 1: R = 1 everywhere, so I₀ = [1, 1] has mass 1, and 0 with open ends", is_constant
    )


@proved("lem:one-dim/corrected", dropped=2)
def open_ends_corrected(work: Work, dropped: int = 1) -> None:
    """Unless μᵢ = 0 and Σᵢᵢ = 1, ln R is a non-constant polynomial, so a cell's end is met at two
    points at most.
    """
    z, mean = sympy.symbols("z mu", real=True)
    v = sympy.Symbol("v", positive=True)
    quadratic = sympy.expand(z**2 / 2 - (z - mean) ** 2 / (2 * v))
    work.identity("z² has the coefficient (Σᵢᵢ − 1)/2Σᵢᵢ", quadratic.coeff(z, 2), (v - dropped) / (2 * v))
    work.identity("z has the coefficient μᵢ/Σᵢᵢ", quadratic.coeff(z, 1), mean / v)


@refuted("lem:one-dim/renormalisation", missing=0)
def singular_mass(work: Work, missing: int = 1) -> None:
    """After the renormalisation Q̃ still dominates P̃, so that D = E(R − 1)₊.

    The paper is silent on this. E(1 − R)₊ of eq:tv-small is right in any case.
    """
    one = mpz(100)
    p, q = (cells.renormalised({-1: mpz(a), 1: mpz(b)}, one) for a, b in ((30, 70 - missing), (60, 40)))
    laws = [[mpq(masses[k], one) for k in (-1, 0, 1)] for masses in (p, q)]
    ratio = Ratio.of(*laws)
    _, above = parts_of(ratio)
    exact = truth.distance(*laws)
    work.counterexample(
        f"the cell {{1}} gets mass in P̃ alone: E(R − 1)₊ = {above} and D = {exact}", mpq(above) != exact
    )
    work.equal("E(1 − R)₊ is D", tv_functional(ratio), exact)


@refuted("lem:one-dim/roots", level=1)
def ill_conditioned_roots(work: Work, level: int = 0) -> None:
    """In the weaker model, a logarithm to within η gives the quadratic's roots to within about η.

    The paper assumes the roots as given. The row paper:level-sets has a rule that covers every case.
    """
    eta, c = ball(mpq(1, 10**20)), ball(mpq(1, 10**9))
    moved = (level + eta).sqrt() - arb(level).sqrt()
    work.counterexample(
        f"z² = L has a double root at L = 0, which η = 10⁻²⁰ moves by {shown(moved)}", moved > 1000 * eta
    )
    far = (1 + (1 + c).sqrt()) / c
    work.counterexample(f"with μ = 1 and Σᵢᵢ = 1 + 10⁻⁹, a root is near {shown(-far)}", far > 1 / c)


@proved("lem:one-dim/sizes", constant=49)
def literal_sizes(work: Work, constant: int = 50) -> None:
    """At Δ = 1/200 the paper's constants call for 11,529 to 1,611,829 cells, and 5,760 to 11,560
    terms of erf.
    """
    table = {
        (1, 10): (11_529, 5_760),
        (2, 10): (24_429, 6_760),
        (10, 10): (138_173, 8_410),
        (1, 100): (138_173, 8_410),
        (2, 100): (290_191, 9_610),
        (10, 100): (1_611_829, 11_560),
    }
    for (n, inverse_eps), sizes in table.items():
        delta = mpq(1, constant * n * inverse_eps)
        count = 2 * Partition(delta / 200, delta).m + 1
        terms = series_terms(delta / 200 / (10 * count) / 2)  # each interval to within ζ/2
        work.constant(
            f"n = {n}, ε = 1/{inverse_eps}: M = {count:,} and N = {terms:,}", (count, terms) == sizes
        )


def _discretized(work: Work, count: int, constant: int = 50) -> Iterator[tuple[mpq, arb, Discrete, mpq]]:
    """ε, D, the discrete products of two coordinates with `constant` for the paper's 50, and their
    distance.
    """
    eps = mpq(9, 10)
    for i in work.repeat(count):
        if i % 2:
            deviation = instances.variance(work.rng, 1)
            coordinates, exact = (
                [Coordinate(mpq(0), deviation)] * 2,
                truth.plane_distance([deviation**2], mpq(0)),
            )
        else:
            length = instances.scale(work.rng, -4, 1)
            coordinates, exact = (
                [Coordinate(length * k / 5, mpq(1)) for k in (3, 4)],
                truth.line_distance(length, 1),
            )
        constants = Constants.of(eps * 50 / constant, max(coordinate.floor for coordinate in coordinates), 2)
        discrete = to_discrete(Diagonal(coordinates, mpq(0), {}), constants, Effort())
        first, second = [(p, q) for p, q, copies in discrete.pair.factors for _ in range(copies)]
        yield eps, exact, discrete, _distance_of_two(first, second)


def _distance_of_two(first: tuple[truth.Law, truth.Law], second: tuple[truth.Law, truth.Law]) -> mpq:
    """Σ(Q − P)₊ over a product of two, by prefix sums over the second's outcomes in order of p/q."""
    outcomes = sorted((p / q, p, q) for p, q in zip(*second, strict=True) if q)
    ratios, *masses = zip(*outcomes, strict=True)
    p_sums, q_sums = (list(accumulate(column, initial=mpq(0))) for column in masses)
    stops = ((p, q, bisect_left(ratios, q / p) if p else len(ratios)) for p, q in zip(*first, strict=True))
    return sum(q * q_sums[stop] - p * p_sums[stop] for p, q, stop in stops)


@tested("lem:error", divisor=10**9)
def discretization_error(work: Work, divisor: int = 3) -> None:
    """|d_TV(P̃, Q̃) − D| ≤ εD/3 with γ = εΔ/50n and δ = ε/50n."""
    for eps, exact, discrete, distance in _discretized(work, 4):
        work.at_most("the error is at most εD/3", abs(ball(distance) - exact), ball(eps / divisor) * exact)
        bounds = discrete.widen(Bounds(distance, distance))
        work.holds("the bounds of Discrete.widen hold D", ball(bounds.lower) < exact < ball(bounds.upper))


@proved("lem:error/widen", divisor=9)
def widening(work: Work, divisor: int = 10) -> None:
    """Discrete.widen moves both ends by 2nγ/10 and the error of thm:error, and the upper by nγ + nδκ more."""
    lower, upper, n, gamma, delta, error = sympy.symbols("lower upper n gamma delta error", positive=True)
    inside = {lower: "1/3", upper: "1/2", n: 1, **dict.fromkeys((gamma, delta, error), "1/100")}
    discrete = Discrete(ProductPair(()), n, Constants(gamma, delta), error, {})
    masses = 2 * n * gamma / divisor  # eq:bd1, with each marginal within Mζ
    kappa = upper + masses
    with on_symbols(discretization, at=inside):
        bounds = discrete.widen(Bounds(lower, upper))
    work.identity("the lower end", bounds.lower, lower - masses - error)
    work.identity("the upper end", bounds.upper, upper + masses + error + n * (gamma + delta * kappa))
    work.identity("the ledger", sum(bounds.ledger.values()), bounds.width - (upper - lower))
    with on_symbols(discretization, at=inside | {lower: 0, upper: 1}):
        bounds = discrete.widen(Bounds(lower, upper))
    work.constant("ends past 0 and 1 are cut there", (bounds.lower, bounds.upper) == (0, 1))


@tested("lem:error/slack", divisor=10**4)
def slack_of_fifty(work: Work, divisor: int = 3) -> None:
    """On two coordinates at ε = 0.9, the error stays below εD/3 with 12, or even 1, in place of 50."""
    slacks = []
    for constant in (1, 12, 50):
        worst = 0.0
        for eps, exact, discrete, distance in _discretized(work, {1: 40, 12: 8, 50: 2}[constant], constant):
            error, bound = abs(ball(distance) - exact), ball(eps / divisor) * exact
            work.at_most(f"with the constant {constant}", error, bound)
            work.holds(
                "Discrete.widen pays for the cells",
                exact < ball(discrete.widen(Bounds(distance, distance)).upper),
            )
            worst = max(worst, float(error / bound))
        slacks.append(f"{1 / worst:.2g} with {constant}")
    work.measure(f"the least bound/error is {', '.join(slacks)}")


@proved("lem:error/constants", constant=11)
def error_constants(work: Work, constant: int = 12) -> None:
    """eq:bd1 and eq:claim-1 add up to 2εD/25 at most; any constant from 12 on, in place of 50, gives εD/3."""
    eps, n, distance, floor, kappa, c = sympy.symbols("epsilon n D Delta kappa c", positive=True)
    with on_symbols(discretization):
        gamma, delta = Constants.of(eps * 50 / c, floor, n)
    total, ranges = (
        2 * n * gamma + n * delta * kappa + n * gamma,
        ((floor, 0, distance), (kappa, 0, distance)),
    )
    work.inequality("2nγ + nδκ + nγ ≤ 2εD/25 for c = 50", total.subs(c, 50), 2 * eps * distance / 25, *ranges)
    work.inequality("and ≤ εD/3 for c ≥ 12", total, eps * distance / 3, (c, constant, sympy.oo), *ranges)


@tested("lem:reduction", multiple=10)
def reduction(work: Work, multiple: int = 101) -> None:
    """The discrete products have M ≤ 101(n/ε)·ln(n/εΔ) + 400n/ε + 5 outcomes, and a distance within
    εD/3 of D.
    """
    for eps, exact, discrete, distance in _discretized(work, 2):
        size, floor = discrete.n / eps, discrete.constants.gamma / discrete.constants.delta
        bound = ball(size) * (multiple * ball(size / floor).log() + 400) + 5
        work.at_most("M", discrete.cost["cells"]["cells"], bound)
        work.at_most("the error", abs(ball(distance) - exact), ball(eps / 3) * exact)


@tested("thm-gauss-det", divisor=10**6)
def deterministic(work: Work, divisor: int = 1) -> None:
    """The deterministic algorithm finds D to a relative error of ε. The count of operations is not
    checked.
    """
    for i in work.repeat(3):
        known = (
            instances.planes([instances.variance(work.rng, 1)], mpq(0))
            if i % 3 == 2
            else instances.known_line(work.rng)
        )
        case, eps = instances.disguised(work.rng, known, i % 3 == 1), mpq(9, 10)
        result = tv(*case.gaussians(), eps=eps, method="paper")
        work.encloses("method paper encloses D", result.lower, case.distance, result.upper)
        error = abs(ball(result.estimate) - case.distance)
        work.at_most("its output Z is within εD", error, ball(eps) * case.distance)
        work.at_most("with a width of at most ε·lower", result.width, eps * mpq(result.lower) / divisor)


@refuted("thm-gauss-det/tolerance", share=mpq(1, 2))
def whole_tolerance(work: Work, share: mpq = 1) -> None:
    """The discrete solver, whose tolerance the paper does not set, may be given ε itself."""
    eps = mpq(1, 10)
    worst = (1 + share * eps) * (1 + eps / 3)
    work.counterexample(
        f"at ε = 1/10 the two guarantees allow z = {worst} of D, above 1 + ε", worst > 1 + eps
    )


@proved("thm-gauss-det/corrected", share=sympy.Rational(2, 3))
def half_tolerance(work: Work, share: sympy.Rational = sympy.S.Half) -> None:
    """With ε/2 for the discrete solver and ε/3 for the reduction, (1 − ε)D ≤ z ≤ (1 + ε)D for ε ≤ 1."""
    eps = sympy.Symbol("epsilon", positive=True)
    work.inequality("from above", (1 + share * eps) * (1 + eps / 3), 1 + eps, (eps, 0, 1))
    work.inequality("from below", 1 - eps, (1 - share * eps) * (1 - eps / 3), (eps, 0, 1))
    reduced = (1 + 2 * eps / 25) * (1 + eps / 100)
    work.inequality(
        "also with thm:error, as the reduction takes only 2ε/25",
        (1 + share * eps) * reduced,
        1 + eps,
        (eps, 0, 1),
    )


@tested("thm-gauss-rand", divisor=10**9)
def randomized(work: Work, divisor: int = 1) -> None:
    """The randomized algorithm finds D to a relative error of ε, but for a chance δ. Its cost is
    not checked.
    """
    for i in work.repeat(3):
        known = (
            instances.planes([instances.variance(work.rng, 1)], mpq(0))
            if i % 3 == 0
            else instances.known_line(work.rng)
        )
        case, eps = instances.disguised(work.rng, known), mpq(1, 2)
        result = tv(*case.gaussians(), eps=eps, method="randomized", seed=work.rng.getrandbits(32))
        work.at_most(
            "the estimate is within εD",
            abs(ball(result.estimate) - case.distance),
            ball(eps / divisor) * case.distance,
        )
        work.holds("the ends are certain", ball(result.lower) < case.distance < ball(result.upper))
