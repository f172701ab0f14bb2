"""Random tables in each dialect and layout come back the same; damaged copies are met calmly."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from samples import assert_close

import kendall_cy as kc
from kendall_cy.io._formats import delimited

NAMES = ["a b", "x,y", 'say "no"', "größe", "1st", "p;q", "IL-6 (pg/ml)", "#3", "t|u", "it's"]
LEVELS = ["left, lung", 'a "cut"', "two\nlines", "b;c"]


def written(seed):
    """The file, its options, and the scores that it should give."""
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(8, 30))
    values = rng.normal(size=(rows, 4)) * 10.0 ** rng.integers(-6, 9, 4)
    table = pd.DataFrame(values, [f"s{i}" for i in range(rows)], rng.choice(NAMES, 4, False))
    table.iloc[rng.integers(1, rows, 2), 1] = np.nan
    table["count"], table["y"] = rng.integers(-3, 4, rows), rng.normal(size=rows)
    want = kc.miScores(
        kc.kTransform(table.iloc[:, :-1]), kc.kTransform(table["y"]), nan_policy="discount"
    )
    is_transposed, sep = seed % 3 == 0, str(rng.choice(list(",;\t|")))
    if not is_transposed:
        table["note"] = rng.choice(LEVELS, rows)
    text = (table.T if is_transposed else table).to_csv(
        sep=sep,
        index_label=rng.choice(["", "id"]),
        decimal="," if sep == ";" and seed % 2 else ".",
        na_rep=rng.choice(["", "NA", "NaN"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    options = ["--transpose"] if is_transposed else ["--drop", "note"]
    return gzip.compress(data, mtime=0) if seed % 5 == 0 else data, options, want


@pytest.fixture(params=["small", "large"])
def score(request, command, tmp_path, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_FILE", 0)

    def run(data, options):
        (tmp_path / "in").write_bytes(data)
        fixed = ["--target", "y", "--missing", "discount", "--format", "json"]
        return command("score", tmp_path / "in", *fixed, *options)

    return run


def test_a_table_comes_back_the_same_or_is_refused(score):
    refusals = []
    for seed in range(120):
        data, options, want = written(seed)
        status, out, err = score(data, options)
        if status:
            refusals.append((seed, err))
            continue
        got = pd.read_json(io.StringIO(out), precise_float=True).set_index("feature")["mi"]
        assert sorted(got.index) == sorted(want.index), seed
        assert_close(got[want.index], want)
    assert len(refusals) < 12, refusals
    assert all("--" in err for _, err in refusals), refusals


def test_a_damaged_copy_never_gives_a_traceback(score):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        data, options, _ = written(seed)
        start = rng.integers(len(data))
        patch = [b'"', b"\0", b"\n", b"\xff", b",,;;\t", rng.bytes(5), b""][seed % 7]
        status, _, err = score(
            data[:start] + patch + data[start + rng.choice([0, 1, 40, 9999]) :], options
        )
        assert (status in (0, 1), "Unexpected" in err) == (True, False), (seed, err)


def test_text_far_down_a_large_column_leaves_the_cells_above_as_written(score):
    rows = [f"s{i};{i % 7},5;{i % 5},25" for i in range(300_000)]
    status, _, err = score(
        "\n".join(["id;x;y", *rows, "s;<0,1;1,5", *(f"t{row}" for row in rows[:20])]).encode(),
        ["--limits"],
    )
    assert (status, "300,021 samples and 1 feature" in err) == (0, True), err
