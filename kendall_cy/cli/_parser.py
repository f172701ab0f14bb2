"""The commands and their options."""

import argparse
import math
from typing import Any

from .. import network as networks
from .._engine.selecting.criteria import CRITERIA
from .._inputs.code_ranks import TIE_RULES
from .._inputs.pipeline import NAN_POLICIES
from .._inputs.targets import TARGETS
from .._version import __version__
from ..ranking import _METHODS
from ..transforms._counts import METHODS
from . import _help
from ._options import add_reading_options, natural_number
from ._output import WRITERS
from ._terminal import Parser

DEFAULT_K = 10
COLUMNS: dict[str, Any] = {"action": "append", "default": [], "metavar": "COLUMN"}
# For the commands that lack these options.
ABSENT: dict[str, Any] = {
    **dict.fromkeys(["file", "samples", "target", "event", "groups", "permutations", "plot"]),
    **dict.fromkeys(["normalize", "min_prevalence", "over"]),
    **{
        **dict.fromkeys(["binned", "test", "interactions", "use_gaps"], False),
        "covariates": [],
        "stability": False,
        "include": [],
        "target_type": "auto",
        "ties": "keep",
        "missing": "raise",
    },
}


def _count_or_all(text: str) -> int | str:
    return "all" if text.lower() == "all" else natural_number(text)


def _positive(text: str) -> int:
    if not (number := natural_number(text)):
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return number


