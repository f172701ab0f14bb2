"""The target as plain numbers, with what they mean."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._columns.batches import Batches
from .._columns.classes import find_classes
from .._columns.coded import Coded
from .._columns.lazy import censored_column, lazy_columns
from .._columns.ranks import dense_ranks
from .._inputs.targets import settle_order, survival_fields
from .._inputs.unpack_table import read_table
from .._types import Array, Column

Kind = Literal["two classes", "many classes", "number", "survival"]


@dataclass(frozen=True)
class Outcome:
    kind: Kind
    values: Array  # By row: its rank, or the place of its class; NaN where it is missing.
    name: str = "the target"
    classes: tuple[Any, ...] = ()
    events: Array | None = None  # By row, if the values are times.

    @property
    def is_known(self) -> Array:
        is_known: Array = ~np.isnan(self.values)
        return is_known

    @property
    def direction(self) -> str:
        """Where a feature is higher if it rises with the target."""
        if self.kind == "survival":
            return "in those who last longer without the event"
        if self.kind == "two classes":
            return f"where {self.name} is {self.classes[1]} than where it is {self.classes[0]}"
        return f"where {self.name} is higher"

    def ranked(self, batches: Batches) -> Coded:
        """As a lazy column, of a target with an order."""
        if self.events is None:
            return lazy_columns(self.values[None], None, batches)
        times = np.nan_to_num(self.values[None], nan=-1).astype(np.int64)
        return censored_column(batches.arrange(times), batches.arrange(self.events[None]), batches)

    def take(self, rows: Array) -> "Outcome":
        events = None if self.events is None else self.events[rows]
        return replace(self, values=self.values[rows], events=events)

    def contrasts(self, reference: int | None = None) -> "list[Outcome]":
        """What is tested: the target itself or, of many classes, each that is not the reference."""
        if not self.classes or (self.kind == "two classes" and reference is None):
            return [self]
        return [
            self._contrast(own, reference) for own in range(len(self.classes)) if own != reference
        ]

    def _contrast(self, own: int, reference: int | None) -> "Outcome":
        is_own = self.values == own
        is_other = self.is_known if reference is None else self.values == reference
        classes = "the rest" if reference is None else self.classes[reference], self.classes[own]
        return Outcome(
            "two classes", np.where(is_own | is_other, is_own, np.nan), self.name, classes
        )


def read_outcome(given: Column, coded: Coded, target: str) -> Outcome:
    """`coded` is the same target, which has passed its checks."""
    if coded.is_censored:
        codes = coded.row_batches.restore(coded.as_block()[0])
        fields = survival_fields(given)  # Unlike the codes, its times compare across batches.
        times = dense_ranks(fields[0][None]).codes[0] if fields else codes // 2
        return Outcome("survival", np.where(codes < 0, np.nan, times), events=codes % 2 == 0)
    table = read_table(given, "y")
    if table.lazy:
        return _of_lazy(coded)
    name = "the target" if table.names is None else str(table.names[0])
    codes = dense_ranks(*table.column_sets[0].read(slice(None))).codes[0]
    values, count = np.where(codes < 0, np.nan, codes), codes.max() + 1
    is_unordered = any(not factor.ordered for factor in table.factors.values())
    is_nominal = target == "nominal" or (target == "auto" and is_unordered)
    if count != 2 and not (is_nominal and count > 2):
        return Outcome("number", values, name)
    classes = settle_order(table, "nominal", heeds_order=False).factors[0].categories.tolist()
    return Outcome("two classes" if count == 2 else "many classes", values, name, tuple(classes))


def _of_lazy(y: Coded) -> Outcome:
    classes = find_classes(y)
    codes = y.row_batches.restore(y.as_block()[0] if classes is None else classes.labels)
    values = np.where(codes < 0, np.nan, codes)
    if classes is None:
        return Outcome("number", values)
    return Outcome("many classes", values, classes=tuple(range(classes.width)))
