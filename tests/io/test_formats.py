"""One table means the same in every format; and what R files, joins and containers can hold."""

import io
import json
import shutil
import subprocess
import zipfile

import anndata
import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import scipy.sparse
from samples import assert_close

import kendall_cy as kc
from kendall_cy.io._formats import delimited

NAMES = [f"s{i}" for i in range(14)]
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(1.5, (14, 3)), NAMES, list("abc"))
ARM = pd.Series(["x", "y"] * 7, NAMES, name="arm")


@pytest.fixture
def scores(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ARM[::-1].to_csv("sheet.csv", index_label="sample")

    def run(file, *options):
        status, out, run.said = command("score", file, *options, "--format", "csv")
        return None if status else pd.read_csv(io.StringIO(out), index_col=0)["mi"].sort_index()

    return run


def expected(table, y=ARM):
    return kc.miScores(kc.kTransform(table), kc.kTransform(y), nan_policy="discount")


def write_h5ad(table, file):
    anndata.AnnData(scipy.sparse.csr_matrix(table.to_numpy()), table[[]], table.T[[]]).write_h5ad(
        file
    )


def with_names(table):
    return table.reset_index(names="sample").astype({"sample": object})


WRITERS = {
    "csv": lambda table, file: table.to_csv(file),
    "tsv --transpose": lambda table, file: table.T.to_csv(file, sep="\t"),
    "txt --decimal ,": lambda table, file: table.to_csv(file, sep=";", decimal=","),
    "long --long sample,variable,value": lambda t, f: (
        with_names(t).melt("sample").to_csv(f, index=False)
    ),
    "xlsx": lambda table, file: table.to_excel(file),
    "parquet": lambda table, file: table.to_parquet(file),
    "pq --transpose": lambda table, file: table.T.to_parquet(file),
    "sav": lambda table, file: pyreadstat.write_sav(with_names(table), file),
    "dta": lambda table, file: pyreadstat.write_dta(with_names(table), file),
    "rds": lambda table, file: rdata.write_rds(file, with_names(table).rename(columns=str)),
    "h5ad": write_h5ad,
}
MEANINGS = {
    "--na 999": {999: np.nan},
    "--na=-1.0 --above 999": {-1: np.nan, 999: 1e9},
    "--below 999 --na 0": {999: -1e9, 0: np.nan},
    "--below= --above=-1": {np.nan: -1e9, -1: 1e9},
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("size", ["small", "large"])
def test_the_options_mean_the_same_in_every_format(scores, monkeypatch, form, size):
    if form == "rds" and not hasattr(rdata, "write_rds"):
        pytest.skip("this rdata cannot write")
    if size == "large":
        monkeypatch.setattr(delimited, "LARGE_FILE", 0)
    suffix, *options = form.split()
    for seed, (words, meaning) in enumerate(MEANINGS.items()):
        rng = np.random.default_rng(seed)
        codes = rng.choice([999, -1, 0, np.nan], COUNTS.shape)
        table = (COUNTS + rng.choice([0.25, 1], 3)).mask(rng.random(COUNTS.shape) < 0.4, codes)
        WRITERS[form](table, f"in.{suffix}")
        fixed = "--samples", "sheet.csv", "--target", "arm", "--missing", "discount"
        got = scores(f"in.{suffix}", *options, *words.split(), *fixed)
        assert got is not None, scores.said
        assert_close(got, expected(table.replace(meaning)))


R_COLUMNS = {
    "as.Date('2020-01-01') + y": None,
    "as.POSIXct('2020-01-01', 'UTC') + y": None,
    "as.difftime(y, units = 'days')": None,
    "ordered(y, levels = y)": None,
    "I(y)": None,
    "ts(y, start = 5)": None,
    "scale(y)": None,
    "data.frame(inner = y)": None,
    "seq_along(y)": None,
    "structure(y * 5e-324, class = 'integer64')": None,
    "structure(y, labels = c(low = 1), class = c('haven_labelled', 'double'))": None,
    "I(as.list(y))": "list",
    "y * 1i": "complex",
    "as.raw(y)": "raw",
    "structure(y, class = 'angle')": "angle",
}


def test_each_class_of_r_column_is_read_or_refused_by_name(scores):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    lines = [f"d$v <- {code}; saveRDS(d, '{i}.rds')" for i, code in enumerate(R_COLUMNS)]
    twins = "saveRDS(cbind(d[1:2], z = y, m = I(cbind(p = y, q = -y))), 'twins.rds')"
    start = "y <- 1:12 * 2; d <- data.frame(y, z = c(NA, y[-1] > 9))"
    subprocess.run(["Rscript", "-e", "; ".join([start, *lines, twins])], check=True)
    for number, (code, refused) in enumerate(R_COLUMNS.items()):
        got = scores(f"{number}.rds", "--target", "y", "--missing", "omit")
        if refused:
            assert (got, f"holds R's class {refused!r}" in scores.said) == (None, True), code
        else:
            assert got["v"] == pytest.approx(np.log(2)), code
    assert list(scores("twins.rds", "--target", "y", "--missing", "omit").index) == [
        "m.p",
        "m.q",
        "z",
        "z",
    ]


def write_sparse(group, matrix):
    for part in ("data", "indices", "indptr"):
        group[part] = getattr(scipy.sparse.csr_matrix(matrix), part)


def test_biom_and_10x_files_and_archives(scores):
    with h5py.File("t.biom", "w") as file:
        file["sample/ids"], file["observation/ids"] = NAMES, list("abc")
        file["sample/metadata/arm"] = list(ARM)
        write_sparse(file.create_group("sample/matrix"), COUNTS)
    with h5py.File("t.h5", "w") as file:
        file["matrix/barcodes"], file["matrix/features/name"] = NAMES, [*"abc", "tag"]
        file["matrix/features/id"] = list("ABCD")
        file["matrix/features/feature_type"] = ["Gene Expression"] * 3 + ["Antibody Capture"]
        write_sparse(file["matrix"], COUNTS.assign(tag=range(14)))
    with zipfile.ZipFile("t.qza", "w") as archive:
        archive.writestr("id/metadata.yaml", "type: FeatureTable")
        archive.writestr("id/provenance/action.yaml", "")
        archive.write("t.biom", "id/data/feature-table.biom")
    rows, columns = ([{"id": name} for name in names] for names in ("abc", NAMES))
    with open("json.biom", "w") as file:
        json.dump(
            {
                "matrix_type": "dense",
                "rows": rows,
                "columns": columns,
                "data": COUNTS.T.to_numpy().tolist(),
            },
            file,
        )
    sheet = "--samples", "sheet.csv"
    for line in (["t.biom"], ["t.qza"], ["json.biom", *sheet], ["t.h5", *sheet]):
        assert_close(scores(*line, "--target", "arm"), expected(COUNTS))
    assert "1 Antibody Capture" in scores.said
    assert list(scores("t.h5", *sheet, "--target", "arm", "--sheet", "Antibody Capture").index) == [
        "tag"
    ]
    with h5py.File("t.biom", "a") as file:
        file["sample/matrix/indices"][0] = 99
    assert (scores("t.biom", "--target", "arm"), "cannot be read" in scores.said) == (None, True)


JOIN = "t.csv", "--samples", "s.csv", "--target", "arm"


def test_row_numbers_alone_are_no_key(scores):
    for frame, file in ((COUNTS, "t.csv"), (ARM, "s.csv")):
        frame.set_axis(range(1, 15)).to_csv(file)
    assert (scores(*JOIN), "pass --id 'column 1'" in scores.said) == (None, True)
    assert_close(scores(*JOIN, "--id", "column 1"), expected(COUNTS))


def test_two_keys_that_disagree_are_asked_about(scores):
    COUNTS.to_csv("t.csv", index_label="tube")
    ARM.to_frame().assign(old=NAMES[::-1], new=NAMES).to_csv("s.csv", index=False)
    assert (scores(*JOIN), "--samples-id old or --samples-id new" in scores.said) == (None, True)
    assert_close(scores(*JOIN, "--samples-id", "new"), expected(COUNTS))


def test_a_suffix_is_dropped_only_if_that_leaves_no_doubt(scores):
    ARM.to_csv("s.csv", index_label="sample")
    COUNTS.rename(lambda name: f"{name}_L1.bam").to_csv("t.csv")
    assert_close(scores(*JOIN), expected(COUNTS))
    COUNTS.set_axis([f"s{i // 2}-{i % 2}1" for i in range(14)]).to_csv("t.csv")
    assert scores(*JOIN) is None


@pytest.mark.parametrize(
    "ending",
    [
        "* measured twice, in 2020, and again, later,x",
        "Note: a, b",
        "\nSource: Smith, 2020",
        "LLOQ,1,1,1,",
    ],
)
def test_notes_below_the_table_are_left_out(scores, tmp_path, ending):
    (tmp_path / "t.csv").write_text(f"{COUNTS.join(ARM).to_csv()}{ending}\n")
    assert_close(scores("t.csv", "--target", "arm"), expected(COUNTS))
    assert "Left out below" in scores.said


def test_thin_evidence_gets_a_warning_with_an_option_to_paste(scores, tmp_path):
    (tmp_path / "t.csv").write_text(f"{COUNTS.join(ARM).to_csv()}\nblank well,9,9,9,x\n")
    assert (scores("t.csv", "--target", "arm").size, "--skip-footer 1" in scores.said) == (3, True)
    assert_close(scores("t.csv", "--target", "arm", "--skip-footer", 1), expected(COUNTS))
    COUNTS.assign(y=range(14)).T.assign(heft=[9, 8, 7, 6]).to_csv("t.csv")
    scores("t.csv", "--transpose", "--target", "y")
    assert "pass --drop heft" in scores.said
    assert_close(
        scores("t.csv", "--transpose", "--samples", "sheet.csv", "--target", "arm")[:3],
        expected(COUNTS),
    )


def test_a_tab_separated_file_that_is_cut_off_is_an_error(scores, tmp_path):
    text = ARM.to_frame().join(COUNTS).to_csv(sep="\t")
    (tmp_path / "t.tsv").write_text(text[: text.rindex("\t")])
    assert scores("t.tsv", "--target", "arm", "--missing", "discount") is None
    assert "cut off" in scores.said
