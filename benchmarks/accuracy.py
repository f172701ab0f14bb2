"""How well the selected features predict, with the selection inside cross-validation.

Everything runs on one thread, and times are CPU times.
"""

import time
import warnings
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import scipy.stats
from sklearn import feature_selection as filters
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from threadpoolctl import threadpool_limits

from kendall_cy.sklearn import InformationSelector, KendallSelector, kendall_mi

from . import datasets
from .real_tables import mrmrs_call
from .timing import print_table, shown

SIZES = (5, 10, 20)
MOST = max(SIZES)
BASELINE = "Kendall MRMR"


def _has_classes(y):
    return y.dtype.kind not in "fi"


def _best(scores):
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:MOST]


def _ours(kind, method, X, y):
    return kind(method, MOST, threads=1).fit(X, y).selection_


def _k_best(for_classes, for_numbers, X, y):
    scorer = for_classes if _has_classes(y) else for_numbers
    return _best(filters.SelectKBest(scorer, k=MOST).fit(X, y).scores_)


def _f_test_mrmr(X, y):
    import mrmr

    select = mrmr.mrmr_classif if _has_classes(y) else mrmr.mrmr_regression
    return np.array(select(pd.DataFrame(X), pd.Series(y), MOST, n_jobs=1, show_progress=False))


def _mrmrs(X, y):
    return np.array([int(feature.name) for feature in mrmrs_call(X, y)()])


def _trees(X, y):
    kind = ExtraTreesClassifier if _has_classes(y) else ExtraTreesRegressor
    forest = kind(max_features="sqrt", random_state=0)
    return _best(forest.fit(X, y).feature_importances_)


_NEIGHBOURS = filters.mutual_info_classif, filters.mutual_info_regression
SELECTIONS = {
    **{f"Kendall {m}": partial(_ours, KendallSelector, m) for m in ("MRMR", "JMI", "CMIM", "MIM")},
    "Binned JMI": partial(_ours, InformationSelector, "JMI"),
    "SelectKBest, F-test": partial(_k_best, filters.f_classif, filters.f_regression),
    "Extra trees' importances": _trees,
    "mrmrs": _mrmrs,
}
SLOW_SELECTIONS = {
    "mrmr-selection": _f_test_mrmr,
    "SelectKBest, k-NN MI": partial(_k_best, *(partial(f, random_state=0) for f in _NEIGHBOURS)),
}


def _predictive_score(X, y, train, test):
    """The mean of a linear model's and an RBF SVM's."""
    scaler = StandardScaler().fit(X[train])
    seen, held = scaler.transform(X[train]), scaler.transform(X[test])
    if _has_classes(y):
        models = (kind(class_weight="balanced") for kind in (LogisticRegression, SVC))
        return np.mean(
            [balanced_accuracy_score(y[test], m.fit(seen, y[train]).predict(held)) for m in models]
        )
    models, target = (RidgeCV(), SVR()), scipy.stats.zscore(y[train])
    return np.mean(
        [scipy.stats.spearmanr(y[test], m.fit(seen, target).predict(held))[0] for m in models]
    )


@threadpool_limits.wrap(1)
def _cross_validated(X, y, selections, score, splits):
    """By selection: the mean score over folds and sizes, and the mean time."""
    scores, seconds = defaultdict(list), defaultdict(list)
    for train, test in splits:
        for name, select in selections.items():
            start = time.process_time()
            order = select(X[train], y[train])
            seconds[name].append(time.process_time() - start)
            scores[name] += [score(X[:, order[:k]], y, train, test) for k in SIZES]
    return pd.DataFrame(scores).mean(), pd.DataFrame(seconds).mean()


def methods(options):
    """Our selectors and others, by the score of models on their features."""
    warnings.simplefilter("ignore")
    scores, seconds = {}, {}

    def row(name):
        X, y = datasets.real(options.data, name)
        kind = RepeatedStratifiedKFold if _has_classes(y) else RepeatedKFold
        splits = kind(n_splits=5, n_repeats=options.repeats, random_state=0).split(X, y)
        chosen = SELECTIONS | (SLOW_SELECTIONS if X.shape[1] <= options.widest else {})
        results = _cross_validated(X.astype(float), y, chosen, _predictive_score, splits)
        scores[name], seconds[name] = results
        return [name, *(f"{100 * s:.1f} ({shown(t)})" for s, t in zip(*results, strict=True))]

    print_table(
        ["Table", *SELECTIONS, *SLOW_SELECTIONS], map(row, datasets.real_tables(options.only))
    )
    points, times = 100 * pd.DataFrame(scores).T, pd.DataFrame(seconds).T
    gaps = points.sub(points[BASELINE], axis=0)
    print_table(
        ["Method", "Tables", f"Less {BASELINE}", "Tables where it is ahead", "Median time"],
        (
            [
                name,
                gap.count(),
                f"{gap.mean():+.1f} ± {gap.sem():.1f}",
                ", ".join(gap.index[gap > 0]),
                shown(times[name].median()),
            ]
            for name, gap in gaps.items()
        ),
    )


def _cox_filter(X, y):
    """By the score test of each feature's own Cox model, with Breslow's ties."""
    X = X - X.mean(axis=0)
    at_risk = y["time"] >= y["time"][y["event"], None]
    weights = at_risk / at_risk.sum(axis=1, keepdims=True)
    means = weights @ X
    return _best((X[y["event"]] - means).sum(axis=0) ** 2 / (weights @ X**2 - means**2).sum(axis=0))


def _coxnet(X, y):
    """In the order in which they enter the path."""
    from sksurv.linear_model import CoxnetSurvivalAnalysis

    model = CoxnetSurvivalAnalysis(alpha_min_ratio=0.1).fit(StandardScaler().fit_transform(X), y)
    return _best(np.count_nonzero(model.coef_, axis=1))


def _concordance(X, y, train, test):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    X = StandardScaler().fit(X[train]).transform(X)
    return CoxPHSurvivalAnalysis(alpha=10, tol=1e-4).fit(X[train], y[train]).score(X[test], y[test])


def survival(options):
    """The concordance of a ridge Cox model on the selected features, and the time to select."""
    selections = {
        "kendall_mi": lambda X, y: _best(kendall_mi(X, y)),
        "Kendall MRMR": SELECTIONS["Kendall MRMR"],
        "Kendall JMI": SELECTIONS["Kendall JMI"],
        "Cox filter": _cox_filter,
        "Coxnet": _coxnet,
    }

    def row(name):
        X, y = datasets.real(options.data, name)
        splits = RepeatedStratifiedKFold(n_repeats=options.repeats, random_state=0).split(
            X, y["event"]
        )
        results = _cross_validated(X.astype(float), y, selections, _concordance, splits)
        return [name, *(f"{score:.3f} ({shown(t)})" for score, t in zip(*results, strict=True))]

    print_table(["Table", *selections], map(row, ("gse7390", "dbcd")))
