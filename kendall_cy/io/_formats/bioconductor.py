"""R's containers of features by samples, each with its own sample data as the sheet."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import scipy.sparse

from ..._messages import some_of
from .._notes import Note, Option, ReadError, doubt
from .._sheet import Hints, Sheet
from .foreign import pick_table
from .r_stream import Value, floats
from .r_values import NUMBERS, sheet_of, table_of
from .single_cell import matrix_sheet

# The Matrix package's sparse classes: by columns, by rows, and as triplets.
SPARSE = {"dgCMatrix", "dgRMatrix", "dgTMatrix"}


class Contents(NamedTuple):
    """What a container holds, whatever its class."""

    assays: dict[str, Value]  # The usual one comes first.
    sample_data: Value
    has_features_in_rows: bool | None = True  # None if the user has to say.
    is_joined_by_name: bool = False  # Otherwise R pairs the sample data and the assay by position.
    # R shows these names, if there are any, whatever names the assay still carries.
    features: list[str] | None = None
    samples: list[str] | None = None


def _experiment(value: Value) -> Contents:
    """Unpacks a SummarizedExperiment, or a class built on it, such as a DESeqDataSet."""
    holder = value.at("assays")
    # Older ones keep the assays in a field of a reference class, whose value has a hidden name.
    fields = holder.attributes.get(".xData", holder)
    listed = fields.at(".->data" if ".->data" in fields.attributes else "data", "listData")
    names = listed.attribute("names") or [""] * len(listed.data or [])
    assays = {name or f"assay {i + 1}": listed.data[i] for i, name in enumerate(names)}
    ranges = value.at("rowRanges" if "rowRanges" in value.attributes else "rowData")
    holders = value, ranges.at("partitioning"), ranges.at("ranges")
    features = next(filter(None, (part.attribute("NAMES") for part in holders)), None)
    sample_data = value.at("colData")
    samples = sample_data.attribute("rownames")
    return Contents(assays, sample_data, features=features, samples=samples)


def _expression_set(value: Value) -> Contents:
    """Unpacks Biobase's ExpressionSet, whose usual assay is exprs."""
    data = value.at("assayData")
    names = sorted(data.attribute("names") or data.attributes, key=lambda name: name != "exprs")
    return Contents({name: data.at(name) for name in names}, value.at("phenoData", "data"))


def _phyloseq(value: Value) -> Contents:
    """Unpacks a phyloseq object or a bare otu_table, which says where its taxa are."""
    counts = value.attributes.get("otu_table", value)
    has_taxa_in_rows = bool(counts.attribute("taxa_are_rows")[0])
    sample_data = value.at("sam_data")
    return Contents({"otu_table": counts}, sample_data, has_taxa_in_rows, is_joined_by_name=True)


def reader_of(value: Value) -> Callable[[Value], Contents] | None:
    """Gives the function that unpacks this container, or None if the object is none."""
    kind, slots = value.class_name, value.attributes
    if "assays" in slots and "colData" in slots:
        return _experiment
    if "assayData" in slots:
        return _expression_set
    if kind in ("phyloseq", "otu_table"):
        return _phyloseq
    if kind == "DGEList":
        return lambda root: Contents({"counts": root.at("counts")}, root.at("samples"))
    if kind in ("EList", "EListRaw"):  # Its other matrices are weights, and no measurements.
        return lambda root: Contents({"E": root.at("E")}, root.at("targets"))
    if kind in SPARSE:
        return lambda root: Contents({"x": root}, root.at("samples"), has_features_in_rows=None)
    return None


def _matrix(value: Value) -> tuple[Any, list[list[str]]]:
    """Gives a dense or sparse matrix, with the names of its rows and columns if it has any."""
    kind = value.class_name
    sides = [side.data or [] for side in value.attribute("dimnames") or value.attribute("Dimnames")]
    shape = tuple(map(int, value.attribute("dim") or value.attribute("Dim")))
    sides = sides or [[], []]
    if kind in SPARSE:
        x, i, j, p = (value.at(slot).data for slot in "xijp")
        if kind == "dgTMatrix":
            return scipy.sparse.coo_matrix((floats(x), (i, j)), shape), sides
        build = scipy.sparse.csc_matrix if kind == "dgCMatrix" else scipy.sparse.csr_matrix
        return build((floats(x), j if i is None else i, p), shape), sides
    values = value.at("x") if kind == "dgeMatrix" else value
    if len(shape) != 2 or values.kind not in NUMBERS:
        what = f"of R's class {kind!r}" if kind else "no matrix of numbers"
        raise ReadError(f"Its values are {what}. In R, make them one with as.matrix, and save it.")
    return floats(values.data).reshape(shape, order="F"), sides


def read(value: Value, prefix: str, hints: Hints) -> Sheet:
    """Reads one assay of a container. `prefix` goes before an assay's name in the advice."""
    kind, reader = value.class_name, reader_of(value)
    assert reader is not None
    contents = reader(value)
    usual = replace(hints, sheet=hints.sheet or next(iter(contents.assays), None))
    name, assay = pick_table(contents.assays, "assay", usual)
    matrix, (in_assay, features) = _matrix(assay)
    is_told = contents.has_features_in_rows is None and hints.transpose
    if contents.has_features_in_rows or is_told:
        matrix, in_assay, features = matrix.T, features, in_assay
    sample_table = table_of(contents.sample_data)
    in_sheet = sample_table.row_names if sample_table else []
    sheet = matrix_sheet(
        matrix,
        contents.samples or in_assay or in_sheet or [str(i + 1) for i in range(matrix.shape[0])],
        contents.features or features or [f"V{i + 1}" for i in range(matrix.shape[1])],
        f"R's {kind}" + (f", assay {name!r}" if len(contents.assays) > 1 else ""),
    )
    sheet.notes += ["transposed"] if is_told else []
    if kind == "EList" or name == "logcounts":  # By Bioconductor's conventions.
        sheet.log_base = 2
    is_by_name = contents.is_joined_by_name and bool(in_sheet) and in_sheet != in_assay
    if sample_table and sample_table.columns:
        row_names = in_sheet if is_by_name else []
        annotations = sheet_of(sample_table._replace(row_names=row_names), kind)
        sheet.annotations = replace(annotations, is_in_sample_order=not is_by_name)
    if not is_by_name:
        sheet.remarks += _remarks_on_other_names(in_assay, in_sheet)
    if others := [prefix + other for other in contents.assays if other != name]:
        fact = f"Its other assays are {some_of(map(repr, others))}."
        sheet.remarks.append(Note(fact, " To read one, pass ", Option("sheet", others[0])))
    return sheet


def _remarks_on_other_names(in_assay: list[str], in_sheet: list[str]) -> list[Note]:
    """Remarks on samples that the assay and the sample data name differently.

    Renaming is harmless. But the same names in another order suggest a mistake made in R.
    """
    differences = [pair for pair in zip(in_assay, in_sheet, strict=False) if pair[0] != pair[1]]
    if not differences:
        return []
    fact = (
        f"The assay and the sample data name {len(differences):,} sample(s) differently, such as "
        f"{differences[0][0]!r} and {differences[0][1]!r}. They are paired by position, as in R."
    )
    if any(name in in_sheet for name, _ in differences):
        return [doubt(fact, " Check in R that the sample data are in the right order.")]
    return [Note(fact)]
