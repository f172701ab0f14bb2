"""Files that invite a wrong guess. Each gives the result of its clean twin, or says why not."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

FILES = Path(__file__).parents[1] / "files" / "cases"
UNREADABLE = "small.arff", "small.mtx", "stray_byte.csv"  # No option could read these rightly.
J, D = "--samples sheet.csv --target arm", "--missing discount"
PLAIN, COUNTS = "score plain.tsv --target arm", f"score counts.tsv --transpose {J}"
SURVIVAL = "--target months --event status"
DEAD = f"score event_clean.csv {SURVIVAL}=Dead"
NO_999 = f"--target arm --na 999 {D}"


@pytest.fixture
def run(command, monkeypatch):
    monkeypatch.chdir(FILES)
    return lambda line: command(*shlex.split(line), "--format", "csv")


TWINS = [
    ("score rownum_table.csv --samples rownum_sheet.csv --target arm", PLAIN, "in 'sample'"),
    ("score intid_table.csv --samples intid_sheet.csv --target arm --id sample", PLAIN, "'sample'"),
    ("score intid_table.csv --samples intid_sheet.csv --target arm", PLAIN, "in 'sample'"),
    *(
        (f"score {file} {NO_999}", f"score code999_declared.sav --target arm {D}", "3 missing")
        for file in ("code999.csv", "code999_decimal.csv", "code999_labelled.dta")
    ),
    *(
        (f"score code999.{kind} {options}", f"score code999.csv {options}", "12 samples")
        for kind in ("sav", "dta", "parquet", "rds")
        for options in (NO_999, "--target arm --below 999")
    ),
    (f"score code999_declared.rds --target arm {D}", f"score code999.csv {NO_999}", "3 missing"),
    (
        f"score zero_decimal.tsv --transpose {J} --na 0 {D} --keep signal",
        f"score zero_decimal_large.tsv.gz --transpose {J} --na 0 {D} --keep signal",
        "6 missing",
    ),
    (f"score event_case.csv {SURVIVAL}=Dead", DEAD, "censored ('Alive')"),
    (f"score event_coded.csv {SURVIVAL}", DEAD, "censored ('0:WELL')"),
    (f"score event_1_2.csv {SURVIVAL}=2", DEAD, "events"),
    ("network annot_gene_number.tsv --transpose", "network annot_clean.tsv --transpose", "Entrez"),
    ("network annot_mass_time.csv --transpose", "network annot_mass_clean.csv --transpose", "m/z"),
    ("score letters.csv --target smoker", "score letters_clean.csv --target smoker", "12 samples"),
    (
        "score ordered_labels.dta --target health --target-type ordinal",
        "score ordered_labels_clean.csv --target health --target-type ordinal",
        "12 samples",
    ),
    ("score types_row_text.tsv --target GRADE", "score hash_lines_clean.tsv --target GRADE", "#q2"),
    ("score types_row.tsv --target arm", PLAIN, "#q2"),
    ("network limit_rows.csv", "network table.csv", "'LOD', 'Missing Data freq.'"),
    (f"score aligner_totals.tsv --transpose {J}", COUNTS, "N_unmapped"),
    ("score long.csv --target arm --long sample,assay,level", PLAIN, "12 samples"),
    *(
        (
            f"score {file} --transpose {J} --below '' --keep signal",
            f"score blank_zero_clean.tsv --transpose {J} --keep signal",
            "12 samples",
        )
        for file in ("blank_zero.tsv", "blank_zero_large.tsv.gz")
    ),
    (
        f"score dashes.csv --target arm {D} --na=--",
        f"score dashes_clean.csv --target arm {D}",
        "missing",
    ),
    *(
        (f"score suffix_{kind}.tsv --transpose {J}", COUNTS, "is 'p01')")
        for kind in ("dash", "underscore", "bam")
    ),
    (
        "score short_rows.tsv --target arm --drop remark",
        "score short_rows_clean.tsv --target arm --drop remark",
        "end early",
    ),
    (
        "score hash_lines_numbers.tsv --target AGE",
        "score hash_lines_numbers.tsv --target AGE --skip 4",
        "line 5",
    ),
    ("matrix hash_lines_numbers.tsv", "matrix hash_lines_numbers.tsv --skip 4", "line 5"),
    (f"score panel_export.xlsx {J}", f"score table.csv {J}", "'Protein ID', 'Assay ID'"),
    ("score list_with_notes.rds --target arm", "score list_clean.rds --target arm", "'about'"),
    ("score zipped_table.zip --target arm", PLAIN, "'plain.tsv' from the archive"),
]


@pytest.mark.parametrize(("line", "twin", "remark"), TWINS)
def test_a_file_reads_as_its_twin(run, line, twin, remark):
    (status, out, err), (twin_status, want, _) = run(line), run(twin)
    assert (status, twin_status, out) == (0, 0, want), err
    assert remark in err


def test_the_clean_table_has_its_known_result(run):
    for line in (PLAIN, COUNTS):
        scores = pd.read_csv(io.StringIO(run(line)[1]), index_col=0)["mi"]
        assert scores["signal"] == pytest.approx(0.3780803, abs=1e-7)


def advised(message):
    """Each run of options that follows "pass", "or" or a colon, with their values."""
    value = r"""(?: (?:'[^']*'|(?!--|to |or |or, )[^\s;]+))?"""
    one = rf"(?:'--[^']*'|--[\w-]+(?:=\S+|{value}))"
    return re.findall(rf"(?:[Pp]ass|passing|or|with|event:|all,|in) ({one}(?: {one})*)", message)


REMEDY = " It can be read so: "
FIXTURES = [file for file in sorted(FILES.parent.glob("**/*.*")) if file.is_file()]


@pytest.mark.parametrize("file", FIXTURES, ids=lambda file: file.name)
def test_every_refused_fixture_is_read_by_the_advised_command(command, file):
    status, _, said = command("transform", file, "--format", "csv", "--max-size", 20)
    if REMEDY in said:
        status, _, said = command(*shlex.split(said.partition(REMEDY)[2])[1:])
        assert status == 0, said
    assert status == 0 or file.name in UNREADABLE, said


# A line, whether it fails or only warns, and the twin that its first advice leads to.
ADVICE = [
    (f"score code999_labelled.dta --target arm {D}", 0, f"score code999.csv {NO_999}"),
    (
        f"score event_unknown.csv {SURVIVAL}=Dead",
        0,
        f"score event_unknown_clean.csv {SURVIVAL}=Dead {D}",
    ),
    (f"score event_1_2.csv {SURVIVAL}", 1, DEAD),
    ("score bracket_missing.csv --target stage", 0, None),
    (
        "score ordered_labels.dta --target health",
        0,
        "score ordered_labels_clean.csv --target health",
    ),
    ("score doubled_rows.csv --target arm --id sample --permutations 99", 0, None),
    ("score doubled_rows.csv --target arm --id sample", 0, None),
    ("score long.csv --target arm", 1, PLAIN),
    (f"score blank_zero.tsv --transpose {J} --missing raise", 1, None),
    (f"score blank_zero_large.tsv.gz --transpose {J} --keep signal --missing raise", 1, None),
    ("score dashes.csv --target arm", 1, None),
    (f"score thousands_points.tsv --transpose {J}", 1, None),
    (f"score thousands_commas.tsv --transpose {J}", 1, None),
    ("score table.csv --samples sheet_subset.csv --target arm", 1, None),
    ("markers expands.h5ad --target arm --max-size 1", 1, None),
    (f"score counts.tsv {J}", 1, COUNTS),
    ("select ../several_text.csv --target group --groups mouse", 1, None),
    ("select ../mostly_nd.csv --target group", 1, None),
    ("select ../row_number.csv --target group", 0, None),
]


@pytest.mark.parametrize(("line", "status", "twin"), ADVICE)
def test_advice_is_short_and_works_when_pasted(run, line, status, twin):
    got, _, said = run(line)
    said = said.partition(REMEDY)[0].replace("refuse them, pass", "")
    options = advised(said)
    assert (got, bool(options), len(said) < 800) == (status, True, True), said
    if "columns cannot be used" in said:  # The advice on the first leaves the others.
        options = options[-1:]
    results = [run(f"{line} {each}") for each in options]
    assert [result[0] for result in results] == [0] * len(options), (options, results)
    assert twin is None or results[0][1] == run(twin)[1]


def test_points_may_set_off_thousands(run):
    got = run(f"score thousands_points.tsv --transpose {J} --decimal ,")
    assert got[1] == run(f"score thousands_clean.tsv --transpose {J}")[1]


def test_only_the_samples_in_both_files_are_intersected(run):
    err = run("score table.csv --samples sheet_subset.csv --target arm --intersect")[2]
    assert ("10 samples" in err, "Left out 2 sample(s)" in err) == (True, True)


def test_inspect_lists_the_columns_that_could_be_the_target(run):
    status, out, err = run("inspect ../series_matrix.txt")
    listed = pd.read_csv(io.StringIO(out), index_col=0)
    assert (status, "12 samples" in err) == (0, True)
    assert listed.loc["group"].tolist() == ["sheet", "categorical", 0, "case (6), ctrl (6)"]
    listed = pd.read_csv(io.StringIO(run("inspect dashes.csv")[1]), index_col=0)
    assert listed["type"].tolist() == [
        "categorical",
        "numeric",
        "unusable",
        "numeric",
        "categorical",
    ]
