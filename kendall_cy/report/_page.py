"""Runs the parts of a report, and fills in its page."""

import contextlib
import os
import platform
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .._inputs.arguments import read_flag
from .._messages import KendallWarning, printable, warn
from .._runtime.destination import whole_file
from .._runtime.extras import track
from .._types import Column, Count, NanPolicy, Table, Target, Ties
from .._version import __version__
from ..io import Dataset
from ..panel import Panel
from ..panel._training import FOLDS
from ..plot._lettering import short_names
from ..plot._view import is_paired
from . import _pictures, _tables
from ._case import Case, Unsupported
from ._findings import choose_panel, test_features
from ._prediction import cross_validate, leave_cohorts_out

LIBRARIES = ("numpy", "pandas", "scipy", "matplotlib")


@dataclass(frozen=True)
class Report:
    """What a page was made from.

    Attributes
    ----------
    tables : dict of DataFrame
        Those that the data could support, whole: "features", "panel", "folds", "scores", "cohorts"
        and "validation".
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
    progress: bool = False,
    use_gaps: bool = False,
    validate: "Dataset | tuple[Any, ...] | None" = None,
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
    progress : bool
        Whether to show a progress bar.
    validate : (X, y), (X, y, batch), (X, y, batch, groups), or what ``read`` returns, optional
        An outside cohort to try the panel on. It is ranked within itself, or within its batches.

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
        page, report = render(X, y, options, notes=[], command=_call(options))
        file.write(page.encode())
    return report


def _call(options: dict[str, Any]) -> str:
    """Data are shown by the names of their arguments."""
    defaults, data = write.__kwdefaults__ or {}, ("covariates", "batch", "groups", "validate")
    given = [
        f"{name}={name if name in data else repr(value)}"
        for name, value in options.items()
        if value is not defaults[name] and (name in data or repr(value) != repr(defaults[name]))
    ]
    return f"kendall_cy.report.write({', '.join(['X', 'y', 'path', *given])})"


def _outside(given: Any) -> tuple[Any, ...]:
    if isinstance(given, Dataset):
        given = given.X, given.y, given.batch, given.groups
    if not isinstance(given, tuple | list) or not 2 <= len(given) <= 4:
        raise TypeError(
            "validate takes a cohort as (X, y), (X, y, batch) or (X, y, batch, groups)."
        )
    X, y, batch, groups = [*given, None, None][:4]
    return X, y, True if batch is None else batch, groups


def _findings(case: Case, outside: tuple[Any, ...] | None) -> tuple[dict[str, Any], Report]:
    shows_bar = read_flag(case.options["progress"], "progress")
    with contextlib.closing(track(range(4), shows_bar, "part")) as steps:

        def part(work: Callable[[Case], Any]) -> tuple[Any, str]:
            """Its result, or else the reason why there is none."""
            next(steps, None)
            try:
                return work(case), ""
            except Unsupported as reason:
                return None, str(reason)

        (tests, no_tests), (choice, no_panel) = part(test_features), part(choose_panel)
        tables, others = {}, {}
        if outside and not choice:
            warn("There is no panel, so the outside cohort is not used.")
        elif outside:
            tables["validation"] = choice.panel.validate(*outside, allow_absent=True)
        prediction, no_prediction = part(cross_validate) if choice else (None, no_panel)
        if prediction and case.cohorts:
            others["left out"] = tables["cohorts"] = part(leave_cohorts_out)[0]
    page = {"tests": tests, "choice": choice, "prediction": prediction}
    page |= {"no_tests": no_tests, "no_panel": no_panel, "no_prediction": no_prediction}
    if tests:
        signs = [tests.table["concordance"] < 0.5, tests.table["concordance"] > 0.5]
        tables["features"] = tests.table.drop(columns="higher", errors="ignore")
        tables["features"].insert(
            1 + ("class" in tests.table), "direction", np.select(signs, case.sides, "none")
        )
        page |= {
            "volcano": _pictures.volcano(case, tests),
            "leaders": _pictures.leaders(case, tests),
        }
        page["forest"] = _pictures.forest(tests)
    if choice:
        tables["panel"], page["relations"] = choice.table, _pictures.relations(choice)
        page["panel_file"] = _tables.as_source(
            "application/json", choice.panel.__getstate__().encode()
        )
    if prediction:
        tables |= {"folds": prediction.folds, "scores": prediction.scores}
        others |= {"(outside)": tables["validation"].rename({"pooled": "All"})} if outside else {}
        page |= {
            "scores": _pictures.scores(prediction, others),
            "roc": _pictures.roc(case, prediction),
        }
    headings = {
        "panel": {"score": "Score"},
        "features": {"n": "Samples" if case.study.groups is None else "Groups"},
    }
    page["shown"] = {
        name: _tables.shown(
            name, table.reset_index(drop=table.index.name is None), **headings.get(name, {})
        )
        for name, table in tables.items()
        if name != "scores"
    }
    return page | {"tables": tables}, Report(tables, choice and choice.panel)


def render(
    X: Table, y: Column, options: dict[str, Any], notes: list[tuple[str, bool]], command: str
) -> tuple[str, Report]:
    """`options` are those of `write`. Warnings go on the page, and to the caller as well."""
    outside = None if options["validate"] is None else _outside(options["validate"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", KendallWarning)
        case = Case.read(X, y, options)
        page, report = _findings(case, outside)
    said = list(dict.fromkeys(str(each.message) for each in caught))
    for message in said:
        warn(message)
    doubts = [text for text, is_warning in notes if is_warning]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"p": _tables.p_value, "count": "{:,}".format, "text": printable}
    environment.filters["short"] = lambda name: short_names([name], _tables.LONGEST_NAME)[0]
    environment.filters["listed"] = lambda names: " and ".join(", ".join(names).rsplit(", ", 1))
    versions = {"kendall_cy": __version__, "Python": platform.python_version()}
    html = environment.get_template("page.html").render(
        page,
        case=case,
        settings=case.options,
        account=[text for text, is_warning in notes if not is_warning],
        warnings=[*doubts, *map(printable, said)],
        command=printable(command),
        versions=versions | {name: version(name) for name in LIBRARIES},
        folds=FOLDS,
        is_paired=is_paired(case.study),
    )
    return html.lstrip(), report
