"""The command-line options that say how to read a file."""

import argparse
from typing import Any

from .sheet import DEFAULT_MEGABYTES, Hints


def natural_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _separator(text: str) -> str:
    sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(sep) != 1 or not sep.isascii() or sep in '"\r\n':
        raise argparse.ArgumentTypeError("give one character, 'tab' or 'space'")
    return sep


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sep", type=_separator, help="the field separator: a character, 'tab' or 'space'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as utf-8 or cp1251")
    add("--dates", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--skip", type=natural_number, metavar="N", help="the number of lines above the header")
    add("--skip-footer", type=natural_number, metavar="N", help="the number of rows below the data")
    add(
        "--sheet",
        metavar="NAME",
        help="the sheet of a workbook, the object or part in an R file, the file in a zip, the "
        "layer of an .h5ad, or 10x's type of feature",
    )
    add(
        "--na",
        action="append",
        default=[],
        metavar="TEXT",
        help="a word or a number that means missing",
    )
    add("--no-header", action="store_true", help="the first row is data; columns are V1, V2, ...")
    add(
        "--limits",
        action="store_true",
        help="tie cells like <0.01 and >250 beyond the measured values",
    )
    add(
        "--below",
        action="append",
        default=[],
        metavar="TEXT",
        help="text, such as ND, to tie below them",
    )
    add("--above", action="append", default=[], metavar="TEXT", help="text to tie above them")
    add(
        "--max-size",
        type=natural_number,
        default=DEFAULT_MEGABYTES,
        metavar="MB",
        help=f"the most that a file may expand to (default: {DEFAULT_MEGABYTES})",
    )


def hints_from(options: argparse.Namespace, **others: Any) -> Hints:
    return Hints(
        encoding=options.encoding,
        sep=options.sep,
        decimal=options.decimal,
        dates=options.dates,
        skip=options.skip,
        skip_footer=options.skip_footer,
        sheet=options.sheet,
        na=options.na,
        no_header=options.no_header,
        limits=options.limits,
        below=options.below,
        above=options.above,
        megabytes=options.max_size,
        **others,
    )
