"""The overlaps counter gives the bits of the ranks counter, and SciPy's tau."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats

import kendall_cy as kc
import kendall_cy.dask
from kendall_cy._engine.counting.overlaps_plan import Overlaps
from kendall_cy._engine.counting.pair_plans import Ranks


def cells(seed, rows=150, genes=23):
    """Genes that are empty, rare or full; counts or all different; with or without negatives."""
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random(genes) < 0.5,
        rng.geometric(0.6, (rows, genes)),
        rng.random((rows, genes)).round(seed % 3 + 1),
    )
    values *= np.where(rng.random((rows, genes)) < rng.choice([0, 0, 0.3, 1], genes), -1, 1)
    values *= rng.random((rows, genes)) < rng.choice([0, 0.02, 0.1, 0.3, 0.95, 1], genes)
    return values, [None, rng.choice(4, rows, p=[0.6, 0.3, 0.09, 0.01])][seed % 2]


def with_stored_zeros(values):
    matrix = scipy.sparse.csr_matrix(
        np.where(values == 0, np.arange(len(values))[:, None] % 9 == 0, 1)
    )
    matrix = matrix.astype(float)
    matrix.data = values[matrix.nonzero()]
    return matrix


def results(X, batch, threads):
    lazy = kc.kTransform(X, batch=batch)
    return [
        kc.miMatrix(lazy, False, threads),
        kc.nmiMatrix(lazy, False, threads),
        kc.dnmiMatrix(lazy, False, threads),
        kc.stats.kendall_tau(lazy, threads=threads),
        kc.stats.kendall_tau(lazy, lazy[[3, 1, 8]], threads=threads),
        *(
            method(lazy, regulators=regulators, threads=threads)
            for method in (kc.network.mrnet, kc.network.clr, kc.network.aracne)
            for regulators in (None, [2, 5])
        ),
    ]


@pytest.mark.parametrize("tile", [5, 256])
@pytest.mark.parametrize("seed", range(6))
def test_it_gives_the_bits_of_the_dense_table(each_setting, monkeypatch, seed, tile):
    monkeypatch.setattr(Overlaps, "TILE_COLUMNS", tile)
    monkeypatch.setattr(Overlaps, "FEWEST_IN_A_ROW", 1)
    values, batch = cells(seed)
    for threads in each_setting(Ranks, [1]):
        wanted = results(values, batch, threads)
    for threads in each_setting(Overlaps):
        for X in (values, with_stored_zeros(values)):
            for got, want in zip(results(X, batch, threads), wanted, strict=True):
                pd.testing.assert_frame_equal(
                    pd.DataFrame(got), pd.DataFrame(want), check_exact=True
                )


def test_a_few_columns_of_a_tile_have_scipys_tau(each_setting):
    values = cells(0, 400, 200)[0]
    for threads in each_setting(Overlaps):
        edges = kc.network.clr(scipy.sparse.csr_matrix(values), top=3, threads=threads)
        for source, target, tau in edges[["source", "target", "tau"]].itertuples(index=False):
            assert tau == pytest.approx(scipy.stats.kendalltau(*values.T[[source, target]])[0])


def test_dasks_blocks_use_it(counters_run):
    X = scipy.sparse.random(600, 80, 0.1, random_state=0).toarray()
    got = kendall_cy.dask.miMatrix(dask.array.from_array(X, (600, 40))).compute()
    assert counters_run == [Overlaps] * 3
    np.testing.assert_array_equal(got, kc.miMatrix(kc.kTransform(X)))
