"""Real tables beside other packages."""

from functools import partial

import numpy as np
import pandas as pd
import scipy.stats

import kendall_cy as kc
from kendall_cy.sklearn import KendallSelector

from . import datasets
from .timing import THREADS, check_floor, in_turns, median_time, print_table, shown


def mrmrs_call(X, y):
    """With the conversion to its input already done."""
    import mrmrs
    import polars as pl

    has_classes = datasets.has_classes(y)
    target = pl.Series("y", pd.factorize(y)[0] if has_classes else y.astype(float))
    task = "classification" if has_classes else "regression"
    varying = np.flatnonzero(np.ptp(X, axis=0))  # It refuses a constant.
    table = pl.DataFrame(X[:, varying].astype(float), list(map(str, varying)), orient="row")
    return partial(mrmrs.mrmr, table, target, 20, task)


def mrmrs(options):
    """FRS and MRMR, k=20, beside the Rust package mrmrs, which uses the F-test and Pearson's r."""

    def row(name):
        X, y = datasets.dense(options.data, name)
        target = "nominal" if datasets.has_classes(y) else "ordinal"
        selectors = (
            KendallSelector(method, 20, target=target, threads=THREADS)
            for method in ("FRS", "MRMR")
        )
        forward, ours = in_turns([partial(selector.fit, X, y) for selector in selectors], 0.5)
        theirs = median_time(mrmrs_call(X, y), 0.3)
        ratios = check_floor(name, ours / forward, 4 if name == "meltingpoint" else 1)
        return [name, *map(shown, (forward, ours, theirs)), *ratios, f"{theirs / forward:.1f}×"]

    header = ["Table", "FRS", "MRMR", "mrmrs", "MRMR over FRS", "Floor", "mrmrs over FRS"]
    print_table(header, map(row, datasets.real_tables(options.only)))


def spearman(options):
    """kendall_tau of up to 5,000 columns, beside rankdata and np.corrcoef."""

    def row(name):
        X = (
            datasets.normal(200, 5000)[0]
            if name == "normal"
            else datasets.real(options.data, name)[0][:, :5000]
        )
        ours = median_time(lambda: kc.stats.kendall_tau(X, threads=THREADS), 0.3)
        with np.errstate(all="ignore"):
            theirs = median_time(lambda: np.corrcoef(scipy.stats.rankdata(X, axis=0).T), 0.3)
        return [
            f"{name}, {X.shape[0]:,} × {X.shape[1]:,}",
            shown(ours),
            shown(theirs),
            f"{ours / theirs:.2f}",
        ]

    names = [
        "normal",
        "alon",
        "singh",
        "gordon",
        "riboflavin",
        "aquatictox",
        "isolet",
        "meltingpoint",
    ]
    print_table(["Table", "Kendall", "Spearman", "Its price"], map(row, names))
