"""What each command computes."""

import importlib.util
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import network as networks
from .. import plot, ranking, stats
from .._core.measures import Measure
from .._engine.scoring.problem import Problem
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request
from .._engine.selecting.greedy import select as choose
from .._inputs.pipeline import Form, read_features
from .._messages import quietly
from .._runtime.threads import spans
from ..io import Dataset, ReadError
from ..io._layout.arrangement import load_sheet
from ..io._names import match_columns, match_present, named
from ..io._notes import Advised, Note
from ..io._read import filled
from ..io._sheet import Hints
from ..matrices import miMatrix
from ..selection import Selection
from ..transforms import kTransform
from ._inspection import list_columns
from ._options import as_flag, read_file
from ._pair_files import PAIR_COLUMNS, invert_pairs, stream_pairs
from ._parser import DEFAULT_K

ADJUSTED = "Samples are compared only with those of like covariates, which adjusts approximately."
MANY_CLASSES = 5  # From so many on, FRS is well ahead of the other selectors.


@dataclass
class Result:
    frames: Iterable[pd.DataFrame]
    notes: list[Note]  # The account.
    draw: Callable[[Any], object] | None = None
    page: str | None = None  # In place of the frames.


def _shows_progress() -> bool:
    return sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None


def _nan_policy(options: Namespace) -> Any:
    # Missing cells have been refused by now, if they are to be; tied pairs may still be missing.
    return "discount" if options.missing == "discount" else "omit"


def _scoring(options: Namespace) -> dict[str, Any]:
    return {
        "threads": options.threads,
        "nan_policy": _nan_policy(options),
        "progress": _shows_progress(),
    }


def _read(options: Namespace, **others: Any) -> Dataset:
    unbinned = (
        options.batch,
        options.event,
        options.covariates,
        options.test,
        options.ties != "keep",
    )
    if options.binned and any(unbinned):
        raise ValueError(
            "--batch, --covariates, --event, --test and --ties belong to the Kendall "
            "transformation. Drop --binned."
        )
    return read_file(options, **others)


def _say(data: Dataset, *lines: str) -> None:
    """Adds to the account."""
    data._notes += map(Note, filter(None, lines))


def _matched(data: Dataset, options: Namespace, heeds_groups: bool) -> Dataset:
    """With the covariates turned into batches."""
    if data.groups is not None and not heeds_groups:
        _say(data, "--groups counts only with --test, --permutations or --stability.")
    if data.covariates is None:
        return data
    labels = stats.matched_batches(
        data.covariates,
        data.y,
        batch=data.batch,
        groups=data.groups if heeds_groups else None,
        target=options.target_type,
    )
    _say(data, f"{ADJUSTED} They fall into {labels.max() + 1:,} sets.")
    return replace(data, batch=pd.Series(labels))


def _tie_rules(data: Dataset, options: Namespace) -> Any:
    """Ties among categories are real, so --ties leaves them alone."""
    if options.ties == "keep" or not isinstance(data._features, pd.DataFrame):
        return options.ties
    return dict.fromkeys(data._features.select_dtypes("number").columns, options.ties)


def _lazy(data: Dataset, options: Namespace) -> Any:
    rules = _tie_rules(data, options)
    return kTransform(
        data._features,
        batch=data.batch,
        ties=rules,
        nominal="indicators",
        rng=options.seed,
        threads=options.threads,
    )


def _problem(data: Dataset, options: Namespace, screens: bool = True) -> Problem:
    return Problem.read(
        read_features(data._features),
        data.y,
        Form.of(not options.binned),
        batch=data.batch,
        target=options.target_type,
        screens=screens,
        ties=_tie_rules(data, options),
        rng=options.seed,
        **_scoring(options),
    )


def _included(data: Dataset, options: Namespace) -> list[int]:
    """An indicator, such as site=gut, stands for its feature."""
    names = list(map(str, data._names))
    wanted = [
        text.rpartition("=")[0] if "=" in text and not named(names, text) else text
        for text in options.include
    ]
    return match_columns([names], wanted, "include")[0]


def _count(options: Namespace, features: int, usual: int) -> int:
    count = usual if options.k is None else features if options.k == "all" else options.k
    if not 1 <= count <= features:
        raise ValueError(
            f"-k is {count}, and there are {features:,} feature(s). Pass -k from 1 to {features}."
        )
    return int(count)


def _advice_on_classes(data: Dataset, options: Namespace) -> str:
    assert data._target is not None
    is_unordered = (
        isinstance(data._target.dtype, pd.CategoricalDtype) and not data._target.cat.ordered
    )
    has_classes = options.target_type == "nominal" or (
        options.target_type == "auto" and is_unordered
    )
    classes = data._target.nunique() if has_classes else 0
    if classes < MANY_CLASSES or options.binned or CRITERIA[options.method].is_forward:
        return ""
    return (
        f"With {classes} classes, {options.method} keeps rewarding those that are already told "
        "apart. To predict the class, --method FRS usually chooses better."
    )


