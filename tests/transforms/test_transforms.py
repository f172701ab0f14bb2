import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from samples import assert_close, awkward_column, awkward_table, seeds

import kendall_cy as kc

POINTS = {"<": 1, "=": 2, ">": 3, None: 0}


def states(written):
    return [None if pd.isna(state) else state for state in written]


@given(seeds, st.integers(4, 40), st.sampled_from(["keep", "missing"]), st.booleans())
def test_lazy_pairs_are_the_brute_force_pairs_and_invert_alike(seed, rows, ties, has_batches):
    rng = np.random.default_rng(seed)
    x = awkward_column(rng, rows, missing=True)
    batch = rng.choice(["u", "b", "k"], rows) if has_batches else np.zeros(rows)
    want, lazy = oracle.kendall(x, batch, ties), kc.kTransform(x, batch=batch, ties=ties)
    assert states(lazy.to_pandas()) == list(lazy) == want
    assert_close(np.asarray(lazy), [{"<": -1, "=": 0, ">": 1, None: np.nan}[s] for s in want])
    assert list(lazy == "<") == [state == "<" for state in want]
    assert (states(lazy[::-3]), lazy[-1]) == (want[::-3], want[-1])

    sums = np.zeros(rows)
    np.add.at(sums, [a for a, _ in oracle.pair_rows(rows, batch)], [POINTS[s] for s in want])
    ranks = pd.Series(sums).groupby(batch).rank()
    assert_close(kc.kInverse(lazy), ranks)
    if not has_batches:
        assert_close(kc.kInverse(lazy.to_pandas()), ranks)
        assert_close(kc.kInverse([POINTS[state] for state in want]), ranks)


@pytest.mark.parametrize(
    "values",
    [
        1 + np.arange(300)[::-1] % 7 * 2.0**-52,
        np.array([1e300, 1, np.nextafter(1, 2), -1e300, 5e-324, 0.0, -0.0, 1, np.inf]),
        np.array([2**63 - 1, -(2**63), 2**63 - 2, 0, -(2**63) + 1]),
        np.array([2**64 - 1, 2**63, 1, 2**64 - 2], np.uint64),
        [10**30 + 1, 10**30, -5],
    ],
)
def test_the_closest_values_are_told_apart(values):
    assert list(kc.kTransform(values)) == oracle.kendall(np.asarray(values).tolist())


@given(seeds)
def test_stacked_parts_are_batches_and_ignore_calibration(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(awkward_table(rng, 15, 4, missing=True), columns=list("abcd"))
    stretched = np.exp(table.iloc[9:, ::-1])
    stacked = kc.concat([kc.kTransform(table[:9], batch=[0, 1, 0] * 3), kc.kTransform(stretched)])
    batched = kc.kTransform(table, batch=[0, 1, 0] * 3 + [2] * 6)
    pd.testing.assert_frame_equal(stacked.to_pandas(), batched.to_pandas())
    assert_close(*(kc.miScores(stacked, y["a"], nan_policy="omit") for y in (stacked, batched)))
    assert_close(kc.kInverse(stacked["b"]), kc.kInverse(batched["b"]))


def test_parts_that_do_not_fit_are_not_stacked():
    x = {"a": [1, 1, 2]}
    with pytest.raises(ValueError, match="'a' is in only one"):
        kc.concat([kc.kTransform(x), kc.kTransform({"b": [1, 2]})])
    with pytest.raises(ValueError, match="same `ties`"):
        kc.concat([kc.kTransform(x), kc.kTransform(x, ties="missing")])
    with pytest.raises(TypeError, match="all vectors or all frames"):
        kc.concat([kc.kTransform(x), kc.kTransform([1, 2])])


@given(seeds, st.booleans())
def test_jitter_breaks_ties_and_changes_no_other_order(seed, has_batches):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(20) < 0.2, np.nan, rng.integers(0, 4, 20))
    options = {"batch": rng.integers(0, 2, 20) if has_batches else None, "rng": seed}
    lazy = kc.kTransform({"a": x, "b": x, "c": x}, ties={"a": "jitter", "b": "jitter"}, **options)
    for before, after in zip(oracle.kendall(x, options["batch"]), lazy["a"], strict=True):
        assert after in (("<", ">") if before == "=" else (before,))
    assert list(lazy["c"]) == oracle.kendall(x, options["batch"])
    assert list(lazy["a"]) != list(lazy["b"])
    assert list(lazy["a"]) == list(kc.kTransform(x, ties="jitter", threads=1, **options))
    want = oracle.Table(list(lazy["a"]), list(lazy["b"]), [list(lazy["c"])]).cmi()
    assert_close(kc.cmiScores(lazy["a"], lazy["b"], lazy["c"], nan_policy="omit"), [want])


