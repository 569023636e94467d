"""Seeded problems with a threshold, put to the public functions and to every oracle that applies."""

import math
import random
import time

from gmpy2 import context, exp, log, mpfr, mpq, sqrt

import exact_tv
from exact_tv import Gaussian, GeneralizedChiSquare
from exact_tv.api.driver import compute
from exact_tv.methods.bounds import Bounds
from exact_tv.pairs import DiagonalPair
from exact_tv.quantities import OVERLAP, Threshold, to_quantity
from tests.methods.contour import oracles
from tests.methods.contour.problems import FAMILIES, TEN, _magnitude, meet
from tests.methods.contour.trials import Outcome

DIGITS = (1, 3, 9, 9, 17, 25)
EXTRA_DIGITS = 6
BITS = 3000  # of the arithmetic that places a threshold, and that combines two results
SECONDS = 120  # a problem that takes longer has failed to converge


def exact(result):
    assert result.width <= sum(result.ledger.values())
    return Bounds(mpq(result.lower), mpq(result.upper))


def held(function, *arguments, digits, **options):
    """The bounds, or those of a value that is too small to hold."""
    try:
        result = function(*arguments, eps=TEN**-digits, time_limit=SECONDS, progress=False, **options)
    except exact_tv.ToleranceNotReached as error:
        assert "too small to hold" in str(error), error
        return exact(error.enclosure)
    assert result.width * 10**digits <= min(abs(result.lower), abs(result.upper))
    return exact(result)


def _threshold(rng, variances, shifts_squared):
    """In the bulk or in a far tail of L under either law, or at either side of the end of its support."""
    with context(precision=BITS):
        rows = [(mpfr(v), mpfr(m)) for v, m in zip(variances, shifts_squared, strict=True)]
        if rng.random() < 0.3 and (max(variances) < 1 or min(variances) > 1):
            end = sum(m / (1 - v) - log(v) for v, m in rows) / 2
            return mpq(mpfr(end * (1 + rng.choice((1, -1)) * _magnitude(rng, -40, 0)), 200))
        if swap := rng.random() < 0.5:
            rows = [(1 / v, m / v) for v, m in rows]
        mean = sum(v - 1 - log(v) + m for v, m in rows) / 2
        deviation = sqrt(sum((v - 1) ** 2 / 2 + v * m for v, m in rows))
        t = mean + deviation * rng.gauss(0, rng.choice((1, 1, 5, 50)))
        return mpq(mpfr(-t if swap else t, 200))


def pair_trial(family, seed):
    """Both error rates, ∫ min(p, eᵗq) and the hockey stick: against each other, the swap and closed forms."""
    rng = random.Random(f"threshold {family} {seed}")
    variances, shifts = FAMILIES[family](rng, rng.choice((1, 1, 2, 2, 3, 4, 10)))
    means = [mpq(sqrt(mpfr(m))) for m in shifts]
    shifts, digits = [m * m for m in means], rng.choice(DIGITS)
    p, q, t = Gaussian(means, variances), Gaussian([0] * len(means), 1), _threshold(rng, variances, shifts)
    t = t if abs(t) < 10**5 else mpq(rng.uniform(-30, 30))

    def four(p, q, t, digits):
        rates = [to_quantity(f"error-rate-{side}", threshold=t) for side in "pq"]
        quantities = (
            *rates,
            OVERLAP._replace(threshold=Threshold(shift=t)),
            to_quantity("hockey-stick", epsilon=t),
        )
        return [held(compute, p, q, x, digits=digits, method="auto") for x in quantities]

    start = time.process_time()
    found = first, second, least, hockey = four(p, q, t, digits)
    seconds = (time.process_time() - start) / 4
    turned = four(q, p, -t, digits + EXTRA_DIGITS)
    with context(precision=BITS):
        low, high = (mpq(exp(t)) * (1 + way * TEN**-800) for way in (-1, 1))
    checks = [
        ("swap", first, turned[1]),
        ("swap", second, turned[0]),
        ("swap", least, Bounds(low * turned[2].lower, high * turned[2].upper)),
        ("swap", hockey, Bounds(1 - high * (1 - turned[3].lower), 1 - low * (1 - turned[3].upper))),
        ("sum", least, Bounds(first.lower + low * second.lower, first.upper + high * second.upper)),
        ("sum", hockey, least.complement()),
    ]
    pair = DiagonalPair.of(variances, shifts)
    if oracles.has_closed_form(pair) and all(x.lower or not x.upper for x in found):
        truths = oracles.error_rates_of_block(pair.blocks[0], t, digits + EXTRA_DIGITS)
        checks += [("closed form", ours, theirs) for ours, theirs in zip(found, truths, strict=True)]
    return _outcome(checks, seconds)


