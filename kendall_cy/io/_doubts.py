"""Warnings of likely mistakes in a file that could be read."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some_of
from .._types import Array
from ._dataset import Dataset
from ._layout.margins import is_summary
from ._layout.samples import is_name_heading
from ._notes import Note, Option, doubt
from ._sheet import Hints, loose
from ._values.words import as_missing, looks_unavailable

MOST_OF_A_KIND = 8


def doubts(data: Dataset, kinds: Array, hints: Hints) -> Iterator[Note]:
    features, ids = data._features, data._ids or []
    categories = [features.iloc[:, i] for i in np.flatnonzero(kinds == "categorical")]
    columns = [data._target, *(c for _, c in pd.DataFrame(data.covariates).items()), *categories]
    each = (_doubtful_categories(column, hints) for column in columns if column is not None)
    yield from islice(chain(*each), MOST_OF_A_KIND)
    yield from _lone_classes(data._target)
    if "numeric" in kinds and data._sheets[-1].row_word == "row":
        yield from _row_numbers(features.iloc[[0, -1], kinds == "numeric"], features)
    if data.groups is None:
        yield from _repeats(data, categories)
    if summaries := [name for name in ids if name[:1] in "aAgGmMsStT" and is_summary(name)]:
        yield doubt(f"{summaries[0]!r} was read as a sample. Delete it if it is not.")


def _lone_classes(target: "pd.Series[Any] | None") -> Iterator[Note]:
    if target is None or not isinstance(target.dtype, pd.CategoricalDtype) or target.cat.ordered:
        return
    if lone := [repr(name) for name, count in target.value_counts().items() if count == 1]:
        yield doubt(f"class {some_of(lone)} of {target.name!r} has one sample. Is it mistyped?")


def _repeats(data: Dataset, columns: "list[pd.Series[Any]]") -> Iterator[Note]:
    """Unless those are the batches, as they may be in a paired design."""
    keys = {data._identifiers[0]: data._ids} if data._ids else {}
    keys |= {str(c.name): c.dropna().tolist() for c in columns if is_name_heading(str(c.name))}
    for name, cells in keys.items():
        counts = Counter(cell for cell in cells if cell != "")
        repeated = [cell for cell, count in counts.items() if count > 1]
        if repeated and (data.batch is None or data.batch.nunique() != len(counts)):
            yield doubt(
                f"{len(repeated):,} identifier(s) repeat, such as {repeated[0]!r}.",
                " If those rows are of one individual, p-values will be too small. Count each once "
                "by passing ",
                Option("groups", name),
            )


def _row_numbers(ends: pd.DataFrame, features: pd.DataFrame) -> Iterator[Note]:
    """In a file that is sorted by its target, they would be the best feature."""
    first, last = ends.to_numpy(float, na_value=np.nan)
    with np.errstate(invalid="ignore"):
        suspects = ends.columns[(last - first == len(features) - 1) & (len(features) >= 5)]
    for name in suspects[:50]:
        if (np.diff(features[[name]].to_numpy(float, na_value=np.nan), axis=0) == 1).all():
            yield doubt(
                f"{name!r} counts the rows.", " If it is no feature, pass ", Option("id", name)
            )


def _doubtful_categories(column: "pd.Series[Any]", hints: Hints) -> Iterator[Note]:
    """Near twins cannot be merged unasked: the genotypes Aa and aa differ only in case."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return
    if unknown := list(filter(looks_unavailable, map(str, column.dropna().unique()))):
        yield doubt(
            f"{some_of(map(repr, unknown))} is a category of {column.name!r}.",
            " If it means that the value is missing, pass ",
            as_missing(unknown, hints),
        )
    seen: dict[str, str] = {}
    for level in map(str, column.cat.categories):
        twin = seen.setdefault(loose(unicodedata.normalize("NFKC", level)).rstrip(".,;"), level)
        if twin != level:
            yield doubt(f"{twin!r} and {level!r} are separate categories of {column.name!r}.")
