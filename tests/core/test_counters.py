"""Every counter, at every instruction set and on 1 and 2 threads, against brute force."""

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from oracle import Table
from samples import assert_close, awkward_table, interacting, seeds

import kendall_cy as kc
from kendall_cy._core import dispatch
from kendall_cy._core.counters.tabulators import table_of_moments
from kendall_cy._core.measures import Measure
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
from kendall_cy._engine.scoring.scorer import Scorer
from kendall_cy._inputs.operands import Operands

# The pairs of these straddle a word (64), a vector (512) and a block of vectors (2,048); the rows
# straddle the packing step (32), a short run (48), a word of ranks (64) and one-byte ranks (127).
BOUNDARY_ROWS = [2, 3, 8, 11, 12, 17, 32, 33, 34, 48, 49, 64, 65, 66, 97, 127, 128, 129]


def expected_scores(columns, y, z):
    with_y = [Table(x, y) for x in columns]
    with_z = [Table(x, y, [z]) for x in columns]
    return {
        "hScores": [Table(x).h() for x in columns],
        "jhScores": [table.h() for table in with_y],
        "miScores": [table.cmi() for table in with_y],
        "impScores": [table.gini() for table in with_y],
        "cmiScores": [table.cmi() for table in with_z],
        "jmiScores": [table.jmi() for table in with_z],
        "njmiScores": [table.njmi() for table in with_z],
    }


def check_scores(expected, X, Y, Z, threads):
    for name, want in expected.items():
        others = {"hScores": [], "jhScores": [Y], "miScores": [Y], "impScores": [Y]}.get(
            name, [Y, Z]
        )
        assert_close(getattr(kc, name)(X, *others, threads, nan_policy="omit"), want)


def check_kendall(each_setting, values, batch=None, rules=None):
    rules = rules or ["keep"] * values.shape[1]
    *columns, y, z = (
        oracle.kendall(v, batch, rule) for v, rule in zip(values.T, rules, strict=True)
    )
    expected = expected_scores(columns, y, z)
    lazy = kc.kTransform(values, batch=batch, ties=dict(enumerate(rules)))
    X, Y, Z = lazy.iloc[:, :-2], lazy.iloc[:, -2], lazy.iloc[:, -1]
    for counter in (Ranks, PairBits, Lanes):
        for threads in each_setting(counter):
            check_scores(expected, X, Y, Z, threads)
    return expected, X, Y, Z


@pytest.mark.parametrize("rows", BOUNDARY_ROWS)
@pytest.mark.parametrize("has_ties", [False, True])
def test_kendall_counters_match_the_written_out_pairs(each_setting, rows, has_ties):
    rng = np.random.default_rng(rows)
    values = awkward_table(rng, rows, 6) if has_ties else rng.random((rows, 10))
    check_kendall(each_setting, values)


@given(seeds, st.integers(4, 30), st.booleans(), st.booleans(), st.booleans())
def test_missing_values_batches_and_dropped_ties_combine(
    each_setting, seed, rows, has_missing, has_batches, drops_ties
):
    rng = np.random.default_rng(seed)
    values = awkward_table(rng, rows, 6, has_missing)
    batch = rng.integers(0, 3, rows) if has_batches else None
    rules = [str(rule) for rule in rng.choice(["keep", "missing"][: 1 + drops_ties], 6)]
    expected, X, Y, Z = check_kendall(each_setting, values, batch, rules)
    for _ in each_setting(Rows, [1]):
        check_scores(expected, X.to_pandas(), Y, Z.to_pandas(), 1)
        check_scores(expected, X, Y.to_pandas(), Z, 2)
        mixed = {i: X[i].to_pandas() if i % 2 else X[i] for i in X}
        check_scores(expected, mixed, Y, Z, 1)


