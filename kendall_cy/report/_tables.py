"""The report's tables: what the page shows of each, and the files that it offers."""

import base64
import io
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import printable
from ..io._csv import write_csv
from ..plot._lettering import short_names
from ._findings import each_class_in_turn
from ._names import FeatureNames

MOST_SHOWN = 40  # The page prints so many rows of the features' table.
MOST_ZIPPED = 50_000  # A zipped download has at most so many rows.
MOST_PLAIN_BYTES = 300_000  # Of a longer table, the best rows are offered so, and the rest zipped.
DIGITS = 5  # Downloads keep so many significant digits.
LONGEST_NAME = 44  # A longer name is shortened on the page.


class Cell(NamedTuple):
    """One cell of a table on the page."""

    text: str
    number: float | None  # What it is sorted by, if it is not the text.


class Download(NamedTuple):
    """A file that is embedded in the page, for the reader to save."""

    name: str
    source: str  # A data URL.
    rows: int


class ShownTable(NamedTuple):
    """A table as the page prints it, with the files that hold more of it."""

    name: str
    headings: list[str]
    rows: list[list[Cell]]
    downloads: list[Download]
    total: int  # How many rows the whole table has.


def p_value(p: float) -> str:
    """Formats a p-value with two significant digits."""
    return "< 1e-300" if p <= 1e-300 else f"{p:.2g}" if p >= 0.001 else f"{p:.1e}"


# A column that is not named here gets two decimals.
FORMATTERS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(["p", "q", "p_permuted"], p_value),
    **dict.fromkeys(["n", "step", "fold", "k", "cohorts"], "{:,.0f}".format),
    "I2": "{:.0%}".format,
    "log2_fold_change": lambda log2: f"{2.0 ** np.clip(log2, -99, 99):.3g}",
    "weight": "{:+.2f}".format,
    "frequency": "{:.0%}".format,
    "selected": lambda is_selected: "yes" if is_selected else "no",
}
# Only these columns are shown, and in this order.
HEADINGS = {
    **{name: name.title() for name in ("step", "fold", "cohort", "feature", "class", "direction")},
    "k": "Features used",
    **{name: name.title() for name in ("weight", "concordance", "sensitivity", "specificity")},
    "log2_fold_change": "Fold change",
    "score": "Panel",
    "covariates": "Covariates alone",
    "together": "Together",
    "p": "p",
    "q": "q",
    "p_permuted": "p by permutation",
    "frequency": "Chosen again",
    "selected": "Reliable",
    "n": "Samples",
    "cohorts": "Cohorts",
    "I2": "I²",
}


def _cell(row: dict[Any, Any], column: str) -> Cell:
    """Formats one value. A number is followed by its interval, if the row has one for it."""
    value = row[column]
    if isinstance(value, str) or column in ("class", "cohort"):
        return Cell(printable(value), None)
    if pd.isna(value):
        return Cell("", -np.inf)
    text = FORMATTERS.get(column, "{:.2f}".format)(value)
    prefix = "" if column == "concordance" else f"{column}_"
    if f"{prefix}low" in row:
        text += f" ({row[f'{prefix}low']:.2f} to {row[f'{prefix}high']:.2f})"
    return Cell(text, float(value))


def data_url(media_type: str, content: bytes) -> str:
    """Embeds a file in a URL, so that the page needs no other file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _csv(table: pd.DataFrame) -> bytes:
    floats = table.select_dtypes(float)
    rounded = {str(name): [float(f"{v:.{DIGITS}g}") for v in floats[name]] for name in floats}
    text = io.StringIO()
    write_csv([table.assign(**rounded)], text)
    return text.getvalue().encode("utf-8-sig")  # Its mark tells a spreadsheet that it is UTF-8.


def _downloads(name: str, table: pd.DataFrame) -> list[Download]:
    """A CSV file of the table's best rows and, if those are not all, a zipped one of more."""
    sample = table[:1000]  # Its size tells about how many rows fit into MOST_PLAIN_BYTES.
    best = table[: max(MOST_SHOWN, MOST_PLAIN_BYTES * len(sample) // len(_csv(sample)))]
    plain = Download(f"{name}.csv", data_url("text/csv;charset=utf-8", _csv(best)), len(best))
    if len(best) == len(table):
        return [plain]
    most = table[:MOST_ZIPPED].sort_values("feature", kind="stable")
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"{name}.csv"), _csv(most), zipfile.ZIP_DEFLATED)
    return [plain, Download(f"{name}.zip", data_url("application/zip", file.getvalue()), len(most))]


def shown(
    name: str, table: pd.DataFrame, names: FeatureNames, headings: dict[str, str]
) -> ShownTable:
    """What the page shows of a table: the columns that have a heading, in their order.

    `headings` replaces some of the usual HEADINGS for this table.
    """
    headings = HEADINGS | headings
    rows = table[:MOST_SHOWN] if name == "features" else table
    if "class" in table:
        rows = each_class_in_turn(table)[: max(MOST_SHOWN, table["class"].nunique())].sort_index()
    if "feature" in table:
        rows = rows.assign(feature=short_names(names.shown(rows["feature"]), LONGEST_NAME))
    columns = [column for column in headings if column in table]
    cells = [[_cell(row, column) for column in columns] for row in rows.to_dict("records")]
    titles = [headings[column] for column in columns]
    return ShownTable(name, titles, cells, _downloads(name, table), len(table))
