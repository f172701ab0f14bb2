"""The wrappers beside the tools that they imitate, with the same calls on both."""

import inspect

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy
import scipy.sparse
import sklearn
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import load_iris
from sklearn.feature_selection import RFECV
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from sklearn.svm import LinearSVC

import kendall_cy as kc
from kendall_cy.anndata import rank_genes_groups, select_panel
from kendall_cy.sklearn import KendallRanker, KendallSelectorCV

X, Y = load_iris(return_X_y=True)
X, WEIGHTS = scale(X), np.random.default_rng(0).random(150)
METHODS = "predict", "predict_proba", "predict_log_proba", "decision_function"


def both(model, **options):
    """Made to keep every feature, so that they should agree in everything."""
    return KendallSelectorCV(model, "FRS", min_k=4, **options), RFECV(
        model, min_features_to_select=4, **options
    )


@pytest.mark.parametrize("model", [LogisticRegression(), LinearSVC(), Ridge()], ids=repr)
def test_the_cv_selector_takes_after_its_model_as_rfecv_does(model):
    y = Y + WEIGHTS if is_regressor(model) else np.array(list("abc"))[Y]
    ours, theirs = (each.fit(X, y) for each in both(model))
    assert (is_classifier(ours), is_regressor(ours)) == (
        is_classifier(theirs),
        is_regressor(theirs),
    )
    for name in (*METHODS, "classes_"):
        assert hasattr(ours, name) == hasattr(theirs, name)
        if name in METHODS and hasattr(ours, name):
            np.testing.assert_array_equal(getattr(ours, name)(X), getattr(theirs, name)(X))
    assert ours.score(X, y) == theirs.score(X, y)
    assert ours.cv_results_["mean_test_score"] == theirs.cv_results_["mean_test_score"]
    np.testing.assert_array_equal(*(cross_val_score(each, X, y, cv=3) for each in (ours, theirs)))


def test_metadata_is_routed_as_by_rfecv():
    y, groups = Y + WEIGHTS, np.arange(150) % 10
    with sklearn.config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        scorer = make_scorer(r2_score).set_score_request(sample_weight=True)
        ours, theirs = (
            make_pipeline(each).fit(X, y, sample_weight=WEIGHTS, groups=groups)
            for each in both(model, cv=GroupKFold(3), scoring=scorer)
        )
        assert ours[0].cv_results_["split1_test_score"] == pytest.approx(
            theirs[0].cv_results_["split1_test_score"]
        )
        np.testing.assert_allclose(ours.predict(X), theirs.predict(X))
        assert ours.score(X, y) > 0.5
        assert (
            make_pipeline(KendallRanker(LogisticRegression(), max_pairs=300)).fit(X, y).score(X, y)
            > 0.5
        )
        with pytest.raises(TypeError, match="unknown"):
            clone(ours[0]).fit(X, y, groups=groups, unknown=WEIGHTS)


def test_without_routing_fit_parameters_go_to_the_model():
    fitted = both(Ridge())[0].fit(X, Y + WEIGHTS, sample_weight=WEIGHTS)
    np.testing.assert_allclose(fitted.estimator_.coef_, Ridge().fit(X, Y + WEIGHTS, WEIGHTS).coef_)


def test_a_k_that_the_model_refuses_is_passed_over():
    with pytest.warns(kc.KendallWarning, match="k=1, 2, so that is passed over"):
        assert KendallSelectorCV(PLSRegression(3)).fit(X, Y + WEIGHTS).k_ >= 3
    with pytest.raises(ValueError, match="n_components"):
        KendallSelectorCV(PLSRegression(3), max_k=2).fit(X, Y + WEIGHTS)


def test_the_one_standard_error_rule_takes_the_least_k_near_the_best():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(150, 12))
    y = table @ 0.5 ** np.arange(12) + rng.normal(size=150) / 3
    best = KendallSelectorCV(Ridge(), "FRS", cv=KFold(5)).fit(table, y)
    scores = np.array([best.cv_results_[f"split{i}_test_score"] for i in range(5)])
    floor = scores.mean(axis=0).max() - scipy.stats.sem(scores[:, best.k_ - 1])
    short = clone(best).set_params(rule="one_standard_error").fit(table, y)
    assert short.k_ == 1 + np.argmax(scores.mean(axis=0) >= floor) < best.k_


