"""Designs that real studies have. The data are invented, and null features are null by design."""

import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kendall_cy as kc
from kendall_cy.cli import main
from kendall_cy.stats import tau_test


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def by_sex(rng, n=200):
    y, sex = rng.permutation(n) % 2, rng.choice(["F", "M"], n)
    return rng.normal(size=(n, 50)) + 0.4 * y[:, None], y, sex


def two_classes():
    rng = np.random.default_rng(0)
    y, sex = rng.integers(2, size=120), rng.choice(["f", "m"], 120)
    return rng, rng.normal(size=(120, 30)) + 0.45 * y[:, None], y, sex


def rejected(make, cohorts=10):
    calls = (make(np.random.default_rng(seed)) for seed in range(cohorts))
    return np.mean([kc.stats.tau_test(X, y, **options)["p"] <= 0.05 for X, y, options in calls])


def both_follow(rng, cause, **options):
    X = cause[:, None] + rng.normal(size=(len(cause), 200))
    return X, cause + rng.normal(size=len(cause)), options


def test_adjusted_p_does_not_depend_on_the_order_of_the_rows(rng):
    """Sorting the sample sheet another way leaves every adjusted p-value as it was."""
    X, y, sex = by_sex(rng)
    order = rng.permutation(len(y))
    one, other = tau_test(X, y, covariates=sex), tau_test(X[order], y[order], covariates=sex[order])
    np.testing.assert_allclose(other["p"], one["p"], rtol=1e-6)


