"""Hints for two Gaussians: frames and a path, each with digits enough for the other."""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import floor_log10
from exact_tv.certificates.frames import choose_frames
from exact_tv.certificates.paths import choose_path
from exact_tv.certificates.trials import LEAST_EXPONENT, Bench, Trial
from exact_tv.checker.claims import NotProved
from exact_tv.errors import OutOfReach

_FIRST_SPARE_DIGITS = 25  # of the frames, past those of eps: most paths need no more
_CAUTIONS = (0, 4, 12, 40)  # digits to spare, at each attempt


def gaussian_trials(bench: Bench, eps: mpq) -> Iterator[Trial]:
    """Trials with ever more to spare. The first is nearly always narrow enough."""
    claim, effort = bench.claim, bench.effort
    assert isinstance(claim.pair, tuple)
    p, q = claim.pair
    digits, failure = _FIRST_SPARE_DIGITS - floor_log10(eps), "the interval stays too wide"
    frames, pair = choose_frames(p, q, digits, effort)
    for caution in _CAUTIONS:
        plan = choose_path(pair, claim, p.copies, eps, caution, effort)
        if plan.digits > digits:
            digits = plan.digits + 3
            if frames and pair is not None:
                frames, pair = choose_frames(p, q, digits, effort)
                plan = choose_path(pair, claim, p.copies, eps, caution, effort)
        effort.step("checking", 0, 1)
        try:
            trial = bench.run({"digits": digits, "frames": frames, "path": plan.path})
        except NotProved as fault:
            failure = str(fault)
            continue
        yield trial
        if plan.is_too_small:
            raise OutOfReach(f"the value is below 1e{LEAST_EXPONENT}, too small for a certificate to state")
    raise OutOfReach(failure)
