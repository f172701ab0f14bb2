"""The benchmarks' data. Each function returns X and y."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd


def normal(rows, columns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns))
    return X, X[:, 0] + X[:, 1] * X[:, 2] + rng.normal(size=rows)


def rounded(rows, columns):
    X, y = normal(rows, columns)
    return X.round(1), y > np.median(y)


def categorical(rows, columns):
    return tuple(np.digitize(values, [-1, -0.3, 0.3, 1]) for values in normal(rows, columns))


def morphine(folder):
    table = pd.read_csv(Path(folder, "morphine.csv"))
    return np.ascontiguousarray(table.iloc[:, :90]), table["yUSV"].to_numpy()


def madelon(folder):
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = rdata.read_rda(Path(folder, "MadelonD.rda"))["MadelonD"]
    codes = np.column_stack([column.cat.codes for _, column in data["X"].items()])
    return codes.astype(np.int64), data["Y"].codes.astype(np.int64)


def dorothea(folder):
    with np.load(Path(folder, "dorothea.npz")) as data:
        return data["X"], data["y"]


def real(folder, name):
    """Classes come as text, and censored times as a record array."""
    with np.load(Path(folder, "real", f"{name}.npz")) as data:
        if "time" in data:
            return data["X"], np.rec.fromarrays(
                [data["event"] > 0, data["time"]], names="event,time"
            )
        return data["X"], data["classes"][data["y"]] if "classes" in data else data["y"]
