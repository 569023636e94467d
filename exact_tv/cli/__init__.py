"""The `exact-tv` command. Only what `--help` needs is imported before a command runs."""

from __future__ import annotations

import argparse
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

import exact_tv
from exact_tv.cli import commands, status
from exact_tv.errors import ExactTVError

_EXIT_STATUSES = "exit status: 0 done, 1 refuted, 2 bad input, 3 tolerance not reached or undecided"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="exact-tv",
        description="Proved total variation distances between Gaussians and between discrete products.",
        epilog=_EXIT_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"exact-tv {exact_tv.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        description = module.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name, help=description.partition("\n")[0], description=description, epilog=_EXIT_STATUSES
        )
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal's code page may lack Σ, or a user's class name
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        result = arguments.run(arguments)
        sys.stdout.flush()
        return result
    except ExactTVError as error:
        return status.report(error)
    except KeyboardInterrupt:
        return status.complain("interrupted", status.INTERRUPTED)
    except BrokenPipeError:  # the reader has all that it wants, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status.PIPE_CLOSED
    except OSError as error:
        return status.complain(str(error), status.BAD_INPUT)
    except MemoryError:
        return status.complain("out of memory", status.UNDECIDED)
