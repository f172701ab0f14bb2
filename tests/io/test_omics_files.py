"""Files in the shapes of real public ones, each beside a clean twin or its right message."""

import gzip
import io
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import anndata
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse
import xlwt
from samples import assert_close, linux_only, unsanitised

import kendall_cy as kc
from kendall_cy.plot._lettering import lettered

FILES = Path(__file__).parents[1] / "files"
CLEAN, IN_ROWS = "select clean.csv", "select t_clean.tsv --transpose"
TABLE = pd.read_csv(FILES / "clean.csv")
GENES = pd.read_csv(FILES / "t_clean.tsv", sep="\t", index_col=0).T


@pytest.fixture
def run(command, monkeypatch):
    monkeypatch.chdir(FILES)

    def with_target(line, *more):
        needs_target = "--target" not in line and not line.startswith(("matrix", "network"))
        return command(*shlex.split(line), *more, *["--target", "group"] * needs_target)

    return with_target


@pytest.mark.parametrize(
    ("line", "twin", "remark"),
    [
        ("matrix noheader.csv --no-header", "matrix noheader.clean.csv", "no header"),
        ("select t_blank_corner.csv --transpose", IN_ROWS, "'m01' to 'm12'"),
        (
            "matrix first_row_na.csv --missing omit",
            "matrix first_row_na.clean.csv --missing omit",
            "13 samples",
        ),
        ("select merged_header.xlsx", "select merged_header.clean.csv", "12 samples"),
        ("select merged_header2.xlsx", "select merged_header.clean.csv", "12 samples"),
        ("select t_length.tsv --transpose --drop Length", IN_ROWS, "12 samples"),
        ("select t_length.tsv --transpose --keep 'm*'", IN_ROWS, "12 samples"),
        ("select t_taxonomy.tsv --transpose --drop taxonomy", IN_ROWS, "12 samples"),
        ("select t_taxonomy.tsv --transpose", IN_ROWS, "not samples: 'taxonomy'"),
        ("select t_description.gct", IN_ROWS, "GCT"),
        ("select t_description.gct --transpose", IN_ROWS, "GCT"),
        ("select counts.tsv --transpose --samples samples.csv", IN_ROWS, "samples.csv"),
        ("select series_matrix.txt", IN_ROWS, "GEO series matrix"),
        ("select merged_group.xlsx", CLEAN, "merged cells"),
        (
            "score summary_rows.csv --target dose",
            "score summary_rows.clean.csv --target dose",
            "'Mean', 'SD'",
        ),
        ("select footer.xlsx", CLEAN, "measured twice"),
        ("select notes_sheet.xlsx", CLEAN, "'Read me'"),
        ("select quote_newline.csv --drop note", CLEAN, "12 samples"),
        ("score times.csv --target Time", "score times.clean.csv --target Time", "12 samples"),
        ("score times.xlsx --target Time", "score times.clean.csv --target Time", "12 samples"),
        ("select empty_col.csv", CLEAN, "as empty: 'comment'"),
    ],
)
def test_a_file_reads_as_its_twin(run, line, twin, remark):
    status, out, err = run(line)
    assert (status, out) == (0, run(twin)[1]), err
    assert remark in err


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("matrix noheader.csv", 1, "--no-header"),
        ("select small.mtx", 1, "Matrix Market"),
        ("select small.arff", 1, "ARFF"),
        ("select counts.tsv --samples samples.csv", 1, "(nearest: "),
        ("score sparse_feature.csv --missing omit", 0, "only 2 of 12 rows"),
        ("select one_class.csv", 1, "has one value"),
        ("select mostly_nd.csv", 1, "--below ND"),
        ("select row_number.csv", 0, "--id Idx"),
        ("select two_quotes.csv", 0, "lines 4 to 8"),
        ("select stray_byte.csv", 1, "line 6"),
        ("select several_text.csv", 1, "4 columns cannot be used"),
        ("select formulas.xlsx", 1, "no saved values"),
        ("select clean.csv -k 5", 1, "Pass -k from 1 to 3"),
        pytest.param("select clean.csv -o /dev/full", 1, "/dev/full: ", marks=linux_only),
    ],
)
def test_a_fault_is_named(run, line, status, message):
    got, _, err = run(line)
    assert (got, message in err) == (status, True), err


