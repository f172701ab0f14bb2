"""Scores, selection and all-pairs matrices of a Dask array, on the same engine.

``X`` is a Dask or Zarr array of samples by features, or an AnnData that holds one. It holds the
original values, as do ``Y`` and ``Z``. Work runs on the current Client if there is one, and else
on Dask's local scheduler. Each task uses one thread, so a worker's own thread count decides the
load.

These keyword-only arguments are shared:

kendall : bool
    Whether to Kendall-transform, which is the default. If not, floats are binned.
batch : vector, optional
    As for :func:`~kendall_cy.kTransform`.
nan_policy : {"raise", "omit", "discount"}
    As for :func:`~kendall_cy.miScores`.
target : {"auto", "ordinal", "nominal"}
    How Y is read, as for :class:`~kendall_cy.sklearn.KendallSelector`.
"""

import functools
import itertools
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._core.measures import Measure
from .._engine.scoring.suspects import Suspects
from .._engine.selecting.criteria import CRITERIA, Criterion, mrmr_settings
from .._engine.selecting.greedy import Request
from .._inputs.arguments import read_either_target, read_flag, read_rng, whole_number
from .._study.study import Study
from .._types import Column, Count, NanPolicy, Seed, Target
from ..selection import Selection, _select
from ..stats._permutations import Evidence, PermutationPlan, gather_evidence, tabulate
from . import _blocks as blocks
from ._chunks import (
    Chunk,
    ChunkedScorer,
    Chunks,
    dask,
    dask_array,
    in_memory,
    operands_of,
    shared,
)

__all__ = ["cmiScores", "jmiScores", "miMatrix", "miScores", "mi_test", "top_edges"]
__all__ += list(CRITERIA)

_MATRIX_BLOCK = 2048  # Columns. A block of the matrix then takes 34 MB.


def miScores(
    X: Any,
    Y: Column,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    target: Target = "auto",
) -> Any:
    """Mutual information I(X_i; Y) of each column, as :func:`kendall_cy.miScores` gives it."""
    return ChunkedScorer(Chunks.of(X, kendall, batch, nan_policy, target), Y).scores(Measure.CMI)


def cmiScores(
    X: Any,
    Y: Column,
    Z: Column,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    target: Target = "auto",
) -> Any:
    """Conditional mutual information I(X_i; Y | Z), as :func:`kendall_cy.cmiScores` gives it."""
    return ChunkedScorer(Chunks.of(X, kendall, batch, nan_policy, target), Y, Z).scores(Measure.CMI)


def jmiScores(
    X: Any,
    Y: Column,
    Z: Column,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    target: Target = "auto",
) -> Any:
    """Joint mutual information I(X_i, Z; Y), as :func:`kendall_cy.jmiScores` gives it."""
    return ChunkedScorer(Chunks.of(X, kendall, batch, nan_policy, target), Y, Z).scores(Measure.JMI)


def mi_test(
    X: Any,
    y: Column,
    permutations: int = 9999,
    batch: Column = None,
    rng: Seed = None,
    *,
    groups: Column = None,
    kendall: bool = True,
    target: Target = "auto",
    nan_policy: NanPolicy = "omit",
) -> pd.DataFrame:
    """The permutation test of :func:`kendall_cy.stats.mi_test`; a seed gives the same table."""
    chunks = Chunks.of(X, kendall, batch, nan_policy, target, permutes=True)
    study = Study.read(chunks.outline, in_memory(y), chunks.reading, in_memory(groups))
    plan = shared(PermutationPlan.of(study, permutations, read_rng(rng)))
    tasks = [dask.delayed(_test_chunk)(chunk, plan, nan_policy) for chunk in chunks.prepared]
    counts, *parts = dask.compute(chunks.counts(), *tasks)
    if counts:
        counts.warn_of_depth(study)
    evidence, suspects = zip(*parts, strict=True)
    table = tabulate(evidence, chunks.outline.names)
    Suspects.side_by_side(suspects, chunks.starts).warn_of_best(table["mi"].to_numpy())
    return table


def _test_chunk(chunk: Chunk, plan: PermutationPlan, nan_policy: str) -> tuple[Evidence, Suspects]:
    suspects = Suspects.of(operands_of(chunk, nan_policy, plan.shuffles.y))
    return gather_evidence(chunk.layouts, plan, nan_policy, 1, False), suspects


def _select_in_chunks(
    criterion: Criterion, chunks: Chunks, Y: Column, k: Any, include: Any, progress: bool
) -> Selection:
    request = Request.of(chunks.outline, criterion, k, include)  # Before any chunk is read.
    chunks = chunks.persisted()
    scorer = ChunkedScorer(chunks, Y, progress=read_flag(progress, "progress"))
    if scorer.study and (counts := chunks.counts().compute()):
        counts.warn_of_depth(scorer.study)
    return _select(scorer, request, chunks.outline)


