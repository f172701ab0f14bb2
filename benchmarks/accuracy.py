"""How well the selected features predict, with the selection inside cross-validation.

Each table has one thread to itself, and times are CPU times.
"""

import multiprocessing
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import scipy.stats
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.feature_selection import f_classif, f_regression
from sklearn.linear_model import LogisticRegression, MultiTaskElasticNet, RidgeCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from threadpoolctl import threadpool_limits

from kendall_cy.sklearn import InformationSelector, KendallSelector, kendall_mi

from . import datasets
from .datasets import has_classes
from .real_tables import mrmrs_call
from .timing import THREADS, print_table, shown

SIZES = (5, 10, 20)
MOST = max(SIZES)
FOLDS, MOST_ROWS = 3, 1200
TREES = {"n_estimators": 30, "min_samples_leaf": 2, "random_state": 0}


def _best(scores):
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:MOST]


def _ours(kind, method, X, y, **options):
    return kind(method, MOST, threads=1, **options).fit(X, y).selection_


def _f_test(X, y):
    return _best((f_classif if has_classes(y) else f_regression)(X, y)[0])


def _mrmrs(X, y):
    return np.array([int(feature.name) for feature in mrmrs_call(X, y)()])


def _elastic_net(X, y):
    """In the order in which they enter its path. Classes are fitted together, as indicators."""
    X = np.asfortranarray(StandardScaler().fit_transform(X))
    Y = scipy.stats.zscore(pd.get_dummies(y).to_numpy(float) if has_classes(y) else y[:, None])
    model = MultiTaskElasticNet(l1_ratio=0.5, fit_intercept=False, warm_start=True, tol=1e-3)
    strongest, merit = 2 * np.linalg.norm(X.T @ Y, axis=1).max() / len(X), np.zeros(X.shape[1])
    for alpha in strongest * np.geomspace(1, 1e-3, 60):
        sizes = np.linalg.norm(model.set_params(alpha=alpha).fit(X, Y).coef_, axis=0)
        merit += (sizes > 0) + 1e-3 * sizes
        if np.count_nonzero(sizes) >= MOST:
            break
    return _best(merit)


def _lightgbm_gains(X, y):
    """The gains of the splits on each feature."""
    import lightgbm

    kind = lightgbm.LGBMClassifier if has_classes(y) else lightgbm.LGBMRegressor
    leaf = max(3, min(20, len(y) // 15))
    model = kind(importance_type="gain", min_child_samples=leaf, colsample_bytree=0.3, max_bin=31)
    return model.set_params(n_jobs=1, verbose=-1, random_state=0).fit(X, y).feature_importances_


def _lightgbm_with_elimination(X, y):
    """Fits again on the best 60 features, then on 20, and then on 10, to find the last 5."""
    order = np.arange(X.shape[1])
    for kept in sorted({X.shape[1], 60, *SIZES[1:]}, reverse=True):
        if kept <= X.shape[1]:
            gains = _lightgbm_gains(X[:, order[:kept]], y)
            order[:kept] = order[np.argsort(-gains, kind="stable")]
    return order[:MOST]


def _fastcan(X, y):
    """Forward selection by canonical correlation (Zhang and Lang 2022)."""
    from fastcan import FastCan

    varying = np.flatnonzero(np.ptp(X, axis=0))
    Y = pd.get_dummies(y, drop_first=True).to_numpy(float) if has_classes(y) else y
    return varying[FastCan(MOST, verbose=0).fit(X[:, varying], Y).indices_]


SELECTIONS = {
    "FRS": partial(_ours, KendallSelector, "FRS"),
    "FRS, interactions": partial(_ours, KendallSelector, "FRS", interactions=True),
    "Elastic net": _elastic_net,
    "LightGBM": lambda X, y: _best(_lightgbm_gains(X, y)),
    "LightGBM, elimination": _lightgbm_with_elimination,
    "fastcan": _fastcan,
    **{f"Kendall {m}": partial(_ours, KendallSelector, m) for m in ("MRMR", "JMI", "CMIM")},
    "Binned JMI": partial(_ours, InformationSelector, "JMI"),
    "F-test mRMR": _mrmrs,
    "F-test alone": _f_test,
}


def _predictive_score(X, y, train, test):
    """The mean of a linear model's, an RBF SVM's and that of extra trees."""
    scaler = StandardScaler().fit(X[train])
    seen, held = scaler.transform(X[train]), scaler.transform(X[test])
    if has_classes(y):
        y, trees = np.unique(y, return_inverse=True)[1], partial(ExtraTreesClassifier, **TREES)
        models = (kind(class_weight="balanced") for kind in (LogisticRegression, SVC, trees))
        return np.mean(
            [balanced_accuracy_score(y[test], m.fit(seen, y[train]).predict(held)) for m in models]
        )
    models, target = (RidgeCV(), SVR(), ExtraTreesRegressor(**TREES)), scipy.stats.zscore(y[train])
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


def _draw(points, file):
    """Each method's distance from the mean of the methods, with its standard error over tables."""
    from matplotlib.figure import Figure

    gaps = points.sub(points.mean(axis=1), axis=0)
    kinds = {k: gaps.loc[names.split()] for k, names in datasets.KINDS.items() if k != "synthetic"}
    order = pd.concat(kinds).mean().sort_values().index
    figure = Figure((9, 3.8), dpi=110, layout="constrained")
    for ax, (kind, own) in zip(figure.subplots(1, 3, sharey=True), kinds.items(), strict=True):
        colours = np.where(order == "FRS", "#0072b2", "#999999")
        ax.barh(order, own[order].mean(), xerr=own[order].sem(), color=colours)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_title(f"{kind.capitalize()}: {len(own)} tables")
    figure.supxlabel("Points above or below the mean of the methods", fontsize="medium")
    figure.savefig(file)


def _on_table(folder, repeats, name):
    warnings.simplefilter("ignore")
    X, y = datasets.dense(folder, name)
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:MOST_ROWS])
    X, y = X[rows].astype(float), y[rows]
    kind = RepeatedStratifiedKFold if has_classes(y) else RepeatedKFold
    splits = kind(n_splits=FOLDS, n_repeats=repeats, random_state=0).split(X, y)
    return _cross_validated(X, y, SELECTIONS, _predictive_score, splits)


def methods(options):
    """Our selectors and others, by the score of models on their features."""
    names, scores, seconds = list(datasets.real_tables(options.only)), {}, {}

    def rows(results):
        for name, (scores[name], seconds[name]) in zip(names, results, strict=True):
            yield [name, *(f"{100 * score:.1f}" for score in scores[name])]

    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        results = pool.map(partial(_on_table, options.data, options.repeats), names)
        print_table(["Table", *SELECTIONS], rows(results))
    points, times = 100 * pd.DataFrame(scores).T, pd.DataFrame(seconds).T
    kinds = points.index.map(datasets.KIND_OF)
    real, by_kind = points[kinds != "synthetic"], points.groupby(kinds, sort=False).mean()
    gaps = real.rsub(real["FRS"], axis=0)
    print_table(
        [
            "Method",
            *by_kind.index,
            "All real",
            "FRS leads by",
            "Tables that it wins",
            "Median time",
        ],
        (
            [
                name,
                *(f"{score:.1f}" for score in (*by_kind[name], real[name].mean())),
                f"{gap.mean():+.1f} ± {gap.sem():.1f}",
                f"{(gap < 0).sum()} of {len(gap)}",
                shown(times[name].median()),
            ]
            for name, gap in gaps.items()
        ),
    )
    if options.picture:
        _draw(points, options.picture)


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
        "FRS": SELECTIONS["FRS"],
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
