"""The permutation test of mutual information, in parts that a cluster can run separately."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._core.counters.members import TARGETS_AT_ONCE
from .._core.exceedances import Exceedances
from .._core.measures import Measure
from .._inputs.arguments import whole_number
from .._inputs.design import read_groups
from .._inputs.operands import Operands
from .._inputs.pipeline import Reading
from .._inputs.raw_table import RawTable
from .._messages import spelled, warn
from .._runtime.extras import track
from .._runtime.limits import check_size, memory_limit
from .._runtime.threads import spans, worthwhile_threads
from .._types import Array, Column, Labels
from .greedy import tie_floor
from .groups import Groups
from .layouts import Layouts
from .scorer import Scorer, mean_over_targets
from .significance import benjamini_hochberg
from .sweeps import Sweeper
from .validity import Imbalance, as_ranked, find_imbalance, sizes_follow_target, warn_of_imbalance

VALUES_PER_ROUND = 1 << 21
SURE, USUAL_LEVEL = 0.01, 0.05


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
    ranked_y: Coded  # These two serve the checks of `validity`.
    groups: Groups | None

    @classmethod
    def of(
        cls,
        y: Coded,
        batches: Batches | None,
        groups: Array | None,
        count: int,
        rng: np.random.Generator,
    ) -> "Shuffles":
        rows = y.row_batches.rows
        batch = y.row_batches.codes if y.is_lazy else (batches or y.row_batches).original_codes
        # Rows that lack y stay put: which rows those are may well depend on X.
        cells = 2 * batch + (y.as_block()[0] < 0)
        seed = int(rng.integers(2**63))
        ranked = as_ranked(y, batches or y.row_batches)
        if groups is None:
            everyone = np.arange(rows)
            slots = np.zeros(rows, np.int64)
            return cls(y, cells, everyone, everyone[:, None], slots, count, seed, ranked, None)
        units = y.row_batches.arrange(groups)
        keys, firsts, inverse = np.unique(units * 2 * rows + cells, True, True)
        owners = units[firsts]
        slots = np.arange(len(keys)) - np.searchsorted(owners, owners)
        donors, spread = np.full((2, owners[-1] + 1, slots.max() + 1), -1)
        donors[owners, slots], spread[owners, slots] = firsts, cells[firsts]
        # A group that spans batches trades only with those that span the same ones.
        strata = np.unique(spread, return_inverse=True, axis=0)[1].ravel()
        if len(np.unique(strata)) == len(strata):
            warn(
                f"No two of the {spelled('groups')} lie in the same batches, so none can trade "
                "places."
            )
        # A group is compared with those whose first row is in the same batch as its own.
        first_batches = ranked.row_batches.original_codes[np.unique(groups, return_index=True)[1]]
        checked = Groups(groups, Batches.from_codes(pd.factorize(first_batches)[0]))
        return cls(y, strata, units, donors, slots[inverse], count, seed, ranked, checked)

    def rounds(self, size: int, progress: bool) -> Iterator[Coded]:
        """Columns [permutation, column of y]."""
        generator, codes = np.random.default_rng(self.seed), self.y.as_block()
        places = np.argsort(self.strata, kind="stable")
        for span in track(spans(self.count, size), progress, "block"):
            count = span.stop - span.start
            sources = np.empty((count, len(places)), np.intp)
            sources[:, places] = np.argsort(self.strata + generator.random(sources.shape))
            sources = self.donors[sources[:, self.units], self.slots]
            block = codes[:, sources].swapaxes(0, 1).reshape(-1, len(self.units))
            columns = np.tile(np.arange(self.y.count), count)
            levels, missing, kinds = (
                self.y.levels[columns],
                self.y.missing[columns],
                self.y.kinds[columns],
            )
            yield Coded((np.ascontiguousarray(block),), levels, missing, kinds, self.y.batches)


def plan_test(
    features: RawTable,
    y: Column,
    reading: Reading,
    groups: Column,
    permutations: int,
    rng: np.random.Generator,
) -> Shuffles:
    count = whole_number(permutations, "permutations must be positive", 1)
    check_size(24 * count, f"{count:,} permutations", "Use fewer.")
    target, units = reading.y(y, "y", features), read_groups(groups, y, features)
    shuffles = Shuffles.of(target, reading.batches, units, count, rng)
    if shuffles.groups and sizes_follow_target(shuffles.groups, shuffles.ranked_y):
        warn(
            f"The sizes of the {spelled('groups')} differ with {spelled('y')}. Permuting ignores "
            f"that, so these p-values may be far off. {spelled('stats.tau_test')} counts each "
            "group once."
        )
    return shuffles


@dataclass(frozen=True)
class Evidence:
    information: Array  # By column, as are the next two.
    weighted: Array  # That, times the share of the observations that the column leaves complete.
    reached: Array  # How many permutations scored as high.
    maxima: Array  # By permutation: the highest weighted score of any column.
    imbalance: Imbalance


def _weights(x: Layouts, y: Coded, threads: int) -> Array:
    """They depend on y only through the rows that lack it, so no permutation changes them."""
    if not x.coded.is_incomplete.any():
        return np.ones(x.coded.count)
    constant = y.constant_like()
    present = np.where(y.as_block()[:1] < 0, -1, constant.as_block())
    presence = replace(constant, blocks=(present,), missing=y.missing[:1])
    complete, possible = (
        Sweeper(table, [presence], threads).sweep(
            Measure.OBSERVATIONS, np.array([[table.coded.count]], np.int64)
        )[0]
        for table in (x, Layouts(constant))
    )
    weights: Array = complete / np.maximum(possible, 1)
    return weights


def gather_evidence(
    x: Layouts, shuffles: Shuffles, nan_policy: str, threads: int, progress: bool
) -> Evidence:
    columns, y = x.coded.count, shuffles.y
    values = min(VALUES_PER_ROUND, memory_limit() / 100)
    size = max(1, int(values // (y.count * max(columns, 4 * len(shuffles.units), y.size // 64))))
    size = size // TARGETS_AT_ONCE * TARGETS_AT_ONCE or size

    def information(targets: Coded) -> Array:
        jobs = np.arange(columns, columns + targets.count, dtype=np.int64)[:, None]
        scores = Sweeper(x, [targets], threads).sweep(Measure.CMI, jobs)
        return mean_over_targets(scores, y.count)

    def observe(policy: str) -> Array:
        scorer = Scorer(Operands(x.coded, y, None, policy), threads, layouts=x)
        scores: Array = scorer.sweep(Measure.CMI, [[]])[0]
        return scores

    observed, weights = observe("omit"), _weights(x, y, threads)
    floors, reached, maxima = tie_floor(observed), np.zeros(columns, np.int64), []
    for targets in shuffles.rounds(size, progress):
        scores = information(targets)
        exceedances = Exceedances(scores, floors, weights, reached)
        exceedances.run(worthwhile_threads(scores.size, threads))
        maxima.append(np.max(exceedances.maxima, axis=0))
    reported = observe(nan_policy) if nan_policy == "discount" else observed
    imbalance = find_imbalance(x.coded, shuffles.ranked_y, shuffles.groups, threads)
    return Evidence(reported, observed * weights, reached, np.concatenate(maxima), imbalance)


def tabulate(parts: Sequence[Evidence], names: "Labels | None") -> pd.DataFrame:
    """The table of mi_test, from the evidence on each run of columns."""
    information = np.concatenate([part.information for part in parts])
    weighted = np.concatenate([part.weighted for part in parts])
    maxima = np.sort(np.max([part.maxima for part in parts], axis=0))
    reached = np.concatenate([part.reached for part in parts])
    reached_by_any = len(maxima) - np.searchsorted(maxima, tie_floor(weighted))
    # The observed order counts as one of the permutations, so no p-value is 0.
    p, p_fwer = (
        np.where(np.isnan(information), np.nan, (count + 1) / (len(maxima) + 1))
        for count in (reached, reached_by_any)
    )
    q = benjamini_hochberg(p)
    imbalance = Imbalance(*np.concatenate([part.imbalance for part in parts], axis=1))
    warn_of_imbalance(imbalance, range(len(p)) if names is None else names.tolist())
    # Only a feature that beats chance among all the others is known to be held back by the floor.
    is_sure = (reached == 0) & (p_fwer <= max(SURE, 1 / (len(maxima) + 1)))
    if (is_sure & (p_fwer <= USUAL_LEVEL) & (q > USUAL_LEVEL)).any():
        warn(
            f"With {len(maxima):,} permutations, no p is below {1 / (len(maxima) + 1):.2g}, which "
            f"holds the best q at {np.nanmin(q):.2g} among {len(p):,} features. Read p_fwer, or "
            f"use more permutations, or {spelled('stats.tau_test')}, which has no floor."
        )
    table = {"mi": information, "p": p, "p_fwer": p_fwer, "q": q}
    return pd.DataFrame(table, index=None if names is None else names.copy())
