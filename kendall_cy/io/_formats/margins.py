"""Rows that are no data: comments, types and units above the samples, and what follows them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._messages import some_of
from .._headings import ALIGNER_TOTAL, is_summary
from .._names import shape_of
from .._notes import Note, Option, ReadError, doubt
from .._numerals import is_number
from .._sheet import Hints, Record, loose
from .._words import MEASURED, limit_in, looks_unavailable, words_of

MOST_NOTES, SAMPLE_ROWS, SAMPLE_COLUMNS = 10, 30, 200
# Labels of summary rows that are also the names of genes and countries.
MAYBE_SUMMARY = re.compile(
    r"s\.?[de]\.?|sem|std|stdev|avg|n|count|cv|min(imum)?|max(imum)?|var(iance)?|range"
)
ABOUT_ASSAYS = re.compile(
    r"((max|plate|assay) )?([lu]?lo[dq]|units?)( ?\(.*)?|missing( data)?( freq\w*\.?)?|panel"
    r"|normali[sz]ation|(lower |upper )?limit of .*|detection (limit|rate)|assay warnings?"
    r"|(uniprot|olink|protein|assay|gene) ?id|uniprot"
)
TYPE = re.compile(
    r"#?(q2:types|numeric(al)?|number|categorical|string|text|boolean|integer|int|float|double"
    r"|continuous|discrete|nominal|ordinal|factor|character|logical|date)"
)
FOOTNOTE = re.compile(r"[*#!†‡§]|(notes?|source|legend|abbreviations?)\b", re.I)


def _filled(record: Record) -> list[str]:
    return [cell.strip() for cell in record.cells[:SAMPLE_COLUMNS] if cell.strip()] or [""]


def _is_comment(record: Record) -> bool:
    return record.cells[0].lstrip().startswith("#")


def _is_type_row(record: Record) -> bool:
    cells = _filled(record)
    return len(cells) > 1 and all(TYPE.fullmatch(loose(cell)) for cell in cells[1:])


def _cells_above_numbers(record: Record, later: Sequence[Record]) -> list[str]:
    """Its cells in the columns, but the first, that are mostly numbers further down."""

    def is_numeric(place: int) -> bool:
        cells = [r.cells[place] for r in later if place < len(r.cells) and r.cells[place].strip()]
        return 2 * sum(map(is_number, cells)) > len(cells)

    cells = list(enumerate(record.cells[:SAMPLE_COLUMNS]))[1:]
    return [cell.strip() for place, cell in cells if is_numeric(place)]


def leading_comments(records: Sequence[Record]) -> int:
    """How many rows that begin with # come before the header. Often the last of them is it."""
    count = next((i for i, record in enumerate(records) if not _is_comment(record)), 0)
    if not count or count + 1 == len(records) or any(map(is_number, _filled(records[count]))):
        return 0
    names = _cells_above_numbers(records[count], records[count + 1 :])
    has_names = bool(names) and all(names) and not any(map(_could_be_a_value, names))
    declares_types = any(record.cells[0] == "#STRING" for record in records[:count])
    return count if has_names or declares_types else 0


def _could_be_a_value(cell: str, hints: Hints | None = None) -> bool:
    is_special = words_of(hints or Hints()).of_text(cell) != MEASURED
    return is_number(cell) or is_special or bool(limit_in(cell)) or looks_unavailable(cell)


def _listed(where: str, records: Sequence[Record]) -> list[Note]:
    if not records:
        return []
    labels = some_of(repr(_filled(record)[0][:40]) for record in records)
    return [Note(f"Left out {where} the table, from row {records[0].line}: {labels}.")]