@pytest.mark.parametrize("rows", [1, 2, 31, 63, 64, 65, 255, 256, 513, 2049])
@pytest.mark.parametrize("levels", [2, 5, 11, 300])
def test_categorical_counters_match_brute_force(each_setting, rows, levels):
    rng = np.random.default_rng(rows + levels)
    width = 37 if rows < 100 else 8
    codes = rng.integers(0, rng.integers(1, levels + 1, width + 2), (rows, width + 2))
    values = np.ma.masked_array(codes, rng.random(codes.shape) < rng.choice([0, 0.2], width + 2))
    *columns, y, z = values.T.tolist()
    expected = expected_scores(columns, y, z)
    for counter in (Rows, TiledRows, LevelBits) if levels < 16 else (Rows,):
        for threads in each_setting(counter):
            check_scores(expected, values[:, :-2], values[:, -2], values[:, -1], threads)


@pytest.mark.parametrize(
    ("counter", "bundle_pairs", "table_bytes"),
    [(PairBits, 1, 1), (Strata, 1 << 20, 1 << 20), (Strata, 7, 1 << 20), (Strata, 7, 1)],
)
@given(seeds, st.integers(6, 16), st.booleans(), st.sampled_from(["CMI", "JMI3"]))
def test_deep_criteria_match_brute_force_in_bundles_of_any_size(
    each_setting, monkeypatch, counter, bundle_pairs, table_bytes, seed, rows, is_messy, method
):
    monkeypatch.setattr(Strata, "BUNDLE_PAIRS", bundle_pairs)
    monkeypatch.setattr(Strata, "TABLE_BYTES", table_bytes)
    rng = np.random.default_rng(seed)
    values, target = awkward_table(rng, rows, 7, is_messy), rng.normal(size=rows).round(seed % 3)
    batch = rng.integers(0, 2, rows) if seed % 2 else None
    ties = "missing" if is_messy and seed % 5 == 0 else "keep"
    columns = [oracle.kendall(column, batch, ties) for column in values.T]
    chosen, scores = oracle.select(method, columns, [oracle.kendall(target, batch, ties)], 5)
    X, Y = (kc.kTransform(v, batch=batch, ties=ties) for v in (values, target))
    for threads in each_setting(counter):
        picked = getattr(kc, method)(X, Y, 5, threads, nan_policy="omit")
        assert list(picked.selection) == chosen
        assert_close(picked.score, scores)


def test_counters_agree_to_the_last_bit_on_long_planes(each_setting):
    rng = np.random.default_rng(0)
    lazy = kc.kTransform(awkward_table(rng, 700, 24, missing=True))
    Y = kc.kTransform(rng.normal(size=700).round(1))
    for method, counters in ((kc.JMI, [Ranks, PairBits, Lanes]), (kc.CMI, [Strata, PairBits])):
        results = {
            method(lazy, Y, 4, threads, nan_policy="omit").score.tobytes()
            for counter in counters
            for threads in each_setting(counter)
        }
        assert len(results) == 1


@pytest.mark.parametrize("decimals", [15, 1])
def test_counts_past_32_bits_match_scipy(each_setting, decimals):
    X, y = (values.round(decimals) for values in interacting(200_000, 3))
    want = [scipy.stats.kendalltau(column, y).statistic for column in X.T]
    lazy, target = kc.kTransform(X), kc.kTransform(y)
    assert len(lazy) > 2**35
    for threads in each_setting(Ranks):
        assert_close(kc.stats.kendall_tau(lazy, target, threads=threads), want)
    if decimals == 15:
        assert_close(kc.miScores(lazy, target), kc.stats.mi_from_tau(want))


def test_three_variables_past_32_bits_match_their_weighted_levels():
    rng = np.random.default_rng(1)
    z = rng.integers(0, 3, 150_000)
    x, y = z + rng.integers(0, 2, len(z)), z + rng.integers(0, 3, len(z))
    rows, counts = np.unique(np.column_stack([x, y, z]), axis=0, return_counts=True)
    table = Table([])
    for a, first in enumerate(rows):
        for b, second in enumerate(rows):
            if pairs := int(counts[a]) * int(counts[b] - (a == b)):
                table.cells[tuple(np.sign(first - second))] += pairs
                table.total += pairs
    assert_close(kc.cmiScores(*map(kc.kTransform, (x, y, z))), [table.cmi()])