def test_a_sample_is_not_taken_for_the_names_of_the_features(run, tmp_path):
    table = pd.read_csv(FILES / "counts.tsv", sep="\t")
    table.iloc[:, ::-1].to_csv(tmp_path / "in.csv", index=False)
    line = "select --transpose --samples samples.csv"
    assert re.search("looks like a sample.*--id gene", run(line, tmp_path / "in.csv")[2])
    assert run(f"{line} --id gene", tmp_path / "in.csv")[1] == run(IN_ROWS)[1]


def test_the_advice_for_several_text_columns_can_be_pasted(run):
    advice = "--groups mouse --drop owner,strain,tag"
    assert run("select several_text.csv")[2].strip().endswith(advice)
    assert run(f"select several_text.csv {advice}")[0] == 0


def scores(run, line, *more):
    status, out, err = run(line, *more, "--format", "csv")
    assert status == 0, err
    return pd.read_csv(io.StringIO(out), index_col=0)


def test_discount_and_detection_limits(run, tmp_path):
    assert scores(run, "score sparse_feature.csv --missing discount").index[0] == "abc1"
    table = pd.read_csv(FILES / "mostly_nd.csv")
    ranks = pd.to_numeric(table["il6"], errors="coerce").fillna(-np.inf)
    want = kc.miScores(kc.kTransform(ranks), kc.kTransform(table["group"] == "ctrl"))
    assert_close(scores(run, "score mostly_nd.csv --below ND").loc["il6"], want)
    (tmp_path / "in.csv").write_text("x,group\n<0.5,1.5\n0.1,2\n<0.01,3\n9,5\n>5,4\n")
    want = kc.miScores(kc.kTransform([0, 1, 0, 2, 3]), kc.kTransform([1, 2, 3, 5, 4]))
    assert_close(scores(run, "score --limits", tmp_path / "in.csv")["mi"], want)
    assert "--limits" in run("score", tmp_path / "in.csv")[2]


def test_awkward_names_are_safe_and_distinct(run, tmp_path):
    out = run("score names.csv --plot", tmp_path / "x.svg")[1]
    assert (r"\x1b[31mred" in out, "\x1b" in out) == (True, False)
    assert ElementTree.parse(tmp_path / "x.svg").getroot().tag.endswith("svg")
    labels = lettered(list(pd.read_csv(FILES / "long_names.csv"))[1:])[0]
    assert (len(set(labels)), max(map(len, labels)) < 60) == (3, True)
    status, _, err = run("select cjk.csv --plot", tmp_path / "x.png")
    assert (status, err.count("warning") <= 1) == (0, True)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("mice")
    for (row, column), cell in np.ndenumerate(np.vstack([TABLE.columns, TABLE])):
        sheet.write(row, column, cell)
    book.save(path)


