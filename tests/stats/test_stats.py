import itertools

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from samples import assert_close, awkward_table, interacting, seeds

import kendall_cy as kc
from kendall_cy import stats
from kendall_cy._engine.counting.pair_plans import PairBits, Ranks


@given(seeds)
def test_the_papers_formulas_give_the_scores(seed):
    X, y = interacting(25, 4, seed)
    X[:, 3] = -y
    classes, lazy = y > np.quantile(y, 0.3), kc.kTransform(X)
    a, b = classes.sum(), (~classes).sum()
    taus = [scipy.stats.kendalltau(x, y).statistic for x in X.T]
    areas = [scipy.stats.mannwhitneyu(x[classes], x[~classes]).statistic / (a * b) for x in X.T]
    assert_close(stats.mi_from_tau(taus), kc.miScores(lazy, kc.kTransform(y)))
    assert_close(stats.mi_from_auroc(areas, a, b), kc.miScores(lazy, kc.kTransform(classes)))


@pytest.mark.filterwarnings("error")
def test_the_formulas_hold_at_their_end_points():
    assert_close(stats.mi_from_tau([-1, 0, 1, np.nan]), [np.log(2), 0, np.log(2), np.nan])
    assert_close(stats.mi_from_auroc([0, 0.5, 1], 1, 1), [np.log(2), 0, np.log(2)])
    joint = scipy.stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).entropy()
    assert_close(
        stats.mi_from_correlation([-1, 0, 0.6]), [np.inf, 0, 2 * scipy.stats.norm.entropy() - joint]
    )
    assert list(stats.mi_from_correlation(pd.Series({"a": 0.1})).index) == ["a"]
    with pytest.raises(ValueError, match="between -1 and 1"):
        stats.mi_from_tau(1.01)


@pytest.mark.filterwarnings("ignore")
@given(seeds)
def test_tau_equals_scipys(each_setting, seed):
    X = awkward_table(np.random.default_rng(seed), 30, 5, missing=seed % 2)

    def tau(a, b):
        both = ~np.isnan(a) & ~np.isnan(b)
        return scipy.stats.kendalltau(a[both], b[both]).statistic

    want = np.array([[tau(a, b) for b in X.T] for a in X.T])
    for counter in (Ranks, PairBits):
        for threads in each_setting(counter):
            options = {"nan_policy": "omit", "threads": threads}
            assert_close(stats.kendall_tau(X, **options), want)
            assert_close(stats.kendall_tau(X, X[:, :2], **options), want[:, :2])
            assert_close(stats.kendall_tau(kc.kTransform(X), X[:, 4], **options), want[:, 4])


def test_p_values_approach_those_of_all_permutations():
    X = np.array([[1, 2, 3, 5, 4, 6], [2, 2, 1, np.nan, 3, 1], [3, 1, 2, 6, 5, 4]]).T
    y, batch = np.array([1, 2, 3, 4, 5, 6]), [0, 0, 0, 1, 1, 1]
    columns = [oracle.kendall(x, batch) for x in X.T]
    shuffles = itertools.product(itertools.permutations(y[:3]), itertools.permutations(y[3:]))
    null = np.array(
        [
            [oracle.Table(x, oracle.kendall(a + b, batch)).cmi() for x in columns]
            for a, b in shuffles
        ]
    )
    table = stats.mi_test(X, y, 20_000, batch, rng=0)
    assert_close(table["mi"], null[0])
    np.testing.assert_allclose(table["p"], (null >= null[0] - 1e-12).mean(axis=0), atol=0.015)
    np.testing.assert_allclose(
        table["p_fwer"], (null.max(axis=1)[:, None] >= null[0] - 1e-12).mean(axis=0), atol=0.015
    )


@pytest.mark.parametrize("flaw", ["none", "ties", "missing", "batch effect", "classes"])
def test_false_positives_come_at_the_nominal_rate(flaw):
    rng, results = np.random.default_rng(1), []
    for _ in range(200):
        X, y, batch = rng.normal(size=(40, 20)), rng.normal(size=40), None
        if flaw == "ties":
            X, y = X.round(), y.round()
        elif flaw == "missing":
            X[rng.random(X.shape) < 0.2] = y[X[:, 0] > 1] = np.nan
        elif flaw == "batch effect":
            batch = rng.integers(0, 3, 40)
            X, y = X + 3 * batch[:, None], y + 3 * batch
        elif flaw == "classes":
            y = rng.choice(["a", "b", "c"], 40)
        results.append(stats.mi_test(X, y, 99, batch, rng) <= 0.05)
    assert 0.035 < np.mean([result["p"] for result in results]) < 0.062
    assert 0.01 < np.mean([result["p_fwer"].any() for result in results]) < 0.1


def test_a_seed_settles_the_table_and_q_is_benjamini_hochbergs(each_setting):
    X, y = interacting(60, 30)
    X[:, 5] = np.nan
    tables = [
        stats.mi_test(X, y, 499, rng=3, threads=t)
        for c in (Ranks, PairBits)
        for t in each_setting(c)
    ]
    assert all(table.equals(tables[0]) for table in tables)
    assert tables[0].loc[5].isna().all()
    tested = tables[0].dropna()
    assert_close(tested["q"], scipy.stats.false_discovery_control(tested["p"]))
    assert tested.loc[0, "p_fwer"] == 1 / 500
