"""Copeland scores: each row's wins less its losses, as a share of its batch."""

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

NEEDS_RANKS = (
    "Pass the original values, with KendallSelector or kendall=True. For binned data, use JMI."
)
PRODUCT_COST, SUM_COST = 0.2, 2  # Rough nanoseconds for each value.


class CopelandSums(Protocol):
    """What can be asked of a table's Copeland scores, wherever its columns lie."""

    def of_rows(self, rows: Array) -> "CopelandSums":
        """The scores among these stored rows alone."""

    def squares(self) -> Array:
        """By column: the sum of its squared scores."""

    def leads(self, column: int) -> Array:
        """By stored row: its wins less its losses."""

    def products(self, leads: Array) -> Array:
        """By column: the product of its scores with those that the leads stand for."""

    def label_sums(self, labels: Array, count: int) -> Array:
        """[label, column]: the sum of the scores of the rows that have each label."""


class Copeland:
    """The CopelandSums of lazy columns in memory."""

    def __init__(self, x: Layouts, threads: int) -> None:
        self._x, self.coded, self._threads = x, x.coded, threads

    @cached_property
    def _leads(self) -> Leads:
        x = self._x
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
        return worthwhile_threads(cost * self._x.store.code_count, self._threads)

    def of_rows(self, rows: Array) -> "Copeland":
        return Copeland(Layouts(take_rows(self.coded, rows, self._threads)), self._threads)

    def of_columns(self, columns: Array) -> "Copeland":
        return Copeland(Layouts(self.coded.take(columns)), self._threads)

    def projections(self, vectors: Array) -> Array:
        """[vector, column]: the scores' products with vectors that add up to 0 in each batch."""
        batches = self.coded.row_batches
        work = Projections(
            self._leads, np.ascontiguousarray((vectors / batches.sizes[batches.codes]).T)
        )
        work.run(self._workers(len(vectors)))
        return np.asarray(work.products).T

    def dense_scores(self) -> Array:
        """[column, stored row], each with a mean square of 1, unless it is constant."""
        batches, squares = self.coded.row_batches, self.squares()[:, None]
        scales = np.sqrt(batches.rows / np.where(squares > 0, squares, 1))
        scores: Array = self.dense_leads() * scales / batches.sizes[batches.codes]
        return scores

    def squares(self) -> Array:
        return np.asarray(self._leads.squares)

    def leads(self, column: int) -> Array:
        return self._leads.column(column)

    def dense_leads(self) -> Array:
        """[column, stored row]"""
        return np.array(list(map(self.leads, range(self.coded.count))))

    def products(self, leads: Array) -> Array:
        return self._products.of(leads, self._workers(PRODUCT_COST))

    def label_sums(self, labels: Array, count: int) -> Array:
        workers = self._workers(SUM_COST)
        sums = LabelSums(self._leads, np.require(labels, requirements=["ALIGNED"]), count, workers)
        sums.run(workers)
        return np.asarray(sums.sums).T


def check_has_ranks(has_ranks: bool) -> None:
    if not has_ranks:
        raise ValueError(
            "FRS works on ranks, and binned data or written-out pairs have none. "
            + spelled(NEEDS_RANKS)
        )


def target_leads(y: Coded) -> Array:
    """[column, stored row]. A censored time beats only the events before it (Gehan 1965)."""
    if not y.is_censored:
        return Copeland(Layouts(y), 1).dense_leads()
    codes, batches = y.as_block()[0].astype(np.int64), y.row_batches
    is_present = codes >= 0
    is_event = is_present & (codes % 2 == 0)

    def within_batch_below(is_counted: Array, limits: Array) -> Array:
        """Codes rise from batch to batch, so the earlier batches are subtracted whole."""
        earlier = np.concatenate([[0], np.cumsum(is_counted)])[batches.bounds[batches.codes]]
        below: Array = np.searchsorted(np.sort(codes[is_counted]), limits) - earlier
        return below

    later = np.bincount(batches.codes, is_present)[batches.codes]
    later -= within_batch_below(is_present, codes + 1)
    leads = within_batch_below(is_event, codes) - np.where(is_event, later, 0)
    return np.where(is_present, leads, 0).astype(np.int32)[None]
