"""The user's data, in the one form that every part of the report takes."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._inputs.frames import as_frame, as_numbers, distinct_names
from .._inputs.labels import read_row_labels
from .._inputs.pipeline import Form, Reading, read_companion, read_features
from .._inputs.raw_table import RawTable
from .._inputs.screen import identifiers_in
from .._inputs.targets import settle_order, survival_fields
from .._messages import printable
from .._study.covariates import covariate_table
from .._study.study import Study as Design
from .._types import Array, Column, Table
from ..pairs import CensoredTarget
from ..stats import matched_batches

Kind = Literal["two classes", "many classes", "number", "survival"]
SIGN_WORDS = {
    "many classes": ["lower in the class", "higher in the class"],
    "number": ["falls with the target", "rises with the target"],
    "survival": ["high with early events", "high with late events"],
}


@dataclass(frozen=True)
class Study:
    """Only the rows that have the target."""

    X: Any  # A DataFrame of numbers and categories, or a CSR matrix.
    names: "pd.Index[str]"  # Distinct.
    y: Any  # A Series, or a record array of events and times.
    kind: Kind
    target_name: str
    direction: str  # Where a feature of positive tau is higher.
    covariates: pd.DataFrame | None
    batch: Array | None
    groups: Array | None
    lacking: int  # The rows that were left out.
    has_true_times: bool = True

    @property
    def table(self) -> RawTable:
        return replace(read_features(self.X), names=self.names)

    @property
    def target_type(self) -> Any:
        return "nominal" if "classes" in self.kind else "ordinal"

    @property
    def units(self) -> Array:
        """What counts once: each row, or its group."""
        return np.arange(len(self.y)) if self.groups is None else self.groups

    @property
    def unit_word(self) -> str:
        return "samples" if self.groups is None else "groups"

    @property
    def sign_words(self) -> list[str]:
        """For a negative tau, and for a positive one."""
        if self.kind == "two classes":
            return [f"higher in {printable(name)}" for name in self.y.cat.categories]
        return SIGN_WORDS[self.kind]

    def units_by_class(self) -> "pd.Series[int]":
        return pd.Series(self.units).groupby(self.y, observed=True).nunique()

    def take(self, rows: Array) -> "Study":
        def taken(values: Any) -> Any:
            if isinstance(values, pd.DataFrame | pd.Series):
                return values.iloc[rows].reset_index(drop=True)
            return None if values is None else values[rows]

        parts = {
            name: taken(getattr(self, name)) for name in ("X", "y", "covariates", "batch", "groups")
        }
        if "classes" in self.kind:
            parts["y"] = parts["y"].cat.remove_unused_categories()
        return replace(self, **parts)

    def comparable(self) -> Array | None:
        """Labels for `batch`, which adjust for the covariates too."""
        if self.covariates is None:
            return self.batch
        options = {"batch": self.batch, "groups": self.groups, "target": self.target_type}
        labels: Array = matched_batches(self.covariates, self.y, **options)
        return labels


def _named(table: RawTable) -> pd.DataFrame:
    return as_frame(table).set_axis(distinct_names(table), axis=1).reset_index(drop=True)


def _read_target(y: Column, features: RawTable, reading: Reading) -> tuple[Any, Kind, Array]:
    """The target, its kind, and which rows have it."""
    coded = reading.y(y, "y", features)
    codes = coded.row_batches.restore(coded.as_block()[0])
    if coded.is_censored:
        fields = survival_fields(y)
        times = as_numbers(fields[0], None) if fields else codes // 2 + 1
        records = np.rec.fromarrays([codes % 2 == 0, times], [("event", bool), ("time", float)])
        return records, "survival", codes >= 0
    table = read_companion(y, "y", features)
    is_two = as_frame(table).iloc[:, 0].nunique() <= 2
    if coded.count > 1 or is_two:
        classes = settle_order(table, "nominal", heeds_order=False).factors[0]
        return pd.Series(classes), "two classes" if is_two else "many classes", codes >= 0
    ordered = settle_order(table, "ordinal", heeds_order=False)
    return _named(ordered).iloc[:, 0], "number", codes >= 0


def read_study(
    X: Table,
    y: Column,
    covariates: Table,
    batch: Column,
    groups: Column,
    target: str,
    name: str | None,
) -> Study:
    features = read_features(X)
    reading = Reading.of(features, Form.PAIRS, "omit", 1, batch, target)
    outcome, kind, is_known = _read_target(y, features, reading)
    if kind != "survival" and outcome.nunique() < 2:
        raise ValueError("y has fewer than two different values, so nothing can go with it.")
    own_name = getattr(y, "name", None)
    name = name or own_name
    if kind == "survival":
        name = f"the time to the event ({name})" if name else "the time to the event"
    name = printable(name or "the target")
    if kind != "survival":
        outcome = outcome.rename(name)
    if features.column_sets[0].is_sparse:
        values, names = features.column_sets[0].source.T.tocsr(), distinct_names(features)
    else:
        values = _named(features)
        values = values.drop(columns=values.columns[identifiers_in(features)])
        names = values.columns
    design = Design.read(features, y, reading, groups, covariates)
    study = Study(
        values,
        names,
        outcome,
        kind,
        name,
        printable(replace(design.outcome, name=name).direction),
        None if covariates is None else _named(covariate_table(covariates)),
        None if batch is None else read_row_labels(batch, "batch", features),
        design.groups,
        int(np.count_nonzero(~is_known)),
        has_true_times=not isinstance(y, CensoredTarget),
    )
    return study.take(np.flatnonzero(is_known)) if study.lacking else study
