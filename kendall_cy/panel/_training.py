"""The procedure that makes a panel. The report runs it on parts of the rows too, to judge it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._columns.rows import row_keys
from .._engine.scoring.problem import Problem
from .._engine.selecting.greedy import Request, select
from .._messages import quietly, spelled, warn
from .._runtime.threads import blas_threads
from .._study.folds import cohort_folds, subject_folds
from .._study.study import Study
from .._types import Array
from ._model import Model, Sample, calibrated
from ._panel import Panel
from ._terms import Term, ranked, terms_of

FOLDS, FEWEST_UNITS = 5, 6
SIZES = (*range(1, 11), 12, 15, 20, 25, 30)
# The first feature's ridge, and the power of the step by which it grows: later picks may be luck.
RIDGES = [(first, power) for power in (0, 1) for first in (1, 3, 10, 0.3, 0.1, 0.03)]
COST = 0.002  # The merit that a feature must add, so that none is kept for a token weight.
ALIKE = 0.9  # Batches share a scale if ranks within them and across them correlate so well.


class Fit(NamedTuple):
    features: list[int]
    criteria: list[float]  # The method's score of each.
    scores: Array  # [term, row], for all the rows.
    model: Model
    ridges: Array  # By term.
    merit: float  # On the inner folds, so it is a little too high.
    sharpness: float
    held_out: Array  # [output, row]: what the inner folds gave the rows that they left out.

    @property
    def outputs(self) -> Array:
        return self.model.outputs(self.scores)


@dataclass
class Training:
    """Ranks do not depend on the target, so they are taken once, among all the rows of a batch."""

    problem: Problem  # To select from.
    study: Study
    request: Request  # Its k is the most that the panel may have.
    chooses_size: bool
    seed: int
    _known: dict[int, tuple[list[Term], Array, Array]] = field(default_factory=dict)

    @cached_property
    def keys(self) -> Array:
        x = self.problem.operands.x
        return x.row_batches.restore(row_keys(x))

    def _feature(self, position: int) -> tuple[list[Term], Array, Array]:
        """Its terms, their values and their ranks."""
        if position not in self._known:
            operands = self.problem.operands
            assert operands.features is not None
            terms = terms_of(operands.features, position, bool(operands.gap_columns))
            values = np.array([term.values(operands.features, position) for term in terms])
            scores = np.array([ranked(own, self.study.batch) for own in values])
            self._known[position] = terms, values, scores
        return self._known[position]

    def _scores(self, features: list[int]) -> Array:
        empty = np.empty((0, len(self.keys)))
        return np.concatenate([empty, *(self._feature(position)[2] for position in features)])

    def _ridges(self, features: list[int], choice: int) -> Array:
        first, power = RIDGES[choice]
        widths = [len(self._feature(position)[0]) for position in features]
        return np.repeat(first * (1.0 + np.arange(len(features))) ** power, widths)

    def _selected(self, rows: Array, k: int) -> tuple[list[int], list[float]]:
        is_whole = len(rows) == np.count_nonzero(self.study.outcome.is_known)
        problem = self.problem if is_whole else self.problem.take(rows)
        return select(problem, replace(self.request, k=k))[:2]

    def _trials(
        self, rows: Array, sizes: list[int]
    ) -> tuple[Array, list[tuple[Array, Array, Any]]]:
        """The merits [size, ridge, fold]; and each fold's rows, ranks and models."""
        folds = cohort_folds(self.study, self.keys, rows, 3)
        if folds is None:
            folds = subject_folds(self.study, self.keys, rows, FOLDS, self.seed)
        merits, trials = [], []
        for fold in range(folds.max() + 1):
            seen, held = (Sample(self.study, rows[own]) for own in (folds != fold, folds == fold))
            with quietly():
                features = self._selected(seen.rows, sizes[-1])[0]
            tables = [self._scores(features[:size]) for size in sizes]
            models = [
                [
                    seen.fit(table, self._ridges(features[:size], ridge))
                    for ridge in range(len(RIDGES))
                ]
                for size, table in zip(sizes, tables, strict=True)
            ]
            merits.append(
                [
                    [held.merit(m.outputs(t)) for m in own]
                    for t, own in zip(tables, models, strict=True)
                ]
            )
            trials.append((held.rows, tables[-1], models))
        return np.moveaxis(np.array(merits), 0, -1), trials

    def fit(self, rows: Array) -> Fit:
        most, least = self.request.k, len(self.request.include)
        sizes = [
            size
            for size in sorted({*SIZES, least})
            if max(1, least) <= size < most and self.chooses_size
        ]
        sizes.append(most)
        with blas_threads(1):
            merits, trials = self._trials(rows, sizes)
            size, ridge = _simplest_good(merits - COST * np.array(sizes)[:, None, None])
            features, criteria = self._selected(rows, sizes[size])
            sample, scores, sharpness = Sample(self.study, rows), self._scores(features), 1.0
            model = sample.fit(scores, ridges := self._ridges(features, ridge))
            outputs = np.zeros((len(model.weights), len(self.keys)))
            for held, table, models in trials:
                own = models[size][ridge]
                outputs[:, held] = own.outputs(table[: len(own.spreads), held])
            if len(sample.members):
                sharpness = calibrated(outputs[:, rows], sample.members)
        return Fit(
            features,
            criteria,
            scores,
            model,
            ridges,
            merits[size, ridge].mean(),
            sharpness,
            outputs,
        )

    def panel(self, fit: Fit, rows: Array, method: str) -> Panel:
        table, outcome = self.problem.operands.features, self.study.outcome
        assert table is not None
        pairs = [pair for own in fit.features for pair in zip(*self._feature(own)[:2], strict=True)]
        terms = [term.trained(values) for term, values in pairs]
        placed = np.array(
            [term.placed(values) for term, (_, values) in zip(terms, pairs, strict=True)]
        )
        agreement = np.vdot(placed, fit.scores) / (
            np.linalg.norm(placed) * np.linalg.norm(fit.scores) + 1e-30
        )
        facts = {
            "target": outcome.name,
            "kind": outcome.kind,
            "classes": [
                each if isinstance(each, int | float) else str(each) for each in outcome.classes
            ],
            "method": method,
            "ridges": fit.ridges.round(6).tolist(),
            "samples": len(rows),
            "adjusted_for": self.study.covariates.names if self.study.covariates else [],
            "unnamed_columns": table.count if table.names is None else None,
            "batches_share_a_scale": bool(agreement >= ALIKE or self.study.batches.count == 1),
            "normalize": None,
            "sharpness": fit.sharpness,
        }
        return Panel._of(facts, terms, fit.model)

    def checked_fit(self, rows: Array) -> Fit:
        outcome, units = self.study.outcome, len(np.unique(self.study.units[rows]))
        if units < FEWEST_UNITS:
            raise ValueError(
                f"A panel takes {FEWEST_UNITS} independent samples with a target, and there are "
                f"{units}."
            )
        fit = self.fit(rows)
        if not fit.features:
            raise ValueError(
                f"No feature tells anything about {spelled('y')}, so there is no panel."
            )
        if fit.merit * np.sqrt(units * max(1, len(outcome.classes) - 1)) < 2:
            warn(
                "In cross-validation this panel does little better than chance. A list comes even "
                "from noise, so validate it before you use it."
            )
        return fit


def usual_most(study: Study, features: int, included: int) -> int:
    """The largest size that is tried."""
    return min(features, max(SIZES[-1], 2 * len(study.outcome.classes), included))


def _simplest_good(merits: Array) -> tuple[int, int]:
    """The smallest size within a standard error of the best, and its best ridge."""
    ridges = merits.mean(axis=2).round(9).argmax(axis=1)
    by_size = merits[np.arange(len(ridges)), ridges]
    lags = by_size[by_size.mean(axis=1).argmax()] - by_size
    errors = lags.std(axis=1, ddof=1) / np.sqrt(lags.shape[1])
    size = int((lags.mean(axis=1) <= errors + 1e-9).argmax())
    return size, int(ridges[size])
