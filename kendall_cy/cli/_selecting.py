"""The commands that select."""

import math
from argparse import Namespace
from functools import partial

import numpy as np
import pandas as pd

from .. import plot
from .._core.measures import Measure
from .._engine.scoring.problem import Problem
from .._engine.selecting import greedy
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request
from .._inputs.subsets import labels_of
from .._messages import remark
from ..io import Dataset
from ..selection import Selection
from ..stats._stability import read_splits, selection_frequencies
from ._data import Data, Result
from ._options import DEFAULT_K

MANY_CLASSES = 5  # From so many on, FRS is well ahead of the other selectors.


def select(options: Namespace) -> Result:
    return _select(Data.read(options))


def demo(options: Namespace) -> Result:
    """Selects from synthetic data whose relevant features are known."""
    rng = np.random.default_rng(options.seed)
    table = pd.DataFrame(rng.lognormal(size=(200, 2000))).rename(columns=lambda i: f"x{i + 1}")
    y = table["x1"] * table["x2"] / table["x3"] * rng.lognormal(sigma=0.3, size=len(table))
    options.k = 5 if options.k is None else options.k
    remark("200 samples of 2,000 log-normal features, with y = x1 * x2 / x3 * noise.")
    remark("Only x1, x2 and x3 are relevant, so they should come first.")
    return _select(Data(Dataset(table, y.rename("y")), options))


def _select(data: Data) -> Result:
    """Runs --method on the data, once or, with --stability, on many halves of the samples."""
    options = data.options
    if CRITERIA[options.method].is_forward:
        study = data.study(heeds_groups=options.stability).settle_depth(can_adjust=True)
    else:
        study = data.study_without_terms(heeds_groups=options.stability)
    problem = Problem.of(
        study,
        use_gaps=options.use_gaps,
        progress=data.scoring["progress"] and not options.stability,
    )
    forced = data.included(list(map(str, labels_of(study.features))))
    select_by = _select_from_halves if options.stability else _select_once
    result = select_by(data, problem, forced)
    classes = len(study.outcome.classes)
    if classes >= MANY_CLASSES and not options.binned and not CRITERIA[options.method].is_forward:
        remark(
            f"With {classes} classes, {options.method} keeps rewarding those that are already told "
            "apart. To predict the class, --method FRS usually chooses better."
        )
    return result


def _select_once(data: Data, problem: Problem, forced: list[int]) -> Result:
    """Selects from all the samples. `forced` holds the positions of --include."""
    options, features = data.options, problem.study.features
    usual = max(DEFAULT_K, len(forced)) if features.count > DEFAULT_K else features.count
    k = min(data.count(problem.count, usual), features.count)
    request = Request.of(features, options.method, k, forced, options.interactions)
    path = greedy.select(problem, request)
    criterion = request.criterion
    picked = Selection._of(path.features, path.scores, features.names)
    # Most criteria have computed each feature's own information on the way.
    has_mi = criterion.relevance == Measure.CMI and not criterion.is_forward
    mi = problem.by_feature(
        path.search.relevance if has_mi else problem.sweep(Measure.CMI, [[]])[0]
    )
    table = pd.DataFrame({"feature": picked.names, "score": path.scores, "mi": mi[path.features]})
    if criterion.is_a_sum:
        remark(
            f"{options.method}'s score is a sum over the features above, so it grows down the "
            "list; mi is a feature's own information."
        )
    if criterion.is_forward and not options.interactions:
        remark(
            "FRS's score is the share that a step gains, so the scores add up to less than 1; mi "
            "is a feature's own information."
        )
    if len(picked) < request.k:
        remark(f"{options.method} stopped at {len(picked)}: no other feature adds anything.")
    label = f"{options.method} criterion ({'nats' if criterion.is_in_nats else 'no unit'})"
    draw = partial(plot.selection_path, picked, label=label, target=data.title)
    return Result([table], draw)


def _select_from_halves(data: Data, problem: Problem, forced: list[int]) -> Result:
    """Lists how often each feature is chosen from a random half of the samples."""
    options, features = data.options, problem.study.features
    # By default k is small enough for the bound on false selections to hold at a threshold of 0.75.
    # That bound is q^2 / ((2 * threshold - 1) * p), for q features chosen out of p candidates.
    candidates = features.count - len(forced)
    most_chosen = max(1, math.floor(math.sqrt(candidates * options.false_selections / 2)))
    k = data.count(features.count, min(features.count, len(forced) + min(DEFAULT_K, most_chosen)))
    table = selection_frequencies(
        problem,
        Request.of(features, options.method, k, forced, options.interactions),
        read_splits(options.subsamples),
        options.false_selections,
        np.random.default_rng(options.seed),
        data.scoring["progress"],
    )
    seen = table[table["frequency"] > 0].sort_values("frequency", ascending=False, kind="stable")
    remark(
        f"{options.method} chose {k} from each half. At the threshold of "
        f"{table.attrs['threshold']:.2f}, at most {options.false_selections:g} false selection(s) "
        "are expected. Features that no half chose are not listed."
    )
    listed = seen.reset_index(names="feature")
    return Result([listed], lambda ax: plot.stability(table, ax, target=data.title))
