"""How many features to select, by cross-validation."""

import numbers
import warnings
from typing import Any

import numpy as np
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.utils import _safe_indexing, assert_all_finite, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._inputs.arguments import read_count
from .._inputs.labels import read_positions
from .._inputs.pipeline import read_features
from .._inputs.unpack_table import is_annotated
from .._messages import KendallWarning, warn
from .._types import Array, Column, Count, NanPolicy, Table, Ties
from ..pairs import CensoredTarget
from ._base import required
from ._selectors import KendallSelector, _Selector
from ._tables import is_frame, take_columns


def _rows(values: Any, rows: Array) -> Any:
    if values is None:
        return None
    return values[rows] if is_annotated(values) else _safe_indexing(values, rows)


def _columns(X: Table, positions: Array) -> Table:
    """A frame stays one, so that the estimator may look at its types."""
    output = "default" if not is_frame(X) else "polars" if hasattr(X, "get_columns") else "pandas"
    return take_columns(X, np.sort(positions), output)


def _score_prefixes(
    selector: KendallSelector,
    estimator: Any,
    scorer: Any,
    sizes: range,
    data: tuple[Any, ...],
    fold: tuple[Array, Array],
) -> list[float]:
    (X, y, batch), (held_X, held_y, _) = ([_rows(each, rows) for each in data] for rows in fold)
    with warnings.catch_warnings():  # The fit on all the rows gives them once.
        warnings.simplefilter("ignore", KendallWarning)
        order = clone(selector).fit(X, y, batch).selection_
    scores = [np.nan]
    for k in sizes:
        if k > len(order):  # The method stopped early, so a larger k selects the same.
            scores.append(scores[-1])
            continue
        fitted = clone(estimator).fit(_columns(X, order[:k]), y)
        scores.append(float(scorer(fitted, _columns(held_X, order[:k]), held_y)))
    return scores[1:]


def _estimator_has(method: str) -> Any:
    return available_if(lambda self: hasattr(self.estimator, method))


