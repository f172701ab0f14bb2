"""Gives a column its type and applies the options to its cells, or says what is in the way."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.unpack_table import is_sparse
from ..._types import Array
from .. import _numerals as numerals
from .._expansion import check_expansion
from .._notes import Advised, Note, Option
from .._sheet import UNSAVED_FORMULA, Hints, Labelled, Sheet, Unreadable, cell_text, cell_texts
from .._words import ABSENT, MEASURED, as_labels, settled, words_of
from . import times
from .labelled import read_labelled
from .strays import Cells, ColumnProblem, not_a_number

MOST_BANDS = 20  # A column with more distinct cells does not hold bands such as 25-30.
# A column is yes/no if one of these has all its cells. So Y, N and F are three categories.
TRUTHS = (
    {"true": True, "false": False, "yes": True, "no": False},
    {"true": True, "false": False, "t": True, "f": False},
    {"yes": True, "no": False, "y": True, "n": False},
)
# A number with something attached: $12, <5, ~3, (4), 1.5 mg, 37°.
MEASUREMENT_LIKE = re.compile(r"[$€£¥<>≤≥~(]\s*-?\d|-?\d+[.,]\d+\s*\D*$|-?\d[\d., ]*[$€£°]")
# A band of numbers: 25-30, 25-<30, 30+, [0,5), $10-$20, 18 to 24 years.
RANGE = re.compile(
    r"[\[(]?[$€£]?\d[\d.,]*k? ?(-|\u2013|to|,|\+$) ?<?=?[$€£]?[\d.,]*[\])]?( ?\D{1,8})?"
)


def read_column(sheet: Sheet, place: int, hints: Hints) -> Any:
    """Gives a column as numbers, booleans, dates, durations or a Categorical.

    It raises ColumnProblem if the cells are of no one type.
    """
    column = sheet.columns[place]
    if isinstance(column, Unreadable):
        name = sheet.names[place]
        fault = f"Column {name!r} holds {column.holds}, which is not read."
        raise ColumnProblem(fault, " To use it, save it as plain numbers or text.")
    if isinstance(column, Labelled):
        return read_labelled(sheet, place, hints)
    if isinstance(column, list):
        return _read_text(sheet, place, hints)
    return _with_options(sheet.column(place), sheet.gaps_are_blank, hints)


def read_categories(sheet: Sheet, place: int, hints: Hints) -> "pd.Categorical[Any]":
    """Gives a column as categories, whatever it looks like."""
    if isinstance(sheet.columns[place], list):
        return as_labels(sheet.columns[place], hints)
    values = read_column(sheet, place, hints)
    if isinstance(values, pd.Categorical):
        return values
    return as_labels(cell_texts(values), hints)


def read_matrix(sheet: Sheet, places: list[int], hints: Hints) -> Any:
    """Applies the options to these columns of the sheet's matrix, all at once.

    The result is (rows, places). A sparse matrix stays so unless an option names 0 or a limit.
    """
    matrix, words = sheet.matrix, words_of(hints)
    matrix = matrix if places == list(range(matrix.shape[1])) else matrix[:, places]
    if not words.by_number and words.gap_kind == ABSENT:
        return matrix
    if is_sparse(matrix):
        kinds = words.of_numbers(matrix.data, sheet.gaps_are_blank)
        if 0 not in words.by_number and np.isin(kinds, (MEASURED, ABSENT)).all():
            data = np.where(kinds == ABSENT, np.nan, matrix.data)
            return type(matrix)((data, matrix.indices, matrix.indptr), matrix.shape)
        check_expansion(8 * matrix.shape[0] * matrix.shape[1], "With its zeros, the table", hints)
        matrix = matrix.toarray()
    return settled(matrix, words.of_numbers(matrix, sheet.gaps_are_blank))


def _with_options(values: Any, gaps_are_blank: bool, hints: Hints) -> Any:
    """Applies `na`, `below` and `above` to a column that has its type."""
    words = words_of(hints)
    if not words.any:
        return values
    if isinstance(values, pd.Categorical):
        absent = [level for level in values.categories if words.is_absent_label(cell_text(level))]
        return values.remove_categories(absent)
    column = pd.Series(values)
    if column.dtype.kind == "M":
        days = [pd.to_datetime(text, format="ISO8601", errors="coerce") for text in hints.na]
        return column.mask(column.isin(days)).array
    if column.dtype.kind not in "iuf":
        return values
    is_narrow = column.dtype.kind == "f" and column.dtype.itemsize == 4  # type: ignore[union-attr]
    numbers = column.to_numpy(np.float32 if is_narrow else float, na_value=np.nan)
    kinds = words.of_numbers(numbers, gaps_are_blank)
    if column.dtype.kind != "f" and np.isin(kinds, (MEASURED, ABSENT)).all():
        return column.convert_dtypes().mask(kinds == ABSENT).array  # Integers stay exact.
    return settled(numbers, kinds)


def _read_text(sheet: Sheet, column: int, hints: Hints) -> Any:
    """Types a column of text by its measured cells, and then puts the others back among them."""
    cells, words = [cell.strip() for cell in sheet.columns[column]], words_of(hints)
    if (simple := numerals.parse_simple(cells, sheet.decimal)) is not None:
        return _with_options(_exact(simple, cells), False, hints)
    if UNSAVED_FORMULA in cells:
        raise ColumnProblem(
            f"{sheet.place(column, cells.index(UNSAVED_FORMULA))} holds a formula, and the "
            "workbook has no saved values for its formulas.",
            " Open it in a spreadsheet, and save it.",
        )
    kind_of = {cell: words.of_text(cell) for cell in set(cells)}
    kinds = np.array([kind_of[cell] for cell in cells], np.int8)
    rows = np.flatnonzero(kinds == MEASURED).tolist()
    present = [cells[row] for row in rows]

    values = numerals.parse_simple(present, sheet.decimal)
    if values is None:
        values = _read_present(Cells(present, rows, sheet, column, hints))
    has_limits = not np.isin(kinds, (MEASURED, ABSENT)).all()
    if values is None or (has_limits and values.dtype.kind != "f" and "" not in words.by_text):
        return as_labels(cells, hints)
    if has_limits and values.dtype.kind == "f":
        numbers = np.zeros(len(cells))
        numbers[rows], kinds[rows] = values, words.of_numbers(values, False)
        return settled(numbers, kinds)
    typed = pd.Series(_exact(values, present), index=rows)
    if typed.dtype.kind in "bi":
        typed = typed.convert_dtypes()
    return _with_options(typed.reindex(range(len(cells))).array, False, hints)


def _exact(values: Array, cells: Sequence[str]) -> Array:
    """Reads the cells again as integers if a float would round them, as it does past 2**53."""
    if values.dtype.kind == "f" and 2**53 <= abs(values).max(initial=0) < 2**63:
        try:
            return np.array([int(cell) for cell in cells])
        except ValueError:
            pass
    return values


def _read_present(cells: Cells) -> Array | None:
    """Gives the values of cells that are not missing, or None if they are categories.

    It tries yes/no, numbers, and then times. A mixture such as 1.2, 3.4, "high" is an error, since
    reading it as categories would lose the order of its numbers.
    """
    texts = cells.texts
    for truths in TRUTHS:
        if all(text.casefold() in truths for text in texts):
            return np.array([truths[text.casefold()] for text in texts], bool if texts else float)
    fitting_marks = list(map(numerals.fitting_marks, texts))
    if all(fitting_marks):
        return _read_numbers(cells, fitting_marks)
    if (moments := times.read_times(cells)) is not None:
        return moments
    numbers, distinct = sum(map(bool, fitting_marks)), set(texts)
    if len(distinct) <= MOST_BANDS and _are_bands(distinct, has_numbers=numbers > 0):
        return None
    measurements = sum(bool(MEASUREMENT_LIKE.match(text)) for text in texts)
    # A few numbers among texts that never repeat are identifiers like the rest.
    if 2 * max(numbers, measurements) >= len(texts) or (numbers and len(distinct) < len(texts)):
        raise not_a_number(cells, [place for place, marks in enumerate(fitting_marks) if not marks])
    return None


def _are_bands(levels: set[str], has_numbers: bool) -> bool:
    """Tells whether the levels are bands, such as <25, 25-<30 and 30+.

    Numbers with a few limits among them are not.
    """
    others = [level for level in levels if not numerals.is_number(level)]
    ranges = [level for level in others if RANGE.fullmatch(level)]
    limits = [level for level in others if level[0] in "<>≤≥" and level not in ranges]
    if 2 * len(ranges + limits) <= len(others):
        return False
    return 2 * len(others) >= len(levels) if ranges else not has_numbers


def _read_numbers(cells: Cells, fitting_marks: list[list[str]]) -> Array:
    """Reads numbers with one decimal mark. `fitting_marks` has those that suit each cell.

    If both marks suit them all, as with 1,250 and 3,500, the file's own is taken. Failing that, the
    two readings must rank the cells alike, and the smaller is taken.
    """
    allowed = [cells.hints.decimal] if cells.hints.decimal else list(numerals.MARKS)
    marks = [mark for mark in allowed if all(mark in fit for fit in fitting_marks)]
    if not marks:
        mark = max(allowed, key=lambda mark: sum(mark in fit for fit in fitting_marks))
        stray = next(place for place, fit in enumerate(fitting_marks) if mark not in fit)
        raise ColumnProblem(
            f"{cells.locate(stray)}, which is not a number with {mark!r} as its decimal mark.",
            Note(" Write the whole column in one way, and check ", Option("decimal"), "."),
        )
    if cells.sheet.decimal in marks:
        return numerals.parse(cells.texts, cells.sheet.decimal)
    readings = [numerals.parse(cells.texts, mark) for mark in marks]
    ways = Advised("decimal", "."), " or ", Option("decimal", ","), " to name the decimal mark."
    cells.check_one_order(readings, "the mark may set off thousands or decimals", Note(*ways))
    return min(readings, key=lambda values: abs(values).sum())