def test_an_independent_table_scores_exactly_zero(each_setting):
    x, y = np.repeat(np.arange(7), 33 * 3), np.tile([0, 1, 1], 7 * 33)
    for counter in (Rows, LevelBits):
        for threads in each_setting(counter):
            assert kc.miScores(x, y, threads)[0] == kc.impScores(x, y, threads)[0] == 0


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match="portable"):
        dispatch.activate("mmx")


def class_scores(columns, targets, z):
    each = [expected_scores(columns, y, z) for y in targets]
    return {name: np.mean([scores[name] for scores in each], axis=0) for name in each[0]}


@given(seeds, st.integers(6, 30), st.integers(3, 6), st.booleans(), st.booleans())
def test_all_the_classes_at_once_match_each_indicator(
    each_setting, seed, rows, classes, is_messy, has_batches
):
    rng = np.random.default_rng(seed)
    values, batch = (
        awkward_table(rng, rows, 5, is_messy),
        np.arange(rows) % 2 if has_batches else None,
    )
    labels = np.append([0, 1, 1, 2, 2, 0], rng.integers(-is_messy, classes, rows - 6))
    used = np.unique(labels[labels >= 0])
    targets = [oracle.kendall(np.where(labels < 0, np.nan, labels == c), batch) for c in used]
    ties = "missing" if is_messy and seed % 3 == 0 else "keep"
    *columns, z = (oracle.kendall(column, batch, ties) for column in values.T)
    expected = class_scores(columns, targets, z)
    lazy = kc.kTransform(values, batch=batch, ties=ties)
    Y = kc.kTransform(
        pd.Categorical.from_codes(labels, range(7)), batch=batch, nominal="indicators"
    )
    for counter in (Ranks, Lanes):
        for threads in each_setting(counter):
            check_scores(expected, lazy.iloc[:, :-1], Y, lazy.iloc[:, -1], threads)


def zero_heavy(rng, rows, columns, is_messy):
    values = awkward_table(rng, rows, columns, is_messy)
    values = np.where(rng.random(columns) < 0.5, abs(values), values)
    return np.where(rng.random(values.shape) < rng.choice([0, 0.5, 0.9, 1], columns), 0, values)


@given(seeds, st.integers(6, 40), st.booleans(), st.booleans(), st.booleans())
def test_sparse_columns_match_the_written_out_pairs(
    each_setting, seed, rows, is_messy, has_batches, has_classes
):
    rng = np.random.default_rng(seed)
    values, batch = zero_heavy(rng, rows, 8, is_messy), np.arange(rows) % 2 if has_batches else None
    ties = "missing" if is_messy and seed % 3 == 0 else "keep"
    *columns, y, z = (oracle.kendall(column, batch, ties) for column in values.T)
    lazy = kc.kTransform(scipy.sparse.csr_matrix(values), batch=batch, ties=ties)
    targets, Y = [y], lazy.iloc[:, -2]
    if has_classes:
        labels = np.append([0, 1, 1, 2, 2, 0], rng.integers(-is_messy, 3, rows - 6))
        targets = [
            oracle.kendall(np.where(labels < 0, np.nan, labels == c), batch) for c in range(3)
        ]
        Y = kc.kTransform(
            pd.Categorical.from_codes(labels, range(3)), batch=batch, nominal="indicators"
        )
    expected = class_scores(columns, targets, z)
    for counter in (Sparse, Ranks, Lanes, PairBits):
        for threads in each_setting(counter, [1, 2] if counter is Sparse else [1]):
            check_scores(expected, lazy.iloc[:, :-2], Y, lazy.iloc[:, -1], threads)


