"""nan_policy="discount": evidence counts by the share of the observations that it rests on.

docs/method.md gives the formulas.
"""

from collections.abc import Callable

import numpy as np

from ..._columns.coded import Coded
from ..._columns.written import as_plain
from ..._core.measures import Measure
from ..._types import Array
from ..counting.layouts import Layouts
from ..counting.sweeps import NO_TARGET, Sweeper

# What X adds to the measure of the fixed variables alone. A ratio has no such part.
OWN_PARTS = {
    Measure.CMI: Measure.CMI,
    Measure.JMI: Measure.CMI,
    Measure.ENTROPY: Measure.ENTROPY_GIVEN,
    Measure.GINI_GAIN: Measure.GINI_GAIN_GIVEN,
}

SweepOfJobs = Callable[[Measure, Array | None], Array]  # Takes the active columns.


def without_x(sweeper: Sweeper, measure: Measure, jobs: Array) -> Array:
    """The measure [job, 1] of the fixed variables alone, which is that of a constant X."""
    used = np.unique(jobs[jobs != NO_TARGET])
    fixed = [sweeper.column(column) for column in used.tolist()]
    constant = sweeper.x.coded.constant_like()
    if not all(each.is_lazy for each in (constant, *fixed)):
        constant, fixed = as_plain(constant), list(map(as_plain, fixed))
    # A censored target needs a table of its own, and the targets must share one.
    is_target = np.isin(used, jobs[:, 0])
    order = np.argsort(~is_target, kind="stable")
    parts = [[fixed[i] for i in order if is_target[i] == wanted] for wanted in (True, False)]
    small = Sweeper(
        Layouts(constant), [Coded.join(part) for part in parts if part], sweeper.threads
    )
    places = np.append(1 + np.argsort(order), NO_TARGET)
    return small.sweep(
        measure,
        places[np.where(jobs == NO_TARGET, -1, np.searchsorted(used, jobs))].astype(np.int64),
    )


def discount_candidates(
    sweeper: Sweeper,
    sweep: SweepOfJobs,
    measure: Measure,
    jobs: Array,
    active: Array | None,
    gaps: float,
) -> Array:
    """Scores [job, column]. An own part that no observation is complete for counts as `gaps`."""
    thin = (
        sweeper.x.coded.is_incomplete if active is None else active & sweeper.x.coded.is_incomplete
    )
    if not thin.any():
        return sweep(measure, active)
    own_part = OWN_PARTS.get(measure, measure)
    if own_part == measure:
        scores = own = sweep(measure, active)
    else:
        scores = sweep(measure, ~thin if active is None else active & ~thin)
        own = sweep(own_part, thin)
    with np.errstate(invalid="ignore"):
        share = sweep(Measure.OBSERVATIONS, thin) / without_x(sweeper, Measure.OBSERVATIONS, jobs)
    weighted = np.where(share > 0, share * own, gaps)
    if own_part != measure:
        weighted += without_x(sweeper, measure, jobs)
    return np.where(thin, weighted, scores)


def blend(scores: Array, share: Array, otherwise: Array) -> Array:
    """Where a given column is missing it tells nothing, so there the score is that without it."""
    mixed = np.where(share > 0, share * scores, 0) + (1 - share) * otherwise
    return np.where(share < 1, mixed, scores)
