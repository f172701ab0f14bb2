"""The paper's prediction scheme: learn on pairs, and invert the predicted pairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import check_random_state, get_tags
from sklearn.utils.validation import check_is_fitted

from .._columns.coded import Coded
from .._columns.ranks import average_ranks
from .._columns.written import SIGNS, check_pairs_fit, write_some_pairs
from .._core.measures import Measure
from .._engine.scoring.problem import Problem
from .._inputs.arguments import read_method, whole_number
from .._inputs.pipeline import Form, Reading, read_features
from .._inputs.preferences import check_graph_fits
from .._inputs.raw_table import RawTable
from .._inputs.screen import as_constants, identifiers_in
from .._runtime.limits import check_time
from .._runtime.threads import spans
from .._types import Array, Column, Table
from ..ranking import _METHODS
from ._base import Estimator, required

VALUES_PER_BLOCK = 1 << 22


def _signs(lazy: Coded, pairs: Array) -> Array:
    """[pair, column], NaN where missing."""
    signs: Array = SIGNS.astype(np.float32)[write_some_pairs(lazy, pairs).T]
    return signs


def _reading(features: RawTable, batch: Column) -> Reading:
    return Reading.of(features, Form.PAIRS, "omit", 0, batch, "ordinal", nominal="indicators")


class KendallRanker(MetaEstimatorMixin, Estimator):  # type: ignore[misc]
    """Rank rows with a classifier that has learnt to compare two of them.

    **A prediction is a rank among the rows passed together**, from 1 for the lowest. It is not on
    the scale of y, and it changes when the other rows do.

    Parameters
    ----------
    estimator : classifier
        Sees, for a pair (a, b), the sign of x[a] - x[b] in each feature (NaN where either is
        missing), and predicts that sign for y. Its probabilities are used if it has them.
    method : {"copeland", "schulze", "ranked_pairs"}
        How :mod:`kendall_cy.ranking` turns predicted pairs into ranks. "copeland" needs memory
        linear in the rows; the others hold a square matrix.
    max_pairs : int or None
        Train on a random sample of at most this many pairs.
    random_state : int or RandomState, optional
        Seeds that sample.

    Attributes
    ----------
    estimator_ : classifier
        The fitted copy of `estimator`.

    See Also
    --------
    kendall_cy.ranking : Its ways of ranking.

    Examples
    --------
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> ranker = KendallRanker(DecisionTreeClassifier()).fit([[1], [2], [3]], [9, 5, 1])
    >>> ranker.predict([[70], [10], [40]])
    array([1., 3., 2.])
    """

    _identifiers: Sequence[int] = ()  # Text columns that the classifier does not see.

    def __init__(
        self,
        estimator: Any,
        *,
        method: str = "copeland",
        max_pairs: int | None = 100_000,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.method = method
        self.max_pairs = max_pairs
        self.random_state = random_state

    def fit(self, X: Table, y: Column, batch: Column = None) -> "KendallRanker":
        """Learn from the pairs of rows; with a `batch` label for each, from those within one."""
        read_method(self.method, _METHODS)
        features = read_features(self._checked(X, is_fitting=True))
        reading = _reading(features, batch)
        target = reading.y(required(y), "y", features)
        self._identifiers = identifiers_in(features)
        self.categories_ = {
            position: (factor.categories.tolist(), bool(factor.ordered))
            for position, factor in as_constants(features, self._identifiers).factors.items()
        }
        lazy = self._transform(features, reading)
        count = lazy.size
        if self.max_pairs is not None:
            count = min(count, whole_number(self.max_pairs, "max_pairs must be positive", 1))
        check_pairs_fit(count, lazy.count + 16, 5)
        pairs = np.arange(count)
        if count < lazy.size:
            rng = np.random.default_rng(
                check_random_state(self.random_state).randint(2**31, dtype=np.int64)
            )
            pairs = np.sort(rng.choice(lazy.size, count, replace=False))
        labels = _signs(target, pairs)[:, 0]
        known = ~np.isnan(labels)
        self.estimator_ = clone(self.estimator)
        self.estimator_.fit(_signs(lazy, pairs[known]), labels[known].astype(int))
        return self

    def _transform(self, features: RawTable, reading: Reading) -> Coded:
        """Gives categorical features the levels that they had in training."""
        if changed := features.factors.keys() ^ self.categories_.keys():
            raise ValueError(
                f"{features.describe(min(changed))} is categorical in training or now, but not in "
                "both. Give it the same type."
            )
        trained = {
            position: pd.Categorical(factor).set_categories(*self.categories_[position])
            for position, factor in features.factors.items()
        }
        return reading.features(as_constants(features.with_factors(trained), self._identifiers)).x

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def _support(self, lazy: Coded, pairs: Array) -> Array:
        """For each pair (a, b), the chance that a is above b less the chance that it is below."""
        signs = _signs(lazy, pairs)
        if hasattr(self.estimator_, "predict_proba"):
            return np.asarray(self.estimator_.predict_proba(signs) @ self.estimator_.classes_)
        return np.asarray(self.estimator_.predict(signs), float)

    def predict(self, X: Table, batch: Column = None) -> Array:
        """The rank of each row among the rows of X or, with `batch`, among those of its batch."""
        check_is_fitted(self, "estimator_")
        features = read_features(self._checked(X, is_fitting=False))
        if features.rows == 1:
            return np.ones(1)
        lazy = self._transform(features, _reading(features, batch))
        method = read_method(self.method, _METHODS)
        batches, is_summed = lazy.row_batches, method == "copeland"
        check_time(
            lazy.size * (200 + 10 * lazy.count) / 1e9,
            f"Predicting {lazy.size:,} pairs",
            "Rank the rows in batches.",
        )
        if not is_summed:
            check_graph_fits(batches.rows)
        sums = np.zeros(batches.rows, np.int64)
        square = np.full((0 if is_summed else batches.rows,) * 2, np.nan)
        for span in spans(lazy.size, VALUES_PER_BLOCK // (lazy.count + 16)):
            pairs = np.arange(span.start, span.stop)
            (a, b), support = batches.locate(pairs), self._support(lazy, pairs)
            if is_summed:
                # Whole numbers, as in ranking.copeland, so that equal rows tie.
                votes = np.rint(support * 1e12).astype(np.int64)
                np.add.at(sums, a, votes)
                np.subtract.at(sums, b, votes)
            else:
                square[a, b] = support
        if is_summed:
            return average_ranks(sums, batches)
        ranks = _METHODS[method](square).ranks
        return batches.restore(np.nan_to_num(ranks, nan=1))  # A row alone in its batch is first.

    def score(
        self, X: Table, y: Column, batch: Column = None, sample_weight: Column = None
    ) -> float:
        """Kendall's tau-b between the predicted ranks and y. It takes no weights."""
        if sample_weight is not None:  # A pipeline passes None for it.
            raise ValueError("KendallRanker scores every pair alike. Leave sample_weight out.")
        ranks = read_features(self.predict(X, batch))
        problem = Problem.read(
            ranks, y, nan_policy="omit", threads=1, batch=batch, target="ordinal"
        )
        return float(problem.each_target(Measure.TAU)[0, 0])
