"""Forward rank selection, against a version that writes out the pairs and solves each step anew."""

import itertools
import runpy
import tracemalloc
import warnings

import anndata
import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from samples import seeds
from sklearn.linear_model import LogisticRegression

import kendall_cy as kc
import kendall_cy.dask
from kendall_cy.anndata import select_panel
from kendall_cy.sklearn import InformationSelector, KendallSelector, KendallSelectorCV


def standardised(wins, batch):
    """From wins[a, b]: whether row a beats row b."""
    together = batch[:, None] == batch
    scores = ((wins * 1.0 - wins.T) * together).sum(axis=1) / together.sum(axis=1)
    return scores / (np.sqrt(np.mean(scores**2)) or 1)


def by_brute_force(X, y, k, batch=None, event=None, include=()):
    """The columns and their gains."""
    n, m = X.shape
    batch = np.zeros(n) if batch is None else batch
    U = np.column_stack([standardised(x[:, None] > x, batch) for x in X.T])
    is_constant, has_classes = ~U.any(axis=0), y.dtype.kind == "U"
    if has_classes:
        members = pd.get_dummies(y).astype(float)
        members = (members - members.groupby(batch).transform("mean")).to_numpy()
        means = np.linalg.pinv(members, 1e-9) @ U
        signals, U = (
            np.array([a - b for a, b in itertools.combinations(means, 2)]),
            U - members @ means,
        )
    else:
        wins = y[:, None] > y
        if event is not None:
            wins = (wins | ((y[:, None] == y) & ~event[:, None])) & event
        signals = standardised(wins, batch)[None] @ U / n
    covariance = U.T @ U / n + (0.02 + 8 * np.log(m) / n) * np.eye(m)

    def worth(columns):
        own = signals[:, columns]
        distances = (own * np.linalg.solve(covariance[np.ix_(columns, columns)], own.T).T).sum(
            axis=1
        )
        return 1 - np.exp(-distances / 8).mean() if has_classes else distances[0]

    chosen, worths = [], [0]
    for step in range(k):
        candidates = [j for j in range(m) if j not in chosen and not is_constant[j]]
        best = (
            include[step]
            if step < len(include)
            else max(candidates, key=lambda j: worth([*chosen, j]))
        )
        chosen.append(best)
        worths.append(worth(chosen))
    return chosen, np.diff(worths)


