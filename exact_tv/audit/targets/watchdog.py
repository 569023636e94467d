"""A script that runs a command, and kills it and all its descendants when the audit is gone.

Usage: watchdog.py DESCRIPTOR COMMAND... The descriptor is a socket, which the system closes however the
audit ends, even by SIGKILL. One line goes back on it if the command ends first, to say how.
It runs without site-packages, so that it starts in a few milliseconds.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def main(lifeline: int, command: list[str]) -> None:
    _adopt_orphans()
    try:
        target = subprocess.Popen(command, start_new_session=True)
    except (OSError, ValueError) as error:
        os.write(lifeline, f"unstarted {getattr(error, 'strerror', None) or error}\n".encode())
        return
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):  # the pipes are the target's alone
        os.dup2(null, descriptor)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        threading.Thread(target=_report_end, args=(target, lifeline), daemon=True).start()
        os.read(lifeline, 1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        with suppress(OSError):
            os.killpg(target.pid, signal.SIGKILL)
        _kill_children()
        os._exit(0)


def _report_end(target: subprocess.Popen[bytes], lifeline: int) -> None:
    with suppress(OSError):
        os.write(lifeline, f"ended {target.wait()}\n".encode())


def _adopt_orphans() -> None:
    """On Linux, descendants that leave the process group become our children when their parents die."""
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _kill_children() -> None:
    """A generation at a time, as each death hands us the next."""
    while killed := [child for child in _children() if _kill(child)]:
        for child in killed:
            with suppress(OSError):
                os.waitpid(child, 0)


def _kill(child: int) -> bool:
    try:
        os.kill(child, signal.SIGKILL)
    except OSError as error:
        return isinstance(error, ProcessLookupError)  # it has just ended, and may have left children
    return True


def _children() -> list[int]:
    found = []
    for name in filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc") else []):
        with suppress(OSError), open(f"/proc/{name}/stat", "rb") as status:
            if status.read().rpartition(b")")[2].split()[1:2] == [b"%d" % os.getpid()]:
                found.append(int(name))
    return found


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
