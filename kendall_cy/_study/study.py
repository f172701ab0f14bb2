"""The one set-up behind every front: the prepared features, the target, and the design.

`batch` marks rows on one scale: values are ranked within it, and never compared across it.
`groups` marks the rows of one subject, who counts once and is never split between folds or halves.
`covariates` are other causes of the target: a call adjusts for them, or refuses them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.classes import without_unused_classes
from .._columns.coded import Coded
from .._columns.rows import take_rows
from .._inputs.labels import read_row_labels
from .._inputs.pipeline import ORIGINAL_VALUES, Reading
from .._inputs.raw_table import RawTable
from .._inputs.subsets import labels_of, with_rows
from .._inputs.targets import survival_fields
from .._inputs.unpack_table import read_table
from .._messages import quietly, remark, spelled, warn
from .._types import Array, Column, Table
from .covariates import DEPTH, Covariates, with_depth
from .normalizing import Recipe
from .outcome import Outcome, read_outcome
from .preparation import MANY_ZEROS, Preparation, Prepared, prepare
from .resampling import Shuffles, linked
from .vectors import scores_with_gaps

FEW_ROWS = 6  # Batches of no more rows are taken for subjects, since pairs may be passed that way.
LARGEST_UNIT = 0.25  # Batches are not kept whole if that would join this share of all the rows.
CLEAR_Z = 2.6  # A normal deviate that chance exceeds once in a hundred times.
AS_GIVEN = Preparation()


@dataclass(frozen=True)
class Study:
    """Arrays have a value for each row that was kept, in the user's order."""

    y: Coded
    batches: Batches
    groups: Array | None
    covariates: Covariates | None
    given: Column  # The target as it was passed, or its Outcome.
    reading: Reading
    prepared: Prepared | None = None  # The features. A part of a study, from `take`, has none.
    reference: object = None  # The label of the class that the others are compared with.
    is_kept: Array | None = None  # For each row that the user passed, if some were left out.

    @classmethod
    def read(
        cls,
        features: RawTable,
        y: Column,
        reading: Reading,
        groups: Column = None,
        covariates: Table = None,
        preparation: Preparation = AS_GIVEN,
    ) -> "Study":
        study = cls._as_given(features, y, reading, groups, covariates)
        if study.covariates and not study.covariates.is_complete.all():
            if not preparation.drop_incomplete:
                study.covariates.refuse_gaps(can_be_dropped=preparation.drop_incomplete is not None)
            study = study._of_complete_rows()
        names = study.covariates.names if study.covariates else []
        prepared = prepare(study.features, preparation, left_alone=names)
        adjusting = study.covariates
        if (depth := prepared.depth) and (
            depth.share_of_zeros >= MANY_ZEROS or study._goes_with_target(depth.size_factors)
        ):
            adjusting = with_depth(adjusting, depth.values)
        reading = study.reading
        if isinstance(reading.ties, Mapping):  # A rule for a feature that is left out is no fault.
            rare = labels_of(study.features).delete(prepared.sources)
            reading = replace(
                reading,
                ties={name: rule for name, rule in reading.ties.items() if name not in rare},
            )
        study = replace(
            study,
            reading=reading,
            prepared=prepared,
            covariates=adjusting,
            reference=preparation.reference,
        )
        if study.reference is not None:
            study.outcome.place_of_reference(study.reference)  # A wrong one is refused at once.
        return study

    @classmethod
    def _as_given(
        cls, features: RawTable, y: Column, reading: Reading, groups: Column, covariates: Table
    ) -> "Study":
        coded, by_row = reading.y(y, "y", features), features
        if features.lazy:  # Its rows are pairs, and labels belong to the samples.
            by_row = RawTable("X", coded.row_batches.rows, features.count, index=features.index)
        return cls(
            coded,
            reading.batches or coded.row_batches,
            None if groups is None else read_row_labels(groups, "groups", by_row),
            None if covariates is None else Covariates.read(covariates, by_row),
            y,
            reading,
            Prepared(features, features, np.arange(features.count)),
        )

    def _goes_with_target(self, values: Array) -> bool:
        """A rough test, by the rank correlation within batches with each class or the number."""
        outcome = read_outcome(self.given, self.y, self.reading.target)
        scores = scores_with_gaps(np.where(outcome.is_known, values, np.nan), self.batch)
        for contrast in outcome.contrasts():
            target = scores_with_gaps(contrast.values, self.batch)
            variance = (scores @ scores) * (target @ target) / max(1, outcome.is_known.sum() - 1)
            if (scores @ target) ** 2 > CLEAR_Z**2 * variance:
                return True
        return False

    def _of_complete_rows(self) -> "Study":
        """The study as it would have been read without the rows that lack a covariate."""
        assert self.covariates is not None
        assert self.covariates.given is not None
        is_kept = self.covariates.is_complete
        rows = np.flatnonzero(is_kept)
        if self.features.lazy:
            raise TypeError(f"To leave out the rows that lack a covariate: {ORIGINAL_VALUES}")
        if len(rows) < 2:
            raise ValueError(f"{len(rows)} row(s) have all the {spelled('covariates')}. Drop some.")
        warn(
            f"Left out {len(is_kept) - len(rows):,} of the {len(is_kept):,} rows, which lack a "
            "covariate."
        )
        reading = self.reading
        if reading.batches:
            batches = Batches.from_codes(in_order_of_appearance(self.batch[rows]))
            reading = replace(reading, batches=batches)
        groups = None if self.groups is None else self.groups[rows]
        features = with_rows(self.features, rows)
        covariates = with_rows(self.covariates.given, rows)
        with quietly():  # The whole has been read, and has warned.
            study = self._as_given(features, self._given_rows(rows), reading, groups, covariates)
        return replace(study, is_kept=is_kept)

    def _given_rows(self, rows: Array) -> Column:
        if survival_fields(self.given):
            return self.given[rows]
        if self.outcome.events is not None:  # It came from `censored`, which keeps only the ranks.
            return np.rec.fromarrays([self.outcome.events[rows], self.outcome.values[rows]])
        return with_rows(read_table(self.given, "y"), rows)

    @property
    def features(self) -> RawTable:
        """The features as they are to be ranked."""
        assert self.prepared is not None
        return self.prepared.table

    @property
    def recipe(self) -> Recipe | None:
        return None if self.prepared is None else self.prepared.recipe

    @property
    def given_rows(self) -> RawTable:
        """An outline of the table that the user passed, which their other columns must match."""
        if self.is_kept is None:
            return self.features
        return RawTable("X", len(self.is_kept), self.features.count)

    def kept(self, values: Any) -> Any:
        """Of values for each row that the user passed, those of the rows that were kept."""
        return values if self.is_kept is None else values[self.is_kept]

    @cached_property
    def outcome(self) -> Outcome:
        """The target. Of two classes, a reference comes first."""
        if isinstance(self.given, Outcome):
            return self.given
        outcome = read_outcome(self.given, self.y, self.reading.target)
        if outcome.kind != "two classes":
            return outcome
        return outcome.with_first(outcome.place_of_reference(self.reference) or 0)

    @cached_property
    def contrasts(self) -> list[Outcome]:
        """The comparisons that a test makes."""
        return self.outcome.contrasts(self.outcome.place_of_reference(self.reference))

    def settle_depth(self, can_adjust: bool) -> "Study":
        """Says that the depth is a covariate or, if the method takes none, drops it and warns."""
        if self.covariates is None or DEPTH not in self.covariates.names:
            return self
        zeros = "Deeper samples have fewer zeros, which no division evens out"
        if can_adjust:
            remark(f"{zeros}, so the depth is adjusted for too.")
            return self
        warn(
            f"{zeros}. If the depth goes with {spelled('y')}, use "
            f"{spelled('stats.rank_test')} or the method FRS, which adjust for it."
        )
        return self.without_covariates([DEPTH])

    def without_covariates(self, names: list[str]) -> "Study":
        return replace(self, covariates=self.covariates.without(names) if self.covariates else None)

    @cached_property
    def batch(self) -> Array:
        return self.batches.original_codes

    @property
    def subjects(self) -> Array:
        """For each row, its subject, who counts once: its group, or else the row itself."""
        return np.arange(self.batches.rows) if self.groups is None else self.groups

    @cached_property
    def keeps_batches_whole(self) -> bool:
        """Whether the batches are really subjects, such as pairs, and so must not be split."""
        if self.batches.count == 1:
            return False
        units = linked(self.subjects, self.batch)[self.subjects]
        is_small = np.median(self.batches.sizes[self.batch]) <= FEW_ROWS
        if is_small and np.bincount(units).max() <= LARGEST_UNIT * len(units):
            return True
        # Batches that each lie within one group are parts of subjects, however large they are.
        return self.groups is not None and np.array_equal(
            units, in_order_of_appearance(self.groups)
        )

    @cached_property
    def units(self) -> Array:
        """For each row, its unit, which no fold or half may split: its subject, or its batch."""
        if self.keeps_batches_whole:
            units: Array = linked(self.subjects, self.batch)[self.subjects]
            return units
        return self.subjects

    def rows_that_differ(self) -> tuple[int, int] | None:
        """Two rows of one subject with different targets, if there are any."""
        if self.groups is None:
            return None
        values = np.nan_to_num(self.outcome.keys, nan=-1)
        firsts = np.unique(self.groups, return_index=True)[1][self.groups]
        rows = np.flatnonzero(values != values[firsts])
        return (int(firsts[rows[0]]), int(rows[0])) if len(rows) else None

    def stored_rows(self, rows: Array) -> Array:
        """Where these rows lie in coded columns, ascending."""
        is_taken = np.zeros(self.batches.rows, bool)
        is_taken[rows] = True
        return np.flatnonzero(self.y.row_batches.arrange(is_taken))

    def in_stored_order(self, rows: Array) -> Array:
        """The same rows, in the order that `take` gives them."""
        every_row = self.y.row_batches.arrange(np.arange(self.batches.rows))
        return np.asarray(every_row[self.stored_rows(rows)])

    def take(self, rows: Array) -> "Study":
        """The study of these rows alone, which it has in the order of `in_stored_order`."""
        y = take_rows(self.y, self.stored_rows(rows), 1)
        rows = self.in_stored_order(rows)  # The other parts must follow the order that y now has.
        return Study(
            without_unused_classes(y),
            Batches.from_codes(in_order_of_appearance(self.batch[rows])),
            None if self.groups is None else in_order_of_appearance(self.groups[rows]),
            None if self.covariates is None else self.covariates.take(rows),
            self.outcome.take(rows),
            self.reading,
            reference=self.reference,
        )

    def permutations(self, count: int, rng: np.random.Generator) -> Shuffles:
        """Rows trade targets within a batch; whole groups do, if there are any."""
        layout = self.y.row_batches
        groups = None if self.groups is None else layout.arrange(self.groups)
        return Shuffles.of(self.y, layout.arrange(self.batch), groups, count, rng)
