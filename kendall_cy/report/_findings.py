"""The features that go with the target, and the panel."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .. import stats
from .._engine.scoring.concordance import LEVEL
from .._engine.scoring.problem import Problem
from .._messages import quietly, warning_only
from .._types import Array
from ..panel import Panel
from ..panel._training import FEWEST_UNITS, Training
from ..stats._contrasts import Tested
from ..stats._matched_batches import matched_study
from ..stats._meta_analysis import pool_cohorts
from ..stats._order import clearest_first, tied_at_the_top
from ..stats._rank_test import run_rank_test
from ..stats._significance import benjamini_hochberg
from ..stats._stability import read_splits, selection_frequencies
from ._analysis import Analysis, Unsupported
from ._prediction import predictable_rows

FEWEST_IN_A_CLASS = 3  # A class with fewer units is not listed.
FEWEST_TO_HALVE = 12  # Stability selection needs so many units.
MOST_CORRELATED = 30  # The heat map of a panel's correlations shows at most so many terms.


@dataclass(frozen=True)
class FeatureTests:
    """The results of testing each feature by itself against the target."""

    table: pd.DataFrame  # The clearest first. With many classes, a feature has a row for each.
    note: str  # It names any classes that were left out.
    too_few: str | None  # "samples" or "cohorts", if they are too few for any finding.
    unadjusted_count: int  # How many features would be significant without the covariates.
    by_cohort: pd.DataFrame | None  # The effects in each cohort, by feature.

    @property
    def tested_count(self) -> int:
        """How many features could be tested."""
        return self.table["feature"].nunique()

    @property
    def significant_count(self) -> int:
        return _count_significant(self.table)

    @property
    def tied_count(self) -> int:
        """How many results share the least p."""
        return tied_at_the_top(self.table)


def _count_significant(table: pd.DataFrame) -> int:
    """How many features have a q of at most LEVEL. One counts once, in however many classes."""
    return table["feature"][table["q"] <= LEVEL].nunique()


def each_class_in_turn(table: pd.DataFrame) -> pd.DataFrame:
    """The best row of each class, then the second best of each, and so on."""
    places = table.groupby("class", observed=True).cumcount()
    return table.loc[places.sort_values(kind="stable").index]


def run_tests(analysis: Analysis) -> FeatureTests:
    """Tests each feature. For comparison, it also tests without covariates, and by cohort."""
    rows, note = analysis.large_classes(FEWEST_IN_A_CLASS)
    problem = analysis.problem
    tested = _test_features(analysis, problem)
    table = _listed_results(analysis, tested.table, rows)
    unadjusted = table  # Without covariates, the two are the same.
    if table.empty:
        raise Unsupported("No feature varies among the samples that can be compared.")
    by_cohort = tested.table if analysis.is_pooled else None
    with quietly():  # The main test has warned.
        if problem.study.covariates:
            plain_study = replace(problem.study, covariates=None)
            plain = Problem(problem.operands, plain_study, problem.threads)
            unadjusted = _listed_results(analysis, _test_features(analysis, plain).table, rows)
        if by_cohort is None and analysis.cohorts and "class" not in table:
            by_cohort = pool_cohorts(problem, analysis.cohorts, "random").table
    if analysis.settings["permutations"] is not None:
        table = table.assign(p_permuted=_permuted_p(analysis).reindex(table["feature"]).to_numpy())
    return FeatureTests(table, note, tested.too_few, _count_significant(unadjusted), by_cohort)


def _test_features(analysis: Analysis, problem: Problem) -> Tested:
    """Runs the meta-analysis if the user named cohorts, and otherwise the rank test."""
    settings = analysis.settings
    if analysis.is_pooled:
        assert analysis.cohorts is not None
        return pool_cohorts(problem, analysis.cohorts, settings["pooling"] or "random")
    return run_rank_test(problem, settings["over"], settings["log_base"])


def _listed_results(analysis: Analysis, table: pd.DataFrame, rows: Array) -> pd.DataFrame:
    """The results that the page lists, the clearest first.

    Of many classes, only those that these rows have are kept, and q is corrected for them alone.
    """
    if "class" in table:
        outcome = analysis.outcome
        kept = [outcome.classes[int(place)] for place in np.unique(outcome.values[rows])]
        table = table[table["class"].isin(kept)]
        table = table.assign(q=benjamini_hochberg(table["p"].to_numpy()))
    else:
        table = table.reset_index(names="feature")
    return clearest_first(table.dropna(subset="p")).reset_index(drop=True)


def _permuted_p(analysis: Analysis) -> "pd.Series[float]":
    """Each feature's p-value from `stats.mi_test`.

    Permuting cannot fit the covariates, so it gets them as matched sets.
    """
    study, settings = analysis.study, analysis.settings
    if study.covariates:
        study = matched_study(study)
    # The page shows neither p_fwer nor the permutations' q, so advice on those does not apply.
    with warning_only(lambda message: "p_fwer" not in message):
        table = stats.mi_test(
            study.features,
            study.given,
            settings["permutations"],
            study.batch if study.reading.batches else None,
            settings["seed"],
            groups=study.groups,
            target=settings["target"],
            nominal="indicators",
            threads=settings["threads"],
        )
    return table["p"]


@dataclass(frozen=True)
class ChosenPanel:
    """The final panel, with what the page tells about its terms."""

    panel: Panel
    table: pd.DataFrame  # The weights, in order of choice; with frequency, if it is known.
    correlations: pd.DataFrame  # Between the terms' ranks within batches.
    note: str  # It says why the frequencies are missing, if they are.


def choose_panel(analysis: Analysis, training: Training) -> ChosenPanel:
    """Fits the final panel, and finds how often each of its features is chosen again."""
    analysis.require_units(FEWEST_UNITS, "choosing a panel")
    # The panel is fitted on the rows that are cross-validated, if there are enough for that.
    try:
        rows = predictable_rows(analysis)[0]
    except Unsupported:
        rows = analysis.large_classes(FEWEST_IN_A_CLASS)[0]
    fit = training.fit(rows)
    if not fit.features:
        raise Unsupported("No feature tells anything about the target.")
    training.warn_if_poor_alone(fit, rows)
    panel = training.panel(fit, rows, analysis.outcome.name)
    # The table has a row for each term, and the terms of one feature share its step.
    steps = np.array([panel.features.index(term.feature.name) for term in panel._contents.terms])
    table = panel.weights.reset_index()
    if panel._facts["unnamed_columns"]:
        table["feature"] = "column " + table["feature"].astype(str)
    table.insert(0, "step", steps + 1)
    table["score"] = np.array(fit.selection_scores)[steps]
    note = ""
    try:
        stability = _stability(analysis, training, len(fit.features))
    except ValueError as reason:
        note = f"How often each is chosen cannot be told. {reason}"
    else:
        has_threshold = stability.attrs["threshold"] <= 1
        columns = ["frequency", "selected"] if has_threshold else ["frequency"]
        feature_of_each_term = np.array(fit.features)[steps]
        table[columns] = stability[columns].iloc[feature_of_each_term].reset_index(drop=True)
        table.attrs = stability.attrs
    scores = pd.DataFrame(fit.scores.T, columns=analysis.names.shown(table["feature"]))
    return ChosenPanel(panel, table, scores.iloc[:, :MOST_CORRELATED].corr(), note)


def _stability(analysis: Analysis, training: Training, k: int) -> pd.DataFrame:
    """How often each feature is among k that are chosen from half the units.

    This is the stability selection of Shah and Samworth (2013), on complementary halves.
    """
    analysis.require_units(FEWEST_TO_HALVE, "choosing again from halves")
    with quietly():  # The page itself says what the warnings would.
        return selection_frequencies(
            training.problem,
            training.request_for(k),
            read_splits(analysis.settings["subsamples"]),
            analysis.settings["false_selections"],
            np.random.default_rng(training.seed),
        )
