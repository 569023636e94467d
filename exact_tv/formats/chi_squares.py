"""Generalized chi-square laws as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from exact_tv.api.chi_square import GeneralizedChiSquare
from exact_tv.errors import InputError

LAW_KEYS = ("weights", "df", "noncentrality", "sigma", "offset")


def law_from_json(record: Mapping[str, Any]) -> GeneralizedChiSquare:
    """Only "weights" is needed. Other keys are left to the caller."""
    if "weights" not in record:
        raise InputError(f"there is no key 'weights': a law has the keys {', '.join(LAW_KEYS)}")
    return GeneralizedChiSquare(**{key: record[key] for key in LAW_KEYS if key in record})
