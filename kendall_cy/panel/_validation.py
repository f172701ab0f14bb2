"""A panel's outputs beside the true values of new samples."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some_of, spelled, warn
from .._study.outcome import Kind, Outcome
from .._study.study import Study
from .._types import Array, Column
from ._accuracy import concordance, recall
from ._features import UNSEEN, Feature, as_text
from ._model import called_classes

FAR_BELOW_CHANCE = 0.35  # So low a concordance gets a warning even if its interval is wide.
UNUSUAL_MIX = 0.2  # A class's share must differ from the training one by this, and beyond chance.


def with_panel_classes(outcome: Outcome, y: Column, kind: Kind, classes: list[Any]) -> Outcome:
    """The new samples' target, with its classes numbered as the panel numbers them."""
    if (outcome.kind == "survival") != (kind == "survival"):
        uncensored = f"a target without {spelled('events')}"
        wanted = "times with events" if kind == "survival" else uncensored
        raise ValueError(f"The panel was fitted on {wanted}, and {spelled('y')} must be one too.")
    if not classes:
        return replace(outcome, kind=kind, classes=())
    given = list(outcome.classes)
    if not given and outcome.is_known.any():  # Samples of one class were read as a constant.
        given = [pd.Series(np.ravel(y)).dropna().iloc[0]]
    target = Feature("", "category", tuple(map(as_text, classes)))
    places = target.places_of(given)
    unknown = [as_text(name) for name, place in zip(given, places, strict=True) if place == UNSEEN]
    if unknown:
        raise ValueError(
            f"{spelled('y')} has {some_of(map(repr, unknown))}, and the panel's classes are "
            f"{some_of(map(repr, target.levels), 12)}. Rename them, or leave those samples out."
        )
    # A missing target gets the index -1, and so the NaN at the end.
    values = np.append(places, np.nan)[np.nan_to_num(outcome.values, nan=-1).astype(int)]
    return Outcome(kind, values, classes=tuple(classes))


def warn_of_unusual_mix(outcome: Outcome, study: Study, training_shares: list[float]) -> None:
    """Warns if a batch's mix of two classes is far from the training one.

    Ranking within a batch calls about as many of each class as the training samples had.
    """
    if outcome.kind != "two classes" or not training_shares:
        return
    batch = study.batch[outcome.is_known]
    usual = training_shares[1]
    sizes = np.maximum(1, np.bincount(batch))
    shares = np.bincount(batch, outcome.values[outcome.is_known]) / sizes
    # A share may stray by three binomial standard errors, or by UNUSUAL_MIX if that is more.
    allowed = np.maximum(UNUSUAL_MIX, 3 * np.sqrt(usual * (1 - usual) / sizes))
    excess = np.where(np.bincount(batch) > 0, abs(shares - usual) - allowed, 0)
    if excess.max(initial=0) > 0:
        warn(
            f"{shares[excess.argmax()]:.0%} of a batch of these samples are {outcome.classes[1]}, "
            f"against {usual:.0%} in training. Ranking them among themselves assumes a like mix, "
            "so the sensitivity and the specificity are off. Their order is not."
        )


def table_of_accuracy(
    outputs: Array, outcome: Outcome, study: Study, cohorts: dict[Any, Array]
) -> pd.DataFrame:
    """The table of `Panel.validate`: a row for each cohort, and a last one for all the samples.

    `outputs` is [output, row], and `cohorts` gives the rows of each cohort by its name.
    """
    row_sets = [*cohorts.values(), np.arange(outputs.shape[1])]
    records = [_accuracy(outputs, outcome, study, at[outcome.is_known[at]]) for at in row_sets]
    pooled = records[-1]
    if np.isnan(pooled.get("concordance", np.nan)):
        warn(f"No two samples of a batch differ in {spelled('y')}, so there is no concordance.")
    elif pooled["high"] < 0.5 or pooled["concordance"] < FAR_BELOW_CHANCE:
        warn(
            f"The panel orders only {pooled['concordance']:.0%} of these samples' pairs rightly, "
            f"which is worse than chance. Check that {spelled('y')} means here what it meant in "
            "training, and that no covariate was needed."
        )
    return pd.DataFrame(records, pd.Index([*cohorts, "pooled"], name="cohort"))


def _accuracy(outputs: Array, outcome: Outcome, study: Study, rows: Array) -> dict[str, float]:
    """One row of the accuracy table, from these samples, which must all have a target."""
    if not len(rows):
        return {"n": 0}
    outputs, outcome, units = outputs[:, rows], outcome.take(rows), study.units[rows]
    interval = concordance(outputs, outcome, study.batch[rows], units).interval()
    record = dict(zip(("concordance", "low", "high"), interval, strict=True))
    by_class = {}
    if outcome.kind == "two classes":
        for name, place in (("sensitivity", 1), ("specificity", 0)):
            is_called, is_member = called_classes(outputs) == place, outcome.values == place
            interval = recall(is_called, is_member, units).interval()
            record |= dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))
            by_class[f"{name}:{outcome.classes[place]}"] = interval.estimate
    return record | {"n": len(rows)} | by_class