@given(seeds, st.integers(4, 30), st.booleans(), st.booleans())
def test_censored_targets_match_the_comparable_pairs(
    each_setting, seed, rows, is_messy, has_batches
):
    rng = np.random.default_rng(seed)
    values, batch = (
        awkward_table(rng, rows, 6, is_messy),
        np.arange(rows) % 2 if has_batches else None,
    )
    time, event = (
        rng.exponential(size=rows).round(seed % 3),
        np.append(True, rng.random(rows - 1) < 0.6),
    )
    time[1:][rng.random(rows - 1) < 0.2 * is_messy] = np.nan
    *columns, z = (oracle.kendall(column, batch) for column in values.T)
    y = oracle.censored(time, event, batch)
    expected, (chosen, scores) = (
        expected_scores(columns, y, z),
        oracle.select("CMI", columns, [y], 4),
    )
    lazy, Y = kc.kTransform(values, batch=batch), kc.censored(time, event, batch=batch)
    for counter in (Ranks, Lanes, PairBits, Strata):
        for threads in each_setting(counter):
            check_scores(expected, lazy.iloc[:, :-1], Y, lazy.iloc[:, -1], threads)
        picked = kc.CMI(lazy.iloc[:, :-1], Y, 4, nan_policy="omit")
        assert list(picked.selection) == chosen
        assert_close(picked.score, scores)


