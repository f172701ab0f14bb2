"""The features that go with the target, and the panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import stats
from .._messages import quietly
from .._types import Array
from ..panel import Panel
from ..panel._training import FEWEST_UNITS
from ..stats._significance import benjamini_hochberg
from ._case import Case, Unsupported
from ._prediction import predictable_rows

LEVEL = 0.05
FEWEST_IN_A_CLASS, FEWEST_TO_HALVE, MOST_RELATED = 3, 12, 30


@dataclass(frozen=True)
class Tests:
    table: pd.DataFrame  # The clearest first. With many classes, it has a row for each with each.
    note: str
    unadjusted: int  # How many features would be found without the covariates.
    pooled: pd.DataFrame | None  # The effects in each cohort.
    are_too_few: bool  # Whether not even a perfect order could have been found.

    @property
    def found(self) -> pd.DataFrame:
        return self.table[self.table["q"] <= LEVEL]


def each_class_in_turn(table: pd.DataFrame) -> pd.DataFrame:
    """The best row of each class, then the second best of each, and so on."""
    places = table.groupby("class", observed=True).cumcount()
    return table.loc[places.sort_values(kind="stable").index]


def _rank_tests(case: Case, rows: Array, **design: Any) -> pd.DataFrame:
    table = stats.rank_test(case.table, case.y, **design, **case.passed("nan_policy"))
    if "class" in table:
        kept = [case.outcome.classes[int(own)] for own in np.unique(case.outcome.values[rows])]
        table = table[table["class"].isin(kept)]
        table = table.assign(q=benjamini_hochberg(table["p"].to_numpy()))
    else:
        table = table.reset_index(names="feature")
    table = table.dropna(subset="p")
    return table.iloc[np.lexsort((-abs(table["concordance"] - 0.5), table["p"]))]


def test_features(case: Case) -> Tests:
    rows, note = case.large_classes(FEWEST_IN_A_CLASS)
    table = plain = _rank_tests(case, rows, **case.design())
    if table.empty:
        raise Unsupported("No feature varies among the samples that can be compared.")
    pooled, options = None, case.options
    with quietly():
        if case.study.covariates:
            plain = _rank_tests(case, rows, batch=options["batch"])
        if case.cohorts and "class" not in table:
            own = case.passed("covariates", "nan_policy")
            pooled = stats.meta_analysis(case.table, case.y, options["batch"], **own)
        copies = np.array([each.values for each in case.outcome.contrasts()]).T
        perfect = stats.rank_test(copies, case.y, batch=options["batch"], **case.passed())
    if options["permutations"] is not None:
        count, batch = options["permutations"], case.design(fits_covariates=False)["batch"]
        permuted = stats.mi_test(
            case.table, case.y, count, batch, options["seed"], nominal="indicators", **case.passed()
        )
        table = table.assign(p_permuted=permuted["p"].reindex(table["feature"]).to_numpy())
    unadjusted = plain["feature"][plain["q"] <= LEVEL].nunique()
    return Tests(table.reset_index(drop=True), note, unadjusted, pooled, perfect["p"].min() > LEVEL)


@dataclass(frozen=True)
class Choice:
    panel: Panel
    table: pd.DataFrame  # The weights, in order of choice; with frequency, if it is known.
    relations: pd.DataFrame  # The correlations of their ranks within batches.
    note: str


def choose_panel(case: Case) -> Choice:
    case.require_units(FEWEST_UNITS, "choosing a panel")
    try:
        rows = predictable_rows(case)[0]
    except Unsupported:
        rows = case.large_classes(FEWEST_IN_A_CLASS)[0]
    fit = case.training.fit(rows)
    if not fit.features:
        raise Unsupported("No feature tells anything about the target.")
    panel = case.training.panel(fit, rows, case.options["method"])
    panel._facts |= {"target": case.outcome.name, "normalize": case.options.get("normalize")}
    steps = np.array([panel.features.index(term.feature) for term in panel._terms])
    table, note = panel.weights.reset_index(), ""
    if panel._facts["unnamed_columns"]:
        table["feature"] = "column " + table["feature"].astype(str)
    table.insert(0, "step", steps + 1)
    table["score"] = np.array(fit.criteria)[steps]
    try:
        often = _stability(case, len(fit.features))
        shown = ["frequency", "selected"][: 1 + (often.attrs["threshold"] <= 1)]
        table[shown] = often[shown].iloc[fit.features].iloc[steps].reset_index(drop=True)
        table.attrs = often.attrs
    except ValueError as reason:
        note = f"How often each is chosen cannot be told. {reason}"
    relations = pd.DataFrame(fit.scores.T, columns=table["feature"]).iloc[:, :MOST_RELATED].corr()
    return Choice(panel, table, relations, note)


def _stability(case: Case, k: int) -> pd.DataFrame:
    case.require_units(FEWEST_TO_HALVE, "choosing again from halves")
    request = case.training.request
    own = case.passed("method", "subsamples", "false_selections", "ties", "nan_policy", "use_gaps")
    own |= case.design(request.criterion.is_forward) | {
        "include": request.include,
        "rng": case.training.seed,
    }
    table = case.training.problem.operands.features
    with quietly():  # The page says what it would.
        return stats.stability(table, case.y, k=k, **own)
