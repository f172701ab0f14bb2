"""What a report is about: the user's data and settings, read once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._engine.scoring.problem import Problem
from .._inputs.arguments import whole_number
from .._inputs.frames import distinct_names
from .._inputs.pipeline import Form, Reading, read_features
from .._messages import printable, some_of, spelled
from .._study.cohorts import Cohorts
from .._study.outcome import Outcome
from .._study.preparation import Preparation
from .._study.splits import cohort_folds
from .._study.study import Study
from .._types import Array, Column, Labels, Table
from ..panel._panel import side_words
from ..panel._training import Training
from ..stats._matched_batches import matched_study
from ..stats._medians import refuse_log_base
from ..stats._stability import read_splits
from ._names import FeatureNames

# A test of change over time makes no panel, so it refuses the first of these if they are given,
# and the second if they differ from these defaults.
PANEL_OPTIONS = "k", "include", "use_gaps", "validate", "permutations"
PANEL_DEFAULTS = {"method": "FRS", "subsamples": 100, "false_selections": 1, "ties": "keep"}


class Unsupported(ValueError):
    """The data cannot support a part of the report. The message says why, for the page."""


@dataclass(frozen=True)
class Analysis:
    """The user's data and settings, as every part of a report shares them."""

    settings: dict[str, Any]  # The arguments of `write`, by name.
    problem: Problem  # For the tests. Its features have distinct names, which are text.
    training: Training | None  # For the panel, unless the report is about change over time.
    cohorts: Cohorts | None  # Those that the user named, or batches that are like cohorts.

    @classmethod
    def read(cls, X: Table, y: Column, settings: dict[str, Any]) -> "Analysis":
        """Checks the settings and reads the data, both for the tests and for the panel."""
        _check_settings(settings)
        features = read_features(X)
        batch, cohorts = settings["batch"], None
        if settings["cohort"] is not None:
            cohorts = Cohorts.read(settings["cohort"], features)
            batch = cohorts.as_batches(batch, features)
        study = _read_study(features, y, batch, settings)
        assert study.prepared is not None
        names = distinct_names(features)[study.prepared.sources]
        # The tests keep ties as they are, whatever the selection does with them.
        tested = replace(_with_names(study, names), reading=replace(study.reading, ties="keep"))
        training = None if settings["over"] is not None else _training(study, names, settings)
        if cohorts is None and training is not None and batch is not None:
            known = np.flatnonzero(study.outcome.is_known)
            if cohort_folds(study, training.keys, known, fewest=2) is not None:
                cohorts = Cohorts.read(batch, features)
        kept_cohorts = None if cohorts is None else cohorts.kept_by(study)
        return cls(settings, Problem.of(tested), training, kept_cohorts)

    @property
    def study(self) -> Study:
        return self.problem.study

    @property
    def is_over_time(self) -> bool:
        return self.training is None

    @property
    def is_pooled(self) -> bool:
        """Whether the tests are a meta-analysis, and not one test within batches."""
        return self.settings["cohort"] is not None

    @cached_property
    def names(self) -> FeatureNames:
        return FeatureNames.of(self.problem.operands, self.settings["labels"])

    @cached_property
    def outcome(self) -> Outcome:
        """The study's target, under the name that the page gives it."""
        outcome = self.study.outcome
        name = self.settings["target_name"] or outcome.name
        if outcome.kind == "survival":
            name = "the time to the event" + ("" if name == "the target" else f" ({name})")
        return replace(outcome, name=printable(name))

    @property
    def compared_with(self) -> str:
        """What each of many classes is tested against."""
        return printable(self.study.contrasts[0].classes[0])

    @cached_property
    def rows(self) -> Array:
        """The rows that have the target."""
        return np.flatnonzero(self.outcome.is_known)

    @cached_property
    def cohort_rows(self) -> dict[str, Array]:
        """For each cohort, its rows that have the target."""
        all_rows = {} if self.cohorts is None else self.cohorts.rows()
        known = {str(name): rows[self.outcome.is_known[rows]] for name, rows in all_rows.items()}
        return {name: rows for name, rows in known.items() if len(rows)}

    @property
    def unit_word(self) -> str:
        """The page's word for the independent units, which no fold splits."""
        if self.study.groups is not None:
            return "groups"
        return "batches" if self.study.keeps_batches_whole else "samples"

    @property
    def batches_word(self) -> str:
        """The page's words for the sets of samples within which values are ranked."""
        if not self.is_pooled:
            return "batches"
        return "cohorts" if self.settings["batch"] is None else "the batches of each cohort"

    @property
    def score_word(self) -> str:
        """The name of a panel's accuracy. "Concordance" is kept for the effect of one feature."""
        words = {"two classes": "AUROC", "many classes": "mean AUROC"}
        return words.get(self.outcome.kind, "C-index")

    @property
    def sides(self) -> list[str]:
        """Words for a feature whose concordance is below a half, and for one whose is above."""
        kind, classes = self.outcome.kind, list(self.outcome.classes)
        if not self.is_over_time:
            return list(map(printable, side_words(kind, classes)))
        return {
            "two classes": [f"rises more in {printable(name)}" for name in classes],
            "many classes": ["rises less in the class", "rises more in the class"],
            "number": ["rises less with a high target", "rises more with a high target"],
            "survival": ["rises more with early events", "rises more with late events"],
        }[kind]

    def units_in(self, rows: Array) -> int:
        """How many independent units these rows belong to. They may be positions or a mask."""
        return len(np.unique(self.study.units[rows]))

    def require_units(self, fewest: int, purpose: str) -> None:
        """Raises Unsupported if fewer than `fewest` units have the target."""
        if (count := self.units_in(self.rows)) < fewest:
            raise Unsupported(f"There are {count} {self.unit_word}, and {purpose} takes {fewest}.")

    def large_classes(self, fewest: int) -> tuple[Array, str]:
        """The rows of the classes that have `fewest` units or more, and a note on the others.

        A target without classes keeps all its rows. It raises Unsupported if under two classes
        stay.
        """
        values, classes = self.outcome.values, self.outcome.classes
        sizes = np.array([self.units_in(values == place) for place in range(len(classes))])
        small = some_of(f"{classes[at]} ({sizes[at]})" for at in np.flatnonzero(sizes < fewest))
        if not small:
            return self.rows, ""
        if np.count_nonzero(sizes >= fewest) < 2:
            raise Unsupported(
                f"It takes two classes of {fewest} {self.unit_word} or more. Too small: {small}."
            )
        note = f"With under {fewest} {self.unit_word}, these classes are left out here: {small}."
        return np.flatnonzero(np.isin(values, np.flatnonzero(sizes >= fewest))), note