def _selected(data: Dataset, options: Namespace) -> Result:
    problem, forced, count = _problem(data, options), _included(data, options), len(data._names)
    k = _count(options, problem.count, max(DEFAULT_K, len(forced)) if count > DEFAULT_K else count)
    request = Request.of(read_features(data._features), options.method, min(k, count), forced)
    path, criterion = choose(problem, request), request.criterion
    picked = Selection._of(path.features, path.scores, data._names)
    has_mi = criterion.relevance == Measure.CMI and not criterion.is_forward
    own = problem.by_feature(
        path.tally.relevance if has_mi else problem.sweep(Measure.CMI, [[]])[0]
    )
    table = pd.DataFrame({"feature": picked.names, "score": path.scores, "mi": own[path.features]})
    if criterion.is_a_sum:
        _say(
            data,
            f"{options.method}'s score is a sum over the features above, so it grows down the "
            "list; mi is a feature's own information.",
        )
    if criterion.is_forward:
        _say(
            data,
            "FRS's score is the share that a step gains, so the scores add up to less than 1; mi "
            "is a feature's own information.",
        )
    _say(data, _advice_on_classes(data, options))
    if len(picked) < request.k:
        _say(data, f"{options.method} stopped at {len(picked)}: no other feature adds anything.")
    label = f"{options.method} criterion ({'nats' if criterion.is_in_nats else 'no unit'})"
    return Result(
        [table],
        data._notes,
        lambda ax: plot.selection_path(picked, ax, label=label, target=_title(data)),
    )


def _title(data: Dataset) -> object:
    return None if data._target is None else data._target.name


def _stable(data: Dataset, options: Namespace) -> Result:
    features = read_features(data._features)
    forced = _included(data, options)
    fitting = max(
        1, math.floor(math.sqrt((features.count - len(forced)) * options.false_selections / 2))
    )
    k = _count(options, features.count, min(features.count, len(forced) + min(DEFAULT_K, fitting)))
    table = stats.stability(
        features,
        data.y,
        options.method,
        k,
        options.subsamples,
        options.false_selections,
        data.batch,
        data.groups,
        options.seed,
        include=forced,
        kendall=not options.binned,
        target=options.target_type,
        ties=_tie_rules(data, options),
        **_scoring(options),
    )
    seen = table[table["frequency"] > 0].sort_values("frequency", ascending=False, kind="stable")
    _say(
        data,
        f"{options.method} chose {k} from each half. At the threshold of "
        f"{table.attrs['threshold']:.2f}, at most {options.false_selections:g} false selection(s) "
        "are expected. Features that no half chose are not listed.",
        _advice_on_classes(data, options),
    )
    return Result(
        [seen.reset_index(names="feature")],
        data._notes,
        lambda ax: plot.stability(table, ax, target=_title(data)),
    )


def select(options: Namespace) -> Result:
    data = _matched(_read(options), options, heeds_groups=options.stability)
    return (_stable if options.stability else _selected)(data, options)


def demo(options: Namespace) -> Result:
    rng = np.random.default_rng(options.seed)
    table = pd.DataFrame(rng.lognormal(size=(200, 2000))).rename(columns=lambda i: f"x{i + 1}")
    y = table["x1"] * table["x2"] / table["x3"] * rng.lognormal(sigma=0.3, size=len(table))
    options.k = 5 if options.k is None else options.k
    account = (
        "200 samples of 2,000 log-normal features, with y = x1 * x2 / x3 * noise.",
        "Only x1, x2 and x3 are relevant, so they should come first.",
    )
    return _selected(Dataset(table, y.rename("y"), _notes=list(map(Note, account))), options)


def _tested(data: Dataset, options: Namespace) -> Result:
    if options.permutations or options.ties != "keep":
        raise ValueError("--test takes neither --permutations nor --ties. Drop those, or --test.")
    table = stats.tau_test(
        data._features,
        data.y,
        covariates=data.covariates,
        batch=data.batch,
        groups=data.groups,
        target=options.target_type,
        nan_policy=_nan_policy(options),
        nominal="indicators",
        threads=options.threads,
    )
    table = table.iloc[np.lexsort((-table["mi"], table["p"]))]
    with quietly():
        direction = _problem(
            replace(data, _features=np.arange(len(data.y))), options
        ).study.outcome.direction
    _say(data, f"A positive tau means that the feature is higher {direction}.")
    if data.covariates is not None:
        _say(data, ADJUSTED)
    return Result(
        [table.reset_index(names="feature")],
        data._notes,
        lambda ax: plot.volcano(table, ax, target=_title(data)),
    )


