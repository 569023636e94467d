"""A child process that is talked to in lines, within limits of time and output."""

from __future__ import annotations

import os
import selectors
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from pathlib import Path

from exact_tv.audit.targets.target import INSIDE_A_TARGET, Target
from exact_tv.errors import InputError

MAX_OUTPUT_BYTES = 2**20  # for one request
MAX_OUTPUT_LINES = 20_000  # on standard output, where each must be parsed
KEPT_BYTES = 2000  # of what is printed besides the reply: half from the start, and half from the end
_BLOCK_BYTES = 2**16
_POLL_SECONDS = 0.1
_CLEANUP_SECONDS = 5


class Stopped(Exception):
    """The process gave no reply. `outcome` is "hang", "flood" or "crash"."""

    def __init__(self, outcome: str, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


class Process:
    """The target under its watchdog. `check` is called while waiting, and may raise to end the wait."""

    def __init__(self, target: Target, check: Callable[[], None]) -> None:
        self._target, self._check = target, check
        self._lifeline, theirs = socket.socketpair()
        watchdog = [
            sys.executable,
            "-I",
            "-S",
            str(Path(__file__).with_name("watchdog.py")),
            str(theirs.fileno()),
        ]
        with theirs:
            try:
                self._watchdog = subprocess.Popen(
                    watchdog + target.command(),
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    cwd=target.folder,
                    env={**os.environ, INSIDE_A_TARGET: "1"},
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C reaches the audit alone, which then closes the lifeline
                )
            except (OSError, ValueError) as error:
                self._lifeline.close()
                raise InputError(f"cannot start {target.name}: {error}") from None
        self._pipes = [
            pipe for pipe in (self._watchdog.stdin, self._watchdog.stdout, self._watchdog.stderr) if pipe
        ]
        self._input, self._output, self._errors = (pipe.fileno() for pipe in self._pipes)
        self._selector = selectors.DefaultSelector()
        for descriptor in (self._output, self._errors, self._lifeline.fileno()):
            self._selector.register(descriptor, selectors.EVENT_READ)
        for descriptor in (self._input, self._output, self._errors):
            os.set_blocking(descriptor, False)
        self._unread, self._unsent, self._printed = b"", b"", b""
        self._received = 0

    def close(self) -> None:
        """Return once the target and its descendants are dead."""
        with suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_RDWR)  # a forked process may hold a copy of it
        with suppress(subprocess.TimeoutExpired):
            self._watchdog.wait(_CLEANUP_SECONDS)
        self._selector.close()
        self._lifeline.close()
        for pipe in self._pipes:
            pipe.close()

    def exchange(self, request: bytes, seconds: float) -> Generator[bytes, None, None]:
        """Send the request, and yield lines of standard output until the caller stops, or `Stopped`."""
        deadline = time.monotonic() + seconds
        self._received = count = 0
        self._unsent += request
        ending = None
        while True:
            *lines, self._unread = self._unread.split(b"\n")
            for position, line in enumerate(lines[: MAX_OUTPUT_LINES - count]):
                try:
                    yield line
                except GeneratorExit:  # that was the reply
                    self.keep(b"\n".join([*lines[position + 1 :], b""]))
                    raise
            if (count := count + len(lines)) > MAX_OUTPUT_LINES:
                raise Stopped("flood", f"it printed more than {MAX_OUTPUT_LINES:,} lines for one problem")
            if self._received > MAX_OUTPUT_BYTES:
                raise Stopped(
                    "flood", f"it printed more than {MAX_OUTPUT_BYTES // 2**20} MiB for one problem"
                )
            if ending is not None:
                raise Stopped("crash", ending)
            self._check()
            if (left := deadline - time.monotonic()) <= 0:
                raise Stopped("hang", f"no answer within {seconds:g} s")
            ending = self._wait(min(left, _POLL_SECONDS))

    def keep(self, text: bytes) -> None:
        """Add to what was printed besides the reply."""
        printed = self._printed + text
        half = KEPT_BYTES // 2
        self._printed = printed if len(printed) <= KEPT_BYTES else printed[:half] + b" ... " + printed[-half:]

    def take_printed(self, *, is_last: bool = False) -> str:
        """What was printed besides the reply, since the last call. The last has any unfinished line too."""
        self._drain(self._errors)
        self.keep(self._unread if is_last else b"")
        printed, self._printed = self._printed, b""
        return printed.decode(errors="replace").strip()

    def _wait(self, seconds: float) -> str | None:
        """Move what data can be moved. If the target has ended, say how."""
        self._send()
        if waits_to_write := bool(self._unsent):
            self._selector.register(self._input, selectors.EVENT_WRITE)
        ready = [key.fd for key, _ in self._selector.select(seconds)]
        if waits_to_write:
            self._selector.unregister(self._input)
        has_ended = self._lifeline.fileno() in ready
        for descriptor in (self._output, self._errors):
            if has_ended or descriptor in ready:
                self._drain(descriptor)
        if not has_ended:
            return None
        self._unread += b"\n"
        return self._ending()

    def _send(self) -> None:
        try:
            if self._unsent:
                self._unsent = self._unsent[os.write(self._input, self._unsent) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:  # the watchdog reports the end, or else this is a hang
            self._unsent = b""

    def _drain(self, descriptor: int) -> None:
        with suppress(BlockingIOError):
            while self._received <= MAX_OUTPUT_BYTES and descriptor in self._selector.get_map():
                block = os.read(descriptor, _BLOCK_BYTES)
                self._received += len(block)
                if not block:
                    self._selector.unregister(descriptor)
                elif descriptor == self._output:
                    self._unread += block
                else:
                    self.keep(block)

    def _ending(self) -> str:
        try:
            kind, _, detail = (
                self._lifeline.recv(_BLOCK_BYTES).decode(errors="replace").strip().partition(" ")
            )
        except OSError:
            kind = detail = ""
        if kind == "unstarted":
            raise InputError(f"cannot start {self._target.words[0]}: {detail}")
        if kind != "ended":
            return "the process that watched it was killed"
        if int(detail) >= 0:
            return f"its process exited with status {detail}"
        return f"its process was killed by signal {-int(detail)} ({signal.strsignal(-int(detail))})"
