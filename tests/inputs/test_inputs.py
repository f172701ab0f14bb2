"""Every kind of input gives the same numbers, and bad input is explained."""

import datetime
import decimal
import tracemalloc

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from samples import assert_close

import kendall_cy as kc

INTEGERS = np.random.default_rng(0).integers(0, 40, (50, 9))
FLOATS = INTEGERS / 4
Y = INTEGERS[:, 0] // 8
NAMES = list("abcdefghi")


def frame(values):
    return pd.DataFrame(values, columns=NAMES)


def read_only(values):
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), values.dtype, offset=1).reshape(values.shape)


CONTAINERS = {
    "lists": lambda v: v.tolist(),
    "objects": lambda v: v.astype(object),
    "dict": lambda v: dict(zip(NAMES, v.T, strict=True)),
    "records": lambda v: frame(v).to_records(index=False),
    "fortran": np.asfortranarray,
    "strided": lambda v: np.repeat(v[::-1], 2, axis=1)[::-1, ::2],
    "read-only": read_only,
    "unaligned": lambda v: unaligned(v.T.copy()).T,
    "big-endian": lambda v: v.astype(v.dtype.newbyteorder(">")),
    "narrow": lambda v: v.astype(np.float32 if v.dtype == float else np.uint8),
    "wide": lambda v: v.astype(np.longdouble if v.dtype == float else np.uint64),
    "masked": np.ma.masked_array,
    "nullable": lambda v: frame(v).astype("Float64" if v.dtype == float else "UInt16"),
    "arrow-backed": lambda v: frame(v).astype(f"{v.dtype}[pyarrow]"),
    "mixed widths": lambda v: frame(v).astype({"b": v.dtype.kind + "4", "h": v.dtype.kind + "4"}),
    "sparse frame": lambda v: frame(v).astype(pd.SparseDtype(v.dtype, 0)),
    "polars": lambda v: pl.DataFrame(v, NAMES),
    "arrow": lambda v: pa.table(dict(zip(NAMES, v.T, strict=True))),
    "csr": scipy.sparse.csr_matrix,
    "coo": scipy.sparse.coo_array,
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("values", [INTEGERS, FLOATS], ids=["integers", "floats"])
def test_every_container_gives_the_same_numbers(container, values):
    table = CONTAINERS[container](values)
    columns = [oracle.binned(c) if values is FLOATS else c for c in values.T.tolist()]
    assert_close(kc.miScores(table, Y), [oracle.Table(c, Y.tolist()).cmi() for c in columns])
    np.testing.assert_array_equal(kc.kTransform(table), kc.kTransform(values))


DAY = datetime.date(2020, 2, 27)
DATES = [DAY + datetime.timedelta(3), None, DAY, DAY + datetime.timedelta(2), DAY]
GAPPY = [2**53 + 3, None, 2**53, 2**53 + 1, 2**53]
GRADES = ["high", None, "low", "mid", "low"]
LEVELS = ["low", "mid", "high"]


@pytest.mark.parametrize(
    "column",
    [
        GAPPY,
        pd.array(GAPPY, "Int64"),
        pd.Series(GAPPY, dtype="int64[pyarrow]"),
        pa.chunked_array([GAPPY[:2], GAPPY[2:]]),
        pl.Series(GAPPY),
        np.ma.masked_equal([value or 0 for value in GAPPY], 0),
        [None if value is None else decimal.Decimal(value % 8) for value in GAPPY],
        DATES,
        pa.array(DATES),
        pl.Series(DATES),
        np.array(DATES, "datetime64[D]"),
        np.array(DATES, "datetime64[D]").astype(">M8[s]"),
        pd.to_datetime(DATES).tz_localize("Asia/Tokyo"),
        pd.to_datetime(DATES).to_period("D"),
        pd.to_datetime(DATES) - pd.Timestamp(DAY),
        pd.Categorical(GRADES, LEVELS, ordered=True),
        pa.array(pd.Categorical(GRADES, LEVELS, ordered=True)),
        pl.Series(GRADES, dtype=pl.Enum(LEVELS)),
    ],
    ids=lambda column: type(column).__name__,
)
def test_ordered_values_keep_their_order_and_their_gaps(column):
    assert list(kc.kTransform(column)) == oracle.kendall(GAPPY)
    assert kc.hScores(column, nan_policy="omit")[0] > 0.5


@pytest.mark.parametrize(
    "convert",
    [list, pd.Series, pd.Categorical, pa.array, pl.Series, lambda v: pd.Series(v).convert_dtypes()],
)
@pytest.mark.parametrize("values", [["b", "a", None, "b"], [True, False, None, True]])
def test_text_and_booleans_have_sorted_levels(convert, values):
    assert list(kc.kTransform(convert(values))) == oracle.kendall(values)


@pytest.mark.parametrize("rows", [2, 5, 6, 8, 9, 30, 31, 100])
@pytest.mark.parametrize("scale", [1, 1e-15, 1e301])
def test_floats_fall_in_prazniks_bins(rows, scale):
    for x in (np.arange(rows) * scale, (np.arange(rows) + 1.0) * scale):
        assert list(kc.joinf(x * 1.0)) == list(kc.joinf(oracle.binned(x)))


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.int64, np.uint64])
def test_integers_at_the_ends_of_their_type_stay_distinct(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    for values in (
        [low, low + 1, high - 1, high],
        [high // 2 + i for i in range(4)],
        [0, 1, 126, 127],
    ):
        assert_close(kc.hScores(np.array(values, dtype)), [np.log(4)])


def test_a_sparse_matrix_is_never_dense_whole():
    rng = np.random.default_rng(0)
    places = rng.integers(0, [[2000], [5000]], (2, 9000))
    matrix = scipy.sparse.coo_array((rng.random(9000), tuple(places)), shape=(2000, 5000))
    tracemalloc.start()
    kc.hScores(matrix, 1)
    kc.kTransform(matrix, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * 2000 * 5000


def test_reordered_indexes_warn_and_still_match_by_position():
    X, y = frame(INTEGERS), pd.Series(Y)[::-1]
    with pytest.warns(UserWarning, match="match by position"):
        assert_close(kc.miScores(X, y), kc.miScores(INTEGERS, Y[::-1]))
    lazy, target = kc.kTransform(X), kc.kTransform(y)
    with pytest.warns(UserWarning, match="match by position"):
        kc.miScores(lazy, target)
    with pytest.warns(UserWarning, match="match by position"):
        kc.stats.mi_test(X, y, 9)


TABLE = pd.DataFrame({"age": [1.0, 2, 3, 4], "glucose": [1, np.nan, 3, np.nan]})
AGE, T = TABLE[["age"]], kc.kTransform


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kc.miScores(AGE, [1, 2]), "X and Y size mismatch: X has 4 rows and Y has 2"),
        (lambda: kc.miScores(T(AGE), AGE["age"]), r"Y \('age'\) has 4 rows.*pass kTransform\(Y\)"),
        (lambda: kc.miScores(AGE, T([1, 2, 3, 4])), r"pass kTransform\(X\)"),
        (lambda: kc.cmiScores(AGE, AGE, [1]), "Z vector size mismatch"),
        (lambda: kc.hScores(TABLE), "Non-finite numeric.*'glucose' of X has 2 missing.*omit"),
        (lambda: kc.hScores(T(TABLE)), "NA values are not allowed: column 'glucose'.*omit"),
        (lambda: kc.hScores(T([1, 1], ties="missing")), 'ties="missing".*omit'),
        (
            lambda: kc.hScores({"v": [1, np.inf]}, nan_policy="omit"),
            "'v' of X has infinities.*kTransform",
        ),
        (lambda: T({"site": list("abc")}), "more than two levels: column 'site'.*indicators"),
        (lambda: T({"v": [1, "n.d."]}), "column 'v' of x holds values of type int and str"),
        (lambda: T({"v": [2**53, 2**53 + 1, 0.5]}), "no float tells apart"),
        (lambda: T({"a": [1, 2], "b": [1]}), "differing number of rows: column 'b'"),
        (lambda: T(T(AGE)), "already Kendall-transformed"),
        (lambda: T(AGE, ties={"height": "jitter"}), "'height', which is not a column"),
        (lambda: T(AGE, batch=[1, 2, 3, 4]), "no pairs"),
        (lambda: T(AGE, batch=[1, 1, None, 1]), "batch has 1 missing"),
        (
            lambda: kc.miScores(T(AGE, batch=list("aabb")), T(AGE, batch=list("abab"))),
            "different batches",
        ),
        (lambda: kc.miScores(T(AGE, batch=list("aabb")), T(AGE)), "different batches"),
        (lambda: kc.miScores(AGE, TABLE), "Y must be one vector"),
        (lambda: kc.JMI(AGE, AGE), "at most the number of attributes: k is 3 and X has 1"),
        (lambda: kc.hScores(AGE, -1), "Invalid threads argument"),
        (lambda: kc.hScores(AGE, nan_policy="drop"), "'raise', 'omit'"),
    ],
)
def test_bad_input_is_named_with_the_way_out(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_dok_matrix_and_a_sparse_column_beside_a_nullable_one():
    values = np.array([[0, 2], [3, 0], [0, 1]])
    want = kc.kTransform(values).to_pandas().to_numpy().tolist()
    frame = pd.DataFrame(
        {0: pd.arrays.SparseArray(values[:, 0]), 1: pd.array([2, None, 1], "Int64")}
    )
    assert kc.kTransform(scipy.sparse.dok_matrix(values)).to_pandas().to_numpy().tolist() == want
    assert kc.kTransform(frame).to_pandas()[0].tolist() == [pair[0] for pair in want]


def test_times_of_day_keep_their_nanoseconds():
    for times in (pl.Series([3, 1, 2]).cast(pl.Time), pa.array([3, 1, 2], pa.time64("ns"))):
        assert kc.kInverse(kc.kTransform(times)).tolist() == [3, 1, 2]


def test_advice_on_categories_names_an_argument_only_where_there_is_one():
    X, y = {"site": list("uvw") * 4, "x": range(12)}, [0, 1] * 6
    for call in (kc.network.clr, kc.stats.kendall_tau, lambda X: kc.stats.markers(X, y)):
        with pytest.raises(ValueError, match="use pandas.get_dummies"):
            call(X)
        assert len(call(pd.get_dummies(pd.DataFrame(X))))
    with pytest.raises(ValueError, match='pass nominal="indicators"'):
        kc.stats.tau_test(X, y)
    assert len(kc.stats.tau_test(X, y, nominal="indicators")) == 4


def test_regulators_may_be_a_table_and_may_name_unmeasured_genes():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 6))).add_prefix("g")
    with pytest.warns(kc.KendallWarning, match="left out: 'absent'"):
        edges = kc.network.mrnet(X, regulators=pd.DataFrame(["g4", "absent"]))
    assert set(edges["source"]) == {"g4"}


