"""Tasks on one block of the matrix of mutual information."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._core.measures import Measure
from .._engine.scoring.scorer import Scorer
from .._types import Array
from ._chunks import Chunk, operands_of

Partners = tuple[Array, Array]  # Positions and scores, both [column, partner].


def diagonal_block(chunk: Chunk, nan_policy: str, diagonal: float | None) -> Array:
    scorer = Scorer(operands_of(chunk, nan_policy), 1, layouts=chunk.layouts)
    block = scorer.all_pairs(Measure.CMI, is_symmetric=True)
    if diagonal is not None:
        np.fill_diagonal(block, diagonal)
    return block


def matrix_block(rows: Chunk, columns: Chunk, nan_policy: str) -> Array:
    outside = rows.layouts.coded
    scorer = Scorer(operands_of(columns, nan_policy), 1, layouts=columns.layouts, outside=outside)
    return scorer.against(Measure.CMI, scorer.first_outside + np.arange(outside.count))


def _strongest(scores: Array, k: int) -> Partners:
    """The k highest of each row, still from left to right; of equals, the leftmost."""
    k = min(k, scores.shape[1])
    least = np.partition(scores, -k, axis=1)[:, -k, None]
    kept, tied = scores > least, scores == least
    room = k - np.count_nonzero(kept, axis=1)
    kept |= tied & (np.cumsum(tied, axis=1, dtype=np.int32) <= room[:, None])
    places = np.flatnonzero(kept).reshape(-1, k) % scores.shape[1]
    return places, np.take_along_axis(scores, places, axis=1)


def block_partners(rows: Chunk, columns: Chunk, nan_policy: str, k: int) -> list[Partners]:
    """The strongest partners within a block: of its rows, and of its columns."""
    first_row, first_column = rows.first_column, columns.first_column
    is_diagonal = first_row == first_column
    block = (
        diagonal_block(rows, nan_policy, np.nan)
        if is_diagonal
        else matrix_block(rows, columns, nan_policy)
    )
    block[np.isnan(block)] = -np.inf
    sides = _strongest(block, k), _strongest(np.ascontiguousarray(block.T), k)
    return [
        (places + first, scores)
        for (places, scores), first in zip(sides, (first_column, first_row), strict=True)
    ]


def edge_list(parts: Sequence[Partners], first: int, k: int) -> pd.DataFrame:
    """Merges the partners that the blocks of one band found, given from left to right."""
    positions, scores = (np.concatenate(side, axis=1) for side in zip(*parts, strict=True))
    best = np.argsort(-scores, axis=1, kind="stable")[:, :k]
    edges = {
        "source": np.repeat(first + np.arange(len(best)), best.shape[1]),
        "target": np.take_along_axis(positions, best, axis=1).ravel(),
        "mi": np.take_along_axis(scores, best, axis=1).ravel(),
    }
    return pd.DataFrame(edges)[edges["mi"] > -np.inf]
