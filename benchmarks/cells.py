"""Sparse counts: markers beside illico, and panels."""

from functools import partial

import anndata
import numpy as np
import pandas as pd
import scipy.stats

import kendall_cy as kc
from kendall_cy.sklearn import KendallSelector

from . import datasets
from .timing import THREADS, check_ceiling, in_fresh_process, in_turns, once, print_table, shown


def _megabytes(X):
    return (X.data.nbytes + X.indices.nbytes + X.indptr.nbytes) / 1e6


def _panel(method):
    X, labels = datasets.cells(50_000, 5000, 0.05)
    fit = partial(KendallSelector(method, 20, threads=THREADS).fit, X, labels)
    extra = once(fit)[2]
    own, markers = in_turns([fit, lambda: kc.stats.markers(X, labels, threads=THREADS)])
    return own, markers, extra / _megabytes(X)


def _markers_and_illico():
    import illico

    X, labels = datasets.cells(50_000, 5000, 0.05)
    table = kc.stats.markers(X, labels, threads=THREADS)
    some, own = X[:, :50].toarray().astype(float), labels == table["class"][0]
    want = scipy.stats.mannwhitneyu(some[own], some[~own], use_continuity=False)[1]
    np.testing.assert_allclose(table["p"][:50], want, 1e-9, 1e-300)
    data = anndata.AnnData(X, pd.DataFrame({"type": labels}, map(str, range(len(labels)))))

    def theirs():
        illico.asymptotic_wilcoxon(
            data, is_log1p=False, group_keys="type", reference=None, n_threads=THREADS
        )

    theirs()  # It compiles on its first call.
    return in_turns([lambda: kc.stats.markers(X, labels, threads=THREADS), theirs], 10)


def cells(_):
    """50,000 cells by 5,000 genes, 5% of them non-zero, in 20 types."""
    ours, illico = in_fresh_process(_markers_and_illico)
    rows = [["markers", shown(ours), "illico", *check_ceiling("markers", ours / illico, 1)]]
    for method, most_time, most_memory in (("FRS", 3, 2), ("JMI", 20, 3)):
        seconds, markers, memory = in_fresh_process(_panel, method)
        title = f"{method} k=20"
        rows += [
            [title, shown(seconds), "markers", *check_ceiling(title, seconds / markers, most_time)],
            [
                "its memory",
                "",
                "the input",
                *check_ceiling(f"{title}, memory", memory, most_memory),
            ],
        ]
    print_table(["Workload", "Time", "Beside", "Ratio", "Limit"], rows)


def _atlas():
    X, labels = datasets.cells(500_000, 20_000, 0.03)
    calls = {
        "markers": lambda: kc.stats.markers(X, labels, threads=THREADS),
        "FRS k=20": lambda: KendallSelector("FRS", 20, threads=THREADS).fit(X, labels),
        "JMI k=20": lambda: KendallSelector("JMI", 20, threads=THREADS).fit(X, labels),
    }
    measured = {name: once(call)[1:] for name, call in calls.items()}
    return [
        [name, shown(s), f"{extra:,.0f}", f"{_megabytes(X):,.0f}"]
        for name, (s, extra) in measured.items()
    ]


def atlas(_):
    """500,000 cells by 20,000 genes, 3% of them non-zero."""
    print_table(["Workload", "Time", "Extra MB", "Input MB"], in_fresh_process(_atlas))
