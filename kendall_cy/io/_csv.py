"""CSV that a spreadsheet can open safely."""

import csv
from collections.abc import Iterable
from typing import Any, TextIO

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """Gives a frame's rows as Python values, with None for what is missing."""
    values = frame.to_numpy(object, copy=True)
    values[frame.isna().to_numpy()] = None
    rows: list[list[Any]] = values.tolist()
    return rows


def _as_text(cell: Any) -> Any:
    """Guards a cell such as =A1 with an apostrophe, and writes a missing one as NA.

    A spreadsheet would run such a cell as a formula. A lone = is a state, and is safe.
    """
    is_risky = isinstance(cell, str) and cell.startswith(FORMULA_STARTS) and cell != "="
    return "'" + cell if is_risky else "NA" if cell is None else cell


def write_csv(frames: Iterable[pd.DataFrame], out: TextIO, sep: str = ",") -> None:
    """Writes the frames one below another, under the header of the first."""
    writer = csv.writer(out, delimiter=sep, lineterminator="\n")
    for place, frame in enumerate(frames):
        if not place:
            writer.writerow(map(_as_text, frame.columns))
        writer.writerows(map(_as_text, row) for row in plain_rows(frame))
