"""Inputs on which a fuzzer once failed, and the fuzzers' seeds, so that their checks keep working."""

import pytest

from exact_tv.errors import InputError
from exact_tv.formats.problems.parameters import source_from_options
from tests.formats.support import saved
from tests.fuzz import targets

FINDINGS = {
    "a control character that strip() takes and int() does not": (
        b",,a,b\na,1a,b,0\x1d,1b\n",
        "row 2, column 2",
    ),
    "a header that ends before the first filled column": (b"# c x\n,5\n2t.2a 134", "row 2 does not have"),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_findings_are_refused_by_row(name, tmp_path):
    data, place = FINDINGS[name]
    given = {"mean1": str(saved(tmp_path, data)), "cov1": "1", "mean2": "0", "cov2": "1"}
    with pytest.raises(InputError, match=place):
        source_from_options(given, False)


@pytest.mark.parametrize("target", targets.SEEDS, ids=lambda target: target.__name__)
def test_seeds(target):
    for seed in targets.SEEDS[target]:
        target(seed)
