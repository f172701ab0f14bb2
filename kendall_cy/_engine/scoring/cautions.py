"""What goes with the target beside the features' values: the samples' depth, and their gaps."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._columns.coded import Coded
from ..._columns.lazy import lazy_columns
from ..._inputs.raw_table import ColumnSet, RawTable
from ..._messages import TableWarning, some_of, spelled, warn
from ..._runtime.threads import spans
from ..._study.design import Design
from ..._study.study import Study
from ..._types import Array
from ..counting.layouts import Layouts
from .concordance import find_concordances

FEWEST_COLUMNS, LARGEST_GRADE = 20, 10  # Whole numbers up to the second may be grades or states.
MANY_ZEROS = 0.3  # From this share on, dividing by the totals does not remove their effect.
EVEN = 1.05  # Totals within this factor of each other have been evened out.
LEVEL, STRICT_LEVEL = 0.05, 0.001
WORTH_TESTING = 0.8  # Of the correlation that would be significant.
MOST_CLASSES = 30
VALUES_AT_ONCE = 1 << 20


def _associations(values: Array, study: Study, threads: int = 1) -> tuple[Array, Array]:
    """For each of [column, row]: its least p-value over the classes, and its best concordance."""
    x = Layouts(lazy_columns(values, None, study.batches))
    contrasts = sorted(study.outcome.contrasts(), key=lambda each: -np.nansum(each.values))
    tests = [
        find_concordances(x, Design.of(study, each), threads) for each in contrasts[:MOST_CLASSES]
    ]
    strength = np.fmax.reduce([abs(2 * each.concordance - 1) for each in tests])
    return np.fmin.reduce([each.p for each in tests]) * len(tests), strength


class Counts(NamedTuple):
    """Of a table whose numbers are all whole, and none negative."""

    totals: Array  # By row.
    columns: int
    largest: float
    zeros: int

    @classmethod
    def of(cls, table: RawTable) -> "Counts | None":
        parts = [
            part for part in table.column_sets if not part.factors and part.dtype.kind in "iuf"
        ]
        found = []
        for part in parts:
            for columns in [slice(None)] if part.is_sparse else _first_then_rest(part, table.rows):
                found.append(cls._of_block(part, columns, table.rows))
                if found[-1] is None:
                    return None
        return cls.side_by_side(found)

    @classmethod
    def _of_block(cls, part: ColumnSet, columns: slice, rows: int) -> "Counts | None":
        block: Any = part.source if part.is_sparse else part.read(columns)[0]
        values = block.data if part.is_sparse else block
        if values.dtype.kind == "f":
            if any(
                (each != np.floor(each))[each == each].any() for each in (values[:1000], values)
            ):
                return None
            block = block if part.is_sparse else np.nan_to_num(block, posinf=0)
        if np.fmin.reduce(values, axis=None, initial=0) < 0:
            return None
        totals = np.asarray(block.sum(axis=0, dtype=float)).ravel()
        zeros = block.shape[0] * rows - np.count_nonzero(values)
        return cls(totals, block.shape[0], np.fmax.reduce(values, axis=None, initial=0), int(zeros))

    @classmethod
    def side_by_side(cls, parts: "Sequence[Counts | None]") -> "Counts | None":
        if not parts or any(part is None for part in parts):
            return None
        totals, columns, largest, zeros = zip(*filter(None, parts), strict=True)
        return cls(np.sum(totals, axis=0), sum(columns), max(largest), sum(zeros))

    @property
    def has_many_zeros(self) -> bool:
        return self.zeros >= MANY_ZEROS * self.columns * len(self.totals)

    def warn_of_depth(self, study: Study) -> None:
        are_states = self.largest <= (2 if self.has_many_zeros else LARGEST_GRADE)
        if (
            self.columns < FEWEST_COLUMNS
            or are_states
            or not self.totals.max() > EVEN * self.totals.min()
        ):
            return
        p, strength = _associations(self.totals[None], study)
        if p[0] < LEVEL or strength[0] > 0.99:  # A few samples can give no small p.
            zeros = f" With so many zeros, adjust for {spelled('the totals as a covariate')} too."
            warn(
                f"These look like counts, and the samples' totals go with {spelled('y')}, so "
                "features will seem to go with it merely because some samples were read more "
                f"deeply. Even that out with {spelled('kendall_cy.normalize')}."
                + (zeros if self.has_many_zeros else ""),
                TableWarning,
            )


def _first_then_rest(part: ColumnSet, rows: int) -> list[slice]:
    """One column is enough to rule out most tables."""
    rest = spans(len(part.positions) - 1, VALUES_AT_ONCE // rows)
    return [slice(1), *(slice(span.start + 1, span.stop + 1) for span in rest)]


def warn_of_depth(features: RawTable, study: Study) -> None:
    if features.count >= FEWEST_COLUMNS and (counts := Counts.of(features)):
        counts.warn_of_depth(study)


def telling_gaps(x: Coded, study: Study, threads: int, level: float = STRICT_LEVEL) -> list[int]:
    """The columns whose being missing goes with the target, the clearest first."""
    incomplete, outcome = np.flatnonzero(x.missing), study.outcome if x.missing.any() else None
    if outcome is None:
        return []
    # Correlations sift the columns first, since the test itself would take as long again.
    targets = [each.values for each in outcome.contrasts()[:MOST_CLASSES]]
    targets += (
        [] if outcome.events is None else [np.where(outcome.is_known, outcome.events, np.nan)]
    )
    scores = np.nan_to_num(np.array([each - np.nanmean(each) for each in targets]))
    scores = x.row_batches.arrange(
        scores / np.sqrt((scores**2).mean(axis=1, keepdims=True) + 1e-30)
    )
    bar, suspects = WORTH_TESTING * np.sqrt(2 * np.log(len(incomplete) / level)), []
    for span in spans(len(incomplete), VALUES_AT_ONCE // scores.shape[1]):
        columns = incomplete[span]
        is_missing, counts = x.take(columns).as_block() < 0, x.missing[columns]
        sums = abs(np.einsum("cr,tr->ct", is_missing.astype(np.float32), scores.astype(np.float32)))
        suspects += columns[
            sums.max(axis=1) > bar * np.sqrt(counts * (1 - counts / scores.shape[1]))
        ].tolist()
    if not suspects:
        return []
    p = _associations(x.row_batches.restore(x.take(suspects).as_block() < 0), study, threads)[0]
    return [suspects[place] for place in np.argsort(p) if p[place] * len(incomplete) < level]


def warn_of_gaps(columns: Sequence[int], describe: Callable[[int], str], advice: str) -> None:
    if columns:
        names = some_of(dict.fromkeys(map(describe, columns)), 3)
        warn(f"Being missing goes with {spelled('y')} in {names}. {advice}")


def warn_of_lone_classes(study: Study) -> None:
    if study.batches.count == 1 or study.outcome.kind != "many classes":
        return
    outcome = study.outcome
    batch, classes = np.unique(
        [study.batch[outcome.is_known], outcome.values[outcome.is_known]], axis=1
    ).astype(int)
    lone = sorted(set(classes.tolist()) - set(classes[np.bincount(batch)[batch] > 1].tolist()))
    if 0 < len(lone) < len(outcome.classes):
        warn(
            f"Class {some_of(repr(outcome.classes[each]) for each in lone)} shares no batch with "
            f"another class, so nothing is selected for it. Leave {spelled('batch')} out to "
            "compare it across batches."
        )
