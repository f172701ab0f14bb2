"""Tells the user how their file was understood."""

import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import printable, some_of
from .features import missing_by_column
from .header import is_summary
from .sheet import Sheet, loose

KINDS = {"b": "yes/no", "M": "date", "m": "duration", "O": "categorical"}


def describe_reading(
    path: str,
    sheet: Sheet,
    features: Any,
    outcomes: "list[pd.Series[Any] | None]",
    identifiers: list[int],
    ids: list[str] | None,
) -> str:
    """`outcomes` are the target and its events. A sample that lacks either is not used."""
    is_dense, rows = isinstance(features, pd.DataFrame), len(sheet.rows)
    names = features.columns if is_dense else features.names
    kinds = (
        [KINDS.get(d.kind, "numeric") for d in features.dtypes.tolist()]
        if is_dense
        else ["sparse"] * len(names)
    )
    notes = sheet.notes + ["decimal commas"] * (sheet.decimal == ",")
    gaps: list[Any] = [each.isna() for each in outcomes if each is not None]
    lacking = int(np.any([np.zeros(rows), *gaps], axis=0).sum())
    used = (
        f"{rows - lacking:,} of {rows:,} samples used ({lacking:,} lack the target),"
        if lacking
        else f"{rows:,} samples"
    )
    ends = f" ({ids[0]!r} to {ids[-1]!r})" if ids and sheet.row_word != "row" else ""
    lines = [
        f"Read {'standard input' if path == '-' else path}: {', '.join(notes)}.",
        *sheet.remarks,
        f"{used}{ends} and {len(names):,} features "
        f"({', '.join(f'{count:,} {kind}' for kind, count in Counter(kinds).items())}).",
    ]
    categorical = [i for i, kind in enumerate(kinds) if kind == "categorical"]
    listed = {
        "Identifiers, not features": [
            sheet.names[i] for i in identifiers if sheet.names[i] != "column 1"
        ],
        "Categorical": names[categorical],
        "Repeated names": names[names.duplicated()].unique(),
    }
    lines += [
        f"{title}: {some_of(map(repr, found), 8)}." for title, found in listed.items() if len(found)
    ]
    if (missing := missing_by_column(features)).any():
        lines.append(
            f"{missing.sum():,} missing value(s), in {np.count_nonzero(missing):,} feature(s); "
            f"{names[np.argmax(missing)]!r} has only {rows - missing.max():,} of {rows:,}."
        )
    columns = (outcomes[0], *(features.iloc[:, i] for i in categorical))
    lines += [line for column in columns for line in _near_twins(column)][:8]
    lines += _row_numbers(features, kinds) if is_dense and sheet.row_word == "row" else []
    if summaries := [name for name in ids or [] if name[:1] in "aAgGmMsStT" and is_summary(name)]:
        lines.append(f"Warning: {summaries[0]!r} was read as a sample. Delete it if it is not.")
    return "\n".join(map(printable, lines))


def _row_numbers(features: pd.DataFrame, kinds: list[str]) -> Iterator[str]:
    """In a file that is sorted by its target, they would be the best feature."""
    if len(features) < 5:
        return
    ends = features.iloc[[0, -1], [i for i, kind in enumerate(kinds) if kind == "numeric"]]
    first, last = ends.to_numpy(float, na_value=np.nan)
    with np.errstate(invalid="ignore"):
        suspects = ends.columns[last - first == len(features) - 1]
    for name in suspects[:50]:
        if (np.diff(features[[name]].to_numpy(float, na_value=np.nan), axis=0) == 1).all():
            option = f"--id {shlex.quote(name)}"
            yield f"Warning: {name!r} counts the rows. If it is no feature, pass {option}."


def _near_twins(column: "pd.Series[Any] | None") -> Iterator[str]:
    """They cannot be merged unasked: the genotypes Aa and aa differ only in case."""
    if column is None or not isinstance(column.dtype, pd.CategoricalDtype):
        return
    seen: dict[str, str] = {}
    for level in map(str, column.cat.categories):
        twin = seen.setdefault(loose(unicodedata.normalize("NFKC", level)).rstrip(".,;"), level)
        if twin != level:
            yield f"Warning: {twin!r} and {level!r} are separate categories of {column.name!r}."
