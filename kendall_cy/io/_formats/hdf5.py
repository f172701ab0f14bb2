"""The HDF5 formats: h5ad, 10x's .h5 and BIOM. Their matrices stay sparse."""

import math
import os
from dataclasses import replace
from typing import Any

from ..._inputs.unpack_table import layer_names
from ..._messages import some_of
from ..._runtime.extras import require
from .._expansion import check_contents
from .._notes import Note, Option, doubt
from .._sheet import Hints, Sheet, cell_text
from .foreign import attempt, pick_table
from .frames import from_frame
from .single_cell import matrix_sheet, sample_notes, tenx_features


def is_hdf5(path: str) -> bool:
    """Tells whether the path is an HDF5 file that can be opened in place."""
    if not os.path.isfile(path):  # A pipe can be read only once.
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"\x89HDF"


def read_hdf5(source: Any, stored_bytes: int, hints: Hints) -> Sheet:
    """Reads h5ad, BIOM or a 10x matrix, as the groups show. `source` is a path or an open file."""
    h5py, sizes = require("h5py", "files"), []
    with attempt("HDF5", h5py.File, source, "r") as file:
        attempt("HDF5", file.visititems, lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_contents(sum(sizes), stored_bytes, "The HDF5 file", hints)
        if "obs" in file:
            return _read_h5ad(source, hints)
        if "sample" in file and "observation" in file:
            sheet: Sheet = attempt("BIOM", _read_biom, file)
            return sheet
        groups = {n: g for n, g in file.items() if isinstance(g, h5py.Group) and "barcodes" in g}
        if not groups:
            raise ValueError(
                "This HDF5 file is not an h5ad, a 10x matrix or a BIOM table. It holds "
                f"{some_of(map(repr, file)) or 'nothing'}."
            )
        group = groups.get("matrix") or pick_table(groups, "genome", hints)[1]
        sheet, identifiers, types = attempt("a 10x matrix", _read_tenx, group)
        return tenx_features(sheet, identifiers, types, hints)


def _texts(values: Any) -> list[str]:
    """Gives an HDF5 dataset of one dimension as text."""
    cells = values[:].tolist()
    return [c.decode(errors="replace") if isinstance(c, bytes) else cell_text(c) for c in cells]


def _by_samples(group: Any, shape: tuple[int, int]) -> Any:
    """Builds the sparse matrix (samples, features) that a group stores sample by sample."""
    parts = tuple(group[name][:] for name in ("data", "indices", "indptr"))
    return require("scipy.sparse", "files").csr_matrix(parts, shape)


def _read_tenx(group: Any) -> tuple[Sheet, list[str], list[str]]:
    """Gives a 10x matrix, with the identifier and the type of each feature.

    Cell Ranger 2 had only genes, so its files give no types.
    """
    names = ("features/name", "features/id") if "features" in group else ("gene_names", "genes")
    genes, identifiers = (_texts(group[name]) for name in names)
    cells, types = _texts(group["barcodes"]), group.get("features/feature_type")
    sheet = matrix_sheet(_by_samples(group, (len(cells), len(genes))), cells, genes, "10x HDF5")
    return sheet, identifiers, [] if types is None else _texts(types)


def _read_biom(file: Any) -> Sheet:
    """Reads BIOM's HDF5 form, with the metadata that have one value for each sample."""
    samples, features = _texts(file["sample/ids"]), _texts(file["observation/ids"])
    matrix = _by_samples(file["sample/matrix"], (len(samples), len(features)))
    sheet = matrix_sheet(matrix, samples, features, "BIOM")
    notes = dict(file.get("sample/metadata", {}))
    fields = {n: _texts(values) for n, values in notes.items() if values.shape == (len(samples),)}
    sheet.annotations = sample_notes(fields, len(samples))
    return sheet


def _read_h5ad(source: Any, hints: Hints) -> Sheet:
    """Reads X, or the layer or raw matrix that `sheet` names, with obs as its sample sheet."""
    data = attempt("h5ad", require("anndata", "anndata").read_h5ad, source)
    choices = {} if data.X is None else {"X": (data.X, data.var)}
    raw = {} if data.raw is None else {"raw": (data.raw.X, data.raw.var)}
    for name in layer_names(data):
        choices[f"layers/{name}" if name in choices | raw else name] = data.layers[name], data.var
    choices |= raw
    only_x = {"X": choices["X"]} if "X" in choices and not hints.sheet else choices
    name, (matrix, genes) = pick_table(only_x, "matrix", hints)
    sheet = matrix_sheet(matrix, data.obs_names, genes.index, f"h5ad, matrix {name!r}")
    if name == "X" and "log1p" in data.uns:  # scanpy notes this when it takes logarithms.
        sheet.log_base = float(data.uns["log1p"].get("base") or math.e)
    if len(choices) > len(only_x):
        listed = ", ".join(map(repr, choices))
        sheet.remarks.append(Note(Option("sheet"), f" chooses among its matrices: {listed}."))
    if len(types := genes.get("feature_types", genes.index[:0]).unique()) > 1:
        sheet.remarks.append(doubt(f"its features are of several types: {some_of(types)}."))
    if data.obs.shape[1]:
        annotations = from_frame(data.obs.reset_index(drop=True), "obs")
        sheet.annotations = replace(annotations, is_in_sample_order=True)
    return sheet
