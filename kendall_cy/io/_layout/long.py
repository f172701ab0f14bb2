"""Long tables, which have a row for each measurement and not for each sample."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from ..._types import Array
from .._formats.expansion import check_expansion
from .._names import find_column, named
from .._notes import Advised, Note, Option, ReadError
from .._sheet import Hints, Sheet, loose, tidy
from .._values.numerals import is_number
from .._values.words import words_of
from .header import NAME_HEADINGS

MOST_COLUMNS = 30  # A table with more is not long.
FILLED = 0.5  # The least share of the samples' features that a long table lists.
REPEATED = 0.1  # The most of its rows that may repeat a measurement, as controls do.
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
        return widened(
            _without_controls(sheet, places, rows, repeats, target, hints), target, hints
        )
    check_expansion(8 * len(samples) * len(features), "Made wide, the table", hints)
    firsts = np.unique(rows, return_index=True)[1]
    others = [i for i in range(len(sheet.names)) if i not in places]
    steady = [i for i in others if _is_steady(_codes(sheet, i)[0], rows)]
    wide = sheet.only([places[0], *steady]).take_rows(firsts.tolist())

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
        names=[*wide.names, *features],
        columns=[samples, *wide.columns[1:], *body],
        notes=[*sheet.notes, "made wide"],
        remarks=remarks,
    )


def _without_controls(
    sheet: Sheet, places: list[int], rows: Array, repeats: Array, target: str | None, hints: Hints
) -> Sheet:
    """Samples that repeat a measurement can go unasked only if they lack the target."""
    samples, features = (sheet.texts(place) for place in places[:2])
    is_repeated = np.isin(rows, rows[repeats])
    listed = list(dict.fromkeys(tidy(samples[row]) for row in np.flatnonzero(is_repeated)))
    columns, words = named(sheet.names, target) if target else [], words_of(hints)
    cells: Any = np.array(sheet.texts(columns[0]))[is_repeated] if columns else []
    if (
        is_repeated.all()
        or not columns
        or not all(map(words.is_absent_label, set(map(tidy, cells))))
    ):
        row, is_few = int(np.argmax(repeats)), len(listed) <= 8 and not is_repeated.all()
        leaving = Advised("where", [f"{sheet.names[places[0]]}!={name}" for name in listed])
        raise ReadError(
            f"Row {sheet.rows[row]} gives {features[row]!r} of {samples[row]!r} a second time.",
            " Each sample needs a name of its own, and one value for each feature.",
            Note(" To leave such samples out, pass ", leaving) if is_few else "",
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
    values = [i for i in numeric if loose(sheet.names[i]) in VALUE_NAMES] or numeric
    keys = [i for i in free if i not in numeric] + ([] if identifier is None else [identifier])
    if len(values) != 1 or not (found := _sample_and_feature(sheet, keys, free, identifier)):
        return None
    sample, feature, value = (sheet.names[i] for i in (*found, values[0]))
    return Note(
        f"This looks like a long table, with a row for each {sample!r} and {feature!r}.",
        " To make it wide, pass ",
        Advised("long", [sample, feature, value]),
        " or, if each row is a sample after all, ",
        Option("categorical", [feature]),
    )


def _measurements(sheet: Sheet, free: Sequence[int]) -> list[int]:
    top = sheet.take_rows(range(min(50, len(sheet.rows))))
    numeric = [i for i in free if 2 * sum(map(is_number, top.texts(i))) > len(top.rows)]
    return [i for i in numeric if not NAME_HEADINGS.fullmatch(loose(sheet.names[i]))]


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
            sum(_is_steady(_codes(sheet, i)[0], codes[grid[0]]) for i in others),
            -grid[0],
            grid[1],
        )

    return max(grids, key=merit, default=None)


def _is_grid(samples: Array, features: Array) -> bool:
    counts, rows = (samples.max() + 1, features.max() + 1), len(samples)
    if counts[0] <= 3 or counts[1] <= 1 or max(counts) > rows / 1.5:
        return False
    is_filled = rows >= FILLED * counts[0] * counts[1]
    return bool(
        is_filled and pd.Index(samples * counts[1] + features).duplicated().mean() <= REPEATED
    )


def _is_steady(codes: Array, samples: Array) -> bool:
    return bool((codes == codes[np.unique(samples, return_index=True)[1]][samples]).all())
