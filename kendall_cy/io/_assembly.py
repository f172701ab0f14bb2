"""From a file to typed features, with the columns that play other parts set aside."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.raw_table import RawTable
from .._messages import some_of
from ._account import describe_reading
from ._dataset import Dataset
from ._headings import ALIGNER_TOTAL
from ._layout.arrangement import Arranged, arrange
from ._layout.long import advice_if_long
from ._layout.samples import IF_TRANSPOSED
from ._loading import advice_on_own_sheet, load_tables
from ._names import named
from ._notes import Advised, Note, Option, Part, ReadError, doubt, joined, merged
from ._numerals import is_number
from ._roles import LABELS, Place, Roles, find_place, find_places
from ._sheet import Hints, Sheet, tidy
from ._values import where
from ._values.cells import read_categories, read_column
from ._values.events import read_event
from ._values.features import (
    check_few_categories,
    gather_features,
    holds_identifiers,
    missing_cell,
    too_many_texts,
    with_integers,
)
from ._values.incomplete import complete_rows
from ._values.strays import ColumnProblem
from ._words import looks_unavailable

LONGEST_ADVICE = 250  # Letters of a list of columns to paste.
IF_MISSING = Note(" Pass ", Advised("missing", "discount"), " to use the values that are present.")


def assemble(path: str, hints: Hints, roles: Roles) -> Dataset:
    named_as_labels = (roles.id, *map(roles.parts.get, LABELS), *roles.categorical, *hints.long[:2])
    labels = list(filter(None, named_as_labels))
    hints = replace(hints, labels=labels, expected=[*labels, *roles.names, *roles.drop])
    arranged = _chosen_rows(*load_tables(path, hints, roles), hints, roles)
    table, sheets = arranged.table, arranged.all_sheets
    advice = _where_else(path, arranged, hints, roles)
    places = {role: find_place(role, name, sheets, advice) for role, name in roles.parts.items()}
    event, about_events = None, list[Note]()
    if roles.event is not None:
        places["event"], event, about_events = read_event(roles.event, sheets, hints)
    _bring_required_from_sheets(arranged, hints, roles)
    absent = set(roles.required).difference(table.names)
    categorical = [
        find_place("categorical", name, [table] if name in roles.required else sheets, advice)
        for name in roles.categorical
        if name not in absent
    ]
    adjusting = find_places("covariates", roles.covariates, sheets)
    _check_target(places, adjusting, arranged, roles)
    columns = _read_features(arranged, [*places.values(), *adjusting], categorical, hints, roles)
    parts = _read_parts(places, adjusting, categorical, hints, roles)
    data = Dataset(gather_features(table, columns, hints), _event=event, _sheets=sheets, **parts)
    data.log_base = table.log_base
    if hints.missing == "raise":
        _check_nothing_is_missing(data, list(columns), places)
    _name_the_samples(data, arranged)
    data._notes = describe_reading(path, data, about_events, hints)
    return data


def _chosen_rows(table: Sheet, sample_sheet: Sheet | None, hints: Hints, roles: Roles) -> Arranged:
    """Runs the layout stage, and keeps the rows that the options choose."""
    # A long table's own rows are chosen first, so that one measurement can be left out.
    early = [test for test in roles.where if hints.long and where.is_about(test, table.names)]
    if early:
        table = table.take_rows(where.passing(early, [table], hints))
    arranged = arrange(table, sample_sheet, hints, roles)
    if late := [test for test in roles.where if test not in early]:
        arranged.keep(where.passing(late, arranged.all_sheets, hints))
    if roles.drop_incomplete:
        arranged.keep(complete_rows(roles.covariates, arranged.all_sheets, hints))
    return arranged


def _bring_required_from_sheets(arranged: Arranged, hints: Hints, roles: Roles) -> None:
    """A required column that only a sample sheet has becomes one of the table's."""
    table, lacking = arranged.table, set(roles.required).difference(arranged.table.names)
    for sheet in arranged.sheets:
        for name, column in zip(sheet.names, sheet.columns, strict=True):
            if name in lacking:
                lacking.remove(name)
                # The sheet may have another decimal mark than the table, so it reads its own text.
                if isinstance(column, list) and name not in roles.categorical:
                    column = read_column(sheet, sheet.names.index(name), hints)
                table.names, table.columns = [*table.names, name], [*table.columns, column]


def _where_else(path: str, arranged: Arranged, hints: Hints, roles: Roles) -> Note:
    """The advice for a column that is not found."""
    table = arranged.table
    has_target = any(named(sheet.names, roles.target or "") for sheet in arranged.all_sheets)
    if not has_target and (advice := advice_on_own_sheet(path, table, hints, roles)):
        return advice
    return Note(
        " kendall-cy inspect lists the columns.",
        "" if arranged.sheets else Note(" A sample sheet is given with ", Option("samples"), "."),
        IF_TRANSPOSED if table.row_word == "row" and table.matrix is None else "",
    )