def _weights(rng, count, span):
    signs = rng.choice(((1,), (-1,), (1, -1)))
    return [rng.choice(signs) * _magnitude(rng, -span, span) for _ in range(count)]


LAWS = {
    "one weight": lambda rng: ([1], _magnitude(rng, -2, 4)),
    "two degrees each": lambda rng: (_weights(rng, rng.randint(2, 6), rng.choice((0.5, 3))), 2),
    "noncentral": lambda rng: (
        _weights(rng, count := rng.randint(1, 5), rng.choice((0.5, 6))),
        [rng.choice((1, 1, 2, 7, _magnitude(rng, -1, 2))) for _ in range(count)],
        [rng.choice((0, _magnitude(rng, -3, 4))) for _ in range(count)],
        rng.choice((0, 0, _magnitude(rng, -6, 1))),
        rng.choice((0, mpq(rng.gauss(0, 9)))),
    ),
    "many weights": lambda rng: (
        _weights(rng, rng.choice((20, 80, 200)), rng.choice((0.1, 2))),
        1,
        rng.choice((0, 1)),
    ),
}


def law_trial(family, seed):
    """Both tails, against each other, the mirrored law and closed forms, and the smaller one's quantile."""
    rng = random.Random(f"{family} {seed}")
    arguments, digits = LAWS[family](rng), rng.choice(DIGITS)
    law, offset = GeneralizedChiSquare(*arguments), arguments[4] if len(arguments) > 4 else 0
    mirrored = GeneralizedChiSquare([-w for w in arguments[0]], *arguments[1:4], offset=-offset)
    x = mpq(law.mean) + mpq(math.sqrt(law.variance) * rng.gauss(0, rng.choice((1, 5, 50))))
    if rng.random() < 0.3 or (family == "one weight" and x <= 0):
        x = offset + (mpq(law.mean) - offset) * _magnitude(rng, -30, 0)
    start = time.process_time()
    below, above = held(law.cdf, x, digits=digits), held(law.sf, x, digits=digits)
    seconds, more = (time.process_time() - start) / 2, digits + EXTRA_DIGITS
    checks = [
        ("sum", below, above.complement()),
        ("swap", below, held(mirrored.sf, -x, digits=more)),
        ("swap", above, held(mirrored.cdf, -x, digits=more)),
    ]
    if (
        family in ("one weight", "two degrees each")
        and (below.lower or not below.upper)
        and (above.lower or not above.upper)
    ):
        truths = (
            oracles.incomplete_gamma(arguments[1], x, more)
            if family == "one weight"
            else oracles.partial_fractions(arguments[0], x, more)
        )
        checks += [("closed form", ours, theirs) for ours, theirs in zip((below, above), truths, strict=True)]
    tail, inverse, chance = (
        (law.cdf, law.ppf, below.lower) if below.lower < above.lower else (law.sf, law.isf, above.lower)
    )
    if chance > TEN**-5000:
        root = held(inverse, chance, digits=digits)
        values = [held(tail, end, digits=more) for end in (root.lower, root.upper)]
        reach = Bounds(min(value.lower for value in values), max(value.upper for value in values))
        checks.append(("inverse", reach, Bounds(chance, chance)))
    return _outcome(checks, seconds)


def privacy_trial(family, seed):
    """`privacy_epsilon`, against `privacy_delta` at the ends of its enclosure."""
    rng = random.Random(f"privacy {family} {seed}")
    variances, shifts = FAMILIES[family](rng, rng.choice((1, 2, 3, 10)))
    p, q = Gaussian([mpq(sqrt(mpfr(m))) for m in shifts], variances), Gaussian([0] * len(shifts), 1)
    digits, start = rng.choice(DIGITS), time.process_time()
    delta = held(exact_tv.tv, p, q, digits=3).lower * _magnitude(rng, rng.choice((-0.01, -12, -12, -300)), 0)
    result = exact_tv.privacy_epsilon(p, q, delta, eps=TEN**-digits, time_limit=SECONDS, progress=False)
    seconds, root = time.process_time() - start, exact(result)
    high, low = (
        held(exact_tv.privacy_delta, p, q, end, digits=digits + 9) for end in (root.lower, root.upper)
    )
    outcome = _outcome([("inverse", Bounds(low.lower, high.upper), Bounds(delta, delta))], seconds)
    return outcome._replace(evaluations=result.cost["inverse"]["evaluations"])


def _outcome(checks, seconds):
    faults = [oracle for oracle, ours, theirs in checks if not meet(ours, theirs)]
    return Outcome(faults, sorted({oracle for oracle, _, _ in checks}), seconds)


TRIALS = {
    "thresholds": (pair_trial, FAMILIES),
    "chi-square": (law_trial, LAWS),
    "privacy": (privacy_trial, FAMILIES),
}
