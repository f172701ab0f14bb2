"""How well the procedure that made the panel predicts samples that it has not seen.

This is the outer loop of a nested cross-validation. Each fold repeats the whole of `Training.fit`,
with its selection and its inner folds, on the other folds' rows. Up to three models are judged:
"score" is the panel, "covariates" is a model of the covariates alone, and "together" has both.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.lazy import lazy_columns
from .._engine.counting.layouts import Layouts
from .._engine.scoring.concordance import find_concordances
from .._inputs.raw_table import RawTable
from .._inputs.subsets import labels_of
from .._messages import quietly, some_of, warn
from .._study.design import Design
from .._study.splits import subject_folds
from .._study.terms import CandidateTerms
from .._types import Array
from ..panel._accuracy import Interval, SuccessCounts, concordance, one_against_rest
from ..panel._model import KnownRows
from ..panel._training import FEWEST_UNITS, FOLDS, Fit, Training
from ._analysis import Analysis, Unsupported

FEWEST_TO_VALIDATE = 20  # Cross-validation needs so many units.
COMPARED_COLUMNS = 100  # So many tell whether two samples are the same.
FEWEST_EVENTS = 10  # For survival, so many of the units must have an event.
INFLATION = 2  # Folds train on each other's rows, which can double the variance of their mean.
ONE_SIDED_LEVEL = 0.025  # For the test of whether the panel adds to the covariates.
LIGHT_RIDGE = 0.02  # For every term of the models that have the covariates.
INTERVAL_COLUMNS = ["concordance", "low", "high"]


@dataclass(frozen=True)
class Prediction:
    """The results of cross-validating the whole procedure that makes a panel."""

    folds: pd.DataFrame  # With k and score; and any score of the covariates, and of both together.
    scores: pd.DataFrame  # Those three over all folds, with their intervals.
    gain: Interval | None  # Of both together over the covariates alone.
    beats_chance: bool  # With covariates, it must predict beyond them.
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
    """Judges the procedure on FOLDS folds, none of which splits a unit.

    The overall concordance is that of all the folds' held-out pairs together. Its interval is that
    of "A panel's interval" in docs/statistics.md, with n divided by INFLATION.
    """
    rows, note = predictable_rows(analysis)
    folds = subject_folds(analysis.study, training.keys, rows, FOLDS, training.seed)
    # Each fold has a model of its own, so scores are compared only within a fold and a batch.
    cells = FOLDS * analysis.study.batch
    cells[rows] += folds
    # For each model, this is [output, row], from the fold that held each row out.
    held_out_outputs: dict[str, Array] = {}
    by_fold = []
    with quietly():  # The work on all the rows has warned.
        for fold in range(FOLDS):
            training_rows, held_out_rows = rows[folds != fold], rows[folds == fold]
            fit = training.fit(training_rows)
            record: dict[str, float] = {"fold": fold + 1, "k": len(fit.features)}
            for model, outputs in _outputs_of_models(analysis, fit, training_rows).items():
                gathered = held_out_outputs.setdefault(model, np.zeros_like(outputs))
                gathered[:, held_out_rows] = outputs[:, held_out_rows]
                fold_pairs = _pair_counts(analysis, outputs, held_out_rows, cells)
                record[model] = fold_pairs.interval().estimate
            by_fold.append(record)
    pairs, intervals = {}, {}
    for model, outputs in held_out_outputs.items():
        pairs[model] = _pair_counts(analysis, outputs, rows, cells)
        intervals[model] = pairs[model].interval(INFLATION)
    if np.isnan(intervals["score"].estimate):
        raise Unsupported("No two held-out samples of a batch differ in the target.")
    if intervals["score"].high < 0.5:
        warn(
            f"The panel predicts held-out samples worse than chance: its {analysis.score_word} is "
            f"{intervals['score'].estimate:.2f}. Do not use it as it is."
        )
    panel_score = held_out_outputs["score"]
    gain, beats_chance = None, intervals["score"].low > 0.5
    if analysis.study.covariates:
        gain = pairs["together"].gain_over(pairs["covariates"], INFLATION)
        beats_chance = gain.estimate > 0 and _adds_to_covariates(analysis, panel_score, rows, cells)
    scores = pd.DataFrame(list(map(tuple, intervals.values())), list(intervals), INTERVAL_COLUMNS)
    by_row = pd.DataFrame({"score": panel_score[0], "y": analysis.outcome.values, "cell": cells})
    return Prediction(pd.DataFrame(by_fold), scores, gain, beats_chance, by_row.iloc[rows], note)


def _pair_counts(analysis: Analysis, outputs: Array, rows: Array, cells: Array) -> SuccessCounts:
    """Counts the concordant pairs among `rows`. `outputs` and `cells` cover the whole study."""
    outcome, units = analysis.outcome.take(rows), analysis.study.units[rows]
    return concordance(outputs[:, rows], outcome, cells[rows], units)


def _outputs_of_models(analysis: Analysis, fit: Fit, training_rows: Array) -> dict[str, Array]:
    """Each model's outputs for all the study's rows, [output, row], as fitted on the training rows.

    Without covariates, the panel is the only model.
    """
    study = analysis.study
    if not study.covariates:
        return {"score": fit.outputs}
    candidates = CandidateTerms(study.covariates, study.batches.rows)
    terms = candidates.always_fitted(df=analysis.units_in(training_rows)).values
    # The panel is weighed against the covariates by what it did for rows that it had not seen.
    known = KnownRows(study, training_rows, adjusts=False)
    moments = known.moments(np.concatenate([terms, fit.held_out_outputs]))
    both = np.concatenate([terms, fit.outputs])
    return {
        "score": fit.outputs,
        "covariates": moments.model(np.full(len(terms), LIGHT_RIDGE)).outputs(terms),
        "together": moments.model(np.full(len(both), LIGHT_RIDGE)).outputs(both),
    }


def _adds_to_covariates(analysis: Analysis, outputs: Array, rows: Array, cells: Array) -> bool:
    """Whether the held-out outputs go with the target, given the covariates.

    This is the rank test within cells, whose terms follow the covariates more closely than a model
    can. It is one-sided, with Bonferroni's correction for the classes, and its variance is
    multiplied by INFLATION.
    """
    rows = analysis.study.in_stored_order(rows)
    batches = Batches.from_codes(in_order_of_appearance(cells[rows]))
    study = replace(analysis.study.take(rows), batches=batches)
    x = Layouts(lazy_columns(one_against_rest(outputs[:, rows]), None, batches))
    contrasts = study.outcome.contrasts()
    critical_z = -ndtri(ONE_SIDED_LEVEL / len(contrasts)) * np.sqrt(INFLATION)
    for column, contrast in enumerate(contrasts):  # Each class has its own output.
        test = find_concordances(x, Design.of(study, contrast), 1)
        if test.concordance[column] > 0.5 and -ndtri(test.p[column] / 2) > critical_z:
            return True
    return False


def leave_cohorts_out(analysis: Analysis, training: Training) -> pd.DataFrame:
    """For each cohort, the accuracy of a panel that was made from the others alone.

    Each interval is that of one panel on one cohort, so its variance is not inflated.
    """
    rows = predictable_rows(analysis)[0]
    records = {}
    with quietly():
        for name, cohort_rows in analysis.cohort_rows.items():
            training_rows = np.setdiff1d(rows, cohort_rows)
            held_out_rows = np.intersect1d(rows, cohort_rows)
            if len(held_out_rows) and analysis.units_in(training_rows) >= FEWEST_UNITS:
                fit = training.fit(training_rows)
                pairs = _pair_counts(analysis, fit.outputs, held_out_rows, analysis.study.batch)
                records[name] = *pairs.interval(), len(fit.features), len(held_out_rows)
    columns = [*INTERVAL_COLUMNS, "k", "n"]
    table = pd.DataFrame(records.values(), pd.Index(records, name="cohort"), columns)
    if backwards := table.index[table["high"] < 0.5].tolist():
        warn(
            f"A panel from the other cohorts predicts {some_of(map(repr, backwards))} worse than "
            "chance. Check that its classes are labelled as the others' are."
        )
    return table


def warn_if_not_outside(analysis: Analysis, outside: RawTable) -> None:
    """Warns of outside samples that have just the numbers of a training sample.

    Names would not do, since two cohorts often number their samples alike.
    """
    assert analysis.study.prepared is not None
    tables = analysis.study.prepared.original, outside
    places = [{name: i for i, name in enumerate(labels_of(table))} for table in tables]
    shared = [name for name in places[0] if name in places[1]][:COMPARED_COLUMNS]
    training, new = (
        pd.DataFrame({i: table.column(at[name]) for i, name in enumerate(shared)}).astype(str)
        for table, at in zip(tables, places, strict=True)
    )
    if not shared or training.duplicated().any():  # Then samples can be alike by chance.
        return
    copies = np.count_nonzero(pd.concat([training, new.drop_duplicates()]).duplicated())
    if copies > len(new) / 10:
        warn(
            f"{copies:,} of the {len(new):,} outside samples have the same values as training "
            "samples, so the outside score is too high. Validate on other samples."
        )
