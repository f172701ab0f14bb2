import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import assert_close, run_r

import kendall_cy as kc
from kendall_cy.stats import meta_analysis, rank_test

COHORT, Y = np.repeat(list("DBCA"), [80, 40, 60, 40]), np.arange(220) % 2


def table_with(spread, count, seed=0, effect=0):
    rng = np.random.default_rng(seed)
    effects = effect + spread * rng.normal(size=(4, count))[pd.factorize(COHORT)[0]]
    return rng.normal(size=(220, count)) + Y[:, None] * effects


@pytest.mark.parametrize("target", ["classes", "number", "survival"])
def test_each_cohort_gets_the_result_that_it_would_alone(target):
    rng = np.random.default_rng(1)
    X, age, number = table_with(0.4, 6), *rng.normal(size=(2, 220))
    X[COHORT == "B", 0] = np.nan
    times = np.rec.fromarrays([rng.random(220) < 0.7, np.exp(number)], names="event,time")
    y = {"classes": Y, "number": number, "survival": times}[target]
    design = pd.DataFrame(
        {"covariates": age, "groups": np.arange(220) // 2, "batch": np.arange(220) % 4 < 2}
    )
    got = meta_analysis(X, y, COHORT, **design)
    for name in "ABCD":
        alone = rank_test(X[name == COHORT], y[name == COHORT], **design[name == COHORT])
        for field in ("concordance", "low", "high", "n"):
            assert_close(got[f"{field}:{name}"], alone[field])
    assert got["cohorts"].tolist() == [3, 4, 4, 4, 4, 4]


def test_the_pooling_is_metafors():
    """Its input is each cohort's concordance, with a variance that falls as the cohort's size."""
    X = table_with(np.linspace(0, 1, 8), 8, effect=0.3)
    fixed, random = (meta_analysis(X, Y, COHORT, model=model) for model in ("fixed", "random"))
    effects = fixed.filter(like="concordance:") - 0.5
    variances = np.outer(fixed["se"] ** 2, 216 / (fixed.filter(like="n:").iloc[0] - 1))
    code = """do.call(rbind, lapply(seq_len(nrow(effects)), function(i) {
        y <- unlist(effects[i, ]); v <- unlist(variances[i, ])
        fixed <- rma(y, v, method = "EE"); random <- rma(y, v, method = "DL", test = "adhoc")
        data.frame(fixed = coef(fixed), I2 = fixed$I2, Q_p = fixed$QEp, mean = coef(random),
                   se = random$se, p = random$pval, low = random$ci.lb, high = random$ci.ub)
    }))"""
    want = run_r(code, "metafor", effects=effects, variances=pd.DataFrame(variances))
    assert (want["I2"] > 50).sum() >= 3
    assert_close(fixed["concordance"] - 0.5, want["fixed"])
    # A slope's variance falls as (n + 1) / n², which is 1 / (n - 1) to three places.
    np.testing.assert_allclose(100 * fixed["I2"], want["I2"], atol=0.02)
    np.testing.assert_allclose(fixed["p_heterogeneity"], want["Q_p"], atol=0.005)
    got = random[["concordance", "se", "p", "low", "high"]] - [0.5, 0, 0, 0.5, 0.5]
    want[["low", "high"]] = want[["low", "high"]].clip(-0.5, 0.5)
    np.testing.assert_allclose(got, want[["mean", "se", "p", "low", "high"]], atol=1e-4)


def test_the_reference_turns_the_effect_and_not_the_higher_class():
    X, labels = table_with(0, 4, effect=np.array([1, -1, 1, -1])), np.array(["fit", "ill"])[Y]
    usual, turned = (meta_analysis(X, labels, COHORT, reference=each) for each in (None, "ill"))
    assert_close(turned["concordance"], 1 - usual["concordance"])
    assert usual["higher"].tolist() == turned["higher"].tolist() == ["ill", "fit"] * 2


@pytest.mark.parametrize(("cohorts", "size"), [(5, 10), (5, 20), (8, 6)])
def test_small_cohorts_make_neither_findings_nor_heterogeneity(cohorts, size):
    rows = np.arange(cohorts * size)
    X = np.random.default_rng(0).normal(size=(len(rows), 20_000))
    table = meta_analysis(X, rows % 2, rows // size, model="fixed")
    assert (table["p"] < 0.001).mean() < 0.0017  # 20 are expected, give or take 4.5.
    assert 0.03 < (table["p"] < 0.05).mean() < 0.056
    assert (table["p_heterogeneity"] < 0.05).mean() < 0.065


def test_a_cohort_that_barely_has_a_feature_does_not_swamp_the_others():
    X = table_with(0, 50, effect=1)
    X[COHORT == "A"] = np.eye(40, 50)
    assert (meta_analysis(X, Y, COHORT, model="fixed")["p"] < 0.001).mean() > 0.9


def test_features_of_one_cohort_are_not_favoured_and_are_named():
    X = table_with(0.4, 1500)
    X[COHORT != "B", :400] = np.nan  # No effect carries over from one cohort to another.
    with pytest.warns(kc.KendallWarning, match="Only one cohort could test column"):
        p = meta_analysis(X, Y, COHORT)["p"]
    assert (p[:400] < 0.05).mean() < 0.085
    with pytest.warns(kc.KendallWarning, match="Only one cohort could test column"):
        fixed = meta_analysis(X, Y, COHORT, model="fixed")
    assert_close(fixed["p"][:400], rank_test(X[COHORT == "B", :400], Y[COHORT == "B"])["p"])


def test_cohorts_that_are_dates_are_named_as_dates():
    cohort = pd.to_datetime(np.where(COHORT < "C", "2020-01-01", "2021-06-30"))
    table = meta_analysis(table_with(0, 2), Y, cohort, model="fixed")
    assert table.filter(like="n:").columns.tolist() == ["n:2020-01-01", "n:2021-06-30"]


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
    assert_close(ax.collections[0].get_segments()[0][:, 0], table[["low", "high"]].loc["y"])
    assert_close(ax.collections[3].get_offsets()[:, 0], table.filter(like="concordance:").loc["y"])


def like_cohorts():
    rng, y = np.random.default_rng(0), np.tile(["case", "control"], 300)
    return rng.normal(size=(600, 20)) + 0.3 * (y == "case")[:, None], y, np.arange(600) // 100


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_the_interval_is_as_wide_as_the_variance_of_an_auroc_implies(model):
    table = kc.stats.meta_analysis(*like_cohorts(), model=model)
    # Mann and Whitney's variance for 50 against 50, over six cohorts.
    normal_width = 2 * 1.96 * np.sqrt(101 / (12 * 50 * 50) / 6)
    widths = (table["high"] - table["low"]) / normal_width
    assert widths.min() > 0.93
    # The random model has a t quantile on five degrees of freedom, which is 1.31 times the normal.
    assert widths.median() < (1.05 if model == "fixed" else 1.5)


def test_the_reference_is_the_class_that_the_other_is_compared_with():
    usual, turned = (
        kc.stats.meta_analysis(*like_cohorts(), reference=each) for each in ("case", "control")
    )
    assert (turned["concordance"] > 0.5).all()
    assert set(usual["higher"]) == set(turned["higher"]) == {"case"}
    for column in ("concordance", "concordance:0"):
        np.testing.assert_allclose(turned[column], 1 - usual[column])
    np.testing.assert_allclose(turned[["low", "high"]], 1 - usual[["high", "low"]])


def test_each_sample_is_divided_by_its_total_before_the_cohorts_are_tested():
    X = np.exp(table_with(0, 6)) * 10.0 ** Y[:, None]
    table = meta_analysis(X, Y, COHORT, model="fixed", normalize="total")
    shares = X / X.sum(axis=1, keepdims=True)
    for name in "ABCD":
        cases, controls = (shares[(name == COHORT) & (side == Y)] for side in (1, 0))
        assert_close(table[f"concordance:{name}"], (cases[:, None] > controls).mean(axis=(0, 1)))
