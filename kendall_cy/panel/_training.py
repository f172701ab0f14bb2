"""The procedure that makes a panel. The report runs it on parts of the rows too, to judge it.

Given the training rows, `Training.fit` takes these steps:

1. It splits them into inner folds: whole cohorts if `cohort_folds` finds three or more, joined
   into at most five folds. Otherwise it deals the units (subjects, or whole batches) into five.
2. For each fold, it selects features and fits a model of every size and ridge on the other folds,
   and finds each model's merit (`KnownRows.merit`) on the fold that was held out.
3. It takes the smallest size whose merit, less a cost for each feature, is within a standard error
   of the best, with that size's best ridge.
4. It selects and fits again on all the training rows.
5. For classes, it scales the inner folds' held-out outputs to log odds (`fit_sharpness`).

A term is one column of the model, and its scores are its ranks within batches, from -1 to 1.
"""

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

FOLDS = 5  # The report's outer cross-validation has as many.
FEWEST_UNITS = 6  # A panel is refused with fewer independent samples.
SIZES = (*range(1, 11), 12, 15, 20, 25, 30)  # The numbers of features that are tried.
# Each pair gives the j-th feature the ridge first * j**power. It may grow with j, since later picks
# may be luck. Of pairs that do equally well, the earliest in this list is taken.
RIDGES = [(first, power) for power in (0, 1) for first in (1, 3, 10, 0.3, 0.1, 0.03)]
COST_OF_A_FEATURE = 0.002  # The merit that each must add, so that none is kept for a token weight.
# Batches share a scale if the ranks within them and the ranks across them correlate this well.
SHARED_SCALE_CORRELATION = 0.9


class ScoredFeature(NamedTuple):
    """One feature's terms, with their values and their scores within batches, [term, row]."""

    terms: list[Term]
    values: Array
    scores: Array


class InnerFold(NamedTuple):
    """What was learnt without the rows of one fold, and how well it predicts them."""

    held_out_rows: Array
    scores: Array  # [term, held-out row], of the features that were selected without those rows.
    models: list[Model]  # By size. Each is a stack, with a model for each of the RIDGES.
    merits: Array  # [size, ridge]


class Fit(NamedTuple):
    """The features and the model that were learnt from some training rows."""

    features: list[int]  # Their positions in the study's table, in order of choice.
    selection_scores: list[float]  # The method's criterion for each, at its step.
    scores: Array  # [term, row], for all the rows.
    model: Model
    ridges: Array  # By term.
    merit: float  # On the inner folds, which also chose the size, so it is a little too high.
    sharpness: float  # The factor from outputs to log odds. It is 1 if there are no classes.
    held_out_outputs: Array  # [output, row]: what the inner folds gave the rows that they left out.

    @property
    def outputs(self) -> Array:
        """The model's outputs for all the rows of the study, trained on or not: [output, row]."""
        return self.model.outputs(self.scores)


