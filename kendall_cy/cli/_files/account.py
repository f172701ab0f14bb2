"""Tells the user how their file was understood."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._messages import printable, some_of
from .features import missing_by_column
from .names import option
from .notes import is_summary
from .samples import is_name_heading
from .sheet import Hints, Sheet, loose
from .words import as_missing, looks_unavailable

if TYPE_CHECKING:
    from .dataset import Dataset

MOST_OF_A_KIND = 8  # Warnings, or remarks of one sheet.
KINDS = {"b": "yes/no", "M": "date", "m": "duration", "O": "categorical"}


def describe_reading(
    path: str, data: "Dataset", identifiers: list[int], about_events: list[str], hints: Hints
) -> str:
    table, features, ids = data.sheets[-1], data.features, data.ids
    is_dense = isinstance(features, pd.DataFrame)
    names = features.columns if is_dense else features.names
    kinds = [kind_of(d) for d in features.dtypes.tolist()] if is_dense else ["sparse"] * len(names)
    notes = [*table.notes, "decimal commas"] if table.decimal == "," else table.notes
    lines = [f"Read {'standard input' if path == '-' else path}: {', '.join(notes)}."]
    for sheet in reversed(data.sheets):
        lines += sheet.remarks[: 2 * MOST_OF_A_KIND]
        if more := len(sheet.remarks[2 * MOST_OF_A_KIND :]):
            lines.append(f"There are {more:,} more such remarks.")
    counts = ", ".join(f"{count:,} {kind}" for kind, count in Counter(kinds).items())
    lines += [
        f"{_samples_used(table, data)} and {len(names):,} features ({counts}).",
        *about_events,
    ]
    categorical = [i for i, kind in enumerate(kinds) if kind == "categorical"]
    covariates = pd.DataFrame() if data.covariates is None else data.covariates
    listed = {
        "Identifiers, not features": [
            n for i in identifiers if (n := table.names[i]) != "column 1"
        ],
        "Categorical": names[categorical],
        "Repeated names": names[names.duplicated()].unique(),
        "Covariates, not features": covariates.columns,
    }
    lines += [
        f"{title}: {some_of(map(repr, found), 8)}." for title, found in listed.items() if len(found)
    ]
    if (missing := missing_by_column(features)).any():
        rows = len(table.rows)
        lines.append(
            f"{missing.sum():,} missing value(s), in {np.count_nonzero(missing):,} feature(s); "
            f"{names[np.argmax(missing)]!r} has only {rows - missing.max():,} of {rows:,}."
        )
    own = [features.iloc[:, i] for i in categorical]
    columns = [c for c in (data.target, *(c for _, c in covariates.items()), *own) if c is not None]
    lines += [line for column in columns for line in _doubtful_categories(column, hints)][
        :MOST_OF_A_KIND
    ]
    lines += _lone_classes(data.target)
    if is_dense and table.row_word == "row":
        lines += _row_numbers(features, kinds)
    if data.groups is None:
        keys = [(table.names[identifiers[0]], ids)] if ids else []
        keys += [(str(c.name), c.dropna().tolist()) for c in own if is_name_heading(str(c.name))]
        lines += [line for name, cells in keys for line in _repeats(name, cells, data)]
    if summaries := [name for name in ids or [] if name[:1] in "aAgGmMsStT" and is_summary(name)]:
        lines.append(f"Warning: {summaries[0]!r} was read as a sample. Delete it if it is not.")
    return "\n".join(map(printable, lines))


def kind_of(dtype: Any) -> str:
    return KINDS.get(dtype.kind, "numeric")


def _samples_used(table: Sheet, data: "Dataset") -> str:
    """A sample that lacks the target or its event is not used."""
    rows, gaps = len(table.rows), [c.isna() for c in (data.target, data.event) if c is not None]
    ends = f" ({data.ids[0]!r} to {data.ids[-1]!r})" if data.ids and table.row_word != "row" else ""
    if lacking := int(np.count_nonzero(np.sum(gaps, axis=0))):
        return f"{rows - lacking:,} of {rows:,} samples used ({lacking:,} lack the target),{ends}"
    return f"{rows:,} samples{ends}"


def _lone_classes(target: "pd.Series[Any] | None") -> Iterator[str]:
    if target is None or not isinstance(target.dtype, pd.CategoricalDtype) or target.cat.ordered:
        return
    if lone := [repr(name) for name, count in target.value_counts().items() if count == 1]:
        yield f"Warning: class {some_of(lone)} of {target.name!r} has one sample. Is it mistyped?"


def _repeats(name: str, cells: list[str], data: "Dataset") -> Iterator[str]:
    """Unless those are the batches, as they are in a paired design."""
    counts = Counter(cell for cell in cells if cell)
    repeated = [cell for cell, count in counts.items() if count > 1]
    if repeated and (data.batch is None or len(data.batch.categories) != len(counts)):
        yield (
            f"Warning: {len(repeated):,} identifier(s) repeat, such as {repeated[0]!r}. If those "
            "rows are of one individual, p-values will be too small. With score and select, count "
            f"each once by passing {option('--groups', name)}"
        )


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
            paste = option("--id", name)
            yield f"Warning: {name!r} counts the rows. If it is no feature, pass {paste}"


def _doubtful_categories(column: "pd.Series[Any]", hints: Hints) -> Iterator[str]:
    """Near twins cannot be merged unasked: the genotypes Aa and aa differ only in case."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return
    if unknown := list(filter(looks_unavailable, map(str, column.dropna().unique()))):
        yield (
            f"Warning: {some_of(map(repr, unknown))} is a category of {column.name!r}. If it means "
            f"that the value is missing, pass {as_missing(unknown, hints)}"
        )
    seen: dict[str, str] = {}
    for level in map(str, column.cat.categories):
        twin = seen.setdefault(loose(unicodedata.normalize("NFKC", level)).rstrip(".,;"), level)
        if twin != level:
            yield f"Warning: {twin!r} and {level!r} are separate categories of {column.name!r}."
