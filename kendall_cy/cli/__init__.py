"""The ``kendall-cy`` command."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence

from ._parser import build_parser
from ._run import run
from ._terminal import run_quietly

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = sys.argv[1:] if argv is None else list(argv)
    line = shlex.join(["kendall-cy", *words])
    options = Namespace(line=line)  # A report quotes the command that made it.
    return run_quietly("kendall-cy", lambda: run(build_parser().parse_args(words, options)), line)
