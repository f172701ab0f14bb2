"""What is written once holds in the functions, the estimators, Dask and the command line."""

import warnings

import dask.array
import dask.sizeof
import numpy as np
import pandas as pd
import pytest
import zarr
from samples import assert_close, interacting

import kendall_cy as kc
import kendall_cy.dask
from kendall_cy._core.measures import Measure
from kendall_cy._engine.counting import sweeps
from kendall_cy._engine.selecting import criteria
from kendall_cy.sklearn import InformationSelector, KendallSelector, kendall_mi

T = kc.kTransform
VALUES, Y = interacting(60, 6)
X = pd.DataFrame(VALUES).add_prefix("g")
CODES = np.digitize(Y, [-0.5, 0.5])
LABELS = np.array(["low", "mid", "high"])[CODES]


def chunked(table):
    return dask.array.from_array(table.to_numpy(), (-1, 2))


SCORERS = {
    "kendall_mi": kendall_mi,
    "selector": lambda X, y: KendallSelector(k=1).fit(X, y).relevance_,
    "mi_test": lambda X, y: kc.stats.mi_test(X, y, 3)["mi"],
    "dask": lambda X, y: kc.dask.miScores(chunked(X), y),
}
with_labels = pytest.mark.parametrize("score", list(SCORERS.values())[:-1], ids=list(SCORERS)[:-1])
each_front = pytest.mark.parametrize("score", SCORERS.values(), ids=SCORERS)


@pytest.fixture(autouse=True)
def _clean_input_raises_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@each_front
def test_classes_are_read_one_way_whatever_their_names_and_unused_categories(score):
    want = np.mean([kc.miScores(T(X), T(each == CODES)) for each in range(3)], axis=0)
    assert_close(score(X, LABELS), want)
    assert_close(score(X, pd.Categorical(LABELS, ["none", "mid", "low", "high"])), want)


@each_front
def test_coded_classes_are_ordered_with_a_warning(score):
    with pytest.warns(kc.KendallWarning, match="nominal"):
        assert_close(score(X, CODES), kc.miScores(T(X), T(CODES)))


@with_labels
def test_indexes_that_overlap_but_differ_get_a_warning(score):
    with pytest.warns(kc.KendallWarning, match="index"):
        score(X, pd.Series(Y, np.arange(60) + 7))


@with_labels
def test_subclasses_and_long_integers_lose_nothing(score):
    class Cohort(pd.DataFrame):
        pass

    table = Cohort({"stamp": 2**60 + VALUES[:, 0].argsort().argsort(), "g1": VALUES[:, 1]})
    assert_close(score(table, Y), kc.miScores(T(VALUES[:, :2]), T(Y)))


@pytest.mark.parametrize("kind", [KendallSelector, InformationSelector])
def test_estimators_pass_over_identifiers_and_constants_and_keep_types(kind):
    table = X.assign(id=[f"s{i}" for i in range(60)], one=1.0, n=CODES.astype("int8"))
    with pytest.warns(kc.KendallWarning, match="'id'"):
        selector = kind(method="jmi", k="all").fit(table, Y)
    chosen = selector.set_output(transform="pandas").transform(table)
    pd.testing.assert_frame_equal(chosen, table.drop(columns=["id", "one"]))


def test_a_stray_text_cell_and_a_winning_identifier_are_pointed_out():
    with pytest.warns(kc.KendallWarning, match="'g0'.*'n.d.'"):
        KendallSelector(k=1).fit(X.assign(g0=["n.d.", *map(str, VALUES[1:, 0])]), Y)
    with pytest.warns(kc.KendallWarning, match="'id'"):
        result = kc.MIM(X.assign(id=[f"s{i}" for i in range(60)]), Y, 1)
    assert result.names == ["id"]


def test_a_nominal_feature_does_not_restart_the_selection(monkeypatch):
    calls, original = [], sweeps.Sweeper.sweep
    monkeypatch.setattr(
        sweeps.Sweeper, "sweep", lambda *a, **k: calls.append(1) or original(*a, **k)
    )
    rng = np.random.default_rng(0)
    site = rng.integers(0, 100, 1000)
    table = pd.DataFrame({"site": pd.Categorical(site), "x": rng.normal(size=1000)})
    assert len(KendallSelector(k=2).fit(table, site + 0.5).selection_) == 2
    assert 2 <= len(calls) <= 110


def test_a_new_criterion_reaches_every_front(monkeypatch, command, tmp_path):
    summed = criteria.Criterion(criteria.GivenLatest(Measure.CMI), summary="a sum of CMI")
    monkeypatch.setitem(criteria.CRITERIA, "SCMI", summed)
    first = kc.miScores(T(X), T(Y)).argmax()
    want = [first, kc.cmiScores(T(X), T(Y), T(VALUES[:, first])).argmax()]
    assert list(KendallSelector(method="SCMI", k=2).fit(X, Y).selection_) == want
    assert list(kc.dask.SCMI(chunked(X), Y, 2).selection) == want
    X.assign(y=Y).to_csv(tmp_path / "in.csv", index=False)
    out = command("select", tmp_path / "in.csv", "--target", "y", "--method", "SCMI", "-k", 2)[1]
    assert out.split()[3::3] == list(X.columns[want])


def test_a_zarr_array_is_read_in_chunks_that_know_their_size(tmp_path, monkeypatch):
    values, y = interacting(500, 40)
    stored = zarr.open(
        tmp_path / "x.zarr", mode="w", shape=values.shape, chunks=(500, 10), dtype="f8"
    )
    stored[:] = values
    widths, original = [], zarr.Array.__getitem__

    def read(self, key):
        part = original(self, key)
        widths.append(part.shape[1])
        return part

    monkeypatch.setattr(zarr.Array, "__getitem__", read)
    assert_close(kc.dask.miScores(stored, y), kc.miScores(T(values), T(y)))
    assert max(widths) == 10

    sizes, prepare = [], kc.dask._chunks.Chunk.__init__

    def measured(self, *arguments, **options):
        prepare(self, *arguments, **options)
        sizes.append(dask.sizeof.sizeof(self))

    monkeypatch.setattr(kc.dask._chunks.Chunk, "__init__", measured)
    kc.dask.JMI(stored, y, 2)
    assert min(sizes) >= 500 * 10 * 2
