"""Labels for `batch=` that adjust for covariates."""

from dataclasses import replace
from typing import Any

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.coded import Coded
from .._columns.rows import in_batches
from .._inputs.arguments import whole_number
from .._inputs.pipeline import Form, Reading
from .._inputs.raw_table import RawTable
from .._study.covariates import covariate_table
from .._study.resampling import linked
from .._study.study import Study
from .._types import Array, Column, Table, Target
from ..pairs import CensoredTarget
from ._groups import refuse_varying_target
from ._matching import match_units


def matched_batches(
    covariates: Table,
    y: Column,
    *,
    batch: Column = None,
    groups: Column = None,
    size: int | None = None,
    target: Target = "auto",
) -> Any:
    """Labels for ``batch=`` that put together the rows which the covariates make alike.

    A selector or a test that gets them compares only such rows, and so adjusts for the covariates.
    The rows are sorted by a fit of y on the covariates, so the adjustment is as good as that fit.

    **The labels depend on y.** In a cross-validation, make them from each fold's training rows.

    Parameters
    ----------
    covariates : table or vector of shape (n, c) or (n,)
        Numbers, dates, booleans and categories, with none missing.
    y : vector of shape (n,), or censored times
    batch : vector of shape (n,), optional
        Rows of different batches are never put together.
    groups : vector of shape (n,), optional
        Rows that are not independent. A group is matched as a whole, by its mean covariates.
    size : int, optional
        About how many rows, or groups, to put together. The default is the greater of 4 and
        √n / 1.5. A smaller size adjusts more closely, and leaves fewer pairs to compare.
    target : {"auto", "ordinal", "nominal"}
        As for :class:`~kendall_cy.sklearn.KendallSelector`.

    Returns
    -------
    ndarray of int, of shape (n,)

    Examples
    --------
    >>> age = [30, 71, 32, 75, 35, 70, 31, 78]
    >>> kc.stats.matched_batches(age, [3, 5, 1, 8, 4, 3, 2, 6])
    array([0, 1, 0, 1, 0, 1, 0, 1])
    """
    table = covariate_table(covariates)
    reading = Reading.of(table, Form.PAIRS, "omit", 1, batch, target)
    wanted = None if size is None else whole_number(size, "size must be 2 or more", 2)
    study = Study.read(table, y, reading, groups, table)
    refuse_varying_target(study, table)
    labels = match(study, without_batches(reading, y, table), wanted)
    return in_order_of_appearance(labels[study.subjects] * table.rows + study.batch)


def without_batches(reading: Reading, y: Column, table: RawTable) -> Coded:
    """The target, with every two rows comparable."""
    if isinstance(y, CensoredTarget) and y._coded.row_batches.count > 1:
        # Its times were ranked batch after batch, and are only ever compared within one.
        y = CensoredTarget._wrap(
            in_batches(reading.y(y, "y", table), Batches.single(table.rows)), None
        )
    return replace(reading, batches=None).y(y, "y", table)


def match(study: Study, y: Coded, size: int | None = None) -> Array:
    """By subject."""
    assert study.covariates is not None
    batches = linked(study.subjects, study.batch)
    return in_order_of_appearance(match_units(study.covariates, y, study.subjects, batches, size))
