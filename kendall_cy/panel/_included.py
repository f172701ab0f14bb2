"""The features that a panel is told to take, some of which may be covariates."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.labels import as_items, read_positions
from .._inputs.subsets import labels_of, side_by_side, with_columns
from .._inputs.unpack_table import is_sparse
from .._messages import spelled, warn
from .._study.normalizing import read_numbers
from .._study.preparation import Prepared
from .._study.study import Study


def with_included(study: Study, include: Any) -> tuple[Study, list[int]]:
    """The study to train on, and the positions of the included features in its table.

    A covariate that is included becomes a feature, and is no longer adjusted for. Otherwise the
    adjustment would leave the model nothing of it to weigh.
    """
    if include is None:
        return study, []
    study = _with_covariates_as_features(study, as_items(include, "include"))
    assert study.prepared is not None
    original, sources = study.prepared.original, study.prepared.sources
    wanted = read_positions(include, "include", original.names, original.count)
    if rare := np.setdiff1d(wanted, sources).tolist():
        raise ValueError(
            f"{original.describe(rare[0])} is in {spelled('include')}, and too rare for "
            f"{spelled('min_prevalence')}. Change one of those."
        )
    for position in set(wanted) & set(study.prepared.scaled):
        _warn_unless_a_count(study.prepared, position)
    names = [] if original.names is None else list(map(str, original.names[wanted]))
    return study.without_covariates(names), np.searchsorted(sources, wanted).tolist()


def _warn_unless_a_count(prepared: Prepared, position: int) -> None:
    """Warns if an included feature varies more after it is normalised than before.

    Dividing by the depth steadies a count, and makes anything else vary more.
    """
    before = read_numbers(prepared.original, np.array([position]))
    after = read_numbers(prepared.table, np.searchsorted(prepared.sources, [position]))
    if _coefficient_of_variation(after) > _coefficient_of_variation(before):
        warn(
            f"{prepared.original.describe(position)} is in {spelled('include')}, and was "
            "normalised as if it were a count. If it is none, such as an age, name it in "
            f"{spelled('covariates')} too."
        )


def _coefficient_of_variation(column: Any) -> float:
    values = column.toarray() if is_sparse(column) else column
    return float(np.nanstd(values) / (np.nanmean(values) or 1))


def _with_covariates_as_features(study: Study, wanted: list[Any]) -> Study:
    """Adds to the table each of the covariates that is wanted, and that the table lacks."""
    prepared, covariates = study.prepared, study.covariates
    assert prepared is not None
    if covariates is None or covariates.given is None or covariates.given.names is None:
        return study
    names = covariates.given.names
    is_added = names.isin(wanted) & ~names.isin(labels_of(prepared.original))
    if not is_added.any():
        return study
    if prepared.original.names is None:
        raise ValueError(
            f"To {spelled('include')} a covariate, give the columns of {spelled('X')} names, so "
            "that the panel can find them all in a new table."
        )
    added = with_columns(covariates.given, is_added)
    widened = prepared._replace(
        table=side_by_side(prepared.table, added),
        original=side_by_side(prepared.original, added),
        sources=np.append(prepared.sources, prepared.original.count + np.arange(added.count)),
    )
    return replace(study, prepared=widened)
