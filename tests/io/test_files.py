"""Each way of writing the clean table gives its result, or a message that settles the matter."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from samples import assert_close

import kendall_cy as kc

RNG = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "größe": RNG.lognormal(7, 1, 16).round(2),
        "share": RNG.integers(1, 100, 16) / 100,
        "count": RNG.integers(-3000, 3000, 16),
        "treated": RNG.random(16) < 0.5,
        "day": pd.Timestamp("2021-01-20") + pd.to_timedelta(RNG.integers(0, 400, 16), "D"),
        "site": RNG.choice(["gut", "skin", "left lung"], 16),
        "Outcome": RNG.normal(size=16).round(3),
    }
)


def expected(table=CLEAN):
    X, y = (kc.kTransform(v, nominal="indicators") for v in (table.iloc[:, :-1], table.iloc[:, -1]))
    return kc.miScores(X, y, nan_policy="omit")


def text(table=CLEAN, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def typed(**forms):
    return CLEAN.assign(**{name: CLEAN[name].map(form) for name, form in forms.items()})


def swap_marks(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(buffer, extra_sheet=False):
    book = openpyxl.Workbook()
    for row in [
        ["Study 7"],
        [],
        [None, *CLEAN],
        *([None, *row] for row in CLEAN.to_numpy().tolist()),
    ]:
        book.active.append(row)
    notes = book.create_sheet("notes")
    for row in [["day", "dose"], [1, 2], [3, 4], [5, 6]] * extra_sheet:
        notes.append(row)
    book.save(buffer)


NUMBERED = CLEAN.set_axis([str(i + 1) for i in range(16)])
NAMED = CLEAN.set_axis([f"rat {i}" for i in range(16)])
FORMS = {
    "plain": text(),
    "gzip": gzip.compress(text().encode()),
    **{
        name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "tabs": text(sep="\t"),
    "semicolons": text(sep=";"),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "declared separator": "sep=;\n" + text(sep=";"),
    "thousands": text(typed(größe="{:,}".format, count="{:,}".format)),
    "european thousands": text(typed(größe=swap_marks, count=swap_marks), sep=";", decimal=","),
    "spaced thousands": text(
        typed(count=lambda n: f"{n:,}".replace(",", "\xa0").replace("-", "−"))
    ),
    "scientific": text(typed(größe="{:.8E}".format, count="{:.5e}".format)),
    "percent": text(typed(share="{:.0%}".format)),
    "title": "Morphine, saline, and so on\n\n" + text(),
    "padded title": "Study 7,,,,,,\n,,,,,,\n" + text(),
    "blank rows": text().replace("\n", "\n\n,,,,,,\n"),
    "trailing columns": text().replace("\n", ",,\n"),
    "trailing separator": text().replace("\n", ",\n").replace(",\n", "\n", 1),
    "spaces": text().replace(",", " , "),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "yes and no": text(typed(treated=lambda t: RNG.choice(["Yes", "YES"] if t else ["no", "No"]))),
    "shouted truth": text(typed(treated=lambda t: str(t).upper())),
    **{
        form: text(date_format=form)
        for form in ("%d/%m/%Y", "%m/%d/%Y %H:%M", "%d.%m.%y", "%d-%b-%Y")
    },
    "write.csv": text(NUMBERED, index=True, quoting=csv.QUOTE_NONNUMERIC),
    "write.table": text(
        NUMBERED, index=True, sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ),
    "write.table with tabs": text(NAMED, index=True, sep="\t", index_label=False),
    "identifiers": text(NAMED, index=True, index_label="sample"),
    "notes over two lines": text(
        NAMED.rename(lambda n: n + ',\n"x"'), index=True, index_label="note"
    ),
    "xlsx": binary(workbook),
    "parquet": binary(NAMED.to_parquet),
}


@pytest.fixture
def score(command, tmp_path):
    def run(content, *options):
        file = tmp_path / "table"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        status, out, err = command(
            "score", file, "--target", "outcome", "--format", "csv", *options
        )
        if status:
            assert (out, err.count("\n")) == ("", 1)
            return err
        return pd.read_csv(io.StringIO(out), index_col=0)["mi"]

    return run


def assert_scores(got, want):
    assert not isinstance(got, str), got
    assert sorted(got.index) == sorted(want.index)
    assert_close(got[want.index], want)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(score, form):
    assert_scores(score(FORMS[form]), expected())
    assert_scores(score(FORMS[form], "--binned"), kc.miScores(CLEAN.iloc[:, :-1], CLEAN["Outcome"]))


@pytest.mark.parametrize("kind", ["rds", "rda"])
def test_r_files_need_no_r(score, tmp_path, kind):
    pytest.importorskip("rdata", "1.0", reason="Older versions of rdata cannot write")
    table = NAMED.drop(columns="day").astype({"site": "category", "count": "int32"})
    table = table.set_axis(table.columns.astype(object), axis=1).set_axis(
        table.index.astype(object)
    )
    getattr(rdata, f"write_{kind}")(tmp_path / "r", table if kind == "rds" else {"rats": table})
    assert_scores(score((tmp_path / "r").read_bytes()), expected(table))


def test_features_may_be_in_rows(score):
    assert_scores(score(text(NAMED.T, index=True, index_label="gene"), "--transpose"), expected())


@pytest.mark.parametrize("token", ["NA", "N/A", "NaN", "#N/A", "", " NA "])
def test_missing_cells_can_be_refused_or_omitted(score, token):
    gappy = CLEAN.astype({"count": "Int64", "treated": "boolean"})
    gappy.iloc[3, :6] = None
    assert "row 5, column 'größe' is missing (6 in all). Pass --missing discount" in score(
        text(gappy, na_rep=token), "--missing", "raise"
    )
    assert_scores(score(text(gappy, na_rep=token), "--missing", "omit"), expected(gappy))


@pytest.mark.parametrize("stray", ["<0.01", "n.d.", "#DIV/0!", "1.2.3"])
def test_a_stray_cell_is_reported_with_its_place(score, stray):
    table, gappy = CLEAN.astype({"share": object}), CLEAN.copy()
    table.loc[6, "share"], gappy.loc[6, "share"] = stray, np.nan
    assert f"row 9, column 'share' holds {stray!r}" in score("Title\n" + text(table))
    assert_scores(score(text(table), "--na", stray, "--missing", "omit"), expected(gappy))


def test_other_scripts_need_their_code_page_named(score):
    table = CLEAN.rename(columns={"größe": "размер"})
    assert_scores(score(text(table)), expected(table))
    assert "--encoding" in score(text(table).encode("cp1251"))
    assert_scores(score(text(table).encode("cp1251"), "--encoding", "cp1251"), expected(table))


def test_a_many_class_target_is_split(score):
    table = CLEAN.drop(columns="Outcome").rename(columns={"site": "Outcome"})
    assert_scores(score(text(table)), expected(table))


@pytest.mark.parametrize(
    ("cells", "option", "readings"),
    [
        (
            ["1,500", "700", "2,100", "3"],
            "--decimal",
            {".": [1500, 700, 2100, 3], ",": [1.5, 700, 2.1, 3]},
        ),
        (
            ["1.500", "700", "2.100", "3"],
            "--decimal",
            {",": [1500, 700, 2100, 3], ".": [1.5, 700, 2.1, 3]},
        ),
        (
            ["01/04/2020", "02/03/2020", "03/01/2020", "04/02/2020"],
            "--dates",
            {"dmy": [4, 3, 1, 2], "mdy": [1, 2, 3, 4]},
        ),
    ],
)
def test_true_ambiguity_names_the_option_that_settles_it(score, cells, option, readings):
    content = text(pd.DataFrame({"x": cells, "outcome": [1, 2, 3, 4]}), sep=";")
    assert option in score(content)
    for choice, values in readings.items():
        assert_scores(
            score(content, option, choice), expected(pd.DataFrame({"x": values, "y": [1, 2, 3, 4]}))
        )


def test_long_integers_beside_a_gap_stay_exact(score):
    content = f"x,outcome\n{2**53},1\n{2**53 + 1},2\nNA,3\n"
    assert_close(score(content, "--missing", "omit"), [np.log(2)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("x,outcome\n", "no rows"),
        ("x,outcom,z\n1,2,3\n", "nearest names are 'outcom'"),
        ("x,z,outcome\n1,2,3\n1,2\n4,5,6\n", "Line 3 has 2 field(s)"),
        ("x,z,outcome\n1,2,3\n1,2,3,4\n4,5,6\n", "Line 3 has 4 field(s)"),
        ('x,outcome\n1,2\n"3,4\n5,6\n', "line 3 is never closed"),
        ("0.5,2\n1.5,3\n", "numbers (0.5, ...), not names"),
        ("x,outcome\n1.5 mg,1\n2.5 mg,2\n3.5 mg,3\n", "holds '1.5 mg'"),
        ("OUTCOME,Outcome\n1,2\n", "matches 2 columns"),
        (gzip.compress(text().encode())[:-20], "cut short"),
        (binary(workbook)[:900], "cannot be read as xlsx"),
        (
            binary(lambda buffer: workbook(buffer, True)),
            "'Sheet', 'notes'. Pass one of them, as in --sheet Sheet",
        ),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_broken_file_gets_one_clear_line(score, content, message):
    assert message in score(content)
