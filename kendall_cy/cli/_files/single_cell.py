"""h5ad files and 10x Matrix Market folders, whose matrices stay sparse."""

import io
import os
from collections import Counter
from pathlib import Path
from typing import Any

from ..._runtime.extras import require
from .expansion import read_bytes
from .foreign import attempt, pick_table
from .frames import from_frame
from .sheet import Hints, Sheet, tidy


def is_hdf5(path: str) -> bool:
    if not os.path.isfile(path):  # A pipe can be read only once.
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"\x89HDF"


def _sheet(matrix: Any, cells: Any, genes: Any, kind: str) -> Sheet:
    if matrix.shape != (len(cells), len(genes)) or not len(cells):
        raise ValueError(
            f"The matrix has {matrix.shape[0]:,} cells of {matrix.shape[1]:,} features, and there "
            f"are {len(cells):,} and {len(genes):,} names."
        )
    columns = [list(map(str, cells)), *range(len(genes))]
    matrix = matrix.tocsc() if hasattr(matrix, "tocsc") else matrix
    return Sheet(
        ["", *map(tidy, genes)],
        columns,
        range(1, len(cells) + 1),
        [kind],
        is_typed=True,
        matrix=matrix,
    )


def read_h5ad(path: str, hints: Hints) -> Sheet:
    read, h5py = require("anndata", "anndata").read_h5ad, require("h5py", "anndata")
    with attempt("h5ad", h5py.File, path, "r") as file:
        if "obs" not in file:
            raise ValueError("This HDF5 file is not an h5ad. Convert it, or pass the 10x folder.")
    data = attempt("h5ad", read, path)
    choices = {
        name: (layer, data.var_names)
        for name, layer in {"X": data.X, **data.layers}.items()
        if layer is not None
    }
    if data.raw is not None:
        choices["raw"] = data.raw.X, data.raw.var_names
    only_x = {"X": choices["X"]} if "X" in choices and not hints.sheet else choices
    name, (matrix, genes) = pick_table(only_x, "matrix", hints)
    sheet = _sheet(matrix, data.obs_names, genes, f"h5ad, matrix {name!r}")
    if len(choices) > len(only_x):
        sheet.remarks.append(
            f"--sheet chooses among its matrices: {', '.join(map(repr, choices))}."
        )
    if data.obs.shape[1]:
        sheet.annotations = from_frame(data.obs.reset_index(drop=True), "obs")
        sheet.annotations.is_in_sample_order = True
    return sheet


def read_tenx(folder: str, hints: Hints) -> Sheet:
    def read(*names: str) -> bytes:
        found = [
            file
            for file in sorted(Path(folder).iterdir())
            if file.name.removesuffix(".gz").endswith(names)
        ]
        if len({file.name.removesuffix(".gz") for file in found}) != 1:
            raise ValueError(
                f"{folder} is a folder, and a 10x folder has one {' or '.join(names)}, where this "
                f"has {len(found)}."
            )
        return read_bytes(str(found[0]), hints)

    def rows(*names: str) -> list[list[str]]:
        return [
            line.split("\t") for line in read(*names).decode(errors="replace").splitlines() if line
        ]

    market = read("matrix.mtx")
    cells, features = [row[0] for row in rows("barcodes.tsv")], rows("features.tsv", "genes.tsv")
    # A symbol can stand for several genes, which their identifiers then tell apart.
    symbols = [row[min(1, len(row) - 1)] for row in features]
    counts = Counter(symbols)
    genes = [
        s if counts[s] == 1 else f"{s} ({row[0]})" for s, row in zip(symbols, features, strict=True)
    ]
    matrix = attempt("Matrix Market", require("scipy.io", "files").mmread, io.BytesIO(market))
    return _sheet(matrix.T, cells, genes, "10x Matrix Market")
