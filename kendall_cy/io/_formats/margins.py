"""Rows that are no data: comments, types and units above the samples, and what follows them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._messages import some_of
from .._headings import ALIGNER_TOTAL, is_summary
from .._names import shape_of
from .._notes import Note, Option, ReadError, doubt
from .._numerals import is_number, mostly_numbers
from .._sheet import Hints, Record, loose
from .._words import MEASURED, limit_in, looks_unavailable, words_of

MOST_NOTES = 10  # Rows between the header and the data.
SAMPLE_ROWS, SAMPLE_COLUMNS = 30, 200  # How much of the data a doubtful row is compared with.
# Labels of summary rows that are also the names of genes and countries: sd, se, max, n.
MAYBE_SUMMARY = re.compile(
    r"s\.?[de]\.?|sem|std|stdev|avg|n|count|cv|min(imum)?|max(imum)?|var(iance)?|range"
)
# Labels of rows that describe the assays: lod, units (si), missing data freq., uniprot id.
ABOUT_ASSAYS = re.compile(
    r"((max|plate|assay) )?([lu]?lo[dq]|units?)( ?\(.*)?|missing( data)?( freq\w*\.?)?|panel"
    r"|normali[sz]ation|(lower |upper )?limit of .*|detection (limit|rate)|assay warnings?"
    r"|(uniprot|olink|protein|assay|gene) ?id|uniprot"
)
# A cell of a row that gives the columns' types: numeric, #string, categorical.
TYPE = re.compile(
    r"#?(q2:types|numeric(al)?|number|categorical|string|text|boolean|integer|int|float|double"
    r"|continuous|discrete|nominal|ordinal|factor|character|logical|date)"
)
# The start of a footnote: "* below the limit", "Note: fasting", "Source: registry".
FOOTNOTE = re.compile(r"[*#!†‡§]|(notes?|source|legend|abbreviations?)\b", re.I)


def _filled(record: Record) -> list[str]:
    """Gives a record's first cells that are not blank. There is always one, if only ""."""
    return [cell.strip() for cell in record.cells[:SAMPLE_COLUMNS] if cell.strip()] or [""]


def _is_comment(record: Record) -> bool:
    return record.cells[0].lstrip().startswith("#")


def _is_type_row(record: Record) -> bool:
    """Tells whether a record gives types, as "#q2:types,numeric,categorical" does."""
    cells = _filled(record)
    return len(cells) > 1 and all(TYPE.fullmatch(loose(cell)) for cell in cells[1:])


def _cells_above_numbers(record: Record, later: Sequence[Record]) -> list[str]:
    """Gives a record's cells in the columns, but the first, that are mostly numbers in `later`."""

    def is_numeric(place: int) -> bool:
        cells = [r.cells[place] for r in later if place < len(r.cells) and r.cells[place].strip()]
        return mostly_numbers(cells)

    cells = list(enumerate(record.cells[:SAMPLE_COLUMNS]))[1:]
    return [cell.strip() for place, cell in cells if is_numeric(place)]


def leading_comments(records: Sequence[Record]) -> int:
    """Counts the rows that begin with # and come before the header.

    cBioPortal's files have "#Age" and "#NUMBER" rows above the header. But often the last such row
    is itself the header, as "#id,a,b" above "p1,2,3" is, and then the count is 0.
    """
    count = next((i for i, record in enumerate(records) if not _is_comment(record)), 0)
    if not count or count + 1 == len(records) or any(map(is_number, _filled(records[count]))):
        return 0
    names = _cells_above_numbers(records[count], records[count + 1 :])
    has_names = bool(names) and all(names) and not any(map(_could_be_a_value, names))
    declares_types = any(record.cells[0] == "#STRING" for record in records[:count])
    return count if has_names or declares_types else 0


def _could_be_a_value(cell: str, hints: Hints | None = None) -> bool:
    """Tells whether a cell could stand in a numeric column, as 3, NA, <0.1 and "unknown" can."""
    is_special = words_of(hints or Hints()).of_text(cell) != MEASURED
    return is_number(cell) or is_special or bool(limit_in(cell)) or looks_unavailable(cell)


def _labels(records: Sequence[Record]) -> str:
    """Lists the records for a message, each by its first filled cell."""
    return some_of(repr(_filled(record)[0][:40]) for record in records)


def _left_out_remark(where: str, records: Sequence[Record]) -> list[Note]:
    """Gives the remark, if any, on records that were left out "above" or "below" the table."""
    if not records:
        return []
    return [Note(f"Left out {where} the table, from row {records[0].line}: {_labels(records)}.")]


def _after_blank_rows(records: Sequence[Record]) -> list[int]:
    """Lists the places of the records that follow a blank row."""
    return [i for i, (a, b) in enumerate(pairwise(records), 1) if b.line > a.last_line + 1]


