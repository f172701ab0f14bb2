"""Every option, declared once with the commands that take it.

An option that is a keyword of `read` gets its kind, its choices and its default from there.
"""

import argparse
import math
import shlex
from typing import Any, NamedTuple

from .. import network as networks
from .._engine.selecting.criteria import CRITERIA
from .._inputs.code_ranks import TIE_RULES
from .._study.normalizing import METHODS
from ..io._notes import Option as Advice
from ..io._read import KEYWORDS, read_separator
from ..ranking import _METHODS
from ._output import WRITERS

DEFAULT_K = 10


def natural_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _count_or_all(text: str) -> int | str:
    return "all" if text.lower() == "all" else natural_number(text)


def _positive(text: str) -> int:
    if not (number := natural_number(text)):
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return number


def _amount(text: str) -> float:
    """Parses a finite decimal number from 0 up, without a sign or an exponent."""
    if not text.replace(".", "", 1).isdecimal() or math.isinf(float(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")
    return float(text)


def _base(text: str) -> float:
    return math.e if text == "e" else _amount(text)


def _three_names(text: str) -> list[str]:
    if len(names := text.split(",")) != 3:
        raise argparse.ArgumentTypeError("give three columns: SAMPLE,FEATURE,VALUE")
    return names


def _separator(text: str) -> str:
    try:
        return read_separator(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


class Option(NamedTuple):
    """One option of the command line, with the commands that take it."""

    flags: list[str]
    commands: list[str]
    settings: dict[str, Any]  # For argparse.

    @property
    def name(self) -> str:
        """The attribute under which argparse stores the value, such as min_prevalence."""
        return self.flags[-1].lstrip("-").replace("-", "_")


def _option(
    flags: str, commands: str, help: str, metavar: str | None = None, **given: Any
) -> Option:
    """Declares an option. `flags` and `commands` are separated by spaces.

    `given` goes to argparse, and overrides what a keyword of `read` implies.
    """
    option = Option(flags.split(), commands.split(), {"help": help})
    if metavar is not None:
        option.settings["metavar"] = metavar
    if keyword := KEYWORDS.get(option.name):
        settings_by_kind: dict[str, dict[str, Any]] = {
            "texts": REPEATED,
            "flag": FLAG,
            "count": {"type": natural_number, "default": keyword.default},
            "choice": {"choices": keyword.choices, "default": keyword.default},
        }
        option.settings.update(settings_by_kind.get(keyword.kind, {}))
    option.settings.update(given)
    return option


FLAG: dict[str, Any] = {"action": "store_true", "default": False}
REPEATED: dict[str, Any] = {"action": "append", "default": []}
# Each of these is a set of commands, separated by spaces, that share some options.
PANELS = "report fit"
DESIGNS = f"{PANELS} select score"
TESTS = "report score"
PREPARING = f"inspect {DESIGNS} markers matrix network transform"
TABLES = f"{PREPARING} predict"
FILES = f"{TABLES} invert"
COMPUTING = f"{DESIGNS} markers matrix network transform demo"
PRINTING = "inspect predict select score markers matrix network transform invert demo"

# fmt: off
ABOUT_THE_ANALYSIS = [
    _option("panel", "predict", "a file that fit wrote", "PANEL"),
    _option("file", FILES, "a table in any format, or a 10x folder; - is standard input", "FILE"),
    _option("--target", f"{DESIGNS} markers", "what to explain", "COLUMN", required=True),
    _option("--target", "predict", "the true values, to validate the panel on", "COLUMN"),
    _option("--target-type", DESIGNS, "whether numbers are ordered (the default) or classes"),
    _option("--event", f"{DESIGNS} predict",
            "the target is a time, censored where this is 0, or not VALUE", "COLUMN[=VALUE]"),
    _option("--reference", f"{TESTS} fit",
            "the class that the others are compared with; of two, the negative one", "CLASS"),
    _option("--covariates", DESIGNS, "adjust for these, as in age,sex; they are no features",
            "COLUMN"),
    _option("--drop-incomplete", DESIGNS, "leave out samples that lack a covariate"),
    _option("--batch", TABLES, "compare samples only within these batches", "COLUMN"),
    _option("--one-batch", "predict",
            "the file is one cohort: rank within it, so that units do not matter", **FLAG),
    _option("--groups", f"{DESIGNS} predict inspect",
            "samples that are not independent, such as those of a donor", "COLUMN"),
    _option("--over", TESTS, "test whether the --groups change differently over this time",
            "COLUMN"),
    _option("--cohort", TESTS, "test within each of these, and pool the effects", "COLUMN"),
    _option("--pooling", TESTS, "the model of --cohort; default: random",
            choices=["random", "fixed"]),
    _option("--test", TESTS, "add effects, intervals and p-values", **FLAG),
    _option("--permutations", TESTS, "add p-values from N permutations", "N", type=_positive),
    _option("--log-base", TESTS, "the values are logarithms of this base, such as 2 or e", "BASE",
            type=_base),

    _option("--normalize", PREPARING,
            "even out the samples' depths; default: by their totals. For RNA, use median_ratio",
            choices=tuple(METHODS), nargs="?", const="total"),
    _option("--controls", PREPARING,
            "the housekeeping genes or spike-ins that alone make the size factor", "COLUMN",
            **REPEATED),
    _option("--min-prevalence", PREPARING,
            "keep the features that this share of the samples have, as in 0.1", "SHARE",
            type=_amount),

    _option("--method", PANELS, "default: FRS, which is the best for prediction", type=str.upper,
            choices=CRITERIA, default="FRS"),
    _option("--method", "select demo", "default: JMI; FRS is the best for prediction",
            type=str.upper, choices=CRITERIA, default="JMI"),
    _option("--method", "network", "default: mrnet", type=str.lower, choices=networks.__all__,
            default="mrnet"),
    _option("--method", "invert", "default: copeland", choices=list(_METHODS), default="copeland",
            type=lambda name: name.lower().replace("-", "_")),
    _option("-k", PANELS, "how many to select, or 'all' (default: by cross-validation)",
            type=_count_or_all),
    _option("-k", "select demo", f"how many to select, or 'all' (default: up to {DEFAULT_K})",
            type=_count_or_all),
    _option("-k", "network", "mrnet's partners for each feature; default: 30", type=_positive),
    _option("--include", f"{PANELS} select", "take these features first; they count towards -k",
            "COLUMN", **REPEATED),
    _option("--use-gaps", f"{PANELS} select", "a feature may be chosen for where it is missing",
            **FLAG),
    _option("--interactions", "select",
            "with FRS, find U shapes and features that matter only together", **FLAG),
    _option("--stability", "report select",
            "how often each feature is chosen from half the samples", **FLAG),
    _option("--subsamples", "report select", "the halves; default: 100", "N", type=_positive,
            default=100),
    _option("--false-selections", "report select", "the most to expect of --stability; default: 1",
            "N", type=_amount, default=1.0),
    _option("--validate", "report", "an outside cohort to try the panel on", "FILE"),
    _option("--validate-samples", "report", "that cohort's sample sheet", "FILE"),
    _option("--validate-sheet", "report", "which table of that file; default: as --sheet", "NAME"),
    _option("--labels", "report", "two columns: each feature, and what to call it", "FILE"),
    _option("--allow-absent", "predict", "go on without columns that the file lacks", **FLAG),
    _option("--top", "markers", "keep the first N of each class", "N", type=_positive),
    _option("--top", "network", "keep the N strongest edges", "N", type=_positive),
    _option("--regulators", "network", "keep the edges that touch these", "COLUMN", **REPEATED),
    _option("--tolerance", "network", "aracne's, from 0 (the default) to 1", type=_amount),

    _option("--ties", f"{TESTS} select matrix network transform",
            "for numeric features; default: keep", choices=TIE_RULES, default="keep"),
    _option("--binned", f"{TESTS} select matrix", "bin as praznik does instead"),
    _option("--missing", f"{DESIGNS} predict markers matrix network",
            "discount weighs a feature by what it has; default: discount", default=None),
    _option("--missing", "inspect transform", "raise refuses a missing cell; default: omit",
            default="omit"),
    _option("--threads", COMPUTING, "default: all cores", "N", type=natural_number, default=0),
    _option("--seed", COMPUTING, "default: 0", "N", type=natural_number, default=0),
    _option("--plot", "predict select score matrix network demo", "also draw the result",
            "FILE.png"),
    _option("--format", PRINTING, "default: by the name of -o, else a table",
            choices=list(WRITERS)),
    _option("-o --output", PRINTING, "write here, not to standard output", "FILE"),
    _option("-o --output", "report", "default: report.html", "FILE", default="report.html"),
    _option("-o --output", "fit", "default: panel.json", "FILE", default="panel.json"),
]
ABOUT_THE_TABLE = [
    _option("--drop", FILES, "leave out a name, a list a,b or a pattern such as 'QC*'", "COLUMN"),
    _option("--keep", TABLES, "use only these columns; written as for --drop", "COLUMN"),
    _option("--where", TABLES,
            "use only the rows that pass, as in 'age>=18', 'site=A,B' or 'dx!=UC'", "TEST"),
    _option("--samples", TABLES, "a sample sheet, joined by sample name", "FILE"),
    _option("--samples-id", TABLES, "the sheet's column of sample names", "COLUMN"),
    _option("--samples-sheet", TABLES,
            "which table of that file; default: the one that has the target", "NAME"),
    _option("--intersect", TABLES, "use the samples that both files have"),
    _option("--id", TABLES, "the column that names the rows", "COLUMN"),
    _option("--categorical", TABLES, "read a column as categories; may be repeated", "COLUMN"),
    _option("--ordered", TABLES, "rank a column of labelled codes by its codes", "COLUMN"),
    _option("--drop-unusable", TABLES, "leave out the columns that cannot be read"),
    _option("--transpose", TABLES, "the features are in rows"),
    _option("--long", TABLES, "the table has a row for each measurement, in these columns",
            "SAMPLE,FEATURE,VALUE", action="store", type=_three_names, default=()),
]
ABOUT_THE_FILE = [
    _option("--sep", FILES, "the field separator: a character, 'tab' or 'space'", type=_separator),
    _option("--decimal", FILES, "the decimal mark: . or ,", "MARK"),
    _option("--encoding", FILES, "such as utf-8 or cp1251"),
    _option("--dates", FILES, "whether the day or the month comes first"),
    _option("--skip", FILES, "the number of lines above the header", "N"),
    _option("--skip-footer", FILES, "the number of rows below the data", "N"),
    _option("--sheet", FILES, "the sheet of a workbook, the object or part in an R file, the file "
            "in a zip, the layer of an .h5ad, or 10x's type of feature", "NAME"),
    _option("--na", FILES, "a word or a number that means missing", "TEXT"),
    _option("--no-header", FILES, "the first row is data; columns are V1, V2, ..."),
    _option("--limits", FILES, "tie cells like <0.01 and >250 beyond the measured values"),
    _option("--below", FILES, "text, such as ND, to tie below them", "TEXT"),
    _option("--above", FILES, "text to tie above them", "TEXT"),
    _option("--max-size", FILES,
            f"the most that a file may expand to (default: {KEYWORDS['max_size'].default})", "MB"),
]
# fmt: on
SECTIONS = {
    "the analysis": ABOUT_THE_ANALYSIS,
    "the table's rows and columns": ABOUT_THE_TABLE,
    "reading the file (detected unless given)": ABOUT_THE_FILE,
}
OPTIONS = [option for section in SECTIONS.values() for option in section]


def takes(command: str, name: str) -> bool:
    """Says whether a command has the option whose attribute is `name`."""
    return any(option.name == name and command in option.commands for option in OPTIONS)


def as_flag(advice: Advice) -> str:
    """Spells an option that the reader advises, so that it can be pasted into a shell."""
    flag, value = "--" + advice.name.replace("_", "-"), advice.value
    if value is None or value is True:
        return flag
    values = value if isinstance(value, list) else [str(value)]
    is_plain = not any("," in text or text.startswith("-") for text in values)
    if advice.name == "long" or (advice.name == "drop" and is_plain):
        values = [",".join(values)]
    return " ".join(
        shlex.quote(f"{flag}={text}") if text.startswith("-") else f"{flag} {shlex.quote(text)}"
        for text in values
    )
