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


def _even_slices(starts: Array, step: int) -> list[slice]:
    """Cuts the rows of a CSR matrix into consecutive slices of about `step` entries each.

    `starts` is the matrix's `indptr`, or any other running total with one more value than rows.
    """
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], max(1, step)))
    return [slice(*ends) for ends in pairwise(np.unique([0, *cuts, len(starts) - 1]).tolist())]


def _row_view(matrix: Any, rows: slice) -> Any:
    """Returns some rows of a CSR matrix as a view. SciPy's constructor would copy them."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    view = type(matrix)((len(starts) - 1, matrix.shape[1]), dtype=matrix.dtype)
    view.data, view.indices = matrix.data[entries], matrix.indices[entries]
    view.indptr = starts - starts[0]
    return view


def _in_bands(source: Any, threads: int) -> list[Any]:
    """Returns CSR matrices [column, row], each for a band of the table's consecutive rows.

    SciPy converts a matrix on a single thread, so a table that is stored by rows is cut into bands
    that can be converted at the same time.
    """
    if source.format == "csr":
        return [source]
    by_rows = source.T
    cuts = _even_slices(by_rows.indptr, by_rows.nnz // min(threads, MOST_BANDS) + 1)
    return run_tasks(lambda rows: _row_view(by_rows, rows).tocsc().T, cuts, threads)


def rank_sparse(part: ColumnSet, batches: Batches, threads: int, held_bytes: float) -> Coded:
    """Ranks sparse columns within batches, without filling in their zeros.

    `held_bytes` is the memory that the finished ranks will take, which limits the threads.
    """
    sparse = require("scipy.sparse", "anndata")
    # The cost of all the columns before each one: a unit for each batch and each non-zero.
    work = batches.count * np.arange(len(part.positions) + 1, dtype=np.int64)
    threads = worthwhile_threads(30 * (part.source.nnz + int(work[-1])), threads)
    bands = _in_bands(part.source, threads)
    work += sum(band.indptr.astype(np.int64) for band in bands)
    stored_rows = batches.restore(np.arange(batches.rows, dtype=np.int32))

    def rank(columns: slice) -> Coded:
        pieces = [_row_view(band, columns) for band in bands]
        chunk = sparse.hstack(pieces, "csr") if len(pieces) > 1 else pieces[0].copy()
        if batches.order is not None:
            rows = stored_rows[chunk.indices]
            chunk = sparse.csr_matrix((chunk.data, rows, chunk.indptr), chunk.shape)
        chunk.sum_duplicates()  # This also sorts the entries by row.
        chunk.eliminate_zeros()
        return rank_non_zeros(NonZeros(chunk.indptr, chunk.indices, chunk.data), batches)

    chunks = _even_slices(work, 4 * CHUNK_VALUES)
    scratch = BYTES_PER_RANKED_VALUE * max(int(work[c.stop] - work[c.start]) for c in chunks)
    return Coded.join(run_tasks(rank, chunks, threads_that_fit(threads, held_bytes, scratch)))
