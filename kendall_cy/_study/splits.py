"""Splits a study into folds or halves, and chooses a size by what the folds show.

Every split keeps the study's units whole, and deals them out so that each part gets its share of
each batch and class. Folds take `keys`, from `row_keys`, and so depend on no order and no name.
"""

from collections.abc import Iterator

import numpy as np

from .._columns.classes import find_classes
from .._columns.keys import by_least_key
from .._inputs.targets import MOST_CODED_CLASSES
from .._messages import spelled
from .._types import Array
from .study import Study
from .vectors import is_nested, joint_codes

FEWEST_IN_A_COHORT, MOST_COHORTS = 20, 12


def _deal(
    study: Study, units: Array, batch: Array, kinds: Array, order: Array, part_count: int
) -> Array:
    """Deals units out like cards, stratum after stratum, and gives each row its unit's part.

    `batch` and `kinds` have a value for each unit, and together make its stratum. The units are
    dealt in this `order`, and one that is not in it gets -1.
    """
    strata = kinds if study.keeps_batches_whole else joint_codes(kinds, batch)
    parts = np.full(len(strata), -1)
    parts[order[np.argsort(strata[order], kind="stable")]] = np.arange(len(order)) % part_count
    return parts[units]


def subject_folds(study: Study, keys: Array, rows: Array, count: int, seed: int) -> Array:
    """The fold of each of `rows`. A unit goes by its row of the least key."""
    outcome, keys = study.outcome.take(rows), keys[rows]
    units, by_key = by_least_key(study.units[rows], keys), np.argsort(keys)
    first_rows = by_key[np.unique(units[by_key], return_index=True)[1]]
    if outcome.classes:
        kinds = by_least_key(outcome.values.astype(int), keys)
    elif outcome.events is not None:
        kinds = outcome.events
    else:
        kinds = outcome.values > np.median(outcome.values)
    batch = by_least_key(study.batch[rows], keys)
    order = np.random.default_rng(seed).permutation(len(first_rows))
    return _deal(study, units, batch[first_rows], kinds[first_rows], order, count)


def cohort_folds(study: Study, keys: Array, rows: Array, fewest: int) -> Array | None:
    """A fold for each batch, if there are `fewest` or more, all large, that share no subject."""
    batch = by_least_key(study.batch[rows], keys[rows])
    sizes = np.bincount(batch)
    are_large = np.median(sizes) >= FEWEST_IN_A_COHORT and not study.keeps_batches_whole
    are_cohorts = are_large and is_nested(study.subjects[rows], batch)
    return batch if are_cohorts and fewest <= len(sizes) <= MOST_COHORTS else None


def join_folds(folds: Array, most: int) -> Array:
    """Joins whole folds into no more than `most`, of about equal size.

    A report leaves each cohort out, and cross-validates the others. Without this, its time would
    grow with the square of the cohorts.
    """
    sizes = np.bincount(folds)
    if len(sizes) <= most:
        return folds
    joined, joined_sizes = np.empty_like(sizes), np.zeros(most)
    for fold in np.argsort(-sizes, kind="stable"):  # The largest left goes to the smallest so far.
        joined[fold] = np.argmin(joined_sizes)
        joined_sizes[joined[fold]] += sizes[fold]
    return np.asarray(joined[folds])


def halves(study: Study, splits: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yields the rows of complementary halves. A unit goes by its first stored row."""
    layout = study.y.row_batches
    is_by_row = study.groups is None and not study.keeps_batches_whole
    units = np.arange(layout.rows) if is_by_row else layout.arrange(study.units)
    first_rows = np.unique(units, return_index=True)[1]
    if len(first_rows) < 2:
        raise ValueError(
            f"There is only one of the {spelled('groups')}, so the rows cannot be halved."
        )
    batch = layout.arrange(study.batch)[first_rows]
    kinds = joint_codes(batch, _kinds_for_halves(study)[first_rows])
    if study.keeps_batches_whole:
        kinds = np.zeros_like(kinds)
    for _ in range(splits):
        playing = rng.permutation(len(first_rows))[len(first_rows) % 2 :]  # An odd one sits out.
        sides = layout.restore(_deal(study, units, batch, kinds, playing, 2))
        yield from (np.flatnonzero(sides == side) for side in (0, 1))


def _kinds_for_halves(study: Study) -> Array:
    """For each stored row, its class or whether it had the event. A number has one kind."""
    y = study.y
    codes: Array = y.as_block()[0].astype(np.int64)
    if classes := find_classes(y):
        return classes.labels
    if y.is_censored:
        return np.asarray(codes % 2)  # The last bit of a censored code tells events from the rest.
    has_many_levels = y.levels[0] > min(MOST_CODED_CLASSES * y.row_batches.count, len(codes) / 3)
    return np.zeros_like(codes) if has_many_levels else codes


def groups_for_splitter(study: Study, fold_count: int) -> Array | None:
    """The units, for a splitter of scikit-learn's, if they join more rows than the groups do."""
    has_enough = study.keeps_batches_whole and study.units.max() + 1 >= fold_count
    join_subjects = study.groups is None or study.units.max() < study.subjects.max()
    return study.units if has_enough and join_subjects else None


def smallest_within_one_error(scores: Array, is_paired: bool) -> int:
    """The first size whose mean score is within a standard error of the best.

    `scores` is [size, fold]. The error is that of the best size's mean or, if `is_paired`, that of
    each size's lag behind it. A size that has NaN in any fold is passed over.
    """
    best = int(np.argmax(np.nan_to_num(scores.mean(axis=1), nan=-np.inf)))
    lags = scores[best] - scores
    varying = lags if is_paired else scores[[best]]
    errors = varying.std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
    return int(np.argmax(lags.mean(axis=1) <= errors + 1e-12))
