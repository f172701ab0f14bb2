"""The commands that make a panel, apply one, and report on one."""

import contextlib
from argparse import Namespace
from typing import Any

import pandas as pd

from .. import panel as panels
from .. import plot
from .._inputs.pipeline import read_features
from .._messages import quietly
from ..io import Dataset
from ._options import as_flag, read_file
from ._shared import (
    Result,
    count_of,
    included,
    nan_policy_of,
    read_data,
    say,
    scoring,
    tie_rules,
    title_of,
)


def _arguments(data: Dataset, options: Namespace) -> dict[str, Any]:
    """Those that `fit` and the report share."""
    count = read_features(data._features).count
    return {
        **{name: getattr(data, name) for name in ("covariates", "batch", "groups")},
        **{name: getattr(options, name) for name in ("method", "use_gaps", "threads")},
        "k": None if options.k is None else count_of(options, count, 0),
        "include": included(data, options),
        "target": options.target_type,
        "nan_policy": nan_policy_of(options),
    }


def _destination(options: Namespace) -> str:
    return "standard output" if options.output == "-" else str(options.output)


def fit(options: Namespace) -> Result:
    data = read_data(options)
    panel = panels.fit(data._features, data.y, rng=options.seed, **_arguments(data, options))
    panel._facts |= {"target": str(title_of(data)), "normalize": options.normalize}
    listed = [
        f"  {name}: {row['weight']:+.2f}, {row['direction']}"
        for name, row in panel.weights.iterrows()
    ]
    say(
        data, f"The panel goes to {_destination(options)}. Its features and their weights:", *listed
    )
    return Result([], data._notes, page=panel.__getstate__())


def predict(options: Namespace) -> Result:
    if options.batch and options.one_batch:
        raise ValueError("--one-batch takes the whole file as a batch. Drop it, or --batch.")
    if not options.target and (options.event or options.groups or options.plot):
        raise ValueError("--event, --groups and --plot are for validating. Pass --target too.")
    panel = panels.load(options.panel)
    kind = "nominal" if panel.classes else "auto"
    data = read_file(options, target_type=kind, drop_unusable=True)
    in_file, in_use = set(data._sheets[-1].names), set(data._names)
    spoilt = [name for name in panel.features if name in in_file - in_use]
    if spoilt and not (options.allow_absent or options.drop or options.keep):
        read_file(options, target_type=kind, keep=spoilt)  # To give the reader's own error.
    batch, allows = options.one_batch or data.batch, {"allow_absent": options.allow_absent}
    with quietly() if options.target else contextlib.nullcontext():  # Validating warns alike.
        table = panel.predict(data._features, batch, **allows)
    if method := panel._facts["normalize"]:
        say(data, f"The numeric columns were normalised ({method}), as they were for the panel.")
    if options.target:
        results = panel.validate(data._features, data.y, batch, data.groups, **allows)
        say(data, *(f"{name}: {_in_words(row)}." for name, row in results.iterrows()))
        say(data, f"The sensitivity is for {panel.classes[1]}." if "sensitivity" in results else "")
    table.insert(0, "sample", data._ids or range(1, len(table) + 1))
    return Result([table], data._notes, lambda ax: plot.roc(table, data.y, ax, batch=data.batch))


def _in_words(row: "pd.Series[float]") -> str:
    prefixes = {"concordance": "", "sensitivity": "sensitivity_", "specificity": "specificity_"}
    found = [
        f"{name} {row[name]:.3f} (95% interval {row[f'{own}low']:.3f} to {row[f'{own}high']:.3f})"
        for name, own in prefixes.items()
        if pd.notna(row.get(name))
    ]
    return ", ".join([f"{row['n']:,.0f} samples", *found])


def _outside(options: Namespace, data: Dataset) -> Dataset | None:
    """It is read as the first file was. It needs no covariates, and may lack the other labels."""
    if options.validate is None:
        if options.validate_samples:
            raise ValueError("--validate-samples is the sheet of the file that --validate names.")
        return None
    own = vars(options) | {"file": options.validate, "samples": options.validate_samples}
    own |= {
        "covariates": [],
        "drop_incomplete": False,
        "drop_unusable": True,
        "where": [test for test in options.where if test.startswith(options.target)],
        "drop": [],
    }
    own |= {
        "samples_id": options.samples_id if options.validate_samples else None,
        "categorical": [],
    }
    listed = read_file(Namespace(**own | {"batch": None, "groups": None}))
    names = [name for sheet in listed._sheets for name in sheet.names]
    for role in ("batch", "groups"):
        if own[role] and own[role] not in names:
            say(data, f"The outside samples have no column {own[role]!r}, so they have no {role}.")
            own[role] = None
    own["drop"] = [
        name for name in (*options.drop, *pd.DataFrame(data.covariates)) if name in names
    ]
    outside = read_file(Namespace(**own))
    data._notes += outside._notes
    return outside


def report(options: Namespace) -> Result:
    from ..report._page import render  # Its libraries are an extra, and slow to import.

    if options.binned:
        raise ValueError("The report works on ranks. Drop --binned, or use score or select.")
    data = read_data(options)
    passed = ("permutations", "subsamples", "false_selections", "normalize", "seed")
    settings = {name: getattr(options, name) for name in passed} | scoring(options)
    settings |= _arguments(data, options) | {"target_name": title_of(data)}
    settings |= {"ties": tie_rules(data, options), "validate": _outside(options, data)}
    notes = [(note.worded(as_flag), note.is_warning) for note in data._notes]
    page = render(data._features, data.y, settings, notes, options.line)[0]
    say(data, f"The report goes to {_destination(options)}.")
    return Result([], data._notes, page=page)