def _amount(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or math.isinf(float(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")
    return float(text)


def _three_names(text: str) -> list[str]:
    if len(names := text.split(",")) != 3:
        raise argparse.ArgumentTypeError("give three columns: SAMPLE,FEATURE,VALUE")
    return names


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
    parser.set_defaults(**ABSENT)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    (
        inspect,
        report,
        fit,
        predict,
        select,
        score,
        markers,
        matrix,
        network,
        transform,
        invert,
        demo,
    ) = (
        commands.add_parser(
            name,
            help=text,
            description=text,
            epilog=_help.epilogue(name),
            formatter_class=layout,
            allow_abbrev=False,
        )
        for name, text in _help.SUMMARIES.items()
    )
    _add_prediction_options(predict)
    for command in (report, fit, select, score, markers):
        command.add_argument("--target", required=True, metavar="COLUMN", help="what to explain")
    for command in (report, fit, select, score):
        add = command.add_argument
        add(
            "--target-type",
            choices=TARGETS,
            default="auto",
            help="whether numbers are ordered (the default) or classes",
        )
        add("--covariates", **COLUMNS, help="adjust for these, as in age,sex; they are no features")
        add(
            "--drop-incomplete", action="store_true", help="leave out samples that lack a covariate"
        )
    for command in (report, fit, predict, select, score):
        add = command.add_argument
        add(
            "--event",
            metavar="COLUMN[=VALUE]",
            help="the target is a time, censored where this is 0, or not VALUE",
        )
        add(
            "--groups",
            metavar="COLUMN",
            help="samples that are not independent, such as those of a donor",
        )
    for command in (report, fit, select, demo):
        add = command.add_argument
        usual, size = (
            ("FRS", "by cross-validation")
            if command in (report, fit)
            else ("JMI", f"up to {DEFAULT_K}")
        )
        advice = f"default: {usual}; FRS is the best for prediction"
        add("--method", type=str.upper, choices=list(CRITERIA), default=usual, help=advice)
        add(
            "-k",
            type=_count_or_all,
            help=f"how many to select, or 'all' (default: {size})",
        )
    for command in (report, fit, select):
        add = command.add_argument
        add("--include", **COLUMNS, help="take these features first; they count towards -k")
        add(
            "--use-gaps",
            action="store_true",
            help="a feature may be chosen for where it is missing",
        )
    select.add_argument(
        "--interactions",
        action="store_true",
        help="with FRS, find U shapes and features that matter only together",
    )
    for command in (report, select):
        _add_stability_options(command)
    report.add_argument("--validate", metavar="FILE", help="an outside cohort to try the panel on")
    report.add_argument("--validate-samples", metavar="FILE", help="that cohort's sample sheet")
    for command in (report, score):
        add = command.add_argument
        add("--test", action="store_true", help="add effects, intervals and p-values")
        add("--permutations", type=_positive, metavar="N", help="add p-values from N permutations")
    add = score.add_argument
    add("--reference", metavar="CLASS", help="test the other classes against this one")
    add(
        "--over",
        metavar="COLUMN",
        help="test whether the --groups change differently over this time",
    )
    add("--cohort", metavar="COLUMN", help="test within each of these, and pool the effects")
    add("--pooling", choices=["random", "fixed"], help="the model of --cohort; default: random")
    markers.add_argument(
        "--top", type=_positive, metavar="N", help="keep the first N of each class"
    )
    _add_network_options(network)
    invert.add_argument(
        "--method",
        type=lambda name: name.lower().replace("-", "_"),
        choices=list(_METHODS),
        default="copeland",
        help="default: copeland",
    )
    readers = (inspect, report, fit, predict, select, score, markers, matrix, network, transform)
    for command in (*readers, invert):
        add = command.add_argument
        add(
            "file",
            metavar="FILE",
            help="a table in any format, or a 10x folder; - is standard input",
        )
        add("--drop", **COLUMNS, help="leave out a name, a list a,b or a pattern such as 'QC*'")
    for command in readers:
        _add_table_options(command, "omit" if command in (inspect, transform) else None)
        if command is not predict:
            _add_count_options(command)
    for command in (report, select, score, matrix, network, transform):
        command.add_argument(
            "--ties", choices=TIE_RULES, default="keep", help="for numeric features; default: keep"
        )
    for command in (report, select, score, matrix):
        command.add_argument("--binned", action="store_true", help="bin as praznik does instead")
    for command in (predict, select, score, matrix, network, demo):
        command.add_argument("--plot", metavar="FILE.png", help="also draw the result")
    for command in (report, fit, select, score, markers, matrix, network, transform, demo):
        add = command.add_argument
        add("--threads", type=natural_number, default=0, metavar="N", help="default: all cores")
        add("--seed", type=natural_number, default=0, metavar="N", help="default: 0")
    for command in commands.choices.values():
        add = command.add_argument
        if name := {report: "report.html", fit: "panel.json"}.get(command):
            add("-o", "--output", default=name, metavar="FILE", help=f"default: {name}")
        else:
            add("--format", choices=list(WRITERS), help="default: by the name of -o, else a table")
            add("-o", "--output", metavar="FILE", help="write here, not to standard output")
        if command is not demo:
            add_reading_options(command)
    return parser


def _add_prediction_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("panel", metavar="PANEL", help="a file that fit wrote")
    add("--target", metavar="COLUMN", help="the true values, to validate the panel on")
    add(
        "--one-batch",
        action="store_true",
        help="the file is one cohort: rank within it, so that units do not matter",
    )
    add("--allow-absent", action="store_true", help="go on without features that the file lacks")


def _add_stability_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--stability",
        action="store_true",
        help="how often each feature is chosen from half the samples",
    )
    add("--subsamples", type=_positive, default=100, metavar="N", help="the halves; default: 100")
    add(
        "--false-selections",
        type=_amount,
        default=1.0,
        metavar="N",
        help="the most to expect of --stability; default: 1",
    )


def _add_network_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--method", type=str.lower, choices=networks.__all__, default="mrnet", help="default: mrnet"
    )
    add("--top", type=_positive, metavar="N", help="keep the N strongest edges")
    add("--regulators", **COLUMNS, help="keep only the edges that touch these")
    add("-k", type=_positive, help="mrnet's partners for each feature; default: 30")
    add("--tolerance", type=_amount, help="aracne's, from 0 (the default) to 1")


def _add_table_options(command: argparse.ArgumentParser, missing: str | None) -> None:
    add = command.add_argument
    add("--keep", **COLUMNS, help="use only these columns; written as for --drop")
    add(
        "--where",
        action="append",
        default=[],
        metavar="TEST",
        help="use only the rows that pass, as in 'age>=18', 'site=A,B' or 'dx!=UC'",
    )
    add("--samples", metavar="FILE", help="a sample sheet, joined by sample name")
    add("--samples-id", metavar="COLUMN", help="the sheet's column of sample names")
    add("--intersect", action="store_true", help="use the samples that both files have")
    add("--id", metavar="COLUMN", help="the column that names the rows")
    add("--batch", metavar="COLUMN", help="compare samples only within these batches")
    add("--categorical", **COLUMNS, help="read a column as categories; may be repeated")
    add("--ordered", **COLUMNS, help="rank a column of labelled codes by its codes")
    add("--drop-unusable", action="store_true", help="leave out the columns that cannot be read")
    add("--transpose", action="store_true", help="the features are in rows")
    add(
        "--long",
        type=_three_names,
        default=(),
        metavar="SAMPLE,FEATURE,VALUE",
        help="the table has a row for each measurement, in these columns",
    )
    add(
        "--missing",
        choices=NAN_POLICIES,
        default=missing,
        help=f"discount weighs a feature by what it has; default: {missing or 'discount'}",
    )


def _add_count_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--normalize",
        choices=METHODS,
        nargs="?",
        const="total",
        help="even out the samples' depths; default: by their totals",
    )
    add(
        "--min-prevalence",
        type=_amount,
        metavar="SHARE",
        help="keep the features that this share of the samples have, as in 0.1",
    )
