"""The list of commands, and what those that need no target compute."""

from argparse import Namespace

import pandas as pd

from .. import network as networks
from .. import plot, ranking
from .._messages import remark
from .._runtime.progress import has_terminal
from .._runtime.threads import spans
from ..io._loading import load_sheet
from ..io._names import match_present
from ..io._read import filled
from ..io._sheet import Hints
from ..matrices import miMatrix
from ._data import Data, Result
from ._inspection import list_columns
from ._pair_files import PAIR_COLUMNS, invert_pairs, stream_pairs
from ._panels import fit, predict, report
from ._selecting import demo, select
from ._testing import markers, score

CELLS_AT_ONCE = 1 << 20  # A matrix is written in blocks of about this many cells.
# The options of `network` that belong to one method, with that method.
OPTIONS_OF_METHODS = {"k": ("-k", "mrnet"), "tolerance": ("--tolerance", "aracne")}


def inspect(options: Namespace) -> Result:
    """Shows how a file is read, and lists its columns."""
    data = Data.read(options, drop_unusable=True)
    data.prepared()  # It checks the options for counts, and says what they would do.
    table, unlisted = list_columns(data.dataset, filled(Hints, vars(options)))
    if unlisted:
        remark(f"{unlisted:,} more numeric features are not listed.")
    return Result([table])


def matrix(options: Namespace) -> Result:
    """Gives the mutual information of every two features."""
    data = Data.read(options)
    X = data.prepared() if options.binned else data.transformed()
    table = pd.DataFrame(miMatrix(X, **data.scoring), copy=False)
    frames = (
        table.iloc[rows].reset_index(names="feature", allow_duplicates=True)
        for rows in spans(len(table), CELLS_AT_ONCE // len(table))
    )
    return Result(frames, lambda ax: plot.heat_map(table, ax))


def network(options: Namespace) -> Result:
    """Lists the edges that --method finds between the features."""
    arguments = {}
    for name, (flag, method) in OPTIONS_OF_METHODS.items():
        if getattr(options, name) is not None:
            if method != options.method:
                raise ValueError(f"{flag} is for --method {method}.")
            arguments[name] = getattr(options, name)
    data = Data.read(options)
    X = data.transformed()
    if options.regulators:
        names = list(map(str, X.columns))
        arguments["regulators"] = match_present(names, options.regulators, "regulators")
    edges = getattr(networks, options.method)(X, top=options.top, **arguments, **data.scoring)
    remark(f"{len(edges):,} edge(s). They are undirected associations, not causes.")
    return Result([edges], lambda ax: plot.network(edges, ax))


def transform(options: Namespace) -> Result:
    """Writes out the Kendall pairs, one row for each."""
    data = Data.read(options)
    names = data.sample_names
    if names is not None and len(set(names) - {""}) < len(names):
        names = None
        remark("Some identifiers repeat, so pairs are named by number.")
    return Result(stream_pairs(data.transformed(), names, has_terminal()))


def invert(options: Namespace) -> Result:
    """Turns a file of written-out pairs back into ranks."""
    hints = filled(Hints, vars(options) | {"labels": PAIR_COLUMNS, "missing": "raise"})
    sheet = load_sheet(options.file, hints)
    table = invert_pairs(sheet, hints, options.drop, ranking._METHODS[options.method])
    remark(f"Read {len(sheet.rows):,} pairs of {len(table):,} samples: {', '.join(sheet.notes)}.")
    return Result([table])


_WITH_TARGET = (report, fit, select, score, markers)
_WITHOUT_TARGET = (inspect, predict, matrix, network, transform, invert, demo)
COMMANDS = {command.__name__: command for command in _WITH_TARGET + _WITHOUT_TARGET}
