"""What a study says about its rows, beside the target: their groups and their covariates."""

from dataclasses import replace

import numpy as np

from .._columns.coded import Coded
from .._columns.ranks import dense_ranks
from .._messages import spelled
from .._types import Array, Column, Table
from ..pairs import CensoredTarget
from .code_ranks import transform_table
from .labels import read_row_labels
from .pipeline import refuse_missing
from .raw_table import RawTable, warn_if_misaligned
from .unpack_table import read_table


def read_covariates(covariates: Table, features: RawTable | None = None) -> RawTable:
    is_names = isinstance(covariates, list | tuple) and set(map(type, covariates)) == {str}
    if isinstance(covariates, str) or (is_names and features and len(covariates) != features.rows):
        raise TypeError(
            f"covariates takes their values, such as table[{covariates!r}], and not their names."
        )
    table = read_table(covariates, "covariates")
    if features is None:
        return table
    if table.rows != features.rows:
        raise ValueError(
            f"X has {features.rows:,} rows and covariates has {table.rows:,}. They need the same."
        )
    warn_if_misaligned(features.index, table.index, "X and covariates")
    return table


def code_covariates(table: RawTable) -> Coded:
    """As ranks without batches. A category becomes its indicators."""
    coded, sources = transform_table(table, 1, nominal="indicators")
    if coded.missing.any():
        firsts = np.arange(table.count) if sources is None else np.unique(sources, True)[1]
        advice = "Fill them in, or leave out those rows or that covariate."
        refuse_missing(table, replace(coded.take(firsts), names=None), advice)
    return coded


def read_groups(groups: Column, y: Column, features: RawTable) -> Array | None:
    """Labels of rows, if there are any. The target must not vary within a group."""
    if groups is None:
        return None
    labels = read_row_labels(groups, "groups", features)
    _check_constant_within(labels, y, features)
    return labels


def _check_constant_within(groups: Array, y: Column, features: RawTable) -> None:
    """On y's own values: bins would hide a difference, and batches would make one."""
    if isinstance(y, CensoredTarget):
        values = y._coded.row_batches.restore(y._coded.as_block())
        groups = groups * y._coded.row_batches.count + y._coded.row_batches.original_codes
    else:
        values = np.concatenate(
            [dense_ranks(*g.read(slice(None))).codes for g in read_table(y, "y").column_sets]
        )
    _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
    if (varies := (values != values[:, firsts[inverse]]).any(axis=0)).any():
        row = int(np.argmax(varies))
        labels = range(features.rows) if features.index is None else features.index.tolist()
        raise ValueError(
            f"{spelled('y')} varies within a group: rows {labels[firsts[inverse[row]]]!r} and "
            f"{labels[row]!r} share one. Whole {spelled('groups')} are compared, so each needs one "
            f"value. To compare rows within groups, pass those as {spelled('batch')}."
        )
