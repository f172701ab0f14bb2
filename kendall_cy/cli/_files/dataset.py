"""From a file to typed features, with the columns that play other parts set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import some_of
from . import samples
from .account import describe_reading
from .cells import ColumnProblem, as_labels, type_column
from .features import gather_features, holds_identifiers, missing_cell, with_integers
from .formats import read_sheet
from .names import drop_option, find_column, match_columns, named
from .numerals import evident_mark
from .sheet import Hints, Sheet, tidy
from .transposed import annotation_columns, default_name_column, feature_names, transposed

MOST_PROBLEMS = 8  # That are described; the --drop to paste has them all.
MISSING_ADVICE = "Pass --missing discount to use the values that are present."


@dataclass(frozen=True)
class Roles:
    """What the user said about the columns."""

    target: str | None = None
    ids: str | None = None
    batch: str | None = None
    drop: Sequence[str] = ()
    categorical: Sequence[str] = ()
    keep: Sequence[str] = ()
    groups: str | None = None
    event: str | None = None
    samples: str | None = None  # The path of a sample sheet.
    has_classes: bool = False  # Whether the target holds them, whatever it looks like.

    @property
    def parts(self) -> dict[str, str]:
        """The column that each option names."""
        parts = {
            "--target": self.target,
            "--batch": self.batch,
            "--groups": self.groups,
            "--event": self.event,
        }
        return {option: name for option, name in parts.items() if name is not None}


@dataclass
class Dataset:
    features: Any  # A DataFrame, or a RawTable if they are sparse.
    target: "pd.Series[Any] | None"
    batch: pd.Categorical | None
    groups: pd.Categorical | None
    event: "pd.Series[Any] | None"
    ids: list[str] | None
    account: str


class _Place(NamedTuple):
    sheet: Sheet
    column: int

    @property
    def name(self) -> str:
        return self.sheet.names[self.column]


def load_sheet(path: str, hints: Hints) -> Sheet:
    sheet = read_sheet(path, hints)
    if not any(sheet.margins) and not sheet.not_samples:
        sheet = sheet.only(
            [i for i, name in enumerate(sheet.names) if name or not _is_blank(sheet.column(i))]
        )
    if sheet.decimal is None:
        texts = [column for column in sheet.columns if isinstance(column, list)]
        share = max(1, 100_000 // max(1, len(texts)))
        sheet.decimal = hints.decimal or evident_mark(c for cells in texts for c in cells[:share])
    return sheet


def _is_blank(column: Any) -> bool:
    return (
        not any(map(str.strip, column)) if isinstance(column, list) else bool(pd.isna(column).all())
    )


def _with_samples_in_rows(
    sheet: Sheet, roles: Roles, hints: Hints, others: list[str]
) -> tuple[Sheet, set[int]]:
    """Also the columns that --drop and --keep leave out. `others` may be named in --drop too."""
    if not (hints.transpose or sheet.has_features_in_rows):
        dropped = match_columns([sheet.names, others], roles.drop, "--drop")[0]
        return sheet, _left_out(
            sheet.names, dropped, match_columns([sheet.names], roles.keep, "--keep")[0]
        )
    name_column = (
        default_name_column(sheet)
        if roles.ids is None
        else find_column(sheet.names, roles.ids, "--id")
    )
    axes = [sheet.names, ["", *feature_names(sheet, name_column)]]
    dropped_own, dropped, _ = match_columns([*axes, others], roles.drop, "--drop")
    kept_own, kept = match_columns(axes, roles.keep, "--keep")
    left_out = _left_out(sheet.names, dropped_own, kept_own) | {name_column}
    places = [i for i in range(len(sheet.names)) if i not in left_out]
    known = [i for i in places if i in sheet.not_samples]
    rest = [i for i in places if i not in known]
    aside = sorted(
        known + annotation_columns(sheet, rest, list(roles.parts.values()), name_column, hints)
    )
    turned = transposed(sheet, name_column, [i for i in places if i not in aside], aside)
    return turned, _left_out(turned.names, dropped, kept) - {0}


def _left_out(names: Sequence[str], dropped: Sequence[int], kept: Sequence[int]) -> set[int]:
    return set(dropped) | (set(range(len(names))) - set(kept) if kept else set())


def _find(option: str, wanted: str, sheets: Sequence[Sheet], advice: str) -> _Place:
    for sheet in sheets:
        if named(sheet.names, wanted):
            return _Place(sheet, find_column(sheet.names, wanted, option))
    find_column([name for sheet in sheets for name in sheet.names], wanted, option, advice)
    raise AssertionError("A name that no sheet has was found.")


def _join_sheets(
    table: Sheet, sheets: list[tuple[Sheet, str]], identifiers: list[int]
) -> list[Sheet]:
    """Each in the order of the table's samples. The column of their names joins the identifiers."""
    joined = []
    for sheet, title in sheets:
        if sheet.is_in_sample_order:
            samples.check_order(sheet, len(table.rows), title)
        else:
            firsts = [
                i for i in range(min(20, len(table.names))) if not isinstance(table.columns[i], int)
            ]
            place, sheet, remark = samples.join(table, identifiers[:1] or firsts, sheet, title)
            identifiers += [place] * (not identifiers)
            table.remarks += [remark] * (title != "the file's own annotations")
        table.remarks += sheet.remarks
        joined.append(sheet)
    return joined


