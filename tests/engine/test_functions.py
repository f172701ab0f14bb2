"""praznik's functions against brute force, on plain, lazy and written-out input."""

import itertools
import subprocess
import sys
import tracemalloc

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Table, mean_over
from samples import SELECTORS, assert_close, awkward_table, seeds

import kendall_cy as kc

OMIT = {"nan_policy": "omit"}
forms = st.sampled_from(["binned", "lazy", "written", "classes"])


def make_system(seed, form, has_missing, rows=12, width=5):
    """X, Y and Z for the product; and the columns, the targets and z for the oracle."""
    rng = np.random.default_rng(seed)
    values = awkward_table(rng, rows * (3 if form == "binned" else 1), width + 2, has_missing)
    if form == "binned":
        values[np.isinf(values)] = 9
        *columns, y, z = map(oracle.binned, values.T)
        return values[:, :-2], values[:, -2], values[:, -1], columns, [y], z
    batch = rng.integers(0, 2, rows) if seed % 2 else None
    *columns, y, z = (oracle.kendall(column, batch) for column in values.T)
    X, Y, Z = (
        kc.kTransform(v, batch=batch) for v in (values[:, :-2], values[:, -2], values[:, -1])
    )
    if form == "written":
        return X.to_pandas(), Y.to_pandas(), Z, columns, [y], z
    if form == "lazy":
        return X, Y, Z, columns, [y], z
    labels = rng.permutation(["a", "b", "c"] * (rows // 3))
    targets = [oracle.kendall(labels == label, batch) for label in "abc"]
    return X, kc.kTransform(labels, batch=batch, nominal="indicators"), Z, columns, targets, z


@pytest.mark.parametrize("method", SELECTORS)
@given(seeds, forms, st.booleans())
def test_selectors_follow_their_criteria(method, seed, form, has_missing):
    X, Y, _, columns, targets, _ = make_system(seed, form, has_missing)
    chosen, scores = oracle.select(method, columns, targets, 4)
    picked = getattr(kc, method)(X, Y, 4, **OMIT)
    assert list(picked.selection) == chosen
    assert_close(picked.score, scores)


@given(seeds, forms, st.booleans())
def test_matrices_match_brute_force(seed, form, has_missing):
    X, _, Z, columns, _, z = make_system(seed, form, has_missing)
    measures = {"mi": Table.cmi, "nmi": Table.njmi, "dnmi": Table.dnmi}
    conditional = {"cmi": Table.cmi, "jmi": Table.jmi, "njmi": Table.njmi}
    for name, measure in (measures | conditional).items():
        others, given_states = ([Z], [z]) if name in conditional else ([], [])
        want = np.array([[measure(Table(i, j, given_states)) for j in columns] for i in columns])
        function = getattr(kc, f"{name}Matrix")
        assert_close(function(X, *others, False, **OMIT), want)
        np.fill_diagonal(want, 0)
        assert_close(function(X, *others, **OMIT), want)


@pytest.mark.filterwarnings("ignore:All-NaN")
@given(seeds, forms, st.booleans())
def test_scores_given_each_other_column_match_brute_force(seed, form, has_missing):
    X, Y, _, columns, targets, _ = make_system(seed, form, has_missing)
    cmi, jmi = (
        np.array(
            [
                [np.nan if i is j else mean_over(targets, measure, i, [j]) for j in columns]
                for i in columns
            ]
        )
        for measure in (Table.cmi, Table.jmi)
    )
    extremes = [np.nanmin(cmi, axis=1), np.nanmax(cmi, axis=1)]
    assert_close(kc.minMaxCmiScores(X, Y, **OMIT), extremes)
    assert_close([kc.minCmiScores(X, Y, **OMIT), kc.maxCmiScores(X, Y, **OMIT)], extremes)
    assert_close(kc.maxJmiScores(X, Y, **OMIT), np.nanmax(jmi, axis=1))
    np.fill_diagonal(cmi, 0)
    assert_close(kc.icmiMatrix(X, Y, **OMIT), cmi)

    triples = kc.triScores(X, **OMIT)
    assert triples.iloc[:, :3].to_numpy().tolist() == [
        list(t) for t in itertools.combinations(range(5), 3)
    ]
    want = [
        Table(i, j).cmi() - Table(i, j, [k]).cmi() for i, j, k in itertools.combinations(columns, 3)
    ]
    assert_close(triples["MI"], want)


def test_many_binary_columns_match_brute_force():
    rng = np.random.default_rng(0)
    X, y, z = rng.random((90, 1500)) < 0.1, rng.integers(0, 2, 90), rng.integers(0, 2, 90)
    want = [Table(x, y.tolist(), [z.tolist()]).jmi() for x in X.T.tolist()]
    assert_close(kc.jmiScores(X, y, z), want)


def test_wide_matrices_equal_their_rows():
    lazy = kc.kTransform(np.random.default_rng(0).normal(size=(30, 1100)))
    matrix, y = kc.miMatrix(lazy, False), lazy[0]
    np.testing.assert_array_equal(matrix, matrix.T)
    np.testing.assert_array_equal(matrix[777], kc.miScores(lazy, lazy[777]))
    np.testing.assert_array_equal(
        kc.icmiMatrix(lazy, y)[:, 1099], kc.cmiScores(lazy, y, lazy[1099])
    )


def test_the_first_of_equal_columns_wins_and_nothing_is_chosen_from_noise():
    x = np.arange(12.0)
    X, y = kc.kTransform(np.column_stack([x * 0, -x, x, x**3])), kc.kTransform(x)
    assert list(kc.JMI(X, y, 3).selection) == [1, 0, 2]
    assert list(kc.CMIM(X, y, 3).selection) == [1]
    for name in SELECTORS:
        assert len(getattr(kc, name)(X, kc.kTransform(x * 0))) == 0


def test_positive_mrmr_runs_until_its_criterion_is_spent():
    X, y = {"a": [0, 0, 1, 1], "copy": [0, 0, 1, 1], "b": [0, 1, 0, 1], "c": [0, 1, 0, 1]}, range(4)
    picked = kc.MRMR(X, y, positive=True)
    assert picked.names == ["a", "b", "copy", "c"]
    assert kc.MRMR(X, X["a"], positive=True).names == ["a"]
    assert len(kc.MRMR(X, y)) == 3


def test_identifiers_take_memory_linear_in_the_rows():
    rows = 200_000
    rng = np.random.default_rng(0)
    X, y = np.column_stack([rng.permutation(rows) for _ in range(4)]), np.arange(rows) // 2
    tracemalloc.start()
    assert_close(kc.miMatrix(X, False), np.full((4, 4), np.log(rows)))
    assert_close(kc.JMI3(X, y, 4).score, np.log(rows / 2) * np.array([1, 1, 1, 3]))
    assert_close(kc.impScores(X, y), [1 - 2 / rows] * 4)
    assert len(kc.joinf(X).categories) == rows
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * rows


def test_deep_criteria_do_not_hold_all_the_pairs(monkeypatch):
    monkeypatch.setattr("kendall_cy._engine.counting.pair_plans.LAYOUT_BUDGET", 0)
    monkeypatch.setattr("kendall_cy._engine.counting.pair_plans.Strata.BUNDLE_PAIRS", 10_000)
    lazy = kc.kTransform(np.random.default_rng(0).normal(size=(3000, 5)))
    X, y = lazy.iloc[:, 1:], lazy[0]
    tracemalloc.start()
    assert len(kc.CMI(X, y, 4)) == len(kc.JMI3(X, y, 3)) + 1 == 4
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(y) / 2


def test_results_are_labelled_only_where_columns_have_names():
    frame = pd.DataFrame([[0, 1, 0], [1, 1, 1]], columns=["a", "a", 7])
    assert list(kc.hScores(frame).index) == list(kc.miMatrix(frame).columns) == ["a", "a", 7]
    assert kc.MIM(frame, [0, 1]).names == ["a", 7]
    assert list(kc.triScores(frame).iloc[0, :3]) == ["a", "a", 7]
    assert kc.MIM(frame.to_numpy(), [0, 1]).names is None
    for unnamed in (frame.to_numpy(), frame[7]):
        assert isinstance(kc.hScores(unnamed), np.ndarray)


def test_the_shared_cases_of_praznik_13_agree(reference_file):
    pytest.importorskip("rdata")
    replay = subprocess.run(
        [sys.executable, reference_file("praznik/replay.py")], capture_output=True, text=True
    )
    assert replay.returncode == 0, replay.stdout + replay.stderr


def test_jmi_finds_the_relevant_columns_of_madelon(reference_file):
    rdata = pytest.importorskip("rdata")
    madelon = rdata.read_rda(reference_file("data/MadelonD.rda"), default_encoding="utf-8")[
        "MadelonD"
    ]
    relevant = {name for name in madelon["X"] if name.startswith("Rel")}
    assert set(kc.JMI(madelon["X"], madelon["Y"], 20).names) == relevant
