"""The adapters in examples/adapters run, wherever their programs are installed."""

import shutil
import subprocess
from functools import cache
from importlib.util import find_spec

import pytest

from exact_tv.audit import audit
from tests.audit.support import ADAPTERS, posix_only

pytestmark = [posix_only, pytest.mark.usefixtures("known_to_answer")]

R = ["Rscript", ADAPTERS / "distance.R"]
OCTAVE = ["octave-cli", "--quiet", "--norc", ADAPTERS / "distance.m"]


@cache
def r_has(package):
    script = f'quit(status = !nzchar(system.file(package = "{package}")))'
    return bool(shutil.which("Rscript")) and not subprocess.run(["Rscript", "-e", script]).returncode


@pytest.mark.parametrize("command", [R, OCTAVE], ids=["R", "Octave"])
def test_an_adapter_reads_and_writes_every_digit(command):
    """With means near 2^40, an input that is misread by an ulp leaves four digits."""
    if not (r_has("jsonlite") if command is R else shutil.which(command[0])):
        pytest.skip(f"{command[0]} or its JSON reader is not installed")
    options = {"families": "ordinary,bad-conditioning", "max_dim": 2, "count": 32, "timeout": 60}
    report = audit(command=command, rel_tol="1e-14", **options)
    assert report and all(summary.outcomes["ok"] >= 8 for summary in report.summaries())
    assert any(f.outcome == "ok" and f.instance.dimension == 2 for f in report.suite)


@pytest.mark.parametrize(
    ("package", "target", "options"),
    [
        ("scipy", "with_scipy.py:cdf", {"quantity": "chi-square-cdf", "families": "chi-square-body"}),
        ("gx2", "with_gx2.py:sf", {"quantity": "chi-square-sf", "families": "chi-square-body"}),
        ("gx2", "with_gx2.py:bayes_error", {"quantity": "bayes-error", "prior": 0.2, "families": "ordinary"}),
        (
            "dp_accounting",
            "with_dp_accounting.py:composed",
            {"quantity": "privacy-delta", "epsilon": 1, "families": "threshold-shift", "abs_tol": 1e-12},
        ),
    ],
)
def test_a_library_agrees_on_easy_problems(package, target, options):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed")
    assert audit(f"{ADAPTERS}/{target}", rel_tol="1e-2", count=4, timeout=60, **options)


def test_the_saddlepoint_approximation_of_r_is_about_right_far_out():
    if not (r_has("jsonlite") and r_has("survey")):
        pytest.skip("R or its package survey is not installed")
    command = ["Rscript", ADAPTERS / "pchisqsum.R", "saddlepoint"]
    options = {"quantity": "chi-square-sf", "families": "chi-square-upper", "count": 6, "timeout": 60}
    assert audit(command=command, rel_tol="0.2", **options)