def test_a_discount_of_censored_times_is_the_same_on_every_counter(each_setting):
    """It sweeps with no given column in between the sweeps with one."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 300))  # Wide enough for the strata to be cut into parts.
    values[rng.random(values.shape) < 0.2] = np.nan
    lazy, Y = kc.kTransform(values), kc.censored(rng.random(30), rng.random(30) < 0.7)
    results = {
        kc.JMI(lazy, Y, 4, threads, nan_policy="discount").score.tobytes()
        for counter in (Strata, Lanes, PairBits)
        for threads in each_setting(counter)
    }
    assert len(results) == 1


@pytest.mark.parametrize("targets", [3, 64, 67, 130])
@pytest.mark.parametrize("has_batches", [False, True])
def test_many_two_class_targets_match_brute_force(each_setting, targets, has_batches):
    rng = np.random.default_rng(targets)
    values, members = awkward_table(rng, 14, 8, True), rng.random((14, targets)) < 0.4
    batch = np.arange(14) % 3 if has_batches else None
    columns = [oracle.kendall(column, batch) for column in values.T]
    want = [[Table(x, oracle.kendall(y, batch)).cmi() for x in columns] for y in members.T]
    X, Y = (kc.kTransform(each, batch=batch) for each in (values, members))
    for threads in each_setting(Members):
        operands = Operands(X._coded, Y._coded)
        assert_close(Scorer(operands, threads).each_target(Measure.CMI), want)


@pytest.mark.parametrize("levels", [3, 32, 33, 1000])
@pytest.mark.parametrize("has_batches", [False, True])
def test_many_ordered_targets_match_brute_force(each_setting, levels, has_batches):
    """Up to 32 levels go through a contingency table, and more are sorted."""
    rng = np.random.default_rng(levels)
    values = np.hstack([awkward_table(rng, 40, 8, True), rng.integers(4, size=(40, 2))])
    targets = np.array([rng.permutation(40) % levels for _ in range(66)]).T
    batch = np.arange(40) % 3 if has_batches else None
    columns = [oracle.kendall(column, batch) for column in values.T]
    checked = [0, 31, 32, 63, 65]
    want = [[Table(x, oracle.kendall(y, batch)).cmi() for x in columns] for y in targets.T[checked]]
    X, Y = (kc.kTransform(each, batch=batch) for each in (values, targets))
    for threads in each_setting(Members):
        operands = Operands(X._coded, Y._coded)
        assert_close(Scorer(operands, threads).each_target(Measure.CMI)[checked], want)


@pytest.mark.parametrize("rows", [9, 1025, 8192])
@pytest.mark.parametrize("levels", [20, 10_000])
def test_a_long_matrix_matches_scipy_and_one_column_at_a_time(each_setting, rows, levels):
    """The first columns have the most inversions and the most ties that the lanes must hold."""
    X = np.random.default_rng(rows).integers(levels, size=(rows, 67))
    X[:, 0], X[:, 2] = np.arange(rows) * levels // rows, np.arange(rows) == 3
    X[:, 1] = -X[:, 0]
    taus = [scipy.stats.kendalltau(X[:, 0], column).statistic for column in X.T]
    results = set()
    for counter in (Ranks, Members):
        for threads in each_setting(counter, [2]):
            assert_close(kc.stats.kendall_tau(X, threads=threads)[0], taus)
            results.add(kc.miMatrix(kc.kTransform(X), threads=threads).tobytes())
    assert len(results) == 1


@pytest.mark.parametrize("rows", [362, 363, 511, 512, 700])
@pytest.mark.parametrize("decimals", [15, 0])
def test_two_class_targets_match_the_pairs_where_their_counts_widen(each_setting, rows, decimals):
    """The first target halves the first column, which gives the greatest count possible."""
    values = interacting(rows, 3)[0].round(decimals)
    members = np.random.default_rng(rows).random((rows, 3)) < [0.5, 0.5, 0.01]
    members[:, 0] = scipy.stats.rankdata(values[:, 0], "ordinal") <= rows // 2

    def states(vector):
        return np.sign(vector[:, None] * 1.0 - vector)[~np.eye(rows, dtype=bool)].astype(int) + 1

    def information(x, y):
        table = np.bincount(3 * states(x) + states(y), minlength=9).reshape(3, 3)
        margins = scipy.stats.entropy(table.sum(0)) + scipy.stats.entropy(table.sum(1))
        return margins - scipy.stats.entropy(table.ravel())

    want = [[information(x, y) for x in values.T] for y in members.T]
    operands = Operands(kc.kTransform(values)._coded, kc.kTransform(members)._coded)
    for threads in each_setting(Members):
        assert_close(Scorer(operands, threads).each_target(Measure.CMI), want)


@pytest.mark.parametrize("rows", [254, 255, 256, 257, 362, 363, 512, 513, 1100])
@pytest.mark.parametrize("decimals", [15, 2, 0])
def test_paths_agree_with_scipy_and_each_other_at_their_borders(each_setting, rows, decimals):
    """Ranks of one byte end at 255, looked-up logarithms at 362 rows, and the network at 512."""
    X, y = (values.round(decimals) for values in interacting(rows, 70))
    X[:, 5::9] = interacting(rows, 8, 1)[0]
    taus = [scipy.stats.kendalltau(column, y).statistic for column in X.T]
    classes = kc.kTransform(np.array(list("abcd"))[np.arange(rows) % 4], nominal="indicators")
    results = set()
    for counter in (Ranks, Lanes, PairBits):
        for threads in each_setting(counter, [2]):
            lazy, Y = kc.kTransform(X), kc.kTransform(y)
            assert_close(kc.stats.kendall_tau(lazy, Y, threads=threads), taus)
            scores = [kc.JMI(lazy, each, 3, threads).score for each in (Y, classes)]
            results.add(np.concatenate([*scores, kc.miMatrix(lazy.iloc[:, :35]).ravel()]).tobytes())
    assert len(results) == 1


@pytest.mark.parametrize("rows", [2, 15, 16, 17, 18, 254, 255, 256, 257, 363, 2896])
def test_tiles_match_scipy_and_one_column_at_a_time(each_setting, rows):
    """The first two columns have no inversions and the most. Two others are not strict."""
    X, y = interacting(rows, 70)
    X[:, 0], X[:, 1], X[:, 9], X[0, 40] = y, -y, X[:, 9].round() * (rows > 2), np.nan
    taus = [scipy.stats.kendalltau(column, y).statistic for column in X.T[:9]]
    lazy, Y, results = kc.kTransform(X), kc.kTransform(y), set()
    for counter in (Lanes, Ranks):
        for threads in each_setting(counter, [2]):
            options = {"threads": threads, "nan_policy": "omit"}
            assert_close(kc.stats.kendall_tau(lazy, Y, **options)[:9], taus)
            scores = [kc.njmiScores(lazy, Y, lazy[column], **options) for column in (0, 1, 5)]
            for select in (kc.JMI, kc.JIM, kc.CMIM, kc.MRMR):
                scores.append(select(lazy.iloc[:, 2:], Y, 4, **options).score)
            results.add(np.concatenate(scores).tobytes())
    assert len(results) == 1


@pytest.mark.parametrize(
    ("rows", "columns"), [(2, 9), (9, 257), (91, 513), (92, 30), (12, 2049), (130, 600)]
)
@pytest.mark.parametrize("has_ties", [False, True])
def test_slices_match_brute_force_across_their_tiles_and_bundles(
    each_setting, rows, columns, has_ties
):
    rng = np.random.default_rng(rows)
    values, batch = rng.normal(size=(rows, columns)), np.arange(rows) % 2 if rows == 9 else None
    if has_ties:
        values[:, -20:] = awkward_table(rng, rows, min(20, columns))
    a, b = np.array(oracle.pair_rows(rows, batch)).T
    signs = (values[a] > values[b]).astype(float) - (values[a] < values[b])
    products = signs.T @ signs
    with np.errstate(invalid="ignore"):
        taus = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    lazy, last = (
        kc.kTransform(values, batch=batch),
        [oracle.kendall(v, batch) for v in values.T[-3:]],
    )
    for threads in each_setting(Slices):
        assert_close(kc.stats.kendall_tau(lazy, threads=threads), taus)
        assert_close(kc.stats.kendall_tau(lazy.iloc[:, :5], lazy, threads=threads), taus[:5])
    got = kc.dnmiMatrix(lazy, False)[-3:, -3:]
    assert_close(got, [[Table(x, y).dnmi() for y in last] for x in last])


def test_long_sparse_columns_and_classes_agree_with_dense_ones_to_the_last_bit(each_setting):
    rng = np.random.default_rng(0)
    values, batch = zero_heavy(rng, 40_000, 8, False), rng.integers(0, 3, 40_000)
    labels = pd.Categorical(rng.integers(0, 4, 40_000))
    for y in (labels, rng.normal(size=40_000)):
        Y, results = kc.kTransform(y, batch=batch, nominal="indicators"), set()
        for counter, form in ((Sparse, scipy.sparse.csc_array), (Ranks, np.asarray)):
            X = kc.kTransform(form(values), batch=batch)
            for _ in each_setting(counter, [2]):
                results.add(kc.cmiScores(X, Y, X[1]).tobytes() + kc.miMatrix(X).tobytes())
        assert len(results) == 1
    indicators = [kc.kTransform(labels == c, batch=batch) for c in range(4)]
    together = kc.cmiScores(X, kc.kTransform(labels, batch=batch, nominal="indicators"), X[1])
    assert_close(together, np.mean([kc.cmiScores(X, each, X[1]) for each in indicators], axis=0))


@pytest.mark.parametrize("rows", [2, 3, 7, 8, 9, 17, 33, 65, 127, 128, 129, 257, 511, 512, 513])
def test_ranks_match_scipy_even_where_values_differ_in_the_last_bit(each_setting, rows):
    rng = np.random.default_rng(rows)
    close = rng.choice([-1, 1], (rows, 3)) * (1 + rng.integers(0, 600, (rows, 3)) * 2.0**-52)
    tiny = rng.integers(-3, 4, (rows, 2)) * 5e-324
    values = np.column_stack([awkward_table(rng, rows, 14, True), close, tiny])
    for _ in each_setting(None, [1]):
        for table in (
            values,
            np.asfortranarray(values),
            values[::-1, ::-2],
            values.astype("f4"),
            values.astype(">f8"),
        ):
            columns = table.astype(float).T
            want = [scipy.stats.rankdata(each, "dense", nan_policy="omit") for each in columns]
            np.testing.assert_array_equal(
                kc.kTransform(table)._coded.as_block() + 1, np.nan_to_num(want)
            )


def test_the_table_does_not_overflow_at_the_most_rows():
    pairs = (2**31 - 2) * (2**31 - 3) // 2  # Of three identical columns without ties.
    table = table_of_moments([pairs] + [0] * 7, [0, 0, 0, pairs, 0, pairs, pairs, 0], [0] * 8)
    assert table == [pairs] + [0] * 25 + [pairs]


def test_a_measure_without_a_formula_is_refused():
    scorer = Scorer.from_inputs([0, 1], 1, "raise", False, Y=[0, 1])
    for measure in (Measure.TAU, 99):
        with pytest.raises(ValueError, match="no formula"):
            scorer.scores(measure)
