"""Whatever is thrown at a public function, it answers rightly or raises ValueError or TypeError."""

import inspect
import warnings

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from matplotlib.figure import Figure
from samples import assert_close
from sklearn.dummy import DummyClassifier

import kendall_cy as kc
import kendall_cy.dask
import kendall_cy.plot
import kendall_cy.sklearn

GRID = np.arange(18.0).reshape(6, 3) % 7
COLUMN = GRID[:, 0]
ODD = [
    None,
    True,
    -1,
    0,
    2,
    2.5,
    10**30,
    np.nan,
    np.inf,
    1j,
    "",
    "omit",
    b"ab",
    object(),
    len,
    {1, 2},
    [],
    [[]],
    [None],
    [None] * 6,
    [[1, 2], [3]],
    [[1], [2, 3]],
    [1, "a"] * 3,
    list("<>=><="),
    {},
    {"a": 1},
    {"a": []},
    {"a": GRID},
    {None: COLUMN, (1, 2): COLUMN, np.nan: COLUMN},
    [{}] * 6,
    range(6),
    iter(range(6)),
    np.zeros((0, 3)),
    np.zeros((6, 0)),
    np.zeros((6, 3, 2)),
    np.zeros((3, 3, 3)),
    np.array(5),
    GRID[:1],
    GRID.T,
    GRID * 1j,
    GRID.astype("f2"),
    GRID.astype("m8[Y]"),
    GRID.astype("M8[as]"),
    GRID.astype("S3"),
    GRID * 1e307,
    np.full((6, 3), np.nan),
    np.full(6, np.inf),
    np.ma.masked_all((6, 3), int),
    np.broadcast_to(np.int8(1), (6, 9)),
    np.zeros(6, "i4,3f8"),
    np.zeros(6, "V2"),
    scipy.sparse.eye(6),
    scipy.sparse.eye(6) * 1j,
    pd.DataFrame(),
    pd.DataFrame(index=range(6)),
    pd.Series([], dtype=float),
    pd.Categorical([None] * 6),
    pd.Categorical([]),
    pd.DataFrame(GRID, columns=[None, None, 1]),
    pd.DataFrame(GRID, columns=pd.MultiIndex.from_product([[1], list("abc")])),
    pd.MultiIndex.from_arrays([COLUMN] * 2),
    pd.interval_range(0, 6),
    kc.kTransform([1, 2, 3]),
    kc.kTransform(GRID[:3]),
    kc.kTransform([np.nan] * 3),
    kc.kTransform(COLUMN, batch=[0, 1] * 3),
    [kc.kTransform([1, 2, 3])],
    {"a": kc.kTransform([1, 2, 3]), "b": COLUMN},
]
USUAL = {
    "X": GRID,
    "x": GRID,
    "Y": COLUMN,
    "y": COLUMN,
    "Z": COLUMN,
    "pairs": COLUMN,
    "k": 2,
    "permutations": 9,
    "subsamples": 2,
    "labels": COLUMN > 2,
    "time": COLUMN,
    "event": COLUMN > 2,
    "table": pd.DataFrame(
        {"frequency": [0.5], "selected": [False], "tau": [0.5], "q": [0.01]}
    ).assign(concordance=0.6, low=0.5, high=0.7, p=0.01),
    "covariates": GRID[:, 1],
    "cohort": np.arange(6) < 3,
    "edges": kc.network.clr(GRID),
    "selector": kc.sklearn.KendallSelectorCV(DummyClassifier(), cv=2).fit(GRID, COLUMN > 2),
}
USUAL |= {"tau": 0.5, "rho": 0.5, "auroc": 0.5, "a": 2, "b": 2, "parts": [kc.kTransform(COLUMN)]}
USUAL |= {
    "scores": COLUMN,
    "column": COLUMN,
    "matrix": GRID[:3],
    "selection": kc.MIM(GRID, COLUMN),
    "columns": GRID,
}


def fit_and_use(kind, *first):
    def run(X, y, batch=None):
        fitted = kind(*first).fit(X, y, batch)
        return fitted.predict(X) if first else fitted.transform(X)

    return run


MODULES = [kc, kc.stats, kc.ranking, kc.network, kc.plot, kc.sklearn, kc.dask]
FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(getattr(module, name)) and name != "read"  # It has a test of its own.
} | {
    "KendallSelector": fit_and_use(kc.sklearn.KendallSelector),
    "InformationSelector": fit_and_use(kc.sklearn.InformationSelector),
    "KendallRanker": fit_and_use(kc.sklearn.KendallRanker, DummyClassifier()),
}


def attempt(function, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result = (
                function(arguments["columns"]) if function is kc.joinf else function(**arguments)
            )
            return result.compute() if hasattr(result, "compute") else result
        except (TypeError, ValueError) as error:
            return error


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_in_turn_is_odd(name):
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    usual = {key: USUAL[key] for key in parameters if key in USUAL}
    usual |= {"Y": None} if "y" in usual and "Y" in usual else {}
    usual |= {"x": COLUMN} if function is kc.kInverse else {}
    usual |= {"method": "FRS"} if function is kc.stats.stability else {}
    usual |= {"score": COLUMN, "y": COLUMN > 2} if function is kc.plot.roc else {}
    usual |= {"ax": Figure().subplots()} if "ax" in parameters else {}
    assert not isinstance(attempt(function, **usual), Exception)
    # The slow ones share their checks with the rest, so they get a sample.
    step = 6 if "dask" in name or "plot" in name else 1
    for key in set(parameters) - {"ax", "label"}:
        for odd in ODD[len(name) % step :: step]:
            outcome = attempt(
                function,
                **usual
                | {
                    key: odd,
                    **(
                        {"nan_policy": "omit"}
                        if key in "XYZ" and "nan_policy" in parameters
                        else {}
                    ),
                },
            )
            assert not isinstance(outcome, Exception) or str(outcome), (key, odd)


@given(
    arrays.arrays(
        arrays.boolean_dtypes()
        | arrays.integer_dtypes()
        | arrays.unsigned_integer_dtypes()
        | arrays.floating_dtypes(),
        arrays.array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=10),
    ),
    st.booleans(),
)
@settings(max_examples=300)
def test_any_numeric_array_gets_the_right_answer(values, is_reversed):
    values = values[::-1, ::-1].T if is_reversed else values
    columns = values.T.tolist()
    want = [oracle.Table(oracle.kendall(x), oracle.kendall(columns[0])).cmi() for x in columns]
    lazy = kc.kTransform(values)
    assert_close(kc.miScores(lazy, lazy[0], nan_policy="omit"), want)
    if values.dtype.kind != "f":
        assert_close(kc.hScores(values), [oracle.Table(x).h() for x in columns])
