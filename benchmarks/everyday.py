"""praznik's calls as most people make them: on data frames, without kTransform, on one thread."""

import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_iris

import kendall_cy as kc

from . import datasets
from .timing import check_ceiling, check_floor, median_time, print_table, shown

CALLS = [
    "hScores(X)",
    "miScores(X, y)",
    "cmiScores(X, y, z)",
    "impScores(X, y)",
    "miMatrix(some)",
    "minCmiScores(some, y)",
    *(f"{name}(X, y, k)" for name in ("MIM", "CMIM", "MRMR", "JMI", "JMIM", "DISR", "JIM", "JMI3")),
]
GRACE = 0.5  # Milliseconds by which a call from R may trail praznik.


def _factors(codes):
    return pd.DataFrame(codes).map("v{}".format).astype("category")


def _tables(folder):
    iris, (madelon, classes) = load_iris(), datasets.madelon(folder)
    (wide, y), (long, z) = datasets.normal(100, 5000), datasets.normal(40_000, 30)
    mixed = pd.concat(
        [pd.DataFrame(long[:, :15]), _factors(np.digitize(long[:, 15:], [-1, -0.3, 0.3, 1]))],
        axis=1,
    )
    return {
        "iris": (pd.DataFrame(iris.data), iris.target),
        "MadelonD": (_factors(madelon), classes),
        "100 × 5,000": (pd.DataFrame(wide), y > 0),
        "40,000 × 30": (mixed, z > 0),
    }


def _times(X, y):
    """For each call: praznik's seconds, kendallcy's, and ours from pandas."""
    X, y = X.set_axis([f"x{i}" for i in range(X.shape[1])], axis=1), _factors(y)[0].rename("y")
    calls = [f"{call[:-1]}, threads=1)" for call in CALLS]
    with tempfile.TemporaryDirectory() as folder:
        pd.concat([X, y], axis=1).to_csv(Path(folder, "table.csv"), index=False)
        line = ["Rscript", Path(__file__).with_suffix(".R"), Path(folder, "table.csv"), *calls]
        printed = subprocess.check_output(
            line, text=True, env=os.environ | {"RETICULATE_PYTHON": sys.executable}
        )
    names = vars(kc) | {
        "X": X,
        "y": y,
        "z": X["x0"],
        "some": X.iloc[:, :100],
        "k": min(10, X.shape[1]),
    }
    ours = [median_time(eval(f"lambda: {call}", names), 0.25) for call in calls]
    return np.column_stack([np.loadtxt(printed.splitlines()), ours])


def everyday(options):
    """Everyday calls in praznik, in kendallcy and from pandas. It needs both R packages."""
    warnings.simplefilter("ignore")
    times = {
        name: _times(*table)
        for name, table in _tables(options.data).items()
        if options.only in name
    }
    rows = (
        [name, call, *map(shown, own)]
        for name, each in times.items()
        for call, own in zip(CALLS, each, strict=True)
    )
    print_table(["Table", "Call", "praznik", "From R", "From pandas"], rows)

    def mean(ratios):
        return statistics.geometric_mean(ratios.tolist())

    summary = [
        [
            f"{name}: times praznik's speed, from R and from pandas",
            *(f"{mean(own[:, 0] / own[:, i]):.2g}" for i in (1, 2)),
        ]
        for name, own in times.items()
    ]
    if (iris := times.pop("iris", None)) is not None:
        for place, (front, most) in enumerate((("R", 25), ("pandas", 10)), 1):
            title = f"iris from {front}: times praznik's time"
            summary.append([title, *check_ceiling(title, mean(iris[:, place] / iris[:, 0]), most)])
    if times:
        larger = np.concatenate(list(times.values()))
        for place, (front, least) in enumerate((("R", 3), ("pandas", 4)), 1):
            title = f"The larger tables from {front}: times praznik's speed"
            summary.append(
                [title, *check_floor(title, mean(larger[:, 0] / larger[:, place]), least)]
            )
        title = "The most ms by which R trails praznik there"
        summary.append(
            [title, *check_ceiling(title, 1e3 * (larger[:, 1] - larger[:, 0]).max(), GRACE)]
        )
    print_table(["Geometric means", "", "Limit"], summary)
