"""A table of original values with its study, ready to score."""

from dataclasses import replace
from typing import Any

from ..._columns.rows import take_rows
from ..._inputs.arguments import read_flag
from ..._inputs.operands import Operands, joined
from ..._inputs.pipeline import Form, Reading
from ..._inputs.raw_table import RawTable
from ..._inputs.screen import as_constants, identifiers_in
from ..._inputs.unpack_table import read_table
from ..._study.study import Study
from ..._types import Array, Column, Table
from .cautions import warn_of_depth
from .scorer import Scorer


class Problem(Scorer):
    """A category is split into indicators, and binned scores are conditional on the batch."""

    def __init__(
        self, operands: Operands, study: Study, threads: int, progress: bool = False
    ) -> None:
        super().__init__(operands, threads, progress)
        self.study, self.eligible = study, ~operands.x.is_constant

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
        progress: object = False,
        screens: bool = True,
        **options: Any,
    ) -> "Problem":
        """With `screens`, identifiers become constants. The other options are Reading's."""
        options["nominal"] = "indicators"
        reading = Reading.of(features, form, nan_policy, threads, batch, target, **options)
        study = Study.read(features, y, reading, groups, covariates)
        table = as_constants(features, identifiers_in(features)) if screens else features
        z = None
        if reading.batches and not form.transforms:
            z = reading.companion(read_table(study.batch, "batch"))
        operands = joined(reading.features(table), study.y, z)
        warn_of_depth(features, study)
        return cls(operands, study, reading.threads, read_flag(progress, "progress"))

    def take(self, rows: Array) -> "Problem":
        """Of these rows alone, in the order of `study.in_stored_order`. It warns of nothing."""
        whole, stored, study = self.operands, self.study.stored_rows(rows), self.study.take(rows)
        x, z = take_rows(whole.x, stored, self.threads), whole.z and take_rows(whole.z, stored, 1)
        if not x.size:
            raise ValueError(
                "A part of the rows makes no pair. It takes more rows, or larger batches."
            )
        return Problem(replace(whole, x=x, y=study.y, z=z, features=None), study, self.threads)