def test_indicators_replace_only_columns_of_many_levels():
    table = pd.DataFrame({"n": [3, 1, 2, 2], "kind": ["z", "x", None, "y"], "sex": list("fmmf")})
    lazy = kc.kTransform(table, nominal="indicators", ties={"kind": "missing"})
    assert list(lazy.columns) == ["n", "kind=x", "kind=y", "kind=z", "sex"]
    assert list(lazy["kind=x"]) == oracle.kendall([0, 1, None, 0], ties="missing")
    assert list(lazy["sex"]) == oracle.kendall([0, 1, 1, 0])


def test_frames_are_indexed_by_name_position_and_pair():
    frame = kc.kTransform({"a": [1, 2, 3], "b": [3, 1, 2], "c": [1, 1, 2]})
    written = frame.to_pandas()
    assert (len(frame), frame.shape, frame["b"].shape) == (6, (6, 3), (6,))
    assert list(frame[["c", "a"]].columns) == list(frame.iloc[:, [2, 0]].columns) == ["c", "a"]
    assert frame[2, "b"] == frame[2, 1] == written.iloc[2, 1]
    pd.testing.assert_frame_equal(frame[1:4], written[1:4], check_index_type=False)
    pd.testing.assert_frame_equal(frame[frame["a"] == ">"], written[written["a"] == ">"])
    np.testing.assert_array_equal(frame != "=", written != "=")
    assert np.asarray(frame).dtype == np.int8
    assert repr(frame) == "<KendallFrame: 6 pairs of 3 rows, 3 columns (a, b, c)>"
    with pytest.raises(KeyError, match="iloc"):
        frame[0]
    with pytest.raises(IndexError, match="out of range for 6 pairs"):
        frame["a"][6]


def test_single_pairs_of_a_huge_value_cost_nothing():
    x = np.random.default_rng(0).normal(size=300_000)
    lazy = kc.kTransform(x)
    assert lazy[len(lazy) - 1] == ("<" if x[-1] < x[-2] else ">")
    assert_close(kc.kInverse(lazy), scipy.stats.rankdata(x))


def test_a_lazy_value_keeps_no_tie_to_its_input():
    table = pd.DataFrame({"a": np.array([0, 1, 2], np.int8)})
    lazy = kc.kTransform(table)
    kc.hScores(table)
    assert list(table["a"]) == [0, 1, 2]
    table.iloc[:, 0] = 0
    assert list(kc.kInverse(lazy["a"])) == [1, 2, 3]


@given(seeds, st.integers(1, 90))
def test_joinf_numbers_the_combinations_as_they_appear(seed, width):
    table = np.random.default_rng(seed).integers(0, 3, (6, width))[[0, 1, 0, 2, 3, 1, 4, 5]]
    places = list(dict.fromkeys(map(tuple, table)))
    assert list(kc.joinf(table[:, 0], table)) == [
        f"l{places.index(tuple(row)) + 1}" for row in table
    ]


def test_joinf_writes_out_lazy_pairs():
    lazy = kc.kTransform({"a": [1, 2, 2, 3], "b": [4, 3, 1, 2]})
    assert list(kc.joinf(lazy)) == list(kc.joinf(lazy["a"], lazy["b"].to_pandas()))
    assert_close(kc.hScores(kc.joinf(lazy)), kc.jhScores(lazy["a"], lazy["b"]))


def test_top_scoring_pairs():
    table = pd.DataFrame({"a b": [2**53 + 1, 0], "1c": [2.0**53, np.nan], "d": [2**53 + 2, 0]})
    full = kc.tspTransform(table, ">=")
    assert full.to_dict("list") == {
        "a b>=1c": [True, None],
        "a b>=d": [False, True],
        "1c>=d": [False, None],
    }
    assert list(kc.tspTransform(table, ">=", check_names=True)) == ["a.b..1c", "a.b..d", "X1c..d"]
    samples = [kc.tspTransform(table, ">=", 2, rng=seed) for seed in (0, 0, 1, 2, 3)]
    assert samples[0].equals(samples[1])
    assert len({tuple(sample) for sample in samples}) > 1
    assert all(sample.equals(full[sample.columns]) for sample in samples)
    assert kc.tspTransform([[1, 2, 0]]).tolist() == [[False, True, True]]
