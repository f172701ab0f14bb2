"""Classes that a panel of features cannot tell from some other class, though a feature can."""

from typing import Any

import numpy as np
import pandas as pd

from .._columns.coded import Coded
from .._engine.counting.layouts import Layouts
from ..stats._rank_sums import sum_ranks

GOOD, POOR = 0.85, 0.75  # Areas under the ROC curve, between two classes.
FEWEST_ROWS = 10  # With fewer in a class, some feature of thousands looks good by chance.


def unmarked_classes(
    x: Coded, classes: "pd.Categorical[Any]", panel: list[int], threads: int
) -> list[tuple[int, int, int]]:
    """Each such class, the one that it is most like in the panel, and its best marker."""
    codes, count = classes.codes, len(classes.categories)
    if count < 3:
        return []
    aurocs = np.nan_to_num(sum_ranks(Layouts(x), codes, count, threads).auroc, nan=0.5)
    found = []
    for own in np.flatnonzero(np.bincount(codes[codes >= 0]) >= FEWEST_ROWS).tolist():
        marker = int(aurocs[own].argmax())
        if marker in panel or aurocs[own, marker] < GOOD:
            continue
        distances = abs(aurocs[:, panel] - aurocs[own, panel]).max(axis=1)
        distances[own] = np.inf
        nearest = int(distances.argmin())
        two = np.select([codes == own, codes == nearest], [0, 1], -1)
        between = sum_ranks(Layouts(x.take([marker, *panel])), two, 2, threads).auroc
        best = np.nan_to_num(between.max(axis=0))
        if best[0] >= GOOD and best[1:].max() < POOR:
            found.append((own, nearest, marker))
    return found
