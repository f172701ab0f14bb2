"""CSV and its relatives. Python's csv module splits the records, whatever their quoting.

Only a large and regular body goes to pandas instead, which reads its numbers many times faster.
"""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from .cells import MISSING
from .header import SEARCH_ROWS, find_header, without_footer
from .numerals import evident_mark, is_number
from .sheet import Hints, Record, Sheet, from_records, loose, tidy

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
QUOTED = re.compile(r'"[^"]*"')
SAMPLE_CELLS = 5000
SAMPLE_LETTERS = 20_000
LAST_LINES = 12  # Where a footer is looked for in a large file.
END = "\x1a\x1a"  # A line that is put after the last, and that an open quotation swallows.
LARGE_FILE = 1_000_000
# Before 3.1, pandas may miss a float's last bit, unless asked for a parser too slow for huge files.
IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS = {"float_precision": "round_trip"} if IS_OLD_PANDAS else {}
HUGE_FILE = 10_000_000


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
    if 2 * support(best) > len(sample) or support(best) >= support(" "):
        return best if support(best) else ","
    return " " if support(" ") > 1 else ","


def records_of(lines: list[str], first: int, sep: str) -> Iterator[Record]:
    """From the line at place `first` on. A record runs over several lines if a quoted cell does."""
    csv.field_size_limit(2**31 - 1)
    texts = (line.strip() if sep == " " else line for line in islice(lines, first, None))
    source = (text.replace("\t", " ") + "\n" if sep == " " else text + "\n" for text in texts)
    reader, start = (
        csv.reader(chain(source, [END]), delimiter=sep, skipinitialspace=True),
        first + 1,
    )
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
    sep = sep or _find_separator(islice(lines, skipped, None))
    records = records_of(lines, skipped, sep)
    top = list(islice(records, SEARCH_ROWS))
    header = find_header(top, hints)
    names, first = header.names, top[header.end :]
    if not first:
        raise ValueError("The file has a header but no rows.")
    is_short = Counter(len(record.cells) for record in first)[len(names) + 1] > 0.8 * len(first)
    if is_short and any(record.cells[-1].strip() for record in first):
        names = ["", *names]  # R's write.table gives its row names no header.

    cells = [cell for record in first for cell in record.cells[: SAMPLE_CELLS // len(first)]]
    mark = hints.decimal or evident_mark(cells)
    if mark is None and sep != ";" and not any("," in cell for cell in cells):
        mark = "."
    size, sheet = sum(map(len, lines)), None
    if size > LARGE_FILE and mark is not None and mark != sep:
        sheet = _read_large(lines, names, first, sep, mark, hints, size < HUGE_FILE)
    if sheet is None:
        body, remarks = without_footer([*first, *records], len(names))
        _check_widths(names, body, sep)
        sheet = from_records(names, body)
        sheet.remarks = remarks + _swallowed_rows(body, sep, len(names))
    sheet.decimal = mark
    sheet.notes.append(f"separated by {SEPARATORS.get(sep, repr(sep))}")
    if header.line != 1:
        sheet.notes.append("no header" if header.line is None else f"header on line {header.line}")
    return sheet


def _check_widths(header: list[str], body: Iterable[Record], sep: str) -> None:
    named = max((place + 1 for place, name in enumerate(header) if name.strip()), default=0)
    for record in body:
        if len(record.cells) < named or "".join(record.cells[len(header) :]).strip():
            raise ValueError(
                f"Line {record.line} has {len(record.cells)} field(s) and the header has {named}, "
                f"when separated by {SEPARATORS.get(sep, repr(sep))}. Correct the line, or pass "
                "--sep, or --skip with the number of lines above the header."
            )


def _swallowed_rows(body: list[Record], sep: str, width: int) -> list[str]:
    return [
        f"Warning: lines {record.line} to {record.last_line} were read as one sample, since "
        "quotation marks join them. If they are several, remove the marks."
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
    numbers = [
        i for i in range(first[0].line - 1, len(lines)) if lines[i].strip(sep + ' "\t\xa0\x1a')
    ]
    if any(lines[i].count('"') % 2 for i in numbers) or any(r.line < r.last_line for r in first):
        return None
    ending = list(records_of(lines, numbers[-LAST_LINES:][0], sep))
    last, remarks = without_footer(ending, len(names))
    above, below = (_rows_of_text(rows) if hints.transpose else [] for rows in (first, last[::-1]))
    start, stop = (above[-1].line if above else 0), (below[-1].line - 1 if below else last[-1].line)
    numbers = [i for i in numbers if start <= i < stop]
    if not numbers or (len(last) < 2 < len(ending)):
        return None
    # pandas fills a short row with missing values, and says nothing.
    odd = [i for i in numbers if sep == " " or lines[i].count(sep) != len(names) - 1]
    _check_widths(
        names,
        chain(
            above, (next(records_of([lines[i]], 0, sep))._replace(line=i + 1) for i in odd), below
        ),
        sep,
    )
    data = "\n".join(lines[i].strip() if sep == " " else lines[i] for i in numbers).encode()
    columns = _parse(data, names, sep, mark, hints, is_exact)
    if len(columns[0]) != len(numbers):
        return None
    sheet = Sheet(list(map(tidy, names)), columns, [i + 1 for i in numbers], remarks=remarks)
    sheet.margins = above, below[::-1]
    return sheet


def _rows_of_text(records: list[Record]) -> list[Record]:
    """Up to the last one that is mostly text, as a target among features in rows is."""
    are_text = [
        2 * sum(map(is_number, record.cells[1:21])) < len(record.cells[1:21]) for record in records
    ]
    return records[: len(are_text) - are_text[::-1].index(True)] if any(are_text) else []


def _parse(
    data: bytes, names: list[str], sep: str, mark: str, hints: Hints, is_exact: bool
) -> list[Any]:
    def read(as_text: list[int]) -> list[Any]:
        frame = pd.read_csv(  # type: ignore[call-overload]
            io.BytesIO(data),
            sep=r"\s+" if sep == " " else sep,
            header=None,
            names=range(len(names)),
            usecols=range(len(names)),
            converters=dict.fromkeys(as_text, " {}".format),  # The space keeps "NA" as text.
            decimal=mark,
            na_values=[*MISSING, *hints.na],
            keep_default_na=False,
            skipinitialspace=True,
            **EXACT_FLOATS if is_exact else {},
        )
        return [column.to_numpy() for _, column in frame.items()]

    # The first column may name the rows, and a limit may be written as a number.
    labels, has_limits = (
        {"", *map(loose, hints.labels)},
        any(map(is_number, [*hints.below, *hints.above])),
    )
    as_text = [i for i, name in enumerate(names) if not i or has_limits or loose(name) in labels]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        columns = read(as_text)
    # pandas types a few rows at a time, so it may have parsed some cells of a column of text.
    mixed = [
        place
        for place, column in enumerate(columns)
        if column.dtype == object and pd.api.types.infer_dtype(column) != "string"
    ]
    # Beside a missing value, a long integer would be rounded to a float.
    floats = [place for place, column in enumerate(columns) if column.dtype.kind == "f"]
    long = [i for i in floats if 2**53 <= np.fmax.reduce(abs(columns[i])) < 2**63]
    if mixed or long:
        columns = read(as_text + mixed + long)
    for place, column in enumerate(columns):
        if column.dtype == object:
            columns[place] = ["" if cell != cell else str(cell) for cell in column]
    return columns
