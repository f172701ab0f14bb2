import os
import signal

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from samples import SELECTORS, interacting

import kendall_cy as kc
import kendall_cy.dask as kd
from kendall_cy.dask import _blocks as blocks
from kendall_cy.dask import _chunks as chunks

X, Y = interacting(40, 23)
X[:, 20], X[:, 9], X[:, 5] = X[:, 0], -X[:, 0], X[:, 5].round()  # Ties between chunks.
CHUNKED = da.from_array(X, chunks=(-1, (7, 1, 9, 6)))


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        yield connected


@pytest.fixture(params=["local", "cluster"])
def scheduler(request):
    return request.getfixturevalue("client") if request.param == "cluster" else None


def local(values, kendall, **options):
    return kc.kTransform(values, **options) if kendall else values


def assert_same_selection(got, want):
    assert (list(got.selection), list(got.score)) == (list(want.selection), list(want.score))


@pytest.mark.parametrize("kendall", [True, False])
def test_results_equal_the_single_machine_ones(scheduler, kendall):
    x, y, z = (local(values, kendall) for values in (X, Y, X[:, 3]))
    equal = np.testing.assert_array_equal
    equal(kd.miScores(CHUNKED, da.from_array(Y), kendall=kendall), kc.miScores(x, y))
    equal(kd.cmiScores(CHUNKED, Y, X[:, 3], kendall=kendall), kc.cmiScores(x, y, z))
    equal(kd.jmiScores(CHUNKED, Y, X[:, 3], kendall=kendall), kc.jmiScores(x, y, z))
    equal(kd.miMatrix(CHUNKED, False, kendall=kendall).compute(), kc.miMatrix(x, False))
    for name in SELECTORS:
        assert_same_selection(
            getattr(kd, name)(CHUNKED, Y, 4, kendall=kendall), getattr(kc, name)(x, y, 4)
        )
    arguments = (Y, 99, np.arange(40) % 2, 7)
    pd.testing.assert_frame_equal(
        kd.mi_test(CHUNKED, *arguments, kendall=kendall),
        kc.stats.mi_test(X, *arguments, kendall=kendall),
    )


@pytest.mark.parametrize("k", [1, 3, 50])
def test_top_edges_are_the_best_of_each_row(scheduler, k):
    matrix = kc.miMatrix(kc.kTransform(X))
    want = [
        (i, j, row[j])
        for i, row in enumerate(matrix)
        for j in sorted(set(range(23)) - {i}, key=lambda j: (-row[j], j))[:k]
    ]
    assert list(kd.top_edges(CHUNKED, k).itertuples(index=False, name=None)) == want


def test_zarr_in_and_out_with_rows_in_chunks(scheduler, tmp_path):
    da.from_array(X, chunks=(16, 10)).to_zarr(tmp_path / "in.zarr")
    kd.miMatrix(da.from_zarr(tmp_path / "in.zarr")).to_zarr(tmp_path / "out.zarr")
    np.testing.assert_array_equal(
        da.from_zarr(tmp_path / "out.zarr"), kc.miMatrix(kc.kTransform(X))
    )


def test_batches_classes_and_missing_values():
    gappy, batch, classes = X.copy(), np.arange(40) % 2, np.array(["a", "b", "c", "a"] * 10)
    gappy[::5, 12] = np.nan
    chunked = da.from_array(gappy, chunks=(-1, 5))
    x, y = (kc.kTransform(v, batch=batch, nominal="indicators") for v in (gappy, classes))
    got = kd.JMI(chunked, classes, 4, batch=batch, nan_policy="omit")
    assert_same_selection(got, kc.JMI(x, y, 4, nan_policy="omit"))
    with pytest.raises(ValueError, match="column 12 of X"):
        kd.miScores(chunked, Y)
    with pytest.raises(ValueError, match="size mismatch"):
        kd.miScores(chunked, Y[1:])
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        kd.miScores(chunked[chunked[:, 0] > 0], Y)


def test_no_chunk_or_block_is_computed_twice(monkeypatch):
    calls = []
    for module, name in ((chunks, "_prepare"), (blocks, "matrix_block")):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=original, n=name: calls.append(n) or f(*a))
    with dask.config.set(scheduler="synchronous"):
        kd.JMI(CHUNKED, Y, 5)
        assert calls == ["_prepare"] * 4
        kd.miMatrix(da.from_array(X, chunks=(-1, 6))).compute()
    assert calls.count("matrix_block") == 6


def test_a_worker_killed_in_mid_run_changes_nothing(client, monkeypatch):
    sweep, killed = chunks.ChunkedScorer.sweep, []

    def kill_at_third_step(system, *arguments, **options):
        if len(system._fetched) == 1 and not killed:
            holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], signal.SIGKILL)
        return sweep(system, *arguments, **options)

    monkeypatch.setattr(chunks.ChunkedScorer, "sweep", kill_at_third_step)
    assert_same_selection(kd.JMI(CHUNKED, Y, 6), kc.JMI(*map(kc.kTransform, (X, Y)), 6))
    assert killed
