"""Builds the parser from the table of options."""

import argparse

from .._version import __version__
from . import _help
from ._options import OPTIONS, SECTIONS
from ._terminal import Parser


def build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = Parser(
        prog="kendall-cy",
        description="Rank and select the features of a table by information, without binning.",
        epilog=_help.examples("inspect", "report", "select")
        + "\n\nEach command has its own --help.",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"kendall-cy {__version__}")
    # A command that lacks an option behaves as if it were not given.
    # Of several declarations of one name, the first gives the default.
    defaults = {option.name: option.settings.get("default") for option in reversed(OPTIONS)}
    parser.set_defaults(**defaults)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _help.SUMMARIES.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_help.epilogue(name),
            formatter_class=layout,
            allow_abbrev=False,
        )
        for title, options in SECTIONS.items():
            section = command.add_argument_group(title)
            for option in options:
                if name in option.commands:
                    section.add_argument(*option.flags, **option.settings)
    return parser
