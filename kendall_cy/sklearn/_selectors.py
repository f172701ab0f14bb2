"""The selectors as scikit-learn transformers."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._core.measures import Measure
from .._engine.scoring.problem import Problem
from .._engine.selecting.greedy import Request, select
from .._inputs.arguments import read_count
from .._inputs.pipeline import Form, read_features
from .._messages import warn
from .._types import Array, Column, Count, NanPolicy, Table, Ties
from ._base import Estimator, required
from ._tables import take_columns


def kendall_mi(
    X: Table, y: Column, *, target: str = "auto", nan_policy: NanPolicy = "discount"
) -> Array:
    """The Kendall mutual information of each feature with y: a score function for SelectKBest.

    Parameters
    ----------
    X : table of shape (n, m)
        A nominal feature scores as its best indicator, and a text identifier scores 0.
    y : vector of shape (n,)
    target, nan_policy
        As for :class:`KendallSelector`.

    See Also
    --------
    KendallSelector : Passes over features that repeat each other.
    """
    problem = Problem.read(read_features(X), required(y), nan_policy=nan_policy, target=target)
    return problem.by_feature(np.asarray(problem.scores(Measure.CMI)))


class _Selector(SelectorMixin, Estimator):  # type: ignore[misc]
    method: str
    k: Count
    target: str
    include: Any
    nan_policy: NanPolicy
    threads: int

    def _select(
        self, X: Table, y: Column, form: Form, interactions: bool = False, **options: Any
    ) -> None:
        features = read_features(self._checked(X, is_fitting=True))
        if (k := read_count(self.k, features.count)) > features.count:
            warn(
                f"k={k} is greater than n_features={features.count}, so all the features are "
                "ranked."
            )
        request = Request.of(
            features, self.method, min(k, features.count), self.include, interactions
        )
        options |= {"nan_policy": self.nan_policy, "threads": self.threads, "target": self.target}
        problem = Problem.read(features, required(y), form, **options)
        path = select(problem, request)
        self.selection_, self.scores_ = np.array(path.features, np.intp), np.array(path.scores)
        self.relevance_ = problem.by_feature(path.search.relevance)

    def summary(self) -> pd.DataFrame:
        """Every feature, in column order, with its ``relevance``, ``step`` and ``criterion``.

        Steps count from 1. The last two are missing for a feature that was not selected, and the
        relevance is missing if the selector was fitted by a release that did not keep it.
        """
        check_is_fitted(self, "selection_")
        steps, criteria = np.full((2, self.n_features_in_), np.nan)
        steps[self.selection_] = 1 + np.arange(len(self.scores_))
        criteria[self.selection_] = self.scores_
        relevance = getattr(self, "relevance_", np.nan)
        table = {"relevance": relevance, "step": pd.array(steps, "Int64"), "criterion": criteria}
        names = getattr(self, "feature_names_in_", range(self.n_features_in_))
        return pd.DataFrame(table, pd.Index(names, name="feature"))

    def transform(self, X: Table) -> Table:
        """The selected columns, in their original order and with their types."""
        check_is_fitted(self, "selection_")
        own = getattr(self, "_sklearn_output_config", {})
        X = self._checked(X, is_fitting=False)
        if not len(self.selection_):
            warn("No features were selected: none tells anything about the target.")
        return take_columns(
            X, np.sort(self.selection_), own.get("transform", get_config()["transform_output"])
        )

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "selection_")
        return np.isin(np.arange(self.n_features_in_), self.selection_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def tie_options(ties: Ties, random_state: Any) -> dict[str, Any]:
    seed = (
        None if ties == "keep" else check_random_state(random_state).randint(2**31, dtype=np.int64)
    )
    return {"ties": ties, "rng": seed}


class KendallSelector(_Selector):
    """Select features greedily, by information on their Kendall transformation.

    A nominal feature of more than two levels competes through its indicators, and is selected with
    the first of them; FRS judges them together. Constants and text identifiers are never selected.
    y may be a record array of events and censored times, as scikit-survival makes them.

    Parameters
    ----------
    method : str
        The name of a selector, such as "JMI" or "CMIM", in any case of letters. To predict y,
        "FRS" is the best choice.
    k : int or "all"
        How many features to select. Some methods stop earlier, when nothing more is gained.
    target : {"auto", "ordinal", "nominal"}
        How y is read. "auto" takes numbers and ordered categories as ordinal, and other labels as
        nominal, so pass "nominal" for more than two classes that are coded as numbers.
    include : names or positions, optional
        Features to take first, in this order. They count towards k.
    nan_policy : {"discount", "omit", "raise"}
        As for :func:`~kendall_cy.miScores`.
    ties : str or mapping
        As for :func:`~kendall_cy.kTransform`; it applies to X.
    random_state : int or RandomState, optional
        Seeds the jitter.
    threads : int
        How many threads to use; 0 means every core that the process may use.
    interactions, use_gaps : bool
        As for :func:`~kendall_cy.FRS`. The first is for that method alone.

    Attributes
    ----------
    selection_ : ndarray of int
        The positions of the selected features, in order of choice.
    scores_ : ndarray
        The criterion of each of those when it was chosen.
    relevance_ : ndarray
        Each feature's own information on y, in column order. With JIM it is its Gini gain, and
        with FRS what it would gain as the first.

    See Also
    --------
    KendallSelectorCV : Chooses k too.

    Examples
    --------
    >>> X = [[0.3, 1.0], [0.1, 2.0], [0.4, 4.0], [0.2, 8.0]]
    >>> KendallSelector(k=1).fit(X, [1, 2, 3, 4]).selection_
    array([1])
    """

    def __init__(
        self,
        method: str = "JMI",
        k: Count = 10,
        *,
        target: str = "auto",
        include: Any = None,
        nan_policy: NanPolicy = "discount",
        ties: Ties = "keep",
        random_state: Any = None,
        threads: int = 0,
        interactions: bool = False,
        use_gaps: bool = False,
    ) -> None:
        self.interactions = interactions
        self.use_gaps = use_gaps
        self.method = method
        self.k = k
        self.target = target
        self.include = include
        self.nan_policy = nan_policy
        self.ties = ties
        self.random_state = random_state
        self.threads = threads

    def fit(
        self, X: Table, y: Column, batch: Column = None, covariates: Table = None
    ) -> "KendallSelector":
        """Select from X. Only pairs within a `batch` count, and FRS adds to the `covariates`."""
        self._select(
            X,
            y,
            Form.PAIRS,
            self.interactions,
            batch=batch,
            covariates=covariates,
            use_gaps=self.use_gaps,
            **tie_options(self.ties, self.random_state),
        )
        return self


class InformationSelector(_Selector):
    """Select features greedily, by information on categorical or binned data, as praznik does.

    Floats are binned, in X and in an ordinal y; all other types have one state per value.

    Parameters
    ----------
    method, k, target, include, nan_policy, threads
        As for :class:`KendallSelector`, whose attributes it shares.

    See Also
    --------
    KendallSelector : Needs no bins.
    """

    def __init__(
        self,
        method: str = "JMI",
        k: Count = 10,
        *,
        target: str = "auto",
        include: Any = None,
        nan_policy: NanPolicy = "discount",
        threads: int = 0,
    ) -> None:
        self.method = method
        self.k = k
        self.target = target
        self.include = include
        self.nan_policy = nan_policy
        self.threads = threads

    def fit(self, X: Table, y: Column, batch: Column = None) -> "InformationSelector":
        """Select from X. With a `batch` label for each row, information is conditional on it."""
        self._select(X, y, Form.BINNED, batch=batch)
        return self
