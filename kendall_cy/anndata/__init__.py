"""Marker genes and gene panels for an AnnData, in scanpy's terms.

The values must be in memory, dense or sparse. As in scanpy, they come from ``layer`` if it is
given; and else from ``.raw`` if there is one, unless ``use_raw`` is False.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._engine.scoring.problem import Problem
from .._engine.selecting.greedy import Request, select
from .._inputs.arguments import read_flag, whole_number
from .._inputs.pipeline import read_features
from .._inputs.raw_table import RawTable
from .._inputs.unpack_column import is_instance
from .._inputs.unpack_table import check_in_memory, is_sparse, layer_names
from .._messages import some_of, warn
from .._types import Array, Count
from ..stats._markers import markers
from ._coverage import unmarked_classes
from ._expression import expressed_shares, log_fold_changes

__all__ = ["rank_genes_groups", "select_panel"]

_SAMPLED_CELLS = 200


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
            f"adata has no layer {layer!r}. It has: {some_of(layer_names(adata)) or 'none'}."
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


def _masked(adata: Any, mask: Any, matrix: Any, genes: RawTable) -> tuple[Any, RawTable]:
    if mask is None:
        return matrix, genes
    assert genes.names is not None
    if isinstance(mask, str):
        if mask not in adata.var:
            raise ValueError(
                f"mask_var {mask!r} is not a column of adata.var, which has "
                f"{some_of(adata.var, 12) or 'none'}."
            )
        mask = adata.var[mask]
    mask = np.asarray(mask)
    if mask.dtype != bool or mask.shape not in ((adata.n_vars,), (genes.count,)) or not mask.any():
        raise ValueError(
            f"mask_var must be True or False for each of the {adata.n_vars:,} genes, and True for "
            "some."
        )
    if not genes.names.equals(adata.var_names) and len(mask) == adata.n_vars:
        mask = genes.names.isin(adata.var_names[mask])  # .raw has other genes than adata.var.
    matrix = matrix[:, mask]
    return matrix, replace(read_features(matrix), names=genes.names[mask])


def _groups_of(column: Any) -> "pd.Categorical[Any]":
    """Text is ordered as scanpy orders it, with 2 before 10. Categories keep their own order."""

    def natural(name: str) -> list[Any]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]

    labels = pd.Categorical(column).remove_unused_categories()
    if isinstance(column.dtype, pd.CategoricalDtype) or labels.categories.inferred_type != "string":
        return labels
    return labels.reorder_categories(sorted(labels.categories, key=natural))


def _wanted_groups(names: list[str], groups: Any, reference: str) -> list[str]:
    if isinstance(groups, str | int) and groups != "all":
        raise ValueError(f'groups must be "all" or a list, such as [{groups!r}].')
    wanted = names if isinstance(groups, str) else list(dict.fromkeys(map(str, groups)))
    for name in wanted if reference == "rest" else [*wanted, reference]:
        if name not in names:
            raise ValueError(f"There is no group {name!r}. The groups are {some_of(names, 12)}.")
    return wanted if reference == "rest" or reference in wanted else [*wanted, reference]


def _warn_of_counts(matrix: Any) -> None:
    values = matrix.data if is_sparse(matrix) else np.asarray(matrix)[:_SAMPLED_CELLS]
    some = values[: _SAMPLED_CELLS * matrix.shape[1]]
    if some.size and some.min() >= 0 and some.max() > 1 and (some == np.round(some)).all():
        warn(
            "These look like raw counts. Fold changes take the values to be logarithms, so they "
            "will be far too large, and cells of more reads rank higher in every gene. Run "
            "scanpy.pp.normalize_total and scanpy.pp.log1p first."
        )


def _compare(
    matrix: Any, genes: RawTable, labels: Any, batch: Any, base: float | None, threads: int
) -> dict[str, Array]:
    """Each group against the rest of these cells. scanpy's fields, as [group, gene]."""
    table = markers(
        replace(read_features(matrix), names=genes.names), labels, batch=batch, threads=threads
    )
    mi, auroc, p, q = (
        table[name].to_numpy().reshape(-1, genes.count) for name in ("mi", "auroc", "p", "q")
    )
    batches = np.zeros(len(labels), int) if batch is None else pd.factorize(batch)[0]
    changes = log_fold_changes(matrix, labels.codes, batches, base)
    return {
        "scores": mi * np.sign(auroc - 0.5),
        "pvals": p,
        "pvals_adj": q,
        "logfoldchanges": changes.astype(np.float32),
    }


