"""nan_policy="discount" beside brute force, and what thin evidence may no longer do."""

import warnings

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from samples import SELECTORS, assert_close, awkward_column, awkward_table, interacting, seeds

import kendall_cy as kc
from kendall_cy.sklearn import InformationSelector, KendallSelector, kendall_mi

T = kc.kTransform


def discounted(x, y, given=()):
    table = oracle.Table(x, y, given)
    whole = oracle.Table([0] * len(x), y, given)
    return table.cmi() * table.total / whole.total if table.total else np.nan


@pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
@given(seeds)
def test_a_candidates_own_part_is_weighted_by_its_share(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(5, 14))
    X, y, z = awkward_table(rng, rows, 5, True), awkward_column(rng, rows), rng.normal(size=rows)
    batch = rng.integers(0, 2, rows) if seed % 2 else None
    lazy = [T(each, batch=batch) for each in (X, y, z)]
    *columns, own_y, own_z = (oracle.kendall(each, batch) for each in (*X.T, y, z))
    is_known = np.array([oracle.Table(x).total > 0 for x in columns])
    cmi = np.array([discounted(x, own_y, [own_z]) for x in columns])
    for got, want in [
        (kc.miScores(*lazy[:2], nan_policy="discount"), [discounted(x, own_y) for x in columns]),
        (kc.cmiScores(*lazy, nan_policy="discount"), cmi),
        (kc.jmiScores(*lazy, nan_policy="discount"), cmi + oracle.Table(own_z, own_y).cmi()),
    ]:
        assert_close(got[is_known], np.array(want)[is_known])


def test_plain_data_are_weighted_by_their_share_of_rows():
    X, y = interacting(40, 3)
    X[:30, 1] = np.nan
    want = [discounted(oracle.binned(x), oracle.binned(y)) for x in X.T]
    assert_close(kc.miScores(X, y, nan_policy="discount"), want)


@pytest.mark.parametrize("method", SELECTORS)
def test_complete_data_score_the_same_to_the_last_bit(method):
    X, y = map(T, interacting(40, 9))
    got, want = (getattr(kc, method)(X, y, 4, nan_policy=each) for each in ("discount", "raise"))
    assert (got.score.tobytes(), list(got.selection)) == (
        want.score.tobytes(),
        list(want.selection),
    )


@pytest.fixture
def thin():
    X, y = interacting(120, 8)
    X[2:, 7] = np.nan
    X[:2, 7], y[:2] = (0, 1), (-9, 9)
    return pd.DataFrame(X).add_prefix("g"), y


@pytest.mark.parametrize("method", SELECTORS)
@pytest.mark.parametrize("kind", [KendallSelector, InformationSelector])
def test_a_thin_column_changes_no_estimators_choice(thin, kind, method):
    X, y = thin
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        chosen = kind(method=method, k=2).fit(X, y).selection_
    assert chosen[0] == 0
    # MRMR may prefer nothing to noise that it penalises.
    assert method == "MRMR" or 7 not in chosen


def test_omit_keeps_its_answer_and_warns(thin):
    with pytest.warns(kc.KendallWarning, match="'g7'.*only 2 of 120 rows"):
        assert kc.MIM(*map(T, thin), 1, nan_policy="omit").names == ["g7"]
    assert kendall_mi(*thin).argmax() == 0


def test_a_thin_column_costs_the_others_no_power(thin):
    X, y = thin
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kc.KendallWarning)
        got = kc.stats.mi_test(X, y, 199, rng=0, nan_policy="omit")["p_fwer"]
    assert_close(got[:7], kc.stats.mi_test(X.iloc[:, :7], y, 199, rng=0)["p_fwer"])
    assert got["g0"] < 0.01
