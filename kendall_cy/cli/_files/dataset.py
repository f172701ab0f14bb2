"""From a file to typed features, with the columns that play other parts set aside."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from .account import describe_reading
from .arrangement import Arranged, arrange
from .cells import ColumnProblem, read_categories, read_column
from .events import read_event
from .features import gather_features, holds_identifiers, missing_cell, with_integers
from .long import advice_if_long
from .names import drop_option, named
from .notes import ALIGNER_TOTAL
from .roles import Place, Roles, find_place, find_places
from .sheet import Hints, Sheet, tidy

LONGEST_ADVICE = 250  # Letters of a list of columns to paste.
MISSING_ADVICE = "Pass --missing discount to use the values that are present."


@dataclass
class Dataset:
    features: Any  # A DataFrame, or a RawTable if they are sparse.
    account: str
    target: "pd.Series[Any] | None" = None
    event: "pd.Series[Any] | None" = None
    batch: pd.Categorical | None = None
    groups: pd.Categorical | None = None
    covariates: pd.DataFrame | None = None
    ids: list[str] | None = None
    sheets: list[Sheet] = field(default_factory=list)  # Any about the samples, and then the table.


def read_dataset(path: str, hints: Hints, roles: Roles, keeps_integers: bool = True) -> Dataset:
    """Only binning needs `keeps_integers`."""
    named_as_labels = (roles.ids, roles.batch, roles.groups, *roles.categorical, *hints.long[:2])
    labels = list(filter(None, named_as_labels))
    hints = replace(hints, labels=labels, expected=[*labels, *roles.names, *roles.drop])
    arranged = arrange(path, hints, roles)
    table, identifiers = arranged.table, arranged.identifiers
    sheets, advice = [*arranged.sheets, table], _where_else(arranged)
    places = {flag: find_place(flag, name, sheets, advice) for flag, name in roles.parts.items()}
    event, about_events = None, list[str]()
    if roles.event is not None:
        places["--event"], event, about_events = read_event(roles.event, sheets, hints)
    categorical = [find_place("--categorical", name, sheets, advice) for name in roles.categorical]
    adjusting = find_places("--covariates", roles.covariates, sheets)
    _check_target(places, adjusting, arranged, roles)

    def typed(place: Place, is_labels: bool = False) -> Any:
        is_labels = is_labels or any(map(place.is_at, categorical))
        return (read_categories if is_labels else read_column)(*place, hints)

    wanted = _feature_columns(arranged, [*places.values(), *adjusting], roles)
    as_categories = {place.column for place in categorical if place.sheet is table}
    _check_not_long(arranged, [i for i in wanted if i not in as_categories], roles)
    columns, problems = _type_features(table, wanted, as_categories, identifiers, hints)
    if roles.drops_unusable and problems:
        table.remarks += [f"Left out, as unusable: {some_of(map(repr, problems), 8)}."]
    elif problems:
        raise ValueError(_describe_problems(problems, has_others=bool(columns)))
    target = None
    if place := places.get("--target"):
        is_labels = roles.has_classes or any(map(place.is_at, categorical))
        target = _checked_target(place, typed(place, is_labels), is_labels)
        if keeps_integers and not place.sheet.is_typed:
            target = with_integers(target.to_frame()).iloc[:, 0]
    features = gather_features(table, columns, hints, keeps_integers)

    def complete(place: Place, values: Any, advice: str) -> Any:
        if len(rows := np.flatnonzero(pd.isna(values))):
            raise _missing(place.sheet.place(place.column, rows[0]), len(rows), advice)
        return values

    batch, groups = (
        complete(places[flag], typed(places[flag], True), f"Every sample needs {noun}.")
        if flag in places
        else None
        for flag, noun in (("--batch", "a batch"), ("--groups", "a group"))
    )
    lacks_covariate = "Every sample needs each covariate: fill it in, or adjust for the others."
    covariates = {p.name: complete(p, typed(p), lacks_covariate) for p in adjusting}
    if not hints.allows_missing:
        _check_no_missing_feature(table, features, list(columns))
        for flag, values in (("--target", target), ("--event", event)):
            if values is not None:
                complete(places[flag], values, MISSING_ADVICE)
    ids = list(map(tidy, table.texts(identifiers[0]))) if identifiers else None
    data = Dataset(features, "", target, event, batch, groups, None, ids, sheets)
    data.covariates = pd.DataFrame(covariates) if covariates else None
    data.account = describe_reading(path, data, identifiers, about_events, hints)
    return data


def _where_else(arranged: Arranged) -> str:
    table, advice = arranged.table, " kendall-cy inspect lists the columns."
    if not arranged.sheets:
        advice += " A sample sheet is given with --samples."
    if table.row_word == "row" and table.matrix is None:
        advice += " If features are in rows, pass --transpose"
    return advice


def _check_target(
    places: dict[str, Place], covariates: list[Place], arranged: Arranged, roles: Roles
) -> None:
    if not (target := places.get("--target")):
        return
    others = [place for flag, place in places.items() if flag != "--target"] + covariates
    others += [Place(arranged.table, column) for column in arranged.identifiers]
    if any(named([target.name], name) for name in roles.drop) or any(map(target.is_at, others)):
        raise ValueError(
            f"The target {target.name!r} is also in --drop, --id, --batch, --groups, --covariates "
            "or --event."
        )


def _feature_columns(arranged: Arranged, parts: list[Place], roles: Roles) -> list[int]:
    """A column that a sheet repeats plays the same part, and is no feature either."""
    table, taken = arranged.table, {place.name for place in parts}
    unwanted = arranged.left_out | set(arranged.identifiers)
    wanted = [i for i, name in enumerate(table.names) if i not in unwanted and name not in taken]
    totals = [i for i in wanted if ALIGNER_TOTAL.fullmatch(table.names[i]) and not roles.keep]
    if not totals:
        return wanted
    listed = some_of(repr(table.names[i]) for i in totals)
    table.remarks.append(f"Left out, as an aligner's totals: {listed}.")
    return [i for i in wanted if i not in totals]


def _check_not_long(arranged: Arranged, free: list[int], roles: Roles) -> None:
    identifier = arranged.identifiers[0] if arranged.identifiers and not roles.groups else None
    if advice := advice_if_long(arranged.table, free, identifier):
        if not roles.drops_unusable:
            raise ValueError(advice)
        arranged.table.remarks.append(f"Warning: {advice}")


def _type_features(
    table: Sheet, wanted: list[int], as_categories: set[int], identifiers: list[int], hints: Hints
) -> tuple[dict[int, Any], dict[str, str]]:
    """The columns by place, and the problem of each that has one. More identifiers may turn up."""
    columns, problems, empty = {}, {}, []
    for i in wanted:
        name = table.names[i]
        try:
            if i in as_categories:
                columns[i] = read_categories(table, i, hints)
            elif isinstance(table.columns[i], int):
                columns[i] = table.columns[i]
            elif table.is_blank(i):
                empty.append(repr(name))
            elif holds_identifiers(name, column := read_column(table, i, hints), is_target=False):
                identifiers.append(i)
            else:
                columns[i] = column
        except ColumnProblem as problem:
            problems[name] = str(problem)
    if empty:
        table.remarks.append(f"Left out, as empty: {some_of(empty, 8)}.")
    return columns, problems


def _describe_problems(problems: dict[str, str], has_others: bool) -> str:
    first, *others = problems.values()
    if not has_others:
        return first
    paste = drop_option(list(problems))
    if len(paste) > LONGEST_ADVICE:
        paste = "--drop-unusable"
    if not others:
        return f"{first} To leave it out, pass {paste}"
    return (
        f"{len(problems):,} columns cannot be used: {some_of(map(repr, problems))}. The first: "
        f"{first} To leave them all out, pass {paste}"
    )


def _checked_target(place: Place, values: Any, is_labels: bool) -> "pd.Series[Any]":
    if not is_labels:
        holds_identifiers(place.name, values, is_target=True)
    target: pd.Series[Any] = pd.Series(values, name=place.name)
    if len(distinct := target.dropna().unique()) < 2:
        found = f"has one value, {str(distinct[0])!r}" if len(distinct) else "is empty"
        raise ValueError(
            f"The target {place.name!r} {found}, so nothing can tell anything about it."
        )
    return target


def _check_no_missing_feature(table: Sheet, features: Any, places: list[int]) -> None:
    if absent := missing_cell(features):
        column, advice = places[absent.column], MISSING_ADVICE
        if not table.texts(column)[absent.row].strip():
            advice += " Or, if a blank cell means that nothing was detected, pass --below ''"
        raise _missing(table.place(column, absent.row), absent.count, advice)


def _missing(place: str, count: int, advice: str) -> ValueError:
    return ValueError(f"NA values are not allowed: {place} is missing ({count:,} in all). {advice}")