def rank_genes_groups(
    adata: Any,
    groupby: str,
    layer: str | None = None,
    use_raw: bool | None = None,
    *,
    groups: Any = "all",
    reference: Any = "rest",
    n_genes: int | None = None,
    pts: bool = False,
    mask_var: Any = None,
    copy: bool = False,
    batch: str | None = None,
    key_added: str | None = "rank_genes_groups",
    threads: int = 0,
) -> Any:
    """Rank the genes of each group, into ``adata.uns[key_added]``, as scanpy's function does.

    scanpy's ``sc.get.rank_genes_groups_df`` and ``sc.pl.rank_genes_groups_dotplot`` read the
    result. A gene's score is its Kendall information, negated where the group is lower. The
    p-values are those of :func:`kendall_cy.stats.markers`, and take the cells as independent.

    Parameters
    ----------
    adata : AnnData
    groupby, batch : str
        Columns of ``adata.obs``. Cells are compared only within a batch, in fold changes too.
    layer, use_raw
        Where the values are. Fold changes take them to be logarithms, as scanpy's do.
    groups : "all" or list
        The groups to give results for.
    reference : str
        The group to compare them with, or "rest" for all the other cells that have a group.
    n_genes : int, optional
        How many of each group's best genes to keep. By default, all.
    pts : bool
        Whether to add ``pts`` and ``pts_rest``: the share of the cells in which a gene is not 0.
    mask_var : str or array of bool, optional
        The genes to test, or a column of ``adata.var`` that marks them.
    copy : bool
        Whether to return a copy with the result, and leave `adata` as it is.

    See Also
    --------
    select_panel : A few genes that tell all the groups apart.
    """
    matrix, genes, is_raw = _values(adata, layer, use_raw)
    matrix, genes = _masked(adata, mask_var, matrix, genes)
    kept = None if n_genes is None else whole_number(n_genes, "n_genes must be positive", 1)
    labels = _groups_of(_annotation(adata, groupby, "groupby"))
    names, reference = list(map(str, labels.categories)), str(reference)
    if labels.categories.inferred_type != "string":
        warn(
            f"scanpy's filters and plots need groups that are named by text. Before them, run "
            f"adata.obs[{groupby!r}] = adata.obs[{groupby!r}].astype(str).astype('category')."
        )
    listed = _wanted_groups(names, groups, reference)
    tested = [name for name in listed if name != reference or reference == "rest"]
    if not tested:
        raise ValueError(f"groups must name some group other than the reference, {reference!r}.")
    _warn_of_counts(matrix)
    batches, base = _annotation(adata, batch, "batch"), adata.uns.get("log1p", {}).get("base")

    def against_reference(name: str) -> dict[str, Array]:
        rows = np.isin(labels.codes, [names.index(name), names.index(reference)])
        two = labels[rows].set_categories(labels.categories[[*map(names.index, (name, reference))]])
        own = None if batches is None else batches[rows]
        return _compare(matrix[rows], genes, two, own, base, threads)

    if reference == "rest":
        every = _compare(matrix, genes, labels, batches, base, threads)
        fields = {key: values[list(map(names.index, tested))] for key, values in every.items()}
    else:
        each = list(map(against_reference, tested))
        fields = {key: np.array([own[key][0] for own in each]) for key in each[0]}
    order = np.argsort(-fields["scores"], axis=1, kind="stable")[:, :kept]
    fields = {"names": np.asarray(genes.names, object)[None], **fields}
    fields["scores"] = fields["scores"].astype(np.float32)

    parameters: dict[str, Any] = {
        "groupby": groupby,
        "reference": reference,
        "method": "kendall_mi",
    }
    parameters |= {"use_raw": is_raw, "layer": layer, "corr_method": "benjamini-hochberg"}
    result: dict[str, Any] = {"params": parameters}
    if read_flag(pts, "pts"):
        shares = expressed_shares(matrix, labels.codes)
        for key, share in zip(
            ("pts", "pts_rest") if reference == "rest" else ("pts",), shares, strict=False
        ):
            result[key] = pd.DataFrame(share.T, genes.names, names)[listed]
    for key, values in fields.items():
        ranked = np.take_along_axis(values, order, axis=1)
        result[key] = np.rec.fromarrays(ranked, dtype=[(name, values.dtype) for name in tested])
    adata = adata.copy() if read_flag(copy, "copy") else adata
    adata.uns[key_added or "rank_genes_groups"] = result
    return adata if copy else None


def select_panel(
    adata: Any,
    groupby: str,
    k: Count,
    method: str = "JMI",
    *,
    layer: str | None = None,
    use_raw: bool | None = None,
    mask_var: Any = None,
    batch: str | None = None,
    covariates: str | list[str] | None = None,
    interactions: bool = False,
    include: Any = None,
    threads: int = 0,
) -> list[str]:
    """The names of k genes that together tell the groups apart, in order of choice.

    Use ``method="FRS"``, which puts its effort into the groups that are still confused. The other
    methods can leave a rare group without a marker, and there is then a warning.

    Parameters
    ----------
    adata, groupby, layer, use_raw, mask_var, batch
        As for :func:`rank_genes_groups`.
    covariates : str or list, optional
        Columns of ``adata.obs``, which FRS then adjusts for.
    k, method, interactions, include, threads
        As for :class:`~kendall_cy.sklearn.KendallSelector`.

    See Also
    --------
    rank_genes_groups : The markers of each group.
    """
    genes = _masked(adata, mask_var, *_values(adata, layer, use_raw)[:2])[1]
    request = Request.of(genes, method, k, include, interactions)
    labels = _annotation(adata, groupby, "groupby")
    batches = _annotation(adata, batch, "batch")
    keys = [covariates] if isinstance(covariates, str) else covariates or []
    others = {key: _annotation(adata, key, "covariates") for key in keys} or None
    problem = Problem.read(
        genes, labels, covariates=others, threads=threads, batch=batches, target="nominal"
    )
    panel = select(problem, request).features
    assert genes.names is not None
    if panel and not request.criterion.is_forward:
        types = pd.Categorical(labels).remove_unused_categories()
        if unmarked := unmarked_classes(problem.operands.x, types, panel, problem.threads):
            cases = (
                f"{types.categories[own]!r} from {types.categories[other]!r}, though "
                f"{genes.names[gene]!r} does"
                for own, other, gene in unmarked
            )
            warn(
                f'No gene of this panel tells {some_of(cases, 3, "; ")}. Pass method="FRS", which '
                "attends to the groups that are still confused, or a larger k."
            )
    return list(genes.names[panel])
