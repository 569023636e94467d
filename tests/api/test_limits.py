"""At and past each limit, in a process whose memory and CPU time are capped."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
import numpy as np
from exact_tv import ExactTVError, Gaussian, Product, tv
def dense(n):
    return Gaussian(np.zeros(n), np.identity(n) + 0.5 / n), Gaussian(np.full(n, 0.01), np.identity(n) + 1 / n)
def coins(n):
    return [Product.from_counts([[n + i + a, 2 * n + i * i % 97 - a] for i in range(n)]) for a in (0, 50)]
try:
    print("answered by", ({}).method)
except ExactTVError as error:
    print(type(error).__name__, error)
"""


@pytest.mark.parametrize(
    ("call", "outcome"),
    [
        ("tv(*dense(2100))", "answered"),
        ("tv(*dense(4097))", "InputError cov has dimension 4,097"),
        (
            "tv(Gaussian(np.zeros(10**6), np.full(10**6, 1.001)), Gaussian(np.zeros(10**6), np.ones(10**6)))",
            "answered",
        ),
        ("Gaussian(np.zeros(10**6 + 1), np.ones(10**6 + 1))", "InputError mean has dimension 1,000,001"),
        ("tv(Gaussian('0.' + '3' * 99_999, '1e100000'), Gaussian(0, '1e-100000'))", "answered"),
        ("tv(Gaussian([0, '1e-100000'], [[2, 1], [1, 2]]), Gaussian([0, 0], [[2, 1], [1, 2]]))", "answered"),
        ("Gaussian('1e100001', 1)", "InputError mean is '1e100001'"),
        ("Gaussian('1' * 100_001, 1)", "InputError mean has 100,001 digits"),
        ("Gaussian([1 << 600_000] * 10**6, 1)", "InputError the numbers up to mean["),
        ("tv(Gaussian(0, 1), Gaussian(1, 4), eps='1e-10000')", "answered"),
        ("tv(Gaussian(0, 1), Gaussian(1, 4), eps='1e-10001')", "InputError eps is 1e-10001"),
        ("tv(*dense(300), eps='1e-10000')", "ToleranceNotReached"),
        ("tv(*coins(1000), eps='1e-30')", "ToleranceNotReached"),
    ],
)
def test_the_process_answers_or_refuses_and_never_aborts(call, outcome):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE.format(call)], capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(outcome)
