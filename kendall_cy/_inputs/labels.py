"""Labels of rows, such as batches and groups; and columns that are named by an argument."""

import contextlib
import datetime
import difflib
import operator
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.ranks import dense_ranks
from .._messages import some_of, spelled, warn
from .._runtime.pandas import pd
from .._types import Array, Column, Labels
from .raw_table import RawTable, warn_if_misaligned
from .unpack_table import read_table


def read_row_labels(labels: Column, role: str, table: RawTable) -> Array:
    """Numbers the labels of the rows of `table` from 0, in order of first appearance.

    There must be one label for each row, and none may be missing.
    """
    if isinstance(labels, str):
        raise TypeError(f"{role} takes one label per row, such as table[{labels!r}], not a name.")
    column = read_table(labels, role)
    if column.count != 1 or column.lazy or column.rows != table.rows:
        raise ValueError(
            f"{role} must be one untransformed label for each of the {table.rows:,} rows of "
            f"{table.role}, and it has {column.rows:,} rows in {column.count} column(s)."
        )
    warn_if_misaligned(table.index, column.index, f"{table.role} and {role}")
    values, absent = column.column_sets[0].read(slice(None))
    ranked = dense_ranks(values, absent)
    if ranked.missing[0]:
        raise ValueError(
            f"NA values are not allowed: {column.describe(0)} has {ranked.missing[0]:,} missing. "
            "Give those rows a label, or leave them out."
        )
    if values.dtype.kind == "f" and (values != np.round(values)).any():
        warn(
            f"{column.describe(0)} holds fractions, as sample weights do. It is read as labels, "
            "and no weight is applied. Leave it out, or pass labels as whole numbers or text."
        )
    return in_order_of_appearance(ranked.codes[0])


def name_labels(labels: Column, codes: Array) -> list[Any]:
    """Returns the user's label for each of the codes 0, 1, ... that `read_row_labels` gave."""
    first_rows = np.unique(codes, return_index=True)[1]
    return plain_labels(np.asarray(read_table(labels, "labels").column(0))[first_rows])


def plain_labels(values: Array) -> list[Any]:
    """Returns labels as Python values. Dates and durations become text, not nanoseconds."""
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, unit="auto")
    elif values.dtype.kind == "m":
        values = np.asarray(pd.to_timedelta(values).astype(str))
    return list(values.tolist())


def place_of_label(wanted: Any, labels: Sequence[Any]) -> int | None:
    """Returns the position of `wanted` in `labels`, or None if it is not there.

    The shell gives every label as text, and a file may give 1.0 for 1. So a label that has no equal
    is sought by its text, and then as the number or the date that the text stands for.
    """
    for is_same in (operator.eq, _has_same_text, _is_same_number, _is_same_date):
        for place, label in enumerate(labels):
            with contextlib.suppress(ValueError, TypeError, ArithmeticError):
                if is_same(wanted, label):
                    return place
    return None


def _has_same_text(wanted: Any, label: Any) -> bool:
    return str(wanted) == str(label)


def _is_same_number(wanted: Any, label: Any) -> bool:
    return Decimal(str(wanted)) == Decimal(str(label))


def _is_same_date(wanted: Any, label: Any) -> bool:
    has_date = any(isinstance(value, datetime.date | np.datetime64) for value in (wanted, label))
    return has_date and pd.Timestamp(str(wanted)) == pd.Timestamp(str(label))


def read_batches(labels: Column, table: RawTable) -> Batches | None:
    return None if labels is None else Batches.from_codes(read_row_labels(labels, "batch", table))


def warn_of_absent(names: list[str], role: str) -> None:
    """Warns that the argument `role` names columns which the table lacks."""
    warn(
        f"{len(names):,} of the {spelled(role)} are not in the table, and are left out: "
        f"{some_of(map(repr, names))}."
    )


def as_items(wanted: Any, role: str) -> list[Any]:
    """Returns an argument that names columns as a list, whether it was one name or several."""
    if len(getattr(wanted, "shape", ())) == 2:  # Iterating a frame would give its header.
        if (count := wanted.shape[1]) != 1:
            raise ValueError(f"{role} is a table of {count} columns. Pass the one that has names.")
        return list(np.asarray(wanted, object)[:, 0])
    is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    return [wanted] if is_one else list(wanted)


def read_positions(
    wanted: Any, role: str, names: "Labels | None", count: int, allows_absent: bool = False
) -> list[int]:
    """Returns the distinct positions of the columns that `wanted` gives by name, position or mask.

    `names` and `count` describe the table. A name wins over a position that is spelt the same. With
    `allows_absent`, names that the table lacks get only a warning, as long as it has some.
    """
    if wanted is None:
        return []
    items = as_items(wanted, role)
    labels = [] if names is None else names.tolist()
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != count:
            raise ValueError(f"{role} is a mask of {len(items):,} values, for {count:,} columns.")
        return np.flatnonzero(items).tolist()
    positions_by_name: dict[Any, list[int]] = {}
    for position, label in enumerate(labels):
        positions_by_name.setdefault(label, []).append(position)
    absent = [item for item in items if isinstance(item, str) and item not in positions_by_name]
    if allows_absent and 0 < len(absent) < len(items):
        warn_of_absent(absent, role)
        items = [item for item in items if not isinstance(item, str) or item in positions_by_name]
    positions = []
    for item in items:
        if len(positions_by_name.get(item, ())) > 1:
            raise ValueError(
                f"{spelled(role)} names {item!r}, which several columns have. Give a position."
            )
        if item in positions_by_name:
            positions += positions_by_name[item]
        elif isinstance(item, int | np.integer) and -count <= item < count:
            positions.append(int(item) % count)
        else:
            similar = difflib.get_close_matches(str(item), list(map(str, labels)), 1)
            advice = f"Give names, or positions below {count:,}."
            if similar:
                advice = f"Did you mean {similar[0]!r}?"
            raise ValueError(f"{spelled(role)} names {item!r}, which is not a feature. {advice}")
    return list(dict.fromkeys(positions))
