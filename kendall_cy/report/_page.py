"""Runs the parts of a report, and fills in its page."""

import os
import platform
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, Literal, TypeVar

import jinja2
import numpy as np
import pandas as pd

from .._inputs.arguments import read_optional_flag
from .._inputs.pipeline import read_features
from .._inputs.subsets import side_by_side
from .._messages import WARNING, KendallWarning, keeping_account, printable, spelled, spelling, warn
from .._runtime.destination import whole_file
from .._runtime.progress import Advance, progress_bar
from .._types import Column, Count, NanPolicy, Normalization, Table, Target, Ties
from .._version import __version__
from ..io import Dataset
from ..panel import Panel
from ..panel._training import FOLDS
from ..plot._lettering import short_names
from ..plot._view import is_paired
from . import _pictures, _tables
from ._analysis import Analysis, Unsupported
from ._findings import ChosenPanel, FeatureTests, choose_panel, run_tests
from ._methods import describe_methods, listed
from ._prediction import Prediction, cross_validate, leave_cohorts_out, warn_if_not_outside
from ._tables import ShownTable, data_url

Part = TypeVar("Part")
# These options hold data, so the recorded call shows their names and not their values.
DATA_OPTIONS = "covariates", "batch", "groups", "validate", "over", "cohort", "labels"
LIBRARIES = ("numpy", "pandas", "scipy", "matplotlib")  # The page records their versions.


@dataclass(frozen=True)
class Report:
    """What a page was made from.

    Attributes
    ----------
    tables : dict of DataFrame
        The whole tables that the data could support: "features", "panel", "folds", "scores",
        "gain", "cohorts" and "validation".
    panel : kendall_cy.panel.Panel or None
    """

    tables: dict[str, pd.DataFrame]
    panel: Panel | None

    def __repr__(self) -> str:
        return f"A report, with the tables {', '.join(self.tables)}"


def write(
    X: Table,
    y: Column,
    path: "str | os.PathLike[str]",
    *,
    covariates: Table = None,
    batch: Column = None,
    groups: Column = None,
    target: Target = "auto",
    target_name: str | None = None,
    method: str = "FRS",
    k: Count | None = None,
    include: Any = None,
    permutations: int | None = None,
    subsamples: int = 100,
    false_selections: float = 1,
    ties: Ties = "keep",
    nan_policy: NanPolicy = "discount",
    seed: int = 0,
    threads: int = 0,
    progress: bool | None = None,
    use_gaps: bool = False,
    validate: "Dataset | tuple[Any, ...] | None" = None,
    reference: Any = None,
    over: Column = None,
    cohort: Column = None,
    pooling: Literal["random", "fixed"] | None = None,
    normalize: Normalization | None = None,
    controls: Any = None,
    min_prevalence: float | None = None,
    log_base: float | None = None,
    drop_incomplete: bool = False,
    labels: Any = None,
) -> Report:
    """Write one HTML file that says what goes with y, what predicts it, and how well.

    The page opens offline. A part that the data cannot support is replaced by the reason.

    Parameters
    ----------
    X : table of shape (n, m)
        The original values, dense or sparse.
    y : vector of shape (n,), or censored times
        Classes, a number, or a record array of events and times.
    path : str or Path
    covariates, batch, groups, target
        As for :func:`kendall_cy.stats.rank_test`.
    target_name : str, optional
        By default, the name of y.
    method, include, ties, nan_policy, threads, use_gaps
        As for :class:`~kendall_cy.sklearn.KendallSelector`.
    k : int, optional
        The size of the panel. By default, cross-validation chooses it.
    permutations : int, optional
        Adds the p-values of :func:`kendall_cy.stats.mi_test`.
    subsamples, false_selections
        As for :func:`kendall_cy.stats.stability`.
    seed : int
        The same seed gives the same page.
    progress : bool, optional
        Whether to show a progress bar. By default, a terminal gets one if the work is slow.
    validate : (X, y), (X, y, batch), (X, y, batch, groups), or what ``read`` returns, optional
        An outside cohort to try the panel on. It is ranked within itself, or within its batches.
    reference, normalize, controls, min_prevalence, log_base, drop_incomplete
        As for :func:`kendall_cy.stats.rank_test`. Of two classes, the reference is the negative
        one.
    over : vector of shape (n,), optional
        The time of each row. The page then tests how the `groups` change, and has no panel.
    cohort : vector of shape (n,), optional
        The features are then tested by :func:`kendall_cy.stats.meta_analysis`.
    pooling : {"random", "fixed"}, optional
        The model of the meta-analysis. By default it has random effects.
    labels : dict, Series or table of two columns, optional
        From the features' names to what the page calls them, such as gene symbols or taxa.

    Returns
    -------
    Report
        With its ``tables`` and the ``panel``.

    See Also
    --------
    kendall_cy.panel.fit : The panel alone.
    """
    options = {name: value for name, value in locals().items() if name not in ("X", "y", "path")}
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name the file to write, such as 'report.html', not {path!r}.")
    with whole_file(os.fspath(path)) as file:
        page, report = render(X, y, options, command=_call(options))
        file.write(page.encode())
    return report