def without_preamble(body: list[Record], hints: Hints) -> tuple[list[Record], list[Note]]:
    """The rows from the first of data on, and a remark on those between it and the header."""
    top = body[: MOST_NOTES + SAMPLE_ROWS]
    gaps = _after_blank_rows(top)
    before_gap = gaps[0] if len(gaps) == 1 else 0
    count = 0
    for record in top[: min(MOST_NOTES, len(top) - 2)]:
        later = top[max(count + 1, len(top) // 2) :]
        is_comment = _is_comment(record) and not any(map(_is_comment, later))
        gives_types = _is_type_row(record) and not any(map(_is_type_row, later))
        is_note = gives_types or (is_comment and not any(map(is_number, _filled(record))))
        if not is_note and not hints.transpose:
            is_note = _is_about_assays(record, later, count < before_gap, hints)
        if not is_note:
            break
        count += 1
    return body[count:], _left_out_remark("above", body[:count])


def _is_about_assays(
    record: Record, later: Sequence[Record], is_set_apart: bool, hints: Hints
) -> bool:
    """Tells whether a row below the header describes the columns, as "Units,pg/ml,mg/l" does.

    Its label must not recur. Unless that is a known one, the row must have words where the `later`
    rows have numbers, and must not be named as they are. It must also lack a label, have several
    different words, or be set apart by a blank row.
    """
    label = loose(record.cells[0]).rstrip(":")
    if any(loose(row.cells[0]) == label for row in later):
        return False
    if ABOUT_ASSAYS.fullmatch(label):
        return True
    cells = list(filter(None, _cells_above_numbers(record, later)))
    if not cells or any(_could_be_a_value(cell, hints) for cell in cells):
        return False
    is_like_samples = any(shape_of(loose(row.cells[0])) == shape_of(label) for row in later)
    return not is_like_samples and (is_set_apart or not label or len(set(cells)) > 2)


def without_footer(body: list[Record], width: int, hints: Hints) -> tuple[list[Record], list[Note]]:
    """The rows of data, and a remark on the summary rows and footnotes that came after them."""
    if hints.skip_footer is not None:
        if hints.skip_footer >= len(body):
            raise ReadError(Option("skip_footer"), f" leaves no rows: the table has {len(body):,}.")
        end = len(body) - hints.skip_footer
        return body[:end], _left_out_remark("below", body[end:])
    end = len(body)
    for place in range(len(body) - 1, 0, -1):
        verdict = _is_below_the_data(body[place], body[max(0, place - 200) : place], width)
        if verdict is False:
            break
        if verdict:
            end = place
    kept = body[:end]
    return kept, _left_out_remark("below", body[end:]) + _doubtful_ending(kept, len(body))


def _is_below_the_data(record: Record, earlier: list[Record], width: int) -> bool | None:
    """Tells whether a row at the end is a summary, such as "Total,31,40", or a footnote.

    It gives None for a row that is one only if a row above it is, such as "SD,1.2,0.8", whose label
    could be a name. `earlier` has the rows above, and `width` is the header's.
    """
    cells = _filled(record)
    label = loose(cells[0]).rstrip(":")
    has_gap = record.line > earlier[-1].last_line + 1
    is_total = is_summary(label) or ALIGNER_TOTAL.fullmatch(cells[0])
    is_sure = is_total or ABOUT_ASSAYS.fullmatch(label)
    is_labelled = is_sure or MAYBE_SUMMARY.fullmatch(label)
    if is_labelled and _is_a_category(label, record, earlier):
        return False
    if is_sure or (is_labelled and has_gap) or _is_long_footnote(record, earlier[-SAMPLE_ROWS:]):
        return True
    if 2 * len(cells) > min(width, 2 * SAMPLE_COLUMNS - 1) or any(map(is_number, cells)):
        return None if is_labelled else False
    return True if has_gap or FOOTNOTE.match(label) or label.count(" ") > 1 else None


def _is_a_category(label: str, record: Record, earlier: list[Record]) -> bool:
    """Tells whether earlier rows have the same label there, as when "total" is a kind of assay."""
    place = next(i for i, cell in enumerate(record.cells) if cell.strip())
    return any(loose("".join(row.cells[place : place + 1])) == label for row in earlier)


def _is_long_footnote(record: Record, earlier: Sequence[Record]) -> bool:
    """Tells whether a row is a footnote that has words where the numbers should be.

    Its commas may have cut it into cells, as in "Note: fasting, seated, morning", or it may fill
    the row.
    """
    label, cells = _filled(record)[0], _cells_above_numbers(record, earlier)
    if " " not in label or any(map(_could_be_a_value, filter(None, cells[:1]))):
        first = earlier[0].cells
        is_ragged = len(record.cells) != len(first) and not FOOTNOTE.match(first[0])
        return bool(FOOTNOTE.match(label)) and " " in label and is_ragged
    has_gap = record.line > earlier[-1].last_line + 1
    is_marked = bool(FOOTNOTE.match(label)) or (has_gap and label.count(" ") > 1)
    return is_marked and 2 * sum(map(is_number, cells)) < len(cells)


def _doubtful_ending(kept: list[Record], count: int) -> list[Note]:
    """Warns of a few last rows that follow the only blank one and are named unlike the others.

    "Pool" and "Blank" below S1 to S40 are such rows. `count` is the number of rows before any
    footer was cut.
    """
    last = kept[-2 * MOST_NOTES :]
    gaps = _after_blank_rows(last)
    if len(gaps) != 1 or 2 * gaps[0] <= len(last):
        return []
    shapes = [shape_of(record.cells[0].strip()) for record in last]
    if set(shapes[gaps[0] :]) & set(shapes[: gaps[0]]):
        return []
    rows = last[gaps[0] :]
    fact = f"{_labels(rows)}, after a blank row, are read as data."
    skipping = Option("skip_footer", count - len(kept) + len(rows))
    return [doubt(fact, " If they are not, pass ", skipping)]
