"""One awkward table goes to every front that selects, and all must give one answer."""

import io

import anndata
import dask.array
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

import kendall_cy as kc
from kendall_cy.sklearn import KendallSelector, KendallSelectorCV

pytestmark = pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
ROWS, K = 400, 4


def awkward():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(ROWS, 6)), columns=["a", "gappy", "c", "dull", "e", "f"])
    site = rng.integers(0, 4, ROWS)
    y = 2.5 * (site % 2) + 1.5 * X["gappy"] + 0.8 * X["e"] + rng.normal(size=ROWS) / 4 > 1
    X.loc[rng.random(ROWS) < 0.1, "gappy"] = np.nan
    X.insert(0, "id", [f"s{i}" for i in range(ROWS)])
    X.insert(3, "site", np.array(list("pqrs"))[site])
    return X, pd.Series(np.where(y, "ill", "well"), name="y")


def by_command(X, y, include, command, folder):
    X.assign(y=y).to_csv(folder / "in.csv", index=False)
    name = include if isinstance(include, str) else X.columns[include]
    options = f"--target y --method FRS -k {K} --include {name} --missing discount --format csv"
    return pd.read_csv(io.StringIO(command("select", folder / "in.csv", *options.split())[1]))[
        "feature"
    ]


def by_report(X, y, include, _, folder):
    found = kc.report.write(X, y, folder / "r.html", k=K, include=[include], subsamples=2)
    return found.panel.features


def by_panel(X, y, include, *_):
    return kc.panel.fit(X, y, K, include=[include]).features


def by_cross_validation(X, y, include, *_):
    selector = KendallSelectorCV(DummyClassifier(), "FRS", K, cv=2, min_k=K, include=[include])
    return X.columns[selector.fit(X, y).selection_]


def by_anndata(X, y, include, *_):
    cells = anndata.AnnData(X.set_axis(X.index.astype(str)), obs={"y": y.to_numpy()})
    return kc.anndata.select_panel(cells, "y", K, "FRS", include=[include])


def by_dask(X, y, include, *_):
    cells = anndata.AnnData(
        dask.array.from_array(X.to_numpy(), (-1, 2)), var=pd.DataFrame(index=X.columns)
    )
    return kc.dask.FRS(cells, y=y.to_numpy(), k=K, include=[include]).names


FRONTS = {
    "function": lambda X, y, include, *_: kc.FRS(X, y=y, k=K, include=[include]).names,
    "estimator": lambda X, y, include, *_: X.columns[
        KendallSelector("FRS", K, include=[include]).fit(X, y).selection_
    ],
    "cross-validated": by_cross_validation,
    "command": by_command,
    "report": by_report,
    "panel": by_panel,
}
OF_MATRICES = {"anndata": by_anndata, "dask": by_dask}  # These hold numbers alone.


@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize("front", FRONTS | OF_MATRICES)
def test_every_front_selects_the_same(front, by_name, command, tmp_path):
    X, y = awkward()
    if front in OF_MATRICES:
        X = X.drop(columns="id").assign(site=X["site"].isin(["q", "s"]) * 1.0)
    include = "dull" if by_name else X.columns.get_loc("dull")
    chosen = list((FRONTS | OF_MATRICES)[front](X, y, include, command, tmp_path))
    assert chosen == kc.FRS(X, y, K, include=["dull"]).names
    assert (chosen[0], set(chosen[1:])) == ("dull", {"site", "gappy", "e"})


@pytest.mark.parametrize("include", ["dull", 5])
def test_stability_chooses_the_same_from_its_halves(include):
    table = kc.stats.stability(*awkward(), "FRS", K, 10, include=[include], rng=0)
    assert set(table.index[table["frequency"] > 0.8]) == {"dull", "site", "gappy", "e"}


def test_the_command_still_takes_an_indicator_and_a_k_of_columns(command, tmp_path):
    X, y = awkward()
    X.assign(y=y).to_csv(tmp_path / "in.csv", index=False)
    options = ["--target=y", "-k9", "--include=site=q", "--missing=discount", "--format=csv"]
    chosen = pd.read_csv(io.StringIO(command("select", tmp_path / "in.csv", *options)[1]))[
        "feature"
    ]
    assert (chosen[0], len(chosen)) == ("site", 7)


def test_every_public_module_is_reached_from_the_package():
    for name in ("anndata", "compat", "dask", "io", "plot", "report", "sklearn", "stats"):
        assert kc.__getattr__(name).__name__ == f"kendall_cy.{name}"
    with pytest.raises(AttributeError, match="plots"):
        _ = kc.plots
