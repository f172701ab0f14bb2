"""Which rows belong together, and how the target is shuffled among them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._columns.batches import in_order_of_appearance
from .._columns.coded import Coded
from .._messages import spelled, warn
from .._runtime.progress import track
from .._runtime.threads import spans
from .._types import Array
from .vectors import joint_codes


def linked(groups: Array, batches: Array) -> Array:
    """For each group, the number of its connected component. Both arguments are by row.

    Two groups are connected if they have rows in the same batch. Each batch takes the least number
    that its groups can reach, again and again, until nothing changes.
    """
    links = np.arange(batches.max() + 1)
    while True:
        by_group = np.full(groups.max() + 1, len(links))
        np.minimum.at(by_group, groups, links[batches])
        earlier = links.copy()
        np.minimum.at(links, batches, by_group[groups])
        if np.array_equal(links, earlier):
            return in_order_of_appearance(by_group)
        links = links[links]


@dataclass(frozen=True)
class Shuffles:
    """Permutations of y that are the same wherever they are drawn.

    What trades places is a unit: a row, or a whole group of rows.
    """

    y: Coded
    strata: Array  # By unit. Units trade places only within a stratum.
    units: Array  # By row.
    donors: Array  # [unit, batch of the unit]: a row that gives its y to those that take its place.
    slots: Array  # By row: which of its unit's batches it is in.
    count: int
    seed: int

    @classmethod
    def of(
        cls, y: Coded, batch: Array, units: Array | None, count: int, rng: np.random.Generator
    ) -> "Shuffles":
        """`batch` and `units` are by stored row. Without units, single rows are shuffled."""
        rows, seed = len(batch), int(rng.integers(2**63))
        # Rows that lack y stay put: which rows those are may well depend on X.
        cells = 2 * batch + (y.as_block()[0] < 0)
        if units is None:
            everyone = np.arange(rows)
            return cls(y, cells, everyone, everyone[:, None], np.zeros(rows, np.int64), count, seed)
        # A piece is a unit's rows in one cell. Each unit's pieces fill its slots, in order.
        pieces = joint_codes(units, cells)
        first_rows = np.unique(pieces, return_index=True)[1]
        owners = units[first_rows]
        slots = np.arange(len(owners)) - np.searchsorted(owners, owners)
        donors, cells_of_unit = np.full((2, owners[-1] + 1, slots.max() + 1), -1)
        donors[owners, slots], cells_of_unit[owners, slots] = first_rows, cells[first_rows]
        # A group that spans batches trades only with those that span the same ones.
        strata = np.unique(cells_of_unit, return_inverse=True, axis=0)[1].ravel()
        if len(np.unique(strata)) == len(strata):
            warn(
                f"No two of the {spelled('groups')} lie in the same batches, so none can trade "
                "places."
            )
        return cls(y, strata, units, donors, slots[pieces], count, seed)

    def rounds(self, size: int, progress: bool) -> Iterator[Coded]:
        """Yields `size` permutations at a time, each as a shuffled copy of all the columns of y."""
        generator, codes = np.random.default_rng(self.seed), self.y.as_block()
        places = np.argsort(self.strata, kind="stable")
        for span in track(spans(self.count, size), progress, "block"):
            count = span.stop - span.start
            sources = np.empty((count, len(places)), np.intp)
            sources[:, places] = np.argsort(self.strata + generator.random(sources.shape))
            sources = self.donors[sources[:, self.units], self.slots]
            block = codes[:, sources].swapaxes(0, 1).reshape(-1, len(self.units))
            columns = np.tile(np.arange(self.y.count), count)
            levels = self.y.levels[columns]
            missing = self.y.missing[columns]
            kinds = self.y.kinds[columns]
            yield Coded((np.ascontiguousarray(block),), levels, missing, kinds, self.y.batches)
