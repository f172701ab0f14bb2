"""Long tables, which have a row for each measurement and not for each sample."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from ..._types import Array
from .._expansion import check_expansion
from .._headings import promises_names
from .._names import find_column, named
from .._notes import Advised, Note, Option, ReadError
from .._numerals import is_number
from .._sheet import Hints, Sheet, loose, tidy
from .._words import MISSING, words_of

MOST_COLUMNS = 30  # A table with more is not long.
FILLED = 0.5  # The least share of the samples' features that a long table lists.
REPEATED = 0.1  # The most of its rows that may repeat a measurement, as controls do.
MOST_LEFT_OUT = 8  # Names that the advice may list.
VALUE_NAMES = {"value", "level", "count", "abundance", "intensity", "npx", "expression", "result"}


def _codes(sheet: Sheet, place: int) -> tuple[Array, list[str]]:
    column = sheet.column(place)
    cells = np.array(column, object) if isinstance(column, list) else column
    codes = pd.factorize(cells, use_na_sentinel=False)[0]
    firsts = np.unique(codes, return_index=True)[1].tolist()
    merged, names = pd.factorize(
        np.array(list(map(tidy, sheet.only([place]).take_rows(firsts).texts(0))), object)
    )
    return merged[codes], list(names)


def widened(sheet: Sheet, target: str | None, hints: Hints) -> Sheet:
    """A row for each sample. Other columns stay if they have one value for each sample."""
    places = [find_column(sheet.names, name, "long") for name in hints.long]
    if len(set(places)) != 3:
        raise ReadError(
            Option("long"), " needs three different columns: the sample, the feature, the value."
        )
    (rows, samples), (columns, features) = (_codes(sheet, place) for place in places[:2])
    for place, codes, names in zip(places, (rows, columns), (samples, features), strict=False):
        if "" in names:
            row = int(np.argmax(codes == names.index("")))
            raise ValueError(f"{sheet.place(place, row)} is empty. Each value needs that name.")
    if (repeats := pd.Index(rows * len(features) + columns).duplicated()).any():
        return widened(_without_controls(sheet, places, repeats, target, hints), target, hints)
    check_expansion(8 * len(samples) * len(features), "Made wide, the table", hints)
    others = [i for i in range(len(sheet.names)) if i not in places]
    steady = [i for i in others if not _changes(sheet, i, rows).any()]
    for place in set(named(sheet.names, target or "")) & set(others) - set(steady):
        row = int(np.argmax(_changes(sheet, place, rows)))
        raise ValueError(
            f"{sheet.place(place, row)} differs from an earlier row of {samples[rows[row]]!r}. "
            "Give each sample one value of the target."
        )
    parts = [sheet.only([i]).take_rows(_telling_rows(sheet, i, rows).tolist()) for i in steady]
    wide = sheet.only(places[:1]).take_rows(np.unique(rows, return_index=True)[1].tolist())

    values, shape = sheet.column(places[2]), (len(samples), len(features))
    if isinstance(values, list) or values.dtype.kind not in "iuf":
        texts = np.full(shape, "", object)
        texts[rows, columns] = sheet.texts(places[2])
        body: list[Any] = texts.T.tolist()
    else:
        wide.matrix, body = np.full(shape, np.nan), list(range(len(features)))
        wide.matrix[rows, columns] = pd.Series(values).to_numpy(float, na_value=np.nan)
        wide.gaps_are_blank = True
    remarks = list(sheet.remarks)
    if varying := [repr(sheet.names[i]) for i in others if i not in steady]:
        remarks.append(f"Set aside, since they vary within a sample: {some_of(varying, 8)}.")
    return replace(
        wide,
        names=[*wide.names, *(sheet.names[i] for i in steady), *features],
        columns=[samples, *(part.columns[0] for part in parts), *body],
        notes=[*sheet.notes, "made wide"],
        remarks=remarks,
    )


def _of_repeated(sheet: Sheet, place: int, repeats: Array) -> Array:
    """Whether each row has the same name, in this column, as a row that repeats a measurement."""
    codes = _codes(sheet, place)[0]
    return np.isin(codes, codes[repeats])


def _without_controls(
    sheet: Sheet, places: list[int], repeats: Array, target: str | None, hints: Hints
) -> Sheet:
    """Samples that repeat a measurement can go unasked only if they lack the target."""
    samples, features = (sheet.texts(place) for place in places[:2])
    is_repeated = _of_repeated(sheet, places[0], repeats)
    listed = list(dict.fromkeys(tidy(samples[row]) for row in np.flatnonzero(is_repeated)))
    columns, words = named(sheet.names, target) if target else [], words_of(hints)
    cells: Any = np.array(sheet.texts(columns[0]))[is_repeated] if columns else []
    if (
        is_repeated.all()
        or not columns
        or not all(map(words.is_absent_label, set(map(tidy, cells))))
    ):
        row = int(np.argmax(repeats))
        # The advice leaves out whichever loses fewer rows: those samples, or those features.
        place = min(
            places[:2], key=lambda each: np.count_nonzero(_of_repeated(sheet, each, repeats))
        )
        names = dict.fromkeys(map(tidy, np.array(sheet.texts(place))[repeats]))
        is_few = len(names) <= MOST_LEFT_OUT and _of_repeated(sheet, place, repeats).mean() < 2 / 3
        leaving = Advised("where", [f"{sheet.names[place]}!={name}" for name in names])
        raise ReadError(
            f"Row {sheet.rows[row]} gives {features[row]!r} of {samples[row]!r} a second time.",
            " Each sample needs a name of its own, and one value for each feature.",
            Note(" Name the repeats apart, or leave them out with ", leaving) if is_few else "",
        )
    sheet.remarks.append(
        f"Left out, since they repeat and lack the target: {some_of(map(repr, listed))}."
    )
    return sheet.take_rows(np.flatnonzero(~is_repeated).tolist())


def advice_if_long(sheet: Sheet, free: Sequence[int], identifier: int | None) -> Note | None:
    """It is if two columns name each row together, and one column has the numbers.

    `free` are the columns that would be features.
    """
    if len(sheet.names) > MOST_COLUMNS or sheet.matrix is not None or len(sheet.rows) < 6:
        return None
    numeric = _measurements(sheet, free)
    keys = [i for i in free if i not in numeric] + ([] if identifier is None else [identifier])
    if not (found := _sample_and_feature(sheet, keys, free, identifier)):
        return None
    # A number that goes with the sample or with the feature, such as an age, is no measurement.
    varying = [
        i for i in numeric if all(_changes(sheet, i, _codes(sheet, k)[0]).any() for k in found)
    ]
    values = [i for i in numeric if loose(sheet.names[i]) in VALUE_NAMES] or varying
    # One stray column of numbers must not hide it. With more, each row may well be a visit.
    if not 1 <= len(values) <= 2:
        return None
    sample, feature, value = (sheet.names[i] for i in (*found, values[-1]))
    return Note(
        f"This looks like a long table, with a row for each {sample!r} and {feature!r}.",
        " To make it wide, pass ",
        Advised("long", [sample, feature, value]),
        f" (or with {sheet.names[values[0]]!r} as the value)" if len(values) > 1 else "",
        " or, if each row is a sample after all, ",
        Option("categorical", [feature]),
        f" or, if it is one of several from each {sample!r}, ",
        Option("groups", sample),
    )


def _measurements(sheet: Sheet, free: Sequence[int]) -> list[int]:
    top = sheet.take_rows(range(min(50, len(sheet.rows))))
    numeric = [i for i in free if 2 * sum(map(is_number, top.texts(i))) > len(top.rows)]
    return [i for i in numeric if not promises_names(sheet.names[i])]


def _sample_and_feature(
    sheet: Sheet, keys: list[int], free: Sequence[int], identifier: int | None
) -> tuple[int, int] | None:
    """The sample is the one within which the target, and the like, do not vary."""
    codes = {i: _codes(sheet, i)[0] for i in keys}
    grids = [
        (a, b) for a, b in permutations(keys, 2) if b != identifier and _is_grid(codes[a], codes[b])
    ]

    def merit(grid: tuple[int, int]) -> tuple[int, int, int]:
        others = (i for i in range(len(sheet.names)) if i not in free)
        return (
            sum(not _changes(sheet, i, codes[grid[0]]).any() for i in others),
            -grid[0],
            grid[1],
        )

    return max(grids, key=merit, default=None)


def _is_grid(samples: Array, features: Array) -> bool:
    counts, rows = (samples.max() + 1, features.max() + 1), len(samples)
    if counts[0] <= 3 or counts[1] <= 1 or max(counts) > rows / 1.5:
        return False
    is_filled = rows >= FILLED * counts[0] * counts[1]
    repeats = pd.Index(samples * counts[1] + features).duplicated()
    # One assay may be replicated in every sample, so the repeats of one feature do not count.
    of_one_feature = np.bincount(features, repeats).max() if counts[1] > 2 else 0
    return bool(is_filled and repeats.sum() - of_one_feature <= REPEATED * rows)


def _is_gap(sheet: Sheet, place: int) -> Array:
    codes, names = _codes(sheet, place)
    return np.isin(names, list(MISSING))[codes]


def _telling_rows(sheet: Sheet, place: int, samples: Array) -> Array:
    """For each sample, its first row that has a value in this column, or else its first row."""
    order = np.argsort(_is_gap(sheet, place), kind="stable")
    return np.asarray(order[np.unique(samples[order], return_index=True)[1]])


def _changes(sheet: Sheet, place: int, samples: Array) -> Array:
    """Whether each row has another value in this column than its sample had. A gap has none."""
    codes = _codes(sheet, place)[0]
    is_other = codes != codes[_telling_rows(sheet, place, samples)][samples]
    return np.asarray(is_other & ~_is_gap(sheet, place))
