"""Marker genes and gene panels for an AnnData, in scanpy's terms.

The values must be in memory, dense or sparse. As in scanpy, they come from ``layer`` if it is
given; and else from ``.raw`` if there is one, unless ``use_raw`` is False.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._engine.criteria import read_criterion
from ._engine.greedy import choose_features
from ._engine.scorer import Scorer
from ._inputs.arguments import read_k
from ._inputs.labels import read_positions
from ._inputs.pipeline import Form, Reading, read_features, read_problem
from ._inputs.raw_table import RawTable
from ._inputs.unpack_column import is_instance
from ._inputs.unpack_table import check_in_memory
from ._messages import some_of
from ._runtime.extras import require
from ._types import Array, Count
from .stats._markers import markers

__all__ = ["rank_genes_groups", "select_panel"]


def _values(adata: Any, layer: str | None, use_raw: bool | None) -> tuple[Any, RawTable, bool]:
    """The matrix, the same as a table with its genes' names, and whether it is the raw one."""
    if not is_instance(adata, "anndata", "AnnData"):
        raise TypeError(
            f"adata must be an AnnData, not a {type(adata).__name__}. For a table, use "
            "stats.markers."
        )
    is_raw = layer is None and adata.raw is not None if use_raw is None else bool(use_raw)
    if is_raw and (layer is not None or adata.raw is None):
        raise ValueError("use_raw=True needs adata.raw, and no layer. Pass use_raw=False.")
    if layer is not None and layer not in adata.layers:
        raise ValueError(
            f"adata has no layer {layer!r}. It has: {some_of(adata.layers) or 'none'}."
        )
    source = adata.raw if is_raw else adata
    matrix = source.X if layer is None else adata.layers[layer]
    check_in_memory(matrix, "adata")
    return matrix, replace(read_features(matrix), names=source.var_names), is_raw


def _annotation(adata: Any, key: str | None, role: str) -> Any:
    if key is not None and key not in adata.obs:
        raise ValueError(
            f"{role} {key!r} is not a column of adata.obs, which has {some_of(adata.obs, 12)}."
        )
    return None if key is None else adata.obs[key]


def _log_fold_changes(matrix: Any, classes: Array, count: int, base: float | None) -> Array:
    """[class, gene], from the means of values that are taken to be log1p of something."""
    rows = np.flatnonzero(classes >= 0)
    members = require("scipy.sparse", "anndata").csr_matrix(
        (np.ones(len(rows)), (classes[rows], rows)), (count, len(classes))
    )
    sums, sizes = members @ matrix, np.bincount(classes[rows], minlength=count)[:, None]
    sums = np.asarray(sums.toarray() if hasattr(sums, "toarray") else sums) * math.log(
        base or math.e
    )
    with np.errstate(all="ignore"):
        own, rest = (
            np.expm1(sums / sizes),
            np.expm1((sums.sum(axis=0) - sums) / (len(rows) - sizes)),
        )
        changes: Array = np.log2((own + 1e-9) / (rest + 1e-9))
    return changes


def rank_genes_groups(
    adata: Any,
    groupby: str,
    layer: str | None = None,
    use_raw: bool | None = None,
    *,
    batch: str | None = None,
    key_added: str = "rank_genes_groups",
    threads: int = 0,
) -> None:
    """Rank the genes of each group against the rest, into ``adata.uns[key_added]``.

    scanpy's ``sc.get.rank_genes_groups_df`` and ``sc.pl.rank_genes_groups_dotplot`` read the
    result. A gene's score is its Kendall information, negated where the group is lower. The
    p-values are those of :func:`kendall_cy.stats.markers`, and take the cells as independent.

    Parameters
    ----------
    adata : AnnData
    groupby, batch : str
        Columns of ``adata.obs``. Cells are compared only within a batch.
    layer, use_raw
        Where the values are. Fold changes take them to be logarithms, as scanpy's do.
    """
    matrix, genes, is_raw = _values(adata, layer, use_raw)
    labels = pd.Categorical(_annotation(adata, groupby, "groupby")).remove_unused_categories()
    table = markers(genes, labels, batch=_annotation(adata, batch, "batch"), threads=threads)
    groups = list(map(str, labels.categories))
    columns = {name: table[name].to_numpy().reshape(len(groups), -1) for name in table}
    scores = columns["mi"] * np.sign(columns["auroc"] - 0.5)
    base = adata.uns.get("log1p", {}).get("base")
    fields = {
        "names": columns["feature"].astype(object),
        "scores": scores.astype(np.float32),
        "pvals": columns["p"],
        "pvals_adj": columns["q"],
        "logfoldchanges": _log_fold_changes(matrix, labels.codes, len(groups), base).astype(
            np.float32
        ),
    }
    order = np.argsort(-scores, axis=1, kind="stable")
    parameters = {
        "groupby": groupby,
        "reference": "rest",
        "method": "kendall_mi",
        "use_raw": is_raw,
        "layer": layer,
    }
    adata.uns[key_added] = {
        "params": parameters | {"corr_method": "benjamini-hochberg"},
        **{
            name: np.rec.fromarrays(
                np.take_along_axis(values, order, axis=1), dtype=[(g, values.dtype) for g in groups]
            )
            for name, values in fields.items()
        },
    }


def select_panel(
    adata: Any,
    groupby: str,
    k: Count,
    method: str = "JMI",
    *,
    layer: str | None = None,
    use_raw: bool | None = None,
    batch: str | None = None,
    include: Any = None,
    threads: int = 0,
) -> list[str]:
    """The names of k genes that together tell the groups apart, in order of choice.

    Parameters
    ----------
    adata, groupby, layer, use_raw, batch
        As for :func:`rank_genes_groups`.
    k, method, include, threads
        As for :class:`~kendall_cy.sklearn.KendallSelector`.
    """
    genes, criterion = _values(adata, layer, use_raw)[1], read_criterion(method)
    forced = read_positions(include, "include", genes.names, genes.count)
    count = read_k(k, genes.count, len(forced))
    reading = Reading.of(
        genes, Form.PAIRS, "discount", threads, _annotation(adata, batch, "batch"), "nominal"
    )
    operands = read_problem(genes, _annotation(adata, groupby, "groupby"), reading)
    scorer = Scorer(operands, reading.threads)
    path = choose_features(
        scorer, criterion, count, include=forced, eligible=~operands.x.is_constant
    )
    assert genes.names is not None
    return list(genes.names[path.features])
