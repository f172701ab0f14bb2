"""Sparse tables beside dense ones, markers beside SciPy, and AnnData with the real scanpy."""

import pickle
import tracemalloc

import anndata
import matplotlib
import numpy as np
import oracle
import pandas as pd
import pytest
import scanpy
import scipy.sparse
import scipy.stats
from hypothesis import given
from samples import SELECTORS, assert_close, seeds

import kendall_cy as kc
from kendall_cy.anndata import rank_genes_groups, select_panel
from kendall_cy.sklearn import KendallSelector

T = kc.kTransform


def counts(rng, rows, columns):
    return (rng.integers(-2, 6, (rows, columns)) * (rng.random((rows, columns)) < 0.3)).astype(
        float
    )


def untidy(dense, form, rng):
    """With shuffled and duplicate entries, explicit zeros and 64-bit indices."""
    if form == "csc":
        return untidy(dense.T, "csr", rng).T
    rows, columns = np.tile(np.nonzero((dense != 0) | (rng.random(dense.shape) < 0.1)), 2)
    order = np.lexsort((rng.random(len(rows)), rows))
    rows, columns = rows[order], columns[order]
    if form == "coo":
        return scipy.sparse.coo_array((dense[rows, columns] / 2, (rows, columns)), dense.shape)
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return scipy.sparse.csr_array((dense[rows, columns] / 2, columns, starts), dense.shape)


@pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
@given(seeds)
def test_sparse_tables_give_the_dense_result(form, seed):
    rng = np.random.default_rng(seed)
    dense = counts(rng, int(rng.integers(8, 60)), 6)
    if seed % 3 == 0:
        dense[rng.integers(0, len(dense), 3), 2] = np.nan
    batch = rng.integers(0, 3, len(dense)) if seed % 2 else None
    sparse = untidy(dense, form, rng)
    before = pickle.dumps(sparse)
    y = T(rng.integers(0, 4, len(dense)), batch=batch)

    def results(X):
        options = {"nan_policy": "discount"}
        yield from (kc.hScores(X, **options), kc.miScores(X, y, **options))
        yield from (f(X, y, X[0], **options) for f in (kc.cmiScores, kc.jmiScores))
        yield from (kc.miMatrix(X, **options), kc.stats.kendall_tau(X, nan_policy="omit"))
        yield from (getattr(kc, name)(X, y, 3, **options).score for name in SELECTORS)

    lazy = pickle.loads(pickle.dumps(T(sparse, batch=batch)))
    for got, want in zip(results(lazy), results(T(dense, batch=batch)), strict=True):
        np.testing.assert_array_equal(got, want)
    assert pickle.dumps(sparse) == before


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize("threads", [2, 5])
@given(seeds)
def test_bands_and_chunks_of_a_sparse_table_join_up(monkeypatch, form, threads, seed):
    monkeypatch.setattr("kendall_cy._inputs.arguments.usable_cores", lambda: threads)
    monkeypatch.setattr("kendall_cy._runtime.threads.THREAD_COST", 1)
    monkeypatch.setattr("kendall_cy._inputs.code_sparse.CHUNK_VALUES", 5)
    rng = np.random.default_rng(seed)
    dense = counts(rng, 20, 9) * (rng.random((20, 1)) < seed % 4 / 3)
    batch = rng.integers(0, 3, len(dense)) if seed % 3 else None
    sparse = untidy(dense, form, rng)
    before = pickle.dumps(sparse)
    got = T(sparse, batch=batch, threads=threads).to_pandas()
    pd.testing.assert_frame_equal(got, T(dense, batch=batch).to_pandas())
    assert pickle.dumps(sparse) == before


