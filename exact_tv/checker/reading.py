"""From JSON to a claim about two distributions. Whatever could be read in two ways is refused."""

import json
import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .claims import Budget, Claim, Gaussian, NoCertificate, Products, Vector

PARAMETERS = {"tv": [], "overlap": [], "bayes-error": ["prior"], "hockey-stick": ["epsilon"]}
_NUMBER = re.compile(r"([+-]?[0-9]+(?:\.[0-9]+)?(?:[eE]([+-]?[0-9]{1,6}))?)(?:/(0*[1-9][0-9]*))?")


def expect(condition: object, failure: str) -> None:
    if not condition:
        raise NoCertificate(failure)


def parse(text: str | bytes) -> Any:
    """The JSON value. A decimal is kept as its text."""

    def distinct(members: list[tuple[str, Any]]) -> dict[str, Any]:
        expect(len(dict(members)) == len(members), "a key appears twice in an object")
        return dict(members)

    try:
        return json.loads(text, object_pairs_hook=distinct, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise NoCertificate(f"it is not JSON: {error}") from None


def fields(value: Any, name: str, *keys: str, optional: tuple[str, ...] = ()) -> list[Any]:
    expect(isinstance(value, dict), f"{name} is not an object")
    wrong = sorted((value.keys() - optional) ^ set(keys))
    expect(not wrong, f"{name} must have the keys {', '.join(keys)}; missing or unknown: {wrong!a:.80}")
    return [value[key] for key in keys]


def items(value: Any, name: str, length: int | None = None) -> list[Any]:
    expect(isinstance(value, list), f"{name} is not a list")
    expect(length in (None, len(value)), f"{name} has length {len(value)}, not {length}")
    return value


def count(value: Any, name: str, least: int, most: int) -> int:
    expect(type(value) is int and least <= value <= most, f"{name} is no integer from {least} to {most}")
    return value


def number(value: Any, name: str) -> Fraction:
    """A decimal or a ratio of integers, exactly. Decimal reads digits at any length, where int does not."""
    match = _NUMBER.fullmatch(str(value))
    if match is None or (match[3] and not match[1].lstrip("+-").isdigit()):
        raise NoCertificate(f"{name} has {value!a:.40}, which is not a decimal or a ratio")
    return Fraction(Decimal(match[1])) / int(Decimal(match[3] or 1))


def vector(value: Any, name: str, length: int | None = None) -> Vector:
    return [number(entry, name) for entry in items(value, name, length)]


def integers(values: Vector) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that denominator."""
    common = 1
    for denominator in {x.denominator for x in values}:
        common = math.lcm(common, denominator)
        expect(common.bit_length() * max(len(values), 500) < 2**29, "a common denominator is too long")
    return [x.numerator * (common // x.denominator) for x in values], common


def read_claim(file: Any, budget: Budget) -> Claim:
    expect(isinstance(file, dict) and "hints" in file, "it is not an object with the key hints")
    count(file.get("format_version"), "format_version", 1, 1)
    name = str(file.get("quantity"))
    expect(name in PARAMETERS, f"quantity must be one of {', '.join(PARAMETERS)}")
    keys = "p", "q", "lower", "upper", "format_version", "quantity", "hints", *PARAMETERS[name]
    p, q, lower, upper, *_ = fields(file, "a certificate", *keys, optional=("name", "id", "comment"))
    lengths = (len(x[0]) + abs(int(x[2] or 0)) for x in _NUMBER.finditer(json.dumps(file)))
    budget.spend(sum(10 + length**2 // 3000 for length in lengths))
    pair = _products(p, q) if isinstance(p, dict) and "marginals" in p else _gaussians(p, q)
    scale = ratio = Fraction(1)
    if name == "bayes-error":
        scale = number(file["prior"], "prior")
        expect(0 < scale < 1, "prior must lie strictly between 0 and 1")
        ratio = (1 - scale) / scale
    epsilon = number(file.get("epsilon", 0), "epsilon")
    ends = number(lower, "lower"), number(upper, "upper")
    return Claim(pair, name in ("tv", "hockey-stick"), scale, ratio, epsilon, *ends)


def _gaussians(p: Any, q: Any) -> tuple[Gaussian, Gaussian]:
    first, second = _gaussian(p, "p"), _gaussian(q, "q")
    expect(first.copies == second.copies, "p and q must have the same number of copies")
    expect(len(first.mean) == len(second.mean) > 0, "p and q must have one dimension, of at least 1")
    return first, second


def _gaussian(side: Any, name: str) -> Gaussian:
    mean, rows = fields(side, name, "mean", "cov", optional=("copies",))
    n, title = len(items(mean, f"the mean of {name}")), f"the cov of {name}"
    cov: list[Any]
    if any(isinstance(row, list) for row in items(rows, title, n)):
        cov = [vector(row, f"a row of {title}", n) for row in rows]
        expect(all(cov[i][j] == cov[j][i] for i in range(n) for j in range(i)), f"{title} is not symmetric")
        variances = [cov[i][i] for i in range(n)]
    else:
        cov = variances = vector(rows, title)
    expect(all(x >= 0 for x in variances), f"{title} has a negative variance")
    copies = count(side.get("copies", 1), "copies", 1, 10**18)
    return Gaussian(vector(mean, f"the mean of {name}"), cov, copies)


def _products(p: Any, q: Any) -> Products:
    """Walk both sides at once, a stretch of coordinates at a time."""
    ours, theirs, pairs = _runs(p, "p"), _runs(q, "q"), Products()
    while ours and theirs:
        (a, a_copies), (b, b_copies) = ours.pop(), theirs.pop()
        length = min(a_copies, b_copies)
        ours += [(a, a_copies - length)] if a_copies > length else []
        theirs += [(b, b_copies - length)] if b_copies > length else []
        if isinstance(a, dict) and isinstance(b, dict):
            expect(a.keys() & b.keys(), "in some coordinate p and q share no label of an outcome")
            a, b = ([law.get(label, 0) for label in a | b] for law in (a, b))
        laws = _marginal(a, "a marginal of p", None), _marginal(b, "a marginal of q", len(a))
        pairs[tuple(zip(*laws, strict=True))] += length
    expect(pairs and not ours and not theirs, "p and q must have one dimension, of at least 1")
    return pairs


def _runs(side: Any, name: str) -> list[tuple[Any, int]]:
    """Each marginal with its number of copies, the last first."""
    laws = items(fields(side, name, "marginals", optional=("copies",))[0], f"marginals of {name}")
    copies = items(side.get("copies", [1] * len(laws)), f"copies of {name}", len(laws))
    return [(law, count(k, "copies", 1, 10**18)) for law, k in zip(laws, copies, strict=True)][::-1]


def _marginal(law: Any, name: str, length: int | None) -> Vector:
    masses = vector(law, name, length)
    numerators, denominator = integers(masses)
    expect(sum(numerators) == denominator and min(masses) >= 0, f"{name} is negative or does not sum to 1")
    return masses
