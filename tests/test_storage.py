"""Pickles. tests/stored holds one file for each released format, and none is ever rewritten."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from samples import assert_close
from sklearn.linear_model import Ridge

import kendall_cy as kc
from kendall_cy._columns import storage
from kendall_cy.sklearn import InformationSelector, KendallSelector, KendallSelectorCV

TABLE = pd.DataFrame(
    {"a": [3, 1, 2, 2, 9, 0], ("b", 1): [0.5, np.nan, 0.5, 2, 2, 1], 7: [1, 2, 3, 4, 5, 6]}
)
BATCH = list("uvuuvv")


def stored_values(nan_policy="discount"):
    frame = kc.kTransform(TABLE, batch=BATCH, ties={"a": "missing"})
    return {
        "frame": frame,
        "vector": kc.kTransform(np.arange(200) % 150),
        "selection": kc.JMI(frame, frame[7], 2, nan_policy="omit"),
        "ranking": kc.ranking.schulze(frame[7]),
        "selectors": [
            kind(k=2, nan_policy=nan_policy)
            .fit(TABLE.to_numpy(), TABLE[7])
            .set_params(nan_policy="discount")
            for kind in (KendallSelector, InformationSelector)
        ],
        "sparse": kc.kTransform(
            scipy.sparse.csr_array(np.eye(6) * [1, 2, -3, 0, 5, 5]), batch=BATCH
        ),
        "censored": kc.censored(TABLE["a"], [1, 1, 0, 1, 0, 1], batch=BATCH),
    }


FILES = sorted(Path(__file__).with_name("stored").glob("*.pickle"))


@pytest.mark.parametrize("file", [None, *FILES], ids=lambda file: file.name if file else "today")
def test_stored_values_open_whole(file):
    is_first = bool(file) and file.stem == "format-1"  # Its estimators were fitted with "omit".
    want = stored_values("omit" if is_first else "discount")
    got = pickle.loads(file.read_bytes() if file else pickle.dumps(want))
    pd.testing.assert_frame_equal(got["frame"].to_pandas(), want["frame"].to_pandas())
    assert_close(kc.kInverse(got["frame"]["a"]), kc.kInverse(want["frame"]["a"]))
    assert (got["vector"] == want["vector"]).all()
    pd.testing.assert_series_equal(got["selection"].score, want["selection"].score)
    assert list(got["selection"].selection) == list(want["selection"].selection)
    assert repr(got["ranking"]) == repr(want["ranking"])
    for old, new in zip(got["selectors"], want["selectors"], strict=True):
        assert (old.get_params(), list(old.selection_)) == (new.get_params(), list(new.selection_))
        assert_close(old.transform(TABLE.to_numpy()), new.transform(TABLE.to_numpy()))
    if not is_first:
        assert_close(*(kc.miScores(each["sparse"], each["censored"]) for each in (got, want)))


def test_a_cross_validated_selector_opens_whole():
    fitted = KendallSelectorCV(Ridge(), cv=2).fit(TABLE[["a", 7]].to_numpy(), TABLE[7] / 3)
    opened = pickle.loads(pickle.dumps(fitted))
    assert_close(opened.cv_results_["mean_test_score"], fitted.cv_results_["mean_test_score"])
    assert_close(*(each.predict([[1, 2]]) for each in (opened, fitted)))


def test_todays_format_has_a_fixture():
    assert f"format-{storage.FORMAT}.pickle" in [file.name for file in FILES]


def test_values_are_stored_as_built_in_types_under_public_names():
    values = stored_values()
    names = {
        argument
        for code, argument, _ in pickletools.genops(pickle.dumps(values, 3))
        if code.name == "GLOBAL"
    }
    assert {name.split()[0] for name in names} == {
        "kendall_cy.pairs",
        "kendall_cy.selection",
        "kendall_cy.ranking",
        "kendall_cy.sklearn",
    }


@pytest.mark.parametrize("repairs_checksum", [False, True])
@pytest.mark.parametrize(
    "damage",
    [
        {"ranks": bytes([99] * 18)},
        {"ranks": bytes([0, 1, 2, 3, 4, 254] * 3)},
        {"ranks": bytes([3, 4, 5, 0, 1, 2] * 3)},
        {"ranks": bytes(17)},
        {"batch": bytes([255] * 24)},
        {"batch": b""},
        {"drops_ties": b"\0"},
        {"names": ["a"]},
        {"format": None},
    ],
)
def test_a_damaged_pickle_is_refused(damage, repairs_checksum):
    state = stored_values()["frame"].__getstate__() | damage
    if repairs_checksum:
        state["checksum"] = storage._checksum(state)
    with pytest.raises(ValueError, match="damaged"):
        kc.KendallFrame.__new__(kc.KendallFrame).__setstate__(state)


@pytest.mark.parametrize(
    "kind", [kc.KendallVector, kc.Selection, kc.ranking.Ranking, KendallSelector]
)
def test_a_newer_format_asks_for_an_upgrade(kind):
    with pytest.raises(ValueError, match="Upgrade kendall_cy"):
        kind.__new__(kind).__setstate__({"format": 99})


def test_a_pickled_function_is_found_under_its_released_module():
    for module, name in (
        ("_markers", "markers"),
        ("_stability", "stability"),
        ("stats", "mi_test"),
    ):
        assert pickle.loads(f"ckendall_cy.{module}\n{name}\n.".encode()) is getattr(kc.stats, name)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
def test_columns_that_arrive_at_odd_addresses_are_aligned(form):
    values = np.random.default_rng(0).poisson(0.2, (200, 3)) * np.arange(200.0)[:, None]
    coded, buffers = kc.kTransform(form(values), batch=np.arange(200) % 2)._coded, []
    message = pickle.dumps(coded, 5, buffer_callback=buffers.append)
    arrived = pickle.loads(
        message, buffers=[memoryview(b"." + bytes(b.raw()))[1:] for b in buffers]
    )
    block = arrived.blocks[0]
    arrays = [block.starts, block.rows, block.codes] if arrived.is_sparse else [block]
    assert all(each.flags.aligned for each in [*arrays, arrived.levels, arrived.batches.bounds])
    np.testing.assert_array_equal(arrived.as_block(), coded.as_block())