WRITERS = {
    "xls": write_xls,
    "ods": lambda path: TABLE.to_excel(path, index=False, engine="odf"),
    "sav": lambda path: pyreadstat.write_sav(TABLE, path),
    "dta": lambda path: TABLE.to_stata(path, write_index=False),
    "xpt": lambda path: pyreadstat.write_xport(TABLE, path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_other_programs_files(run, tmp_path, suffix):
    if suffix == "ods" and pd.__version__.startswith("2.0."):
        pytest.skip("no release of calamine opens the ods that pandas 2.0 writes")
    WRITERS[suffix](str(tmp_path / f"in.{suffix}"))
    assert run("select", tmp_path / f"in.{suffix}")[1] == run(CLEAN)[1]


def test_single_cell_files_and_featurecounts_and_cls(run, tmp_path):
    counts, want = GENES.drop(columns="group").astype(int), run(IN_ROWS)[1]
    sparse, sheet = scipy.sparse.csr_matrix(counts.to_numpy()), "--samples samples.csv"
    genes = pd.DataFrame(index=list(counts.columns))
    anndata.AnnData(sparse, GENES[["group"]], genes).write_h5ad(tmp_path / "in.h5ad")
    assert run("select", tmp_path / "in.h5ad")[1] == want
    marked = scores(run, "markers", tmp_path / "in.h5ad")
    assert_close(np.sort(marked["p"]), np.sort(kc.stats.markers(counts, GENES["group"])["p"]))

    scipy.io.mmwrite(tmp_path / "matrix.mtx", sparse.T)
    (tmp_path / "barcodes.tsv").write_text("\n".join(counts.index) + "\n")
    lines = "".join(f"E{i}\t{name}\tGene Expression\n" for i, name in enumerate(counts))
    (tmp_path / "features.tsv.gz").write_bytes(gzip.compress(lines.encode()))
    assert run(f"select {sheet}", tmp_path)[1] == want

    notes = pd.DataFrame(
        {"Chr": "1", "Start": 5, "End": 90, "Strand": "+", "Length": 86}, counts.columns
    )
    body = notes.join(counts.T).to_csv(sep="\t", index_label="Geneid")
    (tmp_path / "fc.txt").write_text(f"# Program:featureCounts v2.0.1; Command:\n{body}")
    assert run(f"select {sheet}", tmp_path / "fc.txt")[1] == want
    (tmp_path / "in.cls").write_text("12 2 1\n# ctrl case\n" + "0 " * 6 + "1 " * 6 + "\n")
    assert (
        run("select --target class", tmp_path / "fc.txt", "--samples", tmp_path / "in.cls")[1]
        == want
    )


def test_the_new_options_give_the_librarys_results(run, tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(40, 30))).add_prefix("g")
    time, died, donor = np.exp(X["g3"] + X["g4"]), rng.random(40) < 0.7, np.arange(40) // 4
    file = tmp_path / "in.csv"
    X.assign(group=time, died=died.astype(int)).to_csv(file, index=False)
    want = kc.JMI(kc.kTransform(X), kc.censored(time, died), 3, include="g9").score
    got = scores(run, "select --event died --include g9 -k 3", file)["score"]
    pd.testing.assert_series_equal(got, want, check_names=False)

    X.assign(group=donor < 5, donor=donor).to_csv(file, index=False)
    got = scores(run, "select --stability --groups donor -k 3", file)["frequency"]
    want = kc.stats.stability(X, donor < 5, k=3, groups=donor, rng=0)["frequency"]
    assert_close(got, want[got.index])
    got = scores(run, "network --method mrnet --top 9 --drop group,donor", file).reset_index()
    pd.testing.assert_frame_equal(got, kc.network.mrnet(X, top=9))


@linux_only
@unsanitised
def test_files_that_expand_without_end_are_met_within_four_gigabytes(run, tmp_path):
    def limited(name):
        line = 'ulimit -v 4000000; "$0" -m kendall_cy select "$1" --target group'
        options = {"capture_output": True, "text": True, "timeout": 100}
        return subprocess.run(["sh", "-c", line, sys.executable, tmp_path / name], **options)

    (tmp_path / "open.csv").write_text('group,a\n1,2\n"' + "0.123,4\n" * 300_000)
    assert "line 3 is never closed" in limited("open.csv").stderr
    for name, part in {"rows.gz": b"1,2\n", "line.gz": b"1234"}.items():
        (tmp_path / name).write_bytes(
            gzip.compress(b"group,a\n") + gzip.compress(part * 2**22) * 400
        )
        assert "--max-size" in limited(name).stderr

    TABLE.to_excel(tmp_path / "plain.xlsx", index=False)
    styled = b"".join(b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (i, i) for i in range(20, 40_000))
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as old,
        zipfile.ZipFile(tmp_path / "styled.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", styled + b"</sheetData>"))
    assert limited("styled.xlsx").stdout == run(CLEAN)[1]