def test_a_site_that_is_balanced_over_the_classes_is_adjusted_for(rng):
    """With site as a covariate, I find about what a comparison within sites finds."""
    order = rng.permutation(48)
    site, y = (np.arange(48) // 12)[order], (np.arange(48) % 2)[order]
    X = 3 * rng.normal(size=(4, 100))[site] + rng.normal(size=(48, 100)) + 1.4 * y[:, None]
    ranks = np.empty_like(X)
    for each in range(4):
        ranks[site == each] = stats.rankdata(X[site == each], axis=0)
    z = (ranks[y == 1].sum(axis=0) - 4 * 6 * 6.5) / np.sqrt(4 * 6 * 6 * 13 / 12)  # van Elteren.
    expected = np.count_nonzero(2 * stats.norm.sf(abs(z)) < 0.01)
    p = tau_test(X, y, covariates=np.array(list("abcd"))[site])["p"]
    assert np.count_nonzero(p < 0.01) >= 0.8 * expected


def test_stability_takes_paired_samples(rng):
    """With patients as batch, a perfect marker is chosen in every half."""
    patient, y = np.arange(60) // 2, np.arange(60) % 2
    X = rng.normal(size=(60, 50))
    X[:, 0] += 20 * y
    assert kc.stats.stability(X, y, "FRS", 3, batch=patient, rng=0)["frequency"][0] == 1


def test_stability_draws_different_halves_of_paired_samples(rng):
    """A hundred random halves of noise choose far more features than two halves can."""
    patient, y = np.arange(60) // 2, np.arange(60) % 2
    X = rng.normal(size=(60, 200))
    table = kc.stats.stability(X, y, "FRS", 5, batch=patient, groups=patient, rng=0)
    assert np.count_nonzero(table["frequency"]) > 2 * 5


def test_a_protein_seen_in_one_class_only_is_pointed_out(rng):
    """A protein measured in all 15 cases and in no control does not get p = 1 in silence."""
    y = np.arange(30) % 2
    X = pd.DataFrame({"other": rng.normal(size=30), "on": np.where(y, rng.normal(size=30), np.nan)})
    assert stats.fisher_exact([[15, 0], [0, 15]]).pvalue < 1e-7
    with pytest.warns(kc.KendallWarning, match="just one class: column 'on' of X"):
        table = tau_test(X, y)
    assert table.loc["on", ["n", "p"]].tolist() == [15, 1]


def test_genes_that_are_all_zero_cost_no_discoveries(rng):
    """Columns that cannot be tested do not count as tests, just as all-missing ones do not."""
    y = np.arange(40) % 2
    X = rng.normal(size=(40, 100)) + y[:, None] * (np.arange(100) < 30)
    expected = stats.false_discovery_control(tau_test(X, y)["p"])
    q = tau_test(np.c_[X, np.zeros((40, 300))], y)["q"][:100]
    assert np.count_nonzero(q < 0.05) == np.count_nonzero(expected < 0.05)


def test_trends_that_differ_by_person_and_cancel_are_not_findings(rng):
    """When each person drifts up or down at random, about 5% of features have p < 0.05."""
    person, visit = np.arange(120) // 6, np.arange(120) % 6
    X = 0.6 * rng.normal(size=(20, 1000))[person] * visit[:, None] + rng.normal(size=(120, 1000))
    slopes = np.einsum("pvf,v->pf", X.reshape(20, 6, -1), np.arange(6) - 2.5)
    assert np.mean(stats.ttest_1samp(slopes, 0).pvalue < 0.05) < 0.08
    table = tau_test(X, visit, groups=person, target="ordinal")
    assert np.mean(table["p"] < 0.05) < 0.08


def test_rows_alone_in_their_batch_are_pointed_out(rng):
    """With 8 pairs and 40 lone samples, I am told that n counts 40 that were not compared."""
    patient, y = np.r_[np.arange(16) // 2, 8 + np.arange(40)], np.arange(56) % 2
    with pytest.warns(kc.KendallWarning, match=r"40 row\(s\) are alone.*though n counts them"):
        table = tau_test(rng.normal(size=56), y, batch=patient)
    assert table["n"].iloc[0] == 56


def test_adjusted_test_ignores_which_class_is_second():
    """Renaming the two classes turns the sign of tau, and leaves the p-values as they were."""
    rng, X, y, _ = two_classes()
    X, y, age = X[:115], y[:115], rng.normal(50, 10, 115)
    one, other = (kc.stats.tau_test(X, each, covariates=age) for each in (y == 1, y == 0))
    np.testing.assert_allclose(other["p"], one["p"], rtol=1e-6)


def test_groups_and_covariates_without_pairs_do_not_kill_python(tmp_path):
    """If no two donors can be compared, the user gets NaN or an error, and Python goes on."""
    code = """
import numpy as np, kendall_cy as kc
donor = np.repeat(np.arange(8), 3)
y = np.where(donor % 2, np.nan, donor + 0.5)
X = np.random.default_rng(0).normal(size=(24, 3))
try:
    kc.stats.tau_test(X, y, groups=donor, batch=donor // 2, covariates=40 + 3 * donor)
except ValueError:
    pass
"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True).returncode
        == 0
    )


def test_covariates_count_within_subjects():
    """Features that only drift are null once I adjust for time, with subjects as batch."""
    subject, time = np.repeat(np.arange(30), 5), np.tile(np.arange(5.0), 30)
    assert rejected(lambda rng: both_follow(rng, time / 2, batch=subject, covariates=time)) < 0.08


def test_covariates_count_within_sites():
    """Adding ten sites as batch does not undo my adjustment for age."""

    def make(rng):
        age = rng.normal(size=120)
        return both_follow(rng, age, batch=np.arange(120) % 10, covariates=age)

    assert rejected(make) < 0.08


def test_age_acts_differently_in_each_sex():
    """Given age and sex, features that depend on those alone are null."""

    def make(rng):
        age, sex = rng.normal(size=300), rng.integers(2, size=300)
        return both_follow(rng, age * sex, covariates=pd.DataFrame({"age": age, "sex": sex}))

    assert rejected(make) < 0.08


@pytest.mark.parametrize(("n", "effect", "nuisance"), [(200, 0.2, 2), (40, 0.5, 0)])
def test_power_is_near_partial_spearmans(n, effect, nuisance):
    """Adjusting keeps four fifths of partial Spearman's power, as the benchmarks demand."""
    own, oracle = [], []
    for rng in map(np.random.default_rng, range(20)):
        z = rng.normal(size=(n, 3))
        y = z[:, 0] + rng.normal(size=n)
        X = (effect * y + nuisance * z[:, 1] + z[:, 2])[:, None] + rng.normal(size=(n, 100))
        own.append(kc.stats.tau_test(X, y, covariates=z)["p"] <= 0.05)
        D, R = np.c_[np.ones(n), stats.rankdata(z, axis=0)], stats.rankdata(np.c_[y, X], axis=0)
        r = np.corrcoef((R - D @ np.linalg.lstsq(D, R, rcond=None)[0]).T)[0, 1:]
        oracle.append(abs(r) * np.sqrt((n - 5) / (1 - r**2)) >= stats.t.ppf(0.975, n - 5))
    assert np.mean(own) > 0.8 * np.mean(oracle)


def test_target_may_vary_within_a_group():
    """I can test visits of subjects whose score changes from visit to visit."""
    subject, time = np.repeat(np.arange(30), 5), np.tile(np.arange(5.0), 30)
    assert rejected(lambda rng: both_follow(rng, time / 2, groups=subject, covariates=time)) < 0.08


def test_cohorts_of_unequal_size_combine_efficiently():
    """One large and ten small cohorts find about as much as van Elteren's stratified test does."""
    rng = np.random.default_rng(0)
    cohort = np.repeat(np.arange(11), [400] + [40] * 10)
    y = np.arange(800) % 2
    X = rng.normal(size=(800, 600)) + 0.2 * y[:, None]
    total, variance = 0.0, 0.0
    for c in range(11):
        rows = cohort == c
        n = rows.sum()
        total += (stats.rankdata(X[rows], axis=0)[y[rows] == 1] / (n + 1) - 0.5).sum(axis=0)
        variance += (n / 2) ** 2 / (12 * (n + 1))
    theirs = (2 * stats.norm.sf(abs(total) / variance**0.5) < 0.05).mean()
    assert (kc.stats.rank_test(X, y, batch=cohort)["p"] < 0.05).mean() > theirs - 0.05


def test_deeper_sequencing_of_one_group_is_pointed_out(tmp_path, capsys):
    """No gene differs in its share of the reads, so I am offered --normalize, which finds few."""
    rng = np.random.default_rng(0)
    means = rng.lognormal(5, 1, (300, 1)) * np.repeat([1, 1.5], 12)
    names = [f"m{i:02}" for i in range(24)]
    counts = pd.DataFrame(rng.poisson(means), [f"G{i}" for i in range(300)], names)
    counts.rename_axis("gene").to_csv(tmp_path / "counts.csv")
    sheet = pd.DataFrame({"sample": names, "group": ["a"] * 12 + ["b"] * 12})
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    files = [str(tmp_path / "counts.csv"), "--samples", str(tmp_path / "sheet.csv")]
    words = ["score", *files, "--transpose", "--target", "group", "--test", "--format", "csv"]
    assert main(words) == 0
    assert re.search("Warning: .*totals go with the target.*--normalize", capsys.readouterr().err)
    assert main([*words, "--normalize"]) == 0
    assert (pd.read_csv(io.StringIO(capsys.readouterr().out))["q"] < 0.05).sum() < 15


def test_unequal_spreads():
    """A feature that is only more variable in the small class is not called higher or lower."""
    y = np.arange(100) < 20
    X = np.random.default_rng(0).normal(size=(100, 2000)) * (1 + 2 * y[:, None])
    assert (kc.stats.rank_test(X, y)["p"] <= 0.05).mean() < 0.08
