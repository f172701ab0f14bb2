"""A panel and a report use the study's design: its covariates, its cohorts and its gaps."""

import numpy as np
import pandas as pd
import pytest

import kendall_cy as kc


def noise(rows, columns, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, columns))).add_prefix("f")


def test_a_panel_is_chosen_and_weighed_for_what_it_adds_to_the_covariates():
    X, (age, error) = noise(400, 6), noise(400, 2, seed=1).T.to_numpy()
    X["f0"] = age + X["f0"] / 2
    y = 1.5 * age + X["f1"] + error / 2
    assert kc.panel.fit(X, y, 1).features == ["f0"]
    assert kc.panel.fit(X, y, 1, covariates=age).features == ["f1"]
    weights = kc.panel.fit(X, y, 2, covariates=age, include=["f0"]).weights["weight"]
    assert abs(weights["f0"]) < weights["f1"] / 4


@pytest.mark.parametrize("cohort_count", [3, 7])
def test_a_panel_leaves_out_what_helps_in_only_one_cohort(cohort_count):
    """Folds that mixed the cohorts would reward such features. Seven cohorts share five folds."""
    rows = 300 * cohort_count
    X, cohort = noise(rows, 12), np.arange(rows) % cohort_count
    y = X["f0"] + 1.5 * X.to_numpy()[np.arange(rows), 1 + cohort]
    assert kc.panel.fit(X, y, batch=cohort).features == ["f0"]
    assert len(kc.panel.fit(X, y).features) > 2


def test_a_report_scores_each_cohort_by_a_panel_that_never_saw_it(tmp_path):
    X, cohort = noise(600, 20), np.repeat(["odd", "b", "c"], 200)
    y = np.where(cohort == "odd", X["f0"], X["f1"]) > 0
    report = kc.report.write(X, y, tmp_path / "page.html", batch=cohort, k=2, subsamples=2)
    concordance = report.tables["cohorts"]["concordance"]
    # The AUROC of noise has a standard error of 0.04 here. With its own feature it would be 0.8.
    assert abs(concordance["odd"] - 0.5) < 0.14
    assert concordance[["b", "c"]].min() > 0.7


@pytest.mark.parametrize("batch", [None, True])
@pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
def test_a_missing_value_scores_as_a_middling_one(batch):
    X = noise(201, 3)
    panel = kc.panel.fit(X, X["f0"] + X["f1"] / 3, 1)
    new = pd.DataFrame({"f0": [*np.sort(X["f0"]), np.nan]})
    scores = panel.predict(new, batch)["score"].to_numpy()
    assert scores[-1] == pytest.approx(scores[100], abs=0.01 * np.ptp(scores))


@pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
def test_gaps_among_the_high_values_do_not_turn_a_weight_round():
    X = noise(300, 3)
    y = X["f0"].copy()
    X.loc[y > 0.3, "f0"] = np.nan
    assert kc.panel.fit(X, y, 1, include=["f0"]).weights["weight"]["f0"] > 0
