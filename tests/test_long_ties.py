"""Long columns with ties: each way to count within groups, and to rank, against brute force."""

import itertools

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from samples import assert_close, interacting, seeds

import kendall_cy as kc
from kendall_cy._columns.ranks import dense_ranks
from kendall_cy._core import sorting
from kendall_cy._core.disorder import count_disorder
from kendall_cy._engine.counters import Ranks


def disorder(values):
    values = values[values >= 0]
    earlier = np.tri(len(values), k=-1, dtype=bool).T
    return np.array(
        [
            np.count_nonzero(earlier),
            np.count_nonzero(earlier & (values[:, None] > values)),
            np.count_nonzero(earlier & (values[:, None] == values)),
        ]
    )


def counted(each_setting, groups, levels):
    values, ends = np.concatenate(groups), np.cumsum([len(group) for group in groups])
    for _ in itertools.islice(each_setting(Ranks), 0, None, 2):
        within, across, shared = count_disorder(values.astype("i4"), levels, ends.astype("i4"))
        yield *([d["pairs"], d["inversions"], d["ties"]] for d in (within, across)), shared


@given(seeds, st.sampled_from([1, 2, 40, 32767]), st.sampled_from([0, 0.1, 0.9]))
def test_groups_of_mixed_sizes_match_brute_force(each_setting, seed, levels, missing):
    rng = np.random.default_rng(seed)
    sizes = [*rng.integers(1, 18, 30), *rng.integers(25, 41, 35), *rng.integers(17, 300, 4)]
    groups = [
        np.where(rng.random(size) < missing, -1, rng.integers(0, levels, size))
        for size in rng.permutation(sizes)
    ]
    want, whole = sum(map(disorder, groups)), disorder(np.concatenate(groups))
    for within, across, shared in counted(each_setting, groups, levels):
        assert within == list(want)
        assert across == list(whole - [0, want[1], 0])
        assert shared >= 20


@pytest.mark.parametrize(
    ("count", "size", "levels", "in_lanes"),
    [
        (11, 17, 50, 0),
        (12, 16, 50, 0),
        (12, 17, 50, 12),
        (33, 257, 32767, 32),
        (33, 257, 32768, 0),
        (32, 1025, 900, 32),
        (12, 4096, 32767, 12),
        (12, 4097, 32767, 0),
    ],
)
def test_groups_share_lanes_up_to_each_border(each_setting, count, size, levels, in_lanes):
    """These give the greatest sums of inversions, of ties and of pairs with a missing value."""
    falling = np.linspace(levels - 1, 0, size).astype(int)
    kinds = [falling, falling * 0 + levels - 1, np.where(np.arange(size) < size // 2, -1, falling)]
    kinds.append(np.random.default_rng(size).integers(-1, levels, size))
    for kind in kinds:
        want = list(count * disorder(kind))
        for within, _, shared in counted(each_setting, [kind] * count, levels):
            assert (within, shared) == (want, in_lanes)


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
    assert each_setting.used == {Ranks}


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
