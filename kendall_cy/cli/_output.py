"""Writes a stream of frames, all with the same columns, as a table, as CSV or as JSON."""

import json
import math
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import pandas as pd

from .._messages import printable
from ..io._csv import plain_rows, write_csv

# A column's name decides how the table shows its floats. Scores always get seven decimals,
# FOUR_DIGITS get four significant digits, and effects get three decimals.
SCORES = ("score", "mi", "auroc", "weight", "tau")
FOUR_DIGITS = ("p", "p_fwer", "q", "p_heterogeneity", "median", "median_reference")
EFFECTS = ("concordance", "low", "high", "se", "log2_fold_change", "I2", "probability")


def for_terminal(frame: pd.DataFrame) -> pd.DataFrame:
    """Escapes control characters. A file keeps them as they are, but a terminal would obey them."""
    shown = frame.astype(object).apply(
        lambda cells: [printable(c) if isinstance(c, str) else c for c in cells]
    )
    return pd.DataFrame(shown).set_axis(list(map(printable, frame.columns)), axis=1)


def _distinct(names: Iterable[str]) -> Iterator[str]:
    """Adds .1, .2, ... to repeated names, since a JSON object keeps only the last of equal keys."""
    seen = set()
    for name in names:
        key, copy = name, 0
        while key in seen:
            copy += 1
            key = f"{name}.{copy}"
        seen.add(key)
        yield key


def write_json(frames: Iterable[pd.DataFrame], out: TextIO) -> None:
    """Writes one JSON array that has an object for each row."""
    opening = "["
    for frame in frames:
        keys = list(_distinct(frame.columns))
        for row in plain_rows(frame):
            record = dict(zip(keys, row, strict=True))
            out.write(f"{opening}\n{json.dumps(record, ensure_ascii=False, allow_nan=False)}")
            opening = ","
    out.write("[]\n" if opening == "[" else "\n]\n")


def _width(text: str) -> int:
    """Counts the terminal cells of text: two for a wide letter, none for a combining mark."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _format_cell(cell: Any, name: str) -> str:
    """Formats a cell of the column `name` for people to read."""
    if not isinstance(cell, float):
        return "NA" if cell is None else printable(cell)
    if name == "frequency":
        return f"{cell:.2f}"
    if name.partition(":")[0] in EFFECTS:
        return f"{cell:.3f}"
    if name in FOUR_DIGITS:
        return f"{cell:.4g}"
    # Ranks are whole numbers or, where they tie, halves.
    is_rank = name not in SCORES and 1 <= cell < math.inf and 2 * cell == math.floor(2 * cell)
    return f"{cell:.1f}" if is_rank else f"{cell:.7f}"


def write_table(frames: Iterable[pd.DataFrame], out: TextIO) -> None:
    """Writes aligned columns. The first frame sets their widths, so that the rest can stream."""
    widths: list[int] = []
    for frame in frames:
        names = list(frame.columns)
        lines = [list(map(_format_cell, row, names)) for row in plain_rows(frame)]
        if not widths:
            lines.insert(0, [_format_cell(name, "") for name in names])
            widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        are_numbers = [dtype.kind in "if" for dtype in frame.dtypes]
        for line in lines:
            cells = []
            for text, width, is_number in zip(line, widths, are_numbers, strict=True):
                gap = " " * (width - _width(text))
                cells.append(gap + text if is_number else text + gap)
            out.write("  ".join(cells).rstrip() + "\n")


WRITERS: dict[str, Any] = {
    "table": write_table,
    "csv": write_csv,
    "tsv": lambda frames, out: write_csv(frames, out, "\t"),
    "json": write_json,
}