def problem(seed, rows=90):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 14))
    latent = X[:, :5] @ rng.normal(size=5) + rng.normal(size=rows)
    X[:, 1], X[:, 13] = X[:, 1].round(), 1
    X[rng.random(X.shape) < rng.choice([0, 0.7])] = 0
    X[rng.random(X.shape) < rng.choice([0, 0.1])] = np.nan
    batch = [None, rng.choice(3, rows, p=[0.5, 0.3, 0.2]), np.arange(rows) // 7][seed % 3]
    return X, latent, batch, rng


def assert_picks(selection, want):
    assert selection.selection.tolist() == want[0]
    np.testing.assert_allclose(selection.score, want[1], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("kind", ["number", "classes", "censored"])
@given(seed=seeds)
def test_it_picks_what_brute_force_picks(kind, seed):
    X, latent, batch, rng = problem(seed)
    event, include = None, [7] if seed % 4 == 0 else []
    y = target = latent.round(1)
    if kind == "classes":
        y = target = np.array(list("cadb"))[pd.qcut(latent, [0, 0.2, 0.5, 0.8, 1], labels=False)]
    elif kind == "censored":
        event = rng.random(len(y)) < 0.7
        target = kc.censored(y, event)
    want = by_brute_force(X, y, 5, batch, event, include)
    dense = kc.FRS(X, target, 5, batch=batch, include=include)
    sparse = kc.FRS(scipy.sparse.csr_matrix(X), target, 5, batch=batch, include=include)
    assert_picks(dense, want)
    assert sparse.score.tolist() == dense.score.tolist()


def test_every_front_and_setting_gives_the_same_bits(each_setting):
    X, latent, batch, _ = problem(1)
    y = np.array(list("abc"))[pd.qcut(latent, 3, labels=False)].astype(object)
    y[::9] = None
    known = pd.notna(y)
    want = kc.FRS(X[known], y[known], 4, batch=batch[known])
    lazy = kc.kTransform(X, batch=batch), kc.kTransform(y, batch=batch, nominal="indicators")
    chunked = dask.array.from_array(X, (30, 4))
    for threads in each_setting():
        fitted = KendallSelector("frs", 4, threads=threads).fit(X, y, batch)
        for got in (
            kc.FRS(*lazy, 4, threads),
            kendall_cy.dask.FRS(chunked, y, 4, batch=batch, nan_policy="omit"),
            kc.Selection(fitted.selection_, fitted.scores_),
        ):
            assert got.selection.tolist() == want.selection.tolist()
            assert got.score.tolist() == want.score.tolist()
        assert fitted.relevance_.max() == pytest.approx(want.score[0])


@pytest.mark.parametrize("rows", [8192, 8193, 70_000])
def test_long_columns_do_not_overflow(rows):
    rising = np.arange(rows, dtype=float)
    X = np.column_stack([rising, -rising, rising * (rising > rows / 2)])
    ridge = 0.02 + 8 * np.log(3) / rows
    for table in (X, scipy.sparse.csc_matrix(X)):
        scores = kc.FRS(table, rising, 2, include=[0, 1]).score
        np.testing.assert_allclose(scores.cumsum(), [1 / (1 + ridge), 2 / (2 + ridge)], 1e-12)


def test_a_nominal_feature_competes_through_its_indicators():
    X, latent, _, rng = problem(3)
    site = rng.choice(list("uvw"), len(X))
    y = latent + 4 * (site == "v")
    split = by_brute_force(np.column_stack([X, pd.get_dummies(site)]), y, 6)[0]
    want = list(dict.fromkeys(min(column, 14) for column in split))
    assert kc.FRS(pd.DataFrame(X).assign(site=site), y, len(want)).selection.tolist() == want


@pytest.mark.parametrize("name", ["khan", "eyedata", "leaf_flavia"])
def test_it_picks_what_the_definition_picks_on_real_tables(reference_file, name):
    select = runpy.run_path(str(reference_file("forward.py")))["select"]
    data = np.load(reference_file(f"data/real/{name}.npz"))
    has_classes = "classes" in data
    got = kc.FRS(data["X"], data["y"], 20, target="nominal" if has_classes else "ordinal")
    assert got.selection.tolist() == select(data["X"], data["y"], 20, classes=has_classes)


def test_it_stops_where_nothing_is_left_to_choose():
    assert kc.FRS({"a": [1, 2, 3], "b": [5, 5, 5]}, [1, 3, 2], 2).names == ["a"]
    assert len(kc.FRS({"a": [1, 2, 3]}, [4, 4, 4], 1)) == 0


def test_binned_data_and_written_pairs_are_refused_with_a_way_out(command):
    X, y = problem(0)[:2]
    X = np.nan_to_num(X)
    for call in (
        lambda: InformationSelector("FRS").fit(X, y),
        lambda: kc.stats.stability(X, y, "FRS", 2, kendall=False),
        lambda: kendall_cy.dask.FRS(dask.array.from_array(X), y, kendall=False),
        lambda: kc.FRS(kc.kTransform(X).to_pandas(), kc.kTransform(y).to_pandas()),
    ):
        with pytest.raises(ValueError, match="works on ranks.*Pass the original values"):
            call()


def test_stability_and_cross_validation_take_it():
    X = np.random.default_rng(0).normal(size=(150, 60))
    y = X[:, 4] + X[:, 9] > 0
    table = kc.stats.stability(X, y, "FRS", 4, 20, rng=0)
    assert table.index[table["selected"]].tolist() == [4, 9]
    assert set(KendallSelectorCV(LogisticRegression(), "FRS", 2).fit(X, y).selection_) == {4, 9}


def test_memory_does_not_grow_as_columns_times_classes_squared():
    rng = np.random.default_rng(0)
    X, y = rng.random((1000, 600), np.float32), np.arange(1000) % 200
    tracemalloc.start()
    kc.FRS(X, y, 3, target="nominal")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 600 * 200 * 199 / 2 / 4


def test_a_panel_covers_a_rare_type_or_says_that_it_does_not():
    rng, types = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [600, 600, 600, 30])
    rates = np.full((4, 300), 0.3)
    for kind in range(3):
        rates[kind, 30 * kind : 30 * kind + 30] = 4
    rates[3], rates[:, 100:105] = rates[0], 0
    rates[3, 100:105] = 8
    obs = pd.DataFrame({"type": np.array(["a", "b", "c", "rare"])[types]}, map(str, range(1830)))
    cells = anndata.AnnData(scipy.sparse.csr_matrix(np.log1p(rng.poisson(rates[types]))), obs)
    with pytest.warns(kc.KendallWarning, match="tells 'rare' from 'a', though '10.*FRS"):
        select_panel(cells, "type", 20)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert {"100", "101", "102", "103", "104"} & set(select_panel(cells, "type", 20, "FRS"))
        select_panel(cells[types < 3], "type", 20)


def test_the_command_line_suggests_it_from_five_classes_on(command, tmp_path):
    X, file = pd.DataFrame(problem(0)[0]).fillna(0).add_prefix("x"), tmp_path / "in.csv"
    for count, is_suggested in ((4, False), (5, True)):
        y = np.array(list("abcde"))[np.arange(90) % count]
        X.assign(y=y).to_csv(file, index=False)
        assert ("--method FRS" in command("select", file, "--target", "y")[2]) is is_suggested
    out = command("select", file, "--target", "y", "--method", "FRS", "-k", 3)[1]
    assert out.split()[3::3] == kc.FRS(X, y, 3).names