def _load_samples(path: str, hints: Hints) -> Sheet:
    """The options about the table's layout are not about the sheet's."""
    own = replace(hints, sep=None, skip=None, sheet=None, transpose=False, no_header=False)
    try:
        return load_sheet(path, own)
    except ValueError as error:
        raise ValueError(f"In the sample sheet {path}: {error}") from None


def _typed(place: _Place, hints: Hints, is_categorical: bool) -> Any:
    sheet, column = place
    if is_categorical:
        values = sheet.column(column)
        return (
            values if isinstance(values, pd.Categorical) else as_labels(sheet.texts(column), hints)
        )
    is_text = isinstance(sheet.columns[column], list)
    return type_column(sheet, column, hints) if is_text else sheet.column(column)


def _read_event(
    wanted: str, sheets: Sequence[Sheet], hints: Hints
) -> tuple[_Place, "pd.Series[Any]"]:
    """From COLUMN, or from COLUMN=VALUE for the value that means an event."""
    is_whole = "=" not in wanted or any(named(sheet.names, wanted) for sheet in sheets)
    name, _, value = (wanted, "", "") if is_whole else wanted.rpartition("=")
    place = _find("--event", name, sheets, "")
    column = pd.Series(_typed(place, hints, not is_whole), name=place.name)
    if not is_whole:
        if tidy(value) not in set(map(str, column.dropna())):
            raise ValueError(
                f"--event {wanted}: no sample has that value. They have "
                f"{some_of(column.dropna().unique())}."
            )
        return place, (column.astype(str) == tidy(value)).astype("boolean").mask(column.isna())
    if column.dtype.kind not in "biuf" or not column.dropna().isin([0, 1]).all():
        raise ValueError(
            f"--event {name} holds {some_of(column.dropna().unique())}, not 1 for an event and 0 "
            f"for a censored time. Name the value that means an event: --event {name}=VALUE."
        )
    return place, column


def read_dataset(
    path: str, hints: Hints, roles: Roles, allows_missing: bool, keeps_integers: bool = True
) -> Dataset:
    """Only binning needs `keeps_integers`."""
    labels = [name for name in (roles.ids, roles.batch, roles.groups, *roles.categorical) if name]
    hints = replace(hints, labels=labels, expected=[*labels, *roles.parts.values(), *roles.drop])
    table = load_sheet(path, hints)
    others = [(_load_samples(roles.samples, hints), roles.samples)] if roles.samples else []
    others += [(table.annotations, "the file's own annotations")] if table.annotations else []
    other_names = [name for sheet, _ in others for name in sheet.names]
    table, left_out = _with_samples_in_rows(table, roles, hints, other_names)
    is_turned = table.row_word != "row"

    has_row_names = not table.names[0] and len(table.names) > 1
    table.names = [name or f"column {i + 1}" for i, name in enumerate(table.names)]
    identifiers = (
        [] if roles.ids is None or is_turned else [find_column(table.names, roles.ids, "--id")]
    )
    identifiers += [0] * (
        has_row_names and 0 not in identifiers and "column 1" not in roles.parts.values()
    )
    sheets = [*_join_sheets(table, others, identifiers), table]
    advice = " If a sample sheet has it, pass --samples." * (not others) + (
        " If features are in rows, pass --transpose." * (not is_turned and table.matrix is None)
    )
    places = {
        o: _find(o, name, sheets, advice) for o, name in roles.parts.items() if o != "--event"
    }
    event = None
    if roles.event is not None:
        places["--event"], event = _read_event(roles.event, sheets, hints)
    categorical = [_find("--categorical", name, sheets, advice) for name in roles.categorical]
    _check_target(places, table, identifiers, roles)

    # A column that a sheet repeats plays the same part, and is no feature either.
    left_out |= {
        i for place in places.values() for i, name in enumerate(table.names) if name == place.name
    }
    wanted = [i for i in range(len(table.names)) if i not in left_out and i not in identifiers]
    as_categories = {place.column for place in categorical if place.sheet is table}
    columns, problems = _type_features(table, wanted, as_categories, identifiers, hints)
    target = None
    if place := places.get("--target"):
        is_labels = roles.has_classes or any(
            p.sheet is place.sheet and p.column == place.column for p in categorical
        )
        target = _read_target(place, hints, is_labels, problems)
    _report(problems, places.get("--target"))

    features = gather_features(table, columns, keeps_integers)
    batch, groups = (
        _read_labels(places.get(option), hints, noun)
        for option, noun in (("--batch", "a batch"), ("--groups", "a group"))
    )
    if not allows_missing:
        if absent := missing_cell(features):
            _refuse_missing(
                table.place(list(columns)[absent.column], absent.row), absent.count, MISSING_ADVICE
            )
        for option, values in (("--target", target), ("--event", event)):
            if values is not None:
                hint = " If that column is not a sample, leave it out with --drop." * (
                    places[option].sheet.row_word != "row"
                )
                _check_present(values, places[option], MISSING_ADVICE + hint)
    if target is not None and keeps_integers and not places["--target"].sheet.is_typed:
        target = with_integers(target.to_frame()).iloc[:, 0]
    ids = list(map(tidy, table.texts(identifiers[0]))) if identifiers else None
    account = describe_reading(path, table, features, [target, event], identifiers, ids)
    return Dataset(features, target, batch, groups, event, ids, account)


