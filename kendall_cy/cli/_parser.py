"""The commands and their options."""

import argparse
from typing import Any

from .._engine.criteria import CRITERIA
from .._files.options import add_reading_options, natural_number
from .._inputs.kendall import TIE_RULES
from .._runtime.terminal import Parser
from .._version import __version__
from ..ranking import _METHODS
from ._output import WRITERS

DEFAULT_K = 10
COLUMNS: dict[str, Any] = {"action": "append", "default": [], "metavar": "COLUMN"}


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="kendall-cy",
        description="Rank and select the features of a table by information, without binning.",
    )
    parser.add_argument("--version", action="version", version=f"kendall-cy {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    select, score, matrix, transform, invert, demo = (
        commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for name, summary in {
            "select": "choose the features that together tell most about a target",
            "score": "rank the features by their mutual information with a target",
            "matrix": "the mutual information of every two features",
            "transform": "write out the Kendall pairs",
            "invert": "turn written-out pairs back into ranks",
            "demo": "select from synthetic data whose relevant features are known",
        }.items()
    )
    for command in (select, score):
        command.add_argument("--target", required=True, metavar="COLUMN", help="what to explain")
    for command in (select, demo):
        add = command.add_argument
        add("--method", type=str.upper, choices=list(CRITERIA), default="JMI", help="default: JMI")
        add("-k", type=natural_number, help=f"how many to select (default: up to {DEFAULT_K})")
    score.add_argument(
        "--permutations", type=natural_number, metavar="N", help="add p-values from N permutations"
    )
    invert.add_argument(
        "--method",
        type=lambda name: name.lower().replace("-", "_"),
        choices=list(_METHODS),
        default="copeland",
        help="default: copeland",
    )
    for command in (select, score, matrix, transform, invert):
        add = command.add_argument
        add("file", metavar="FILE", help="CSV, TSV, xlsx, Parquet, rds or rda; - is standard input")
        add("--drop", **COLUMNS, help="leave a column out; may be repeated")
    for command in (select, score, matrix, transform):
        _add_table_options(command, missing="omit" if command is transform else "raise")
    for command in (select, score, matrix):
        command.add_argument("--binned", action="store_true", help="bin as praznik does instead")
    for command in (select, score, matrix, demo):
        command.add_argument("--plot", metavar="FILE.png", help="also draw the result")
    for command in (select, score, matrix, transform, demo):
        add = command.add_argument
        add("--threads", type=natural_number, default=0, metavar="N", help="default: all cores")
        add("--seed", type=natural_number, default=0, metavar="N", help="default: 0")
    for command in commands.choices.values():
        add = command.add_argument
        add("--format", choices=list(WRITERS), help="default: by the name of -o, else a table")
        add("-o", "--output", metavar="FILE", help="write here, not to standard output")
        if command is not demo:
            add_reading_options(command)
    return parser


def _add_table_options(command: argparse.ArgumentParser, missing: str) -> None:
    add = command.add_argument
    add("--id", metavar="COLUMN", help="the column that names the rows")
    add("--batch", metavar="COLUMN", help="compare samples only within these batches")
    add("--categorical", **COLUMNS, help="read a column as categories; may be repeated")
    add("--transpose", action="store_true", help="the features are in rows")
    add("--ties", choices=TIE_RULES, default="keep", help="for numeric features; default: keep")
    add("--missing", choices=["raise", "omit"], default=missing, help=f"default: {missing}")
