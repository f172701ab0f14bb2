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
from ._findings import Choice, Tests, choose_panel, run_tests
from ._methods import describe_methods, listed
from ._prediction import Prediction, cross_validate, leave_cohorts_out

Part = TypeVar("Part")
DATA = "covariates", "batch", "groups", "validate", "over", "cohort", "labels"
LIBRARIES = ("numpy", "pandas", "scipy", "matplotlib")


@dataclass(frozen=True)
class Report:
    """What a page was made from.

    Attributes
    ----------
    tables : dict of DataFrame
        Those that the data could support, whole: "features", "panel", "folds", "scores", "gain",
        "cohorts" and "validation".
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
        The model of that. By default it is random.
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
    given = [
        f"{name}={name if name in DATA else repr(value)}"
        for name, value in options.items()
        if value is not defaults[name] and (name in DATA or repr(value) != repr(defaults[name]))
    ]
    return f"kendall_cy.report.write({', '.join(['X', 'y', 'path', *given])})"


def _outside_cohort(given: Any) -> tuple[Any, ...] | None:
    """The arguments of `Panel.validate`."""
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
class Parts:
    """What was worked out. A part that the data cannot support is None, and has a reason."""

    tests: Tests | None = None
    choice: Choice | None = None
    prediction: Prediction | None = None
    checks: dict[str, pd.DataFrame] = field(default_factory=dict)  # On other cohorts.
    reasons: dict[str, str] = field(default_factory=dict)


def _step_count(analysis: Analysis) -> int:
    """The progress bar has a step for the tests, one for the pictures, and one for each panel."""
    panels = 0 if analysis.training is None else 1 + FOLDS + len(analysis.cohort_rows)
    return 2 + panels


def _work_out(analysis: Analysis, outside: tuple[Any, ...] | None, advance: Advance) -> Parts:
    parts, training = Parts(), analysis.training

    def attempt(name: str, work: Callable[..., Part], *arguments: Any) -> Part | None:
        try:
            return work(analysis, *arguments)
        except Unsupported as reason:
            parts.reasons[name] = str(reason)
            return None

    parts.tests = attempt("tests", run_tests)
    advance(1)
    if training is None:
        return parts
    training.advance = advance
    parts.choice = attempt("panel", choose_panel, training)
    if parts.choice is None:
        parts.reasons["prediction"] = parts.reasons["panel"]
        if outside:
            warn("There is no panel, so the outside cohort is not used.")
        return parts
    if outside:
        with spelling({"X": "the outside cohort", "y": "the outside cohort's target"}):
            validation = parts.choice.panel.validate(*outside, allow_absent=True)
        parts.checks["validation"] = validation
    parts.prediction = attempt("prediction", cross_validate, training)
    if parts.prediction and analysis.cohorts:
        left_out = attempt("cohorts", leave_cohorts_out, training)
        if left_out is not None and len(left_out):
            parts.checks["cohorts"] = left_out
    return parts


def _whole_tables(analysis: Analysis, parts: Parts) -> dict[str, pd.DataFrame]:
    tables = {}
    if parts.tests:
        table = parts.tests.table.drop(columns="higher", errors="ignore")
        sides = [table["concordance"] < 0.5, table["concordance"] > 0.5]
        table.insert(1 + ("class" in table), "direction", np.select(sides, analysis.sides, "none"))
        tables["features"] = analysis.names.with_labels(table)
    if parts.choice:
        tables["panel"] = analysis.names.with_labels(parts.choice.table)
    if prediction := parts.prediction:
        tables |= {"folds": prediction.folds, "scores": prediction.scores}
        if prediction.gain:
            tables["gain"] = pd.DataFrame([tuple(prediction.gain)], columns=["gain", "low", "high"])
    return tables | parts.checks


def _shown_tables(analysis: Analysis, tables: dict[str, pd.DataFrame]) -> dict[str, _tables.Shown]:
    score = {"concordance": analysis.score_word[0].upper() + analysis.score_word[1:]}
    headings = {
        "features": {"n": "Samples" if analysis.study.groups is None else "Groups"},
        "panel": {"score": "Score"},
        "folds": {},
        "cohorts": score,
        "validation": score,
    }
    return {
        name: _tables.shown(
            name, table.reset_index(drop=table.index.name is None), analysis.names, headings[name]
        )
        for name, table in tables.items()
        if name in headings
    }


def _all_pictures(analysis: Analysis, parts: Parts) -> dict[str, Any]:
    pictures: dict[str, Any] = {}
    if tests := parts.tests:
        pictures["volcano"] = _pictures.volcano(analysis, tests)
        pictures["leaders"] = _pictures.leaders(analysis, tests)
        pictures["forest"] = _pictures.forest(analysis, tests)
    if parts.choice:
        pictures["relations"] = _pictures.relations(parts.choice)
    if parts.prediction:
        pictures["scores"] = _pictures.scores(analysis, parts.prediction, parts.checks)
        pictures["roc"] = _pictures.roc(analysis, parts.prediction)
    return pictures


def _template() -> jinja2.Template:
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
        "as_json": lambda panel: _tables.as_source("application/json", panel.to_json().encode()),
    }
    return environment.get_template("page.html")


def render(X: Table, y: Column, options: dict[str, Any], command: str) -> tuple[str, Report]:
    """`options` are those of `write`. Warnings and remarks go on the page and to the caller."""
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
            parts = _work_out(analysis, outside, advance)
            tables, pictures = _whole_tables(analysis, parts), _all_pictures(analysis, parts)
    said, lines = list(dict.fromkeys(str(each.message) for each in caught)), dict.fromkeys(account)
    for message in said:
        warn(message)
    doubts = [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]
    versions = {"kendall_cy": __version__, "Python": platform.python_version()}
    html = _template().render(
        vars(parts),
        analysis=analysis,
        settings=analysis.settings,
        tables=tables,
        shown=_shown_tables(analysis, tables),
        pictures=pictures,
        methods=describe_methods(
            analysis, parts.tests, parts.choice, parts.prediction, list(parts.checks)
        ),
        account=[printable(line) for line in lines if not line.startswith(WARNING)],
        warnings=[*doubts, *map(printable, said)],
        command=printable(command),
        versions=versions | {name: version(name) for name in LIBRARIES},
        folds=FOLDS,
        is_paired=is_paired(analysis.study),
    )
    return html.lstrip(), Report(tables, None if parts.choice is None else parts.choice.panel)