def inspect(options: Namespace) -> Result:
    data = _read(options, drop_unusable=True)
    table, unlisted = list_columns(data, filled(Hints, vars(options)))
    _say(data, f"{unlisted:,} more numeric features are not listed." if unlisted else "")
    return Result([table], data._notes)


def score(options: Namespace) -> Result:
    if options.test:
        return _tested(_read(options), options)
    data = _matched(_read(options), options, heeds_groups=bool(options.permutations))
    if options.permutations is None:
        table = pd.DataFrame({"mi": _problem(data, options, screens=False).scores(Measure.CMI)})
    else:
        table = stats.mi_test(
            data._features,
            data.y,
            options.permutations,
            data.batch,
            options.seed,
            groups=data.groups,
            kendall=not options.binned,
            target=options.target_type,
            ties=_tie_rules(data, options),
            nominal="indicators",
            **_scoring(options),
        )
    table = table.sort_values("mi", ascending=False, kind="stable")
    shown = table if "q" in table else table["mi"]
    return Result(
        [table.reset_index(names="feature")],
        data._notes,
        lambda ax: plot.ranked_scores(shown, ax, target=_title(data)),
    )


def report(options: Namespace) -> Result:
    from ..report._page import render  # Its libraries are an extra, and slow to import.

    if options.binned:
        raise ValueError("The report works on ranks. Drop --binned, or use score or select.")
    data = _read(options)
    features = read_features(data._features)
    passed = ("method", "permutations", "subsamples", "false_selections", "seed")
    settings = {name: getattr(options, name) for name in passed} | _scoring(options)
    settings |= {
        "covariates": data.covariates,
        "batch": data.batch,
        "groups": data.groups,
        "target": options.target_type,
        "target_name": _title(data),
        "k": None if options.k is None else _count(options, features.count, 0),
        "include": _included(data, options),
        "ties": _tie_rules(data, options),
    }
    notes = [(note.worded(as_flag), note.is_warning) for note in data._notes]
    page = render(features, data.y, settings, notes, options.line)
    place = "standard output" if options.output == "-" else options.output
    _say(data, f"The report goes to {place}.")
    return Result([], data._notes, page=page)


def markers(options: Namespace) -> Result:
    data = _read(options, target_type="nominal")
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
            )
    table = stats.markers(
        data._features,
        data._target,
        batch=data.batch,
        nan_policy=_nan_policy(options),
        threads=options.threads,
    )
    signed = table["mi"] * np.sign(table["auroc"] - 0.5)
    table = table.iloc[np.lexsort((-signed, table["class"].cat.codes))]
    table = (
        table if options.top is None else table.groupby("class", observed=True).head(options.top)
    )
    _say(data, "The p-values take the samples as independent, which cells of one donor are not.")
    return Result([table], data._notes)


def matrix(options: Namespace) -> Result:
    data = _read(options)
    X = data._features if options.binned else _lazy(data, options)
    table = pd.DataFrame(miMatrix(X, **_scoring(options)), copy=False)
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
    data = _read(options)
    X = _lazy(data, options)
    regulators = np.zeros(X.shape[1], bool)
    names = list(map(str, X.columns))
    regulators[match_present(names, options.regulators, "regulators")] = True
    edges = getattr(networks, options.method)(
        X,
        **{name: value for name, value in own.items() if value is not None},
        regulators=regulators if options.regulators else None,
        top=options.top,
        **_scoring(options),
    )
    _say(data, f"{len(edges):,} edge(s). They are undirected associations, not causes.")
    return Result([edges], data._notes, lambda ax: plot.network(edges, ax))


def transform(options: Namespace) -> Result:
    data = _read(options)
    ids = data._ids
    if ids is not None and len(set(ids) - {""}) < len(ids):
        ids = None
        _say(data, "Some identifiers repeat, so pairs are named by number.")
    return Result(stream_pairs(_lazy(data, options), ids, _shows_progress()), data._notes)


def invert(options: Namespace) -> Result:
    hints = filled(Hints, vars(options) | {"labels": PAIR_COLUMNS})
    sheet = load_sheet(options.file, hints)
    table = invert_pairs(sheet, hints, options.drop, ranking._METHODS[options.method])
    account = f"Read {len(sheet.rows):,} pairs of {len(table):,} samples: {', '.join(sheet.notes)}."
    return Result([table], [Note(account)])


COMMANDS = {
    run.__name__: run
    for run in (inspect, report, select, score, markers, matrix, network, transform, invert, demo)
}
