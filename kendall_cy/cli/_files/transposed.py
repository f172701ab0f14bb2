"""Turns a sheet whose features are in rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._messages import some_of
from .cells import MISSING_IN_ANY_CASE, beyond_limit
from .header import is_summary
from .numerals import is_number
from .sheet import Hints, Record, Sheet, loose, tidy

SAMPLE_ROWS = 60


def default_name_column(sheet: Sheet) -> int:
    """The first, unless it holds numbers and is named as the samples are."""
    first, *others = (re.sub(r"\d+", "0", name) for name in sheet.names)
    is_like_samples = "0" in first and first in others and sheet.names[0] != "column 1"
    if is_like_samples and all(map(is_number, sheet.texts(0)[-SAMPLE_ROWS:])):
        raise ValueError(
            f"The first column, {sheet.names[0]!r}, looks like a sample. Pass --id with the column "
            "that names the features."
        )
    return 0


def feature_names(sheet: Sheet, name_column: int) -> list[str]:
    above, below = ([record.cells[name_column] for record in rows] for rows in sheet.margins)
    return list(map(tidy, [*above, *sheet.texts(name_column), *below]))


def annotation_columns(
    sheet: Sheet, places: Sequence[int], roles: Sequence[str], name_column: int, hints: Hints
) -> list[int]:
    """Those that are empty, sum up the others, or hold text beside columns of numbers."""
    names, labels = sheet.texts(name_column), set(map(loose, roles))
    rows = [
        i
        for i in range(0, len(names), max(1, len(names) // SAMPLE_ROWS))
        if loose(names[i]) not in labels
    ]
    absent = MISSING_IN_ANY_CASE | set(map(str.casefold, hints.na))

    def numeric_share(place: int) -> float:
        column = sheet.columns[place]
        if not isinstance(column, list):
            return float(column.dtype.kind != "f" or not np.isnan(column).all())
        cells = [column[i].strip() for i in rows if column[i].strip().casefold() not in absent]
        cells = cells or [cell for cell in map(str.strip, column) if cell][:SAMPLE_ROWS]
        fits = [
            is_number(c) or beyond_limit(c, replace(hints, limits=True)) or c.casefold() in absent
            for c in cells
        ]
        return sum(map(bool, fits)) / max(1, len(cells))

    shares = {place: numeric_share(place) for place in places}
    has_numbers = sum(share > 0.5 for share in shares.values()) > 1
    return [i for i in places if (has_numbers and shares[i] < 0.1) or is_summary(sheet.names[i])]


def transposed(
    sheet: Sheet, name_column: int, samples: Sequence[int], set_aside: Sequence[int]
) -> Sheet:
    if not samples:
        raise ValueError(
            "With features in rows, the file needs a column for each sample. Check --drop and "
            "--keep."
        )
    columns = [sheet.columns[i] for i in samples]
    matrix, decimal = None, "." if sheet.is_typed else sheet.decimal
    are_floats = all(isinstance(c, np.ndarray) and c.dtype.kind in "if" for c in columns)
    if are_floats and all(c.dtype.kind == "f" or abs(c).max() < 2**53 for c in columns):
        matrix, body = np.array(columns), list(range(len(sheet.rows)))
    else:
        texts = (
            sheet.texts(i)
            if isinstance(sheet.columns[i], list)
            else _marked(sheet.texts(i), decimal)
            for i in samples
        )
        body = list(map(list, zip(*texts, strict=True)))  # type: ignore[arg-type]

    def cells(records: Sequence[Record]) -> list[list[str]]:
        return [[record.cells[i] for i in samples] for record in records]

    above, below = sheet.margins
    listed = some_of((repr(sheet.names[i]) for i in set_aside), 8)
    return replace(
        sheet,
        names=["", *feature_names(sheet, name_column)],
        columns=[[sheet.names[i] for i in samples], *cells(above), *body, *cells(below)],
        rows=[i + 1 for i in samples],
        notes=[*sheet.notes, "transposed"],
        remarks=sheet.remarks
        + [f"Set aside, as annotations and not samples: {listed}."] * bool(set_aside),
        decimal=decimal,
        is_typed=False,
        row_word="column",
        matrix=matrix,
        margins=((), ()),
    )


def _marked(numbers: list[str], mark: str | None) -> list[str]:
    """With the decimal mark of the text beside them."""
    return [text.replace(".", ",") for text in numbers] if mark == "," else numbers
