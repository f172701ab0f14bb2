"""The commands that select."""

import math
from argparse import Namespace

import numpy as np
import pandas as pd

from .. import plot, stats
from .._core.measures import Measure
from .._engine.selecting import greedy
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request
from .._inputs.pipeline import read_features
from ..io import Dataset
from ..io._notes import Note
from ..selection import Selection
from ._parser import DEFAULT_K
from ._shared import (
    Result,
    count_of,
    included,
    matched,
    problem_of,
    read_data,
    say,
    scoring,
    tie_rules,
    title_of,
)

MANY_CLASSES = 5  # From so many on, FRS is well ahead of the other selectors.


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
    problem, forced, count = problem_of(data, options), included(data, options), len(data._names)
    k = count_of(
        options, problem.count, max(DEFAULT_K, len(forced)) if count > DEFAULT_K else count
    )
    request = Request.of(
        read_features(data._features), options.method, min(k, count), forced, options.interactions
    )
    path, criterion = greedy.select(problem, request), request.criterion
    picked = Selection._of(path.features, path.scores, data._names)
    has_mi = criterion.relevance == Measure.CMI and not criterion.is_forward
    own = problem.by_feature(
        path.tally.relevance if has_mi else problem.sweep(Measure.CMI, [[]])[0]
    )
    table = pd.DataFrame({"feature": picked.names, "score": path.scores, "mi": own[path.features]})
    if criterion.is_a_sum:
        say(
            data,
            f"{options.method}'s score is a sum over the features above, so it grows down the "
            "list; mi is a feature's own information.",
        )
    if criterion.is_forward and not options.interactions:
        say(
            data,
            "FRS's score is the share that a step gains, so the scores add up to less than 1; mi "
            "is a feature's own information.",
        )
    say(data, _advice_on_classes(data, options))
    if len(picked) < request.k:
        say(data, f"{options.method} stopped at {len(picked)}: no other feature adds anything.")
    label = f"{options.method} criterion ({'nats' if criterion.is_in_nats else 'no unit'})"
    return Result(
        [table],
        data._notes,
        lambda ax: plot.selection_path(picked, ax, label=label, target=title_of(data)),
    )


def _stable(data: Dataset, options: Namespace) -> Result:
    features = read_features(data._features)
    forced = included(data, options)
    fitting = max(
        1, math.floor(math.sqrt((features.count - len(forced)) * options.false_selections / 2))
    )
    k = count_of(
        options, features.count, min(features.count, len(forced) + min(DEFAULT_K, fitting))
    )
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
        covariates=data.covariates,
        interactions=options.interactions,
        use_gaps=options.use_gaps,
        kendall=not options.binned,
        target=options.target_type,
        ties=tie_rules(data, options),
        **scoring(options),
    )
    seen = table[table["frequency"] > 0].sort_values("frequency", ascending=False, kind="stable")
    say(
        data,
        f"{options.method} chose {k} from each half. At the threshold of "
        f"{table.attrs['threshold']:.2f}, at most {options.false_selections:g} false selection(s) "
        "are expected. Features that no half chose are not listed.",
        _advice_on_classes(data, options),
    )
    return Result(
        [seen.reset_index(names="feature")],
        data._notes,
        lambda ax: plot.stability(table, ax, target=title_of(data)),
    )


def select(options: Namespace) -> Result:
    data = matched(read_data(options), options, heeds_groups=options.stability)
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