def _call(options: dict[str, Any]) -> str:
    """The call that made the page. Data are shown by the names of their arguments."""
    defaults = write.__kwdefaults__ or {}
    given = []
    for name, value in options.items():
        if name in DATA_OPTIONS and value is not defaults[name]:
            given.append(f"{name}={name}")
        elif name not in DATA_OPTIONS and repr(value) != repr(defaults[name]):
            given.append(f"{name}={value!r}")
    return f"kendall_cy.report.write({', '.join(['X', 'y', 'path', *given])})"


def _outside_cohort(given: Any) -> tuple[Any, ...] | None:
    """Turns the option `validate` into the arguments of `Panel.validate`: X, y, batch, groups."""
    if given is None:
        return None
    if isinstance(given, Dataset):
        table = read_features(given._features)
        if given.covariates is not None:  # The panel may have included some.
            table = side_by_side(table, read_features(given.covariates))
        given = table, given.y, given.batch, given.groups
    if not isinstance(given, tuple | list) or not 2 <= len(given) <= 4:
        raise TypeError(
            "validate takes a cohort as (X, y), (X, y, batch) or (X, y, batch, groups)."
        )
    X, y, batch, groups = [*given, None, None][:4]
    return X, y, True if batch is None else batch, groups


@dataclass
class Results:
    """The results of each part. One that the data cannot support is None, and has a reason."""

    tests: FeatureTests | None = None
    chosen: ChosenPanel | None = None
    prediction: Prediction | None = None
    checks: dict[str, pd.DataFrame] = field(default_factory=dict)  # On other cohorts.
    reasons: dict[str, str] = field(default_factory=dict)  # By part: why it is left out.


def _step_count(analysis: Analysis) -> int:
    """The progress bar has a step for the tests, one for the pictures, and one for each panel."""
    panels = 0 if analysis.training is None else 1 + FOLDS + len(analysis.cohort_rows)
    return 2 + panels


def _run_parts(analysis: Analysis, outside: tuple[Any, ...] | None, advance: Advance) -> Results:
    """Runs the tests, the panel and the checks of it, as far as the data support them."""
    results = Results()
    training = analysis.training

    def attempt(name: str, work: Callable[..., Part], *arguments: Any) -> Part | None:
        try:
            return work(analysis, *arguments)
        except Unsupported as reason:
            results.reasons[name] = str(reason)
            return None

    results.tests = attempt("tests", run_tests)
    advance(1)
    if training is None:
        return results
    training.advance = advance
    results.chosen = attempt("panel", choose_panel, training)
    if results.chosen is None:
        results.reasons["prediction"] = results.reasons["panel"]
        if outside:
            warn("There is no panel, so the outside cohort is not used.")
        return results
    if outside:
        with spelling({"X": "the outside cohort", "y": "the outside cohort's target"}):
            validation = results.chosen.panel.validate(*outside, allow_absent=True)
        results.checks["validation"] = validation
        warn_if_not_outside(analysis, read_features(outside[0]))
    results.prediction = attempt("prediction", cross_validate, training)
    if results.prediction and analysis.cohorts:
        left_out = attempt("cohorts", leave_cohorts_out, training)
        if left_out is not None and len(left_out):
            results.checks["cohorts"] = left_out
    return results


