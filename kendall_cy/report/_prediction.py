"""How well the panel predicts samples that played no part in choosing it."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold

from .._types import Array
from ..sklearn import KendallSelectorCV
from ..stats import tau_test
from ._findings import Settings, Tick, Unsupported, contrasts, require_units
from ._models import RankModel
from ._study import Study

FOLDS, INNER_FOLDS = 5, 3
FEWEST_UNITS, FEWEST_EVENTS = 20, 10
# The folds share their training rows, which the test of the predictions ignores. So it is strict.
STRICT_LEVEL = 0.001


@dataclass(frozen=True)
class Prediction:
    folds: pd.DataFrame  # With k and score; and covariates, the score of those alone.
    chance: float
    beats_chance: bool  # Among samples of like covariates.
    note: str

    @property
    def score(self) -> float:
        return float(self.folds["score"].mean())


def _splits(study: Study, count: int, seed: int) -> list[tuple[Array, Array]]:
    """Whole groups are dealt out, with a share of each class, or of the events, for each fold."""
    _, firsts, units = np.unique(study.units, return_index=True, return_inverse=True)
    strata = np.zeros(len(units))
    if study.kind != "number":
        strata = study.y["event"] if study.kind == "survival" else study.y.cat.codes.to_numpy()
    dealt = StratifiedKFold(count, shuffle=True, random_state=seed).split(firsts, strata[firsts])
    return [
        (np.flatnonzero(np.isin(units, a)), np.flatnonzero(np.isin(units, b))) for a, b in dealt
    ]


def _usable(study: Study) -> tuple[Study, str]:
    require_units(study, FEWEST_UNITS, "cross-validation")
    if (
        study.kind == "survival"
        and (events := len(set(study.units[study.y["event"]]))) < FEWEST_EVENTS
    ):
        raise Unsupported(f"There are {events} events, and cross-validation takes {FEWEST_EVENTS}.")
    targets, note = contrasts(study, FOLDS)
    if not note:
        return study, note
    kept = study.take(np.flatnonzero(study.y.isin(list(targets))))
    return kept, note


def _beats_chance(study: Study, predictions: Array, folds: Array) -> bool:
    """Whether the held-out predictions go with the target, within the folds."""
    batch = folds if study.batch is None else folds + FOLDS * study.batch
    design: Any = {"covariates": study.covariates, "batch": batch, "groups": study.groups}
    targets = contrasts(study, FOLDS)[0].values()
    tests = pd.concat(
        tau_test(predicted, y, target="ordinal", **design)
        for predicted, y in zip(predictions.T, targets, strict=True)
    )
    return bool(((tests["tau"] > 0) & (tests["p"] * len(tests) < STRICT_LEVEL)).any())


def cross_validate(study: Study, settings: Settings, tick: Tick) -> Prediction:
    study, note = _usable(study)
    classes = study.y.nunique() if study.kind == "many classes" else 1
    predictions, folds, rows = np.zeros((len(study.y), classes)), np.zeros(len(study.y), int), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The work on all the rows has given them.
        for fold, (seen, held) in enumerate(_splits(study, FOLDS, settings.seed)):
            train, test = study.take(seen), study.take(held)
            selector = KendallSelectorCV(
                RankModel(study.kind),
                max_k=settings.k,
                cv=_splits(train, INNER_FOLDS, settings.seed),
                rule="one_standard_error",
                random_state=settings.seed,
                **settings.for_selectors(study),
            ).fit(train.X, train.y, train.comparable())
            predictions[held], folds[held] = selector.predict(test.X), fold
            row = {"fold": fold + 1, "k": selector.k_, "score": selector.score(test.X, test.y)}
            if study.covariates is not None:
                alone = RankModel(study.kind).fit(train.covariates, train.y)
                row["covariates"] = alone.score(test.covariates, test.y)
            rows.append(row)
            tick()
        beats_chance = _beats_chance(study, predictions, folds)
    chance = {"number": 0, "many classes": 1 / classes}.get(study.kind, 0.5)
    return Prediction(pd.DataFrame(rows), chance, beats_chance, note)