def _check_target(
    places: dict[str, _Place], table: Sheet, identifiers: list[int], roles: Roles
) -> None:
    if target := places.get("--target"):
        is_dropped = any(named([target.name], name) for name in roles.drop)
        others = [
            place.column
            for option, place in places.items()
            if option != "--target" and place.sheet is target.sheet
        ]
        if is_dropped or target.column in (*others, *identifiers * (target.sheet is table)):
            raise ValueError(
                f"The target {target.name!r} is also in --drop, --id, --batch, --groups or --event."
            )


def _type_features(
    table: Sheet, wanted: list[int], as_categories: set[int], identifiers: list[int], hints: Hints
) -> tuple[dict[int, Any], dict[str, str]]:
    """The columns by place, and the problem of each that has one. More identifiers may turn up."""
    columns, problems, empty = {}, {}, []
    for i in wanted:
        column = table.columns[i]
        try:
            if isinstance(column, int) and i not in as_categories:
                columns[i] = column
            elif _is_blank(table.column(i)):
                empty.append(repr(table.names[i]))
            else:
                columns[i] = _typed(_Place(table, i), hints, i in as_categories)
                if i not in as_categories and holds_identifiers(
                    table.names[i], columns[i], is_target=False
                ):
                    identifiers.append(i)
                    del columns[i]
        except ColumnProblem as problem:
            problems[table.names[i]] = str(problem)
    table.remarks += [f"Left out, as empty: {some_of(empty, 8)}."] * bool(empty)
    return columns, problems


def _read_target(
    place: _Place, hints: Hints, is_labels: bool, problems: dict[str, str]
) -> "pd.Series[Any] | None":
    try:
        values = _typed(place, hints, is_labels)
        if not is_labels:
            holds_identifiers(place.name, values, is_target=True)
        target = pd.Series(values, name=place.name)
        if len(distinct := target.dropna().unique()) < 2:
            found = f"has one value, {str(distinct[0])!r}" if len(distinct) else "is empty"
            raise ColumnProblem(
                f"The target {place.name!r} {found}, so nothing can tell anything about it."
            )
    except ColumnProblem as problem:
        problems[place.name] = str(problem)
        return None
    return target


def _report(problems: dict[str, str], target: _Place | None) -> None:
    if problems:
        texts = [
            text[0].upper() + text[1:] if i else text for i, text in enumerate(problems.values())
        ]
        count = f"{len(problems):,} columns cannot be used. " * (len(problems) > 1)
        more = f" And {len(texts) - MOST_PROBLEMS:,} more." * (len(texts) > MOST_PROBLEMS)
        names = [name for name in problems if target is None or name != target.name]
        paste = f" To leave {'them' if names[1:] else 'it'} out, pass {drop_option(names)}" * (
            0 < len(names) <= 200
        )
        raise ValueError(count + " ".join(texts[:MOST_PROBLEMS]) + more + paste)


def _read_labels(place: _Place | None, hints: Hints, noun: str) -> pd.Categorical | None:
    if place is None:
        return None
    labels: pd.Categorical = _typed(place, hints, is_categorical=True)
    _check_present(labels, place, f"Every sample needs {noun}.")
    return labels


def _check_present(values: Any, place: _Place, advice: str) -> None:
    if len(rows := np.flatnonzero(pd.isna(values))):
        _refuse_missing(place.sheet.place(place.column, rows[0]), len(rows), advice)


def _refuse_missing(place: str, count: int, advice: str) -> None:
    raise ValueError(f"NA values are not allowed: {place} is missing ({count:,} in all). {advice}")