def _check_settings(settings: dict[str, Any]) -> None:
    """Refuses options that are invalid or do not go together, before any data are read."""
    whole_number(settings["seed"], "seed must be a whole number", 0)
    read_splits(settings["subsamples"])
    if settings["pooling"] is not None and settings["cohort"] is None:
        raise ValueError(f"{spelled('pooling')} is for the cohorts that {spelled('cohort')} names.")
    if settings["cohort"] is not None:
        refuse_log_base(settings["log_base"])
    if settings["over"] is None:
        return
    if settings["cohort"] is not None:
        raise ValueError(
            f"{spelled('over')} and {spelled('cohort')} do not go together. Pass the cohorts as "
            f"{spelled('batch')}."
        )
    options = {name: settings[name] for name in PANEL_OPTIONS}
    given = [name for name, value in options.items() if value is not None and value is not False]
    given += [name for name, usual in PANEL_DEFAULTS.items() if settings[name] != usual]
    if given:
        raise ValueError(
            f"A report with {spelled('over')} has tests and no panel, so it cannot use "
            f"{some_of(map(spelled, given))}. Leave that out."
        )


def _read_study(features: Any, y: Column, batch: Column, settings: dict[str, Any]) -> Study:
    options = {name: settings[name] for name in ("nan_policy", "threads", "target", "ties")}
    reading = Reading.of(
        features, Form.PAIRS, batch=batch, nominal="indicators", rng=settings["seed"], **options
    )
    names = "normalize", "controls", "min_prevalence", "drop_incomplete", "reference"
    preparation = Preparation(**{name: settings[name] for name in names})
    groups, covariates = settings["groups"], settings["covariates"]
    study = Study.read(features, y, reading, groups, covariates, preparation)
    if len(np.unique(study.outcome.values[study.outcome.is_known])) < 2:
        raise ValueError("y has fewer than two different values, so nothing can go with it.")
    return study


def _with_names(study: Study, names: Labels) -> Study:
    """The same study, with these names for its features."""
    assert study.prepared is not None
    table = replace(study.features, names=names, is_vector=False)
    return replace(study, prepared=study.prepared._replace(table=table))


def _training(study: Study, distinct: Labels, settings: dict[str, Any]) -> Training:
    """Sets up the panel's training.

    The panel keeps the user's own names, by which it finds new columns, unless they repeat.
    """
    if study.features.names is not None and not study.features.names.is_unique:
        study = _with_names(study, distinct)
    options = {name: settings[name] for name in ("method", "k", "include", "use_gaps")}
    rng = np.random.default_rng(settings["seed"])
    return Training.of(study, **options, rng=rng, match=matched_study)
