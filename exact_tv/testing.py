"""An assertion for the test suites of other projects."""

from __future__ import annotations

import warnings
from typing import Any

from exact_tv.audit.claims.verdict import verify
from exact_tv.audit.options import DEFAULT_TIME_LIMIT

__all__ = ["assert_tv_close"]


def assert_tv_close(
    p: Any,
    q: Any,
    claim: Any,
    *,
    rel_tol: Any = None,
    abs_tol: Any = None,
    quantity: str = "tv",
    time_limit: Any = DEFAULT_TIME_LIMIT,
    **parameter: Any,
) -> None:
    """Raise AssertionError, with the proved error, unless `verify` confirms the claim. Undecided fails too.

    With no tolerance the claim is held to its own digits. If those make a loose test, as 0.5 does, a
    `UserWarning` says so. A quantity's `parameter`, such as `prior` or `epsilon`, is as for `verify`.

    >>> from exact_tv import Gaussian
    >>> assert_tv_close(Gaussian(0, 1), Gaussian(1, 4), 0.39006566012, rel_tol=1e-9)
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    verdict = verify(
        p, q, claim, rel_tol=rel_tol, abs_tol=abs_tol, quantity=quantity, time_limit=time_limit, **parameter
    )
    if not verdict:
        raise AssertionError(str(verdict))
    if verdict.warning is not None:
        warnings.warn(verdict.warning, stacklevel=2)
