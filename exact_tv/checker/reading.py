"""From JSON to a claim about two distributions. Whatever could be read in two ways is refused."""

import json
import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .claims import Budget, Claim, Gaussian, NoCertificate, Products, Vector, longest, price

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


def integers(values: Vector, budget: Budget | None = None) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that denominator."""
    common = 1
    for denominator in {x.denominator for x in values}:
        common = math.lcm(common, denominator)
        expect(common.bit_length() * max(len(values), 500) < 2**29, "a common denominator is too long")
    (budget or Budget()).spend(price(longest(common), len(values)))
    return [x.numerator * (common // x.denominator) for x in values], common


def read_claim(file: Any, budget: Budget) -> Claim:
    expect(isinstance(file, dict) and "hints" in file, "it is not an object with the key hints")
    count(file.get("format_version"), "format_version", 1, 1)
    name = str(file.get("quantity"))
    expect(name in PARAMETERS, f"quantity must be one of {', '.join(PARAMETERS)}")
    keys = "p", "q", "lower", "upper", "format_version", "quantity", "hints", *PARAMETERS[name]
    p, q, lower, upper, *_ = fields(file, "a certificate", *keys, optional=("name", "id", "comment"))
    # Each number is paid for as if written out in full. Free text and keys, such as labels, hold none.
    values = json.loads(json.dumps([file[key] for key in keys]), object_hook=lambda x: list(x.values()))
    budget.spend(sum(price(len(x[0]) + abs(int(x[2] or 0)), 3) for x in _NUMBER.finditer(json.dumps(values))))
    pair = _coordinates(p, q, budget) if isinstance(p, dict) and "marginals" in p else _gaussians(p, q)
    scale, epsilon = number(file.get("prior", 1), "prior"), number(file.get("epsilon", 0), "epsilon")
    expect("prior" not in file or 0 < scale < 1, "prior must lie strictly between 0 and 1")
    ratio = (1 - scale) / scale if "prior" in file else Fraction(1)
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
    if any(isinstance(row, list) for row in items(rows, title, n)):
        cov: list[Any] = [vector(row, f"a row of {title}", n) for row in rows]
        expect(all(cov[i][j] == cov[j][i] for i in range(n) for j in range(i)), f"{title} is not symmetric")
        variances = [cov[i][i] for i in range(n)]
    else:
        cov = variances = vector(rows, title)
    expect(all(x >= 0 for x in variances), f"{title} has a negative variance")
    copies = count(side.get("copies", 1), "copies", 1, 10**18)
    return Gaussian(vector(mean, f"the mean of {name}"), cov, copies)


def _coordinates(p: Any, q: Any, budget: Budget) -> Products:
    """Cut both sides into stretches on which neither changes. All are paid for before any is lined up."""
    ours, theirs, stretches, pairs = _runs(p, "p", budget), _runs(q, "q", budget), [], Products()
    while ours and theirs:
        (a, a_digits, a_copies), (b, b_digits, b_copies) = ours.pop(), theirs.pop()
        copies = min(a_copies, b_copies)
        ours += [(a, a_digits, a_copies - copies)] if a_copies > copies else []
        theirs += [(b, b_digits, b_copies - copies)] if b_copies > copies else []
        budget.spend(price(a_digits + b_digits, 5 * max(len(a), len(b))))
        stretches.append((a, b, copies))
    for a, b, copies in stretches:
        if isinstance(a, dict) and isinstance(b, dict):
            expect(a.keys() & b.keys(), "in some coordinate p and q share no label of an outcome")
            a, b = ([law.get(label, 0) for label in a | b] for law in (a, b))
        pairs[tuple(zip(items(a, "p's marginal"), items(b, "q's marginal", len(a)), strict=True))] += copies
    expect(pairs and not ours and not theirs, "p and q must have one dimension, of at least 1")
    return pairs


def _runs(side: Any, name: str, budget: Budget) -> list[tuple[Any, int, int]]:
    """Each marginal, read once, with the digits of its denominator and its copies. The last comes first."""
    laws = items(fields(side, name, "marginals", optional=("copies",))[0], f"marginals of {name}")
    copies = items(side.get("copies", [1] * len(laws)), f"copies of {name}", len(laws))
    runs, title = [], f"a marginal of {name}"
    for law, k in zip(laws, copies, strict=True):
        masses = vector(list(law.values()) if isinstance(law, dict) else law, title)
        numerators, unit = integers(masses, budget)
        expect(sum(numerators) == unit and min(masses) >= 0, f"{title} is negative or does not sum to 1")
        read = dict(zip(law, masses, strict=True)) if isinstance(law, dict) else masses
        runs.append((read, longest(unit), count(k, "copies", 1, 10**18)))
    return runs[::-1]
