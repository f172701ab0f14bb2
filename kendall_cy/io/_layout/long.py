"""Long tables, which have a row for each measurement and not for each sample."""

from collections.abc import Sequence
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
from .._numerals import mostly_numbers
from .._sheet import Hints, Sheet, loose, tidy
from .._words import MISSING, words_of

MOST_COLUMNS = 30  # A table with more is not long.
FILLED = 0.5  # The least share of the samples' features that a long table lists.
REPEATED = 0.1  # The most of its rows that may repeat a measurement, as controls do.
MOST_LEFT_OUT = 8  # Names that the advice may list.
# The usual headings of a long table's column of measurements.
VALUE_NAMES = {"value", "level", "count", "abundance", "intensity", "npx", "expression", "result"}


def _codes(sheet: Sheet, place: int) -> tuple[Array, list[str]]:
    """Numbers a column's distinct texts. It gives each row's code, and the text of each code."""
    column = sheet.column(place)
    cells = np.array(column, object) if isinstance(column, list) else column
    codes = pd.factorize(cells, use_na_sentinel=False)[0]
    firsts = np.unique(codes, return_index=True)[1].tolist()
    texts = sheet.only([place]).take_rows(firsts).texts(0)
    merged, names = pd.factorize(np.array(list(map(tidy, texts)), object))
    return merged[codes], list(names)


def widened(sheet: Sheet, target: str | None, hints: Hints) -> Sheet:
    """Makes a row for each sample out of rows such as "p1,IL6,3.2" and "p1,TNF,0.7".

    Other columns stay if they have one value for each sample.
    """
    places = [find_column(sheet.names, name, "long") for name in hints.long]
    if len(set(places)) != 3:
        fault = " needs three different columns: the sample, the feature, the value."
        raise ReadError(Option("long"), fault)
    rows, samples = _codes(sheet, places[0])
    columns, features = _codes(sheet, places[1])
    for place, codes, names in zip(places, (rows, columns), (samples, features), strict=False):
        if "" in names:
            row = int(np.argmax(codes == names.index("")))
            raise ValueError(f"{sheet.place(place, row)} is empty. Each value needs that name.")
    if (repeats := pd.Index(rows * len(features) + columns).duplicated()).any():
        return widened(_without_repeats(sheet, places, repeats, target, hints), target, hints)
    check_expansion(8 * len(samples) * len(features), "Made wide, the table", hints)
    others = [i for i in range(len(sheet.names)) if i not in places]
    steady = [i for i in others if not _changes(sheet, i, rows).any()]
    for place in set(_places_of(target, sheet)) & set(others) - set(steady):
        row = int(np.argmax(_changes(sheet, place, rows)))
        raise ValueError(
            f"{sheet.place(place, row)} differs from an earlier row of {samples[rows[row]]!r}. "
            "Give each sample one value of the target."
        )
    parts = [sheet.only([i]).take_rows(_first_filled_rows(sheet, i, rows).tolist()) for i in steady]
    wide = sheet.only(places[:1]).take_rows(np.unique(rows, return_index=True)[1].tolist())
    wide.remarks = list(sheet.remarks)

    values, shape = sheet.column(places[2]), (len(samples), len(features))
    if isinstance(values, list) or values.dtype.kind not in "iuf":
        texts = np.full(shape, "", object)
        texts[rows, columns] = sheet.texts(places[2])
        body: list[Any] = texts.T.tolist()
    else:
        wide.matrix, body = np.full(shape, np.nan), list(range(len(features)))
        wide.matrix[rows, columns] = pd.Series(values).to_numpy(float, na_value=np.nan)
        wide.gaps_are_blank = True
    wide.names = [*wide.names, *(sheet.names[i] for i in steady), *features]
    wide.columns = [samples, *(part.columns[0] for part in parts), *body]
    wide.notes = [*sheet.notes, "made wide"]
    if varying := [repr(sheet.names[i]) for i in others if i not in steady]:
        wide.remarks.append(f"Set aside, since they vary within a sample: {some_of(varying, 8)}.")
    return wide


def _places_of(target: str | None, sheet: Sheet) -> list[int]:
    return named(sheet.names, target) if target else []


def _shares_name_with_repeat(sheet: Sheet, place: int, repeats: Array) -> Array:
    """Marks the rows that have the same name, in this column, as a repeated measurement."""
    codes = _codes(sheet, place)[0]
    return np.isin(codes, codes[repeats])


def _without_repeats(
    sheet: Sheet, places: list[int], repeats: Array, target: str | None, hints: Hints
) -> Sheet:
    """Leaves out copies of a row, or samples that repeat a measurement, as a plate's control does.

    Such samples can go unasked only if they lack the target. Otherwise this is an error.
    """
    is_copy = pd.DataFrame({i: _codes(sheet, i)[0] for i in range(len(sheet.names))}).duplicated()
    if is_copy.any():
        sheet.remarks.append(f"Left out {is_copy.sum():,} row(s) that copy an earlier row exactly.")
        return sheet.take_rows(np.flatnonzero(~is_copy).tolist())
    samples, features = (sheet.texts(place) for place in places[:2])
    is_repeated = _shares_name_with_repeat(sheet, places[0], repeats)
    controls = dict.fromkeys(tidy(samples[row]) for row in np.flatnonzero(is_repeated))
    columns, words = _places_of(target, sheet), words_of(hints)
    cells: Any = np.array(sheet.texts(columns[0]))[is_repeated] if columns else []
    lack_target = bool(columns) and all(map(words.is_absent_label, set(map(tidy, cells))))
    if is_repeated.all() or not lack_target:
        row = int(np.argmax(repeats))
        # The advice leaves out whichever loses fewer rows: those samples, or those features.
        is_lost = {i: _shares_name_with_repeat(sheet, i, repeats) for i in places[:2]}
        place = min(is_lost, key=lambda i: np.count_nonzero(is_lost[i]))
        names = dict.fromkeys(map(tidy, np.array(sheet.texts(place))[repeats]))
        is_few = len(names) <= MOST_LEFT_OUT and is_lost[place].mean() < 2 / 3
        leaving = Advised("where", [f"{sheet.names[place]}!={name}" for name in names])
        raise ReadError(
            f"Row {sheet.rows[row]} gives {features[row]!r} of {samples[row]!r} a second time.",
            " Each sample needs a name of its own, and one value for each feature.",
            Note(" Name the repeats apart, or leave them out with ", leaving) if is_few else "",
        )
    listed = some_of(map(repr, controls))
    sheet.remarks.append(f"Left out, since they repeat and lack the target: {listed}.")
    return sheet.take_rows(np.flatnonzero(~is_repeated).tolist())