class KendallSelectorCV(MetaEstimatorMixin, _Selector):  # type: ignore[misc]
    """A :class:`KendallSelector` that chooses k by cross-validation.

    It selects once in each fold, from the training rows alone, and scores `estimator` on every
    prefix of that selection. Then it selects from all the rows with the best k. The best score
    is a little optimistic, since it chose k: cross-validate the whole for a fair one.

    Parameters
    ----------
    estimator : estimator
        If it is a classifier, ``target="auto"`` reads y as classes.
    method : str
        The name of a selector, such as "FRS" or "JMI".
    max_k : int or "all"
    cv : int, splitter or iterable
        With `groups`, a number of folds keeps each group within one fold.
    scoring : str or callable, optional
        By default, the estimator's own score.
    n_jobs : int, optional
        How many folds to run at once.
    target, include, nan_policy, ties, random_state, threads
        As for :class:`KendallSelector`, whose attributes it shares.

    Attributes
    ----------
    k_ : int
        The least k of the highest mean score.
    cv_results_ : dict of ndarray
        ``k``, ``mean_test_score``, ``std_test_score``, and ``split0_test_score`` and so on.
        :func:`kendall_cy.plot.cv_curve` draws them.
    estimator_ : estimator
        Fitted on the selected features of all the rows.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.neighbors import KNeighborsRegressor
    >>> X = np.random.default_rng(0).normal(size=(200, 40))
    >>> KendallSelectorCV(KNeighborsRegressor(), max_k=6).fit(X, X[:, 3] - X[:, 8]).k_
    2
    """

    __metadata_request__fit = {"batch": True, "groups": True}  # noqa: RUF012

    def __init__(
        self,
        estimator: Any,
        method: str = "JMI",
        max_k: Count = 30,
        cv: Any = 5,
        scoring: Any = None,
        n_jobs: int | None = None,
        *,
        target: str = "auto",
        include: Any = None,
        nan_policy: NanPolicy = "discount",
        ties: Ties = "keep",
        random_state: Any = None,
        threads: int = 0,
    ) -> None:
        self.estimator = estimator
        self.method = method
        self.max_k = max_k
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.target = target
        self.include = include
        self.nan_policy = nan_policy
        self.ties = ties
        self.random_state = random_state
        self.threads = threads

    def _selector(self) -> KendallSelector:
        shared = self.get_params(deep=False).keys() & KendallSelector().get_params().keys()
        selector = KendallSelector(
            k=min(read_count(self.max_k, self.n_features_in_), self.n_features_in_)
        )
        selector.set_params(**{name: getattr(self, name) for name in shared})
        if self.target == "auto" and is_classifier(self.estimator):
            selector.target = "nominal"
        return selector

    def _splitter(self, y: Column, groups: Column) -> Any:
        has_classes = is_classifier(self.estimator)
        if groups is not None and isinstance(self.cv, numbers.Integral):
            return (StratifiedGroupKFold if has_classes else GroupKFold)(self.cv)
        return check_cv(self.cv, y, classifier=has_classes)

    def fit(
        self, X: Table, y: Column, batch: Column = None, groups: Column = None
    ) -> "KendallSelectorCV":
        """`batch` goes to the selector, and `groups` to the splitter."""
        X = self._checked(X, is_fitting=True)
        if isinstance(required(y), CensoredTarget):
            raise TypeError(
                "The estimator needs censored times as a record array, as scikit-survival makes it."
            )
        y, batch = (
            np.asarray(v) if hasattr(v, "__array__") and not hasattr(v, "shape") else v
            for v in (y, batch)
        )
        selector = self._selector()
        # A selection is a prefix of any longer one, so this is the refit for every k.
        whole = clone(selector).fit(X, y, batch)
        forced = read_positions(self.include, "include", read_features(X).names, X.shape[1])
        sizes = range(max(1, len(forced)), int(selector.k) + 1)
        scorer = check_scoring(self.estimator, self.scoring)
        folds = self._splitter(y, groups).split(np.empty(X.shape[0]), y, groups)
        work = delayed(_score_prefixes)
        scores = np.array(
            Parallel(self.n_jobs)(
                work(selector, self.estimator, scorer, sizes, (X, y, batch), f) for f in folds
            )
        )
        means = scores.mean(axis=0)
        self.cv_results_ = {
            "k": np.array(sizes),
            "mean_test_score": means,
            "std_test_score": scores.std(axis=0),
            **{f"split{i}_test_score": row for i, row in enumerate(scores)},
        }
        if np.isnan(means).all():
            warn(
                "No k has a score in every fold, so the least is taken. Use fewer folds, or "
                "another scoring."
            )
        self.k_ = min(
            sizes[int(np.argmax(np.where(np.isnan(means), -np.inf, means)))], len(whole.selection_)
        )
        self.selection_, self.scores_ = whole.selection_[: self.k_], whole.scores_[: self.k_]
        self.relevance_ = whole.relevance_
        if not self.k_:
            raise ValueError(
                f"None of the {X.shape[1]} feature(s) tells anything about y: it may have only "
                "one class."
            )
        self.estimator_ = clone(self.estimator).fit(_columns(X, self.selection_), y)
        return self

    def _checked(self, X: Table, is_fitting: bool) -> Table:
        X = super()._checked(X, is_fitting)
        is_floats = isinstance(X, np.ndarray) and X.dtype.kind == "f"
        # Whether an array is taken must not depend on which columns are selected.
        if is_floats and not get_tags(self).input_tags.allow_nan:
            assert_all_finite(X, estimator_name=type(self.estimator).__name__, input_name="X")
        return X

    def _selected(self, X: Table) -> Table:
        check_is_fitted(self, "estimator_")
        return _columns(self._checked(X, is_fitting=False), self.selection_)

    @_estimator_has("predict")  # type: ignore[untyped-decorator]
    def predict(self, X: Table) -> Any:
        """That of the fitted estimator, from the selected features."""
        selected = self._selected(X)
        return self.estimator_.predict(selected)

    @_estimator_has("score")  # type: ignore[untyped-decorator]
    def score(self, X: Table, y: Column) -> float:
        """That of the fitted estimator, from the selected features."""
        selected = self._selected(X)
        return float(self.estimator_.score(selected, y))

    def __sklearn_tags__(self) -> Any:
        tags, own = super().__sklearn_tags__(), get_tags(self.estimator).input_tags
        tags.input_tags.allow_nan &= own.allow_nan
        tags.input_tags.sparse = own.sparse
        return tags
