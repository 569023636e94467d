"""What is audited: a Python function or a command, as the arguments that start its process."""

from __future__ import annotations

import inspect
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from exact_tv.errors import InputError

INSIDE_A_TARGET = "EXACT_TV_AUDIT_TARGET"  # an environment variable


class Target(NamedTuple):
    """It can be pickled. Where it is started, it needs the same files at the same paths."""

    name: str
    words: tuple[str, ...]  # a command, or the arguments of python_adapter.py
    is_python: bool
    folder: str

    def command(self) -> list[str]:
        adapter = str(Path(__file__).with_name("python_adapter.py"))
        return [sys.executable, "-u", "-X", "faulthandler", adapter] * self.is_python + list(self.words)


def to_target(target: Any, command: str | Sequence[str] | None) -> Target:
    if os.name != "posix":
        raise InputError("the audit needs Linux, macOS or another POSIX system; on Windows, use WSL")
    if INSIDE_A_TARGET in os.environ:
        raise InputError("a target must not start an audit: put the call under `if __name__ == '__main__':`")
    if (target is None) == (command is None):
        raise InputError("give exactly one of a target, such as file.py:function, and a command")
    if command is not None:
        return _from_command(command)
    text = _name_of(target) if callable(target) else str(target)
    source, _, name = text.rpartition(":")
    if not source or not name:
        raise InputError(
            f"the target is {text!r}: write module:function or file.py:function, or use --command"
        )
    if source.endswith(".py") or os.sep in source:
        if not (source.endswith(".py") and os.path.isfile(source)):
            raise InputError(f"the target is {text!r}, but there is no Python file {source}")
        source = os.path.abspath(source)
    return Target(text, (source, name, os.getcwd(), *map(os.path.abspath, sys.path)), True, os.getcwd())


def _from_command(command: str | Sequence[str]) -> Target:
    try:
        words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
    except (ValueError, TypeError) as error:
        raise InputError(f"the command cannot be split into words: {error}") from None
    if not words:
        raise InputError("the command is empty: give a program and its arguments")
    return Target(shlex.join(words), tuple(words), False, os.getcwd())


def _name_of(function: Any) -> str:
    """How another process can find the function."""
    module, name = inspect.getmodule(function), getattr(function, "__qualname__", "<")
    file = getattr(module, "__file__", None)
    if module is None or file is None or "<" in name or inspect.ismethod(function) or file.startswith("<"):
        raise InputError(
            "the target runs in its own process, so it must be a function at the top level of a file"
        )
    is_in_package = module.__package__ and module.__name__ != "__main__"
    return f"{module.__name__ if is_in_package or not file.endswith('.py') else file}:{name}"
