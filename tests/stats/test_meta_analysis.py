import numpy as np
import pandas as pd
import pytest
from definitions import ranks
from matplotlib.figure import Figure
from samples import assert_close

import kendall_cy as kc
from kendall_cy.stats import meta_analysis, rank_test

COHORT, Y = np.repeat(list("DBCA"), [80, 40, 60, 40]), np.arange(220) % 2


def table_with(spread, count, seed=0, effect=0):
    rng = np.random.default_rng(seed)
    effects = effect + spread * rng.normal(size=(4, count))[pd.factorize(COHORT)[0]]
    return rng.normal(size=(220, count)) + Y[:, None] * effects


@pytest.mark.parametrize("model", ["random", "fixed"])
def test_the_cohorts_own_tests_are_pooled_as_defined(model):
    X, age = table_with(0.4, 6), np.random.default_rng(1).normal(size=220)
    X[COHORT == "B", 0] = np.nan
    design = pd.DataFrame(
        {"covariates": age, "groups": np.arange(220) // 2, "batch": np.arange(220) % 4 < 2}
    )
    got = meta_analysis(X, Y, COHORT, model=model, **design)
    each = [rank_test(X[c == COHORT], Y[c == COHORT], **design[c == COHORT]) for c in "ABCD"]
    assert_close(got.filter(like="concordance:").T, [own["concordance"] for own in each])
    want = ranks.meta_analyse(
        *(
            np.array([own[key] - shift for own in each])
            for key, shift in (("concordance", 0.5), ("se", 0))
        )
    )
    wanted = [want[model] + 0.5, want[f"{model}_se"], want[f"{model}_p"], want["I2"], want["Q_p"]]
    np.testing.assert_allclose(
        got[["concordance", "se", "p", "I2", "p_heterogeneity"]].T, wanted, atol=1e-3
    )
    assert got["cohorts"].tolist() == [3, 4, 4, 4, 4, 4]


@pytest.mark.parametrize(("spread", "share"), [(0, 1), (0.6, 1), (1, 0.1)])
def test_effects_that_cancel_across_cohorts_are_not_found(spread, share):
    varies = np.arange(2000) < 2000 * share
    p = meta_analysis(table_with(spread * varies, 2000), Y, COHORT)["p"]
    assert (p[varies] <= 0.05).mean() < (0.06 if share == 1 else 0.1)


def test_four_cohorts_that_agree_make_a_finding_among_many_features():
    q = meta_analysis(table_with(0, 500, effect=np.arange(500) < 5), Y, COHORT)["q"]
    assert ((q[:5] < 0.05).sum() >= 4, (q[5:] < 0.05).sum()) == (True, 0)


def test_designs_that_cannot_be_pooled_are_refused():
    X = table_with(0, 2)
    with pytest.raises(ValueError, match="several cohorts"):
        meta_analysis(X, Y, COHORT, groups=np.arange(220) % 50)
    with pytest.raises(ValueError, match="3 classes"):
        meta_analysis(X, np.array(list("abc"))[np.arange(220) % 3], COHORT)


def test_the_forest_shows_each_cohort_and_the_pool():
    table = meta_analysis(pd.DataFrame(table_with(0, 3), columns=list("xyz")), Y, COHORT)
    ax = kc.plot.forest(table, "y", Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["y", *"ABCD"]
    assert_close(ax.collections[0].get_segments()[0][:, 0], table.loc["y", ["low", "high"]])
    assert_close(ax.collections[3].get_offsets()[:, 0], table.filter(like="concordance:").loc["y"])
