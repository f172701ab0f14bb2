"""How a command ends: with one line on standard error, never a traceback."""

import argparse
import errno
import io
import os
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from .._messages import TableWarning, printable
from ..io._notes import ReadError, ReadWarning
from ._options import as_flag

SIGNALLED = 128  # A shell's exit status for death by a signal, before the signal's number.


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors take one line, without the usage."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Some versions of argparse lose a value of two dashes. A space after it changes nothing.
        given = sys.argv[1:] if args is None else args
        return super().parse_known_args([re.sub("=--$", "=-- ", word) for word in given], namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}. See --help.\n")


def run_quietly(program: str, command: Callable[[], int], line: str = "") -> int:
    """Runs `command`, prints each warning or error as one line, and returns the exit status.

    `line` is the command as it was typed. A reader's error repeats it with the options that would
    mend the fault.
    """

    def say(kind: str, message: object) -> None:
        one_line = " ".join(str(message).splitlines())
        print(f"{program}: {kind}: {printable(one_line)}", file=sys.stderr)

    def show(message: object, category: type[Warning], *_: object) -> None:
        if category is TableWarning:
            print(f"Warning: {printable(message)}", file=sys.stderr)
        else:
            say("warning", message)

    for stream in (sys.stdout, sys.stderr):  # A Windows code page lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            # The reader's notes are in the account already.
            warnings.simplefilter("ignore", ReadWarning)
            status = command()
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return SIGNALLED + 2  # SIGINT is signal 2.
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
        if isinstance(error, BrokenPipeError) or is_invalid:
            # Python flushes standard output once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except ReadError as error:
        remedy = " ".join([line, *map(as_flag, error._remedy)])
        say("error", error._worded(as_flag, remedy if error._remedy else ""))
    except (ImportError, TypeError, ValueError) as error:
        say("error", error)
    except MemoryError:
        say("error", "There is not enough memory for this table.")
    except Exception as error:
        say("error", f"Unexpected {type(error).__name__}: {error}")
    return 1
