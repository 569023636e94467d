import ctypes
import json
import platform
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from exact_tv import Gaussian, InputError, Product, diagonalize, erf, tv, tv_float, verify
from exact_tv.formats.problems.problem_files import problem_from_text, problem_to_json

on_x86 = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets bits of the register MXCSR"
)

MODES = [(0x40, "subnormal"), (0x8000, "subnormal"), *((k << 13, "rounding mode") for k in (1, 2, 3))]
TINY, LARGER = 1e-310, 4e-310
P, Q = Gaussian(0, TINY), Gaussian(0, LARGER)
TEXT, RESULT = json.dumps(problem_to_json(P, Q)), tv(P, Q)
CALLS = [
    lambda: Gaussian(0, TINY),
    lambda: Gaussian.from_samples(np.array([0, TINY])),
    lambda: Product([[1.0, TINY]]),
    lambda: tv(P, Q),
    lambda: tv_float(P, Q),
    lambda: verify(P, Q, "0"),
    lambda: P == Q,
    lambda: P.variances,
    lambda: str(P),
    lambda: TINY in RESULT,
    lambda: erf(TINY, "1e-9"),
    lambda: diagonalize([[TINY]], "1e-9"),
    lambda: problem_to_json(P, Q),
    lambda: problem_from_text(TEXT, True, "problem"),
]


@contextmanager
def mode(bits):
    """With those bits of MXCSR set in this thread. It is the last word of glibc's fenv_t."""
    libm, before = ctypes.CDLL("libm.so.6"), ctypes.create_string_buffer(32)
    libm.fegetenv(before)
    libm.fesetenv(before.raw[:28] + struct.pack("I", struct.unpack("I", before.raw[28:])[0] | bits))
    try:
        yield
    finally:
        libm.fesetenv(before)


@on_x86
@pytest.mark.parametrize(("bits", "cause"), MODES)
def test_every_way_in_refuses_with_the_cause(bits, cause):
    for call in CALLS:
        call()
        with pytest.raises(InputError, match=cause), mode(bits):
            call()
    assert abs(float(tv(P, Q)) - 0.322674568835) < 1e-9


@on_x86
def test_each_thread_is_checked_for_itself():
    def flushing():
        with mode(0x8040):
            return tv(P, Q)

    with ThreadPoolExecutor(1) as pool:
        assert "subnormal" in str(pool.submit(flushing).exception())
        with mode(0x8040):
            result = pool.submit(tv, P, Q).result()
    assert result == RESULT


@pytest.mark.parametrize("spoil", [np.float32, lambda x: np.rint(x / 2) * 2])
def test_a_blas_that_loses_bits_is_refused(monkeypatch, spoil):
    monkeypatch.setattr(np, "matmul", lambda a, b: spoil(a @ b).astype(float))
    with pytest.raises(InputError, match="BLAS"):
        tv(P, Q)
