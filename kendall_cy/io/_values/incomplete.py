"""Finds the samples that lack a covariate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._notes import Option, ReadError
from .._roles import find_places
from .._sheet import Hints, Sheet
from .cells import read_categories, read_column
from .strays import ColumnProblem


def complete_rows(covariates: Sequence[str], sheets: Sequence[Sheet], hints: Hints) -> list[int]:
    """The rows that have every covariate. The last sheet gets a remark on the others."""
    is_kept = np.ones(len(sheets[-1].rows), bool)
    for place in find_places("covariates", covariates, sheets):
        try:
            is_kept &= ~pd.isna(read_column(*place, hints))
        except ColumnProblem:  # It may be meant as categories. If not, it is refused later.
            is_kept &= ~pd.isna(read_categories(*place, hints))
    if not is_kept.any():
        fault = " leaves no sample: they lack a covariate."
        raise ReadError(Option("drop_incomplete", True), fault)
    if dropped := np.count_nonzero(~is_kept):
        remark = f"Left out {dropped:,} of {len(is_kept):,} samples, since they lack a covariate."
        sheets[-1].remarks.append(remark)
    return list(np.flatnonzero(is_kept).tolist())
