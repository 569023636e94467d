import json
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import pytest
from gmpy2 import mpq

from exact_tv import InputError
from exact_tv.audit import audit, runner
from exact_tv.audit.suite.instances import GaussianInstance
from exact_tv.audit.targets.cancellation import Cancellation
from exact_tv.audit.targets.target import to_target
from exact_tv.audit.trials.findings import Finding, Standard, diagnose
from exact_tv.audit.trials.search import shrink
from exact_tv.audit.trials.session import Session, Setup
from exact_tv.quantities import TV
from tests.audit import faulty
from tests.audit.support import ADAPTERS, FAULTY, FEW, is_alive, posix_only, run, wait_until

pytestmark = posix_only

SHELL_TARGET = ["sh", "-c", "while read line; do echo 0.5; done"]


def outcomes(report):
    return [finding.outcome for finding in report.suite]


def test_a_right_implementation_passes_without_excuses():
    report = audit(f"{ADAPTERS}/right.py:one_dimension", rel_tol="2e-16", strict=True, max_dim=1, count=16)
    assert report and len(report.suite) > 30 and set(outcomes(report)) == {"ok"}


@pytest.mark.usefixtures("known_to_answer")
def test_a_planted_error_fails_in_its_own_regime_only():
    options = {"families": "ordinary,tiny-distance", "count": 8, "max_dim": 2}
    report = audit(f"{ADAPTERS}/planted.py:tv", rel_tol="1e-12", **options)
    ordinary, tiny = report.summaries()
    assert not report and ordinary.failed == 0 < tiny.failed
    assert tiny.worst_rel_error == pytest.approx(1e-9, rel=1e-3)
    assert report.shrunk[0].instance.dimension == 1


@pytest.mark.usefixtures("known_to_answer")
def test_a_tolerance_that_is_given_holds_on_ill_conditioned_problems_too(capsys):
    words = "audit", f"{FAULTY}:wrong_if_far", "--family", "bad-conditioning", "--max-dim", 1
    status, output, _ = run(capsys, *words, "--rel-tol", "1e-10")
    assert status == 1 and "answers: 6 ill-conditioned" in output and "--no-strict" in output
    for lenient in (["--rel-tol", "1e-10", "--no-strict"], []):
        assert run(capsys, *words, *lenient)[0] == 0


def test_a_strict_audit_shrinks_to_an_input_that_blames_the_algorithm():
    standard = Standard(TV, mpq(1, 10**12), mpq(0), strict=True)
    setup = Setup(to_target(f"{ADAPTERS}/planted.py:tv", None), standard, 60, Cancellation.new())
    instance = GaussianInstance.of([0], [[1]], [1e-5], [[1.0000001]])  # ill-conditioned with equal means
    with Session(setup) as session:
        start = diagnose(session.attempt(instance, Finding("name", "ordinary", instance, "ok")), standard)
        assert start.diagnosis == shrink(session, start).diagnosis == "unstable"
    grosser = replace(start, diagnosis="ill-conditioned", rel_error=1.0)
    assert runner._to_shrink([grosser, start], with_stalls=False) == [start]


@pytest.mark.usefixtures("known_to_answer")
def test_an_array_is_an_answer_only_if_it_holds_one_number():
    report = audit(faulty.several, rel_tol="0.999", **FEW)
    assert report.suite[0].value == 0.5 and outcomes(report)[1:] == ["invalid", "not-finite"]


@pytest.mark.usefixtures("known_to_answer")
def test_the_failure_of_normal_dist_is_found_and_shrunk():
    target = f"{ADAPTERS}/normal_dist.py:overlap"
    report = audit(target, quantity="overlap", families="near-equal-variances", max_dim=1)
    (shrunk,) = report.shrunk
    assert shrunk.diagnosis == "unstable" and shrunk.rel_error > 0.01 and "wrong (unstable)" in str(report)
    assert shrunk.instance.cov2[0][0] == pytest.approx(shrunk.instance.cov1[0][0], rel=1e-13)
    assert len(repr(shrunk.instance.arguments())) < 90


@pytest.mark.skipif(not shutil.which("perl"), reason="Perl is not installed")
def test_a_program_in_perl_is_audited_and_its_products_are_shrunk():
    command = ["perl", ADAPTERS / "products.pl"]
    assert audit(command=command, products=True, count=4, quantity="overlap", rel_tol="1e-14", strict=True)
    report = audit(command=command, products=True, families="products-near", count=6, strict=True, search=10)
    (shrunk,) = report.shrunk
    assert shrunk.outcome == "wrong" and shrunk.instance.dimension == 2  # one coordinate is computed exactly
    assert all(side.notes == () for f in report.findings for side in f.instance.distributions())


def test_a_function_gets_lists_of_marginals():
    assert audit(f"{ADAPTERS}/right.py:products", products=True, count=3, rel_tol="2e-16", strict=True)


@cache
def faults():
    return audit(f"{FAULTY}:every_fault", families="ordinary", count=8)


def test_every_fault_is_recorded_and_the_audit_goes_on():
    assert outcomes(faults()) == ["ok", "crash", "not-finite", "ok", "crash", "error", "ok", "invalid"]
    assert '{"value": 0.25}' in faults().suite[0].printed and "Stray output: 3" in str(faults())
    assert "signal 9" in faults().suite[1].message and "SystemExit: 7" in faults().suite[5].message
    assert {f.outcome: f.instance.dimension for f in faults().shrunk}["not-finite"] == 3
    assert json.loads(faults().to_line(), parse_constant=pytest.fail)["status"] == "failed"


