"""The procedure that makes a panel. The report runs it on parts of the rows too, to judge it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._columns.keys import column_hashes, row_hashes, row_keys
from .._engine.scoring.problem import Problem
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request, select
from .._inputs.arguments import read_method
from .._inputs.subsets import labels_of
from .._messages import quietly, some_of, spelled, warn
from .._runtime.progress import Advance, no_bar
from .._runtime.threads import blas_threads
from .._study.splits import cohort_folds, join_folds, smallest_within_one_error, subject_folds
from .._study.study import Study
from .._study.vectors import scores_with_gaps
from .._types import Array
from ._accuracy import concordance
from ._features import Feature
from ._included import with_included
from ._model import KnownRows, Model, fit_sharpness
from ._panel import Panel
from ._storage import Contents
from ._terms import Term, terms_of

FOLDS, FEWEST_UNITS = 5, 6
SIZES = (*range(1, 11), 12, 15, 20, 25, 30)
# The first feature's ridge, and the power of the step by which it grows: later picks may be luck.
RIDGES = [(first, power) for power in (0, 1) for first in (1, 3, 10, 0.3, 0.1, 0.03)]
COST_OF_A_FEATURE = 0.002  # The merit that each must add, so that none is kept for a token weight.
ALIKE = 0.9  # Batches share a scale if ranks within them and across them correlate so well.


class Scored(NamedTuple):
    """One feature's terms, with their values and their scores within batches, [term, row]."""

    terms: list[Term]
    values: Array
    scores: Array


class InnerFold(NamedTuple):
    """What was learnt without the rows of one fold, and how well it predicts them."""

    held_rows: Array
    scores: Array  # [term, held row], of the features that were selected without those rows.
    models: list[Model]  # By size. Each is a stack, with a model for each of the RIDGES.
    merits: Array  # [size, ridge]


class Fit(NamedTuple):
    features: list[int]
    criteria: list[float]  # The method's score of each.
    scores: Array  # [term, row], for all the rows.
    model: Model
    ridges: Array  # By term.
    merit: float  # On the inner folds, which also chose the size, so it is a little too high.
    sharpness: float
    held_out: Array  # [output, row]: what the inner folds gave the rows that they left out.

    @property
    def outputs(self) -> Array:
        return self.model.outputs(self.scores)


