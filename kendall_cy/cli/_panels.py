"""The commands that make a panel, apply one, and report on one."""

import contextlib
from argparse import Namespace
from typing import Any

import pandas as pd

from .. import panel as panels
from .. import plot
from .._messages import quietly, remark
from ..io import ReadError
from ..io._read import read_labels
from ..io._values.where import is_about
from ._data import Data, Result, read_file


def _selection_arguments(data: Data) -> dict[str, Any]:
    """Returns the arguments that say what a panel is made of.

    --include may name a covariate. That is passed by its name, and a feature by its position.
    """
    options = data.options
    names = [*data.names, *map(str, pd.DataFrame(data.dataset.covariates))]
    places = data.included(names)
    added = sum(place >= len(data.names) for place in places)
    return {
        "method": options.method,
        "use_gaps": options.use_gaps,
        "k": options.k if options.k in (None, "all") else data.count(len(data.names) + added, 0),
        "include": [at if at < len(data.names) else names[at] for at in places] or None,
    }


def _destination(options: Namespace) -> str:
    return "standard output" if options.output == "-" else str(options.output)


def fit(options: Namespace) -> Result:
    """Fits a panel, and gives it as JSON."""
    data = Data.read(options)
    y = data.dataset.y
    arguments = data.design | _selection_arguments(data)
    panel = panels.fit(data.features, y, rng=options.seed, **arguments)
    panel._facts["target"] = str(data.title)  # Censored times have no name of their own.
    remark(f"The panel goes to {_destination(options)}. Its features and their weights:")
    for name, row in panel.weights.iterrows():
        remark(f"  {name}: {row['weight']:+.2f}, {row['direction']}")
    if options.normalize:
        remark(f"To score a sample, it needs {len(panel.required):,} columns.")
    return Result(page=panel.to_json())


def predict(options: Namespace) -> Result:
    """Scores samples with a saved panel and, given --target, validates the panel on them."""
    if options.batch and options.one_batch:
        raise ValueError("--one-batch takes the whole file as a batch. Drop it, or --batch.")
    if not options.target and (options.event or options.groups or options.plot):
        raise ValueError("--event, --groups and --plot are for validating. Pass --target too.")
    with quietly():  # Predicting gives the same warnings.
        panel = panels.load(options.panel)
    data = _read_for(panel, options)
    dataset = data.dataset
    allows = {"allow_absent": options.allow_absent}
    batch = options.one_batch or dataset.batch
    # Validating gives the same warnings, so they would come twice.
    with quietly() if options.target else contextlib.nullcontext():
        table = panel.predict(data.features, batch, **allows)
    if method := panel._facts["normalize"]:
        remark(f"The counts were normalised ({method}), as they were for the panel.")
    if options.target:
        results = panel.validate(data.features, dataset.y, batch, dataset.groups, **allows)
        for name, row in results.iterrows():
            remark(f"{name}: {_in_words(row)}.")
        if "sensitivity" in results:
            remark(f"The sensitivity is for {panel.classes[1]}.")
    table.insert(0, "sample", data.sample_names or range(1, len(table) + 1))
    return Result([table], lambda ax: plot.roc(table, dataset.y, ax, batch=dataset.batch))


def _read_for(panel: panels.Panel, options: Namespace) -> Data:
    """Reads the panel's columns with the types that it was fitted on, and skips the others."""
    lenient = {"target_type": "nominal" if panel.classes else "auto", "drop_unusable": True}
    categorical = [*options.categorical, *panel.categories]
    try:
        return Data.read(options, required=panel.required, categorical=categorical, **lenient)
    except ReadError:
        if not options.allow_absent:
            raise
    return Data.read(options, **lenient)  # A column that cannot be read then counts as absent.


def _in_words(row: "pd.Series[float]") -> str:
    """Words one row of `Panel.validate`: its size, and each measure with its interval."""
    prefixes = {"concordance": "", "sensitivity": "sensitivity_", "specificity": "specificity_"}
    phrases = [f"{row['n']:,.0f} samples"]
    for name, prefix in prefixes.items():
        if pd.notna(row.get(name)):
            low, high = row[f"{prefix}low"], row[f"{prefix}high"]
            phrases.append(f"{name} {row[name]:.3f} (95% interval {low:.3f} to {high:.3f})")
    return ", ".join(phrases)


def _outside_cohort(data: Data, include: list[Any]) -> tuple[Any, ...] | None:
    """Returns (X, y, batch, groups) of the file that --validate names, or None without one.

    The file is read as the first one was. It needs only those covariates that `include` names, and
    may lack the columns of batches, groups and cohorts.
    """
    options = data.options
    if options.validate is None:
        if options.validate_samples or options.validate_sheet:
            raise ValueError("--validate-samples and --validate-sheet need a file to --validate.")
        return None
    categories = [data.names[position] for position in data.features.levels]
    covariates = pd.DataFrame(data.dataset.covariates)
    included = [name for name in include if name in covariates]
    categories += [name for name in included if covariates[name].dtype == "category"]
    is_same_sheet = options.validate_samples == options.samples
    changes = {
        "path": options.validate,
        "samples": options.validate_samples,
        "samples_id": options.samples_id if options.validate_samples else None,
        "sheet": options.validate_sheet or options.sheet,
        "samples_sheet": options.samples_sheet if is_same_sheet else None,
        "where": [test for test in options.where if is_about(test, [str(data.title)])],
        "required": [*categories, *included],
        "categorical": categories,
        "drop_unusable": True,
        "drop_incomplete": False,
        "drop": [],
        "covariates": [],
    }
    labels = {role: getattr(options, role) for role in ("batch", "groups", "cohort")}
    try:
        outside = read_file(options, **changes | dict.fromkeys(labels))
    except ReadError as error:  # The advice must not change how the first file is read.
        about_outside = error._renamed("samples", "validate_samples")
        raise about_outside._renamed("sheet", "validate_sheet") from None
    columns = {name for sheet in outside._sheets for name in sheet.names}
    for role, name in labels.items():
        if name and name not in columns:
            remark(f"The outside samples have no column {name!r}, so they have no {role}.")
            labels[role] = None
    if any(labels.values()):
        outside = read_file(options, **changes | labels)
    batch = outside.cohort if outside.batch is None else outside.batch
    return Data(outside, options).features, outside.y, batch, outside.groups


def report(options: Namespace) -> Result:
    """Gives the HTML report."""
    from ..report._page import render  # Its libraries are an extra, and slow to import.

    if options.binned:
        raise ValueError("The report works on ranks. Drop --binned, or use score or select.")
    data = Data.read(options)
    passed = "permutations", "subsamples", "false_selections", "pooling", "seed"
    settings = {name: getattr(options, name) for name in passed}
    settings |= data.design | data.scoring | _selection_arguments(data)
    settings |= {
        "over": data.dataset.over,
        "cohort": data.dataset.cohort,
        "target_name": data.title,
        "ties": data.ties(data.features),
        "log_base": data.log_base,
        "drop_incomplete": options.drop_incomplete,
        "labels": None if options.labels is None else read_labels(options.labels),
        "validate": _outside_cohort(data, settings["include"] or []),
    }
    page = render(data.features, data.dataset.y, settings, options.line)[0]
    remark(f"The report goes to {_destination(options)}.")
    return Result(page=page)
