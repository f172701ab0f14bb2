"""mi_test, markers and stability warn where their assumptions fail, and only there."""

import warnings

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import kendall_cy as kc
import kendall_cy.dask
from kendall_cy.stats import markers, mi_test, stability

pytestmark = pytest.mark.filterwarnings("error::kendall_cy.KendallWarning")
ROWS = np.arange(200)
IS_CASE = ROWS < 60


def noise(columns, seed=0):
    return np.random.default_rng(seed).normal(size=(200, columns))


def warns(words):
    return pytest.warns(kc.KendallWarning, match=words)


@pytest.mark.parametrize("seed", range(6))
def test_clean_data_stays_quiet(seed):
    rng, X = np.random.default_rng(seed), noise(40, seed)
    X[:, 0] += 3 * IS_CASE
    X[rng.random(X.shape) < 0.1] = np.nan
    donor = np.repeat(np.arange(20), 10)
    assert mi_test(X, IS_CASE, 1999, ROWS % 3, rng=0)["q"][0] < 0.05
    assert mi_test(X, IS_CASE, 999, groups=donor, rng=0)["p"][0] < 0.05
    assert mi_test(X, kc.censored(rng.random(200), rng.random(200) < 0.6), 99)["p"].notna().all()
    assert markers(X, IS_CASE)["q"][0] < 0.05


def test_the_floor_under_q():
    X = noise(1000)
    X[:, 0] += 9 * IS_CASE
    with warns("holds the best q at 0.*tau_test"):
        mi_test(X, IS_CASE, 499, rng=0)


@pytest.mark.parametrize("kendall", [True, False])
def test_missing_values_that_go_with_the_target(kendall):
    X = noise(5)
    X[~IS_CASE & (ROWS % 3 > 0), 3] = np.nan
    with warns("Column 3 is missing more often.*tau_test"):
        mi_test(X, IS_CASE, 19, kendall=kendall)
    with warns("Column 3 is missing more often"):
        kendall_cy.dask.mi_test(dask.array.from_array(X, (200, 2)), IS_CASE, 19, kendall=kendall)


def test_follow_up_that_goes_with_a_feature():
    rng = np.random.default_rng(0)
    death, end = rng.exponential(size=200), rng.random(200) * np.where(IS_CASE, 0.2, 2)
    with warns("'late' goes with the length of follow-up"):
        mi_test({"late": IS_CASE}, kc.censored(np.minimum(death, end), death <= end), 19)


def test_groups_whose_sizes_go_with_the_target():
    donor = np.repeat(np.arange(8), [15, 15, 15, 15, 35, 35, 35, 35])
    donor[IS_CASE] = ROWS[:60] // 5 + 8
    with warns("sizes of the groups differ"):
        mi_test(noise(2), IS_CASE, 19, groups=donor)


@pytest.mark.parametrize(
    "call",
    [
        lambda **batch: mi_test(noise(2), IS_CASE, 19, **batch),
        lambda **batch: mi_test(noise(2), IS_CASE, 19, kendall=False, **batch),
        lambda **batch: kc.stats.tau_test(noise(2), IS_CASE, **batch),
        lambda **batch: markers(noise(2), IS_CASE, **batch),
        lambda **batch: kc.FRS(noise(2), IS_CASE, 1, **batch),
    ],
)
def test_a_target_that_the_batches_determine(call):
    with warns("the same throughout each batch"):
        call(batch=ROWS // 20)


def test_a_class_too_rare_for_the_normal_curve():
    X = scipy.sparse.random(1500, 3000, 0.004, random_state=0)
    with warns("class .*'rare'.*tau_test"):
        markers(X, np.where(np.arange(1500) < 8, "rare", "common"))


def factors(seed):
    rng, X = np.random.default_rng(seed), pd.DataFrame(noise(80, seed)).add_prefix("x")
    return X.assign(**{name: pd.Categorical(rng.integers(0, 35, 200)) for name in "abcd"}), rng


def test_stability_keeps_its_bound_with_factors_of_many_levels():
    false = []
    for X, rng in map(factors, range(4)):
        y = rng.normal(size=200)
        false.append(stability(X, y, k=5, subsamples=20, rng=0)["selected"].sum())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            binned = stability(X, y, k=5, subsamples=20, rng=0, kendall=False)
        assert not binned["selected"][list("abcd")].any()
    assert np.mean(false) <= 1


def test_a_factor_of_many_levels_is_still_selected_on_merit():
    X, rng = factors(0)
    X["a"] = X["a"].mask(IS_CASE, 0)
    assert stability(X, IS_CASE + rng.normal(size=200) / 2, k=5, subsamples=20)["selected"]["a"]