def test_votes_in_another_order_are_tied():
    votes = [0.1, 0.2, 0.3, 0.3, 0.2, 0.1, 0.2, 0.3, 0.1, 0, 0, 0]
    assert kc.kInverse(votes).tolist() == [3, 3, 3, 1]


@pytest.mark.parametrize(
    "changed_pandas",
    [lambda frame: frame.no_such_attribute, lambda frame: [(np.arange(9), np.zeros((12, 9)))]],
    ids=["no blocks", "turned blocks"],
)
def test_a_data_frame_is_read_alike_without_pandas_private_blocks(monkeypatch, changed_pandas):
    values = np.random.default_rng(0).permutation(12)
    frame = pd.DataFrame(
        {
            "float": values / 2,
            "whole": values % 5,
            "flag": values > 3,
            "text": np.where(values % 2, "a", "b"),
            "ordered": pd.Categorical(values % 3, ordered=True),
            "nullable": pd.array([None, *values[1:]], "Int64"),
            "day": pd.to_datetime(values, unit="D"),
            "zoned": pd.to_datetime(-values, unit="D", utc=True),
            "another float": np.cos(values),
        }
    )
    sparse = frame[["float", "another float"]].astype(pd.SparseDtype(float, 0))
    want = [kc.kTransform(each).to_pandas() for each in (frame, sparse)]
    monkeypatch.setattr("kendall_cy._inputs.unpack_table._private_blocks", changed_pandas)
    for table, wanted in zip((frame, sparse), want, strict=True):
        pd.testing.assert_frame_equal(kc.kTransform(table).to_pandas(), wanted)
