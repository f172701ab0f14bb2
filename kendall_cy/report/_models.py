"""The report's simple models: scikit-learn's linear ones, on the ranks of the features."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata, spearmanr
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import PoissonRegressor, Ridge
from sklearn.metrics import recall_score, roc_auc_score

from .._types import Array
from ..stats import tau_test

SHRINKAGE = 0.1
DESCRIPTIONS = {
    "two classes": "linear discriminant analysis",
    "many classes": "linear discriminant analysis",
    "number": "ridge regression",
    "survival": "a proportional hazards model (Poisson regression with a ridge)",
}
# The name of each kind's score, and what it means.
SCORES = {
    "two classes": (
        "AUROC",
        "how often the model tells which of two samples, one from each class, is which",
    ),
    "many classes": (
        "balanced accuracy",
        "the share of samples that get their own class, with every class counting alike",
    ),
    "number": (
        "rank correlation",
        "Spearman's correlation of the predicted with the true values, where 1 is perfect",
    ),
    "survival": (
        "concordance",
        "how often the model tells which of two samples has the event first",
    ),
}


def _columns(X: Any) -> "list[pd.Series[Any]]":
    return [c for _, c in pd.DataFrame(X.toarray() if hasattr(X, "toarray") else X).items()]


def _numbers(column: "pd.Series[Any]") -> Array:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.where(column.isna(), np.nan, column.cat.codes)
    return column.to_numpy(float)


class RankModel(BaseEstimator):  # type: ignore[misc]
    """A value becomes its rank among the training rows, and a missing one the middle rank."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _ranks(self, X: Any) -> Array:
        terms = []
        for column, seen in zip(_columns(X), self.seen_, strict=True):
            values = _numbers(column)
            if isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered:
                terms += [values == code for code in np.unique(seen)]
                continue
            twice = np.searchsorted(seen, values) + np.searchsorted(seen, values, "right")
            terms.append(np.where(np.isnan(values), 0.5, twice / max(1, 2 * len(seen))))
        return np.column_stack(terms).astype(float)

    def fit(self, X: Any, y: Any) -> "RankModel":
        self.seen_ = [np.sort(v[~np.isnan(v)]) for v in map(_numbers, _columns(X))]
        ranks = self._ranks(X)
        self.scale_ = np.where(ranks.std(axis=0) > 0, ranks.std(axis=0), 1)
        ranks /= self.scale_
        if self.kind == "survival":
            exposure = -np.log1p(-rankdata(y["time"]) / (len(y) + 1))
            self.model_ = PoissonRegressor(alpha=SHRINKAGE / 2, solver="newton-cholesky")
            self.model_.fit(ranks, y["event"] / exposure, exposure)
        elif self.kind == "number":
            self.model_ = Ridge(SHRINKAGE * len(y)).fit(ranks, rankdata(_numbers(y)))
        else:
            count = y.nunique()
            self.model_ = LinearDiscriminantAnalysis("lsqr", SHRINKAGE, np.full(count, 1 / count))
            self.model_.fit(ranks, y.cat.codes)
        return self

    def predict(self, X: Any) -> Array:
        """[row, column]: high for a high target, a long life or the second class; or by class."""
        ranks = self._ranks(X) / self.scale_
        if self.kind == "two classes":
            return np.asarray(self.model_.decision_function(ranks))[:, None]
        if self.kind == "many classes":
            return np.asarray(self.model_.predict_proba(ranks))
        predicted: Array = self.model_.predict(ranks)[:, None]
        return -predicted if self.kind == "survival" else predicted

    def score(self, X: Any, y: Any) -> float:
        """NaN if these rows have nothing to tell apart."""
        predicted = self.predict(X)
        if self.kind == "survival":
            if not y["event"].any():
                return np.nan
            return float(1 + np.nan_to_num(tau_test(predicted, y, threads=1)["tau"][0])) / 2
        if y.nunique() < 2:
            return np.nan
        if self.kind == "number":
            return float(np.nan_to_num(spearmanr(predicted[:, 0], _numbers(y))[0]))
        if self.kind == "two classes":
            return float(roc_auc_score(y.cat.codes, predicted[:, 0]))
        guesses, codes = self.model_.classes_[predicted.argmax(axis=1)], y.cat.codes
        return float(recall_score(codes, guesses, labels=np.unique(codes), average="macro"))