def _check_target(
    places: dict[str, Place], covariates: list[Place], arranged: Arranged, roles: Roles
) -> None:
    if not (target := places.get("target")):
        return
    others = [(role, place) for role, place in places.items() if role != "target"]
    others += [("covariates", place) for place in covariates]
    others += [("id", Place(arranged.table, column)) for column in arranged.identifiers]
    clashes = [role for role, place in others if target.is_at(place)]
    clashes += ["drop" for name in roles.drop if named([target.name], name)]
    if clashes:
        raise ReadError(f"The target {target.name!r} is also in ", Option(clashes[0]), ".")


def _read_parts(
    places: dict[str, Place],
    covariates: list[Place],
    categorical: list[Place],
    hints: Hints,
    roles: Roles,
) -> dict[str, Any]:
    """The fields of a Dataset, but for its features."""

    def typed(place: Place, is_labels: bool = False) -> "pd.Series[Any]":
        read = read_categories if is_labels or any(map(place.is_at, categorical)) else read_column
        column: pd.Series[Any] = pd.Series(read(*place, hints), name=place.name)
        return column

    parts: dict[str, Any] = {}
    if place := places.get("target"):
        is_labels = roles.has_classes or any(map(place.is_at, categorical))
        target = _checked_target(typed(place, is_labels), is_labels, bool(roles.required))
        parts["_target"] = target
        if hints.binned and not place.sheet.is_typed:
            parts["_target"] = with_integers(target.to_frame()).iloc[:, 0]
    for role, noun in (LABELS | {"over": "a time"}).items():
        if place := places.get(role):
            parts[role] = _complete(
                place, typed(place, role in LABELS), f" Every sample needs {noun}."
            )
    if covariates:
        advice = Note(
            " Fill it in, adjust for the others, or leave such samples out with ",
            Advised("drop_incomplete", True),
        )
        parts["covariates"] = pd.DataFrame(
            {p.name: _complete(p, typed(p), advice) for p in covariates}
        )
    return parts


def _name_the_samples(data: Dataset, arranged: Arranged) -> None:
    table = arranged.table
    data._identifiers = [table.names[i] for i in arranged.identifiers]
    if arranged.identifiers:
        data._ids = list(map(tidy, table.texts(arranged.identifiers[0])))
        index = pd.Index(data._ids)
        for part in vars(data).values():
            if isinstance(part, pd.Series | pd.DataFrame | RawTable):
                part.index = index


def _read_features(
    arranged: Arranged, parts: list[Place], categorical: list[Place], hints: Hints, roles: Roles
) -> dict[int, Any]:
    """By their places in the table."""
    table, wanted = arranged.table, _feature_columns(arranged, parts, roles)
    as_categories = {place.column for place in categorical if place.sheet is table}
    _check_not_long(arranged, [i for i in wanted if i not in as_categories], roles)
    columns, problems = _type_features(arranged, wanted, as_categories, hints, roles)
    if roles.drop_unusable:
        unusable = [name for name in problems if name not in roles.required]
        problems = {name: note for name, note in problems.items() if name not in unusable}
        if unusable:
            table.remarks.append(f"Left out, as unusable: {some_of(map(repr, unusable), 8)}.")
    if 2 * len(problems) > len(wanted) > 2:
        _check_not_a_row_of_classes(table, wanted)
    if problems:
        raise _refuse_columns(problems, has_others=bool(columns))
    return columns


def _feature_columns(arranged: Arranged, parts: list[Place], roles: Roles) -> list[int]:
    """A column that a sheet repeats plays the same part, and is no feature either."""
    table, required = arranged.table, set(roles.required)
    taken = {place.name for place in parts} - required
    unwanted = arranged.left_out | set(arranged.identifiers)
    wanted = [i for i, name in enumerate(table.names) if i not in unwanted and name not in taken]
    totals = [
        i
        for i in wanted
        if ALIGNER_TOTAL.fullmatch(table.names[i])
        and not roles.keep
        and table.names[i] not in required
    ]
    if not totals:
        return wanted
    listed = some_of(repr(table.names[i]) for i in totals)
    table.remarks.append(f"Left out, as an aligner's totals: {listed}.")
    return [i for i in wanted if i not in totals]


def _check_not_long(arranged: Arranged, free: list[int], roles: Roles) -> None:
    identifier = arranged.identifiers[0] if arranged.identifiers and not roles.groups else None
    if advice := advice_if_long(arranged.table, free, identifier):
        if not roles.drop_unusable:
            raise ReadError(advice)
        arranged.table.remarks.append(doubt(advice))


