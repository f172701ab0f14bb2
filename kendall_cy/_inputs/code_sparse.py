"""Stage 3, coding, from a sparse matrix to lazy columns that hold only its non-zeros."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._columns.lazy import rank_non_zeros
from .._columns.ranks import BYTES_PER_RANKED_VALUE
from .._columns.sparse import NonZeros
from .._runtime.extras import require
from .._runtime.limits import threads_that_fit
from .._runtime.threads import run_tasks, worthwhile_threads
from .._types import Array
from .raw_table import CHUNK_VALUES, ColumnSet

MOST_BANDS = 8  # Each chunk of columns takes a piece of every band.


def _cut(starts: Array, step: int) -> list[slice]:
    """Runs of lines, each with about `step` entries."""
    inner = np.searchsorted(starts, np.arange(0, starts[-1], max(1, step)))
    return [slice(*ends) for ends in pairwise(np.unique([0, *inner, len(starts) - 1]).tolist())]


def _lines(matrix: Any, lines: slice) -> Any:
    """Rows of a CSR matrix, as a view. The constructor would copy them."""
    starts = matrix.indptr[lines.start : lines.stop + 1]
    entries = slice(starts[0], starts[-1])
    view = type(matrix)((len(starts) - 1, matrix.shape[1]), dtype=matrix.dtype)
    view.data, view.indices = matrix.data[entries], matrix.indices[entries]
    view.indptr = starts - starts[0]
    return view


def _in_bands(source: Any, threads: int) -> list[Any]:
    """CSR matrices [column, row] of consecutive rows. SciPy converts each on a single thread."""
    if source.format == "csr":
        return [source]
    by_rows = source.T
    cuts = _cut(by_rows.indptr, by_rows.nnz // min(threads, MOST_BANDS) + 1)
    return run_tasks(lambda rows: _lines(by_rows, rows).tocsc().T, cuts, threads)


def rank_sparse(part: ColumnSet, batches: Batches, threads: int, held: float) -> Coded:
    sparse = require("scipy.sparse", "anndata")
    work = batches.count * np.arange(len(part.positions) + 1, dtype=np.int64)
    threads = worthwhile_threads(30 * (part.source.nnz + int(work[-1])), threads)
    bands = _in_bands(part.source, threads)
    work += sum(band.indptr.astype(np.int64) for band in bands)
    places = batches.restore(np.arange(batches.rows, dtype=np.int32))

    def rank(columns: slice) -> Coded:
        pieces = [_lines(band, columns) for band in bands]
        own = sparse.hstack(pieces, "csr") if len(pieces) > 1 else pieces[0].copy()
        if batches.order is not None:
            own = sparse.csr_matrix((own.data, places[own.indices], own.indptr), own.shape)
        own.sum_duplicates()  # Which sorts the rows too.
        own.eliminate_zeros()
        return rank_non_zeros(NonZeros(own.indptr, own.indices, own.data), batches)

    chunks = _cut(work, 4 * CHUNK_VALUES)
    scratch = BYTES_PER_RANKED_VALUE * max(int(work[c.stop] - work[c.start]) for c in chunks)
    return Coded.join(run_tasks(rank, chunks, threads_that_fit(threads, held, scratch)))
