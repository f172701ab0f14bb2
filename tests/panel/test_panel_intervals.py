"""The intervals of a panel and of a report are those of "A panel's interval" in the manual."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn.metrics import roc_auc_score

import kendall_cy as kc

pytestmark = pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
TOLERANCE = 1e-5  # The package interpolates its t quantiles.


def marked(y, seed):
    return pd.DataFrame({"marker": np.random.default_rng(seed).normal(size=len(y)) + y})


def trial_count(share, variance, implied_count):
    return (share * (1 - share) + 1 / (4 * implied_count)) / (variance + 1 / (4 * implied_count**2))


def wilson(share, trials, subjects):
    """The limits are the two roots p of (share - p)² = t² p (1 - p) / trials."""
    factor = scipy.stats.t.ppf(0.975, subjects - 1) ** 2 / trials
    return np.sort(np.roots([1 + factor, -2 * share - factor, share**2]))


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_small_validation_gets_wilsons_interval_with_a_t_quantile(repeats):
    training, y = np.arange(100) % 2, np.repeat([0, 1], [8, 4])
    panel, X = kc.panel.fit(marked(training, 0), training, 1), marked(y, 2)
    scores = panel.predict(X)["score"].to_numpy()
    auroc = roc_auc_score(y, scores)
    without = [roc_auc_score(np.delete(y, row), np.delete(scores, row)) for row in range(12)]
    trials = trial_count(auroc, 11 * np.var(without), scipy.stats.hmean([8, 4]))
    subject = np.arange(12).repeat(repeats)
    table = panel.validate(X.iloc[subject], y[subject], groups=subject)
    assert 0.5 < auroc < 1
    limits = table.loc["pooled", ["low", "high"]]
    np.testing.assert_allclose(limits, wilson(auroc, trials, 12), atol=TOLERANCE)


def test_cross_validation_counts_half_as_many_trials(tmp_path):
    """With pairs as batches, each pair is one trial, whichever fold it falls in."""
    pair, y = np.divmod(np.arange(120), 2)
    X = marked(y, 0)
    report = kc.report.write(X, y, tmp_path / "page.html", batch=pair, k=1, subsamples=2)
    share = np.mean(X["marker"].diff()[1::2] > 0)
    trials = trial_count(share, share * (1 - share) / 59, 60) / 2
    np.testing.assert_allclose(
        report.tables["scores"].loc["score", ["concordance", "low", "high"]],
        [share, *wilson(share, trials, 60)],
        atol=TOLERANCE,
    )
