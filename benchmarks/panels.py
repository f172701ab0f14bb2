"""How well a panel carries over to a cohort that it has not seen."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

import kendall_cy as kc

from . import datasets
from .timing import MISSED, print_table

SIZE, ALLOWED = 10, 1.5


def _standardised(X, cohort, logs):
    """Shares are logged first, as is usual, since that serves the lasso better."""
    table = pd.DataFrame(np.log(X + X[X > 0].min() / 2) if logs else X).groupby(cohort)
    return table.transform(lambda own: (own - own.mean()) / own.std()).fillna(0).to_numpy()


def _lasso(X, y):
    """The logistic lasso with the weakest penalty that leaves at most SIZE features."""
    low, high, best = -7.0, 1.0, None
    for _ in range(14):
        middle = (low + high) / 2
        model = LogisticRegression(
            C=np.exp(middle),
            l1_ratio=1,
            solver="liblinear",
            class_weight="balanced",
            random_state=0,
        ).fit(X, y)
        if np.count_nonzero(model.coef_) <= SIZE:
            low, best = middle, model
        else:
            high = middle
    return best


def panels(options):
    """A panel of 10 features against a lasso of 10, on each cohort left out, in points."""
    warnings.simplefilter("ignore")
    for name in ("crc_cohorts", "breast_platforms"):
        X, classes = datasets.real(options.data, name)
        X, y = X.astype(float), np.unique(classes, return_inverse=True)[1]
        with np.load(Path(options.data, "real", f"{name}.npz")) as data:
            cohort = data["cohort_names"][data["cohort"]]
        forms = {"Lasso": _standardised(X, cohort, False)}
        if name == "crc_cohorts":
            forms["Lasso on logarithms"] = _standardised(X, cohort, True)
        rows = {}
        for left in np.unique(cohort):
            held = cohort == left
            panel = kc.panel.fit(X[~held], y[~held], SIZE, batch=cohort[~held])
            scores = {"Panel": panel.predict(X[held], batch=True)["score"]}
            for form, Z in forms.items():
                scores[form] = _lasso(Z[~held], y[~held]).decision_function(Z[held])
            rows[left] = {f"{n}: AUROC": roc_auc_score(y[held], s) for n, s in scores.items()} | {
                f"{n}: balanced accuracy": balanced_accuracy_score(y[held], s > 0)
                for n, s in scores.items()
            }
        table = 100 * pd.DataFrame(rows).T
        table.loc["Mean"] = means = table.mean()
        print_table(
            [name, *table], ([n, *(f"{v:.1f}" for v in row)] for n, row in table.iterrows())
        )
        if means["Panel: AUROC"] < means["Lasso: AUROC"] - ALLOWED:
            MISSED.append(f"the panel on {name}")
