"""The options that say how to read a file, and how advice spells them."""

import argparse
import inspect
import shlex
from typing import Any

from ..io import Dataset, read
from ..io._notes import Option
from ..io._read import read_separator
from ..io._sheet import DEFAULT_MEGABYTES

KEYWORDS = inspect.signature(read).parameters


def natural_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _separator(text: str) -> str:
    try:
        return read_separator(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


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


def read_file(options: argparse.Namespace, **others: Any) -> Dataset:
    """Each of `read`'s keywords is the option of that name."""
    given = {name: value for name, value in vars(options).items() if name in KEYWORDS}
    return read(options.file, **given | others)


def as_flag(option: Option) -> str:
    """As it can be pasted into a shell."""
    flag, value = "--" + option.name.replace("_", "-"), option.value
    if value is None or value is True:
        return flag
    values = value if isinstance(value, list) else [str(value)]
    is_plain = not any("," in each or each.startswith("-") for each in values)
    if option.name == "long" or (option.name == "drop" and is_plain):
        values = [",".join(values)]
    return " ".join(
        shlex.quote(f"{flag}={each}") if each.startswith("-") else f"{flag} {shlex.quote(each)}"
        for each in values
    )
