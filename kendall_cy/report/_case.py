"""What a report is about: the user's data and options, read once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._engine.scoring.problem import Problem
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request
from .._inputs.arguments import read_method, whole_number
from .._inputs.frames import distinct_names
from .._inputs.labels import name_labels
from .._inputs.pipeline import read_features
from .._inputs.raw_table import RawTable
from .._messages import printable, some_of
from .._study.folds import cohort_folds
from .._study.outcome import Outcome
from .._study.study import Study
from .._types import Array, Column, Table
from ..panel._panel import side_words
from ..panel._training import Training, usual_most
from ..stats import matched_batches


class Unsupported(ValueError):
    """The data cannot support a part of the report. The message says why, for the page."""


@dataclass(frozen=True)
class Case:
    table: RawTable  # Its names are distinct.
    y: Column
    options: dict[str, Any]  # Those of `write`.
    training: Training

    @classmethod
    def read(cls, X: Table, y: Column, options: dict[str, Any]) -> "Case":
        table, k = read_features(X), options["k"]
        options = options | {"method": read_method(options["method"], CRITERIA)}
        request = Request.of(
            table, options["method"], "all" if k is None else k, options["include"]
        )
        seed = whole_number(options["seed"], "seed must be a whole number", 0)
        named = replace(table, names=distinct_names(table))
        table = table if table.names is None or table.names.is_unique else named
        passed = (
            "batch",
            "groups",
            "covariates",
            "target",
            "ties",
            "nan_policy",
            "threads",
            "use_gaps",
        )
        own: Any = {name: options[name] for name in passed} | {"rng": seed}
        problem = Problem.read(table, y, **own)
        study = problem.study
        if len(np.unique(study.outcome.values[study.outcome.is_known])) < 2:
            raise ValueError("y has fewer than two different values, so nothing can go with it.")
        if study.covariates and not request.criterion.is_forward:
            problem = Problem.read(table, y, **own | _matched(y, options))
        if k is None:
            request = replace(request, k=usual_most(study, table.count, len(request.include)))
        seed = int(np.random.default_rng(seed).integers(2**63))  # As panel.fit draws it.
        return cls(named, y, options, Training(problem, study, request, k is None, seed))

    @property
    def study(self) -> Study:
        return self.training.study

    def passed(self, *names: str) -> dict[str, Any]:
        return {name: self.options[name] for name in ("groups", "target", "threads", *names)}

    def design(self, fits_covariates: bool = True) -> dict[str, Any]:
        """What cannot fit the covariates gets them as matched batches."""
        if fits_covariates or not self.study.covariates:
            return {name: self.options[name] for name in ("batch", "covariates")}
        return _matched(self.y, self.options)

    @cached_property
    def outcome(self) -> Outcome:
        outcome = self.study.outcome
        name = self.options["target_name"] or outcome.name
        if outcome.kind == "survival":
            name = "the time to the event" + ("" if name == "the target" else f" ({name})")
        return replace(outcome, name=printable(name))

    @cached_property
    def rows(self) -> Array:
        """Those that have the target."""
        return np.flatnonzero(self.outcome.is_known)

    @cached_property
    def cohorts(self) -> dict[str, Array]:
        """The rows of each, if the batches are such."""
        if cohort_folds(self.study, self.training.keys, self.rows, 2) is None:
            return {}
        batch = self.study.batch
        names = enumerate(name_labels(self.options["batch"], batch))
        found = {str(name): self.rows[batch[self.rows] == code] for code, name in names}
        return {name: found[name] for name in sorted(found) if len(found[name])}

    @property
    def unit_word(self) -> str:
        if self.study.groups is not None:
            return "groups"
        return "batches" if self.study.keeps_batches_whole else "samples"

    @property
    def sides(self) -> list[str]:
        return list(map(printable, side_words(self.outcome.kind, list(self.outcome.classes))))

    def units_in(self, rows: Array) -> int:
        return len(np.unique(self.study.units[rows]))

    def require_units(self, fewest: int, purpose: str) -> None:
        if (count := self.units_in(self.rows)) < fewest:
            raise Unsupported(f"There are {count} {self.unit_word}, and {purpose} takes {fewest}.")

    def large_classes(self, fewest: int) -> tuple[Array, str]:
        """Their rows, and a note on the others."""
        values, classes = self.outcome.values, self.outcome.classes
        sizes = pd.Series([self.units_in(values == own) for own in range(len(classes))], dtype=int)
        small = some_of(f"{classes[own]} ({sizes[own]})" for own in sizes.index[sizes < fewest])
        if not small:
            return self.rows, ""
        if np.count_nonzero(sizes >= fewest) < 2:
            raise Unsupported(
                f"It takes two classes of {fewest} {self.unit_word} or more. Too small: {small}."
            )
        note = f"With under {fewest} {self.unit_word}, these classes are left out here: {small}."
        return np.flatnonzero(np.isin(values, sizes.index[sizes >= fewest])), note


def _matched(y: Column, options: dict[str, Any]) -> dict[str, Any]:
    design = {name: options[name] for name in ("batch", "groups", "target")}
    return {"batch": matched_batches(options["covariates"], y, **design), "covariates": None}
