"""Seeded awkward data."""

import os
import sys
import warnings

import numpy as np
import pytest
from hypothesis import strategies as st

import kendall_cy as kc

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


def told(call):
    """The result, and whether the user was told of a problem by a warning or a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except (ValueError, TypeError):
            return None, True
    return result, any(issubclass(w.category, kc.KendallWarning) for w in caught)
