"""CSV and its relatives. Python's csv module splits the records, whatever their quoting.

Only a large and regular body goes to pandas instead, which reads its numbers many times faster.
"""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Advised, Note, Option, ReadError, doubt
from .._numerals import evident_mark, is_number
from .._sheet import Hints, Record, Sheet, from_records, loose, tidy
from .._words import ABSENT, MISSING, words_of
from .header import SEARCH_ROWS, find_header
from .margins import without_footer, without_preamble

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
QUOTED = re.compile(r'"[^"]*"')
# A whole record as one cell, as a spreadsheet saves a file that it did not split.
WRAPPED = re.compile(r'"(?=.*[,;\t])[^"]*(""[^"]*)*"')
SAMPLE_CELLS = 5000
SAMPLE_LETTERS = 20_000
LAST_LINES = 30  # Where a footer is looked for in a large file.
END = "\x1a\x1a"  # A line that is put after the last, and that an open quotation swallows.
LARGE_FILE = 1_000_000
# Before 3.1, pandas may miss a float's last bit, unless asked for a parser too slow for huge files.
IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS = {"float_precision": "round_trip"} if IS_OLD_PANDAS else {}
HUGE_FILE = 10_000_000
IF_CUT_OFF = Note(
    " The file may be cut off. To leave that line out, pass ", Advised("skip_footer", 1)
)
IF_RAGGED = Note(
    " Correct the line, or name the separator with ",
    Option("sep"),
    ", or the number of lines above the header with ",
    Option("skip"),
    ".",
)


def _find_separator(lines: Iterable[str]) -> str:
    sample = [QUOTED.sub("q", line) for line in islice(filter(str.strip, lines), SEARCH_ROWS)]
    if sample and min(map(len, sample)) > SAMPLE_LETTERS:
        sample = sample[:5]

    def support(sep: str) -> int:
        counts = Counter(
            len(line.split()) if sep == " " else line.count(sep) + 1 for line in sample
        )
        del counts[1]
        # R's write.table leaves the header one field short.
        return max((counts[fields] + counts[fields - 1] for fields in counts), default=0)

    best = max("\t;,|", key=support)
    if all("\t" in line for line in sample) and support(best) == support("\t") > 0:
        return "\t"
    if 2 * support(best) > len(sample) or support(best) >= support(" "):
        return best if support(best) else ","
    return " " if support(" ") > 1 else ","


def records_of(lines: list[str], first: int, sep: str) -> Iterator[Record]:
    """From the line at place `first` on. A record runs over several lines if a quoted cell does."""
    csv.field_size_limit(2**31 - 1)
    texts = (line.strip() if sep == " " else line for line in islice(lines, first, None))
    source = (text.replace("\t", " ") + "\n" if sep == " " else text + "\n" for text in texts)
    reader = csv.reader(chain(source, [END]), delimiter=sep, skipinitialspace=True)
    start = first + 1
    for cells in reader:
        last = first + reader.line_num
        if last > len(lines) >= start:
            raise ValueError(f"A quotation mark on line {start} is never closed.")
        if any(cell.strip(" \t\xa0\x1a") for cell in cells) and any(map(str.strip, cells)):
            yield Record(start, cells, last)
        start = last + 1


def read_delimited(lines: list[str], hints: Hints) -> Sheet:
    skipped, sep = hints.skip or 0, hints.sep
    if declared := re.fullmatch(r'sep=([^"])\s*', lines[0]):  # Excel's convention.
        skipped, sep = max(1, skipped), sep or declared[1]
    if len(lines) > 2 and all(WRAPPED.fullmatch(line) for line in filter(None, lines)):
        lines = [line[1:-1].replace('""', '"') for line in lines]
    sep = sep or _find_separator(islice(lines, skipped, None))
    records = records_of(lines, skipped, sep)
    top = list(islice(records, SEARCH_ROWS))
    header = find_header(top, hints)
    names, (first, preamble) = header.names, without_preamble(top[header.end :], hints)
    if not first:
        raise ValueError("The file has a header but no rows.")
    if _has_row_names(names, first):
        names = ["", *names]

    mark = hints.decimal or _decimal_mark(first, lines, sep)
    size, sheet = sum(map(len, lines)), None
    if size > LARGE_FILE and mark is not None and mark != sep:
        sheet = _read_large(lines, names, first, sep, mark, hints, size < HUGE_FILE)
    if sheet is None:
        body, remarks = without_footer([*first, *records], len(names), hints)
        remarks += _check_widths(names, body, sep, lines)
        sheet = from_records(names, body)
        sheet.remarks = [*remarks, *_swallowed_rows(body, sep, len(names))]
    sheet.decimal, sheet.remarks = mark, [*preamble, *sheet.remarks]
    sheet.notes.append(f"separated by {SEPARATORS.get(sep, repr(sep))}")
    if header.line != 1:
        sheet.notes.append("no header" if header.line is None else f"header on line {header.line}")
    return sheet


