"""The command that scores and tests single features."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .. import plot, stats
from .._core.measures import Measure
from .._messages import quietly
from ..io import Dataset
from ..stats._rank_test import Tested
from ..stats._significance import holm
from ..stats._tau_test import describe
from ._shared import (
    Result,
    matched,
    nan_policy_of,
    problem_of,
    read_data,
    say,
    scoring,
    tie_rules,
    title_of,
)


def score(options: Namespace) -> Result:
    if options.pooling and not options.cohort:
        raise ValueError("--pooling is for the cohorts that --cohort names.")
    options.test |= any(
        each is not None for each in (options.cohort, options.over, options.reference)
    )
    if options.test and (options.permutations or options.ties != "keep"):
        raise ValueError("--test takes neither --permutations nor --ties. Drop those, or --test.")
    if options.test:
        return (_pooled if options.cohort else _tested)(read_data(options), options)
    data = matched(read_data(options), options, heeds_groups=bool(options.permutations))
    if options.permutations is None:
        table = pd.DataFrame({"mi": problem_of(data, options, screens=False).scores(Measure.CMI)})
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
            ties=tie_rules(data, options),
            nominal="indicators",
            **scoring(options),
        )
    table = table.sort_values("mi", ascending=False, kind="stable")
    shown = table if "q" in table else table["mi"]
    return Result(
        [table.reset_index(names="feature")],
        data._notes,
        lambda ax: plot.ranked_scores(shown, ax, target=title_of(data)),
    )


def _arguments(data: Dataset, options: Namespace) -> dict[str, Any]:
    design = {name: getattr(data, name) for name in ("covariates", "batch", "groups")}
    return design | {
        "target": options.target_type,
        "nan_policy": nan_policy_of(options),
        "threads": options.threads,
    }


def _tested(data: Dataset, options: Namespace) -> Result:
    tested = Tested.read(data._features, data.y, drop_incomplete=False, **_arguments(data, options))
    table, outcome = tested.table(options.reference, data.over), tested.study.outcome
    if outcome.kind == "many classes":
        say(data, f"Each class is compared with {options.reference or 'the rest'}.")
    elif data.over is not None:
        say(data, f"These tests are of each subject's change over {data.over.name}.")
    elif options.reference is None:
        with quietly():  # They are about matching, on which p does not rest.
            own = describe(tested.operands, tested.study, tested.threads)
        first = {"tau": own["tau"], "mi": own["mi"], "n": table["n"], "p": table["p"]}
        table = pd.DataFrame(
            {**first, "p_fwer": holm(table["p"].to_numpy()), "q": table["q"]}, table.index
        ).assign(**table.drop(columns=["n", "p", "q"]))
    if options.reference is None and outcome.kind != "many classes":
        verb = "is higher" if data.over is None else "rises more"
        say(
            data,
            f"A concordance above 0.5, like a positive tau, means that the feature {verb} "
            f"{outcome.direction}.",
        )
    table = _best_first(table)
    return Result([table], data._notes, lambda ax: plot.volcano(table, ax, target=title_of(data)))


def _pooled(data: Dataset, options: Namespace) -> Result:
    if options.over:
        raise ValueError("--over and --cohort do not go together. Pass the cohorts as --batch.")
    model: Any = options.pooling or "random"
    table = _best_first(
        stats.meta_analysis(
            data._features,
            data.y,
            data.cohort,
            model=model,
            reference=options.reference,
            **_arguments(data, options),
        )
    )
    with quietly():
        outcome = Tested.read(
            np.arange(len(data.y)), data.y, "omit", 1, False, target=options.target_type
        ).study.outcome
    direction = outcome.direction if options.reference is None else f"outside {options.reference}"
    say(
        data,
        f"The cohorts are pooled with {model} effects. A concordance above 0.5 means that the "
        f"feature is higher {direction}.",
    )
    return Result([table], data._notes, lambda ax: plot.forest(table, ax=ax, target=title_of(data)))


def _best_first(table: pd.DataFrame) -> pd.DataFrame:
    table = table if "feature" in table else table.reset_index(names="feature")
    return table.iloc[np.lexsort((-abs(table["concordance"] - 0.5), table["p"]))]
