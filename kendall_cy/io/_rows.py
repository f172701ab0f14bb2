"""Which of a file's samples are used."""

import numpy as np
import pandas as pd

from .._types import Array
from ._layout.arrangement import Arranged
from ._layout.roles import Roles, find_places
from ._notes import Note, Option, ReadError
from ._sheet import Hints
from ._values.cells import ColumnProblem, read_categories, read_column


def choose_rows(arranged: Arranged, hints: Hints, roles: Roles) -> None:
    if roles.drop_incomplete:
        is_complete = np.ones(len(arranged.table.rows), bool)
        for place in find_places(
            "covariates", roles.covariates, [*arranged.sheets, arranged.table]
        ):
            try:
                is_complete &= ~pd.isna(read_column(*place, hints))
            except ColumnProblem:  # It may be meant as categories. If not, it is refused later.
                is_complete &= ~pd.isna(read_categories(*place, hints))
        _keep(arranged, is_complete, Option("drop_incomplete", True), "they lack a covariate")


def _keep(arranged: Arranged, is_kept: Array, option: Option, reason: str) -> None:
    if not is_kept.any():
        raise ReadError(option, f" leaves no sample: {reason}.")
    if dropped := np.count_nonzero(~is_kept):
        arranged.table.remarks.append(
            Note(f"Left out {dropped:,} of {len(is_kept):,} samples, since {reason}.")
        )
        arranged.keep(np.flatnonzero(is_kept).tolist())
