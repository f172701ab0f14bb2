"""A study with its features coded, ready to score, test or select from."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._columns.coded import Coded
from ..._columns.lazy import lazy_columns
from ..._columns.rows import take_rows
from ..._inputs.arguments import read_flag
from ..._inputs.operands import Operands, joined
from ..._inputs.pipeline import Form, Reading
from ..._inputs.raw_table import RawTable
from ..._inputs.screen import as_constants, identifiers_in
from ..._inputs.unpack_table import read_table
from ..._messages import some_of, spelled, warn
from ..._study.preparation import Preparation
from ..._study.study import AS_GIVEN, Study
from ..._types import Array, Column, Table
from .depth import warn_of_depth
from .gaps import clear_cases, gap_p_values, listed
from .scorer import Scorer

MANY_NUMBERS = 20  # Whole numbers with more distinct values are probably measurements.


class Problem(Scorer):
    """A Scorer that also knows its study: the batches, groups and covariates.

    A category is split into indicators, and binned scores are conditional on the batch.
    """

    study: Study
    eligible: Array  # For each column, whether it may be selected on merit.

    def __init__(
        self, operands: Operands, study: Study, threads: int, progress: bool = False
    ) -> None:
        super().__init__(operands, threads, progress)
        self.study = study
        self.eligible = ~operands.x.is_constant
        if self.sources is not None:
            # A category is a run of columns from one feature. The gaps' marks, at the end, are not.
            sources = self.sources[: self.count - operands.gap_columns]
            runs = np.split(np.arange(len(sources)), np.flatnonzero(np.diff(sources)) + 1)
            self.categories = [columns for columns in runs if len(columns) > 1]

    @classmethod
    def read(
        cls,
        features: RawTable,
        y: Column,
        form: Form = Form.PAIRS,
        *,
        nan_policy: object = "discount",
        threads: object = 0,
        batch: Column = None,
        groups: Column = None,
        covariates: Table = None,
        target: object = "auto",
        preparation: Preparation = AS_GIVEN,
        progress: object = False,
        screens: bool = True,
        use_gaps: object = False,
        **options: Any,
    ) -> "Problem":
        """Reads the study, and codes its features. The other options are Reading's."""
        options = {"nominal": "indicators"} | options
        reading = Reading.of(features, form, nan_policy, threads, batch, target, **options)
        study = Study.read(features, y, reading, groups, covariates, preparation)
        return cls.of(study, screens=screens, use_gaps=use_gaps, progress=progress)

    @classmethod
    def of(
        cls, study: Study, screens: bool = True, use_gaps: object = False, progress: object = False
    ) -> "Problem":
        """Codes the features of a study that has been read, and warns of what may mislead.

        With `screens`, columns of identifiers become constants, so that none is chosen. With
        `use_gaps`, each feature that has gaps gains a column that marks them.
        """
        reading = study.reading
        table = study.features
        if screens:
            table = as_constants(table, identifiers_in(table))
        z = None
        if reading.batches and not reading.form.transforms:
            z = reading.companion(read_table(study.batch, "batch"))
        operands = joined(reading.features(table), study.y, z)
        if read_flag(use_gaps, "use_gaps"):
            operands = _with_gap_indicators(operands)
        warn_of_depth(study)
        if not reading.form.transforms:
            _warn_of_whole_numbers(operands.x, study.features)
        return cls(operands, study, reading.threads, read_flag(progress, "progress"))

    def warn_of_unseen(self) -> None:
        """Warns of signal that FRS cannot use: lone classes, and gaps that go with the target."""
        operands = self.operands
        if operands.features is None:  # This is a part of the rows, and the whole has warned.
            return
        warn_of_lone_classes(self.study)
        if not operands.gap_columns:
            telling = clear_cases(gap_p_values(operands.x, self.study, self.threads))
            warn_of_unused_gaps(
                listed(telling, operands.describe),
                f"FRS takes a gap as a middling value. Pass {spelled('use_gaps=True')} to select "
                "by it too, unless it would not be known when predicting.",
            )

    def take(self, rows: Array) -> "Problem":
        """The problem on these rows alone, ordered as `study.in_stored_order`. It never warns."""
        whole = self.operands
        stored = self.study.stored_rows(rows)
        study = self.study.take(rows)
        x = take_rows(whole.x, stored, self.threads)
        z = None if whole.z is None else take_rows(whole.z, stored, 1)
        if not x.size:
            raise ValueError(
                "A part of the rows makes no pair. It takes more rows, or larger batches."
            )
        return Problem(replace(whole, x=x, y=study.y, z=z, features=None), study, self.threads)


def warn_of_unused_gaps(features: str, advice: str) -> None:
    """Warns that the gaps of the listed features go with the target, if any are listed."""
    if features:
        warn(f"Being missing goes with {spelled('y')} in {features}. {advice}")


def warn_of_lone_classes(study: Study) -> None:
    """Warns of classes that share no batch with another, since nothing can tell those apart."""
    if study.batches.count == 1 or study.outcome.kind != "many classes":
        return
    outcome = study.outcome
    labels = [study.batch[outcome.is_known], outcome.values[outcome.is_known]]
    batch, classes = np.unique(labels, axis=1).astype(int)  # Each combination that occurs, once.
    in_mixed_batches = classes[np.bincount(batch)[batch] > 1]
    lone = np.setdiff1d(classes, in_mixed_batches).tolist()
    if 0 < len(lone) < len(outcome.classes):
        warn(
            f"Class {some_of(repr(outcome.classes[code]) for code in lone)} shares no batch with "
            f"another class, so nothing is selected for it. Leave {spelled('batch')} out to "
            "compare it across batches."
        )


def _with_gap_indicators(operands: Operands) -> Operands:
    """Appends a column for each feature that has gaps, which marks them."""
    x = operands.x
    if not x.is_lazy:
        raise ValueError(
            f"{spelled('use_gaps=True')} is not for binned data. Make the gaps a category."
        )
    sources = np.arange(x.count) if operands.sources is None else operands.sources
    features, first_columns = np.unique(sources, return_index=True)
    has_gaps = x.missing[first_columns] > 0  # A category's indicators all have the same gaps.
    if not has_gaps.any():
        return operands
    is_missing = x.row_batches.restore(x.take(first_columns[has_gaps]).as_block() < 0)
    marks = lazy_columns(is_missing, None, x.row_batches)
    sources = np.append(sources, features[has_gaps])
    return replace(operands, x=Coded.join([x, marks]), sources=sources, gap_columns=marks.count)


def _warn_of_whole_numbers(x: Coded, features: RawTable) -> None:
    """Warns of integer columns with many values, since binning leaves each value a category."""
    parts = [part for part in features.column_sets if not part.factors and part.dtype.kind in "iu"]
    many: list[int] = []
    for part in parts:
        many += part.positions[x.levels[part.positions] > MANY_NUMBERS].tolist()
    if many:
        warn(
            f"Each whole number is read as a category of its own, and there are many in "
            f"{some_of(map(features.describe, many), 3)}. If they are measurements, "
            f"{spelled('make them floats, which are binned')}."
        )
