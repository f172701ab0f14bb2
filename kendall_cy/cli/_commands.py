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
from .._engine.criteria import CRITERIA
from .._engine.greedy import choose_features
from .._engine.scorer import Scorer
from .._inputs.arguments import read_k
from .._inputs.operands import Operands
from .._inputs.pipeline import Form, Reading, read_features, read_problem
from .._runtime.threads import spans
from ..matrices import miMatrix
from ..selection import Selection
from ..stats._direction import meaning_of_tau
from ..transforms import censored, kTransform
from ._files.arrangement import load_sheet
from ._files.dataset import Dataset, read_dataset
from ._files.names import drop_option, match_columns, match_present
from ._files.options import hints_from
from ._files.roles import Roles
from ._files.sheet import Hints
from ._inspection import list_columns
from ._pair_files import PAIR_COLUMNS, invert_pairs, stream_pairs
from ._parser import DEFAULT_K

ADJUSTED = "Samples are compared only with those of like covariates, which adjusts approximately."
MANY_CLASSES = 5  # From so many on, FRS is well ahead of the other selectors.


@dataclass
class Result:
    frames: Iterable[pd.DataFrame]
    account: str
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


def _hints(options: Namespace) -> Hints:
    is_ordinal = options.target_type == "ordinal"
    return hints_from(
        options,
        transpose=options.transpose,
        long=options.long,
        allows_missing=options.missing != "raise",
        ordered=[*options.ordered, options.target] if is_ordinal else options.ordered,
    )


def _read(options: Namespace) -> Dataset:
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
    roles = Roles(
        options.target,
        options.id,
        options.batch,
        options.drop,
        options.categorical,
        options.keep,
        options.groups,
        options.event,
        options.covariates,
        options.samples,
        options.samples_id,
        options.intersect,
        options.drop_unusable,
        has_classes=options.command == "markers" or options.target_type == "nominal",
    )
    return read_dataset(options.file, _hints(options), roles, options.binned)


def _matched(data: Dataset, options: Namespace, heeds_groups: bool) -> Dataset:
    """With the covariates turned into batches."""
    if data.groups is not None and not heeds_groups:
        data.account += "\n--groups counts only with --test, --permutations or --stability."
    if data.covariates is None:
        return data
    labels = stats.matched_batches(
        data.covariates,
        _outcome(data),
        batch=data.batch,
        groups=data.groups if heeds_groups else None,
        target=options.target_type,
    )
    account = f"{data.account}\n{ADJUSTED} They fall into {labels.max() + 1:,} sets."
    return replace(data, batch=pd.Categorical(labels), account=account)


def _tie_rules(data: Dataset, options: Namespace) -> Any:
    """Ties among categories are real, so --ties leaves them alone."""
    if options.ties == "keep" or not isinstance(data.features, pd.DataFrame):
        return options.ties
    return dict.fromkeys(data.features.select_dtypes("number").columns, options.ties)


def _lazy(data: Dataset, options: Namespace) -> Any:
    rules = _tie_rules(data, options)
    return kTransform(
        data.features,
        batch=data.batch,
        ties=rules,
        nominal="indicators",
        rng=options.seed,
        threads=options.threads,
    )


def _outcome(data: Dataset) -> Any:
    return data.target if data.event is None else censored(data.target, data.event)


def _scorer(data: Dataset, options: Namespace) -> Scorer:
    features = read_features(data.features)
    reading = Reading.of(
        features,
        Form.of(not options.binned),
        _nan_policy(options),
        options.threads,
        data.batch,
        options.target_type,
        ties=_tie_rules(data, options),
        nominal="indicators",
        rng=options.seed,
    )
    return Scorer(
        read_problem(features, _outcome(data), reading), reading.threads, _shows_progress()
    )


def _columns_named(operands: Operands, wanted: list[str], option: str) -> list[int]:
    """A feature of many categories stands for all its indicators."""
    assert operands.features is not None
    axes = [
        list(map(str, names))
        for names in (operands.x.names, operands.features.names)
        if names is not None
    ]
    found = []
    for text in wanted:
        columns, features = match_columns(axes, [text], option)
        sources = (
            []
            if operands.sources is None
            else np.flatnonzero(np.isin(operands.sources, features)).tolist()
        )
        found += columns + sources
    return list(dict.fromkeys(found))


def _count(options: Namespace, features: int, usual: int) -> int:
    count = usual if options.k is None else features if options.k == "all" else options.k
    if not 1 <= count <= features:
        raise ValueError(
            f"-k is {count}, and there are {features:,} feature(s). Pass -k from 1 to {features}."
        )
    return int(count)


