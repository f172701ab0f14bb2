"""A subject counts once when the target is ranked, however many rows it has."""

import numpy as np
import scipy.stats

from kendall_cy._engine.scoring.problem import Problem
from kendall_cy._inputs.pipeline import read_features
from kendall_cy._study.design import Design


def test_the_covariates_terms_are_chosen_for_the_ranks_of_subjects_and_not_of_rows():
    """The kernel ranks the target anew, so a test without covariates cannot show these scores."""
    y = np.random.default_rng(0).normal(size=30)
    subject = np.arange(30).repeat(np.where(y > 0.5, 12, 1))
    study = Problem.read(read_features(np.cos(subject)[:, None]), y[subject], groups=subject).study
    by_subject = (2 * scipy.stats.rankdata(y) - 1) / 30 - 1
    np.testing.assert_allclose(Design.of(study, study.outcome).target_scores, by_subject[subject])
