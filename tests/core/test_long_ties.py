"""Long columns with ties: each way to count within groups, and to rank, against brute force."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from samples import assert_close, interacting, seeds

import kendall_cy as kc
from kendall_cy._columns.ranks import dense_ranks
from kendall_cy._core import sorting
from kendall_cy._engine.counting.pair_plans import Ranks


def check_within_ties(each_setting, groups):
    """y is tied within each group of x's values, so tau needs the inversions within them."""
    x = np.where(np.concatenate(groups) < 0, np.nan, np.concatenate(groups))
    y = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    want = scipy.stats.kendalltau(x[~np.isnan(x)], y[~np.isnan(x)]).statistic
    for _ in each_setting(Ranks, [1]):
        assert_close(kc.stats.kendall_tau(x, y, nan_policy="omit"), [want])


@given(seeds, st.sampled_from([2, 40, 32767]), st.sampled_from([0, 0.1, 0.9]))
def test_groups_of_mixed_sizes_match_scipy(each_setting, seed, levels, missing):
    rng = np.random.default_rng(seed)
    sizes = [*rng.integers(1, 18, 30), *rng.integers(25, 41, 35), *rng.integers(17, 300, 4)]
    groups = [
        np.where(rng.random(size) < missing, -1, rng.integers(0, levels, size))
        for size in rng.permutation(sizes)
    ]
    check_within_ties(each_setting, groups)


@pytest.mark.parametrize(
    ("count", "size"), [(11, 17), (12, 16), (12, 17), (33, 257), (32, 1025), (12, 4096), (12, 4097)]
)
@pytest.mark.parametrize("levels", [50, 32767, 32768])
def test_groups_match_scipy_at_the_borders_of_sharing_lanes(each_setting, count, size, levels):
    """These give the greatest sums of inversions, of ties and of pairs with a missing value."""
    falling = np.linspace(levels - 1, 0, size).astype(int)
    kinds = [falling, falling * 0 + levels - 1, np.where(np.arange(size) < size // 2, -1, falling)]
    kinds.append(np.random.default_rng(size).integers(-1, levels, size))
    for kind in kinds:
        check_within_ties(each_setting, [*[kind] * count, np.arange(levels)])


def conditional_information(x, y, z):
    def states(vector):
        return np.sign(vector[:, None] - vector)[~np.eye(len(vector), dtype=bool)] + 1

    cells = 9 * states(x) + 3 * states(y) + states(z)
    table = np.bincount(cells[cells == cells].astype(int), minlength=27).reshape(3, 3, 3)
    xz, yz, given, all_three = (
        scipy.stats.entropy(table.sum(axes).ravel()) for axes in (1, 0, (0, 1), ())
    )
    return xz + yz - given - all_three


@pytest.mark.parametrize("decimals", [(0, 1), (1, 0), (1, 1), (2, 1), (3, 3), (15, 3), (1, 15)])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_three_variables_match_brute_force_from_few_levels_to_few_ties(
    each_setting, decimals, has_gaps
):
    X, y = interacting(700, 6)
    X = np.column_stack([X[:, i].round(d) for i, d in enumerate([decimals[1], 0, 1, 2, 3, 15])])
    y = y.round(decimals[0])
    if has_gaps:
        X[np.random.default_rng(0).random(X.shape) < 0.02] = y[::50] = np.nan
    want = [conditional_information(x, y, X[:, 0]) for x in X.T]
    lazy, Y = kc.kTransform(X), kc.kTransform(y)
    for threads in each_setting(Ranks):
        assert_close(kc.cmiScores(lazy, Y, lazy.iloc[:, 0], threads, nan_policy="omit"), want)


@pytest.mark.parametrize(
    ("rows", "distinct", "is_hashed"),
    [(513, 64, True), (513, 65, False), (2**17, 2**14, True), (2**17, 2**14 + 1, False)],
)
def test_few_distinct_values_are_ranked_without_sorting_the_rows(
    monkeypatch, rows, distinct, is_hashed
):
    sorts, finish = [], sorting.rank_packed
    monkeypatch.setattr(sorting, "rank_packed", lambda *args: sorts.append(finish(*args)))
    rng = np.random.default_rng(rows)
    levels = np.append([0, np.inf, -np.inf, 1, 1 + 2.0**-52], rng.normal(size=distinct - 5))
    values = rng.permutation(np.resize(np.append(levels, [np.nan, -0.0]), rows))
    ranked = dense_ranks(values[None])
    want = np.nan_to_num(scipy.stats.rankdata(values, "dense", nan_policy="omit"))
    np.testing.assert_array_equal(ranked.codes[0] + 1, want)
    assert (ranked.levels[0], ranked.missing[0]) == (distinct, np.isnan(values).sum())
    assert bool(sorts) != is_hashed
