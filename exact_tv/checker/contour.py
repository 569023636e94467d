"""m or h of a pair with independent coordinates, as an integral along a polyline. README.md, 4 to 7."""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from .balls import NIL, ONE, ZERO, Ball, ball, pi, precision
from .claims import Bounds, Budget, price, require
from .reading import count, fields, items, number


class Block(NamedTuple):
    """k coordinates N(μᵢ, λ) against N(0, 1). They add −a·ln w + b·s(s − 1)/w to ln F, with w = λ + ds."""

    a: Ball  # k/2
    variance: Ball  # λ
    d: Ball  # 1 − λ
    b: Ball  # Σ μᵢ²/2


Segment = tuple[Ball, int, int]  # a step, and the radius and the order of its series
POLES = [Block(ONE, ZERO, ONE, ZERO), Block(ONE, -ONE, ONE, ZERO)]  # 1/s and 1/(s − 1), in the same form


def integrate(blocks: list[Block], t: Ball, factor: Ball, path: Any, budget: Budget) -> Bounds:
    """Bounds on `factor` times h if the path starts above 1, and times m if it starts below."""
    drift = sum((x.a * x.variance.ln() for x in blocks), t)
    if all(x.d.lower > 0 for x in blocks) and sum((x.b / x.d for x in blocks), -drift).upper <= 0:
        return Bounds(True, NIL, NIL)  # (4)
    digits, start, steps = fields(path, "path", "digits", "start", "segments")
    sigma = number(start, "start")
    require(sigma > 0 and sigma != 1, "the path must start above 0, and not at 1")
    with precision(count(digits, "digits", 10, 10**4)):
        segments: list[Segment] = []
        for x, y, radius, order in (items(step, "a segment", 4) for step in items(steps, "segments")):
            budget.spend(price(digits, 1))
            require(number(y, "a step") > 0, "each step of the path must rise")
            step = ball(number(x, "a step"), number(y, "a step"))
            segments.append((step, count(radius, "a radius", 2, 1000), count(order, "an order", 1, 10**4)))
        work = sum((len(blocks) + 3) * (5 * order + 40) + order**2 for _, _, order in segments)
        budget.spend(price(digits, work + 20 * (len(blocks) + digits), len(blocks) + 2))
        s = ball(sigma)
        height = factor * log_moment(blocks, drift, s).exp()
        if not segments:
            return Bounds(sigma > 1, NIL, height.upper)  # (5)
        value = height * walk(blocks, drift, s, segments) / (ball(abs(sigma * (sigma - 1))) * pi(4 * digits))
        return Bounds(sigma > 1, value.lower, value.upper)


def log_moment(blocks: list[Block], drift: Ball, s: Ball) -> Ball:
    """ln ∫ pˢ(γq)¹⁻ˢ at a real s. The logarithm refuses an s at which that is infinite."""
    total = (ONE - s) * drift
    for x in blocks:
        w = x.variance + x.d * s
        total += x.b * s * (s - ONE) / w - x.a * w.ln()
    return total


def walk(blocks: list[Block], drift: Ball, s: Ball, segments: list[Segment]) -> Ball:
    """Im ∫ F/F(σ) ds, from s = σ along the segments and then straight up."""
    total, value = ZERO, ONE  # the integral so far, and F(s)/F(σ)
    for step, radius, order in segments:
        end, mean = exponential(*log_series([*blocks, *POLES], drift, s, (step, radius, order)), radius)
        total, value, s = total + value * step * mean, value * end, s + step
    return Ball(total.im, NIL, total.radius + value.size * tail(blocks, s))


def exponential(slopes: list[Ball], bound: Decimal, radius: int) -> tuple[Ball, Ball]:
    """E(1) and the mean of E = exp f over [0, 1], from what `log_series` gives: (6)."""
    terms = [ONE]
    for j in range(1, len(slopes) + 1):  # E′ = f′·E
        terms.append(sum((slopes[i] * terms[-1 - i] for i in range(j)), ZERO) * ball(Fraction(1, j)))
    with precision(10):
        rest = Ball(NIL, NIL, Ball(bound).exp().upper / (radius ** len(slopes) * (radius - 1)))
    return sum(terms, rest), sum((x * ball(Fraction(1, j + 1)) for j, x in enumerate(terms)), rest)


def log_series(blocks: list[Block], drift: Ball, s: Ball, segment: Segment) -> tuple[list[Ball], Decimal]:
    """For f(z) = ln(F(s + step·z)/F(s)): the first coefficients of f′, and a bound on |f| in the disc."""
    step, radius, order = segment
    slopes, bound = [-drift * step] + [ZERO] * (order - 1), NIL
    for x in blocks:
        inverse = ONE / (x.variance + x.d * s)
        rho = -x.d * step * inverse
        room = (ONE - Ball(rho.size * radius)).lower
        require(room > 0, "the disc about a segment may hold a singularity")
        slopes[0] += x.a * rho + x.b * inverse * ((s + s - ONE) * step + s * (s - ONE) * rho)
        alpha, beta = x.a * rho * rho, x.b * x.variance * step * step * inverse * inverse * inverse
        bound += (alpha.size / 2 + beta.size) * radius**2 / room
        power, factor = ONE, alpha + beta
        for j in range(1, order):
            factor += beta  # α + (j + 1)·β
            slopes[j] += factor * power
            power *= rho
    return slopes, bound + slopes[0].size * radius


def tail(blocks: list[Block], s: Ball) -> Decimal:
    """An upper bound on ∫ |F| straight up from s, over |F(s)|: (7)."""
    rise = NIL
    for x in blocks:
        w = x.variance + x.d * s
        if w.lower < 0:
            rise += (x.b * x.variance / (x.d * x.d)).upper * max((-ONE / w).upper, NIL)
    return (s * (s - ONE) * Ball(rise).exp() / Ball(s.im, NIL, s.radius)).size
