"""Each rule of the ladder, on both sides of its border; and what the kernels refuse."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import kendall_cy as kc
from kendall_cy._core import dispatch
from kendall_cy._engine.counting import ladder
from kendall_cy._engine.counting.overlaps_plan import Overlaps
from kendall_cy._engine.counting.pair_plans import (
    Lanes,
    Members,
    PairBits,
    Ranks,
    Slices,
    Sparse,
    Strata,
)
from kendall_cy._engine.counting.plain_plans import LevelBits, Rows, TiledRows

T = kc.kTransform


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def codes(rows, columns, levels):
    return np.random.default_rng(0).integers(0, levels, (rows, columns))


def classes(rows):
    return T(pd.Categorical(np.arange(rows) % 3), nominal="indicators")


def times(rows):
    return kc.censored(np.arange(rows), np.arange(rows) % 2)


def sparse(share):
    return T(scipy.sparse.random(200, 200, share, random_state=0))


def mostly_zeros(rows, share):
    return scipy.sparse.random(rows, 40, share, random_state=0).toarray()


def scored(rows, columns, batch=None):
    return kc.miScores(T(normal(rows, columns), batch=batch), T(normal(rows), batch=batch))


def given_one(rows, columns, Y):
    X = T(normal(rows, columns))
    return kc.cmiScores(X, Y, X[0])


def permuted(y, permutations):
    return kc.stats.mi_test(normal(40, 200), y, permutations)


RULES = {
    "binary": (lambda: kc.miScores(codes(50, 9, 2), np.arange(50) % 16), LevelBits),
    "binary, many classes": (lambda: kc.miScores(codes(50, 9, 2), np.arange(50) % 17), TiledRows),
    "few levels": (lambda: kc.miScores(codes(50, 6, 3), np.arange(50) % 2), TiledRows),
    "few columns": (lambda: kc.miScores(codes(50, 5, 3), np.arange(50) % 2), Rows),
    "many levels": (lambda: kc.miScores(codes(500, 9, 17), np.arange(500) % 2), Rows),
    "mostly zeros": (lambda: kc.miScores(sparse(0.14), T(normal(200))), Sparse),
    "fewer zeros": (lambda: kc.miScores(sparse(0.16), T(normal(200))), Lanes),
    "matrix of zeros": (lambda: kc.miMatrix(T(mostly_zeros(401, 0.39))), Overlaps),
    "matrix of fewer zeros": (lambda: kc.miMatrix(T(mostly_zeros(401, 0.41))), PairBits),
    "short matrix of zeros": (lambda: kc.miMatrix(T(mostly_zeros(400, 0.39))), PairBits),
    "edges of zeros": (lambda: kc.network.mrnet(mostly_zeros(401, 0.1), top=2), Overlaps),
    "permuted classes": (lambda: permuted(np.arange(40) % 2, 32), Members),
    "few permutations": (lambda: permuted(np.arange(40) % 2, 31), Lanes),
    "long, classes": (lambda: kc.miScores(T(normal(802, 9)), classes(802)), Members),
    "short, classes": (lambda: kc.miScores(T(normal(801, 9)), classes(801)), Lanes),
    "wide matrix": (lambda: kc.miMatrix(T(normal(20, 1001))), Slices),
    "narrow matrix": (lambda: kc.miMatrix(T(normal(20, 1000))), PairBits),
    "long matrix": (lambda: kc.miMatrix(T(normal(802, 64))), Members),
    "long, narrow matrix": (lambda: kc.miMatrix(T(normal(802, 63))), Ranks),
    "very long matrix": (lambda: kc.miMatrix(T(normal(8193, 64))), Ranks),
    "matrix of small counts": (lambda: kc.miMatrix(T(codes(102, 64, 9))), Members),
    "short matrix of small counts": (lambda: kc.miMatrix(T(codes(101, 64, 9))), PairBits),
    "narrow": (lambda: scored(50, 128), PairBits),
    "narrow, small batches": (lambda: scored(3000, 20, np.arange(3000) // 10), PairBits),
    "short": (lambda: scored(801, 129), Lanes),
    "small batches": (lambda: scored(3000, 129, np.arange(3000) // 10), Lanes),
    "long": (lambda: scored(802, 129), Ranks),
    "short for classes": (lambda: given_one(2001, 9, classes(2001)), Lanes),
    "long for classes": (lambda: given_one(2002, 9, classes(2002)), Ranks),
    "long, censored": (lambda: given_one(1000, 9, times(1000)), Lanes),
    "very long, censored": (lambda: given_one(3000, 9, times(3000)), Strata),
    "narrow, shallow": (lambda: kc.CMI(T(normal(60, 9)), T(normal(60)), 4), PairBits),
    "wide, two given": (lambda: kc.JMI3(T(normal(60, 300)), T(normal(60)), 3), PairBits),
    "narrow, deep": (lambda: kc.CMI(T(normal(60, 9)), T(normal(60)), 5), Strata),
}


@pytest.mark.parametrize(("call", "counter"), RULES.values(), ids=RULES)
def test_a_rule_picks_its_counter(counters_run, call, counter):
    call()
    assert counters_run[-1] is counter


def test_a_counter_that_does_not_fit_gives_way_to_the_next(counters_run, monkeypatch):
    X = T(normal(20, 1001))
    monkeypatch.setenv("KENDALL_CY_MAX_GB", "0.01")
    kc.miMatrix(X)
    assert counters_run == [PairBits]


def test_forcing_a_counter_that_cannot_run_fails_the_test(each_setting):
    settings = each_setting(Sparse)
    next(settings)
    scored(10, 3)
    with pytest.raises(AssertionError, match="did not run"):
        next(settings)


MISUSES = {
    "slices, no target": (Slices, lambda: kc.hScores(T(normal(9, 3)))),
    "members, no target": (Members, lambda: kc.hScores(T(normal(9, 3)))),
    "slices, given": (Slices, lambda: given_one(9, 3, T(normal(9)))),
    "ranks, censored": (Ranks, lambda: given_one(9, 3, times(9))),
    "lanes, long": (Lanes, lambda: scored(9000, 3, np.arange(9000) // 2)),
    "bits, long": (PairBits, lambda: scored(8001, 1)),
}


@pytest.mark.parametrize(("counter", "call"), MISUSES.values(), ids=MISUSES)
def test_a_kernel_refuses_what_a_wrong_rule_sends_it(monkeypatch, counter, call):
    monkeypatch.setattr(ladder, "choose_plan", counter)
    with pytest.raises(ValueError, match="needs?"):
        call()


def test_vpopcnt_is_another_name_for_avx512(each_setting):
    if "avx512" in dispatch.supported():
        dispatch.activate("vpopcnt")
        assert dispatch.active() == "avx512"
    else:
        with pytest.raises(ValueError, match="not 'avx512'"):
            dispatch.activate("vpopcnt")
