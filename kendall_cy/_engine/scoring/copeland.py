"""Copeland scores: each row's wins less its losses, as a share of its batch.

A row's lead in a column is the number of rows of its batch that it is above, less the number that
it is below. Its score is that lead over the size of the batch. A missing value has a lead of 0.
Scores so add up to 0 in each batch. Rows are in stored order, which is batch after batch.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from ..._columns.coded import Coded
from ..._columns.rows import take_rows
from ..._core.copeland import SHORT_BATCH, LabelSums, Leads, Products, Projections
from ..._messages import spelled
from ..._runtime.limits import check_size
from ..._runtime.threads import worthwhile_threads
from ..._types import Array
from ..counting.layouts import Layouts

# The advice for data without ranks, which each front spells in its own way.
NEEDS_RANKS = (
    "Pass the original values, with KendallSelector or kendall=True. For binned data, use JMI."
)
PRODUCT_COST, SUM_COST = 0.2, 2  # Rough nanoseconds for each value.


class CopelandSums(Protocol):
    """What can be asked of a table's Copeland scores, wherever its columns lie."""

    def of_rows(self, rows: Array) -> "CopelandSums":
        """The scores among these stored rows alone."""

    def squares(self) -> Array:
        """The sum of the squared scores of each column."""

    def leads(self, column: int) -> Array:
        """The wins less the losses of each stored row, in one column."""

    def products(self, leads: Array) -> Array:
        """The sum of products of each column's scores with those of a variable with these leads."""

    def label_sums(self, labels: Array, count: int) -> Array:
        """The sums [label, column] of the scores of the rows that have each label."""


class Copeland:
    """The Copeland scores of lazy columns in memory. `CopelandSums` explains most methods."""

    def __init__(self, x: Layouts, threads: int) -> None:
        self._x = x
        self.coded = x.coded
        self._threads = threads

    @cached_property
    def _leads(self) -> Leads:
        """The leads of all the columns, which are built once and kept with their layouts."""
        x = self._x
        # A lead takes up to 2 bytes if the batches are short, and otherwise 4.
        size = x.store.code_count * (2 if x.coded.row_batches.largest <= SHORT_BATCH else 4)
        check_size(
            x.nbytes + x.lacking(Leads, size),
            f"The scores of {x.coded.count:,} columns",
            "Use fewer columns or rows, or kendall_cy.dask.",
        )
        return x.get(Leads, lambda workers: Leads(x.store, workers), size, self._threads)

    @cached_property
    def _products(self) -> Products:
        return Products(self._leads)

    def _workers(self, cost: float) -> int:
        """How many threads are worth starting, at `cost` nanoseconds for each value."""
        return worthwhile_threads(cost * self._x.store.code_count, self._threads)

    def of_rows(self, rows: Array) -> "Copeland":
        return Copeland(Layouts(take_rows(self.coded, rows, self._threads)), self._threads)

    def of_columns(self, columns: Array) -> "Copeland":
        """The scores of the columns at these positions alone."""
        return Copeland(Layouts(self.coded.take(columns)), self._threads)

    def projections(self, vectors: Array) -> Array:
        """The products [vector, column] of the scores with `vectors`, which are [vector, row].

        Each vector must add up to 0 in each batch.
        """
        batches = self.coded.row_batches
        # The kernel multiplies by leads, so the vectors take the division by the batch's size.
        scaled = vectors / batches.sizes[batches.codes]
        work = Projections(self._leads, np.ascontiguousarray(scaled.T))
        work.run(self._workers(len(vectors)))
        return np.asarray(work.products).T

    def dense_scores(self) -> Array:
        """The scores [column, stored row], scaled to a mean square of 1 unless they are all 0."""
        batches = self.coded.row_batches
        squares = self.squares()[:, None]
        scales = np.sqrt(batches.rows / np.where(squares > 0, squares, 1))
        return np.asarray(self.dense_leads() * scales / batches.sizes[batches.codes])

    def squares(self) -> Array:
        return np.asarray(self._leads.squares)

    def leads(self, column: int) -> Array:
        return self._leads.column(column)

    def dense_leads(self) -> Array:
        """The leads of all the columns, [column, stored row]."""
        return np.array(list(map(self.leads, range(self.coded.count))))

    def products(self, leads: Array) -> Array:
        return self._products.of(leads, self._workers(PRODUCT_COST))

    def label_sums(self, labels: Array, count: int) -> Array:
        workers = self._workers(SUM_COST)
        sums = LabelSums(self._leads, np.require(labels, requirements=["ALIGNED"]), count, workers)
        sums.run(workers)
        return np.asarray(sums.sums).T


def check_has_ranks(has_ranks: bool) -> None:
    """Refuses FRS on data that have no ranks."""
    if not has_ranks:
        raise ValueError(
            "FRS works on ranks, and binned data or written-out pairs have none. "
            + spelled(NEEDS_RANKS)
        )


def target_leads(y: Coded) -> Array:
    """The target's leads, [column, stored row].

    A time beats only the events before it, and only an event can lose (Gehan 1965).
    """
    if not y.is_censored:
        return Copeland(Layouts(y), 1).dense_leads()
    batches = y.row_batches
    # The codes rise with time. An event's is even, a censored time's is odd, and a gap's negative.
    codes = y.as_block()[0].astype(np.int64)
    is_present = codes >= 0
    is_event = is_present & (codes % 2 == 0)

    def count_below(is_counted: Array, limits: Array) -> Array:
        """For each row, how many marked rows of its batch have a code below the row's limit."""
        # Codes rise from batch to batch, so the earlier batches are subtracted whole.
        earlier = np.concatenate([[0], np.cumsum(is_counted)])[batches.bounds[batches.codes]]
        return np.asarray(np.searchsorted(np.sort(codes[is_counted]), limits) - earlier)

    present_in_batch = np.bincount(batches.codes, is_present)[batches.codes]
    losses = np.where(is_event, present_in_batch - count_below(is_present, codes + 1), 0)
    wins = count_below(is_event, codes)
    return np.where(is_present, wins - losses, 0).astype(np.int32)[None]
