"""FRS with covariates, categories, gaps and interactions."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from definitions import near
from samples import assert_close
from scipy.stats import rankdata
from sklearn.linear_model import LogisticRegression

import kendall_cy as kc
from kendall_cy.sklearn import KendallSelector, KendallSelectorCV

KINDS = ["number", "two classes", "many classes", "survival"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def as_kind(y, kind, rng):
    if kind == "survival":
        return np.rec.fromarrays([rng.random(len(y)) < 0.8, y], names="event,time")
    return (
        y
        if kind == "number"
        else np.asarray(pd.qcut(y, len(kind) // 4, list("abc")[: len(kind) // 4]))
    )


@pytest.mark.parametrize("interactions", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_what_only_echoes_age_is_not_chosen(rng, kind, interactions):
    age, batch, X = rng.normal(size=500), np.arange(500) % 3, rng.normal(size=(500, 30))
    cause = age + age**2 / 2
    X[:, 2:12] += 2 * cause[:, None]
    y = as_kind(2 * cause + X[:, 0] + X[:, 1] + rng.normal(size=500) / 2, kind, rng)
    options = {"batch": batch, "interactions": interactions}
    assert kc.FRS(X, y, 1, **options).selection[0] >= 2
    picked = kc.FRS(X, y, 2, covariates=age, **options)
    assert sorted(picked) == [0, 1]
    selector = KendallSelector("FRS", 2, interactions=interactions).fit(
        scipy.sparse.csr_matrix(X), y, batch, age
    )
    np.testing.assert_allclose(selector.scores_, picked.score, rtol=1e-4)
    often = kc.stats.stability(X, y, "FRS", 2, 6, covariates=age, rng=0, **options)["frequency"]
    assert often[:2].min() > 0.6


def test_a_score_given_a_category_is_that_of_a_regression_on_ranks(rng):
    (x, y), sex = rng.normal(size=(2, 60)), np.arange(60) % 2
    x, y = x + sex, x + y + sex
    y[:5] = np.nan
    u, v = (pd.Series(rankdata(each[5:])) for each in (x, y))
    whole = ((u - u.mean()) ** 2).sum()
    u, v = (each - each.groupby(sex[5:]).transform("mean") for each in (u, v))
    assert_close(
        kc.FRS(x, y, 1, covariates=sex).score, (u @ v) ** 2 / (v @ v) / (u @ u + 0.02 * whole)
    )


def test_a_method_that_cannot_adjust_says_so(rng):
    X, y, age = rng.normal(size=(40, 3)), *rng.normal(size=(2, 40))
    for call, words in (
        (lambda: KendallSelector("JMI", 2).fit(X, y, covariates=age), "Only FRS can adjust"),
        (lambda: kc.stats.stability(X, y, "MRMR", 1, covariates=age), "Only FRS can adjust"),
        (lambda: KendallSelector("JMI", 2, interactions=True).fit(X, y), "FRS alone"),
        (lambda: kc.dask.FRS(dask.array.from_array(X), y, interactions=True), "in memory"),
    ):
        with pytest.raises(ValueError, match=words):
            call()


@pytest.mark.parametrize("interactions", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_category_counts_whole_and_a_noisy_one_still_loses(rng, kind, interactions):
    X, level = pd.DataFrame(rng.normal(size=(1500, 6))).add_prefix("x"), rng.integers(0, 50, 1500)
    y = as_kind(
        np.linspace(-1.9, 1.9, 50)[level]
        + 0.45 * X.to_numpy().sum(axis=1)
        + rng.normal(size=1500) / 2,
        kind,
        rng,
    )
    X = X.assign(noise=pd.Categorical(rng.integers(0, 200, 1500)), region=pd.Categorical(level))
    names = kc.FRS(X, y, 7, interactions=interactions).names
    assert (names[0], "noise" in names) == ("region", False)


def test_a_category_is_worth_its_adjusted_r_squared(rng):
    level = rng.integers(0, 20, 4000)
    y = pd.Series(rankdata(rng.normal(size=20)[level] + rng.normal(size=4000)))
    share = y.groupby(level).transform("mean").var() / y.var()
    assert kc.FRS(pd.Categorical(level), y, 1).score[0] == pytest.approx(share, abs=0.025)


def test_telling_gaps_are_pointed_out_and_can_be_used(rng):
    X, y = rng.normal(size=(400, 9)), rng.random(400) < 0.3
    X[rng.random(400) < np.where(y, 0.9, 0.1), 4] = X[::9, 5] = np.nan
    for select in (kc.FRS, lambda X, y: kc.dask.FRS(dask.array.from_array(X, (-1, 3)), y)):
        with pytest.warns(kc.KendallWarning, match="Being missing goes with y in column 4 of X\\."):
            select(X, y)
    assert list(kc.FRS(X, y, 1, use_gaps=True)) == [4]
    assert kc.stats.stability(X, y, "FRS", 1, 4, use_gaps=True)["frequency"][4] == 1
    assert KendallSelector(k=9, use_gaps=True).fit(X, y).relevance_.argmax() == 4


def test_a_class_alone_in_its_batch_is_pointed_out(rng):
    with pytest.warns(kc.KendallWarning, match="Class 'c' shares no batch"):
        kc.FRS(rng.normal(size=(30, 4)), list("ab" * 10 + "c" * 10), batch=np.arange(30) // 10)


SHAPES = {
    "U shapes": (3, lambda x: (x[:3] ** 2).sum(axis=0)),
    "Friedman's first": (
        5,
        lambda x: 2 * np.sin(np.pi * (x[0] + 1) * (x[1] + 1) / 4) + x[2] ** 2 + x[3] + x[4] / 2,
    ),
    "a sum and a product": (3, lambda x: x[0] / 2 + x[1] * x[2]),
    "XOR": (2, lambda x: np.sign(x[0] * x[1])),
    "a ring": (2, lambda x: 1.0 * (x[0] ** 2 + x[1] ** 2 < 0.6)),
    "two products": (4, lambda x: x[0] * x[1] + x[2] * x[3]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_interactions_are_found_as_the_definition_finds_them(rng, shape):
    (count, function), found, same = SHAPES[shape], [], []
    for _ in range(8):
        X = rng.uniform(-1, 1, (400, 100))
        y = function(X.T) + function(X.T).std() * rng.normal(size=400) / 4
        picked = kc.FRS(X, y, count, interactions=True).selection
        found.append(np.mean(picked < count))
        same.append(picked.tolist() == near.select(X, y, count))
    assert (np.mean(found) >= 0.9, np.mean(same) > 0.8) == (True, True)


@pytest.mark.parametrize("kind", KINDS)
def test_interactions_ignore_the_order_of_rows_and_the_names_of_classes(rng, kind):
    X, batch, order = (
        rng.normal(size=(1300, 12)).round(1),
        np.arange(1300) % 2,
        rng.permutation(1300),
    )
    y = as_kind(X[:, 3] * X[:, 4] + rng.normal(size=1300) / 3, kind, rng)
    X[rng.random(X.shape) < 0.05] = np.nan
    options = {"k": 6, "include": [7], "interactions": True}
    one = kc.FRS(X, y, batch=batch, **options)
    other = kc.FRS(
        X[order],
        (np.where(y == "a", "z", y) if "classes" in kind else y)[order],
        batch=batch[order],
        **options,
    )
    assert (list(one)[:3], list(other)) == ([7, 3, 4], list(one))
    np.testing.assert_allclose(other.score, one.score, rtol=1e-3)


def test_interactions_warn_where_they_lose_and_keep_to_the_memory_limit(rng, monkeypatch):
    X = rng.normal(size=(300, 50))
    with pytest.warns(kc.KendallWarning, match="fewer than 98 rows"):
        kc.FRS(X[:60], X[:60, 0], interactions=True)
    with pytest.warns(kc.KendallWarning, match="more than 4 classes"):
        kc.FRS(X, list("abcde") * 60, interactions=True)
    monkeypatch.setenv("KENDALL_CY_MAX_GB", "0.001")
    with pytest.raises(kc.LimitError, match="interactions"):
        kc.FRS(X, X[:, 0], interactions=True)


def test_cross_validation_says_when_a_rare_class_spoils_it(rng):
    X, y = rng.normal(size=(300, 5)), np.arange(300) < 9
    with pytest.warns(kc.KendallWarning, match="Class True is rare"):
        KendallSelectorCV(LogisticRegression(), max_k=3).fit(X + y[:, None] / 2, y)
    folds = [
        (np.flatnonzero(np.arange(300) % 3 != i), np.arange(i, 300, 3)[5 * (i == 2) :])
        for i in range(3)
    ]
    with pytest.warns(kc.KendallWarning, match="1 of the 3 folds could not be scored"):
        selector = KendallSelectorCV(
            LogisticRegression(), max_k=3, cv=folds, scoring="neg_log_loss"
        ).fit(X + y[:, None], y)
    assert np.isfinite(selector.cv_results_["mean_test_score"]).all()