@dataclass
class Training:
    """Ranks do not depend on the target, so they are taken once, among all the rows of a batch."""

    problem: Problem  # What is selected from. Its batches may be sets matched on the covariates.
    study: Study
    method: str
    request: Request  # Its k is the most that the panel may have.
    chooses_size: bool
    seed: int
    advance: Advance = no_bar  # Each call of `fit` moves a progress bar by one step, in parts.
    _scored: dict[int, Scored] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        study: Study,
        method: object,
        k: object,
        include: Any,
        use_gaps: object,
        rng: np.random.Generator,
        match: Callable[[Study], Study] | None = None,
    ) -> "Training":
        """Only FRS fits covariates. For another method, `match` may turn them into batches."""
        name = read_method(method, CRITERIA)
        study, forced = with_included(study, include)
        study = study.settle_depth(can_adjust=CRITERIA[name].is_forward or match is not None)
        table, selecting = study.features, study
        # Positions are passed as they are, so they must not be taken for names.
        request = Request.of(replace(table, names=None), name, "all" if k is None else k, forced)
        if k is None:
            most = max(SIZES[-1], 2 * len(study.outcome.classes), len(forced))
            request = replace(request, k=min(table.count, most))
        if match is not None and study.covariates and not request.criterion.is_forward:
            selecting = match(study)
        problem = Problem.of(selecting, use_gaps=use_gaps)
        return cls(problem, study, name, request, k is None, int(rng.integers(2**63)))

    @cached_property
    def _row_hashes(self) -> Array:
        """Rows with the same features are told apart by their target, design and covariates."""
        study, x = self.study, self.problem.operands.x
        numbers, labels = list[Array](), [study.subjects, study.batch]
        target = np.nan_to_num(study.outcome.keys + 1).astype(np.int64)
        (labels if study.outcome.classes else numbers).append(target)
        if study.covariates:
            numbers += list(study.covariates.codes[~study.covariates.is_nominal])
            labels += list(study.covariates.codes[study.covariates.is_nominal])
        stored = x.row_batches.arrange
        return row_hashes(x, list(map(stored, numbers)), list(map(stored, labels)))

    @cached_property
    def keys(self) -> Array:
        """Each row's place in an order that does not depend on how the table is sorted."""
        return self.problem.operands.x.row_batches.restore(row_keys(self._row_hashes))

    @cached_property
    def _precedence(self) -> Array:
        """Each column's place in such an order, which decides exact ties. Copies go by name."""
        names = np.asarray(labels_of(self.study.features).map(str), str)
        sources = self.problem.sources
        hashes = column_hashes(self.problem.operands.x, self._row_hashes)
        return np.argsort(np.lexsort((names if sources is None else names[sources], hashes)))

    def _scored_feature(self, position: int) -> Scored:
        if position not in self._scored:
            prepared = self.study.prepared
            assert prepared is not None
            table, is_scaled = prepared.table, prepared.sources[position] in prepared.scaled
            feature = Feature.of(table, position, is_scaled)
            of_feature = feature.read(table, position)
            is_ordered = feature.kind == "category" and table.levels[position].ordered
            marks_gaps = bool(self.problem.operands.gap_columns and np.isnan(of_feature).any())
            terms = terms_of(feature, is_ordered, marks_gaps)
            values = np.array([term.values(of_feature) for term in terms])
            scores = np.array([scores_with_gaps(each, self.study.batch) for each in values])
            self._scored[position] = Scored(terms, values, scores)
        return self._scored[position]

    def _scores(self, features: list[int]) -> Array:
        empty = np.empty((0, len(self.keys)))
        return np.concatenate([empty, *(self._scored_feature(each).scores for each in features)])

    def _ridges(self, features: list[int]) -> Array:
        """The ridge of each of these features' terms, as [one of the RIDGES, term]."""
        firsts, powers = np.array(RIDGES).T[:, :, None]
        widths = [len(self._scored_feature(each).terms) for each in features]
        return np.repeat(firsts * (1.0 + np.arange(len(features))) ** powers, widths, axis=1)

    def request_for(self, k: int) -> Request:
        return replace(self.request, k=k, precedence=self._precedence)

    def _select(self, rows: Array, k: int) -> tuple[list[int], list[float]]:
        is_whole = len(rows) == np.count_nonzero(self.study.outcome.is_known)
        problem = self.problem if is_whole else self.problem.take(rows)
        path = select(problem, self.request_for(k))
        return path.features, path.scores

    def _inner_folds(self, rows: Array, sizes: list[int]) -> list[InnerFold]:
        folds = cohort_folds(self.study, self.keys, rows, 3)
        if folds is None:
            folds = subject_folds(self.study, self.keys, rows, FOLDS, self.seed)
        else:
            folds = join_folds(folds, FOLDS)
        count, inner_folds = folds.max() + 1, []
        for fold in range(count):
            inner_folds.append(self._inner_fold(rows[folds != fold], rows[folds == fold], sizes))
            self.advance(1 / count)
        return inner_folds

    def _inner_fold(self, seen_rows: Array, held_rows: Array, sizes: list[int]) -> InnerFold:
        """A selection is the start of any longer one, so one serves every size."""
        with quietly():
            features = self._select(seen_rows, sizes[-1])[0]
        scores = self._scores(features)
        moments = KnownRows(self.study, seen_rows).moments(scores)
        models = [moments.model(self._ridges(features[:size])) for size in sizes]
        held, held_scores = KnownRows(self.study, held_rows), scores[:, held_rows]
        merits = [held.merit(model.outputs(held_scores)) for model in models]
        return InnerFold(held_rows, held_scores, models, np.array(merits))

    def _sizes(self) -> list[int]:
        most, least = self.request.k, max(1, len(self.request.include))
        smaller = [size for size in sorted({*SIZES, least}) if least <= size < most]
        return [*smaller, most] if self.chooses_size else [most]

    def fit(self, rows: Array) -> Fit:
        """Chooses the size and the ridge by cross-validating these rows, and fits on them all."""
        sizes = self._sizes()
        with blas_threads(1):
            folds = self._inner_folds(rows, sizes)
            merits = np.stack([fold.merits for fold in folds], axis=-1)
            size, ridge = _simplest_good(
                merits - COST_OF_A_FEATURE * np.array(sizes)[:, None, None]
            )
            features, criteria = self._select(rows, sizes[size])
            known, scores = KnownRows(self.study, rows), self._scores(features)
            ridges = self._ridges(features)[ridge]
            model = known.moments(scores).model(ridges)
            held_out = np.zeros((len(model.weights), len(self.keys)))
            for fold in folds:
                held_out[:, fold.held_rows] = fold.models[size].outputs(fold.scores)[ridge]
            sharpness = (
                fit_sharpness(held_out[:, rows], known.members) if len(known.members) else 1.0
            )
        merit = merits[size, ridge].mean()
        return Fit(features, criteria, scores, model, ridges, merit, sharpness, held_out)

    def checked_fit(self, rows: Array) -> Fit:
        """As `fit`, but it refuses too few samples, and warns if the panel may be noise."""
        unit_count = len(np.unique(self.study.units[rows]))
        if unit_count < FEWEST_UNITS:
            raise ValueError(
                f"A panel takes {FEWEST_UNITS} independent samples with a target, and there are "
                f"{unit_count}."
            )
        fit = self.fit(rows)
        if not fit.features:
            raise ValueError(
                f"No feature tells anything about {spelled('y')}, so there is no panel."
            )
        if not self._beats_chance(fit, rows):
            warn(
                "In cross-validation this panel does little better than chance. A list comes even "
                "from noise, so validate it before you use it."
            )
        return fit

    def _beats_chance(self, fit: Fit, rows: Array) -> bool:
        """Whether the merit is two of the standard errors that it would have for noise."""
        unit_count = len(np.unique(self.study.units[rows]))
        return bool(
            fit.merit * np.sqrt(unit_count * max(1, len(self.study.outcome.classes) - 1)) >= 2
        )

    def warn_if_poor_alone(self, fit: Fit, rows: Array) -> None:
        """The weights hold with the covariates fixed, but new samples are scored without them."""
        study, held_out = self.study, fit.held_out[:, rows]
        if not study.covariates or not self._beats_chance(fit, rows):
            return
        if KnownRows(study, rows, adjusts=False).merit(held_out[None])[0] >= fit.merit / 2:
            return
        trials = concordance(
            held_out, study.outcome.take(rows), study.batch[rows], study.units[rows]
        )
        warn(
            f"The panel adds to the {spelled('covariates')}, but by itself it predicts badly: it "
            f"orders {trials.interval().estimate:.0%} of held-out pairs rightly, where chance "
            f"gives 50%. New samples are scored without the covariates, so name those in "
            f"{spelled('include')} too, which puts them into the model."
        )

    def panel(self, fit: Fit, rows: Array, target_name: str | None = None) -> Panel:
        prepared = self.study.prepared
        outcome = self.study.outcome
        covariates = self.study.covariates
        assert prepared is not None
        names = labels_of(prepared.original)
        chosen_names = names[prepared.sources[fit.features]]
        if repeated := chosen_names.intersection(names[names.duplicated()]).tolist():
            warn(
                f"The panel has {some_of(map(repr, repeated))}, and several columns are named so. "
                "It cannot tell them apart in a new table. Rename them, and fit it again."
            )
        chosen = list(map(self._scored_feature, fit.features))
        values = [each for feature in chosen for each in feature.values]
        terms = list(map(Term.trained, [term for each in chosen for term in each.terms], values))
        across_batches = np.array(list(map(Term.scores, terms, values)))
        norms = np.linalg.norm(across_batches) * np.linalg.norm(fit.scores)
        are_alike = np.vdot(across_batches, fit.scores) >= ALIKE * norms
        classes = range(len(outcome.classes))
        facts = {
            "target": target_name or outcome.name,
            "kind": outcome.kind,
            "classes": [
                each if isinstance(each, int | float) else str(each) for each in outcome.classes
            ],
            "class_shares": [round(float(np.mean(outcome.values[rows] == c)), 6) for c in classes],
            "method": self.method,
            "ridges": fit.ridges.round(6).tolist(),
            "samples": len(rows),
            "adjusted_for": covariates.names if covariates else [],
            "unnamed_columns": prepared.original.count if prepared.original.names is None else None,
            "batches_share_a_scale": bool(are_alike or self.study.batches.count == 1),
            "normalize": None if prepared.recipe is None else prepared.recipe.method,
            "sharpness": fit.sharpness,
        }
        return Panel._of(Contents(facts, terms, fit.model, prepared.recipe))


def _simplest_good(merits: Array) -> tuple[int, int]:
    """The smallest size that does about as well as any, and its best ridge: [size, ridge, fold]."""
    ridges = merits.mean(axis=2).round(9).argmax(axis=1)
    size = smallest_within_one_error(merits[np.arange(len(ridges)), ridges], is_paired=True)
    return size, int(ridges[size])
