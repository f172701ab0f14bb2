"""Runs the parts of a report, and fills in its page."""

import contextlib
import os
import platform
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np

from .._engine.selecting.criteria import CRITERIA
from .._inputs.arguments import read_flag, read_k, read_method, whole_number
from .._inputs.frames import distinct_names
from .._inputs.labels import read_positions
from .._inputs.pipeline import read_features
from .._messages import KendallWarning, printable, warn
from .._runtime.destination import whole_file
from .._runtime.extras import track
from .._types import Column, Count, NanPolicy, Table, Target, Ties
from .._version import __version__
from . import _pictures, _tables
from ._findings import LEVEL, Settings, Unsupported, choose_panel, test_features
from ._models import DESCRIPTIONS, SCORES
from ._prediction import FOLDS, INNER_FOLDS, STRICT_LEVEL, cross_validate
from ._study import Study, read_study

USUAL_K, MOST_USUAL_K = 10, 30
LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "matplotlib")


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
) -> None:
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
        As for :func:`kendall_cy.stats.tau_test`.
    target_name : str, optional
        By default, the name of y.
    method, include, ties, nan_policy, threads
        As for :class:`~kendall_cy.sklearn.KendallSelector`.
    k : int, optional
        The size of the panel: by default 10, or one for each class, up to 30.
    permutations : int, optional
        Adds the p-values of :func:`kendall_cy.stats.mi_test`.
    subsamples, false_selections
        As for :func:`kendall_cy.stats.stability`.
    seed : int
        The same seed gives the same page.
    progress : bool
        Whether to show a progress bar.
    """
    options = {name: value for name, value in locals().items() if name not in ("X", "y", "path")}
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name the file to write, such as 'report.html', not {path!r}.")
    with whole_file(os.fspath(path)) as file:
        file.write(render(X, y, options, notes=[], command=_call(options)).encode())


def _call(options: dict[str, Any]) -> str:
    """Data are shown by the names of their arguments."""
    defaults, data = write.__kwdefaults__ or {}, ("covariates", "batch", "groups")
    given = [
        f"{name}={name if name in data else repr(value)}"
        for name, value in options.items()
        if value is not defaults[name] and (name in data or repr(value) != repr(defaults[name]))
    ]
    return f"kendall_cy.report.write({', '.join(['X', 'y', 'path', *given])})"


def _settings(X: Table, study: Study, options: dict[str, Any]) -> Settings:
    features = read_features(X)
    wanted = read_positions(options["include"], "include", features.names, features.count)
    forced = [
        list(study.names).index(name)
        for name in distinct_names(features)[wanted]
        if name in study.names
    ]
    classes = study.y.nunique() if study.kind == "many classes" else 0
    usual = min(len(study.names), max(USUAL_K, min(classes, MOST_USUAL_K), len(forced)))
    k = read_k(usual if options["k"] is None else options["k"], len(study.names), len(forced))
    passed = ("permutations", "subsamples", "false_selections", "ties", "nan_policy", "threads")
    return Settings(
        method=read_method(options["method"], CRITERIA),
        k=k,
        include=forced,
        seed=whole_number(options["seed"], "seed must be a whole number", 0),
        **{name: options[name] for name in passed},
    )


def _part(work: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """Its result, or else the reason why there is none."""
    try:
        return work(*arguments), ""
    except Unsupported as reason:
        return None, str(reason)


def _findings(study: Study, settings: Settings, shows_bar: bool) -> dict[str, Any]:
    with contextlib.closing(track(range(3 + FOLDS), shows_bar, "step")) as steps:

        def tick() -> None:
            next(steps, None)

        tick()
        tests, no_tests = _part(test_features, study, settings, tick)
        panel, no_panel = _part(choose_panel, study, settings, tick)
        prediction, no_prediction = None, no_panel
        if panel:
            prediction, no_prediction = _part(cross_validate, study, settings, tick)
        page = {"tests": tests, "panel": panel, "prediction": prediction}
        page |= {"no_tests": no_tests, "no_panel": no_panel, "no_prediction": no_prediction}
        if tests:
            page |= {
                "volcano": _pictures.volcano(study, tests),
                "leaders": _pictures.leaders(study, tests),
            }
            page["features_table"] = _tables.of_tests(study, tests)
        if panel:
            page |= {
                "relations": _pictures.relations(panel),
                "panel_table": _tables.of_panel(panel),
            }
        if prediction:
            page["scores"] = _pictures.scores(study, prediction)
            page["folds_table"] = _tables.of_folds(study, prediction)
        return page


def render(
    X: Table, y: Column, options: dict[str, Any], notes: list[tuple[str, bool]], command: str
) -> str:
    """`options` are those of `write`. Warnings go on the page, and to the caller as well."""
    design = [options[name] for name in ("covariates", "batch", "groups", "target", "target_name")]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", KendallWarning)
        study = read_study(X, y, *design)
        settings = _settings(X, study, options)
        page = _findings(study, settings, read_flag(options["progress"], "progress"))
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
    environment.filters["listed"] = lambda names: " and ".join(", ".join(names).rsplit(", ", 1))
    versions = {"kendall_cy": __version__, "Python": platform.python_version()}
    html = environment.get_template("page.html").render(
        page,
        study=study,
        settings=settings,
        unit_count=len(np.unique(study.units)),
        account=[text for text, is_warning in notes if not is_warning],
        warnings=[*doubts, *map(printable, said)],
        command=printable(command),
        versions=versions | {name: version(name) for name in LIBRARIES},
        model=DESCRIPTIONS[study.kind],
        score=SCORES[study.kind],
        limits={"level": LEVEL, "strict": STRICT_LEVEL, "folds": FOLDS, "inner": INNER_FOLDS},
    )
    return html.lstrip()
