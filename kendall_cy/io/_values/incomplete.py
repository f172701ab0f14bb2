"""Leaves out the samples that lack a covariate."""

import numpy as np
import pandas as pd

from ._layout.arrangement import Arranged
from ._layout.roles import Roles, find_places
from ._notes import Note, Option, ReadError
from ._sheet import Hints
from ._values.cells import ColumnProblem, read_categories, read_column


def drop_incomplete(arranged: Arranged, hints: Hints, roles: Roles) -> None:
    is_kept = np.ones(len(arranged.table.rows), bool)
    for place in find_places("covariates", roles.covariates, [*arranged.sheets, arranged.table]):
        try:
            is_kept &= ~pd.isna(read_column(*place, hints))
        except ColumnProblem:  # It may be meant as categories. If not, it is refused later.
            is_kept &= ~pd.isna(read_categories(*place, hints))
    if not is_kept.any():
        raise ReadError(
            Option("drop_incomplete", True), " leaves no sample: they lack a covariate."
        )
    if dropped := np.count_nonzero(~is_kept):
        fact = f"Left out {dropped:,} of {len(is_kept):,} samples, since they lack a covariate."
        arranged.table.remarks.append(Note(fact))
        arranged.keep(np.flatnonzero(is_kept).tolist())
