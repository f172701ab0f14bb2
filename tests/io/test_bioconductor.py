"""Objects that the real packages wrote, against the same values as plain tables."""

import shutil
import subprocess

import numpy as np
import pytest

import kendall_cy as kc

SETUP = """
m <- matrix((1:60 * 7L) %% 13L, 10, dimnames = list(paste0("g", 1:10), paste0("s", 1:6)))
taxa <- cbind(genus = setNames(letters[1:10], rownames(m)))
about <- data.frame(arm = factor(rep(c("u", "v"), 3)), age = 6:1, row.names = colnames(m))
"""
VALUES = (np.arange(1, 61) * 7 % 13).reshape(6, 10)
EXPERIMENT = "SummarizedExperiment(list(counts = {}, twice = 2 * m), colData = about{})"
RANGES = ", rowRanges = setNames(GRanges('chr1', IRanges(1:10, width = 2)), rownames(m))"
OBJECTS = {
    "SummarizedExperiment": {
        "plain": EXPERIMENT.format("m", ""),
        "ranged": EXPERIMENT.format("m", RANGES),
        "sparse": EXPERIMENT.format("Matrix::Matrix(m, sparse = TRUE)", ""),
    },
    "Biobase": {"set": "ExpressionSet(m, AnnotatedDataFrame(about))"},
    "edgeR": {"counts": "DGEList(m, samples = about)"},
    "limma": {"voom": "{v <- voom(m); v$E <- m; v$targets <- about; v}"},
    "phyloseq": {
        "taxa": "phyloseq(otu_table(m, TRUE), sample_data(about[6:1, ]))",
        "samples": "phyloseq(otu_table(t(m), FALSE), sample_data(about), tax_table(taxa))",
    },
}


def write(folder, package, objects):
    lines = [f"if (!suppressMessages(require({package}))) quit(status = 3)", SETUP]
    lines += [f"saveRDS({code}, '{name}.rds')" for name, code in objects.items()]
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    done = subprocess.run(["Rscript", "-e", "\n".join(lines)], cwd=folder, capture_output=True)
    if done.returncode == 3:
        pytest.skip(f"the R package {package} is not installed")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("package", OBJECTS)
def test_its_values_and_its_sample_data_are_read(package, tmp_path):
    write(tmp_path, package, OBJECTS[package])
    for name in OBJECTS[package]:
        data = kc.read(tmp_path / f"{name}.rds", "arm", covariates="age")
        np.testing.assert_array_equal(data.X, VALUES)
        assert (data.X.columns[-1], data.X.index[-1]) == ("g10", "s6")
        assert (data.y.tolist(), data.covariates["age"].tolist()) == (
            ["u", "v"] * 3,
            [6, 5, 4, 3, 2, 1],
        )
    if package == "SummarizedExperiment":
        np.testing.assert_array_equal(kc.read(tmp_path / "plain.rds", sheet="twice").X, 2 * VALUES)


def test_a_sparse_matrix_is_turned_when_asked_and_other_classes_are_named(tmp_path):
    objects = {
        "m": "Matrix(m, sparse = TRUE)",
        "deep": "list(a = list(b = list(x = t(m), y = 1:6), c = Matrix(m, sparse = TRUE)))",
        "other": "setClass('Seurat', representation(assays = 'list'))()",
    }
    write(tmp_path, "Matrix", objects)
    np.testing.assert_array_equal(kc.read(tmp_path / "m.rds").X, VALUES.T)
    np.testing.assert_array_equal(kc.read(tmp_path / "m.rds", transpose=True).X, VALUES)
    np.testing.assert_array_equal(kc.read(tmp_path / "deep.rds", "y", sheet="a$b").X, VALUES)
    with pytest.raises(ValueError, match=r"'Seurat'.*saveRDS"):
        kc.read(tmp_path / "other.rds")


def test_an_experiment_has_the_names_and_the_pairing_that_r_gives_it(tmp_path):
    start = f"x <- {EXPERIMENT.format('m', '')}"
    objects = {
        "renamed": f"{{{start}; colnames(x) <- paste0('mouse', 1:6); x}}",
        "reversed": f"{{{start}; colnames(x) <- rev(colnames(x)); x}}",
    }
    write(tmp_path, "SummarizedExperiment", objects)
    renamed = kc.read(tmp_path / "renamed.rds", "arm")
    assert renamed.X.index[0] == "mouse1"
    assert "'s1' and 'mouse1'" in renamed.account
    with pytest.warns(kc.KendallWarning, match="'s1' and 's6'.*paired by position"):
        data = kc.read(tmp_path / "reversed.rds", "arm")
    np.testing.assert_array_equal(data.X, VALUES)
    assert (data.X.index[0], data.y.tolist()) == ("s6", ["u", "v"] * 3)


