"""The command `irbasis-ext`. docs/command-line.md lists its exit statuses."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__, _core
from .._base.text import printable
from . import bases, bath, config, export, fit, self_energy, spectrum


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """The commands report the doubts of their results themselves."""
    is_of_continuation = getattr(message, "code", "") == "spectrum"
    if not is_of_continuation and not _core.is_severe(getattr(message, "cause", "")):
        print(f"irbasis-ext: warning: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="irbasis-ext",
        description="The intermediate representation of imaginary-time Green's functions.",
    )
    parser.add_argument("--version", action="version", version=f"irbasis_ext {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (fit, self_energy, spectrum, bath, bases, export, config):
        module.register(commands)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            status: int = options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("irbasis-ext: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, RuntimeError, MemoryError) as error:
        message = str(error) or "out of memory"
        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        print(f"irbasis-ext: {printable(message)}", file=sys.stderr)
        return 1
    return status
