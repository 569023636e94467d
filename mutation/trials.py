"""Running tests in a fork of this process, which has imported the libraries and nothing of the project."""

from __future__ import annotations

import json
import os
import resource
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import Phase, settings

from mutation.mutants import Mutant

ROWS = "mutation/rows.py"
MAX_BYTES = 3 * 2**30
MAX_WALL_SECONDS = 1800  # of one fork, in case it waits without computing
START_SECONDS = 10  # of CPU, to import a mutant and collect its tests
SLOWDOWN, SPARE_SECONDS = 3, 1  # a test that takes this much longer than in the survey has timed out

_CACHED = type(cache(print))


class Test(NamedTuple):
    """A test that passes without a mutant, its CPU time, and the functions that it calls, by file."""

    name: str
    seconds: float
    calls: dict[str, list[str]]

    def reaches(self, mutant: Mutant) -> bool:
        functions = self.calls.get(str(mutant.path), [])
        return mutant.function in functions if mutant.function else bool(functions)


def survey(files: list[str], modules: list[Path], wants_row: Callable[[str], bool]) -> list[Test]:
    """Run the tests in the files, and the wanted rows, once as they are."""
    record = Path("survey.jsonl")
    record.write_text("")
    status = _forked([*files, ROWS], _Survey(modules, wants_row, record))
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"pytest cannot run {' '.join(files)} even without a mutant: its status is {status}")
    return [Test(*json.loads(line)) for line in record.read_text().splitlines()]


def trial(mutant: Mutant, tests: list[Test]) -> str:
    """The outcome of the tests in this order, up to the first that fails."""
    original = mutant.path.read_text("utf-8")
    files = sorted({test.name.partition("::")[0] for test in tests})
    _write(mutant.path, mutant.source())
    try:
        status = _forked(["-x", *files], _Trial(tests))
    finally:
        _write(mutant.path, original)
    if status in (-signal.SIGPROF, -signal.SIGALRM):
        return "timed out"
    return "survived" if status in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED) else "killed"


class _Plugin:
    def pytest_sessionstart(self) -> None:
        settings.register_profile("unshrunk", settings.default, phases=[Phase.explicit, Phase.generate])
        settings.load_profile("unshrunk")


class _Survey(_Plugin):
    def __init__(self, modules: list[Path], wants_row: Callable[[str], bool], record: Path) -> None:
        self._modules = {str(path.resolve()): str(path) for path in modules}
        self._names = {".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in modules}
        self._wants_row, self._record = wants_row, record

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items[:] = [x for x in items if not x.nodeid.startswith(ROWS) or self._wants_row(x.callspec.id)]

    def pytest_runtest_logstart(self) -> None:
        for name in self._names & sys.modules.keys():  # a cache would hide that this test needs a function
            for value in vars(sys.modules[name]).values():
                if isinstance(value, _CACHED):
                    value.cache_clear()
        codes = self._codes = set()
        self._start = time.process_time()
        sys.settrace(
            lambda frame, event, argument: codes.add((frame.f_code.co_filename, frame.f_code.co_name))
        )

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when != "call":
            return
        sys.settrace(None)
        if report.failed:
            print(f"left out, as it fails without a mutant: {report.nodeid}", file=sys.__stderr__, flush=True)
        if report.passed:
            calls: dict[str, list[str]] = {}
            for path, function in self._codes:
                if path in self._modules:
                    calls.setdefault(self._modules[path], []).append(function)
            with self._record.open("a") as record:
                print(json.dumps([report.nodeid, time.process_time() - self._start, calls]), file=record)


class _Trial(_Plugin):
    def __init__(self, tests: list[Test]) -> None:
        self._seconds = {test.name: test.seconds for test in tests}

    def pytest_configure(self) -> None:
        signal.setitimer(signal.ITIMER_PROF, START_SECONDS)

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        collected = {item.nodeid: item for item in items}
        items[:] = [collected[name] for name in self._seconds if name in collected]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        signal.setitimer(signal.ITIMER_PROF, SLOWDOWN * self._seconds[nodeid] + SPARE_SECONDS)


def _forked(arguments: list[str], plugin: _Plugin) -> int:
    """The status of pytest, or minus the signal that ended it."""
    sys.stdout.flush()
    child = os.fork()
    if not child:
        status = pytest.ExitCode.INTERNAL_ERROR
        try:
            os.setsid()
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.alarm(MAX_WALL_SECONDS)
            quiet = ["--assert=plain", "--tb=no", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
            status = pytest.main([*quiet, *arguments], [plugin])
        finally:
            os._exit(status)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)  # with whatever its tests started


def _write(path: Path, text: str) -> None:
    """Python would take the old bytecode for a file of the same size, written in the same second."""
    path.write_text(text, "utf-8")
    Path(cache_from_source(str(path))).unlink(missing_ok=True)
