"""The file of pairs that `transform` writes and `invert` reads."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._columns.written import STATES
from .._inputs.pair_states import objects_behind
from .._inputs.preferences import check_graph_fits
from .._runtime.progress import track
from .._types import Array
from ..io._names import match_columns
from ..io._sheet import Hints, Sheet, tidy
from ..io._values.cells import read_column
from ..io._words import as_labels
from ..pairs import KendallFrame
from ..ranking import Ranking

PAIR_COLUMNS = ["row_a", "row_b"]
CELLS_PER_BLOCK = 1 << 19


def stream_pairs(
    lazy: KendallFrame, ids: Sequence[str] | None, progress: bool
) -> Iterator[pd.DataFrame]:
    """Yields the pairs in blocks, so that they are never all in memory.

    Each row names its two samples, by `ids` or else by number from 1, and gives each feature's
    state.
    """
    batches = lazy._coded.row_batches
    names = np.arange(1, batches.rows + 1) if ids is None else np.array(ids, object)
    names = batches.arrange(names)
    step = max(256, CELLS_PER_BLOCK // lazy.shape[1])
    for start in track(range(0, len(lazy), step), progress, "block"):
        pairs = np.arange(start, min(start + step, len(lazy)))
        rows = dict(zip(PAIR_COLUMNS, (names[side] for side in batches.locate(pairs)), strict=True))
        yield pd.concat([pd.DataFrame(rows, index=pairs), lazy.iloc[pairs]], axis=1)


def _read_pair_rows(sheet: Sheet) -> tuple[Array, Array, Any]:
    """Returns the codes of the first and of the second sample of each pair, and the samples' names.

    A file without PAIR_COLUMNS must hold all n(n-1) pairs, ordered by first and then second sample.
    """
    if sheet.names[:2] != PAIR_COLUMNS:
        count = objects_behind(len(sheet.rows))
        a, b = np.nonzero(~np.eye(count, dtype=bool))
        return a, b, np.arange(1, count + 1)
    texts = np.array([cell.strip() for side in (0, 1) for cell in sheet.texts(side)], object)
    codes, names = pd.factorize(texts)
    # Names that are all plain whole numbers are put in numeric order. Their length keeps to int64.
    if set(names) == {str(int(name)) for name in names if name.isdecimal() and len(name) < 18}:
        codes, names = pd.factorize(texts.astype(np.int64), sort=True)
    a, b = codes.reshape(2, -1)
    faults = (a == b) | pd.Index(a * len(names) + b).duplicated()
    if faults.any():
        raise ValueError(
            f"Row {sheet.rows[int(np.argmax(faults))]} repeats a pair, or pairs a sample with "
            "itself. Each sample needs a name of its own."
        )
    return a, b, [tidy(name) for name in names] if names.dtype == object else names


def _read_pair_values(sheet: Sheet, column: int, hints: Hints) -> Array:
    """Returns a column as numbers [pair] or, if it holds <, > and =, as weights [pair, state]."""
    labels = as_labels(sheet.texts(column), hints)
    if not labels.categories.isin(STATES).any():
        values = pd.Series(read_column(sheet, column, hints))
        if values.dtype.kind in "biuf":
            return values.to_numpy(float, na_value=np.nan)
    strays = labels.notna() & ~labels.isin(STATES)
    if strays.any():
        row = int(np.argmax(strays))
        raise ValueError(
            f"{sheet.place(column, row)} holds {labels[row]!r}, not <, >, = or a number. "
            "Correct it, or name the column in --drop."
        )
    return np.column_stack([labels == state for state in STATES])


def invert_pairs(
    sheet: Sheet, hints: Hints, drop: Sequence[str], method: Callable[[Any], Ranking]
) -> pd.DataFrame:
    """Ranks the samples by each column of pairs, and returns a row for each sample."""
    a, b, names = _read_pair_rows(sheet)
    check_graph_fits(len(names))
    # The features follow the two columns of samples, or a first column that has no name.
    first = 2 if sheet.names[:2] == PAIR_COLUMNS else int(not sheet.names[0])
    dropped = set(match_columns([sheet.names], drop, "drop")[0])
    kept = [column for column in range(first, len(sheet.names)) if column not in dropped]
    ranks = [names]
    for column in kept:
        values = _read_pair_values(sheet, column, hints)
        square = np.full((len(names), len(names), *values.shape[1:]), np.nan)
        square[a, b] = values
        ranks.append(method(square).ranks)
    table = pd.DataFrame(dict(enumerate(ranks)))
    return table.set_axis(["row", *(sheet.names[column] for column in kept)], axis=1)