def advice_if_long(
    sheet: Sheet, candidates: Sequence[int], identifier: int | None, target: str | None
) -> Note | None:
    """Advises `long` if two columns name each row together, and one column has the numbers.

    Such is a table headed "sample,assay,value". `candidates` are the columns that would be
    features.
    """
    if len(sheet.names) > MOST_COLUMNS or sheet.matrix is not None or len(sheet.rows) < 6:
        return None
    numeric = _measurements(sheet, candidates)
    keys = [i for i in [*candidates, identifier] if i is not None and i not in numeric]
    if not (grid := _sample_and_feature(sheet, keys, candidates, identifier)):
        return None
    samples, features = (_codes(sheet, place)[0] for place in grid)
    values, most_values = numeric, 1
    for place in _places_of(target, sheet)[:1]:
        if _changes(sheet, place, samples).mean() > REPEATED:
            return None  # Each row has a target of its own, so it is a sample.
        # A target for each sample is good evidence, which one stray column must not outweigh. And
        # a number that goes with the sample or the feature, such as an age, is no measurement.
        most_values = 2
        values = [
            i for i in numeric if all(_changes(sheet, i, k).any() for k in (samples, features))
        ]
    values = [i for i in numeric if loose(sheet.names[i]) in VALUE_NAMES] or values
    if not 1 <= len(values) <= most_values:
        return None
    sample, feature, value = (sheet.names[i] for i in (*grid, values[-1]))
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


def _measurements(sheet: Sheet, candidates: Sequence[int]) -> list[int]:
    """Lists the candidates that begin with mostly numbers, and are not headed as names are."""
    top = sheet.take_rows(range(min(50, len(sheet.rows))))
    numeric = [i for i in candidates if mostly_numbers(top.texts(i))]
    return [i for i in numeric if not promises_names(sheet.names[i])]


def _sample_and_feature(
    sheet: Sheet, keys: list[int], candidates: Sequence[int], identifier: int | None
) -> tuple[int, int] | None:
    """Finds the two columns among `keys` that name the sample and the feature of each row.

    The sample is the one within which the target, and the like, do not vary.
    """
    codes = {i: _codes(sheet, i)[0] for i in keys}
    pairs = permutations(keys, 2)
    grids = [(a, b) for a, b in pairs if b != identifier and _is_grid(codes[a], codes[b])]

    def merit(grid: tuple[int, int]) -> tuple[int, int, int]:
        sample, feature = grid
        others = (i for i in range(len(sheet.names)) if i not in candidates)
        steady_count = sum(not _changes(sheet, i, codes[sample]).any() for i in others)
        return steady_count, -sample, feature

    return max(grids, key=merit, default=None)


def _is_grid(samples: Array, features: Array) -> bool:
    """Tells whether two columns of codes pair most samples with most features, about once each."""
    counts, rows = (samples.max() + 1, features.max() + 1), len(samples)
    if counts[0] <= 3 or counts[1] <= 1 or max(counts) > rows / 1.5:
        return False
    is_filled = rows >= FILLED * counts[0] * counts[1]
    repeats = pd.Index(samples * counts[1] + features).duplicated()
    # One assay may be replicated in every sample, so the repeats of one feature do not count.
    of_one_feature = np.bincount(features, repeats).max() if counts[1] > 2 else 0
    return bool(is_filled and repeats.sum() - of_one_feature <= REPEATED * rows)


def _is_gap(sheet: Sheet, place: int) -> Array:
    """Marks the rows whose cell in this column is missing."""
    codes, names = _codes(sheet, place)
    return np.isin(names, list(MISSING))[codes]


def _first_filled_rows(sheet: Sheet, place: int, samples: Array) -> Array:
    """For each sample, its first row that has a value in this column, or else its first row."""
    order = np.argsort(_is_gap(sheet, place), kind="stable")
    return np.asarray(order[np.unique(samples[order], return_index=True)[1]])


def _changes(sheet: Sheet, place: int, samples: Array) -> Array:
    """Marks the rows that have another value in this column than their sample first had.

    `samples` has the code of each row's sample. A missing cell is no change, unless most samples
    have no value at all, as in a column of occasional notes.
    """
    codes, is_gap = _codes(sheet, place)[0], _is_gap(sheet, place)
    firsts = _first_filled_rows(sheet, place, samples)
    is_other = codes != codes[firsts][samples]
    return np.asarray(is_other if is_gap[firsts].mean() > 0.5 else is_other & ~is_gap)