def test_an_array_may_lack_values_if_the_model_imputes():
    gappy = np.where(WEIGHTS[:, None] < 0.1, np.nan, X)
    model = make_pipeline(SimpleImputer(), LogisticRegression())
    assert KendallSelectorCV(model, max_k=2).fit(gappy, Y).score(X, Y) > 0.8


@pytest.fixture(params=[np.asarray, scipy.sparse.csr_matrix], ids=["dense", "sparse"])
def cells(request):
    rng, types = np.random.default_rng(0), np.arange(240) % 4
    counts = rng.poisson(rng.lognormal(size=(4, 25))[types])
    obs = pd.DataFrame(
        {"type": pd.Categorical.from_codes(types, list("tbnm"))}, map(str, range(240))
    )
    var = pd.DataFrame({"wanted": np.arange(25) % 3 > 0}, [f"g{i}" for i in range(25)])
    return anndata.AnnData(request.param(np.log1p(counts)), obs, var)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"groups": ["n", "t"], "pts": True},
        {"reference": "b", "pts": True},
        {"groups": ["m"], "reference": "t", "pts": True, "key_added": "versus"},
        {"mask_var": "wanted", "pts": True, "key_added": None},
        {"mask_var": np.arange(25) < 9, "reference": "m"},
    ],
    ids=lambda options: ",".join(options),
)
def test_rank_genes_groups_gives_scanpys_output(cells, options):
    if not set(options) <= set(inspect.signature(scanpy.tl.rank_genes_groups).parameters):
        pytest.skip("This scanpy is too old to have mask_var.")
    key = options.get("key_added") or "rank_genes_groups"
    theirs = scanpy.tl.rank_genes_groups(
        cells, "type", method="wilcoxon", tie_correct=True, copy=True, **options
    )
    ours = rank_genes_groups(cells, "type", copy=True, **options)
    assert (list(cells.uns), set(ours.uns[key])) == ([], set(theirs.uns[key]))
    assert ours.uns[key]["params"] | {"method": "wilcoxon"} == theirs.uns[key]["params"]
    assert ours.uns[key]["names"].dtype.names == theirs.uns[key]["names"].dtype.names
    for name in {"pts", "pts_rest"} & set(ours.uns[key]):
        pd.testing.assert_frame_equal(ours.uns[key][name], theirs.uns[key][name])
    for group in ours.uns[key]["names"].dtype.names:
        got, want = (
            scanpy.get.rank_genes_groups_df(each, group, key=key).set_index("names").sort_index()
            for each in (ours, theirs)
        )
        got["scores"], want["scores"] = np.sign(got["scores"]), np.sign(want["scores"])
        pd.testing.assert_frame_equal(got, want, rtol=1e-4, atol=1e-6)


def test_n_genes_keeps_the_best_and_a_mask_limits_a_panel(cells):
    every, few = (
        rank_genes_groups(cells, "type", n_genes=n, copy=True).uns["rank_genes_groups"]
        for n in (None, 3)
    )
    for name in ("names", "pvals_adj"):
        assert few[name].tolist() == every[name][:3].tolist()
    want = select_panel(cells[:, cells.var["wanted"]], "type", 5, "FRS")
    assert select_panel(cells, "type", 5, "FRS", mask_var="wanted") == want


def test_fold_changes_are_within_batches():
    batch, group = np.repeat([0, 1], 100), np.repeat(list("abab"), [90, 10, 10, 90])
    level = np.where(batch, 4000.0, 400) * np.where(group == "a", 2, 1)
    obs = pd.DataFrame({"group": group, "batch": batch}, map(str, range(200)))
    data = anndata.AnnData(np.log1p(level)[:, None], obs)
    rank_genes_groups(data, "group", batch="batch")
    assert data.uns["rank_genes_groups"]["logfoldchanges"].tolist()[0] == pytest.approx(
        (1, -1), 0.01
    )


def test_counts_lone_groups_and_numbered_groups_get_warnings(cells):
    cells.obs["alone"], cells.obs["number"] = cells.obs["type"] == "m", np.arange(240) % 2
    with pytest.warns(kc.KendallWarning, match="'m' shares no batch"):
        rank_genes_groups(cells, "type", batch="alone")
    with pytest.warns(kc.KendallWarning, match="named by text"):
        rank_genes_groups(cells, "number")
    cells.X = np.expm1(cells.X).astype(int)
    with pytest.warns(kc.KendallWarning, match="raw counts"):
        rank_genes_groups(cells, "type")
