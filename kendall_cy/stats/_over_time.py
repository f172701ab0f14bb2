"""Each subject as its slopes on time, which are then tested as any features are."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._columns.lazy import lazy_columns
from .._engine.counting.layouts import Layouts
from .._engine.scoring.copeland import Copeland
from .._inputs.code_states import as_doubles
from .._inputs.pipeline import read_companion
from .._inputs.raw_table import RawTable
from .._messages import spelled
from .._runtime.threads import spans
from .._study.resampling import linked
from .._study.study import Study
from .._study.terms import means_by, scores_of
from .._types import Array, Column
from ._groups import refuse_varying_target

TREND_DEGREE = 4
DECIMALS = 8  # Slopes that differ by rounding alone are tied.
VALUES_AT_ONCE = 1 << 18


def read_over(over: Column, features: RawTable) -> Array:
    table = read_companion(over, "over", features)
    if table.lazy or any(not factor.ordered for factor in table.factors.values()):
        raise TypeError(
            f"{table.describe(0)} has no order. Give the time of each row as a number, a date or "
            "an ordered category."
        )
    times: Array = as_doubles(*table.column_sets[0].read(slice(None)))[0]
    if lacking := np.count_nonzero(~np.isfinite(times)):
        raise ValueError(f"{table.describe(0)} has {lacking:,} missing. Leave those rows out.")
    return times


def by_subject(study: Study, features: RawTable, times: Array) -> Study:
    if study.groups is None:
        raise ValueError(f"{spelled('over')} needs {spelled('groups')}, to say whose each row is.")
    refuse_varying_target(study, features, "Change over time is compared between whole groups")
    firsts = np.unique(study.groups, return_index=True)[1]
    if (times == times[firsts][study.groups]).all():
        raise ValueError(
            f"No group has two different values of {spelled('over')}, so none changes."
        )
    covariates = study.covariates
    if (
        covariates
        and (
            varies := (covariates.codes != covariates.codes[:, firsts[study.groups]]).any(axis=1)
        ).any()
    ):
        raise ValueError(
            f"The covariate {covariates.names[int(varies.argmax())]!r} varies within a group. With "
            f"{spelled('over')}, give each group one value, such as that at its first visit."
        )
    batches, outcome = (
        Batches.from_codes(linked(study.groups, study.batch)),
        study.outcome.take(firsts),
    )
    return replace(
        study,
        batches=batches,
        groups=None,
        covariates=covariates and covariates.take(firsts),
        given=outcome,
    )


def slopes(x: Coded, study: Study, times: Array, of_subjects: Batches, threads: int) -> Coded:
    """Those of the normal scores, less the trend that all the subjects share.

    Plain ranks would flatten the trend of an arm that starts high, and a curved trend would tilt
    the slopes of an arm that leaves early.
    """
    from scipy.special import ndtri

    batches, parts = x.row_batches, []
    trends = np.vstack(
        [(times - times.mean()) / np.ptp(times), legvander(scores_of(times), TREND_DEGREE).T[2:]]
    )
    for span in spans(x.count, VALUES_AT_ONCE // len(times)):
        own = x.take(range(span.start, span.stop))
        is_present = own.as_block() >= 0
        counts = np.add.reduceat(is_present, batches.bounds[:-1], axis=1, dtype=int)[
            :, batches.codes
        ]
        scores = ndtri(
            (1 + Copeland(Layouts(own), threads).dense_leads() / np.maximum(1, counts)) / 2
        )
        found = _slopes(
            batches.restore(scores), batches.restore(is_present), trends, study.subjects
        )
        parts.append(lazy_columns(found.round(DECIMALS), None, of_subjects))
    return Coded.join(parts)


def _slopes(scores: Array, is_present: Array, trends: Array, groups: Array) -> Array:
    """[column, group]. The first of the trends is the time itself."""
    shares = np.maximum(means_by(1.0 * is_present, groups), 1e-30)

    def deviations(values: Array) -> Array:
        own: Array = (
            values - (means_by(is_present * values, groups) / shares)[:, groups]
        ) * is_present
        return own

    left, terms = deviations(scores), np.stack(list(map(deviations, trends)), axis=1)
    inverses = np.linalg.pinv(terms @ terms.transpose(0, 2, 1), 1e-9, hermitian=True)
    left -= np.einsum("ct,ctr->cr", (inverses @ terms @ left[..., None])[..., 0], terms)
    spreads = means_by(terms[:, 0] ** 2, groups)
    found: Array = means_by(terms[:, 0] * left, groups) / np.where(spreads > 1e-20, spreads, np.nan)
    return found