@dataclass
class Training:
    """A study with the settings of a panel, which can be fitted on any subset of its rows.

    Ranks do not depend on the target, so they are taken once, among all the rows of a batch.
    Held-out rows thus share in the ranking, but not in the selection or the fit.
    """

    problem: Problem  # What is selected from. Its batches may be sets matched on the covariates.
    study: Study
    method: str
    request: Request  # Its k is the most that the panel may have.
    chooses_size: bool  # It is False if the user gave k.
    seed: int  # It decides how units are dealt into folds.
    advance: Advance = no_bar  # Each call of `fit` moves a progress bar by one step, in parts.
    _scored_features: dict[int, ScoredFeature] = field(default_factory=dict)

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
        """Checks the user's settings, and prepares the study for selection.

        Only FRS fits covariates. For another method, `match` may turn them into batches.
        """
        name = read_method(method, CRITERIA)
        study, forced = with_included(study, include)
        study = study.settle_depth(can_adjust=CRITERIA[name].is_forward or match is not None)
        table = study.features
        # Positions are passed as they are, so they must not be taken for names.
        request = Request.of(replace(table, names=None), name, "all" if k is None else k, forced)
        if k is None:
            most = max(SIZES[-1], 2 * len(study.outcome.classes), len(forced))
            request = replace(request, k=min(table.count, most))
        selection_study = study
        if match is not None and study.covariates and not request.criterion.is_forward:
            selection_study = match(study)
        problem = Problem.of(selection_study, use_gaps=use_gaps)
        return cls(problem, study, name, request, k is None, int(rng.integers(2**63)))

    @cached_property
    def _row_hashes(self) -> Array:
        """A hash of each row's contents, in the order in which the rows are stored.

        Rows with the same features are told apart by their target, design and covariates.
        """
        study, x = self.study, self.problem.operands.x
        numbers, labels = list[Array](), [study.subjects, study.batch]
        target = np.nan_to_num(study.outcome.keys + 1).astype(np.int64)  # A gap becomes 0.
        if study.outcome.classes:
            labels.append(target)
        else:
            numbers.append(target)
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
        """Each column's place in an order that does not depend on how the table is sorted.

        It decides exact ties in the selection. Copies of a column go by their names.
        """
        names = np.asarray(labels_of(self.study.features).map(str), str)
        sources = self.problem.sources
        hashes = column_hashes(self.problem.operands.x, self._row_hashes)
        return np.argsort(np.lexsort((names if sources is None else names[sources], hashes)))

    def _scored_feature(self, position: int) -> ScoredFeature:
        """The terms and the scores of one feature, which are kept for the other folds."""
        if position not in self._scored_features:
            prepared = self.study.prepared
            assert prepared is not None
            table = prepared.table
            feature = Feature.of(table, position, prepared.sources[position] in prepared.scaled)
            feature_values = feature.read(table, position)
            is_ordered = feature.kind == "category" and table.levels[position].ordered
            marks_gaps = bool(self.problem.operands.gap_columns and np.isnan(feature_values).any())
            terms = terms_of(feature, is_ordered, marks_gaps)
            values = np.array([term.values(feature_values) for term in terms])
            scores = np.array([scores_with_gaps(row, self.study.batch) for row in values])
            self._scored_features[position] = ScoredFeature(terms, values, scores)
        return self._scored_features[position]

    def _scores(self, features: list[int]) -> Array:
        """The scores of these features' terms, as [term, row], for all the rows of the study."""
        empty = np.empty((0, len(self.keys)))
        return np.concatenate([empty, *(self._scored_feature(at).scores for at in features)])

    def _ridges(self, features: list[int]) -> Array:
        """The ridge of each of these features' terms, as [one of the RIDGES, term]."""
        firsts, powers = np.array(RIDGES).T[:, :, None]
        term_counts = [len(self._scored_feature(at).terms) for at in features]
        return np.repeat(firsts * np.arange(1.0, len(features) + 1) ** powers, term_counts, axis=1)

    def request_for(self, k: int) -> Request:
        """The request to select k features, with exact ties decided by `_precedence`."""
        return replace(self.request, k=k, precedence=self._precedence)

    def _select(self, rows: Array, k: int) -> tuple[list[int], list[float]]:
        """Selects up to k features on these rows alone, and gives their positions and criteria."""
        is_whole = len(rows) == np.count_nonzero(self.study.outcome.is_known)
        problem = self.problem if is_whole else self.problem.take(rows)
        path = select(problem, self.request_for(k))
        return path.features, path.scores

    def _inner_folds(self, rows: Array, sizes: list[int]) -> list[InnerFold]:
        """Cross-validates every size and ridge within these rows. No fold splits a unit."""
        folds = cohort_folds(self.study, self.keys, rows, fewest=3)
        if folds is None:
            folds = subject_folds(self.study, self.keys, rows, FOLDS, self.seed)
        else:
            folds = join_folds(folds, FOLDS)
        fold_count = folds.max() + 1
        inner_folds = []
        for fold in range(fold_count):
            inner_folds.append(self._run_fold(rows[folds != fold], rows[folds == fold], sizes))
            self.advance(1 / fold_count)
        return inner_folds

    def _run_fold(self, training_rows: Array, held_out_rows: Array, sizes: list[int]) -> InnerFold:
        """Selects and fits on the training rows, and judges each model on the held-out ones.

        A selection is the start of any longer one, so one serves every size.
        """
        with quietly():
            features, _ = self._select(training_rows, sizes[-1])
        scores = self._scores(features)
        moments = KnownRows(self.study, training_rows).moments(scores)
        models = [moments.model(self._ridges(features[:size])) for size in sizes]
        held_out = KnownRows(self.study, held_out_rows)
        held_out_scores = scores[:, held_out_rows]
        merits = [held_out.merit(model.outputs(held_out_scores)) for model in models]
        return InnerFold(held_out_rows, held_out_scores, models, np.array(merits))

    def _candidate_sizes(self) -> list[int]:
        """The numbers of features to try, in rising order. Each has room for those included."""
        most, least = self.request.k, max(1, len(self.request.include))
        smaller = [size for size in sorted({*SIZES, least}) if least <= size < most]
        return [*smaller, most] if self.chooses_size else [most]

    def fit(self, rows: Array) -> Fit:
        """Chooses the size and the ridge by cross-validating these rows, and fits on them all."""
        sizes = self._candidate_sizes()
        with blas_threads(1):
            folds = self._inner_folds(rows, sizes)
            merits = np.stack([fold.merits for fold in folds], axis=-1)  # [size, ridge, fold]
            costs = COST_OF_A_FEATURE * np.array(sizes)[:, None, None]
            size_at, ridge_at = _choose_size_and_ridge(merits - costs)

            features, selection_scores = self._select(rows, sizes[size_at])
            scores = self._scores(features)
            ridges = self._ridges(features)[ridge_at]
            known = KnownRows(self.study, rows)
            model = known.moments(scores).model(ridges)

            held_out = np.zeros((len(model.weights), len(self.keys)))
            for fold in folds:
                outputs_by_ridge = fold.models[size_at].outputs(fold.scores)
                held_out[:, fold.held_out_rows] = outputs_by_ridge[ridge_at]
            members = known.members
            sharpness = fit_sharpness(held_out[:, rows], members) if len(members) else 1.0
        merit = merits[size_at, ridge_at].mean()
        return Fit(features, selection_scores, scores, model, ridges, merit, sharpness, held_out)

    def checked_fit(self, rows: Array) -> Fit:
        """Fits as `fit` does, but refuses too few samples, and warns if the panel may be noise."""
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
        """Whether the cross-validated merit is at least two standard errors above 0.

        For noise in n units, the standard error is about 1 / sqrt(n) for a correlation, and
        1 / sqrt(n (K - 1)) for the rescaled accuracy of K equally common classes.
        """
        unit_count = len(np.unique(self.study.units[rows]))
        class_df = max(1, len(self.study.outcome.classes) - 1)
        return bool(fit.merit * np.sqrt(unit_count * class_df) >= 2)

    def warn_if_poor_alone(self, fit: Fit, rows: Array) -> None:
        """Warns if the panel loses over half its merit when the covariates are not adjusted for.

        The weights hold with the covariates fixed, but new samples are scored without them.
        """
        study = self.study
        if not study.covariates or not self._beats_chance(fit, rows):
            return
        held_out = fit.held_out_outputs[:, rows]
        if KnownRows(study, rows, adjusts=False).merit(held_out[None])[0] >= fit.merit / 2:
            return
        outcome = study.outcome.take(rows)
        pairs = concordance(held_out, outcome, study.batch[rows], study.units[rows])
        warn(
            f"The panel adds to the {spelled('covariates')}, but by itself it predicts badly: it "
            f"orders {pairs.interval().estimate:.0%} of held-out pairs rightly, where chance "
            f"gives 50%. New samples are scored without the covariates, so name those in "
            f"{spelled('include')} too, which puts them into the model."
        )

    def panel(self, fit: Fit, rows: Array, target_name: str | None = None) -> Panel:
        """Makes a panel of a fit on these rows, with all that it needs to score new samples.

        Each term's training distribution comes from all the study's rows, with a target or not.
        """
        prepared = self.study.prepared
        outcome = self.study.outcome
        assert prepared is not None
        names = labels_of(prepared.original)
        chosen_names = names[prepared.sources[fit.features]]
        if repeated := chosen_names.intersection(names[names.duplicated()]).tolist():
            warn(
                f"The panel has {some_of(map(repr, repeated))}, and several columns are named so. "
                "It cannot tell them apart in a new table. Rename them, and fit it again."
            )
        chosen = list(map(self._scored_feature, fit.features))
        values = [row for feature in chosen for row in feature.values]
        untrained = [term for feature in chosen for term in feature.terms]
        terms = list(map(Term.trained, untrained, values))
        # A sample that is scored alone is ranked among all the training rows, not within a batch.
        # Scores have the mean 0, so the cosine between the two rankings is their correlation.
        across_batches = np.array(list(map(Term.scores, terms, values)))
        norms = np.linalg.norm(across_batches) * np.linalg.norm(fit.scores)
        share_a_scale = np.vdot(across_batches, fit.scores) >= SHARED_SCALE_CORRELATION * norms
        shares = [np.mean(outcome.values[rows] == at) for at in range(len(outcome.classes))]
        facts = {
            "target": target_name or outcome.name,
            "kind": outcome.kind,
            "classes": [c if isinstance(c, int | float) else str(c) for c in outcome.classes],
            "class_shares": [round(float(share), 6) for share in shares],
            "method": self.method,
            "ridges": fit.ridges.round(6).tolist(),
            "samples": len(rows),
            "adjusted_for": self.study.covariates.names if self.study.covariates else [],
            "unnamed_columns": prepared.original.count if prepared.original.names is None else None,
            "batches_share_a_scale": bool(share_a_scale or self.study.batches.count == 1),
            "normalize": None if prepared.recipe is None else prepared.recipe.method,
            "sharpness": fit.sharpness,
        }
        return Panel._of(Contents(facts, terms, fit.model, prepared.recipe))


def _choose_size_and_ridge(merits: Array) -> tuple[int, int]:
    """The places of the smallest size that does about as well as any, and of its best ridge.

    `merits` is [size, ridge, fold]. Each size gets the ridge with the best mean over the folds. A
    size does about as well as the best if its mean lag is within one standard error of that lag.
    """
    best_ridges = merits.mean(axis=2).round(9).argmax(axis=1)
    best_merits = merits[np.arange(len(best_ridges)), best_ridges]  # [size, fold]
    size_at = smallest_within_one_error(best_merits, is_paired=True)
    return size_at, int(best_ridges[size_at])
