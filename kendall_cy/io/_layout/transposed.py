"""Turns a sheet whose features are in rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from .._headings import is_summary
from .._names import shape_of
from .._notes import Advised, Note, Option, ReadError, doubt
from .._numerals import is_number, parse_one
from .._sheet import Hints, Record, Sheet, cell_texts, loose, tidy
from .._words import ABSENT, MEASURED, MISSING, limit_in, words_of

SAMPLE_ROWS = 60  # About so many rows are enough to judge a column by.
OTHER_SCALE = 50  # A column whose values are so many times the others' is in other units.
# What an annotation of the features holds, in lower case: geneid, length, m/z, padj, log2fc.
WORD = (
    r"(entrez(gene)?|(gene|tax|taxon|ncbi|transcript|protein|probe|row|feature|otu)?id"
    r"|(eff|gene|exon)?length|start|end|stop|width|pos(ition)?|chr(om(osome)?)?|strand|gc|m/?z"
    r"|mass|weight|rt|retention|charge|(adj\.?)?[pq][ _.-]?val(ue)?|padj|fdr|log2?(fc|foldchange)"
    r"|basemean|coverage|peptides|score|confidence|index)"
)
# Words that go with those, as in "exon length" and "retention time".
QUALIFIER = (
    r"(row|gene|exon|protein|feature|transcript|sequence|ncbi|tax|average|mean|median|effective"
    r"|mol\.?|molecular|exact|neutral|unique|alignment|time|content|percent|min|max|med|bp)"
)
# A name that is all of such words, with any unit: "gene_length", "mol. weight [kda]".
ANNOTATION = re.compile(rf"({QUALIFIER}[ _.])*{WORD}([ _.]?({WORD}|{QUALIFIER}))*( ?[(\[].*)?")
# A name that merely has such a word, as "mascot score" has. It could be a sample's.
HAS_WORD = re.compile(rf"(.*[ _.])?{WORD}([ _.(\[].*)?")


def check_first_column(sheet: Sheet, is_in_sample_sheet: bool) -> None:
    """Refuses a first column that looks like a sample, since it would name the features.

    It does so if it holds numbers and is named as the samples are, as in the header "S1,S2,gene",
    or if a sample sheet lists it.
    """

    def is_numeric(place: int) -> bool:
        cells = [cell for cell in sheet.texts(place)[-SAMPLE_ROWS:] if cell.strip() not in MISSING]
        return 2 * sum(map(is_number, cells)) >= len(cells)

    first, *others = map(shape_of, sheet.names)
    is_like_samples = "0" in first and first in others and sheet.names[0] != "column 1"
    if (is_like_samples or is_in_sample_sheet) and is_numeric(0):
        texts = (name for place, name in enumerate(sheet.names) if not is_numeric(place))
        likely = next(filter(None, texts), None)
        raise ReadError(
            f"The first column, {sheet.names[0]!r}, looks like a sample.",
            " Name the column that has the features' names, with ",
            Option("id") if likely is None else Advised("id", likely),
        )


def feature_names(sheet: Sheet, name_column: int) -> list[str]:
    """Gives the name of each of the file's rows, those of the sheet's margins included."""
    above, below = ([record.cells[name_column] for record in rows] for rows in sheet.margins)
    return list(map(tidy, [*above, *sheet.texts(name_column), *below]))


def annotation_columns(
    sheet: Sheet, places: Sequence[int], roles: Sequence[str], name_column: int, hints: Hints
) -> list[int]:
    """Lists the columns that are empty, sum up the others, or hold text beside numbers.

    "Description" and "Total" are such columns. Rows that `roles` names, such as the target's, hold
    text in every sample, so they are not judged.
    """
    names, labels = sheet.texts(name_column), set(map(loose, roles))
    step = max(1, len(names) // SAMPLE_ROWS)
    rows = [i for i in range(0, len(names), step) if loose(names[i]) not in labels]
    words = words_of(hints)

    def numeric_share(place: int) -> float:
        column = sheet.column(place)
        if not isinstance(column, list) and column.dtype.kind in "biuf":
            return float(not sheet.is_blank(place))
        column = sheet.texts(place)
        cells = [column[i].strip() for i in rows if words.of_text(column[i].strip()) != ABSENT]
        cells = cells or [cell for cell in map(str.strip, column) if cell][:SAMPLE_ROWS]
        fits = [is_number(c) or limit_in(c) or words.of_text(c) != MEASURED for c in cells]
        return sum(map(bool, fits)) / max(1, len(cells))

    shares = {place: numeric_share(place) for place in places}
    has_numbers = sum(share > 0.5 for share in shares.values()) > 1
    return [i for i in places if (has_numbers and shares[i] < 0.1) or is_summary(sheet.names[i])]


def numeric_annotations(sheet: Sheet, places: Sequence[int]) -> tuple[list[int], list[int]]:
    """Lists the numeric columns that surely describe the features, and those that only may.

    Samples are named alike, and annotations stand before or after them all. Beside S1 to S20,
    "Length" is sure by its name. A column at either end is doubtful if it lacks the samples'
    numbering, has an annotation's word in its name, or is on another scale.
    """
    shapes = Counter(shape_of(sheet.names[i]) for i in places)
    uniquely_shaped = {i for i in places if shapes[shape_of(sheet.names[i])] == 1}
    certain = {i for i in uniquely_shaped if ANNOTATION.fullmatch(loose(sheet.names[i]))}
    rest = [i for i in places if i not in certain]
    if len(rest) < max(2, len(certain) / 2):  # Then the samples' own names have such words.
        return [], []
    hinted = {i for i in rest if HAS_WORD.fullmatch(loose(sheet.names[i]))}
    hinted = hinted if 3 * len(hinted) < len(rest) else set()  # Or the samples have such words.
    numbered = sum("0" in shape_of(sheet.names[i]) for i in rest)
    usual_size = np.median([_mean_magnitude(sheet, i) for i in rest[:: 1 + len(rest) // 20]])

    def is_doubtful(place: int) -> bool:
        lacks_number = numbered > 0.6 * len(rest) and "0" not in shape_of(sheet.names[place])
        size = _mean_magnitude(sheet, place)
        is_in_scale = usual_size / OTHER_SCALE <= size <= usual_size * OTHER_SCALE
        return place in uniquely_shaped and (lacks_number or place in hinted or not is_in_scale)

    doubtful = {*takewhile(is_doubtful, rest), *takewhile(is_doubtful, reversed(rest))}
    return sorted(certain), sorted(doubtful)


def _mean_magnitude(sheet: Sheet, place: int) -> float:
    """Gives the mean absolute value of some of a column's finite numbers."""
    column = sheet.column(place)
    cells = cell_texts(column[:: 1 + len(column) // SAMPLE_ROWS])
    numbers = [abs(parse_one(cell)) for cell in cells if is_number(cell)]
    return float(np.mean([number for number in numbers if number < np.inf] or [0]))


def warning_of(names: Sequence[str]) -> Note:
    """Makes the warning about doubtful columns that were read as samples."""
    fact = f"{some_of(map(repr, names))} is unlike the other samples."
    return doubt(fact, " If it describes the features, pass ", Option("drop", names[:20]))


def transposed(
    sheet: Sheet, name_column: int, samples: Sequence[int], set_aside: Sequence[int], hints: Hints
) -> Sheet:
    """Makes a row of each column in `samples`. Their headings become the first column.

    Numbers go into the sheet's matrix if floats can hold them all. Otherwise every cell becomes
    text, to be typed feature by feature.
    """
    if not samples:
        fault = "With features in rows, the file needs a column for each sample."
        raise ReadError(fault, " Check ", Option("drop"), " and ", Option("keep"), ".")
    columns = [_plain(sheet.column(i)) for i in samples]
    gap = "" if sheet.gaps_are_blank else words_of(hints).gap_text
    matrix = None
    decimal = "." if sheet.is_typed else sheet.decimal
    are_floats = all(isinstance(c, np.ndarray) and c.dtype.kind in "if" for c in columns)
    if are_floats and all(c.dtype.kind == "f" or abs(c).max() < 2**53 for c in columns):
        matrix, body = np.array(columns), list(range(len(sheet.rows)))
    else:
        texts = (_column_texts(sheet, i, decimal, gap) for i in samples)
        body = list(map(list, zip(*texts, strict=True)))  # type: ignore[arg-type]

    def cells(records: Sequence[Record]) -> list[list[str]]:
        return [["".join(record.cells[i : i + 1]) for i in samples] for record in records]

    above, below = sheet.margins
    remarks = list(sheet.remarks)
    if set_aside:
        remarks.append(set_aside_remark([sheet.names[i] for i in set_aside]))
    return replace(
        sheet,
        names=["", *feature_names(sheet, name_column)],
        columns=[[sheet.names[i] for i in samples], *cells(above), *body, *cells(below)],
        rows=[i + 1 for i in samples],
        notes=[*sheet.notes, "transposed"],
        remarks=remarks,
        decimal=decimal,
        is_typed=False,
        row_word="column",
        matrix=matrix,
        margins=((), ()),
    )


def set_aside_remark(names: Sequence[str]) -> str:
    return f"Set aside, as annotations and not samples: {some_of(map(repr, names), 8)}."


def _plain(column: Any) -> Any:
    """Converts pandas' numbers that may be missing to NumPy's. Other columns stay as they are."""
    if isinstance(column, pd.arrays.IntegerArray | pd.arrays.FloatingArray):
        is_exact = column.dtype.kind == "i" and not pd.isna(column).any()
        return column.to_numpy(np.int64) if is_exact else column.to_numpy(float, na_value=np.nan)
    return column


def _column_texts(sheet: Sheet, place: int, mark: str | None, gap: str) -> list[str]:
    """Gives a column as text. Typed numbers get the decimal mark of the text beside them."""
    texts = sheet.texts(place)
    if isinstance(sheet.columns[place], list):
        return texts
    return [(text.replace(".", ",") if mark == "," else text) or gap for text in texts]
