import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import sklearn
from samples import SELECTORS, assert_close, interacting
from sklearn.datasets import load_iris
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import kendall_cy as kc
from kendall_cy.sklearn import InformationSelector, KendallRanker, KendallSelector, kendall_mi


def excused(estimator):
    reason = "A rank depends on the other rows that are passed."
    return (
        {"check_methods_subset_invariance": reason} if isinstance(estimator, KendallRanker) else {}
    )


@pytest.mark.filterwarnings("ignore:k=.* is greater", "ignore:No features were selected")
@parametrize_with_checks(
    [
        KendallSelector(k=2),
        InformationSelector(k=2),
        KendallRanker(DecisionTreeClassifier(random_state=0), max_pairs=500),
    ],
    expected_failed_checks=excused,
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("method", SELECTORS)
def test_selectors_choose_as_the_functions_do(method):
    X, y = interacting(40, 8)
    X[::7, 3] = np.nan
    function = getattr(kc, method)
    for fitted, want in [
        (
            KendallSelector(method, 4).fit(X, y),
            function(*map(kc.kTransform, (X, y)), 4, nan_policy="discount"),
        ),
        (
            InformationSelector(method, 4, nan_policy="omit").fit(X, y),
            function(X, y, 4, nan_policy="omit"),
        ),
    ]:
        assert list(fitted.selection_) == list(want.selection)
        assert_close(fitted.scores_, want.score)
        np.testing.assert_array_equal(fitted.transform(X), X[:, np.sort(want.selection)])


def test_a_nominal_feature_is_selected_once_and_comes_out_whole():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"noise": rng.normal(size=90), "tissue": ["liver", "lung", "skin"] * 30})
    X["dose"] = rng.normal(size=90)
    y = np.tile([5, 0, 10], 30) + X["dose"]
    selector = KendallSelector(k=2).set_output(transform="pandas").fit(X, y)
    assert list(selector.selection_) == [1, 2]
    pd.testing.assert_frame_equal(selector.transform(X), X[["tissue", "dose"]])
    assert list(pickle.loads(pickle.dumps(selector)).get_feature_names_out()) == ["tissue", "dose"]


def test_target_says_how_y_is_read():
    X, y = load_iris(return_X_y=True)
    labels = np.array(["c", "a", "b"])[y]
    nominal = kc.miScores(kc.kTransform(X), kc.kTransform(labels, nominal="indicators"))
    assert_close(kendall_mi(X, labels), nominal)
    assert_close(kendall_mi(X, y, target="nominal"), nominal)
    assert_close(
        SelectKBest(kendall_mi, k=2).fit(X, y).scores_, kc.miScores(*map(kc.kTransform, (X, y)))
    )
    with pytest.raises(ValueError, match="no order"):
        KendallSelector(k=1, target="ordinal").fit(X, labels)
    assert InformationSelector(k=1, target="nominal").fit(X, y / 1e3 + (y > 1)).scores_[0] > 0.9


def test_too_large_a_k_warns_and_takes_all():
    with pytest.warns(UserWarning, match="k=10"):
        assert KendallSelector().fit(*interacting(30, 3)).get_support().all()


@pytest.mark.parametrize("kind", [KendallSelector, InformationSelector])
def test_routed_batches_hide_a_batch_effect(kind):
    rng = np.random.default_rng(0)
    batch, signal = np.tile(np.arange(6), 50), rng.normal(size=300)
    X, y = np.column_stack([9 * batch + rng.normal(size=300), signal]), 9 * batch + signal
    assert kind(k=1).fit(X, y).selection_[0] == 0
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(kind(k=1).set_fit_request(batch=True), LinearRegression())
        fits = cross_validate(pipeline, X, y, params={"batch": batch}, cv=2, return_estimator=True)
    assert [fit[0].selection_[0] for fit in fits["estimator"]] == [1, 1]


def test_grid_search_in_two_processes():
    X, y = interacting(60, 6)
    grid = {"kendallselector__k": [1, 3], "kendallselector__method": ["JMI", "CMIM"]}
    searches = [
        GridSearchCV(make_pipeline(KendallSelector(), LinearRegression()), grid, n_jobs=jobs).fit(
            X, y
        )
        for jobs in (1, 2)
    ]
    assert_close(*(search.cv_results_["mean_test_score"] for search in searches))


@pytest.mark.parametrize("method", ["copeland", "schulze", "ranked_pairs"])
@pytest.mark.parametrize("classifier", [LogisticRegression(), RidgeClassifier()])
def test_the_ranker_recovers_a_monotonic_rule(method, classifier):
    X = np.random.default_rng(0).normal(size=(60, 3))
    y, batch = np.exp(-X[:, 1]), np.arange(20) % 2
    ranker = KendallRanker(classifier, method=method, max_pairs=400).fit(X[:40], y[:40])
    assert_close(ranker.predict(X[40:]), scipy.stats.rankdata(y[40:]))
    assert_close(ranker.predict(X[40:], batch), pd.Series(y[40:]).groupby(batch).rank())
    assert ranker.score(X[40:], y[40:]) == 1


def test_the_ranker_keeps_its_categories_and_passes_on_missing_values():
    X = pd.DataFrame({"kind": ["a", "b", "c"] * 10, "gappy": [1.0, np.nan] * 15})
    ranker = KendallRanker(HistGradientBoostingClassifier(max_iter=20)).fit(X, [2, 3, 1] * 10)
    assert list(ranker.predict(X.iloc[[1, 2]])) == [2, 1]


def test_the_ranker_holds_few_pairs_at_once():
    X, y = interacting(2000, 3)
    ranker = KendallRanker(DecisionTreeClassifier(), max_pairs=1000, random_state=0).fit(X, y)
    assert ranker.estimator_.tree_.n_node_samples[0] == 1000
    tracemalloc.start()
    ranker.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000**2 * 8
