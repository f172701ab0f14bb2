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
from ._values import features, where
from ._values.cells import read_categories, read_column
from ._values.events import read_event
from ._values.incomplete import complete_rows
from ._values.strays import MOST_CATEGORIES, ColumnProblem
from ._words import looks_unavailable

LONGEST_ADVICE = 250  # Letters of a list of columns to paste.
IF_MISSING = Note(" Pass ", Advised("missing", "discount"), " to use the values that are present.")
IF_INCOMPLETE = Note(
    " Fill it in, adjust for the others, or leave such samples out with ",
    Advised("drop_incomplete", True),
)


def assemble(path: str, hints: Hints, roles: Roles) -> Dataset:
    """Runs the reader's stages once: it loads the file, arranges it and types its columns."""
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
    covariates = find_places("covariates", roles.covariates, sheets)
    _check_target(places, covariates, arranged, roles)
    columns = _read_features(arranged, [*places.values(), *covariates], categorical, hints, roles)
    parts = _read_parts(places, covariates, categorical, hints, roles)
    gathered = features.gather_features(table, columns, hints)
    data = Dataset(gathered, _event=event, _sheets=sheets, log_base=table.log_base, **parts)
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
    """Adds to the table each required column that only a sample sheet has, such as age."""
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
    """Gives the advice for a column that is not found."""
    table = arranged.table
    has_target = any(named(sheet.names, roles.target or "") for sheet in arranged.all_sheets)
    if not has_target and (advice := advice_on_own_sheet(path, table, hints, roles)):
        return advice
    return Note(
        " kendall-cy inspect lists the columns.",
        "" if arranged.sheets else Note(" A sample sheet is given with ", Option("samples"), "."),
        IF_TRANSPOSED if not table.is_transposed and table.matrix is None else "",
    )


def _check_target(
    places: dict[str, Place], covariates: list[Place], arranged: Arranged, roles: Roles
) -> None:
    """Refuses a target that plays another part too, or that is dropped."""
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
    """Reads the target, the labels and the covariates, as keyword arguments of a Dataset."""

    def typed(place: Place, is_labels: bool = False) -> "pd.Series[Any]":
        read = read_categories if is_labels or any(map(place.is_at, categorical)) else read_column
        column: pd.Series[Any] = pd.Series(read(*place, hints), name=place.name)
        return column

    parts: dict[str, Any] = {}
    if place := places.get("target"):
        is_labels = roles.has_classes or any(map(place.is_at, categorical))
        target = _checked_target(typed(place, is_labels), is_labels, bool(roles.required))
        if hints.binned and not place.sheet.is_typed:
            target = features.with_integers(target.to_frame()).iloc[:, 0]
        parts["_target"] = target
    for role, noun in (LABELS | {"over": "a time"}).items():
        if place := places.get(role):
            column = typed(place, role in LABELS)
            parts[role] = _complete(place, column, f" Every sample needs {noun}.")
    if covariates:
        columns = {p.name: _complete(p, typed(p), IF_INCOMPLETE) for p in covariates}
        parts["covariates"] = pd.DataFrame(columns)
    return parts


def _name_the_samples(data: Dataset, arranged: Arranged) -> None:
    """Makes the best column of identifiers the index of every part of the data."""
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
    """Gives the typed features by their places in the table, or refuses the unusable ones."""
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
    """Lists the columns that are not dropped, play no other part, and are no aligner's totals.

    A column that a sheet repeats plays the same part, and is no feature either.
    """
    table, required = arranged.table, set(roles.required)
    taken = {place.name for place in parts} - required
    unwanted = arranged.left_out | set(arranged.identifiers)
    wanted = [i for i, name in enumerate(table.names) if i not in unwanted and name not in taken]
    totals = [i for i in wanted if ALIGNER_TOTAL.fullmatch(table.names[i])]
    totals = [i for i in totals if not roles.keep and table.names[i] not in required]
    if totals:
        listed = some_of(repr(table.names[i]) for i in totals)
        table.remarks.append(f"Left out, as an aligner's totals: {listed}.")
    return [i for i in wanted if i not in totals]


def _check_not_long(arranged: Arranged, feature_columns: list[int], roles: Roles) -> None:
    """Refuses a table that seems to have a row for each measurement. `drop_unusable` warns."""
    identifier = arranged.identifiers[0] if arranged.identifiers and not roles.groups else None
    if advice := advice_if_long(arranged.table, feature_columns, identifier, roles.target):
        if not roles.drop_unusable:
            raise ReadError(advice)
        arranged.table.remarks.append(doubt(advice))


