"""Checking, on each call, what the proofs assume of the floating-point unit and of BLAS.

Any library in the process can change the unit's mode at any time, and each thread has its own. So the
probes are computed when asked for, from normal numbers, and nothing is remembered.
"""

from __future__ import annotations

import sys
from functools import cache
from typing import Any

from exact_tv.errors import InputError

_LEAST_NORMAL = sys.float_info.min
_ULP = sys.float_info.epsilon  # of 1
_WAY_ON = (
    "Compute in a process without it, or restore the default mode in this thread first, "
    "as C's fesetenv(FE_DFL_ENV) does"
)


def check_doubles() -> None:
    """Refuse unless this thread keeps subnormal numbers and rounds to nearest."""
    if _LEAST_NORMAL / 2 * 2 != _LEAST_NORMAL:  # the half is flushed when it is written, or when it is read
        raise InputError(
            "this thread flushes subnormal doubles to zero (flush-to-zero or denormals-are-zero is set), so "
            "nothing can be proved. Loading a library that was built with -ffast-math does that, and so does "
            f"torch.set_flush_denormal. {_WAY_ON}"
        )
    if 1 + _ULP / 4 != 1 or 1 + _ULP * 0.75 == 1:
        raise InputError(
            "this thread's rounding mode is not to nearest, so nothing can be proved. "
            f"Some library has called fesetround. {_WAY_ON}"
        )


def check_machine() -> None:
    """`check_doubles`, and refuse unless BLAS is exact on a small product whose sums need all 53 bits."""
    check_doubles()
    numpy, left, right, product = _probe()
    if numpy.matmul(left, right).tobytes() != product:
        raise InputError(
            "NumPy's BLAS does not multiply matrices in full double precision, so nothing can be proved. "
            "Turn off its emulated or reduced precision, or install NumPy with another BLAS"
        )


@cache
def _probe() -> tuple[Any, Any, Any, bytes]:
    """Integers below 2^25 with all their bits in use, eight to a sum, and their product by Python's."""
    import numpy

    left, right = (
        numpy.array([2**25 - 1 - pow(base, k, 999_983) for k in range(9, 73)], dtype=object).reshape(8, 8)
        for base in (3, 5)
    )
    return numpy, left.astype(float), right.astype(float), left.dot(right).astype(float).tobytes()
