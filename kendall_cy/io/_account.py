"""Tells the user how their file was understood."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some_of
from ._dataset import Dataset
from ._doubts import doubts
from ._notes import Note, Option
from ._sheet import Hints
from ._values.features import feature_kinds, missing_by_column

MOST_REMARKS = 16  # Of one sheet.


def describe_reading(
    path: str, data: Dataset, about_events: list[Note], hints: Hints
) -> list[Note]:
    """Writes the account: how the file was read, what it holds, and any doubts about it."""
    kinds = feature_kinds(data._features)
    counts = ", ".join(f"{count:,} {kind}" for kind, count in Counter(kinds).items())
    is_logged = data.log_base is not None
    lines = [
        *_remarks(path, data),
        f"{_samples_used(data)} and {len(kinds):,} features ({counts}).",
        *about_events,
        *(["The file declares that its values are logarithms."] if is_logged else []),
        *_lists(data, kinds),
        *_gaps(data, hints),
        *doubts(data, kinds, hints),
    ]
    return list(map(Note, lines))


def _remarks(path: str, data: Dataset) -> Iterator[str | Note]:
    """Yields the line on the format, and then the remarks that the stages left on each sheet."""
    table = data._sheets[-1]
    notes = [*table.notes, "decimal commas"] if table.decimal == "," else table.notes
    yield f"Read {'standard input' if path == '-' else path}: {', '.join(notes)}."
    for sheet in reversed(data._sheets):
        remarks = list({str(remark): remark for remark in sheet.remarks}.values())
        yield from remarks[:MOST_REMARKS]
        if more := len(remarks[MOST_REMARKS:]):
            yield f"There are {more:,} more such remarks."


def _samples_used(data: Dataset) -> str:
    """Counts the samples in words. One that lacks the target or its event is not used."""
    table, ids = data._sheets[-1], data._ids
    rows = len(table.rows)
    gaps = [c.isna() for c in (data._target, data._event) if c is not None]
    ends = f" ({ids[0]!r} to {ids[-1]!r})" if ids and table.is_transposed else ""
    if lacking := int(np.count_nonzero(np.sum(gaps, axis=0))):
        return f"{rows - lacking:,} of {rows:,} samples used ({lacking:,} lack the target),{ends}"
    return f"{rows:,} samples{ends}"


def _lists(data: Dataset, kinds: Any) -> Iterator[str]:
    """Yields a line for each group of columns that the user should check, if it has any."""
    names = data._names
    listed = {
        "Identifiers, not features": [name for name in data._identifiers if name != "column 1"],
        "Categorical": names[kinds == "categorical"],
        "Repeated names": names[names.duplicated()].unique(),
        "Covariates, not features": pd.DataFrame(data.covariates).columns,
    }
    for title, members in listed.items():
        if len(members):
            yield f"{title}: {some_of(map(repr, members), 8)}."


def _gaps(data: Dataset, hints: Hints) -> Iterator[str | Note]:
    """Yields a count of the features' missing values, and what is done about them."""
    if (missing := missing_by_column(data._features)).any():
        rows = len(data._sheets[-1].rows)
        yield (
            f"{missing.sum():,} missing value(s), in {np.count_nonzero(missing):,} feature(s); "
            f"{data._names[int(missing.argmax())]!r} has only {rows - missing.max():,} of {rows:,}."
        )
        if hints.missing == "discount":
            fact = "Some values are missing, so scores are discounted for the gaps."
            yield Note(fact, " To refuse them, pass ", Option("missing", "raise"))
