"""The one stage that types a column and applies the options to it, or says what is in the way."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.unpack_table import is_sparse
from ..._messages import some_of
from ..._types import Array
from .._formats.expansion import check_expansion
from .._names import named
from .._notes import Advised, Note, Option, ReadError, doubt, joined
from .._sheet import Hints, Labelled, Sheet, Unreadable, cell_text, tidy
from . import numerals
from .words import ABSENT, MEASURED, as_missing, limit_in, looks_unavailable, settled, words_of

UNSAVED_FORMULA = "=(formula)"  # Stands for one that a workbook holds no value of.
MOST_BANDS = 20
MOST_STRAYS = 6  # Texts among numbers that are offered as options.
# A column is yes/no if one of these has all its cells. So Y, N and F are three categories.
TRUTHS = (
    {"true": True, "false": False, "yes": True, "no": False},
    {"true": True, "false": False, "t": True, "f": False},
    {"yes": True, "no": False, "y": True, "n": False},
)

DATE_LIKE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{4}-\d\d-\d\dT|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d"
    r"|[A-Za-z]{3,9} \d\d?, \d{4}"
)
MEASUREMENT_LIKE = re.compile(r"[$€£¥<>≤≥~(]\s*-?\d|-?\d+[.,]\d+\s*\D*$|-?\d[\d., ]*[$€£°]")
RANGE = re.compile(
    r"[\[(]?[$€£]?\d[\d.,]*k? ?(-|\u2013|to|,|\+$) ?<?=?[$€£]?[\d.,]*[\])]?( ?\D{1,8})?"
)
TOO_LOW = re.compile(r"n\.?d\.?|b[dq]l|blo?[dq]|(< ?|below )l*o[dq]|undetect\w+|not detected", re.I)
DURATION = re.compile(
    r"(\d[\d.,]* ?(s|secs?|m|mins?|h|hrs?|d|w|wks?|y|yrs?"
    r"|(second|minute|hour|day|week|month|year)s?) ?)+",
    re.I,
)
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
DATES = {
    None: ["%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y",
           "%B %d, %Y"],
    "dmy": [f"%d{mark}%m{mark}%{year}" for mark in "/.-" for year in "Yy"],
    "mdy": [f"%m{mark}%d{mark}%{year}" for mark in "/-" for year in "Yy"],
}  # fmt: skip

Locate = Callable[[int], str]  # From a place among the present cells to words for the user.


class ColumnProblem(ReadError):
    """One column cannot be read. The message leaves out the way of dropping it."""


def as_labels(cells: Sequence[Any], hints: Hints) -> "pd.Categorical[Any]":
    texts, words = ["" if pd.isna(cell) else tidy(cell) for cell in cells], words_of(hints)
    levels = pd.Index(sorted(text for text in set(texts) if not words.is_absent_label(text)))
    return pd.Categorical.from_codes(levels.get_indexer(pd.Index(texts)), levels)


def read_column(sheet: Sheet, place: int, hints: Hints) -> Any:
    """Numbers, booleans, dates, durations or a Categorical."""
    column = sheet.columns[place]
    if isinstance(column, Unreadable):
        raise ColumnProblem(
            f"Column {sheet.names[place]!r} holds {column.holds}, which is not read."
        )
    if isinstance(column, Labelled):
        return _read_labelled(sheet, place, hints)
    if isinstance(column, list):
        return _read_text(sheet, place, hints)
    return _with_options(sheet.column(place), sheet.gaps_are_blank, hints)


def read_categories(sheet: Sheet, place: int, hints: Hints) -> "pd.Categorical[Any]":
    """Whatever the column looks like."""
    if isinstance(sheet.columns[place], list):
        return as_labels(sheet.columns[place], hints)
    values = read_column(sheet, place, hints)
    if isinstance(values, pd.Categorical):
        return values
    return as_labels(list(map(cell_text, pd.Series(values).astype(object))), hints)


def read_matrix(sheet: Sheet, places: list[int], hints: Hints) -> Any:
    """As read_column, for those of its columns that are in its matrix, all at once."""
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
    """Of a column that has its type."""
    words = words_of(hints)
    if not words.any:
        return values
    if isinstance(values, pd.Categorical):
        absent = [each for each in values.categories if words.is_absent_label(cell_text(each))]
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


def _read_labelled(sheet: Sheet, place: int, hints: Hints) -> Any:
    """Categories if every value has a label of its own, unless they are known to be ordered."""
    column, name, words = sheet.columns[place], sheet.names[place], words_of(hints)
    kinds = words.of_numbers(column.codes, sheet.gaps_are_blank)
    for code, label in column.labels.items():
        if label.casefold() in words.by_text:
            kinds[column.codes == code] = words.by_text[label.casefold()]
    codes = settled(column.codes, kinds)
    seen = set(codes[codes == codes].tolist())
    labels = {code: label for code, label in sorted(column.labels.items()) if code in seen}
    is_ordered = column.is_ordered or any(named([name], each) for each in hints.ordered)
    if not is_ordered and len(set(labels.values())) == len(seen):
        if len(seen) > 2:
            sheet.remarks.append(
                Note(
                    f"{name!r} is read as unordered categories.",
                    f" To rank them as {some_of(labels.values(), 5, ' < ')}, pass ",
                    Option("ordered", [name]),
                ),
            )
        return pd.Categorical(pd.Series(codes).map(labels))
    plain = sorted(seen - set(labels)) or sorted(seen)
    for code, label in labels.items():
        is_far = max(plain[0] - code, code - plain[-1]) > max(1, plain[-1] - plain[0]) / 2 + 1
        if is_far or looks_unavailable(label):
            sheet.remarks.append(
                doubt(
                    f"in {name!r}, {code:g} is labelled {label!r}, and is read as a measurement.",
                    " If it is none, pass ",
                    as_missing([cell_text(code)], hints),
                ),
            )
    return codes


def _read_text(sheet: Sheet, column: int, hints: Hints) -> Any:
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

    def locate(place: int) -> str:
        return f"{sheet.place(column, rows[place])} holds {present[place][:60]!r}"

    values = numerals.parse_simple(present, sheet.decimal)
    if values is None:
        values = _read_present(present, sheet.decimal, hints, locate, sheet.names[column])
        sheet.remarks += _doubts_of_times(present, values, sheet.names[column])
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
    """Keeps integers that are too long for a float."""
    if values.dtype.kind == "f" and 2**53 <= abs(values).max(initial=0) < 2**63:
        try:
            return np.array([int(cell) for cell in cells])
        except ValueError:
            pass
    return values


def _read_present(
    cells: list[str], mark: str | None, hints: Hints, locate: Locate, name: str
) -> Array | None:
    for truths in TRUTHS:
        if all(cell.casefold() in truths for cell in cells):
            return np.array([truths[cell.casefold()] for cell in cells], bool if cells else float)
    fits = [numerals.fitting_marks(cell) for cell in cells]
    if all(fits):
        return _read_numbers(cells, fits, mark, hints, locate)
    dated = sum(bool(DATE_LIKE.match(cell)) for cell in cells)
    if 2 * dated > len(cells):
        return _read_dates(cells, hints, locate)
    clocks = [CLOCK.fullmatch(cell) for cell in cells]
    if 2 * sum(map(bool, clocks)) > len(cells):
        return _read_clocks(clocks, cells, hints, locate)
    numbers, distinct = sum(map(bool, fits)), set(cells)
    if len(distinct) <= MOST_BANDS and _are_bands(distinct, has_numbers=numbers > 0):
        return None
    measurements = sum(bool(MEASUREMENT_LIKE.match(cell)) for cell in cells)
    is_distinct = len(distinct) == len(cells)
    if 2 * max(numbers, measurements) >= len(cells) or (numbers and not is_distinct):
        strays = list(dict.fromkeys(c for c, fit in zip(cells, fits, strict=True) if not fit))
        ways = joined("; or ", _ways_past(strays, len(distinct), name, hints))
        raise ColumnProblem(
            f"{locate(fits.index([]))}, which is not a number.", " Correct it, or pass ", ways, "."
        )
    return None


def _are_bands(levels: set[str], has_numbers: bool) -> bool:
    """Such as <25, 25-<30 and 30+. Numbers with a few limits among them are not."""
    others = [level for level in levels if not numerals.is_number(level)]
    ranges = [level for level in others if RANGE.fullmatch(level)]
    limits = [level for level in others if level[0] in "<>≤≥" and level not in ranges]
    return 2 * len(ranges + limits) > len(others) and (
        2 * len(others) >= len(levels) if ranges else not has_numbers
    )


def _ways_past(strays: list[str], levels: int, name: str, hints: Hints) -> Iterator[Note]:
    """For texts among numbers. The first way is advised."""
    limits = list(filter(limit_in, strays))
    lows, words = (
        [s for s in strays if TOO_LOW.fullmatch(s)],
        [s for s in strays if s not in limits],
    )
    others, are_few = (
        [s for s in words if s not in lows],
        len(words) <= MOST_STRAYS and all(len(s) <= 60 for s in words),
    )
    if are_few:
        ways = [
            Note(Advised("limits", True), " to tie such cells beyond the measured values")
            if limits
            else "",
            Note(Advised("below", lows), " to tie it below the measured values") if lows else "",
            Note(as_missing(others, hints, Advised), " to take it as missing") if others else "",
        ]
        yield joined(", with ", filter(None, ways))
        if not others and len(strays) <= MOST_STRAYS:
            yield Note(as_missing(strays, hints), " to take it as missing")
        elif others == strays:
            yield Note(Option("below", strays), " to tie it below the measured values")
    kind = Advised if not are_few and levels <= MOST_BANDS else Option
    yield Note(kind("categorical", [name]), " to read the column as categories")


def _doubts_of_times(cells: list[str], values: Array | None, name: str) -> Iterator[Note]:
    if values is None:
        if (
            2 * sum(bool(DURATION.fullmatch(cell)) for cell in cells) > len(cells)
            and len(set(cells)) > 4
        ):
            yield doubt(
                f"{name!r} holds durations with units, which are not ranked. Write them as numbers "
                "of one unit."
            )
    elif values.dtype.kind == "m":
        forms = {cell.count(":"): cell for cell in cells}
        if len(forms) > 1 and not any(cell[-1] in "mM" for cell in cells):
            yield doubt(
                f"{name!r} mixes times such as {forms[1]!r} and {forms[2]!r}. The first is read as "
                "hours and minutes. If it is minutes and seconds, write it with its hours."
            )
    elif values.dtype.kind == "M" and not all(re.search(r"\d{4}", cell) for cell in cells):
        first, last = pd.DatetimeIndex(values).year.min(), pd.DatetimeIndex(values).year.max()
        if first < 2000 <= last and (last - first > 50 or last > pd.Timestamp.now().year):
            yield doubt(
                f"{name!r} has two-digit years, which are read as from {first} to {last}. If that "
                "is wrong, write the years in full."
            )


def _unlike_the_others(where: str, noun: str, cell: str, hints: Hints) -> ColumnProblem:
    fault = f"{where}, which is not a {noun} like the others."
    return ColumnProblem(
        fault,
        " Correct it, or pass ",
        as_missing([cell], hints, Advised),
        " to take it as missing.",
    )


def _read_clocks(
    clocks: "list[re.Match[str] | None]", cells: list[str], hints: Hints, locate: Locate
) -> Array:
    """Times of day, and durations."""
    microseconds = []
    for place, clock in enumerate(clocks):
        if clock is None or len(clock[2]) + len(clock[1] or "") > 7:
            raise _unlike_the_others(locate(place), "time", cells[place], hints)
        hours = int(clock[2]) % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else int(clock[2])
        minutes = 60 * (24 * int(clock[1] or 0) + hours) + int(clock[3])
        microseconds.append(
            round(1e6 * (60 * minutes + float((clock[4] or "0").replace(",", "."))))
        )
    return np.array(microseconds, "timedelta64[us]")


def _have_one_order(readings: Sequence[Array]) -> bool:
    orders = {np.unique(values, return_inverse=True)[1].tobytes() for values in readings}
    return len(orders) == 1


def _read_numbers(
    cells: list[str], fits: list[list[str]], usual: str | None, hints: Hints, locate: Locate
) -> Array:
    allowed = [hints.decimal] if hints.decimal else list(numerals.MARKS)
    marks = [mark for mark in allowed if all(mark in fit for fit in fits)]
    if not marks:
        mark = max(allowed, key=lambda mark: sum(mark in fit for fit in fits))
        stray = next(place for place, fit in enumerate(fits) if mark not in fit)
        raise ColumnProblem(
            f"{locate(stray)}, which is not a number with {mark!r} as its decimal mark.",
            " Write the whole column in one way, and check ",
            Option("decimal"),
            ".",
        )
    if usual in marks:
        return numerals.parse(cells, usual)
    readings = [numerals.parse(cells, mark) for mark in marks]
    if not _have_one_order(readings):
        raise ColumnProblem(
            f"{locate(int(np.argmax(readings[0] != readings[1])))}, where the mark may set off "
            "thousands or decimals.",
            " Pass ",
            Advised("decimal", "."),
            " or ",
            Option("decimal", ","),
            " to name the decimal mark.",
        )
    return min(readings, key=lambda values: abs(values).sum())


def _read_dates(cells: list[str], hints: Hints, locate: Locate) -> Array:
    def attempt(form: str) -> Array:
        moments = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
        return moments.tz_convert(None).to_numpy().astype("datetime64[us]")

    def read(order: str) -> Array:
        moments = attempt("ISO8601")
        for form in [day + time for time in TIMES for day in DATES[None] + DATES[order]]:
            if np.isnat(moments).any():
                moments = np.where(np.isnat(moments), attempt(form), moments)
        return moments

    readings = [read(order) for order in ([hints.dates] if hints.dates else ["dmy", "mdy"])]
    whole = [moments for moments in readings if not np.isnat(moments).any()]
    if not whole:
        stray = int(np.argmax(min(map(np.isnat, readings), key=np.count_nonzero)))
        raise _unlike_the_others(locate(stray), "date", cells[stray], hints)
    if not _have_one_order(whole):
        raise ColumnProblem(
            f"{locate(int(np.argmax(whole[0] != whole[1])))}, where the day may come first or the "
            "month.",
            " Pass ",
            Advised("dates", "dmy"),
            " or ",
            Option("dates", "mdy"),
            ".",
        )
    return whole[0]
