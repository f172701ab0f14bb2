"""The reader's one function."""

import inspect
import os
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from .._inputs.arguments import read_choice, read_flag, whole_number
from .._messages import quietly, warn
from .._types import NanPolicy, Target
from ._assembly import assemble
from ._dataset import Dataset
from ._loading import load_sheet
from ._notes import Note, Option, ReadError, ReadWarning, joined, merged
from ._roles import Roles
from ._sheet import DEFAULT_MEGABYTES, Hints, tidy
from ._words import MISSING

# The annotations of `read` declare what kind of value each option takes. Its own checks and the
# command line's flags both go by them.
Path: TypeAlias = "str | os.PathLike[str]"
Name: TypeAlias = str | None
Texts: TypeAlias = str | float | Sequence[str | float]
Count: TypeAlias = int | None

MOST_RETRIES = 8  # How often a faulty file is read again, to gather the advice on it.


def read(
    path: Path,
    target: Name = None,
    *,
    event: Name = None,
    batch: Name = None,
    groups: Name = None,
    cohort: Name = None,
    over: Name = None,
    covariates: Texts = (),
    drop_incomplete: bool = False,
    target_type: Target = "auto",
    samples: "Path | None" = None,
    samples_id: Name = None,
    samples_sheet: Name = None,
    intersect: bool = False,
    id: Name = None,
    transpose: bool = False,
    long: Texts = (),
    drop: Texts = (),
    keep: Texts = (),
    required: Texts = (),
    where: Texts = (),
    drop_unusable: bool = False,
    categorical: Texts = (),
    ordered: Texts = (),
    binned: bool = False,
    missing: NanPolicy = "discount",
    na: Texts = (),
    limits: bool = False,
    below: Texts = (),
    above: Texts = (),
    sheet: Name = None,
    sep: Name = None,
    decimal: Literal[".", ","] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    encoding: Name = None,
    skip: Count = None,
    skip_footer: Count = None,
    no_header: bool = False,
    max_size: int = DEFAULT_MEGABYTES,
) -> Dataset:
    """Read a table of any format, with its sample sheet, as the command line does.

    Each keyword is the command line's option of that name. The layout is worked out unless it is
    given, and where a file could mean two things the error says which keywords settle it.

    Parameters
    ----------
    path, samples : str or Path
        The table, and a sample sheet that is joined to it by the names of the samples. They may be
        one file, such as a workbook.
    samples_sheet : str
        Which table of `samples` is the sheet. By default, it is the one that has the target.
    target, batch, groups, cohort, over, id, samples_id : str
        Columns of either file. The last two hold the names of the samples.
    event : str
        Makes the target a censored time: a column of 0 and 1, or "column=value".
    covariates, drop, keep, categorical, ordered : str or list
        Columns, by name. The first three also take patterns, such as "QC*".
    required : str or list
        Exact names that are to be features wherever they are found: in the sample sheet too, and
        even if they are empty. Pass a panel's ``required``, with its ``categories`` as
        `categorical`.
    where : str or list
        Comparisons that a row must all pass, such as "age>=18", "site=A,B" or "dx!=UC".
    target_type : {"auto", "ordinal", "nominal"}
        "nominal" reads numbers as classes, and "ordinal" ranks labelled codes by their codes.
    intersect, drop_incomplete, drop_unusable : bool
        Whether to leave out samples that the sheet lacks, samples that lack a covariate, and
        columns that cannot be read.
    transpose : bool
        Whether the features are in rows.
    long : list
        The columns of the sample, the feature and the value, if each row is one measurement.
    binned : bool
        Whether to make integers of whole numbers, which praznik's functions then do not bin.
    missing : {"discount", "omit", "raise"}
        With "raise", a missing value is an error.
    na, below, above : str, number or list
        Cells that are missing, or that lie below or above all the measured values.
    limits : bool
        Whether cells such as <0.01 and >250 do so.
    sheet, sep, decimal, dates, encoding, skip, skip_footer, no_header
        Which table of the file, and how it is written.
    max_size : int
        The megabytes that a compressed file may expand to.

    Returns
    -------
    Dataset
        With ``X``, ``y``, ``batch``, ``groups``, ``covariates`` and the ``account``.

    See Also
    --------
    kendall_cy.stats.rank_test : Takes what was read.
    """
    options = _checked(dict(locals()))
    if options["target_type"] == "ordinal" and target is not None:
        options["ordered"].append(target)
    options["has_classes"] = target_type == "nominal"
    try:
        data = _assembled(options)
    except ReadError as error:
        raise _with_all_advice(error, options) from None
    for note in data._notes:
        if note.is_warning:
            warn(str(note), ReadWarning)
    return data


