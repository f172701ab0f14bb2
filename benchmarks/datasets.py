"""The benchmarks' data. Each function returns X and y."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse


def normal(rows, columns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns))
    return X, X[:, 0] + X[:, 1] * X[:, 2] + rng.normal(size=rows)


def categorical(rows, columns):
    return tuple(np.digitize(values, [-1, -0.3, 0.3, 1]) for values in normal(rows, columns))


def madelon(folder):
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = rdata.read_rda(Path(folder, "MadelonD.rda"))["MadelonD"]
    codes = np.column_stack([column.cat.codes for _, column in data["X"].items()])
    return codes.astype(np.int64), data["Y"].codes.astype(np.int64)


def dorothea(folder):
    with np.load(Path(folder, "dorothea.npz")) as data:
        return data["X"], data["y"]


def real(folder, name):
    """Classes come as text, and censored times as a record array."""
    with np.load(Path(folder, "real", f"{name}.npz")) as data:
        if "time" in data:
            return data["X"], np.rec.fromarrays(
                [data["event"] > 0, data["time"]], names="event,time"
            )
        if "indptr" in data:
            parts = data["data_lognorm"], data["indices"], data["indptr"]
            return scipy.sparse.csr_matrix(parts, tuple(data["shape"])), data["classes"][data["y"]]
        return data["X"], data["classes"][data["y"]] if "classes" in data else data["y"]


def has_classes(y):
    return y.dtype.kind not in "fi"


def covariates(folder, name):
    with np.load(Path(folder, "real", f"{name}.npz")) as data:
        table = pd.DataFrame(data["covariates"], columns=data["covariate_names"])
        return table.astype(dict.fromkeys(table.columns[data["covariate_nominal"]], "category"))


# The tables that have classes or a number as their target.
KINDS = {
    "wide": "alon singh gordon khan arcene glioma tox171 riboflavin gasoline eyedata aquatictox "
    "sinha_crc gastrectomy zeller_crc yachida_crc",
    "long": "crime meltingpoint cell_images spambase tecator tcga_brca_mirna metformin atlas1006 "
    "hmp2_ibd",
    "many classes": "nakayama isolet leaf_flavia mfeat usps phoneme pbmc68k_reduced",
    "synthetic": "madelon",
}
KIND_OF = {name: kind for kind, names in KINDS.items() for name in names.split()}
COHORTS = "metformin", "atlas1006", "zeller_crc", "yachida_crc", "hmp2_ibd"


def real_tables(part=""):
    return [name for name in KIND_OF if part in name]


def dense(folder, name):
    X, y = real(folder, name)
    return X.toarray() if scipy.sparse.issparse(X) else X, y


def cells(rows, genes, density):
    """CSR counts. Genes differ in how often they are seen, and each of 20 types has its markers."""
    rng = np.random.default_rng(0)
    labels = rng.integers(0, 20, rows)
    rates = rng.lognormal(size=genes) * np.where(rng.random((20, genes)) < 0.02, 4, 1)
    rates = (rates * density / rates.mean()).astype(np.float32)
    bands = []
    for own in np.array_split(labels, max(1, rows * genes // 10**7)):
        band = scipy.sparse.csr_matrix(rng.random((len(own), genes), np.float32) < rates[own])
        counts = rng.geometric(0.5, band.nnz).astype(np.float32)
        bands.append(scipy.sparse.csr_matrix((counts, band.indices, band.indptr), band.shape))
    return scipy.sparse.vstack(bands, "csr"), np.char.add("type ", labels.astype(str))