def without_preamble(body: list[Record], hints: Hints) -> tuple[list[Record], list[Note]]:
    """The rows from the first of data on, and a remark on those between it and the header."""
    top = body[: MOST_NOTES + SAMPLE_ROWS]
    gaps = [i for i, (a, b) in enumerate(pairwise(top), 1) if b.line > a.last_line + 1]
    before_gap = gaps[0] if len(gaps) == 1 else 0
    count = 0
    for record in top[: min(MOST_NOTES, len(top) - 2)]:
        later = top[max(count + 1, len(top) // 2) :]
        is_note = _is_comment(record) and not any(map(_is_comment, later))
        is_note = is_note and not any(map(is_number, _filled(record)))
        if _is_type_row(record) and not any(map(_is_type_row, later)):
            is_note = True
        if not is_note and not hints.transpose:
            is_note = _is_about_assays(record, later, count < before_gap, hints)
        if not is_note:
            break
        count += 1
    return body[count:], _listed("above", body[:count])


def _is_about_assays(
    record: Record, later: Sequence[Record], is_set_apart: bool, hints: Hints
) -> bool:
    label = loose(record.cells[0]).rstrip(":")
    if any(loose(each.cells[0]) == label for each in later):
        return False
    if ABOUT_ASSAYS.fullmatch(label):
        return True
    cells = list(filter(None, _cells_above_numbers(record, later)))
    if not cells or any(_could_be_a_value(cell, hints) for cell in cells):
        return False
    is_like_samples = any(shape_of(loose(each.cells[0])) == shape_of(label) for each in later)
    return not is_like_samples and (is_set_apart or not label or len(set(cells)) > 2)


def without_footer(body: list[Record], width: int, hints: Hints) -> tuple[list[Record], list[Note]]:
    """The rows of data, and a remark on the summary rows and footnotes that came after them."""
    if hints.skip_footer is not None:
        if hints.skip_footer >= len(body):
            raise ReadError(Option("skip_footer"), f" leaves no rows: the table has {len(body):,}.")
        end = len(body) - hints.skip_footer
        return body[:end], _listed("below", body[end:])
    end = len(body)
    for place in range(len(body) - 1, 0, -1):
        verdict = _is_below_the_data(body[place], body[max(0, place - 200) : place], width)
        if verdict is False:
            break
        if verdict:
            end = place
    return body[:end], _listed("below", body[end:]) + _doubtful_ending(body[:end], len(body))


def _is_below_the_data(record: Record, earlier: list[Record], width: int) -> bool | None:
    """None for a row that is so only if one above it is."""
    cells = _filled(record)
    label, has_gap = loose(cells[0]).rstrip(":"), record.line > earlier[-1].last_line + 1
    is_sure = (
        is_summary(label) or ABOUT_ASSAYS.fullmatch(label) or ALIGNER_TOTAL.fullmatch(cells[0])
    )
    is_labelled = is_sure or MAYBE_SUMMARY.fullmatch(label)
    if is_labelled and _is_a_category(label, record, earlier):
        return False
    if is_sure or (is_labelled and has_gap) or _is_long_footnote(record, earlier[-SAMPLE_ROWS:]):
        return True
    if 2 * len(cells) > min(width, 2 * SAMPLE_COLUMNS - 1) or any(map(is_number, cells)):
        return None if is_labelled else False
    return True if has_gap or FOOTNOTE.match(label) or label.count(" ") > 1 else None


def _is_a_category(label: str, record: Record, earlier: list[Record]) -> bool:
    place = next(i for i, cell in enumerate(record.cells) if cell.strip())
    return any(loose("".join(each.cells[place : place + 1])) == label for each in earlier)


def _is_long_footnote(record: Record, earlier: Sequence[Record]) -> bool:
    """One that commas have cut into cells, or that fills the row, where the numbers should be."""
    label, cells = _filled(record)[0], _cells_above_numbers(record, earlier)
    if " " not in label or any(map(_could_be_a_value, filter(None, cells[:1]))):
        return bool(FOOTNOTE.match(label)) and " " in label and _is_ragged(record, earlier)
    has_gap = record.line > earlier[-1].last_line + 1
    is_marked = bool(FOOTNOTE.match(label)) or (has_gap and label.count(" ") > 1)
    return is_marked and 2 * sum(map(is_number, cells)) < len(cells)


def _is_ragged(record: Record, earlier: Sequence[Record]) -> bool:
    return len(record.cells) != len(earlier[0].cells) and not FOOTNOTE.match(earlier[0].cells[0])


def _doubtful_ending(kept: list[Record], count: int) -> list[Note]:
    """A few rows after the only blank one, named unlike the others. `count` is before any cut."""
    last = kept[-2 * MOST_NOTES :]
    gaps = [i for i, (a, b) in enumerate(pairwise(last), 1) if b.line > a.last_line + 1]
    if len(gaps) != 1 or 2 * gaps[0] <= len(last):
        return []
    shapes = [shape_of(record.cells[0].strip()) for record in last]
    if set(shapes[gaps[0] :]) & set(shapes[: gaps[0]]):
        return []
    rows = last[gaps[0] :]
    labels = some_of(repr(_filled(record)[0][:40]) for record in rows)
    skipping = Option("skip_footer", count - len(kept) + len(rows))
    return [
        doubt(
            f"{labels}, after a blank row, are read as data.", " If they are not, pass ", skipping
        )
    ]
