import runpy
import sys

import pytest

from proofs_check.naming import sites_in, watching

SOURCE = '''"""Check: `module`."""
import functools

SQUARES = [n * n for n in range(3)]

@functools.lru_cache(0)
def decorated():
    """Check:
    `a`, `b` and
    `c`. See `d`.
    """

class Whole:
    """Check: `class`."""

    def named(self):
        pass  # Check: `method`.

    def other(self):
        pass
'''


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "bounds.py").write_text(SOURCE)
    return list(sites_in(tmp_path / "bounds.py", tmp_path))


def test_a_label_belongs_to_the_innermost_definition(sites):
    assert {site.label: site.name for site in sites} == {
        "module": "bounds",
        **dict.fromkeys("abc", "bounds.decorated"),
        "class": "bounds.Whole",
        "method": "bounds.Whole.named",
    }


@pytest.mark.parametrize(
    ("call", "run"),
    [
        ("None", ""),
        ("decorated()", "module a b c"),
        ("Whole().other()", "module class"),
        ("Whole().named(), decorated()", "module a b c class method"),
    ],
)
def test_a_call_counts_and_an_import_does_not(sites, call, run):
    earlier = sys.gettrace()
    with watching(sites) as waiting:
        eval(call, runpy.run_path(sites[0].path))
    assert {site.label for site in sites if site not in waiting} == set(run.split())
    assert sys.gettrace() is earlier
