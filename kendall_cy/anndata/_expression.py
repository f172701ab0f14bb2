"""What scanpy reports of a gene beside its test: fold changes, and the share of cells with it.

`classes` number each cell's group from 0, with -1 for none. Results are [class, gene].
"""

import math
from typing import Any

import numpy as np

from .._runtime.extras import require
from .._types import Array

PSEUDOCOUNT = 1e-9  # scanpy's.


def _weighted_sums(matrix: Any, labels: Array, weights: Array, count: int) -> Array:
    """[label, gene], over the cells that have a label."""
    rows = np.flatnonzero(labels >= 0)
    members = require("scipy.sparse", "anndata").csr_matrix(
        (weights[rows], (labels[rows], rows)), (count, len(labels))
    )
    sums = members @ matrix
    return np.asarray(sums.toarray() if hasattr(sums, "toarray") else sums)


def log_fold_changes(matrix: Any, classes: Array, batches: Array, base: float | None) -> Array:
    """From the means of values that are taken to be log1p of something.

    A class and the rest are averaged over the batches with the same weights, which are van
    Elteren's, so that a batch which holds most of one side cannot tilt the comparison.
    """
    shape, is_known = (classes.max() + 1, batches.max() + 1), classes >= 0
    sizes = np.zeros(shape)
    np.add.at(sizes, (classes[is_known], batches[is_known]), 1)
    others = sizes.sum(axis=0) - sizes
    weights = sizes * others / np.maximum(1, sizes + others)
    with np.errstate(all="ignore"):
        weights /= weights.sum(axis=1, keepdims=True)
        per_own, per_other = weights / np.maximum(1, sizes), weights / np.maximum(1, others)
        own = _weighted_sums(matrix, classes, per_own[classes, batches], shape[0])
        totals = _weighted_sums(matrix, np.where(is_known, batches, -1), is_known * 1.0, shape[1])
        rest = per_other @ totals
        rest -= _weighted_sums(matrix, classes, per_other[classes, batches], shape[0])
        own, rest = (np.expm1(means * math.log(base or math.e)) for means in (own, rest))
        changes: Array = np.log2((own + PSEUDOCOUNT) / (rest + PSEUDOCOUNT))
    return changes


def expressed_shares(matrix: Any, classes: Array) -> tuple[Array, Array]:
    """Of the class's cells, and of the rest."""
    sizes = np.bincount(classes[classes >= 0])[:, None]
    counts = _weighted_sums(matrix != 0, classes, np.ones(len(classes)), len(sizes))
    return counts / sizes, (counts.sum(axis=0) - counts) / (sizes.sum() - sizes)
