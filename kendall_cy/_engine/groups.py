"""Groups of dependent rows, such as the cells of a donor, each reduced to one row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._columns.lazy import lazy_columns
from .._columns.rows import in_batches
from .._runtime.limits import check_size
from .._types import Array
from .copeland import Copeland
from .layouts import Layouts

DECIMALS = 12  # Means that differ by rounding alone are tied.


def linked_batches(groups: Array, batches: Array) -> Array:
    """By group, a number that the groups share if their batches are linked by a common group."""
    links = np.arange(batches.max() + 1)
    while True:
        by_group = np.full(groups.max() + 1, len(links))
        np.minimum.at(by_group, groups, links[batches])
        earlier = links.copy()
        np.minimum.at(links, batches, by_group[groups])
        if np.array_equal(links, earlier):
            return np.asarray(pd.factorize(by_group)[0])
        links = links[links]


@dataclass(frozen=True)
class Groups:
    labels: Array  # By row, in the user's order, from 0 in order of first appearance.
    batches: Batches  # Of the groups.

    @classmethod
    def of(cls, labels: Array, row_batches: Array) -> "Groups":
        return cls(labels, Batches.from_codes(linked_batches(labels, row_batches)))

    def target(self, y: Coded) -> Coded:
        """The value of each group's first row. No batch of groups may span two of y's."""
        return in_batches(y, self.batches, np.unique(self.labels, return_index=True)[1])

    def features(self, x: Coded, threads: int) -> Coded:
        """Each group's mean Copeland score, over its rows that have a value."""
        count, labels = self.batches.rows, x.row_batches.arrange(self.labels)
        check_size(64 * count * x.count, f"The means of {count:,} groups", "Use fewer columns.")
        sums = Copeland(Layouts(x), threads).label_sums(labels, count).T
        sizes = np.tile(np.bincount(labels, minlength=count), (x.count, 1))
        if len(incomplete := np.flatnonzero(x.missing)):
            for column, codes in zip(incomplete, x.take(incomplete).columns(), strict=True):
                sizes[column] = np.bincount(labels[codes >= 0], minlength=count)
        means = np.round(sums / np.where(sizes > 0, sizes, np.nan), DECIMALS)
        return lazy_columns(means, None, self.batches).named(x.names)
