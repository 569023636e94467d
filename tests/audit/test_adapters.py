"""The adapters in examples/adapters run, wherever their programs are installed."""

import shutil
import subprocess
from functools import cache

import pytest

from exact_tv.audit import audit
from tests.audit.support import ADAPTERS, posix_only

pytestmark = posix_only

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
