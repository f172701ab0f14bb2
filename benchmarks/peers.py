"""Runs R's side of a benchmark in a process of its own, and compares the answers."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import kendall_cy as kc

from .timing import THREADS, Measured

ABSENT = 3


def _r_type(values, as_factors):
    if values.dtype.kind == "f":
        return "double"
    return "factor" if as_factors else "logical" if values.dtype == bool else "integer"


def time_in_r(package, expression, X, y, as_factors=False):
    """None if R or the package is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, values in (("X", X), ("y", y)):
            np.ascontiguousarray(values.T, float).tofile(Path(folder, name))
        types = [_r_type(values, as_factors) for values in (X, y)]
        script = Path(__file__).with_name("peer.R")
        finished = subprocess.run(
            ["Rscript", script, folder, str(len(X)), package, expression, *types],
            env=os.environ | {"OMP_NUM_THREADS": str(THREADS), "RETICULATE_PYTHON": sys.executable},
        )
        if finished.returncode == ABSENT:
            return None
        finished.check_returncode()
        seconds, megabytes, *_ = numbers = np.fromfile(Path(folder, "result"))
    return Measured(seconds, megabytes, numbers[2:])


def as_r_numbers(result):
    """What peer.R makes of the same result."""
    if isinstance(result, kc.Selection):
        return np.concatenate([result.selection + 1, result.score])
    return np.asarray(result).ravel("F")


def agreement(ours, theirs, is_selection=False):
    """Raises if the answers differ by more than a tie that praznik broke by rounding."""
    if len(ours) == len(theirs) and np.allclose(ours, theirs, 1e-9, 1e-12, equal_nan=True):
        return "same"
    if is_selection and len(ours) == len(theirs):
        (own, own_scores), (other, other_scores) = ours.reshape(2, -1), theirs.reshape(2, -1)
        step = np.argmax(own != other) + 1
        if own[step - 1] < other[step - 1] and np.allclose(
            own_scores[:step], other_scores[:step], 1e-12, 0
        ):
            return f"tie at step {step}"
    raise AssertionError(f"The answers differ: {ours} and {theirs}")
