"""The commands that score and test single features."""

from argparse import Namespace
from typing import Literal

import numpy as np
import pandas as pd

from .. import plot, stats
from .._core.measures import Measure
from .._engine.scoring.problem import Problem
from .._messages import quietly, remark, some_of
from ..io import ReadError
from ..io._notes import Advised
from ..stats._medians import refuse_log_base
from ..stats._order import clearest_first, tied_at_the_top
from ..stats._rank_test import run_rank_test
from ..stats._significance import holm
from ..stats._tau_test import describe
from ._data import Data, Result


def score(options: Namespace) -> Result:
    """Scores each feature by its information or, with --test, tests it."""
    if options.pooling and not options.cohort:
        raise ValueError("--pooling is for the cohorts that --cohort names.")
    if options.over and options.cohort:
        raise ValueError("--over and --cohort do not go together. Pass the cohorts as --batch.")
    # Each of these options means something only to a test, so it implies --test.
    designs = options.cohort, options.over, options.reference, options.log_base
    options.test |= any(option is not None for option in designs)
    if options.test and (options.permutations or options.ties != "keep"):
        raise ValueError("--test takes neither --permutations nor --ties. Drop those, or --test.")
    data = Data.read(options)
    if not options.test:
        return _score_by_information(data)
    return _pool_cohorts(data) if options.cohort else _test_by_ranks(data)


def _score_by_information(data: Data) -> Result:
    """Ranks the features by mutual information, with p-values if --permutations is given."""
    options = data.options
    study = data.study_without_terms(heeds_groups=bool(options.permutations))
    if options.permutations is None:
        problem = Problem.of(study, screens=False, progress=data.scoring["progress"])
        table = pd.DataFrame({"mi": problem.scores(Measure.CMI)})
    else:
        table = stats.mi_test(
            study.features,
            study.given,
            options.permutations,
            study.batch if study.reading.batches else None,
            options.seed,
            groups=study.groups,
            kendall=not options.binned,
            target=options.target_type,
            ties=study.reading.ties,
            nominal="indicators",
            **data.scoring,
        )
    table = table.sort_values("mi", ascending=False, kind="stable")
    shown = table if "q" in table else table["mi"]
    listed = table.reset_index(names="feature")
    return Result([listed], lambda ax: plot.ranked_scores(shown, ax, target=data.title))


def _test_by_ranks(data: Data) -> Result:
    """Runs the rank test, and says in which direction its effects are to be read."""
    problem = Problem.of(data.study())
    over = data.dataset.over
    table = run_rank_test(problem, over, data.log_base).table
    outcome = problem.study.outcome
    if over is not None:
        remark(f"These tests are of each subject's change over {over.name}.")
    if outcome.kind == "many classes":
        remark(f"Each class is compared with {problem.study.contrasts[0].classes[0]}.")
    else:
        if over is None and data.options.reference is None:
            table = _with_tau(table, problem)
        like_tau = ", like a positive tau," if "tau" in table else ""
        verb = "is higher" if over is None else "rises more"
        remark(
            f"A concordance above 0.5{like_tau} means that the feature {verb} {outcome.direction}."
        )
    if "log2_fold_change" in table and data.log_base is None and not data.options.normalize:
        remark("Fold changes take the values as unlogged. If they are logarithms, pass --log-base.")
    table = _in_listing_order(table)
    return Result([table], lambda ax: plot.volcano(table, ax, target=data.title))


def _with_tau(table: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """Adds the columns of `tau_test`, in its order. The p-values stay those of the rank test."""
    with quietly():  # Its warnings are about matching, on which p does not rest.
        described = describe(problem)
    first = {
        "tau": described["tau"],
        "mi": described["mi"],
        "n": table["n"].to_numpy(),
        "p": table["p"].to_numpy(),
        "p_fwer": holm(table["p"].to_numpy()),
        "q": table["q"].to_numpy(),
    }
    others = {name: table[name].to_numpy() for name in table.columns if name not in first}
    return pd.DataFrame(first | others, table.index)


def _pool_cohorts(data: Data) -> Result:
    """Tests within each cohort, and pools the effects by meta-analysis."""
    options = data.options
    refuse_log_base(options.log_base)
    model: Literal["random", "fixed"] = options.pooling or "random"
    table = stats.meta_analysis(
        data.features, data.dataset.y, data.dataset.cohort, model=model, **data.design
    )
    with quietly():  # The test has read the same study, and has warned.
        direction = data.study().outcome.direction
    remark(
        f"The cohorts are pooled with {model} effects. A concordance above 0.5 means that the "
        f"feature is higher {direction}."
    )
    table = _in_listing_order(table)
    return Result([table], lambda ax: plot.forest(table, ax=ax, target=data.title))


def _in_listing_order(table: pd.DataFrame) -> pd.DataFrame:
    """Puts the clearest results first, and remarks on what the table alone would not make plain."""
    table = clearest_first(table if "feature" in table else table.reset_index(names="feature"))
    if (tied := tied_at_the_top(table)) > 1:
        remark(
            f"{tied:,} results tie at the smallest p. Ties are in order of the size of the change."
        )
    if "upper_level" in table:
        levels = table.dropna(subset="upper_level").drop_duplicates("feature")
        pairs = levels[["feature", "upper_level"]].to_numpy()
        named = [f"{level} in {name!r}" for name, level in pairs]
        remark(f"These categories count as the higher value: {some_of(named, 8)}.")
    return table


def markers(options: Namespace) -> Result:
    """Lists the features that tell each class from the rest."""
    options.target_type = "nominal"
    data = Data.read(options)
    nominal = [
        data.names[position]
        for position, levels in sorted(data.features.levels.items())
        if not levels.ordered and len(levels.categories) > 2
    ]
    if nominal:
        fault = "Markers need features that have an order."
        advice = Advised("drop", nominal)
        raise ReadError(fault, " Leave the categories out: ", advice, remedy=[advice])
    table = stats.markers(
        data.study_without_terms(heeds_groups=False).features,
        data.target,
        batch=data.dataset.batch,
        nan_policy=data.nan_policy,
        threads=options.threads,
    )
    # Within each class, features go from the most raised to the most lowered.
    signed = table["mi"] * np.sign(table["auroc"] - 0.5)
    table = table.iloc[np.lexsort((-signed, table["class"].cat.codes))]
    if options.top is not None:
        table = table.groupby("class", observed=True).head(options.top)
    remark("The p-values take the samples as independent, which cells of one donor are not.")
    return Result([table])