def test_failures_without_a_number_are_replayed_too(tmp_path, capsys):
    for path in faults().save(tmp_path):
        assert run(capsys, "verify", path)[0] == 1


def test_a_hang_is_recorded_and_the_audit_goes_on():
    report = audit(f"{FAULTY}:hangs_in_two_dimensions", timeout=2, **FEW)
    assert outcomes(report) == ["ok", "hang", "declined"] and "no answer within 2 s" in str(report)


def test_a_family_is_given_up_after_three_stalls():
    script = 'while read line; do case $line in *"], ["*) yes;; *) echo \'{"skip": ""}\';; esac; done'
    report = audit(command=["sh", "-c", script], families="ordinary", count=8)
    assert report.summaries()[0].outcomes == {"flood": 3, "declined": 3, "not-run": 2}


@pytest.mark.parametrize(
    ("command", "advice"), [("sleep 100", "flush"), ("yes", "print less"), ("false", "status 1")]
)
def test_a_target_that_never_answers_ends_the_audit(command, advice):
    report = audit(command=command, timeout=0.2 if "sleep" in command else 60)
    assert report.status == "failed" and len(report.suite) == 2 and advice in report.stopped


def test_declining_everything_is_no_pass():
    assert audit(faulty.declines, **FEW).status == "undecided"


@pytest.mark.usefixtures("known_to_answer")
def test_the_search_finds_what_the_suite_misses_and_shrinks_it():
    options = {"families": "ordinary", "max_dim": 1, "count": 8, "rel_tol": "1e-6"}
    first, again = (audit(faulty.drifts, search=150, **options) for _ in range(2))
    assert first == again and not first and set(outcomes(first)) == {"ok"}
    assert first.climbed[0].rel_error > 1e-5
    assert first.shrunk[0].failed and len(repr(first.shrunk[0].instance.arguments())) < 90


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (None, {}, "exactly one"),
        ("math:erf", {"command": "true"}, "exactly one"),
        ("math", {}, "module:function"),
        ("missing.py:f", {}, "no Python file"),
        ("no_such_module:f", {}, "cannot import.*No module named"),
        (f"{FAULTY}:absent", {}, "no attribute 'absent'"),
        (f"{FAULTY}:not_a_function", {}, "not a function"),
        (lambda *_: 0.5, {}, "top level"),
        (None, {"command": "'open"}, "quotation"),
        ("math:erf", {"timeout": 0}, "timeout"),
        ("math:erf", {"search": -1}, "search"),
        ("math:erf", {"families": "products"}, "give --products"),
    ],
)
def test_bad_targets_and_options_are_named(target, options, cause):
    with pytest.raises(InputError, match=cause):
        audit(target, **options)


def test_a_script_that_audits_itself_unguarded_is_told_so(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text("from exact_tv.audit import audit\naudit(__file__ + ':f')\n")
    with pytest.raises(InputError, match="__main__"):
        audit(f"{script}:f")


def test_a_threads_target_dies_when_the_audit_is_interrupted(tmp_path, monkeypatch):
    def interrupted(function, items, executor):
        executor.submit(function, items[0])
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        yield from ()
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "ordered_map", interrupted)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt):
            audit(
                command=["sh", "-c", 'echo $$ > "$0"; sleep 100', tmp_path / "pid"],
                timeout=100,
                executor=executor,
            )
        wait_until(lambda: not is_alive(int((tmp_path / "pid").read_text())), seconds=20)


def test_threads_processes_and_a_cluster_find_the_same(capsys, tmp_path):
    from distributed import LocalCluster

    options = {"families": "ordinary,singular", "count": 2, "max_dim": 1, "search": 4}
    alone = audit(command=SHELL_TARGET, **options)
    with ThreadPoolExecutor(2) as executor:
        assert audit(command=SHELL_TARGET, executor=executor, **options) == alone
    words = ["audit", "--command", shlex.join(SHELL_TARGET), "--family", options["families"], "--json"]
    words += ["--count", 2, "--max-dim", 1, "--search", 4]
    assert run(capsys, *words, "--jobs", 2)[:2] == (1, alone.to_line() + "\n")
    with LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert run(capsys, *words, "--scheduler", cluster.scheduler_address)[:2] == (
            1,
            alone.to_line() + "\n",
        )

        pid = tmp_path / "pid"  # a worker's target dies with the audit, even one that is killed outright
        hanging = shlex.join(["sh", "-c", 'echo $$ > "$0"; sleep 100', str(pid)])
        words = ["audit", "--command", hanging, "--timeout", "100", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen([sys.executable, "-m", "exact_tv", *words]) as command:
            try:
                wait_until(lambda: pid.exists() and pid.read_text())
            finally:
                command.kill()
        wait_until(lambda: not is_alive(int(pid.read_text())), seconds=30)


def test_a_wrong_formula_is_inaccurate_and_only_an_answer_that_jumps_is_unstable():
    report = audit(faulty.halves, **FEW)
    assert "wrong (inaccurate)" in str(report) and "unstable" not in str(report) + report.to_html()
    assert report.to_json()["shrunk"][0]["diagnosis"] == "unstable"


def test_an_exception_comes_with_its_file_and_line():
    line = FAULTY.read_text().splitlines().index("    return statistics.mean([])") + 1
    message = audit(faulty.raises, families="ordinary", count=1).suite[0].message
    assert message.startswith("StatisticsError") and f"{FAULTY}, line {line}, then " in message
    assert "statistics.py, line" in message