def _check_not_a_row_of_classes(table: Sheet, columns: list[int]) -> None:
    """Refuses a table with a row such as "class,ALL,ALL,AML" among its first three.

    Its features are probably in rows. Such a row spoils every column, and taking its words as
    missing would lose the target.
    """
    top = table.take_rows(range(min(3, len(table.rows))))
    for line, *cells in zip(top.rows, *map(top.texts, columns), strict=True):
        words = [cell for cell in cells if not is_number(cell) and not looks_unavailable(cell)]
        are_classes = 1 < len(set(words)) < len(words) and len(words) > len(cells) / 2
        if are_classes and not table.is_transposed:
            listed = some_of(map(repr, dict.fromkeys(words)))
            raise ReadError(f"Row {line} seems to hold classes: {listed}.", IF_TRANSPOSED)


def _type_features(
    arranged: Arranged, wanted: list[int], as_categories: set[int], hints: Hints, roles: Roles
) -> tuple[dict[int, Any], dict[str, Note]]:
    """Gives the typed columns by place, and by name the problem of each that has one.

    A column of the sheet's matrix stays a position in it. Empty columns are left out, and columns
    of names are added to `arranged.identifiers`.
    """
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
            elif features.holds_identifiers(column := read_column(table, i, hints)):
                identifiers.append(i)
            else:
                # What the file declares as categories may have many.
                if not table.declares(i) and features.level_count(column) > MOST_CATEGORIES:
                    raise features.too_many_texts(name, column, may_be_groups=roles.groups is None)
                columns[i] = column
        except ColumnProblem as problem:
            problems[name] = problem._note
    if empty:
        table.remarks.append(f"Left out, as empty: {some_of(empty, 8)}.")
    return columns, problems


def _refuse_columns(problems: dict[str, Note], has_others: bool) -> ReadError:
    """Makes one error of all the columns' problems. `has_others` says that some are usable.

    Dropping a column is advised only if nothing better is known for it.
    """
    first, *others = problems.values()
    unmendable = [name for name, note in problems.items() if not note.advised]
    advised = [option for note in others for option in note.advised]
    to_drop = unmendable or list(problems)
    is_long = sum(map(len, to_drop)) + len(to_drop) > LONGEST_ADVICE
    kind = Advised if unmendable else Option
    dropping = kind("drop_unusable", True) if is_long else kind("drop", to_drop)
    parts: list[Part] = [first]
    if others:
        fault = f"{len(problems):,} columns cannot be used: {some_of(map(repr, problems))}."
        parts = [fault, " The first: ", first]
    if more := [option for option in merged(advised) if option not in first.advised]:
        parts += [" For others, pass ", joined(" ", more), "."]
    is_partly_mendable = 0 < len(unmendable) < len(problems)
    if has_others or is_partly_mendable:
        them = "it" if not others else "the rest" if is_partly_mendable else "them all"
        parts += [f" To leave {them} out, pass ", dropping]
    return ReadError(*parts)


def _checked_target(
    target: "pd.Series[Any]", is_labels: bool, is_for_panel: bool
) -> "pd.Series[Any]":
    """Refuses a target that holds identifiers or has one value.

    One value will do for a panel, which can be validated on samples of one class.
    """
    if not is_labels and features.holds_identifiers(target.array):
        raise features.too_many_texts(str(target.name), target.array, may_be_groups=False)
    if len(distinct := target.dropna().unique()) < (1 if is_for_panel else 2):
        fault = f"has one value, {str(distinct[0])!r}" if len(distinct) else "is empty"
        subject = f"The target {target.name!r}"
        raise ReadError(f"{subject} {fault}, so nothing can tell anything about it.")
    return target


def _check_nothing_is_missing(data: Dataset, columns: list[int], places: dict[str, Place]) -> None:
    """Refuses the first missing cell of the features, the target or the event."""
    if absent := features.missing_cell(data._features):
        table, column = data._sheets[-1], columns[absent.column]
        advice = IF_MISSING
        if not table.texts(column)[absent.row].strip():
            blanks = " Or, if a blank cell means that nothing was detected, pass "
            advice = Note(advice, blanks, Option("below", [""]))
        raise _missing(table.place(column, absent.row), absent.count, advice)
    for role, values in (("target", data._target), ("event", data._event)):
        if values is not None:
            _complete(places[role], values, IF_MISSING)


def _complete(place: Place, values: "pd.Series[Any]", advice: Part) -> "pd.Series[Any]":
    """Returns the values, unless one is missing. Then the error names its cell."""
    if len(rows := np.flatnonzero(values.isna())):
        raise _missing(place.sheet.place(place.column, rows[0]), len(rows), advice)
    return values


def _missing(place: str, count: int, advice: Part) -> ReadError:
    return ReadError(f"NA values are not allowed: {place} is missing ({count:,} in all).", advice)
