"""The panel's linear model: ridge regression or, for classes, a discriminant with a ridge."""

from dataclasses import dataclass

import numpy as np

from .._columns.batches import in_order_of_appearance
from .._study.design import adjustment
from .._study.study import Study
from .._study.vectors import centred
from .._types import Array

NEVER = -500.0  # The offset of a class that no training row has, which rules it out.
MOST_SHARPNESS = 30


@dataclass(frozen=True)
class Model:
    """A linear model. A stack of them has one more axis, the first, in its weights and offsets."""

    weights: Array  # [output, term]. There is an output for each of many classes, or else one.
    offsets: Array
    spreads: Array  # The standard deviation of each term.

    def outputs(self, scores: Array) -> Array:
        """From scores [term, row] to outputs [output, row]. Terms beyond its own are ignored."""
        return np.asarray(self.weights @ scores[: len(self.spreads)] + self.offsets[..., None])


@dataclass(frozen=True)
class Moments:
    """The sums that a model is fitted from. They serve every ridge, and any number of first terms.

    The terms are standardised, and adjusted for the batches and the covariates.
    """

    spreads: Array  # By term, before it was standardised.
    covariance: Array  # [term, term]. With classes, it is that within them.
    effects: Array  # [term, output]: the covariance with the target, or each class's effect.
    class_means: Array  # [class, term], of the plain scores.
    class_sizes: Array

    def model(self, ridges: Array) -> Model:
        """The model of as many of the first terms as there are ridges.

        Ridges of the shape [model, term] give a stack of models, which one call solves together.
        """
        count = ridges.shape[-1]
        spreads = self.spreads[:count]
        penalised = self.covariance[:count, :count] + ridges[..., None] * np.eye(count)
        effects = np.broadcast_to(self.effects[:count], (*ridges.shape, self.effects.shape[1]))
        weights = np.linalg.solve(penalised, effects).swapaxes(-1, -2) * _inverses(spreads)
        if not len(self.class_sizes):
            return Model(weights, np.zeros(weights.shape[:-1]), spreads)
        # Each boundary lies midway between two classes, however common they are.
        means, is_present = self.class_means[:, :count], self.class_sizes > 0
        centre = means[is_present].mean(axis=0)
        offsets = np.where(is_present, -(weights * (means + centre)).sum(axis=-1) / 2, NEVER)
        if len(means) == 2:  # One output, the second class's less the first's, says it all.
            weights, offsets = np.diff(weights, axis=-2), np.diff(offsets)
        return Model(weights, offsets, spreads)


def _inverses(spreads: Array) -> Array:
    """A constant term is scaled to 0, so it gets no weight."""
    return np.asarray(1 / np.where(spreads > 1e-9, spreads, np.inf))


class KnownRows:
    """Some rows that have the target, with all that a model needs of them but the features."""

    def __init__(self, study: Study, rows: Array, adjusts: bool = True) -> None:
        self.rows, self.outcome = rows, study.outcome.take(rows)
        self.batch = in_order_of_appearance(study.batch[rows])
        covariates = study.covariates.take(rows) if adjusts and study.covariates else None
        self._covariate_basis, target_scores = adjustment(self.outcome, covariates, self.batch)
        # [class, row]. It is empty for a number or survival.
        self.members = self.outcome.values == np.arange(len(self.outcome.classes))[:, None]
        self.targets = self.adjusted(1.0 * self.members if len(self.members) else target_scores)

    def adjusted(self, values: Array) -> Array:
        """What the batches and the covariates leave of some values, [vector, row]."""
        deviations, basis = centred(values, self.batch), self._covariate_basis
        return deviations - deviations @ basis.T @ basis if len(basis) else deviations

    def moments(self, scores: Array) -> Moments:
        """`scores` is [term, row], for all the rows of the study."""
        scores, count = scores[:, self.rows], len(self.rows)
        spreads = centred(scores, self.batch).std(axis=1)
        x = self.adjusted(scores * _inverses(spreads)[:, None])
        sizes = self.members.sum(axis=1)
        means = self.members @ scores.T / np.maximum(sizes, 1)[:, None]
        if not len(self.members):
            return Moments(spreads, x @ x.T / count, x @ self.targets.T / count, means, sizes)
        effects = np.linalg.lstsq(self.targets.T, x.T, rcond=1e-9)[0].T
        within = x - effects @ self.targets
        return Moments(spreads, within @ within.T / count, effects, means, sizes)

    def merit(self, outputs: Array) -> Array:
        """How well each of some models predicts these rows: 0 by chance, and 1 at best.

        `outputs` is [model, output, row]. The merit is their correlation with the target or, with
        many classes, the balanced accuracy.
        """
        class_count = outputs.shape[1]
        if class_count > 1:
            is_highest = outputs == outputs.max(axis=1, keepdims=True)
            tied_classes = is_highest.sum(axis=1, keepdims=True)  # They share the credit.
            credits = ((self.members & is_highest) / tied_classes).sum(axis=2)
            sizes, chance = self.members.sum(axis=1), 1 / class_count
            accuracy = (credits[:, sizes > 0] / sizes[sizes > 0]).mean(axis=1)
            return np.asarray((accuracy - chance) / (1 - chance))
        predicted, target = self.adjusted(outputs[:, 0]), self.targets[-1]
        norms = np.linalg.norm(predicted, axis=1) * np.linalg.norm(target)
        return np.asarray(predicted @ target / np.where(norms > 1e-12, norms, np.inf))


def called_classes(outputs: Array) -> Array:
    """The place of each row's most probable class."""
    return np.asarray(outputs.argmax(axis=0) if len(outputs) > 1 else 1 * (outputs[0] > 0))


def log_probabilities(outputs: Array, sharpness: float) -> Array:
    """The logarithm of each class's probability, as [class, row]."""
    from scipy.special import log_softmax

    by_class = outputs if len(outputs) > 1 else np.concatenate([0 * outputs, outputs])
    return np.asarray(log_softmax(sharpness * by_class, axis=0))


def fit_sharpness(outputs: Array, members: Array) -> float:
    """The factor that turns held-out outputs into log odds, with every class counting alike.

    The labels are softened as by Platt (1999), so that a perfect split does not claim certainty.
    """
    from scipy.optimize import minimize_scalar

    sizes = members.sum(axis=1) @ members
    wanted = (members * sizes + 1) / (sizes + len(members)) / sizes

    def loss(logarithm: float) -> float:
        return -float((wanted * log_probabilities(outputs, np.exp(logarithm)).clip(-50)).sum())

    return float(
        np.exp(minimize_scalar(loss, bounds=(-10, np.log(MOST_SHARPNESS)), method="bounded").x)
    )
