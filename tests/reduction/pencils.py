"""Pairs of matrices with known generalized eigenvalues, and a clock that needs no timing."""

import random

import numpy as np
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach

TEN = mpq(10)

SPECTRA = {
    "equal": lambda n: [mpq(2)] * n,
    "one differs": lambda n: [mpq(1)] * (n - 1) + [mpq(3)],
    "two clusters": lambda n: [2 + i % 2 + i * TEN**-20 for i in range(n)],
    "nested clusters": lambda n: [2 + TEN ** (-15 * i) for i in range(n)],
    "graded": lambda n: [TEN ** (-400 + 800 * i // (n - 1)) for i in range(n)],
    "two scales": lambda n: [TEN ** (500 * (i % 2)) * (1 + i) for i in range(n)],
    "near one": lambda n: [1 + (i + 1) * TEN**-300 for i in range(n)],
}


def mixing(n, decades, seed=0):
    """A dense rational matrix with condition number near 10^decades."""
    rng = random.Random(seed)
    left, right = (
        np.array([[mpq(rng.randint(-99, 99), 21) for _ in range(n)] for _ in range(n)]) for _ in "lr"
    )
    return (left * np.array([TEN ** (-decades * i // (n - 1)) for i in range(n)])).dot(right)


class Countdown(Effort):
    """Time is up after that many looks at the clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def check(self, seconds_needed=0.0):
        self.looks -= 1
        if self.looks < 0:
            raise OutOfReach("time is up")
