"""Keeping the machine's faults out of the exit status, where 1 is a verdict."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from exact_tv.cli import status


def prepare_streams() -> None:
    """Python sets a closed stream to None, and `print` then drops results, or mixes errors into them."""
    if sys.stdout is None:  # open for reading only, so that writing fails as it should
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal's code page may lack Σ, or a user's class name
            stream.reconfigure(errors="backslashreplace")


def release_streams() -> None:
    """Write what can be written and drop the rest, or Python would try again as it ends, and exit 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError):
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def native_exits_as_crashes() -> Iterator[None]:
    """Within the block, C's `exit` gives the status of a crash. OpenBLAS exits 1 when it is short of memory.

    This needs a C library whose exit handlers can be taken back, as on Linux.
    """
    try:
        import ctypes

        library = ctypes.CDLL(None)
        register, run_and_forget = library["__cxa_atexit"], library["__cxa_finalize"]
    except (ImportError, OSError, AttributeError, TypeError):
        register = None
    if register is None:
        yield
        return

    def on_exit(_: object) -> None:
        if is_armed:
            os._exit(status.complain("a compiled library ended the process", status.CRASHED))

    handler, is_armed = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(on_exit), True
    register(handler, None, handler)  # the last is a key, which no other handler has
    try:
        yield
    finally:
        is_armed = False
        run_and_forget(handler)
