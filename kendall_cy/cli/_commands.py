"""The commands, and what those that neither test nor select compute."""

from argparse import Namespace

import numpy as np
import pandas as pd

from .. import network as networks
from .. import plot, ranking, stats
from .._runtime.threads import spans
from ..io import ReadError
from ..io._layout.arrangement import load_sheet
from ..io._names import match_present
from ..io._notes import Advised, Note
from ..io._read import filled
from ..io._sheet import Hints
from ..matrices import miMatrix
from ._inspection import list_columns
from ._pair_files import PAIR_COLUMNS, invert_pairs, stream_pairs
from ._panels import fit, predict, report
from ._selecting import demo, select
from ._shared import (
    Result,
    lazy_of,
    nan_policy_of,
    read_data,
    say,
    scoring,
    shows_progress,
)
from ._testing import score


def inspect(options: Namespace) -> Result:
    data = read_data(options, drop_unusable=True)
    table, unlisted = list_columns(data, filled(Hints, vars(options)))
    say(data, f"{unlisted:,} more numeric features are not listed." if unlisted else "")
    return Result([table], data._notes)


def markers(options: Namespace) -> Result:
    data = read_data(options, target_type="nominal")
    if isinstance(data._features, pd.DataFrame):
        texts = data._features.select_dtypes("category")
        if names := [
            str(name)
            for name, c in texts.items()
            if not c.cat.ordered and len(c.cat.categories) > 2
        ]:
            raise ReadError(
                "Markers need features that have an order.",
                " Leave the categories out: ",
                Advised("drop", names),
                remedy=[Advised("drop", names)],
            )
    table = stats.markers(
        data._features,
        data._target,
        batch=data.batch,
        nan_policy=nan_policy_of(options),
        threads=options.threads,
    )
    signed = table["mi"] * np.sign(table["auroc"] - 0.5)
    table = table.iloc[np.lexsort((-signed, table["class"].cat.codes))]
    table = (
        table if options.top is None else table.groupby("class", observed=True).head(options.top)
    )
    say(data, "The p-values take the samples as independent, which cells of one donor are not.")
    return Result([table], data._notes)


def matrix(options: Namespace) -> Result:
    data = read_data(options)
    X = data._features if options.binned else lazy_of(data, options)
    table = pd.DataFrame(miMatrix(X, **scoring(options)), copy=False)
    frames = (
        table.iloc[rows].reset_index(names="feature", allow_duplicates=True)
        for rows in spans(len(table), (1 << 20) // len(table))
    )
    return Result(frames, data._notes, lambda ax: plot.heat_map(table, ax))


def network(options: Namespace) -> Result:
    own = {"mrnet": {"k": options.k}, "aracne": {"tolerance": options.tolerance}}.get(
        options.method, {}
    )
    for option, name, method in (("-k", "k", "mrnet"), ("--tolerance", "tolerance", "aracne")):
        if getattr(options, name) is not None and name not in own:
            raise ValueError(f"{option} is for --method {method}.")
    data = read_data(options)
    X = lazy_of(data, options)
    regulators = np.zeros(X.shape[1], bool)
    names = list(map(str, X.columns))
    regulators[match_present(names, options.regulators, "regulators")] = True
    edges = getattr(networks, options.method)(
        X,
        **{name: value for name, value in own.items() if value is not None},
        regulators=regulators if options.regulators else None,
        top=options.top,
        **scoring(options),
    )
    say(data, f"{len(edges):,} edge(s). They are undirected associations, not causes.")
    return Result([edges], data._notes, lambda ax: plot.network(edges, ax))


def transform(options: Namespace) -> Result:
    data = read_data(options)
    ids = data._ids
    if ids is not None and len(set(ids) - {""}) < len(ids):
        ids = None
        say(data, "Some identifiers repeat, so pairs are named by number.")
    return Result(stream_pairs(lazy_of(data, options), ids, shows_progress()), data._notes)


def invert(options: Namespace) -> Result:
    hints = filled(Hints, vars(options) | {"labels": PAIR_COLUMNS})
    sheet = load_sheet(options.file, hints)
    table = invert_pairs(sheet, hints, options.drop, ranking._METHODS[options.method])
    account = f"Read {len(sheet.rows):,} pairs of {len(table):,} samples: {', '.join(sheet.notes)}."
    return Result([table], [Note(account)])


COMMANDS = {
    run.__name__: run
    for run in (
        *(inspect, report, fit, predict, select, score, markers),
        *(matrix, network, transform, invert, demo),
    )
}
