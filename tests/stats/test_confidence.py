"""Forced features, how many, how sure, donors and survival."""

import pickle

import dask.array
import numpy as np
import oracle
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from samples import SELECTORS, assert_close, awkward_table, interacting, seeds
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import kendall_cy as kc
import kendall_cy.dask
from kendall_cy.sklearn import KendallSelector, KendallSelectorCV, kendall_mi

T = kc.kTransform


@pytest.mark.parametrize("method", SELECTORS)
def test_included_columns_come_first_and_the_rest_are_chosen_given_them(method):
    X, y = interacting(14, 7)
    frame, columns = pd.DataFrame(X).add_prefix("g"), [oracle.kendall(x) for x in X.T]
    values = {
        i: oracle.criterion(method, columns, [oracle.kendall(y)], [5, 3], columns[i])
        for i in (0, 1, 2, 4, 6)
    }
    want = [5, 3, max(values, key=lambda i: round(values[i], 12))]
    result = getattr(kc, method)(T(frame), T(y), 3, include=["g5", "g3"])
    assert list(result.selection) == want
    assert_close(result.score.iloc[2], max(values.values()))
    assert (
        list(getattr(kc.dask, method)(dask.array.from_array(X), y, 3, include=[5, 3]).selection)
        == want
    )
    assert list(KendallSelector(method=method, k=3, include=[5, 3]).fit(X, y).selection_) == want


def test_every_feature_has_a_relevance_and_a_row_in_the_summary():
    X, y = interacting(40, 6)
    selector = KendallSelector(k=2).fit(pd.DataFrame(X).add_prefix("g"), y)
    assert_close(selector.relevance_, kc.miScores(T(X), T(y)))
    summary = selector.summary()
    assert (list(summary), len(summary)) == (["relevance", "step", "criterion"], 6)
    chosen = summary.dropna().sort_values("step")
    assert list(chosen.index) == [f"g{i}" for i in selector.selection_]
    assert_close(chosen["criterion"], selector.scores_)


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        KendallSelectorCV(LogisticRegression(), max_k=2, cv=2),
        KendallSelectorCV(Ridge(), "FRS", max_k=2, cv=2),
    ]
)
def test_the_cross_validated_selector_passes_the_estimator_checks(estimator, check):
    check(estimator)


def test_each_prefix_scores_as_a_pipeline_of_that_size_would():
    X, y = interacting(60, 8)
    groups, batch = np.arange(60) % 6, np.arange(60) // 30
    selector = KendallSelectorCV(Ridge(), max_k=4, cv=GroupKFold(3), n_jobs=2)
    selector.fit(X, y, batch=batch, groups=groups)
    options = {"cv": GroupKFold(3), "groups": groups, "params": {"kendallselector__batch": batch}}
    want = [
        cross_val_score(make_pipeline(KendallSelector(k=k), Ridge()), X, y, **options).mean()
        for k in range(1, 5)
    ]
    assert_close(selector.cv_results_["mean_test_score"], want)
    assert selector.k_ == 1 + np.argmax(want) == selector.transform(X).shape[1]
    with sklearn.config_context(enable_metadata_routing=True):
        routed = {"groups": groups, "batch": batch}
        folds = cross_validate(
            selector.set_params(n_jobs=None), X, y, cv=2, params=routed, error_score="raise"
        )
    assert np.isfinite(folds["test_score"]).all()


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_stability_keeps_false_selections_within_the_bound(correlation):
    found, false = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(120, 300))
        shared = np.repeat(rng.normal(size=(120, 27)), 11, axis=1)  # Blocks of null features.
        X[:, 3:] = np.sqrt(1 - correlation) * X[:, 3:] + np.sqrt(correlation) * shared
        table = kc.stats.stability(
            X, X[:, :3].sum(axis=1) + rng.normal(size=120) / 2, k=10, subsamples=30, rng=seed
        )
        found.append(table["selected"][:3].sum())
        false.append(table["selected"][3:].sum())
    assert (np.mean(found) > 2.5, np.mean(false) <= 1) == (True, True)


def test_stability_is_seeded_and_says_which_k_would_do():
    X, y = interacting(40, 50)
    one, two = (kc.stats.stability(X, y > 0, k=4, rng=3, threads=count) for count in (1, 0))
    pd.testing.assert_frame_equal(one, two)
    assert_close([one["frequency"].sum(), one.attrs["threshold"]], [4, (1 + 16 / 50) / 2])
    with pytest.warns(kc.KendallWarning, match="k=7 or less"):
        assert not kc.stats.stability(X, y, subsamples=4)["selected"].any()


def test_donors_are_permuted_whole():
    rng = np.random.default_rng(0)
    donors = np.repeat(np.arange(10), 20)
    X, y = rng.normal(size=(10, 100))[donors] + rng.normal(size=(200, 100)), donors < 5
    assert (kc.stats.mi_test(X, y, 199, rng=0)["p"] < 0.05).sum() > 40
    assert (kc.stats.mi_test(X, y, 199, rng=0, groups=donors)["p"] < 0.05).sum() <= 10
    with pytest.raises(ValueError, match="within"):
        kc.stats.mi_test(X, X[:, 0], 9, groups=donors)


@pytest.mark.parametrize("method", SELECTORS)
@given(seeds)
def test_selection_for_censored_times_equals_brute_force(method, seed):
    rng = np.random.default_rng(seed)
    X, time, event = awkward_table(rng, 11, 4), rng.integers(0, 7, 11), rng.random(11) < 0.7
    batch = rng.integers(0, 2, 11) if seed % 2 else None
    target = pickle.loads(pickle.dumps(kc.censored(time, event, batch=batch)))
    columns = [oracle.kendall(x, batch) for x in X.T]
    chosen, scores = oracle.select(method, columns, [oracle.censored(time, event, batch)], 3)
    result = getattr(kc, method)(T(X, batch=batch), target, 3)
    assert list(result.selection) == chosen
    assert_close(result.score, scores)


def test_censored_information_follows_from_scikit_survivals_concordance():
    rng = np.random.default_rng(0)
    X, time, event = rng.normal(size=(80, 3)), rng.integers(1, 30, 80), rng.random(80) < 0.6
    shares = np.array(
        [
            pytest.importorskip("sksurv.metrics").concordance_index_censored(event, time, x)[0]
            for x in X.T
        ]
    )
    want = np.log(2) + shares * np.log(shares) + (1 - shares) * np.log(1 - shares)
    assert_close(kc.miScores(T(X), kc.censored(time, event)), want)
    assert_close(
        kendall_mi(X, pytest.importorskip("sksurv.util").Surv.from_arrays(event, time)), want
    )


def test_a_feature_that_only_drives_censoring_does_not_win():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 30))
    death, leaving = rng.exponential(np.exp(X[:, 1])), np.exp(2 * X[:, 0])
    y = pytest.importorskip("sksurv.util").Surv.from_arrays(
        death < leaving, np.minimum(death, leaving)
    )
    assert list(KendallSelector(k=1).fit(X, y).selection_) == [1]
    assert kc.stats.mi_test(X, y, 99, rng=0)["mi"].argmax() == 1
    assert list(
        np.flatnonzero(kc.stats.stability(X, y, k=1, subsamples=20, rng=0)["selected"])
    ) == [1]