def _has_row_names(names: list[str], first: list[Record]) -> bool:
    """R's write.table gives them no header."""
    longer = sum(len(record.cells) == len(names) + 1 for record in first)
    return longer > 0.8 * len(first) and any(record.cells[-1].strip() for record in first)


def _decimal_mark(top: list[Record], lines: list[str], sep: str) -> str | None:
    """None if the file has to be looked through for it, as where 5.120 may be thousands."""
    cells = [cell for record in top for cell in record.cells[: SAMPLE_CELLS // len(top)]]
    if mark := evident_mark(cells):
        return mark
    if sep == ";" or any("," in cell for cell in cells):
        return None
    if sep == ",":
        return "."
    dotted = islice((line for line in lines if "." in line), SEARCH_ROWS)
    cells = [c for line in dotted for c in line.split(sep)[:SAMPLE_CELLS] if "." in c]
    return evident_mark(cells) if any(map(is_number, cells)) else "."


def _check_widths(header: list[str], body: list[Record], sep: str, lines: list[str]) -> list[Note]:
    """Returns a warning if some rows lack their last cells, and that is allowed."""
    named = max((place + 1 for place, name in enumerate(header) if name.strip()), default=0)
    short = [record for record in body if len(record.cells) < named]
    wrong = [record for record in body if "".join(record.cells[len(header) :]).strip()]
    cut_off = short[-1:] if short and _is_cut_off(short, lines) else []
    is_trimmed = sep == "\t" and bool(short) and _is_trimmed(short, named, lines)
    if wrong := wrong + (cut_off if is_trimmed else short):
        record = min(wrong)
        raise ReadError(
            f"Line {record.line} has {len(record.cells)} field(s) and the header has {named}, when "
            f"separated by {SEPARATORS.get(sep, repr(sep))}.",
            IF_CUT_OFF if record in cut_off else IF_RAGGED,
        )
    if not short:
        return []
    fact = f"{len(short):,} line(s), from line {short[0].line}, end early."
    return [doubt(f"{fact} Their last cells are read as empty.")]


def _is_trimmed(short: list[Record], width: int, lines: list[str]) -> bool:
    """Editors trim the tabs at the ends of all lines. A row broken in two is another matter."""
    is_broken = any(
        b.line == a.last_line + 1 and len(a.cells) + len(b.cells) == width + 1 and len(short) == 2
        for a, b in pairwise(short)
    )
    if is_broken or any(len(record.cells) == 1 for record in short):
        return False
    return not any(line.endswith("\t") for line in lines if line.strip())


def _is_cut_off(short: list[Record], lines: list[str]) -> bool:
    """Whether the last line is shorter than any other."""
    last = short[-1]
    if any(map(str.strip, lines[last.last_line :])):
        return False
    others = [len(record.cells) for record in short[:-1]]
    return not others or len(last.cells) < min(others)


def _swallowed_rows(body: list[Record], sep: str, width: int) -> list[Note]:
    return [
        doubt(
            f"lines {record.line} to {record.last_line} were read as one sample, since "
            "quotation marks join them. If they are several, remove the marks."
        )
        for record in body
        if record.last_line > record.line
        and any("\n" in cell and cell.count(sep) >= width - 1 for cell in record.cells)
    ][:5]


def _read_large(
    lines: list[str],
    names: list[str],
    first: list[Record],
    sep: str,
    mark: str,
    hints: Hints,
    is_exact: bool,
) -> Sheet | None:
    """None unless every line is one whole record."""
    numbers = _one_line_records(lines, first, sep)
    if not numbers:
        return None
    ending = list(records_of(lines, numbers[-LAST_LINES - (hints.skip_footer or 0) :][0], sep))
    last, remarks = without_footer(ending, len(names), hints)
    above, below = (_rows_of_text(rows) if hints.transpose else [] for rows in (first, last[::-1]))
    start, stop = (above[-1].line if above else 0), (below[-1].line - 1 if below else last[-1].line)
    numbers = [i for i in numbers if start <= i < stop]
    if not numbers or (len(last) < 2 < len(ending)):
        return None
    # pandas fills a short row with missing values, and says nothing.
    odd = [i for i in numbers if sep == " " or lines[i].count(sep) != len(names) - 1]
    doubtful = (
        next(records_of([lines[i]], 0, sep))._replace(line=i + 1, last_line=i + 1) for i in odd
    )
    remarks += _check_widths(names, [*above, *doubtful, *below], sep, lines)
    data = "\n".join(lines[i].strip() if sep == " " else lines[i] for i in numbers).encode()
    columns = _parse(data, names, sep, mark, hints, is_exact)
    if len(columns[0]) != len(numbers):
        return None
    sheet = Sheet(list(map(tidy, names)), columns, [i + 1 for i in numbers], remarks=[*remarks])
    sheet.margins = above, below[::-1]
    return sheet


def _one_line_records(lines: list[str], first: list[Record], sep: str) -> list[int]:
    """The places of the body's lines that are not blank; none if any record spans several."""
    places = range(first[0].line - 1, len(lines))
    filled = [i for i in places if lines[i].strip(sep + ' "\t\xa0\x1a')]
    spans = any(lines[i].count('"') % 2 for i in filled) or any(r.line < r.last_line for r in first)
    return [] if spans else filled


def _rows_of_text(records: list[Record]) -> list[Record]:
    """Up to the last one that is mostly text, as a target among features in rows is."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or cell.strip() in MISSING

    are_text = [
        2 * sum(map(is_value, record.cells[1:21])) < len(record.cells[1:21]) for record in records
    ]
    return records[: len(are_text) - are_text[::-1].index(True)] if any(are_text) else []


def _parse(
    data: bytes, names: list[str], sep: str, mark: str, hints: Hints, is_exact: bool
) -> list[Any]:
    words = words_of(hints)  # `cells` applies those that are numbers, and those that mean limits.
    absent = [t for t in (*MISSING, *hints.na) if words.of_text(t) == ABSENT and not is_number(t)]

    def read(as_text: list[int]) -> list[Any]:
        frame = pd.read_csv(  # type: ignore[call-overload]
            io.BytesIO(data),
            sep=r"\s+" if sep == " " else sep,
            header=None,
            names=range(len(names)),
            usecols=range(len(names)),
            converters=dict.fromkeys(as_text, " {}".format),  # The space keeps "NA" as text.
            decimal=mark,
            na_values=absent,
            keep_default_na=False,
            skipinitialspace=True,
            **EXACT_FLOATS if is_exact else {},
        )
        return [column.to_numpy() for _, column in frame.items()]

    labels = {"", *map(loose, hints.labels)}  # The first column may name the rows too.
    as_text = [i for i, name in enumerate(names) if not i or loose(name) in labels]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        columns = read(as_text)
    if spoilt := [place for place, column in enumerate(columns) if _is_spoilt(column)]:
        columns = read(as_text + spoilt)
    for place, column in enumerate(columns):
        if column.dtype == object:
            columns[place] = [words.gap_text if cell != cell else str(cell) for cell in column]
    return columns


def _is_spoilt(column: Any) -> bool:
    if column.dtype == object:  # pandas types a few rows at a time, so it may parse part of a text.
        return pd.api.types.infer_dtype(column) != "string"
    # Beside a missing value, a long integer would be rounded to a float.
    return column.dtype.kind == "f" and bool(2**53 <= np.fmax.reduce(abs(column)) < 2**63)