def _advice_on_classes(data: Dataset, options: Namespace) -> str:
    assert data.target is not None
    is_unordered = (
        isinstance(data.target.dtype, pd.CategoricalDtype) and not data.target.cat.ordered
    )
    has_classes = options.target_type == "nominal" or (
        options.target_type == "auto" and is_unordered
    )
    classes = data.target.nunique() if has_classes else 0
    if classes < MANY_CLASSES or options.binned or CRITERIA[options.method].is_forward:
        return ""
    return (
        f"\nWith {classes} classes, {options.method} keeps rewarding those that are already told "
        "apart. To predict the class, --method FRS usually chooses better."
    )


def _selected(data: Dataset, options: Namespace) -> Result:
    scorer, criterion, account = _scorer(data, options), CRITERIA[options.method], data.account
    forced = _columns_named(scorer.operands, options.include, "--include")
    k = _count(options, scorer.count, min(scorer.count, max(DEFAULT_K, len(forced))))
    eligible = ~scorer.operands.x.is_constant
    path = choose_features(
        scorer, criterion, read_k(k, scorer.count, len(forced)), include=forced, eligible=eligible
    )
    picked = Selection._of(path.features, path.scores, scorer.names)
    has_mi = criterion.relevance == Measure.CMI and not criterion.is_forward
    own = path.tally.relevance if has_mi else scorer.sweep(Measure.CMI, [[]])[0]
    table = pd.DataFrame({"feature": picked.names, "score": path.scores, "mi": own[path.features]})
    if criterion.is_a_sum:
        account += (
            f"\n{options.method}'s score is a sum over the features above, so it grows down the "
            "list; mi is a feature's own information."
        )
    if criterion.is_forward:
        account += (
            "\nFRS's score is the share that a step gains, so the scores add up to less than 1; mi "
            "is a feature's own information."
        )
    account += _advice_on_classes(data, options)
    if len(picked) < k:
        account += f"\n{options.method} stopped at {len(picked)}: no other feature adds anything."
    label = f"{options.method} criterion ({'nats' if criterion.is_in_nats else 'no unit'})"
    return Result(
        [table],
        account,
        lambda ax: plot.selection_path(picked, ax, label=label, target=_title(data)),
    )


def _title(data: Dataset) -> object:
    return None if data.target is None else data.target.name


def _stable(data: Dataset, options: Namespace) -> Result:
    features = read_features(data.features)
    assert features.names is not None
    forced = match_columns([features.names.tolist()], options.include, "--include")[0]
    fitting = max(
        1, math.floor(math.sqrt((features.count - len(forced)) * options.false_selections / 2))
    )
    k = _count(options, features.count, min(features.count, len(forced) + min(DEFAULT_K, fitting)))
    table = stats.stability(
        features,
        _outcome(data),
        options.method,
        k,
        options.subsamples,
        options.false_selections,
        data.batch,
        data.groups,
        options.seed,
        include=[features.names[i] for i in forced],
        kendall=not options.binned,
        target=options.target_type,
        ties=_tie_rules(data, options),
        **_scoring(options),
    )
    seen = table[table["frequency"] > 0].sort_values("frequency", ascending=False, kind="stable")
    account = (
        f"{data.account}\n{options.method} chose {k} from each half. At the threshold of "
        f"{table.attrs['threshold']:.2f}, at most {options.false_selections:g} false selection(s) "
        "are expected. Features that no half chose are not listed."
        + _advice_on_classes(data, options)
    )
    return Result(
        [seen.reset_index(names="feature")],
        account,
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
        "200 samples of 2,000 log-normal features, with y = x1 * x2 / x3 * noise.\n"
        "Only x1, x2 and x3 are relevant, so they should come first."
    )
    return _selected(Dataset(table, account, y.rename("y")), options)


def _tested(data: Dataset, options: Namespace) -> Result:
    if options.permutations or options.ties != "keep":
        raise ValueError("--test takes neither --permutations nor --ties. Drop those, or --test.")
    table = stats.tau_test(
        data.features,
        _outcome(data),
        covariates=data.covariates,
        batch=data.batch,
        groups=data.groups,
        target=options.target_type,
        nan_policy=_nan_policy(options),
        nominal="indicators",
        threads=options.threads,
    )
    table = table.iloc[np.lexsort((-table["mi"], table["p"]))]
    lines = [
        data.account,
        f"A positive tau means that the feature is higher {meaning_of_tau(_outcome(data))}.",
    ]
    if data.covariates is not None:
        lines.append(ADJUSTED)
    return Result(
        [table.reset_index(names="feature")],
        "\n".join(lines),
        lambda ax: plot.volcano(table, ax, target=_title(data)),
    )


def inspect(options: Namespace) -> Result:
    options.drop_unusable = True
    data = _read(options)
    table, unlisted = list_columns(data, _hints(options))
    more = f"\n{unlisted:,} more numeric features are not listed." if unlisted else ""
    return Result([table], data.account + more)


