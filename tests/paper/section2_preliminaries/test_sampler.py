import math
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from scipy.stats import chisquare

from exact_tv.paper.section2_preliminaries.sampler import Sampler, uniform_integers
from tests.paper.instances import as_pair, coin, enumerated_distance

THIRDS = [Fraction(1, 3)] * 3
PRODUCTS = [
    [coin("1/4")],
    [coin("1/3"), coin("3/4", "1/4")],
    [coin(0), ([0, Fraction(1, 3), Fraction(2, 3)], THIRDS), coin("1/2", 0)],
    [coin("1/3", "2/3"), coin("1/3", "2/3"), coin("1/2", 1)],
]


class Unscripted(Exception):
    pass


def exact_law(sampler):
    """The law of `draw`, by running it on every sequence of answers that its source of integers can give."""
    law, pending = Counter(), [((), Fraction(1))]
    while pending:
        script, chance = pending.pop()
        answers = list(script)

        def below(bound, answers=answers):
            if not answers:
                raise Unscripted(bound)
            return answers.pop(0)

        try:
            law[tuple(sampler.draw(below))] += chance
        except Unscripted as request:
            pending += [((*script, x), chance / request.args[0]) for x in range(request.args[0])]
    return law


def wanted_law(pair):
    """(P − C)/r."""
    marginals = [(p, q) for p, q, copies in pair.factors for _ in range(copies)]
    weights = {}
    for outcomes in product(*(range(len(p)) for p, _ in marginals)):
        masses = [(p[x], q[x]) for (p, q), x in zip(marginals, outcomes, strict=True)]
        weights[outcomes] = math.prod(p for p, _ in masses) - math.prod(map(min, masses))
    return {outcomes: weight / sum(weights.values()) for outcomes, weight in weights.items() if weight}


@pytest.mark.parametrize("pairs", PRODUCTS)
def test_the_law_is_exact_and_the_estimator_unbiased(pairs):
    sampler = Sampler(as_pair(pairs))
    law = exact_law(sampler)
    assert law == wanted_law(as_pair(pairs))
    scores = {outcomes: Fraction(*map(int, sampler.score(outcomes))) for outcomes in law}
    assert all(0 <= score <= 1 for score in scores.values())
    mean = sum(law[outcomes] * score for outcomes, score in scores.items())
    assert mean * int(sampler.failing) / int(sampler.total) == enumerated_distance(pairs)


def test_draws_from_random_bits_follow_the_law():
    pair = as_pair([coin(Fraction(k, 11), Fraction(k + 1, 13)) for k in range(3, 8)])
    sampler, below, law = Sampler(pair), uniform_integers(1), wanted_law(pair)
    counts = Counter(tuple(sampler.draw(below)) for _ in range(20_000))
    assert counts.keys() <= law.keys()
    assert chisquare([counts[x] for x in law], [20_000 * float(p) for p in law.values()]).pvalue > 1e-3


def test_a_long_score_is_the_plain_product():
    sampler = Sampler(as_pair([coin("3/5", "2/5")], copies=151))
    assert sampler.score([1] * 100 + [0] * 51) == (3**100 * 2**51 - 2**100 * 3**51, 3**100 * 2**51 - 2**151)
