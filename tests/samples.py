"""Seeded awkward data."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

SELECTORS = ["MIM", "CMI", "CMIM", "MRMR", "JMI", "JIM", "DISR", "JMIM", "NJMIM", "JMI3"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="Uses Linux's devices or limits")
unsanitised = pytest.mark.skipif(
    "ASAN_OPTIONS" in os.environ, reason="The sanitiser manages memory"
)
seeds = st.integers(0, 2**32 - 1)


def awkward_column(rng, rows, missing=False):
    kind = rng.integers(8)
    values = rng.normal(size=rows)
    if kind in (0, 1):
        values = rng.integers(0, rng.integers(2, 5), rows).astype(float)
    elif kind == 2:
        values = values.round(1)
    elif kind == 3:
        values[rng.random(rows) < 0.3] = rng.choice([-np.inf, np.inf, 0.0, -0.0])
    elif kind == 4 and rng.random() < 0.5:
        values[:] = 1.5
    if missing and rng.random() < 0.6:
        values[rng.random(rows) < rng.choice([0.1, 0.3, 0.3, 1.0])] = np.nan
    return values


def awkward_table(rng, rows, columns, missing=False):
    return np.column_stack([awkward_column(rng, rows, missing) for _ in range(columns)])


def interacting(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    return X, X[:, 0] + X[:, 1] * X[:, 2] + rng.normal(size=rows) / 2


def assert_close(got, want):
    np.testing.assert_allclose(np.asarray(got, float), want, rtol=1e-10, atol=1e-13)


def run_r(code, *packages, **tables):
    """Runs R with the DataFrames as variables, and returns the data frame that the code ends with.

    The test is skipped where R or one of the packages is missing.
    """
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    lines = [f"if (!suppressMessages(require({name}))) quit(status = 77)" for name in packages]
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
            lines.append(f"{name} <- read.csv('{name}.csv')")
        lines.append(f"write.csv({{{code}}}, 'result.csv', row.names = FALSE)")
        Path(folder, "code.R").write_text("\n".join(lines))
        done = subprocess.run(["Rscript", "code.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode == 77:
            pytest.skip(f"R lacks one of {', '.join(packages)}")
        assert done.returncode == 0, done.stderr
        return pd.read_csv(Path(folder, "result.csv"))