def score(options: Namespace) -> Result:
    if options.test:
        return _tested(_read(options), options)
    data = _matched(_read(options), options, heeds_groups=bool(options.permutations))
    if options.permutations is None:
        table = pd.DataFrame({"mi": _scorer(data, options).scores(Measure.CMI)})
    else:
        table = stats.mi_test(
            data.features,
            _outcome(data),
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
        data.account,
        lambda ax: plot.ranked_scores(shown, ax, target=_title(data)),
    )


def report(options: Namespace) -> Result:
    from ..report._page import render  # Its libraries are an extra, and slow to import.

    if options.binned:
        raise ValueError("The report works on ranks. Drop --binned, or use score or select.")
    data = _read(options)
    features = read_features(data.features)
    assert features.names is not None
    assert data.target is not None
    y: Any = data.target
    if data.event is not None:
        times = data.target.mask(data.event.isna())
        if times.dtype.kind in "iuf":  # Then the curves can show the times themselves.
            y = np.empty(len(times), [("event", bool), ("time", float)])
            y["event"], y["time"] = data.event.fillna(False), times.astype(float)
        else:
            y = _outcome(data)
    passed = ("method", "permutations", "subsamples", "false_selections", "seed")
    settings = {name: getattr(options, name) for name in passed} | _scoring(options)
    settings |= {
        "covariates": data.covariates,
        "batch": data.batch,
        "groups": data.groups,
        "target": options.target_type,
        "target_name": data.target.name,
        "k": None if options.k is None else _count(options, features.count, 0),
        "include": [
            features.names[i]
            for i in match_columns([features.names.tolist()], options.include, "--include")[0]
        ],
        "ties": _tie_rules(data, options),
    }
    page = render(features, y, settings, data.account, options.line)
    place = "standard output" if options.output == "-" else options.output
    return Result([], f"{data.account}\nThe report goes to {place}.", page=page)


def markers(options: Namespace) -> Result:
    data = _read(options)
    if isinstance(data.features, pd.DataFrame):
        texts = data.features.select_dtypes("category")
        if names := [
            str(name)
            for name, c in texts.items()
            if not c.cat.ordered and len(c.cat.categories) > 2
        ]:
            raise ValueError(
                "Markers need features that have an order. Leave the categories out: "
                f"{drop_option(names)}"
            )
    table = stats.markers(
        data.features,
        data.target,
        batch=data.batch,
        nan_policy=_nan_policy(options),
        threads=options.threads,
    )
    signed = table["mi"] * np.sign(table["auroc"] - 0.5)
    table = table.iloc[np.lexsort((-signed, table["class"].cat.codes))]
    table = (
        table if options.top is None else table.groupby("class", observed=True).head(options.top)
    )
    return Result(
        [table],
        data.account
        + "\nThe p-values take the samples as independent, which cells of one donor are not.",
    )


def matrix(options: Namespace) -> Result:
    data = _read(options)
    X = data.features if options.binned else _lazy(data, options)
    table = pd.DataFrame(miMatrix(X, **_scoring(options)), copy=False)
    frames = (
        table.iloc[rows].reset_index(names="feature", allow_duplicates=True)
        for rows in spans(len(table), (1 << 20) // len(table))
    )
    return Result(frames, data.account, lambda ax: plot.heat_map(table, ax))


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
    regulators[match_present(names, options.regulators, "--regulators")] = True
    edges = getattr(networks, options.method)(
        X,
        **{name: value for name, value in own.items() if value is not None},
        regulators=regulators if options.regulators else None,
        top=options.top,
        **_scoring(options),
    )
    account = (
        f"{data.account}\n{len(edges):,} edge(s). They are undirected associations, not causes."
    )
    return Result([edges], account, lambda ax: plot.network(edges, ax))


def transform(options: Namespace) -> Result:
    data = _read(options)
    ids, account = data.ids, data.account
    if ids is not None and len(set(ids) - {""}) < len(ids):
        ids, account = None, account + "\nSome identifiers repeat, so pairs are named by number."
    return Result(stream_pairs(_lazy(data, options), ids, _shows_progress()), account)


def invert(options: Namespace) -> Result:
    hints = replace(hints_from(options), labels=PAIR_COLUMNS)
    sheet = load_sheet(options.file, hints)
    table = invert_pairs(sheet, hints, options.drop, ranking._METHODS[options.method])
    account = f"Read {len(sheet.rows):,} pairs of {len(table):,} samples: {', '.join(sheet.notes)}."
    return Result([table], account)


COMMANDS = {
    run.__name__: run
    for run in (inspect, report, select, score, markers, matrix, network, transform, invert, demo)
}
