"""A feature as the rank test sees it, in a study with batches, groups or covariates."""

from typing import Any

import numpy as np
import pandas as pd

from .._study.study import FEW_ROWS, Study
from .._study.vectors import scores_with_gaps
from ..panel._model import KnownRows
from ._canvas import BLUE

COLOURS = BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c6d31", "#666666"


def is_paired(study: Study) -> bool:
    is_in_batches = study.keeps_batches_whole and study.groups is None
    are_few = np.median(np.bincount(study.units)) <= FEW_ROWS
    return bool((is_in_batches or study.rows_that_differ()) and are_few)


class View:
    def __init__(self, study: Study) -> None:
        self.study, rows = study, np.flatnonzero(study.outcome.is_known)
        self._sample, self._varies = KnownRows(study, rows), study.rows_that_differ() is not None
        self.is_paired = is_paired(study)
        has_cohorts = not study.keeps_batches_whole and study.batches.count > 1
        self.colours = np.array(COLOURS)[study.batch % len(COLOURS) * has_cohorts]
        within = " within batch" if study.batches.count > 1 else ""
        self.label = f"Adjusted rank{within}" if study.covariates else f"Rank{within} (%)"

    def ranks(self, values: "pd.Series[Any]") -> "pd.Series[Any]":
        """A group with one target has its mean in its first row, and NaN in the others."""
        ordered = values.cat.codes.mask(values.isna()) if values.dtype == "category" else values
        scores = scores_with_gaps(ordered.rank().to_numpy(float), self.study.batch)
        rows = self._sample.rows
        found = np.full(len(scores), np.nan)
        found[rows] = 50 + 50 * self._sample.adjusted(scores[None, rows])[0]
        ranks = pd.Series(found).mask(values.isna())
        if self.study.groups is None or self._varies:
            return ranks
        groups = pd.Series(self.study.groups)
        return ranks.groupby(groups).transform("mean").mask(groups.duplicated())