def _check_not_a_row_of_classes(table: Sheet, columns: list[int]) -> None:
    """Such a row spoils every column. Taking its words as missing would lose the target."""
    top = table.take_rows(range(min(3, len(table.rows))))
    for line, *cells in zip(top.rows, *map(top.texts, columns), strict=True):
        words = [cell for cell in cells if not is_number(cell) and not looks_unavailable(cell)]
        if table.row_word == "row" and 1 < len(set(words)) < len(words) > len(cells) / 2:
            listed = some_of(map(repr, dict.fromkeys(words)))
            raise ReadError(f"Row {line} seems to hold classes: {listed}.", IF_TRANSPOSED)


def _type_features(
    arranged: Arranged, wanted: list[int], as_categories: set[int], hints: Hints, roles: Roles
) -> tuple[dict[int, Any], dict[str, Note]]:
    """The columns by place, and the problem of each that has one. More identifiers may turn up."""
    table, identifiers, required = arranged.table, arranged.identifiers, set(roles.required)
    columns, problems, empty = {}, {}, []
    for i in wanted:
        name = table.names[i]
        try:
            if i in as_categories:
                columns[i] = read_categories(table, i, hints)
            elif isinstance(table.columns[i], int):
                columns[i] = table.columns[i]
            elif name in required:  # A few rows of it may look empty, or like identifiers.
                columns[i] = read_column(table, i, hints)
            elif table.is_blank(i):
                empty.append(repr(name))
            elif holds_identifiers(column := read_column(table, i, hints)):
                identifiers.append(i)
            else:
                if not table.declares(i):  # What the file declares as categories may have many.
                    check_few_categories(name, column, may_be_groups=roles.groups is None)
                columns[i] = column
        except ColumnProblem as problem:
            problems[name] = problem._note
    if empty:
        table.remarks.append(f"Left out, as empty: {some_of(empty, 8)}.")
    return columns, problems


def _refuse_columns(problems: dict[str, Note], has_others: bool) -> ReadError:
    """A column is to be dropped only if nothing better is known for it."""
    first, *others = problems.values()
    lost = [name for name, note in problems.items() if not note.advised]
    ways = [way for note in others for way in note.advised]
    is_long = sum(map(len, lost or problems)) + len(lost or problems) > LONGEST_ADVICE
    kind = Advised if lost else Option
    dropping = kind("drop_unusable", True) if is_long else kind("drop", lost or list(problems))
    parts: list[Part] = [first]
    if others:
        parts = [
            f"{len(problems):,} columns cannot be used: {some_of(map(repr, problems))}.",
            " The first: ",
            first,
        ]
    if more := [way for way in merged(ways) if way not in first.advised]:
        parts += [" For others, pass ", joined(" ", more), "."]
    if has_others or 0 < len(lost) < len(problems):
        them = "it" if not others else "the rest" if 0 < len(lost) < len(problems) else "them all"
        parts += [f" To leave {them} out, pass ", dropping]
    return ReadError(*parts)


def _checked_target(
    target: "pd.Series[Any]", is_labels: bool, is_for_panel: bool
) -> "pd.Series[Any]":
    """A panel can be validated on samples of one class."""
    if not is_labels and holds_identifiers(target.array):
        raise too_many_texts(str(target.name), target.array, may_be_groups=False)
    if len(distinct := target.dropna().unique()) < (1 if is_for_panel else 2):
        found = f"has one value, {str(distinct[0])!r}" if len(distinct) else "is empty"
        raise ReadError(
            f"The target {target.name!r} {found}, so nothing can tell anything about it."
        )
    return target


def _check_nothing_is_missing(data: Dataset, columns: list[int], places: dict[str, Place]) -> None:
    if absent := missing_cell(data._features):
        table, column, advice = data._sheets[-1], columns[absent.column], IF_MISSING
        if not table.texts(column)[absent.row].strip():
            blanks = " Or, if a blank cell means that nothing was detected, pass "
            advice = Note(advice, blanks, Option("below", [""]))
        raise _missing(table.place(column, absent.row), absent.count, advice)
    for role, values in (("target", data._target), ("event", data._event)):
        if values is not None:
            _complete(places[role], values, IF_MISSING)


def _complete(place: Place, values: "pd.Series[Any]", advice: Part) -> "pd.Series[Any]":
    if len(rows := np.flatnonzero(values.isna())):
        raise _missing(place.sheet.place(place.column, rows[0]), len(rows), advice)
    return values


def _missing(place: str, count: int, advice: Part) -> ReadError:
    return ReadError(f"NA values are not allowed: {place} is missing ({count:,} in all).", advice)
