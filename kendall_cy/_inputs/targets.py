"""Stage 2, screening, for a target: it holds ordered values, classes, or censored times."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.batches import Batches
from .._columns.coded import Coded
from .._columns.lazy import censored_column
from .._columns.ranks import dense_ranks
from .._messages import spelled, warn
from .._runtime.pandas import pd
from .._types import Array, Column
from .labels import plain_labels
from .raw_table import ColumnSet, RawTable, warn_if_misaligned
from .unpack_table import read_table

TARGETS = ("auto", "ordinal", "nominal")
MOST_CODED_CLASSES = 30  # More distinct whole numbers than this are not suspected to be classes.
MANY_CLASSES = (
    "Use stats.rank_test or stats.markers for each class against the rest, or stats.mi_test for "
    "all at once. If they have an order, pass an ordered Categorical."
)
ORDER_ADVICE = "Make it an ordered Categorical, or pass numbers."


def settle_order(table: RawTable, target: str, heeds_order: bool) -> RawTable:
    """Returns a target of one column, as an unordered factor if it holds classes.

    `target` is one of TARGETS. Unused categories are dropped. `heeds_order` says whether ordered
    whole numbers would score otherwise than classes, so that the choice deserves a warning.
    """
    part = table.column_sets[0]
    if part.factors:
        factor = _ordered_as_asked(part.factors[0].remove_unused_categories(), target, table)
    elif target == "nominal":
        values, absent = part.read(slice(None))
        codes = dense_ranks(values, absent).codes[0]
        distinct, first_rows = np.unique(codes, return_index=True)
        firsts = first_rows[distinct >= 0]  # The code -1 marks missing values, which are no class.
        factor = pd.Categorical.from_codes(codes, pd.Index(plain_labels(values[0, firsts])))
    else:
        if target == "auto" and (heeds_order or part.dtype.kind == "f"):
            _warn_of_coded_classes(table)
        return table
    return replace(table, column_sets=[ColumnSet.of_factors(part.positions, [factor])])


def _ordered_as_asked(
    factor: "pd.Categorical[Any]", target: str, table: RawTable
) -> "pd.Categorical[Any]":
    """Makes a factor ordered or unordered, as `target` asks. "auto" leaves it as it is.

    Text of more than two levels in alphabetical order is refused as ordinal, since that order is
    merely the default one.
    """
    if target != "ordinal" or factor.ordered:
        return factor.as_unordered() if target == "nominal" else factor
    levels = factor.categories
    if len(levels) > 2 and levels.inferred_type in ("string", "bytes"):
        if levels.is_monotonic_increasing:
            raise ValueError(
                f"{table.describe(0)} holds text, which has no order but the alphabet's. "
                + spelled(ORDER_ADVICE)
            )
        warn(
            f"{table.describe(0)} has unordered categories, which are ranked as they are listed: "
            f"{' < '.join(map(str, levels))}. {spelled(ORDER_ADVICE)}"
        )
    return factor.as_ordered()


def _is_missing(values: Array, absent: Array | None) -> Array:
    missing: Array = pd.isna(values)
    return missing if absent is None else missing | absent


def _warn_of_coded_classes(table: RawTable) -> None:
    """Warns if a numeric target looks like the codes of classes, which would be read as ordered.

    Such codes are a few whole numbers that start near 0, skip few values, and each have at least
    three rows on average.
    """
    values, absent = table.column_sets[0].read(slice(None))
    if values.dtype.kind not in "iuf":
        return
    values = values[~_is_missing(values, absent)]
    if not len(values) or not (-1 <= values.min() <= 1 and values.max() <= 2 * MOST_CODED_CLASSES):
        return
    levels = np.unique(values)
    are_codes = (levels == np.round(levels)).all() and levels[-1] < 2 * len(levels)
    if are_codes and 2 < len(levels) <= min(MOST_CODED_CLASSES, len(values) / 3):
        nominal, ordinal = spelled('target="nominal"'), spelled('target="ordinal"')
        warn(
            f"{table.describe(0)} holds {len(levels)} whole numbers from {levels[0]:g} to "
            f"{levels[-1]:g}, which are read as ordered. Pass {nominal} if they are classes, or "
            f"{ordinal} if they are ordered."
        )


def warn_if_batches_determine(y: Coded, batches: Batches | None) -> None:
    """Warns if the target is constant within every batch, so that no pair is informative."""
    if batches is None or batches.count == 1 or y.is_censored:
        return
    if y.is_lazy:
        is_determined = bool(y.is_constant.all())
    else:
        codes = y.as_block()[0].astype(np.int64)
        # Each batch has a single value of y if there are as many (batch, value) cells as batches.
        cells = np.unique((batches.original_codes * y.levels[0] + codes)[codes >= 0])
        is_determined = len(cells) == len(np.unique(cells // y.levels[0]))
    if is_determined:
        warn(
            f"{spelled('y')} is the same throughout each batch, so no two rows can be compared. If "
            f"the labels are subjects, pass them as {spelled('groups')}. If not, leave "
            f"{spelled('batch')} out: its effect cannot be told from the target's."
        )


def survival_fields(value: object) -> tuple[Array, Array] | None:
    """Returns (times, events) of a record array as scikit-survival makes them, or else None.

    The two fields may have any names and either order. The boolean one holds the events.
    """
    if not isinstance(value, np.ndarray) or value.ndim != 1 or len(value.dtype.names or ()) != 2:
        return None
    times, events = (value[name] for name in value.dtype.names or ())
    if times.dtype == bool:
        times, events = events, times
    return (times, events) if events.dtype == bool and times.dtype.kind in "iufmM" else None


def read_times(time: Column) -> RawTable:
    """Unpacks survival times, which must be one untransformed column that has an order."""
    table = read_table(time, "time")
    if table.count != 1 or table.lazy or any(not f.ordered for f in table.factors.values()):
        raise TypeError(f"{spelled('time')} must be one vector of numbers, dates or durations.")
    return table


def code_censored(times: RawTable, event: Column, batches: Batches | None) -> Coded:
    """Codes right-censored times as one lazy column.

    `event` is true or 1 where the event was seen. A row that lacks it counts as missing.
    """
    events = read_table(event, "event")
    if events.count != 1 or events.lazy or events.rows != times.rows:
        raise ValueError(
            f"event must be one vector, with a value for each of the {times.rows:,} times."
        )
    warn_if_misaligned(times.index, events.index, "time and event")
    flags, absent = events.column_sets[0].read(slice(None))
    absent = _is_missing(flags, absent)
    are_numbers = not events.factors and flags.dtype.kind in "biuf"
    if not are_numbers or not np.isin(flags[~absent], (0, 1)).all():
        raise ValueError(
            f"{events.describe(0)} must be true or 1 where the event was seen, and false or 0 "
            "where the time is censored. Recode it, as with status == 2 for R's coding."
        )
    batches = batches or Batches.single(times.rows)
    ranks = np.where(absent, -1, dense_ranks(*times.column_sets[0].read(slice(None))).codes)
    if not batches.pairs or not ((flags == 1) & (ranks >= 0)).any():
        raise ValueError(
            f"No two times can be compared: {events.describe(0)} has no event, or there are no "
            "pairs."
        )
    coded = censored_column(batches.arrange(ranks), batches.arrange(flags == 1), batches)
    return coded.named(times.names)
