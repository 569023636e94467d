"""Talking to a target's process, and ending it."""

import shlex
import signal
import subprocess
import sys

import pytest

from exact_tv import InputError
from exact_tv.audit.suite.instances import GaussianInstance
from exact_tv.audit.suite.vectors import Slot
from exact_tv.audit.targets.protocol import Conversation
from exact_tv.audit.targets.target import to_target
from exact_tv.quantities import TV
from tests.audit.support import is_alive, posix_only, python_command, wait_until

pytestmark = posix_only

SMALL = GaussianInstance.of([0], [[1]], [0.1], [[4]])


def ask(command, instances=(SMALL,), seconds=60):
    conversation = Conversation(to_target(None, command), TV, seconds, lambda: None)
    try:
        return [conversation.ask(instance) for instance in instances]
    finally:
        conversation.close()


def answering(text):
    return ["sh", "-c", 'read line; printf "%s\\n" "$0"; read line', text]


@pytest.mark.parametrize(
    ("text", "outcome", "value"),
    [
        ("0.25", "value", "0.25"),
        (" 2.5D-001\r", "value", "0.25"),
        ('{"id": 1, "value": 1}', "value", "1.0"),
        ('{"value": "0.25", "error": null}', "value", "0.25"),
        ('{"value": -nan}', "value", "nan"),
        ('{"value": Infinity}', "value", "inf"),
        ('{"value": 1e999}', "value", "inf"),
        ('{"id": 7, "value": 0.5}\n{"other": 1}\n[1]\n{"id": 1, "value": 0.25}', "value", "0.25"),
        ('working... {"value": 0.25}', "value", "0.25"),
        ('{"value": null}', "invalid", "None"),
        ('{"value": true}', "invalid", "None"),
        ('{"skip": true}', "declined", "None"),
        ('{"error": "no convergence"}', "error", "None"),
    ],
)
def test_replies_are_read(text, outcome, value):
    (reply,) = ask(answering(text))
    assert (reply.outcome, repr(reply.value)) == (outcome, value)


def test_the_request_holds_every_digit():
    source = 'import json; print(json.dumps({"error": input()}))'
    assert (
        '"mean": [0.1000000000000000055511151231257827021181583404541015625]'
        in ask(python_command(source))[0].message
    )


def test_after_an_object_a_bare_number_is_stray():
    script = """while read line; do echo '{"value": 0.25}'; read line; echo 7; echo '{"value": 0.5}'; done"""
    first, second = ask(["sh", "-c", script], [SMALL] * 2)
    assert (first.value, second.value, second.printed) == (0.25, 0.5, "7")


@pytest.mark.parametrize(
    ("script", "outcome", "message", "printed"),
    [
        ("echo dying >&2; exit 3", "crash", "status 3", "dying"),
        ("sleep 100 & kill -TERM $$", "crash", "signal 15", ""),
        ("yes", "flood", "20,000 lines", "y"),
        ("yes >&2", "flood", "1 MiB", "y"),
        ("yes | tr -d '\\n'", "flood", "1 MiB", "y"),
    ],
)
def test_a_process_that_gives_no_reply_is_described_and_started_again(script, outcome, message, printed):
    for reply in ask(["sh", "-c", script], [SMALL] * 2):
        assert reply.outcome == outcome and message in reply.message
        assert reply.printed.startswith(printed) and len(reply.printed) < 3000


def test_a_target_that_never_reads_a_long_request_is_a_hang():
    large = Slot(0, "high-dimension", 14).draw()[0]
    assert ask(["sleep", "100"], [large], seconds=0.2)[0].outcome == "hang"


def test_a_missing_program_is_bad_input():
    with pytest.raises(InputError, match=r"cannot start no-such-program: No such file"):
        ask("no-such-program --flag")


def family(folder):
    """A command with a child, and a grandchild that leaves the session. All record their ids and hang."""
    source = f"""
import os, time
if not os.fork() and not os.fork() and {sys.platform == "linux"}:
    os.setsid()
open(os.path.join({str(folder)!r}, str(os.getpid())), "w").close()
time.sleep(100)
"""
    return python_command(source)


def members(folder):
    return [int(path.name) for path in folder.iterdir()]


def test_closing_kills_all_descendants_before_it_returns(tmp_path):
    def interrupt():
        if len(members(tmp_path)) == 3:
            raise KeyboardInterrupt

    conversation = Conversation(to_target(None, family(tmp_path)), TV, 60, interrupt)
    with pytest.raises(KeyboardInterrupt):
        conversation.ask(SMALL)
    conversation.close()
    assert not any(map(is_alive, members(tmp_path)))


@pytest.mark.parametrize(("ending", "jobs", "status"), [(signal.SIGINT, 2, 130), (signal.SIGKILL, 1, -9)])
def test_no_descendant_outlives_the_command(tmp_path, ending, jobs, status):
    words = ["audit", "--command", shlex.join(family(tmp_path)), "--timeout", "100", "--jobs", str(jobs)]
    with subprocess.Popen(
        [sys.executable, "-m", "exact_tv", *words],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as command:
        try:
            wait_until(lambda: len(members(tmp_path)) == 3)
        finally:
            command.send_signal(ending)
    assert command.returncode == status
    wait_until(lambda: not any(map(is_alive, members(tmp_path))), seconds=20)