def _assembled(options: dict[str, Any]) -> Dataset:
    return assemble(options["path"], filled(Hints, options), filled(Roles, options))


def _with_all_advice(error: ReadError, options: dict[str, Any]) -> ReadError:
    """Follows the error's advice, and that of the next, to learn all that the file needs.

    A file may need skip=2 and then na="?". The user is told of both at once. A pipe cannot be read
    again, so its error stays as it is.
    """
    notes, taken = [error._note], list[Option]()
    paths = filter(None, (options["path"], options["samples"]))
    is_repeatable = all(os.path.isfile(path) or os.path.isdir(path) for path in paths)
    while is_repeatable and len(notes) <= MOST_RETRIES:
        advised = merged(taken + notes[-1].advised)
        if advised == taken:
            break
        taken = advised
        given = [Option(option.name, options[option.name]) for option in taken]
        changes = {option.name: option.value for option in merged(given + taken)}
        try:
            with quietly():
                data = _assembled(options | changes)
        except ValueError as later:
            notes.append(later._note if isinstance(later, ReadError) else Note(str(later)))
        else:
            gaps = [note for note in data._notes if Option("missing", "raise") in note.options]
            return ReadError(joined("  Also: ", notes + gaps), remedy=taken)
    # Transposing is only a guess, and what follows from a wrong one would mislead.
    is_guess = any(option.name == "transpose" for option in taken)
    distinct = {str(note): note for note in notes}.values()
    return error if is_guess or len(distinct) == 1 else ReadError(joined("  Also: ", distinct))


def filled(kind: Any, options: dict[str, Any]) -> Any:
    """Builds Hints or Roles from those of the options that it has a field for."""
    names = [field.name for field in fields(kind)]
    return kind(**{name: options[name] for name in names if name in options})


class Keyword(NamedTuple):
    """What the signature of `read` says of one of its options."""

    kind: Literal["path", "name", "texts", "count", "flag", "choice"]
    default: Any
    choices: tuple[str, ...] = ()

    @classmethod
    def of(cls, parameter: inspect.Parameter) -> "Keyword":
        """Tells the kind of an option from its annotation."""
        annotation, default = parameter.annotation, parameter.default
        kinds: dict[Any, Any]
        kinds = {Name: "name", Texts: "texts", Count: "count", int: "count", bool: "flag"}
        if isinstance(annotation, str):
            return cls("path", default)
        if annotation in kinds:
            return cls(kinds[annotation], default)
        literal = annotation if default is not None else get_args(annotation)[0]
        return cls("choice", default, get_args(literal))

    def checked(self, name: str, value: Any) -> Any:
        """Checks a value of this option, and gives it in the form that the reader uses."""
        if self.kind == "texts":
            if isinstance(value, Iterable) and not isinstance(value, str):
                return list(map(str, value))
            return [] if value is None else [str(value)]
        if self.kind == "flag":
            return read_flag(value, name)
        if value is None and self.default is None:
            return None
        if self.kind == "choice":
            return read_choice(value, name, self.choices)
        if self.kind == "count":
            return whole_number(value, f"{name} must be a count", 0)
        if self.kind == "path":
            if not isinstance(value, str | os.PathLike):
                raise TypeError(f"{name} must name a file, and it is a {type(value).__name__}.")
            return os.fspath(value)
        if name == "sep":
            return read_separator(value)
        if not isinstance(value, str):
            raise TypeError(f"{name} must be a name, and it is a {type(value).__name__}.")
        return value


KEYWORDS = {name: Keyword.of(p) for name, p in inspect.signature(read).parameters.items()}


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    """Checks each argument of `read`, and those that depend on each other."""
    options = {name: KEYWORDS[name].checked(name, value) for name, value in given.items()}
    if len(options["long"]) == 1:
        options["long"] = options["long"][0].split(",")
    if options["long"] and options["transpose"]:
        fault = " names the samples and the features itself. Drop "
        raise ReadError(Option("long"), fault, Option("transpose"), ".")
    return options


def read_labels(path: str) -> dict[str, str]:
    """Maps a file's first column to its second. The first row counts too: it may be no header."""
    sheet = load_sheet(path, Hints(no_header=True))
    if len(sheet.names) < 2:
        raise ValueError(f"{path} needs two columns: the features' names, and their labels.")
    pairs = zip(map(tidy, sheet.texts(0)), sheet.texts(1), strict=True)
    return {name: label for name, label in pairs if label not in MISSING}


def read_separator(text: object) -> str:
    """Gives the character that the option `sep` means, such as a tab for "tab"."""
    sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(text), str(text))
    if len(sep) != 1 or not sep.isascii() or sep in '"\r\n':
        raise ValueError("give one character, 'tab' or 'space', as the separator")
    return sep
