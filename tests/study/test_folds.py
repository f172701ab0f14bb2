"""Folds keep subjects whole, and share out the classes and the batches."""

import numpy as np
import pandas as pd
import pytest

from kendall_cy._engine.scoring.problem import Problem
from kendall_cy._inputs.pipeline import read_features
from kendall_cy._study.splits import (
    cohort_folds,
    join_folds,
    smallest_within_one_error,
    subject_folds,
)

ROWS = np.arange(200)
KEYS = np.random.default_rng(0).permutation(200)


def study_of(y, **design):
    return Problem.read(read_features(np.cos(ROWS)[:, None]), y, **design).study


@pytest.mark.parametrize("seed", range(3))
def test_each_fold_gets_its_share_of_each_class_in_each_batch(seed):
    subject = ROWS // 2
    y, batch = subject % 10 == 0, subject // 50
    folds = subject_folds(study_of(y, batch=batch, groups=subject), KEYS, ROWS, 5, seed)
    assert (folds[::2] == folds[1::2]).all()
    assert pd.crosstab(folds, [batch, y]).to_numpy().tolist() == [[18, 2, 18, 2]] * 5


def test_batches_are_folds_only_if_no_subject_is_in_two():
    y, batch = ROWS // 2 % 2, ROWS // 50
    folds = cohort_folds(study_of(y, batch=batch, groups=ROWS // 2), KEYS, ROWS, 3)
    assert sorted(pd.crosstab(folds, batch).to_numpy().ravel()) == [0] * 12 + [50] * 4
    one_has_moved = np.where(ROWS == 196, 0, ROWS // 2)
    assert cohort_folds(study_of(y, batch=batch, groups=one_has_moved), KEYS, ROWS, 3) is None


def test_many_cohorts_are_joined_whole_into_folds_of_like_size():
    cohorts = np.repeat(np.arange(8), [10, 60, 20, 30, 50, 40, 30, 60])
    folds = join_folds(cohorts, 5)
    assert np.bincount(folds).tolist() == [60] * 5
    assert (pd.crosstab(cohorts, folds).to_numpy() > 0).sum(axis=1).tolist() == [1] * 8


@pytest.mark.parametrize(("is_paired", "size"), [(False, 1), (True, 2)])
def test_the_size_is_the_first_within_a_standard_error_of_the_best(is_paired, size):
    """The best size's mean has a standard error of 1, and each lag behind it has one of 0.5."""
    best, wobble = np.array([13, 9, 9, 9]), np.array([-0.5, 1.5, -0.5, -0.5])
    lags = np.array([[1.1], [0.9], [0.45]]) + wobble
    assert smallest_within_one_error(np.vstack([best - lags, best]), is_paired) == size
