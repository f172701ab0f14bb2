"""Whether the tests' p-values can be trusted, by simulation; and their time."""

import warnings

import numpy as np
import pandas as pd
import scipy.stats

import kendall_cy as kc

from . import datasets
from .timing import THREADS, check_ceiling, check_floor, in_turns, print_table, shown

TARGETS = 300  # Simulated for each cohort, once without an effect and once with one.
EFFECT = 3.2  # Standard errors, at which the best test has a power of about 0.9.


def _normal_scores(values):
    return scipy.stats.norm.ppf((scipy.stats.rankdata(values, axis=0) - 0.5) / len(values))


def _design(covariates, scale):
    numbers = scale(covariates.select_dtypes("number").to_numpy(float))
    indicators = [
        pd.get_dummies(c, drop_first=True) for _, c in covariates.items() if c.dtype == "category"
    ]
    return np.column_stack([np.ones(len(covariates)), numbers, *indicators]).astype(float)


def _residuals(values, design):
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def _partial_correlation(X, y, covariates, scale):
    """The t-test of a linear model, on the values or on their ranks."""
    design = _design(covariates, scale)
    X, y = _residuals(scale(X), design), _residuals(scale(y), design)
    r, freedom = y @ X / np.sqrt((X**2).sum(axis=0) * (y @ y)), len(y) - design.shape[1] - 1
    return 2 * scipy.stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2)), freedom)


def _ranks(values):
    return scipy.stats.rankdata(values, axis=0)


TESTS = {
    "Unadjusted": lambda X, y, _: kc.stats.tau_test(X, y)["p"].to_numpy(),
    "Linear model": lambda *data: _partial_correlation(*data, np.asarray),
    "Partial Spearman": lambda *data: _partial_correlation(*data, _ranks),
    "rank_test": lambda X, y, Z: kc.stats.rank_test(X, y, covariates=Z)["p"].to_numpy(),
}


def _error_rates(X, covariates):
    """By test. The covariates explain half of the target, with weights that are drawn anew."""
    rng, design = np.random.default_rng(0), _design(covariates, _normal_scores)
    X = X[:, np.ptp(X, axis=0) > 0].astype(float)
    own = scipy.stats.zscore(_residuals(_normal_scores(X), design))
    false, true = ({name: [] for name in TESTS} for _ in range(2))
    for feature in rng.integers(0, X.shape[1], TARGETS):
        y = scipy.stats.zscore(design @ rng.normal(size=design.shape[1])) + rng.normal(size=len(X))
        affected = y + EFFECT / np.sqrt(len(X)) * own[:, feature]
        for name, test in TESTS.items():
            false[name].append(np.mean(test(X, y, covariates) <= 0.05))
            true[name].append(test(X[:, [feature]], affected, covariates)[0] <= 0.05)
    return pd.DataFrame(false).mean(), pd.DataFrame(true).mean()


def confounding(options):
    """False positives at the 5% level, and power, with targets simulated from real covariates."""
    powers = []
    warnings.simplefilter("ignore")

    def row(name):
        X, covariates = (
            datasets.real(options.data, name)[0],
            datasets.covariates(options.data, name),
        )
        false, true = _error_rates(X, covariates)
        powers.append(true)
        cells = (f"{false[test]:.1%}, {true[test]:.0%}" for test in TESTS)
        return [name, *cells, check_ceiling(name, 100 * false["rank_test"], 7)[1]]

    print_table(["Cohort", *TESTS, "Limit, in %"], map(row, datasets.COHORTS))
    mean = pd.DataFrame(powers).mean()
    ratio = check_floor("power", mean["rank_test"] / mean["Partial Spearman"], 0.8)
    print_table(["Mean power over partial Spearman's", "Floor"], [ratio])


def shuffled(options):
    """The share of p-values at or below each level, when the target of a real table is shuffled."""
    warnings.simplefilter("ignore")

    def row(name):
        (X, y), rng = datasets.real(options.data, name), np.random.default_rng(0)
        if y.dtype.kind == "U":  # The rarest class against the rest is the hardest case.
            y = y == pd.Series(y).value_counts().idxmin()
        rounds = range(max(300, 300_000 // X.shape[1]))
        p = np.concatenate(
            [kc.stats.rank_test(X, rng.permutation(y))["p"].dropna() for _ in rounds]
        )
        return [
            name,
            f"{100 * np.mean(p <= 0.05):.2f}",
            *check_ceiling(name, 100 * np.mean(p <= 0.001), 0.2),
        ]

    names = [*datasets.real_tables(options.only), "gse7390", "dbcd"]
    print_table(["Table", "% at 5%", "% at 0.1%", "Limit"], map(row, names))


def tests(options):
    """The time of the tests, over kendall_tau's."""
    warnings.simplefilter("ignore")

    def row(name):
        (X, y), rng = datasets.real(options.data, name), np.random.default_rng(0)
        Z = pd.DataFrame(rng.normal(size=(len(y), 2))).assign(sex=rng.choice(["f", "m"], len(y)))
        gappy = np.where(rng.random(X.shape) < 0.05, np.nan, X)
        tau, *times = in_turns(
            [
                lambda: kc.stats.kendall_tau(X, y, threads=THREADS),
                lambda: kc.stats.tau_test(X, y, threads=THREADS),
                lambda: kc.stats.rank_test(X, y, covariates=Z, threads=THREADS),
                lambda: kc.stats.rank_test(gappy, y, covariates=Z, threads=THREADS),
            ]
        )
        ratios = (
            check_ceiling(name, own / tau, most)
            for own, most in zip(times, (2, 3, 10), strict=True)
        )
        return [name, shown(tau), *(cell for cells in ratios for cell in cells)]

    header = [
        "Table",
        "kendall_tau",
        "tau_test",
        "Limit",
        "rank_test, adjusted",
        "Limit",
        "With gaps",
        "Limit",
    ]
    print_table(header, map(row, ("gordon", "meltingpoint")))
