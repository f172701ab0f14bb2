"""The test of Kendall's tau, which needs no permutations."""

from dataclasses import replace

import pandas as pd

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._columns.rows import in_batches
from .._core.measures import Measure
from .._engine.counting.layouts import Layouts
from .._engine.scoring.scorer import Scorer
from .._inputs.operands import Operands
from .._inputs.pipeline import Form, Reading, read_features
from .._inputs.raw_table import RawTable
from .._inputs.targets import warn_if_batches_determine
from .._messages import quietly, spelled, warn
from .._study.study import Study
from .._types import Column, NanPolicy, Nominal, Table, Target
from ._groups import Groups, refuse_varying_target
from ._matched_batches import match, without_batches
from ._significance import benjamini_hochberg, find_associations, holm
from ._validity import sizes_follow_target

MANY_CLASSES = (
    "Use stats.markers for each class against the rest, or stats.mi_test for all of them at once. "
    "If they have an order, pass an ordered Categorical."
)


def tau_test(
    X: Table,
    y: Column,
    *,
    covariates: Table = None,
    batch: Column = None,
    groups: Column = None,
    target: Target = "auto",
    nan_policy: NanPolicy = "omit",
    nominal: Nominal = "raise",
    threads: int = 0,
) -> pd.DataFrame:
    """Test whether each feature rises or falls with y, given any covariates.

    It needs no permutations, so it is quick and its p-values have no floor. They come from the
    normal curve, or from a better tail where a feature rests on few rows: as with a sparse gene, a
    rare class or a handful of groups. Each feature uses the rows that have both values.

    Parameters
    ----------
    X : table or vector of shape (n, m) or (n,)
        The untransformed features, dense or sparse.
    y : vector of shape (n,), or censored times
        A positive tau means that the feature is higher where a number is higher, or in a later
        ordered category. Of two classes, it is higher in the second: True, the later category, or
        the later in the alphabet. With censored times, it is higher in those who **last longer**.
    covariates : table or vector of shape (n, c) or (n,), optional
        Only rows that these make alike are compared: see :func:`matched_batches`. The adjustment
        is approximate.
    batch : vector of shape (n,), optional
        Rows are compared only within a batch.
    groups : vector of shape (n,), optional
        Labels of rows that are not independent, such as the cells of a donor. Each group counts
        once, by its mean rank, so y must not vary within one. All the results are then of groups.
    target, nan_policy, nominal, threads
        As for :func:`mi_test`.

    Returns
    -------
    DataFrame with a row for each feature
        Kendall's ``tau``-b; the information ``mi`` in nats; ``n``, the rows or groups used; the
        two-sided ``p``; Holm's ``p_fwer``; and Benjamini and Hochberg's ``q``. A constant feature
        has no tau, and a p of 1.

    Examples
    --------
    >>> X = {"rising": range(12), "zigzag": [1, 2] * 6}
    >>> kc.stats.tau_test(X, range(12))[["tau", "n", "p"]].round(3)
              tau   n      p
    rising  1.000  12  0.000
    zigzag  0.123  12  0.698
    """
    features = read_features(X)
    reading = Reading.of(features, Form.PAIRS, nan_policy, threads, batch, target, nominal=nominal)
    whole = without_batches(reading, y, features)
    if whole.count > 1:
        raise ValueError(
            f"{spelled('y')} has {whole.count} classes, and tau needs an order. "
            + spelled(MANY_CLASSES)
        )
    with quietly():
        study = Study.read(features, y, reading, groups, covariates)
    refuse_varying_target(study, features)
    x, outcome = (_by_row if groups is None else _by_group)(features, whole, reading, study)

    layouts = Layouts(x)
    tau, rows, p = find_associations(layouts, outcome, reading.threads)
    scorer = Scorer(
        Operands(x, outcome, None, reading.nan_policy), reading.threads, layouts=layouts
    )
    columns = {"tau": tau, "mi": scorer.sweep(Measure.CMI, [[]])[0], "n": rows, "p": p}
    columns |= {"p_fwer": holm(p), "q": benjamini_hochberg(p)}
    return pd.DataFrame(columns, None if x.names is None else x.names.copy(), copy=False)


def _by_row(features: RawTable, y: Coded, reading: Reading, study: Study) -> tuple[Coded, Coded]:
    if reading.batches:
        warn_if_batches_determine(in_batches(y, reading.batches), reading.batches)
    if study.covariates:
        labels = match(study, y)
        reading = replace(reading, batches=Batches.from_codes(labels))
    return reading.features(features).x, in_batches(y, reading.batches) if reading.batches else y


def _by_group(features: RawTable, y: Coded, reading: Reading, study: Study) -> tuple[Coded, Coded]:
    labels, batches, x = study.subjects, study.batch, reading.features(features).x
    groups = Groups.of(labels, batches)
    if not groups.batches.pairs:
        raise ValueError(
            f"No two of the {spelled('groups')} share a batch, so none can be compared. There must "
            f"be two groups or more, and {spelled('batch')} must not be the same labels."
        )
    warn_if_batches_determine(groups.target(y), groups.batches)
    is_mostly_tied = 2 * x.levels < x.row_batches.rows - x.missing
    if is_mostly_tied.any() and sizes_follow_target(groups, y):
        warn(
            f"The sizes of the {spelled('groups')} differ with {spelled('y')}. A feature that is "
            "mostly zeros is missed more often in a small group, which can look like an "
            "association. Take the same number of rows from each group."
        )
    if study.covariates:
        groups = Groups(labels, Batches.from_codes(match(study, y)))
    return groups.features(x, reading.threads), groups.target(y)
