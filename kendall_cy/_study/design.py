"""All that the rank test needs of a study. It is the same for every feature."""

from dataclasses import dataclass

import numpy as np

from .._columns.batches import in_order_of_appearance
from .._messages import spelled, warn
from .._runtime.threads import blas_threads
from .._types import Array
from .covariates import Covariates
from .outcome import Outcome
from .resampling import linked
from .study import Study
from .survival import expected_scores
from .terms import Offer, Terms, centred, means_by, orthonormal, scores_of

LITTLE_LEFT = 0.05  # Of the target's variance.


@dataclass(frozen=True)
class Design:
    """Arrays are by stored row, as `_core.slopes` takes them."""

    y: Array  # Ranks that rise from batch to batch; -1 for a row that is not used.
    y_scores: Array  # For censored times. Otherwise it is empty.
    subjects: Array  # Numbered stratum after stratum.
    strata: Array  # The bounds of the runs of subjects whose batches are linked.
    between: Terms
    within: Terms
    unexplained: float  # The share of the target's variance that the covariates leave.

    @classmethod
    def of(cls, study: Study, outcome: Outcome) -> "Design":
        """Of a target with an order, or with two classes."""
        with blas_threads(1):
            return cls._of(study, outcome)

    @classmethod
    def _of(cls, study: Study, outcome: Outcome) -> "Design":
        rows = study.batches.arrange(np.arange(study.batches.rows))
        outcome, batch = outcome.take(rows), study.batches.codes
        covariates = study.covariates and study.covariates.take(rows)
        subjects, strata = _by_stratum(study.subjects[rows], batch)
        is_used = outcome.is_known & (covariates.is_complete if covariates else True)
        if outcome.events is not None:  # Without an event, no two times can be compared.
            is_used &= np.bincount(batch, is_used & outcome.events)[batch] > 0
        used = np.flatnonzero(is_used)
        y, scores = np.full(len(rows), -1, np.int32), np.zeros(len(rows))
        nothing = Terms(np.empty((0, len(rows))), np.empty(0))
        if len(used) < 2:
            return cls(y, scores[:0], subjects, strata, nothing, nothing, 1)
        outcome, own_batch = outcome.take(used), in_order_of_appearance(batch[used])
        keys = own_batch * 2 * len(rows) + 2 * outcome.values
        y[used] = np.unique(
            keys + (0 if outcome.events is None else outcome.events), return_inverse=True
        )[1]
        spaces = Spaces(in_order_of_appearance(subjects[used]), own_batch)
        offer = Offer(covariates and covariates.take(used), len(used))
        scores[used] = target = spaces.target_scores(outcome, offer)

        def on_every_row(terms: Terms) -> Terms:
            values = np.zeros((len(terms.values), len(rows)))
            values[:, used] = terms.values
            return Terms(values, terms.least_rooms)

        chosen = spaces.choose(offer, target)
        between, within = (on_every_row(spaces.with_batches(terms)) for terms in chosen)
        left = spaces.unexplained(target, np.concatenate([terms.values for terms in chosen]))
        return cls(
            y,
            scores[:0] if outcome.events is None else scores,
            subjects,
            strata,
            between,
            within,
            left,
        )


def _by_stratum(subjects: Array, batch: Array) -> tuple[Array, Array]:
    subjects = in_order_of_appearance(subjects)
    strata = linked(subjects, batch)
    places = np.argsort(np.argsort(strata, kind="stable")).astype(np.int32)
    return places[subjects], np.append(0, np.cumsum(np.bincount(strata))).astype(np.int64)


class Spaces:
    """The subjects' means, and the rows' deviations from them; both without the batches' means."""

    def __init__(self, subjects: Array, batch: Array) -> None:
        self.subjects, self.batch, self.strata = subjects, batch, linked(subjects, batch)
        self.is_by_row = len(self.strata) == len(subjects)

    def _between(self, values: Array) -> Array:
        return centred(values if self.is_by_row else means_by(values, self.subjects), self.strata)

    def _within(self, values: Array) -> Array:
        return centred(values, self.subjects)

    def _by_row(self, values: Array) -> Array:
        return centred(values, self.batch)

    def target_scores(self, outcome: Outcome, offer: Offer) -> Array:
        if outcome.events is None:  # Each subject counts once.
            return scores_of(
                outcome.values, self.batch, 1 / np.bincount(self.subjects)[self.subjects]
            )
        rough = expected_scores(
            outcome.values, outcome.events, offer.stacked(offer.lines), self.batch
        )
        if not offer.lines:
            return rough
        terms = offer.choose(rough, len(rough) - self.batch.max(), self._by_row).values
        return expected_scores(outcome.values, outcome.events, terms, self.batch)

    def choose(self, offer: Offer, target: Array) -> tuple[Terms, Terms]:
        count, rest = len(self.strata), len(target) - len(self.strata)
        between = offer.choose(target, count - self.strata.max(), self._between)
        return between, offer.choose(target, rest, self._within) if rest else Terms(
            between.values[:0], np.empty(0)
        )

    def with_batches(self, terms: Terms) -> Terms:
        """Batches that subjects span cannot be centred away, so they are fitted."""
        strata = self.strata[self.subjects[np.unique(self.batch, return_index=True)[1]]]
        marks = self.batch == np.flatnonzero(np.bincount(strata)[strata] > 1)[:, None]
        return Terms(
            np.concatenate([marks, terms.values]),
            np.append(np.zeros(len(marks)), terms.least_rooms),
        )

    def unexplained(self, target: Array, terms: Array) -> float:
        own = self._by_row(target[None])[0]
        if not len(terms) or not own @ own > 1e-9:
            return 1
        return float(1 - ((orthonormal(self._by_row(terms)) @ own) ** 2).sum() / (own @ own))


def adjustment(
    outcome: Outcome, covariates: Covariates | None, batch: Array
) -> tuple[Array, Array]:
    """For rows without gaps, taken one by one: an orthonormal basis of the terms, and the scores of
    the target or of each class. Both are without the batches' means.
    """
    spaces, offer = Spaces(np.arange(len(batch)), batch), Offer(covariates, len(batch))
    scores = centred(
        np.array([spaces.target_scores(each, offer) for each in outcome.contrasts()]), batch
    )
    terms = np.concatenate([spaces.choose(offer, each)[0].values for each in scores])
    return orthonormal(centred(terms, batch)) if len(terms) else terms, scores


def warn_of_determined(left: float) -> None:
    warn(
        f"The {spelled('covariates')} nearly determine {spelled('y')}: they leave "
        f"{max(0, left):.0%} of its variance, so there is little to compare, and the adjustment is "
        "unreliable. Leave out any covariate that measures the target itself, or that has very "
        "many categories."
    )
