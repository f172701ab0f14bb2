"""Sparse matrices with their names: what their formats share, 10x folders, and BIOM as JSON."""

import io
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.extras import require
from .._expansion import check_contents, read_bytes
from .._notes import Note, Option, ReadError, joined
from .._sheet import Hints, Sheet, cell_text, typed_sheet
from .foreign import attempt, pick_table

GENES = "Gene Expression"


def matrix_sheet(matrix: Any, samples: Any, features: Any, kind: str) -> Sheet:
    """Makes a Sheet of a matrix (samples, features). Its first column names the samples."""
    if matrix.shape != (len(samples), len(features)) or not len(samples):
        raise ReadError(
            f"The matrix has {matrix.shape[0]:,} samples of {matrix.shape[1]:,} features, and "
            f"there are {len(samples):,} and {len(features):,} names."
        )
    if hasattr(matrix, "check_format"):  # SciPy would crash on an index that is out of range.
        attempt(kind, matrix.check_format, full_check=True)
    columns = [list(map(str, samples)), *range(len(features))]
    sheet = typed_sheet(["", *features], columns, len(samples), kind)
    sheet.matrix = matrix.tocsc() if hasattr(matrix, "tocsc") else matrix
    return sheet


def sample_notes(fields: dict[str, list[str]], count: int) -> Sheet | None:
    """Makes a sample sheet of what a file says of its samples, in their order."""
    if not fields:
        return None
    return Sheet(list(fields), list(fields.values()), range(1, count + 1), is_in_sample_order=True)


def tenx_features(
    sheet: Sheet, identifiers: Sequence[str], types: Sequence[str], hints: Hints
) -> Sheet:
    """Keeps one type of 10x's features, and makes their names distinct.

    A symbol can stand for several genes, which their identifiers then tell apart, as in "TBCE
    (ENSG00000285053)".
    """
    places = _of_one_type(sheet, types, hints)
    sheet, counts = sheet.only([0, *places]), Counter(sheet.names[place] for place in places)
    sheet.names[1:] = [
        name if counts[name] == 1 else f"{name} ({identifiers[place - 1]})"
        for name, place in zip(sheet.names[1:], places, strict=True)
    ]
    return sheet


def _of_one_type(sheet: Sheet, types: Sequence[str], hints: Hints) -> Sequence[int]:
    """Lists the columns of the genes, or of the type that `sheet` names.

    10x lists antibodies, guides and tags among the genes.
    """
    counts = Counter(types)
    if len(types) != len(sheet.names) - 1 or len(counts) < 2 or hints.sheet == "all":
        return range(1, len(sheet.names))
    wanted = GENES
    if hints.sheet or GENES not in counts:
        wanted = pick_table(counts, "feature type", hints)[0]
    del counts[wanted]
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    ways = joined(" or ", (Option("sheet", name) for name in (next(iter(counts)), "all")))
    fact = f"Left out, as features of other types: {listed}."
    sheet.remarks.append(Note(fact, " To read those, pass ", ways))
    return [place for place, feature_type in enumerate(types, 1) if feature_type == wanted]


def read_tenx(folder: str, hints: Hints) -> Sheet:
    """Reads a folder with matrix.mtx, barcodes.tsv and features.tsv, each perhaps gzipped."""

    def read(*names: str) -> bytes:
        """Reads the folder's one file that ends in any of these names, as GSM1_matrix.mtx does."""
        files = [file for file in sorted(Path(folder).iterdir()) if not file.name.startswith(".")]
        files = [file for file in files if file.name.removesuffix(".gz").endswith(names)]
        if len({file.name.removesuffix(".gz") for file in files}) != 1:
            raise ValueError(
                f"{folder} is a folder, and a 10x folder has one {' or '.join(names)}, where this "
                f"has {len(files)}."
            )
        return read_bytes(str(files[0]), hints)

    def rows(*names: str) -> list[list[str]]:
        lines = read(*names).decode(errors="replace").splitlines()
        return [line.split("\t") for line in lines if line]

    market = read("matrix.mtx")
    cells, features = [row[0] for row in rows("barcodes.tsv")], rows("features.tsv", "genes.tsv")
    symbols = [row[min(1, len(row) - 1)] for row in features]
    reader = require("scipy.io", "files")
    entries = attempt("Matrix Market", reader.mminfo, io.BytesIO(market))[2]
    check_contents(16 * entries, len(market), "The matrix", hints)
    matrix = attempt("Matrix Market", reader.mmread, io.BytesIO(market))
    sheet = matrix_sheet(matrix.T, cells, symbols, "10x Matrix Market")
    types = [row[2] for row in features if len(row) > 2]
    return tenx_features(sheet, [row[0] for row in features], types, hints)


def read_biom_json(table: Any) -> Sheet:
    """Reads BIOM's JSON form, whose rows are the features and whose columns are the samples."""

    def read() -> Sheet:
        samples, features = ([entry["id"] for entry in table[axis]] for axis in ("columns", "rows"))
        matrix = np.array(table["data"], float)
        if table["matrix_type"] == "sparse":
            rows, columns, values = matrix.reshape(-1, 3).T
            entries = values, (rows.astype(int), columns.astype(int))
            matrix = require("scipy.sparse", "files").coo_matrix(entries, tuple(table["shape"]))
        sheet = matrix_sheet(matrix.T, samples, features, "BIOM")
        notes = [entry.get("metadata") or {} for entry in table["columns"]]
        names = dict.fromkeys(name for note in notes for name in note)
        fields = {name: [cell_text(note.get(name)) for note in notes] for name in names}
        sheet.annotations = sample_notes(fields, len(samples))
        return sheet

    sheet: Sheet = attempt("BIOM", read)
    return sheet