def test_a_sparse_table_is_never_made_dense():
    rng = np.random.default_rng(0)
    X = scipy.sparse.random(20_000, 4000, 0.002, "csr", random_state=rng)
    labels = rng.choice(list("abc"), 20_000)
    tracemalloc.start()
    KendallSelector(k=3).fit(X, labels), kc.stats.markers(X, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 4000 / 4
    assert len(pickle.dumps(T(X))) < 20 * X.nnz


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_matrix])
def test_markers_agree_with_scipy_and_brute_force(store):
    rng = np.random.default_rng(0)
    X, labels = counts(rng, 40, 5), rng.choice(list("abc"), 40)
    table = kc.stats.markers(store(X), labels)
    assert list(table) == ["class", "feature", "mi", "auroc", "p", "q"]
    for label, rows in table.groupby("class", observed=True):
        own = labels == label
        u, p = scipy.stats.mannwhitneyu(X[own], X[~own], use_continuity=False, method="asymptotic")
        assert_close(rows["auroc"], u / own.sum() / (~own).sum())
        assert_close(rows["p"], p)
        assert_close(rows["q"], scipy.stats.false_discovery_control(p))
        assert_close(rows["mi"], [oracle.Table(*map(oracle.kendall, (x, own))).cmi() for x in X.T])


def test_markers_with_batches_are_van_elterens():
    rng = np.random.default_rng(1)
    x, own, batch = counts(rng, 60, 1), rng.random(60) < 0.4, rng.integers(0, 3, 60)
    excess = variance = 0
    for within in (batch == label for label in range(3)):
        scores = scipy.stats.rankdata(x[within, 0]) / (within.sum() + 1)
        excess += (scores - 0.5)[own[within]].sum()
        variance += scores.var(ddof=1) * own[within].sum() * (1 - own[within].mean())
    want = 2 * scipy.stats.norm.sf(abs(excess) / np.sqrt(variance))
    assert_close(kc.stats.markers(scipy.sparse.csc_array(x), own, batch=batch)["p"], [want] * 2)


@pytest.fixture(scope="module")
def cells():
    return scanpy.datasets.pbmc68k_reduced()


def test_scanpy_reads_and_draws_our_ranking(cells, tmp_path):
    matplotlib.use("agg")
    ours, theirs = cells.copy(), cells.copy()
    rank_genes_groups(ours, "bulk_labels")
    scanpy.tl.rank_genes_groups(theirs, "bulk_labels")
    got, want = (scanpy.get.rank_genes_groups_df(each, "CD19+ B") for each in (ours, theirs))
    assert "CD79A" in list(got["names"][:3])
    got, want = (each.set_index("names").sort_index() for each in (got, want))
    values, own = (
        cells.raw[:, got.index].X.toarray().astype(float),
        cells.obs["bulk_labels"] == "CD19+ B",
    )
    assert_close(
        got["pvals"], scipy.stats.mannwhitneyu(values[own], values[~own], use_continuity=False)[1]
    )
    np.testing.assert_allclose(got["logfoldchanges"], want["logfoldchanges"], 1e-3, 1e-4)
    assert scanpy.pl.rank_genes_groups_dotplot(ours, n_genes=2, dendrogram=False, show=False)
    ours.write_h5ad(tmp_path / "cells.h5ad")
    with pytest.raises((TypeError, ValueError), match="to_memory"):
        kc.stats.markers(anndata.read_h5ad(tmp_path / "cells.h5ad", "r"), ours.obs["bulk_labels"])


def test_an_anndata_or_its_view_is_a_table_with_names(cells):
    view = cells.raw.to_adata()[::3, 100:200]
    frame, labels = view.to_df(), view.obs["bulk_labels"]
    pd.testing.assert_series_equal(kc.hScores(T(view)), kc.hScores(T(frame)))
    chosen = KendallSelector(k=4).fit(frame, labels).selection_
    assert select_panel(view, "bulk_labels", 4) == list(frame.columns[chosen])
    assert set(KendallSelector(k=4).fit(view, labels).get_feature_names_out()) == set(
        frame.columns[chosen]
    )


def test_groups_of_text_are_ordered_as_scanpy_orders_them():
    import scanpy

    labels = pd.DataFrame({"cluster": ["10", "2", "b1"] * 20}, map(str, range(60)))
    ours, theirs = (
        scanpy.AnnData(np.random.default_rng(0).random((60, 4)), labels.copy()) for _ in range(2)
    )
    kc.anndata.rank_genes_groups(ours, "cluster")
    scanpy.tl.rank_genes_groups(theirs, "cluster")
    orders = [cells.uns["rank_genes_groups"]["names"].dtype.names for cells in (ours, theirs)]
    assert orders == [("2", "10", "b1")] * 2
