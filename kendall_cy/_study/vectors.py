"""Scores, means and projections of values by row. A table of them is [vector, row].

Labels are whole numbers that run from 0 without a gap.
"""

import numpy as np

from .._columns.batches import in_order_of_value
from .._types import Array

NEGLIGIBLE_SINGULAR_VALUE = 1e-8


def joint_codes(major: Array, minor: Array) -> Array:
    """Numbers each combination of two values from 0, in order of `major` and then of `minor`.

    Neither needs to be dense or small, so this is safe on a subset of a study's rows.
    """
    major_ranks, minor_ranks = in_order_of_value(major), in_order_of_value(minor)
    return in_order_of_value(major_ranks * (minor_ranks.max(initial=0) + 1) + minor_ranks)


def is_nested(inner: Array, outer: Array) -> bool:
    """Whether the rows that share an inner label, such as a subject, always share the outer one."""
    return bool(joint_codes(inner, outer).max() + 1 == len(np.unique(inner)))


def copeland_scores(
    values: Array, batch: Array | None = None, weights: Array | None = None
) -> Array:
    """For each row, the share of its batch that is below it, less the share that is above.

    The scores lie between -1 and 1. No value may be missing.
    """
    if batch is None:
        batch = np.zeros(len(values), np.int64)
    levels = joint_codes(batch, values)
    level_weights, batch_weights = np.bincount(levels, weights), np.bincount(batch, weights)
    up_to_middle_of_level = np.cumsum(level_weights) - level_weights / 2
    in_earlier_batches = np.cumsum(batch_weights) - batch_weights
    midranks = up_to_middle_of_level[levels] - in_earlier_batches[batch]
    scores: Array = 2 * midranks / batch_weights[batch] - 1
    return scores


def means_by(values: Array, labels: Array) -> Array:
    """The mean of each vector over the rows of each label, as [vector, label]."""
    sizes = np.bincount(labels)
    if len(sizes) == 1:
        return np.asarray(values.mean(axis=1, keepdims=True))
    order, starts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    means: Array = np.add.reduceat(values[:, order], starts, axis=1) / sizes
    return means


def centred(values: Array, labels: Array) -> Array:
    """Each value less the mean of the rows that have its label."""
    means = means_by(values, labels)
    deviations: Array = values - (means[:, labels] if labels.any() else means)
    return deviations


def orthonormal(vectors: Array) -> Array:
    """An orthonormal basis of the space that the vectors span."""
    _, singular_values, directions = np.linalg.svd(vectors, full_matrices=False)
    basis: Array = directions[singular_values > NEGLIGIBLE_SINGULAR_VALUE]
    return basis


def scores_with_gaps(values: Array, batch: Array) -> Array:
    """Copeland scores among the values that are there. A missing value is middling, and gets 0."""
    scores, is_known = np.zeros(len(values)), ~np.isnan(values)
    if is_known.any():
        scores[is_known] = copeland_scores(values[is_known], batch[is_known])
    return scores