def _whole_tables(analysis: Analysis, results: Results) -> dict[str, pd.DataFrame]:
    """The tables of `Report.tables`, with every row and column."""
    tables = {}
    if results.tests:
        table = results.tests.table.drop(columns="higher", errors="ignore")
        sides = [table["concordance"] < 0.5, table["concordance"] > 0.5]
        place = 2 if "class" in table else 1  # The direction follows the feature and any class.
        table.insert(place, "direction", np.select(sides, analysis.sides, "none"))
        tables["features"] = analysis.names.with_labels(table)
    if results.chosen:
        tables["panel"] = analysis.names.with_labels(results.chosen.table)
    if prediction := results.prediction:
        tables |= {"folds": prediction.folds, "scores": prediction.scores}
        if prediction.gain:
            tables["gain"] = pd.DataFrame([tuple(prediction.gain)], columns=["gain", "low", "high"])
    return tables | results.checks


def _shown_tables(analysis: Analysis, tables: dict[str, pd.DataFrame]) -> dict[str, ShownTable]:
    """What the page prints of each table. "scores" and "gain" are told in words instead."""
    score = {"concordance": analysis.score_word[0].upper() + analysis.score_word[1:]}
    headings = {
        "features": {"n": "Samples" if analysis.study.groups is None else "Groups"},
        "panel": {"score": "Score"},
        "folds": {},
        "cohorts": score,
        "validation": score,
    }
    shown = {}
    for name, table in tables.items():
        if name in headings:
            flat = table.reset_index(drop=table.index.name is None)
            shown[name] = _tables.shown(name, flat, analysis.names, headings[name])
    return shown


def _all_pictures(analysis: Analysis, results: Results) -> dict[str, Any]:
    """The pictures of the parts that were made, by the names that page.html uses."""
    pictures: dict[str, Any] = {}
    if tests := results.tests:
        pictures["volcano"] = _pictures.volcano(analysis, tests)
        pictures["leaders"] = _pictures.leaders(analysis, tests)
        pictures["forest"] = _pictures.forest(analysis, tests)
    if results.chosen:
        pictures["correlations"] = _pictures.correlations(results.chosen)
    if results.prediction:
        pictures["scores"] = _pictures.scores(analysis, results.prediction, results.checks)
        pictures["roc"] = _pictures.roc(analysis, results.prediction)
    return pictures


def _template() -> jinja2.Template:
    """Loads page.html, with the filters that it uses. It escapes all that it is given."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "p": _tables.p_value,
        "count": "{:,}".format,
        "text": printable,
        "short": lambda name: short_names([name], _tables.LONGEST_NAME)[0],
        "listed": lambda names: listed(list(names)),
        "spelled": spelled,
        "as_json": lambda panel: data_url("application/json", panel.to_json().encode()),
    }
    return environment.get_template("page.html")


def render(X: Table, y: Column, options: dict[str, Any], command: str) -> tuple[str, Report]:
    """Runs a report, and returns its HTML with its tables and panel.

    `options` must have every keyword of `write`, and `command` is shown as the way to repeat the
    run. Warnings and remarks go on the page and to the caller.
    """
    outside = _outside_cohort(options["validate"])
    shows_bar = read_optional_flag(options["progress"], "progress")
    # Advice must name the report's own options. With the function, a panel would have no recipe.
    advice = spelling(
        {"kendall_cy.normalize": spelled("normalize"), 'model="fixed"': spelled('pooling="fixed"')}
    )
    with advice, keeping_account() as account, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", KendallWarning)
        analysis = Analysis.read(X, y, options)
        with progress_bar("Report", _step_count(analysis), shows_bar) as advance:
            results = _run_parts(analysis, outside, advance)
            tables = _whole_tables(analysis, results)
            pictures = _all_pictures(analysis, results)
    # Several parts may say the same thing, which is passed on once.
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    lines = dict.fromkeys(account)
    for message in messages:
        warn(message)
    account_warnings = [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]
    versions = {"kendall_cy": __version__, "Python": platform.python_version()}
    checks = list(results.checks)
    methods = describe_methods(analysis, results.tests, results.chosen, results.prediction, checks)
    html = _template().render(
        vars(results),
        analysis=analysis,
        settings=analysis.settings,
        tables=tables,
        shown=_shown_tables(analysis, tables),
        pictures=pictures,
        methods=methods,
        account=[printable(line) for line in lines if not line.startswith(WARNING)],
        warnings=[*account_warnings, *map(printable, messages)],
        command=printable(command),
        versions=versions | {name: version(name) for name in LIBRARIES},
        folds=FOLDS,
        is_paired=is_paired(analysis.study),
    )
    return html.lstrip(), Report(tables, None if results.chosen is None else results.chosen.panel)
