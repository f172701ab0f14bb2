"""The command that an error ends with works, and loses none of the data."""

import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

import kendall_cy as kc

pytestmark = pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
NAMES, ARMS = [f"s{i}" for i in range(1, 13)], ["a"] * 6 + ["b"] * 6
VALUES = pd.DataFrame(np.arange(60).reshape(5, 12) * 7 % 31 + 0.5, list("vwxyz"), NAMES)
PLAN = pd.DataFrame({"sample": NAMES, "arm": ARMS, "age": range(30, 42)})[::-1]


@pytest.fixture
def remedy(command, tmp_path):
    """The options that the advice adds, once it is seen that they work."""

    def find(table, name, *options):
        path = table
        if isinstance(table, pd.DataFrame):
            table.to_csv(path := tmp_path / "t.csv", index=False)
        status, _, said = command(name, path, *options)
        assert status == 1
        advised = shlex.split(said.partition("It can be read so: ")[2])[1:]
        assert command(*advised)[0] == 0
        return advised[2 + len(options) :]

    return find


def study(**columns):
    return pd.DataFrame({"y": np.arange(120) % 2, "x": np.arange(120) * 7 % 23 + 0.5, **columns})


def test_words_that_fill_a_column_are_categories(remedy):
    table = study(drug=["aspirin"] * 90 + ["heparin"] * 28 + ["0"] * 2)
    assert remedy(table, "score", "--target", "y") == ["--categorical", "drug"]


def test_numbers_mixed_with_codes_are_categories(remedy):
    table = study(grade=["1", "2", "3", "3a", "3b"] * 24)
    assert remedy(table, "score", "--target", "y") == ["--categorical", "grade"]


def test_a_repeated_header_is_skipped(remedy):
    table = study().astype(object)
    table.loc[50] = list(table)
    assert remedy(table, "score", "--target", "y") == ["--where", "y!=y"]


def test_a_stray_word_is_missing_unless_it_is_a_category_elsewhere(remedy):
    table = study(dose=["control", *np.arange(119) / 7])
    assert remedy(table, "score", "--target", "y") == ["--na", "control"]
    table["y"] = ["control", "low", "high"] * 40
    assert remedy(table, "score", "--target", "y") == ["--drop", "dose"]


@pytest.mark.parametrize("name", ["patient", "code"])
def test_repeated_identifiers_are_groups_where_the_command_has_those(remedy, name):
    table = study(**{name: [f"K{i % 24:02}" for i in range(120)]})
    assert remedy(table, "score", "--target", "y", "--test") == ["--groups", name]
    assert remedy(table, "matrix") == ["--drop", name]


def test_times_with_dots_are_read_and_spoilt_dates_get_one_remedy(remedy, tmp_path):
    study(at=[f"{i % 24:02}.{i % 2 * 30:02}.00" for i in range(120)]).to_csv(tmp_path / "a.csv")
    assert kc.read(tmp_path / "a.csv", "y").X["at"].iloc[19] == pd.Timedelta("19:30:00")
    days = [f"2020-{1 + i % 12:02}-{1 + i % 28:02}" for i in range(100)]
    table = study(day=days + [f"2020-13-{i + 10}" for i in range(20)])
    assert remedy(table, "score", "--target", "y") == ["--drop", "day"]


@pytest.mark.parametrize("options", [["score", "--target", "Groups"], ["matrix"]])
@pytest.mark.parametrize("features", [list("vwxyz"), [101.5, 204.1, 204.1, 377.0, 512.9]])
def test_classes_in_the_second_row_call_for_transposing(remedy, options, features):
    table = pd.concat([pd.DataFrame([ARMS], ["Groups"], NAMES), VALUES.set_axis(features)])
    assert remedy(table.reset_index(names="Samples"), *options) == ["--transpose"]


@pytest.fixture(params=["xlsx", "zip", "rda", "list"])
def one_file(request, tmp_path):
    """A file that holds the values, their sample sheet, and the features' annotations."""
    tables = {
        "values": VALUES.rename_axis("gene").reset_index(),
        "genes": pd.DataFrame({"gene": list("vwxy"), "length": range(4)}),
        "plan": PLAN.reset_index(drop=True),
    }
    path = tmp_path / "study"
    if request.param == "xlsx":
        with pd.ExcelWriter(path := path.with_suffix(".xlsx")) as book:
            for name, table in tables.items():
                table.to_excel(book, sheet_name=name, index=False)
    elif request.param == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, table in tables.items():
                archive.writestr(name, table.to_csv(index=False))
    else:
        rdata = pytest.importorskip("rdata", "1.0", reason="Older versions of rdata cannot write")
        # rdata cannot write pandas 3's own type of text.
        for name, table in tables.items():
            texts = dict.fromkeys(table.select_dtypes(exclude="number"), object)
            tables[name] = table.astype(texts).set_axis(table.columns.astype(object), axis=1)
        (rdata.write_rda if request.param == "rda" else rdata.write_rds)(path, tables)
    return path


def test_the_sample_sheet_may_be_in_the_same_file(one_file, remedy):
    options = {"samples": one_file, "sheet": "values", "transpose": True}
    for told in ({}, {"samples_sheet": "plan"}):
        data = kc.read(one_file, "arm", **options, **told)
        assert data.y.tolist() == ARMS
        np.testing.assert_array_equal(data.X, VALUES.T)
    with pytest.raises(kc.io.ReadError, match="samples_sheet='plan'"):
        kc.read(one_file, **options)
    advised = remedy(one_file, "score", "--target", "arm")
    assert advised == ["--sheet", "values", "--samples", str(one_file), "--transpose"]


def test_an_option_about_the_sample_sheet_is_refused_without_one(one_file):
    with pytest.raises(kc.io.ReadError, match="samples_sheet= is about the file that samples="):
        kc.read(one_file, sheet="plan", samples_sheet="plan")