class _Selector(Protocol):
    def __call__(
        self,
        X: Any,
        Y: Column,
        k: Count = 3,
        *,
        kendall: bool = True,
        batch: Column = None,
        nan_policy: NanPolicy = "raise",
        target: Target = "auto",
        include: Any = None,
        progress: bool = False,
    ) -> Selection: ...


@functools.cache
def _selector(name: str) -> _Selector:
    def select(
        X: Any,
        Y: Column,
        k: Count = 3,
        *,
        kendall: bool = True,
        batch: Column = None,
        nan_policy: NanPolicy = "raise",
        target: Target = "auto",
        include: Any = None,
        progress: bool = False,
    ) -> Selection:
        chunks = Chunks.of(X, kendall, batch, nan_policy, target)
        return _select_in_chunks(CRITERIA[name], chunks, Y, k, include, progress)

    select.__name__ = select.__qualname__ = name
    select.__doc__ = f"Select k columns as :func:`kendall_cy.{name}` does."
    return select


def __getattr__(name: str) -> _Selector:
    """Each criterion is a selector here."""
    if name not in CRITERIA:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _selector(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *CRITERIA})


def FRS(
    X: Any,
    Y: Column = None,
    k: Count = 3,
    *,
    y: Column = None,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "discount",
    target: Target = "auto",
    include: Any = None,
    interactions: bool = False,
    progress: bool = False,
) -> Selection:
    """Select k columns as :func:`kendall_cy.FRS` does, but without interactions."""
    if read_flag(interactions, "interactions"):
        raise ValueError(
            "Interactions need all the columns in memory. Use kendall_cy.FRS for them."
        )
    chunks = Chunks.of(X, kendall, batch, nan_policy, target)
    return _select_in_chunks(
        CRITERIA["FRS"], chunks, read_either_target(y, Y), k, include, progress
    )


def MRMR(
    X: Any,
    Y: Column,
    k: Count | None = None,
    positive: bool = False,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    target: Target = "auto",
    include: Any = None,
    progress: bool = False,
) -> Selection:
    """Select k columns as :func:`kendall_cy.MRMR` does."""
    criterion, count = mrmr_settings(k, positive)
    chunks = Chunks.of(X, kendall, batch, nan_policy, target)
    return _select_in_chunks(criterion, chunks, Y, count, include, progress)


def _upper_blocks(chunks: Chunks) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(len(chunks.prepared)), 2))


def miMatrix(
    X: Any,
    zeroDiag: bool = True,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
) -> Any:
    """:func:`kendall_cy.miMatrix` as a lazy Dask array, which ``.to_zarr`` can store.

    Each block above the diagonal is computed once, and transposed for its mirror image.
    """
    chunks = Chunks.of(X, kendall, batch, nan_policy, widest=_MATRIX_BLOCK)
    clears = read_flag(zeroDiag, "zeroDiag")
    keys = [chunk.key for chunk in chunks.prepared]
    name = "miMatrix-" + dask.base.tokenize(keys, clears)
    graph: dict[Any, Any] = {}
    for i, j in _upper_blocks(chunks):
        if i == j:
            graph[name, i, i] = (
                blocks.diagonal_block,
                keys[i],
                nan_policy,
                0.0 if clears else None,
            )
        else:
            graph[name, i, j] = (blocks.matrix_block, keys[i], keys[j], nan_policy)
            graph[name, j, i] = (np.transpose, (name, i, j))
    layers = dask.highlevelgraph.HighLevelGraph.from_collections(name, graph, chunks.prepared)
    widths = tuple(np.diff(chunks.starts).tolist())
    return dask_array.Array(layers, name, (widths, widths), meta=np.empty((0, 0)))


def top_edges(
    X: Any,
    k: int = 5,
    *,
    kendall: bool = True,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
) -> pd.DataFrame:
    """Each column's k partners of highest mutual information, without holding the matrix.

    Returns
    -------
    DataFrame
        ``source``, ``target`` and ``mi``, by source and then from the strongest partner down.
        Of equal partners the lowest position comes first; one that scores NaN is left out.
    """
    chunks = Chunks.of(X, kendall, batch, nan_policy, widest=_MATRIX_BLOCK)
    count = whole_number(k, "Parameter k must be positive", 1)
    prepared, starts = chunks.prepared, chunks.starts
    found: list[list[Any]] = [[] for _ in prepared]
    for i, j in _upper_blocks(chunks):
        both = dask.delayed(blocks.block_partners, nout=2)(
            prepared[i], prepared[j], nan_policy, count
        )
        found[i].append(both[0])
        if i != j:
            found[j].append(both[1])
    lists = [
        dask.delayed(blocks.edge_list)(parts, start, count)
        for parts, start in zip(found, starts, strict=False)
    ]
    edges: pd.DataFrame = pd.concat(dask.compute(*lists), ignore_index=True)
    return edges