def test_assays_in_a_reference_class_are_read(tmp_path):
    """Older experiments hold them so."""
    code = (
        f"{{x <- {EXPERIMENT.format('m', '')}; "
        "held <- setRefClass('Held', fields = list(data = 'SimpleList')); "
        "attr(x, 'assays') <- held(data = SimpleList(counts = m)); x}"
    )
    write(tmp_path, "SummarizedExperiment", {"old": code})
    np.testing.assert_array_equal(kc.read(tmp_path / "old.rds", "arm").X, VALUES)


BAGGAGE = """list(as.raw(c(1, 255)), 2i, sum, `if`, lm, y ~ x, quote(f(a, ...)), expression(1 + a),
    compiler::cmpfun(function(a, b = 2) { g <- function() a + a; if (b) g() else g() }),
    new('externalptr'), asNamespace('stats'), baseenv(), globalenv(), .BaseNamespaceEnv,
    local({ delayedAssign('later', 1 + 1); itself <- environment() }), pairlist(a = 1),
    lm(age ~ arm, about), matrix(1i, 2, 2), as.POSIXlt('2020-01-01'), 'a \\\\? "b"\\n', '')"""


HEXADECIMAL = ", ascii = if (getRversion() < '4.5') NA else TRUE"  # R 4.5's saveRDS refuses NA.


@pytest.mark.parametrize("options", ["", ", ascii = TRUE", HEXADECIMAL, ", version = 2"])
def test_whatever_else_an_object_carries_is_passed_over(tmp_path, options):
    """The columns come after the baggage, so any slip in skipping it would spoil them."""
    table = (
        "data.frame(n = 6:1, sorted = sort(c(2.5, 1, 3, 9, 7, 8)), flag = c(TRUE, NA), "
        "text = c('a b', '\\u00e9', NA), row.names = as.character(11:16))"
    )
    code = f"saveRDS(list(baggage = {BAGGAGE}, table = {table}), 'x.rds'{options})"
    write(tmp_path, "methods", {"unused": code})
    X = kc.read(tmp_path / "x.rds", sheet="table").X
    assert X.index.tolist() == ["11", "12", "13", "14", "15", "16"]
    assert X["n"].tolist() == [6, 5, 4, 3, 2, 1]
    assert X["sorted"].tolist() == [1, 2.5, 3, 7, 8, 9]
    assert X["flag"].isna().tolist() == [False, True] * 3
    assert X["text"].dropna().tolist() == ["a b", "é"] * 2


def test_a_damaged_r_file_gets_a_way_out(tmp_path):
    write(tmp_path, "methods", {"unused": "saveRDS(about, 'x.rds', compress = FALSE)"})
    whole, rng = (tmp_path / "x.rds").read_bytes(), np.random.default_rng(0)
    for place in rng.integers(14, len(whole), 60):
        (tmp_path / "cut.rds").write_bytes(whole[:place])
        with pytest.raises(kc.io.ReadError, match="cut short"):
            kc.read(tmp_path / "cut.rds")
    (tmp_path / "bad.rds").write_bytes(whole[:23] + b"\0\0\0\x63" + whole[27:])
    with pytest.raises(kc.io.ReadError, match="is damaged.*saveRDS"):
        kc.read(tmp_path / "bad.rds")


def test_the_parts_of_a_list_are_not_paired_against_their_names(tmp_path):
    order = "[c(2, 1, 3:6), ]"
    objects = {
        "by_column": "list(x = data.frame(id = colnames(m), t(m), row.names = NULL), "
        f"meta = data.frame(id = colnames(m), arm = about$arm){order})",
        "by_number": "list(x = data.frame(t(m), row.names = 101:106), "
        f"meta = data.frame(about, row.names = 101:106){order})",
        "square": f"list(x = m[1:6, ], meta = about{order})",
    }
    write(tmp_path, "methods", objects)
    for name in objects:
        path, is_square = tmp_path / f"{name}.rds", name == "square"
        with pytest.raises(kc.io.ReadError, match="has the table.* 'x', 'meta'"):
            kc.read(path, "arm")
        data = kc.read(path, "arm", samples=path, transpose=is_square)
        np.testing.assert_array_equal(data.X, VALUES[:, :6] if is_square else VALUES)
        assert data.y.tolist() == ["u", "v"] * 3
