"""Selections that go wrong, or that differ between the fronts. The data are invented."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import kendall_cy as kc
from kendall_cy.cli import main
from kendall_cy.sklearn import InformationSelector, KendallSelector


def two_signals(columns=40, rows=120):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("g")
    return X, 3 * X["g1"] + 2 * X["g2"] + rng.normal(size=rows) / 4


def test_information_selector_warns_of_whole_numbers_and_bins_floats():
    """Random whole numbers get a warning, and as floats they no longer hide a U shape."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, 3000, (1000, 5))).add_prefix("amount")
    X["dose"] = rng.normal(size=1000)
    y = X["dose"].abs() > 0.7
    with pytest.warns(kc.KendallWarning, match="category of its own.*'amount0'.*make them floats"):
        InformationSelector("JMI", k=1).fit(X, y)
    chosen = InformationSelector("JMI", k=1).fit(X.astype(float), y).get_feature_names_out()
    assert list(chosen) == ["dose"]


def test_category_of_many_levels_counts_whole():
    """A category that explains 45% of the variance comes before numbers that explain 7% each."""
    rng = np.random.default_rng(0)
    level = rng.integers(0, 50, 5000)
    X = pd.DataFrame(rng.normal(size=(5000, 6))).add_prefix("x")
    y = np.linspace(-1.9, 1.9, 50)[level] + 0.45 * X.sum(axis=1) + 0.5 * rng.normal(size=5000)
    X["region"] = pd.Categorical([f"r{i}" for i in level])
    assert "region" in KendallSelector("FRS", k=5).fit(X, y).get_feature_names_out()


def test_telling_missingness_is_mentioned_and_used_if_asked():
    """A column whose absence alone gives an AUROC of 0.9 is named, and use_gaps chooses it."""
    rng = np.random.default_rng(0)
    y = rng.random(2000) < 0.3
    X = pd.DataFrame(rng.normal(size=(2000, 30))).add_prefix("x")
    X["assay"] = np.where(rng.random(2000) < np.where(y, 0.9, 0.1), np.nan, rng.normal(size=2000))
    assert roc_auc_score(y, X["assay"].isna()) > 0.85
    with pytest.warns(kc.KendallWarning, match="goes with y in column 'assay'.*use_gaps=True"):
        KendallSelector("FRS", k=1).fit(X, y)
    chosen = KendallSelector("FRS", k=1, use_gaps=True).fit(X, y).get_feature_names_out()
    assert list(chosen) == ["assay"]


def test_the_command_counts_a_category_once_towards_k(tmp_path, capsys):
    """-k 3 gives the three features that made the target, and not three levels of one."""
    X, _ = two_signals(5)
    site = np.arange(120) % 4
    y = 3 * site + 0.3 * X["g1"] + 0.3 * X["g2"]
    X.assign(site=np.array(list("abcd"))[site], y=y).to_csv(tmp_path / "in.csv", index=False)
    main(["select", str(tmp_path / "in.csv"), "--target=y", "-k3", "--method=FRS", "--format=csv"])
    chosen = pd.read_csv(io.StringIO(capsys.readouterr().out))["feature"]
    assert {name.partition("=")[0] for name in chosen} == {"site", "g1", "g2"}


def test_dask_frs_has_the_same_default_for_missing_values():
    """The same call gives the same selection through Dask as on one machine."""
    import dask.array as da

    import kendall_cy.dask as kd

    X = np.random.default_rng(0).normal(size=(30, 4))
    y = X[:, 2].copy()
    X[0, 0] = np.nan
    assert kd.FRS(da.from_array(X, chunks=(-1, 2)), y, k=1).selection.tolist() == [2]


def test_frs_refuses_too_large_a_k_before_it_starts(monkeypatch):
    """Work beyond the memory limit is refused at once, with the k that was asked for."""
    monkeypatch.setenv("KENDALL_CY_MAX_GB", "0.02")
    X = np.random.default_rng(0).normal(size=(20, 3000))
    with pytest.raises(kc.LimitError, match="3,000"):
        kc.FRS(X, X[:, 0], k=3000)
