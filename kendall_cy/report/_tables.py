"""The report's tables: what the page shows of each, and the CSV file that it offers."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import printable
from ..io._csv import write_csv
from ._findings import Panel, Tests, each_class_in_turn
from ._models import SCORES
from ._prediction import Prediction
from ._study import Study

MOST_SHOWN, MOST_SAVED = 40, 20_000
DIGITS = 5  # Of a number in the CSV file.


class Cell(NamedTuple):
    text: str
    number: float | None  # What it is sorted by, if it is not the text.


class Shown(NamedTuple):
    name: str
    headings: list[str]
    rows: list[list[Cell]]
    csv: str
    saved: int
    total: int


def p_value(p: float) -> str:
    return "< 1e-300" if p <= 1e-300 else f"{p:.2g}" if p >= 0.001 else f"{p:.1e}"


FORMS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(["p", "q", "p_permuted"], p_value),
    **dict.fromkeys(["n", "step", "fold", "k"], "{:,.0f}".format),
    "tau": "{:+.2f}".format,
    "frequency": "{:.0%}".format,
    "selected": lambda is_selected: "yes" if is_selected else "no",
}


def _cell(value: Any, column: str) -> Cell:
    if isinstance(value, str) or column == "class":
        return Cell(printable(value), None)
    if pd.isna(value):
        return Cell("", -np.inf)
    return Cell(FORMS.get(column, "{:.3f}".format)(value), float(value))


def _shown(name: str, table: pd.DataFrame, headings: dict[str, str], rows: pd.DataFrame) -> Shown:
    """`rows` are those of the table that the page shows."""
    columns = [column for column in headings if column in table]
    saved, text = table[:MOST_SAVED], io.StringIO()
    rounded = {
        str(c): [float(f"{v:.{DIGITS}g}") for v in saved[c]] for c in saved.select_dtypes(float)
    }
    write_csv([saved.assign(**rounded)], text)
    # The mark at its start tells a spreadsheet that it is UTF-8.
    csv = base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()
    return Shown(
        name,
        [headings[column] for column in columns],
        [list(map(_cell, row, columns)) for row in rows[columns].itertuples(index=False)],
        f"data:text/csv;charset=utf-8;base64,{csv}",
        len(saved),
        len(table),
    )


def of_tests(study: Study, tests: Tests) -> Shown:
    table = tests.table.copy()
    signs = [table["tau"] < 0, table["tau"] > 0]
    table.insert(1, "direction", np.select(signs, study.sign_words, "none"))
    rows = table[:MOST_SHOWN]
    if "class" in table:
        table.insert(1, "class", table.pop("class"))
        rows = each_class_in_turn(table)[: max(MOST_SHOWN, table["class"].nunique())].sort_index()
    headings = {
        "feature": "Feature",
        "class": "Class",
        "direction": "Direction",
        "tau": "Tau",
        "p": "p",
        "q": "q",
        "p_permuted": "p by permutation",
        "n": study.unit_word.capitalize(),
    }
    return _shown("features", table, headings, rows)


def of_panel(panel: Panel) -> Shown:
    table = panel.table.copy()
    table.insert(0, "step", 1 + np.arange(len(table)))
    headings = {
        "step": "Step",
        "feature": "Feature",
        "score": "Score",
        "frequency": "Chosen again",
        "selected": "Reliable",
    }
    return _shown("panel", table, headings, table)


def of_folds(study: Study, prediction: Prediction) -> Shown:
    name = SCORES[study.kind][0]
    headings = {
        "fold": "Fold",
        "k": "Features used",
        "score": name[0].upper() + name[1:],
        "covariates": "Covariates alone",
    }
    return _shown("folds", prediction.folds, headings, prediction.folds)
