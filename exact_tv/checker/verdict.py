"""From a file to a verdict in words."""

import hashlib
import json
from decimal import DecimalException
from typing import Any

from . import gaussians, products
from .claims import Bounds, Budget, Claim, NoCertificate, NotProved, require
from .reading import parse, read_claim

_TITLES = {
    "tv": "the total variation distance between p and q",
    "overlap": "the overlap of p and q, the integral of min(p, q),",
    "bayes-error": "the Bayes error between p and q, with the prior {prior} on p,",
    "hockey-stick": "the hockey-stick divergence of p from q, at epsilon = {epsilon},",
}


def enclose(claim: Claim, hints: Any, budget: Budget) -> Bounds:
    """What the hints prove. The claim's own ends play no part."""
    try:
        if isinstance(claim.pair, tuple):
            return gaussians.enclose(claim, *claim.pair, hints, budget)
        return products.enclose(claim, claim.pair, hints, budget)
    except NoCertificate as fault:
        raise NotProved(f"in the hints, {fault}") from None
    except DecimalException:
        raise NotProved("the hints lead to a number out of range") from None


def compare(claim: Claim, bounds: Bounds) -> None:
    """Raise unless the claim follows from the bounds and 0 ≤ m, h ≤ 1. Each comparison is exact."""
    lower, upper = claim.lower / claim.scale, claim.upper / claim.scale
    if claim.complement != bounds.complement:
        lower, upper = 1 - upper, 1 - lower
    holds = lower <= max(bounds.lower, 0) and min(bounds.upper, 1) <= upper
    require(holds, "the interval that the hints lead to is not inside the one claimed")


def check(text: str | bytes) -> tuple[int, str]:
    """The exit status, and what to tell the user."""
    try:
        file, budget = parse(text), Budget()
        claim = read_claim(file, budget)
        compare(claim, enclose(claim, file["hints"], budget))
    except (NoCertificate, RecursionError) as fault:
        return 2, f"no certificate: {fault}"
    except NotProved as failure:
        return 1, f"not proved: {failure}"
    title = _TITLES[file["quantity"]].format_map(file)
    sides = "".join(f"\n  {name} = {_shown(file[name], text)}" for name in "pq")
    return 0, f"proved: {title} is at least {file['lower']} and at most {file['upper']}, where{sides}"


def _shown(side: dict[str, Any], source: str | bytes) -> str:
    text, kind = json.dumps(side), "Gaussian" if "mean" in side else "product"
    if len(text) > 400:
        runs = side.get("copies", 1 if "mean" in side else [1] * len(side["marginals"]))
        size = runs * len(side["mean"]) if "mean" in side else sum(runs)
        digest = hashlib.sha256(source.encode() if isinstance(source, str) else source).hexdigest()
        text = f"{text[:200]}... ({size} coordinates, counting copies; the file's SHA-256 is {digest})"
    return f"the {kind} {text}"
