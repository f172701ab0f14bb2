"""Each method beside its definition, written out on the matrix."""

import itertools
import tracemalloc

import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from samples import assert_close, awkward_table, seeds

import kendall_cy as kc
from kendall_cy import network

HAIR = 1e-12


def mrnet(mi, k=3):
    weights = np.zeros_like(mi)
    for gene in range(len(mi)):
        chosen = []
        while len(chosen) < min(k, len(mi) - 1):
            criterion = mi[gene] - mi[chosen].sum(axis=0) / max(1, len(chosen))
            criterion[[gene, *chosen]] = -np.inf
            if criterion.max() < HAIR:
                break
            chosen.append(np.argmax(criterion >= criterion.max() - HAIR))
            weights[gene, chosen[-1]] = criterion[chosen[-1]]
    return np.maximum(weights, weights.T)


def clr(mi):
    others = mi[~np.eye(len(mi), dtype=bool)].reshape(len(mi), -1)
    excess = mi - others.mean(axis=1)[:, None]
    z = np.where(excess > HAIR, excess, 0) / np.maximum(others.std(axis=1), HAIR)[:, None]
    return np.hypot(z, z.T)


def aracne(mi, tolerance=0.0):
    weights = mi.copy()
    for i, j, k in itertools.permutations(range(len(mi)), 3):
        if mi[i, j] < (1 - tolerance) * min(mi[i, k], mi[j, k]) - HAIR:
            weights[i, j] = 0
    return weights


@pytest.mark.parametrize(
    ("definition", "options"),
    [(mrnet, {"k": 3}), (clr, {}), (aracne, {}), (aracne, {"tolerance": 0.2})],
)
@given(seeds)
def test_each_method_equals_its_definition(definition, options, seed):
    rng = np.random.default_rng(seed)
    X = awkward_table(rng, int(rng.integers(4, 12)), 8)[:, [*range(8), 2]]  # A twin makes ties.
    batch = rng.integers(0, 2, len(X)) if seed % 2 else None
    want = np.triu(definition(kc.miMatrix(kc.kTransform(X, batch=batch)), **options), 1)
    method = getattr(network, definition.__name__)
    edges, got = method(X, batch=batch, **options), np.zeros((9, 9))
    got[edges["source"], edges["target"]] = edges["weight"]
    np.testing.assert_allclose(got, want, 1e-9, HAIR)
    assert edges["weight"].is_monotonic_decreasing
    pd.testing.assert_frame_equal(method(X, batch=batch, top=3, **options), edges.head(3))

    touching = edges[edges[["source", "target"]].isin([4, 7]).any(axis=1)]
    regulated = method(X, batch=batch, regulators=[4, 7], **options)
    assert_close(regulated["weight"], touching["weight"])
    assert regulated["source"].isin([4, 7]).all()


@pytest.mark.parametrize("method", [network.mrnet, network.clr, network.aracne])
def test_edges_have_names_and_signs_and_suit_networkx(method):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 6)).round(1), columns=list("abcdef"))
    edges = method(X)
    pd.testing.assert_frame_equal(method(kc.kTransform(X)), edges)
    taus = [
        scipy.stats.kendalltau(X[a], X[b])[0] for a, b in edges[["source", "target"]].to_numpy()
    ]
    assert_close(edges["tau"], taus)
    assert networkx.from_pandas_edgelist(edges, edge_attr=True).number_of_edges() == len(edges)
    X.iloc[0, 2] = np.nan
    with pytest.raises(ValueError, match="'c'"):
        method(X)
    assert len(method(X, nan_policy="discount"))


def test_clr_with_regulators_never_holds_the_matrix():
    X = np.random.default_rng(0).normal(size=(12, 6000))
    tracemalloc.start()
    network.clr(X, regulators=[3, 5], top=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 3
