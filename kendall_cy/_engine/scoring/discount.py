"""nan_policy="discount": evidence counts by the share of the observations that it rests on.

docs/statistics.md gives the formulas, under "The discount". A job's fixed variables are its target
Y and its given columns Z. Let s be the share of the observations complete in those that a candidate
X also leaves complete. Then X scores

    the measure of the fixed variables alone + s · what X adds to it, where X is present
"""

from collections.abc import Callable

import numpy as np

from ..._columns.coded import Coded
from ..._columns.written import as_plain
from ..._core.measures import Measure
from ..._types import Array
from ..counting.layouts import Layouts
from ..counting.sweeps import NO_TARGET, Sweeper

# What X adds to the measure of the fixed variables alone: I(X, Z; Y) = I(Z; Y) + I(X; Y | Z), say.
# A ratio has no such part, so it is discounted whole.
ADDED_BY_X = {
    Measure.CMI: Measure.CMI,
    Measure.JMI: Measure.CMI,
    Measure.ENTROPY: Measure.ENTROPY_GIVEN,
    Measure.GINI_GAIN: Measure.GINI_GAIN_GIVEN,
}

# Scores [job, column] for a set list of jobs, from a measure and the mask of the active columns.
SweepOfJobs = Callable[[Measure, Array | None], Array]


def without_x(sweeper: Sweeper, measure: Measure, jobs: Array) -> Array:
    """The measure [job, 1] of the fixed variables alone, which is that of a constant X.

    It sweeps a small table, of one constant column and the columns that the jobs name.
    """
    used = np.unique(jobs[jobs != NO_TARGET])
    fixed = [sweeper.column(column) for column in used.tolist()]
    constant = sweeper.x.coded.constant_like()
    if not all(column.is_lazy for column in (constant, *fixed)):
        constant = as_plain(constant)
        fixed = list(map(as_plain, fixed))
    # A censored target needs a table of its own, and the targets must share one.
    is_target = np.isin(used, jobs[:, 0])
    targets, givens = np.flatnonzero(is_target), np.flatnonzero(~is_target)
    tables = [Coded.join([fixed[i] for i in part]) for part in (targets, givens) if len(part)]
    # In the small table the constant is column 0. The targets follow it, and then the given ones.
    new_numbers = 1 + np.argsort(np.concatenate([targets, givens]))
    new_jobs = np.full(jobs.shape, NO_TARGET, np.int64)
    new_jobs[jobs != NO_TARGET] = new_numbers[np.searchsorted(used, jobs[jobs != NO_TARGET])]
    return Sweeper(Layouts(constant), tables, sweeper.threads).sweep(measure, new_jobs)


def discount_candidates(
    sweeper: Sweeper,
    sweep: SweepOfJobs,
    measure: Measure,
    jobs: Array,
    active: Array | None,
    if_unobserved: float,
) -> Array:
    """Scores [job, column], in which each candidate is discounted for its own gaps.

    A candidate that leaves no observation complete is taken to add `if_unobserved`.
    """
    is_incomplete = sweeper.x.coded.is_incomplete
    has_gaps = is_incomplete if active is None else active & is_incomplete
    if not has_gaps.any():
        return sweep(measure, active)
    added_measure = ADDED_BY_X.get(measure, measure)
    if added_measure == measure:
        scores = added = sweep(measure, active)
    else:
        scores = sweep(measure, ~has_gaps if active is None else active & ~has_gaps)
        added = sweep(added_measure, has_gaps)
    complete = sweep(Measure.OBSERVATIONS, has_gaps)
    with np.errstate(invalid="ignore"):
        share = complete / without_x(sweeper, Measure.OBSERVATIONS, jobs)
    discounted = np.where(share > 0, share * added, if_unobserved)
    if added_measure != measure:
        discounted += without_x(sweeper, measure, jobs)
    return np.where(has_gaps, discounted, scores)


def blend(scores: Array, share: Array, unconditional: Array) -> Array:
    """Returns share · scores + (1 - share) · unconditional, each [job, column].

    `share` [job, 1] is that of the observations in which the given columns are present. In the rest
    they tell nothing, so there a candidate scores as it would without them.
    """
    mixed = np.where(share > 0, share * scores, 0) + (1 - share) * unconditional
    return np.where(share < 1, mixed, scores)
