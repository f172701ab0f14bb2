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
