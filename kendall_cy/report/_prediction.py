"""How well the procedure that made the panel predicts samples that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.lazy import lazy_columns
from .._engine.counting.layouts import Layouts
from .._engine.scoring.concordance import find_concordances
from .._messages import quietly, some_of, warn
from .._study.design import Design
from .._study.splits import subject_folds
from .._study.terms import CandidateTerms
from .._types import Array
from ..panel._accuracy import Interval, Trials, comparable, concordance
from ..panel._model import KnownRows
from ..panel._training import FEWEST_UNITS, FOLDS, Fit, Training
from ._analysis import Analysis, Unsupported

FEWEST_TO_VALIDATE, FEWEST_EVENTS = 20, 10
INFLATION = 2  # Folds train on each other's rows, which can double the variance of their mean.
ONE_SIDED_LEVEL = 0.025
LIGHT_RIDGE = 0.02
FIELDS = ["concordance", "low", "high"]


@dataclass(frozen=True)
class Prediction:
    folds: pd.DataFrame  # With k and score; and any score of the covariates, and of both together.
    scores: pd.DataFrame  # Those three over all folds, with their intervals.
    gain: Interval | None  # Of both together over the covariates alone.
    beats_chance: bool  # Beyond the covariates.
    held_out: pd.DataFrame  # By sample: its score, target, and the cell within which it compares.
    note: str


def predictable_rows(analysis: Analysis) -> tuple[Array, str]:
    """The rows that can be cross-validated, and a note on any classes that are too small."""
    analysis.require_units(FEWEST_TO_VALIDATE, "cross-validation")
    if (events := analysis.outcome.events) is not None:
        count = analysis.units_in(analysis.rows[events[analysis.rows]])
        if count < FEWEST_EVENTS:
            raise Unsupported(
                f"There are {count} events, and cross-validation takes {FEWEST_EVENTS}."
            )
    return analysis.large_classes(FOLDS)


def cross_validate(analysis: Analysis, training: Training) -> Prediction:
    rows, note = predictable_rows(analysis)
    folds = subject_folds(analysis.study, training.keys, rows, FOLDS, training.seed)
    # Each fold has a model of its own, so scores are compared only within a fold and a batch.
    cells = FOLDS * analysis.study.batch
    cells[rows] += folds
    outputs: dict[str, Array] = {}
    by_fold: list[dict[str, float]] = []
    with quietly():  # The work on all the rows has warned.
        for fold in range(FOLDS):
            seen, held = rows[folds != fold], rows[folds == fold]
            fit = training.fit(seen)
            by_fold.append({"fold": fold + 1, "k": len(fit.features)})
            for name, found in _outputs_of_models(analysis, fit, seen).items():
                outputs.setdefault(name, np.zeros_like(found))[:, held] = found[:, held]
                by_fold[-1][name] = _trials(analysis, found, held, cells).interval().estimate
    trials = {name: _trials(analysis, found, rows, cells) for name, found in outputs.items()}
    intervals = {name: each.interval(INFLATION) for name, each in trials.items()}
    if np.isnan(intervals["score"].estimate):
        raise Unsupported("No two held-out samples of a batch differ in the target.")
    if intervals["score"].high < 0.5:
        warn(
            f"The panel predicts held-out samples worse than chance: its {analysis.score_word} is "
            f"{intervals['score'].estimate:.2f}. Do not use it as it is."
        )
    gain, beats_chance = None, intervals["score"].low > 0.5
    if analysis.study.covariates:
        gain = trials["together"].gain_over(trials["covariates"], INFLATION)
        beats_chance = gain.estimate > 0 and _adds_to_covariates(
            analysis, outputs["score"], rows, cells
        )
    held_out = {"score": outputs["score"][0], "y": analysis.outcome.values, "cell": cells}
    return Prediction(
        pd.DataFrame(by_fold),
        pd.DataFrame(list(map(tuple, intervals.values())), list(intervals), FIELDS),
        gain,
        beats_chance,
        pd.DataFrame(held_out).iloc[rows],
        note,
    )


def _trials(analysis: Analysis, outputs: Array, rows: Array, cells: Array) -> Trials:
    outcome, units = analysis.outcome.take(rows), analysis.study.units[rows]
    return concordance(outputs[:, rows], outcome, cells[rows], units)


def _outputs_of_models(analysis: Analysis, fit: Fit, seen: Array) -> dict[str, Array]:
    """The outputs of the panel; and those of the covariates, both without it and with it."""
    study = analysis.study
    if not study.covariates:
        return {"score": fit.outputs}
    candidates = CandidateTerms(study.covariates, study.batches.rows)
    terms = candidates.always_fitted(df=analysis.units_in(seen)).values
    # The panel is weighed against the covariates by what it did for rows that it had not seen.
    moments = KnownRows(study, seen, adjusts=False).moments(np.concatenate([terms, fit.held_out]))
    both = np.concatenate([terms, fit.outputs])
    return {
        "score": fit.outputs,
        "covariates": moments.model(np.full(len(terms), LIGHT_RIDGE)).outputs(terms),
        "together": moments.model(np.full(len(both), LIGHT_RIDGE)).outputs(both),
    }


def _adds_to_covariates(analysis: Analysis, outputs: Array, rows: Array, cells: Array) -> bool:
    """Whether the held-out outputs go with the target, given the covariates.

    This is the rank test, whose terms follow the covariates more closely than a model can.
    """
    rows = analysis.study.in_stored_order(rows)
    batches = Batches.from_codes(in_order_of_appearance(cells[rows]))
    study = replace(analysis.study.take(rows), batches=batches)
    x = Layouts(lazy_columns(comparable(outputs[:, rows]), None, batches))
    contrasts = study.outcome.contrasts()
    least_z = -ndtri(ONE_SIDED_LEVEL / len(contrasts)) * np.sqrt(INFLATION)
    for column, contrast in enumerate(contrasts):  # Each class has its own output.
        test = find_concordances(x, Design.of(study, contrast), 1)
        if test.concordance[column] > 0.5 and -ndtri(test.p[column] / 2) > least_z:
            return True
    return False


def leave_cohorts_out(analysis: Analysis, training: Training) -> pd.DataFrame:
    """For each cohort, the accuracy of a panel that was made from the others alone."""
    rows, found = predictable_rows(analysis)[0], {}
    with quietly():
        for name, of_cohort in analysis.cohort_rows.items():
            seen, held = np.setdiff1d(rows, of_cohort), np.intersect1d(rows, of_cohort)
            if len(held) and analysis.units_in(seen) >= FEWEST_UNITS:
                fit = training.fit(seen)
                interval = _trials(analysis, fit.outputs, held, analysis.study.batch).interval()
                found[name] = *interval, len(fit.features), len(held)
    table = pd.DataFrame(found.values(), pd.Index(found, name="cohort"), [*FIELDS, "k", "n"])
    if backwards := table.index[table["high"] < 0.5].tolist():
        warn(
            f"A panel from the other cohorts predicts {some_of(map(repr, backwards))} worse than "
            "chance. Check that its classes are labelled as the others' are."
        )
    return table
