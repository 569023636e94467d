"""Problems with known answers, from a separate certified computation or from exact enumeration."""

import json
from fractions import Fraction
from pathlib import Path

import exact_tv

CASES = {case["name"]: case for case in json.loads((Path(__file__).parent / "data/cases.json").read_text())}
SOLVED = [name for name, case in CASES.items() if "tv" in case]
REFUSED = [name for name, case in CASES.items() if "refuse" in case]
PRODUCTS = [name for name in SOLVED if "marginals" in CASES[name]["p"]]
GAUSSIANS = [name for name in SOLVED if name not in PRODUCTS]


def distributions(name):
    kind = exact_tv.Product if name in PRODUCTS else exact_tv.Gaussian
    return kind(**CASES[name]["p"]), kind(**CASES[name]["q"])


def agrees(enclosure, name, quantity="tv"):
    """Whether the enclosure meets the interval that holds the known value."""
    lower, upper = map(Fraction, CASES[name][quantity])
    return enclosure.lower <= upper and lower <= enclosure.upper
