"""What the commands share: reading the file, and turning options into arguments."""

import importlib.util
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .. import stats
from .._engine.scoring.cautions import Counts
from .._engine.scoring.problem import Problem
from .._inputs.pipeline import Form, read_features
from ..io import Dataset
from ..io._names import match_columns, named
from ..io._notes import Note, doubt
from ..transforms import kTransform, normalize, prevalent
from ._options import read_file

NORMALISED = {
    "total": "the samples' totals",
    "median_ratio": "the median of ratios",
    "clr": "centred log-ratios",
}


@dataclass
class Result:
    frames: Iterable[pd.DataFrame]
    notes: list[Note]  # The account.
    draw: Callable[[Any], object] | None = None
    page: str | None = None  # In place of the frames.


def shows_progress() -> bool:
    return sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None


def nan_policy_of(options: Namespace) -> Any:
    # Missing cells have been refused by now, if they are to be; tied pairs may still be missing.
    return "discount" if options.missing == "discount" else "omit"


def scoring(options: Namespace) -> dict[str, Any]:
    return {
        "threads": options.threads,
        "nan_policy": nan_policy_of(options),
        "progress": shows_progress(),
    }


def read_data(options: Namespace, **others: Any) -> Dataset:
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
    data = read_file(options, **others)
    if options.normalize or options.min_prevalence is not None:
        _prepare_counts(data, options)
    return data


def _prepare_counts(data: Dataset, options: Namespace) -> None:
    table, counts = data.X, Counts.of(read_features(data._features))
    kept = table if options.min_prevalence is None else prevalent(table, options.min_prevalence)
    if options.normalize:  # The rare features still count towards the totals.
        table = normalize(table, options.normalize)
        say(data, f"Normalised by {NORMALISED[options.normalize]}.")
    if rare := table.shape[1] - kept.shape[1]:
        say(
            data,
            f"Left out {rare:,} features that under {100 * options.min_prevalence:g}% of the "
            "samples have.",
        )
    data._features = data.X = table.loc[:, table.columns.isin(kept.columns)]
    if options.normalize and counts and counts.has_many_zeros and data.y is not None:
        if _adjusts(options):
            depth = pd.DataFrame({"sequencing depth": counts.totals}, table.index)
            data.covariates = pd.concat([pd.DataFrame(data.covariates, table.index), depth], axis=1)
            say(
                data,
                "Many counts are zeros, which no division evens out, so the samples' totals are "
                "adjusted for too.",
            )
        else:
            data._notes.append(
                doubt(
                    "many counts are zeros, which no division evens out. If the samples' totals go "
                    "with the target, use score --test or --method FRS, which adjust for them."
                )
            )


def _adjusts(options: Namespace) -> bool:
    """Whether the command fits the covariates' terms."""
    return not options.over and bool(
        options.test or options.command == "report" or vars(options).get("method") == "FRS"
    )


def say(data: Dataset, *lines: str) -> None:
    """Adds to the account."""
    data._notes += map(Note, filter(None, lines))


def matched(data: Dataset, options: Namespace, heeds_groups: bool) -> Dataset:
    """With the covariates turned into batches, unless the method can fit them."""
    if data.groups is not None and not heeds_groups:
        say(data, "--groups counts only with --test, --permutations or --stability.")
    if data.covariates is None or _adjusts(options):
        return data
    labels = stats.matched_batches(
        data.covariates,
        data.y,
        batch=data.batch,
        groups=data.groups if heeds_groups else None,
        target=options.target_type,
    )
    say(
        data,
        "This method cannot fit the covariates, so it compares only samples that they make "
        f"alike, in {labels.max() + 1:,} sets. That is rough: score --test and --method FRS adjust "
        "better.",
    )
    return replace(data, batch=pd.Series(labels), covariates=None)


def tie_rules(data: Dataset, options: Namespace) -> Any:
    """Ties among categories are real, so --ties leaves them alone."""
    if options.ties == "keep" or not isinstance(data._features, pd.DataFrame):
        return options.ties
    return dict.fromkeys(data._features.select_dtypes("number").columns, options.ties)


def lazy_of(data: Dataset, options: Namespace) -> Any:
    rules = tie_rules(data, options)
    return kTransform(
        data._features,
        batch=data.batch,
        ties=rules,
        nominal="indicators",
        rng=options.seed,
        threads=options.threads,
    )


def problem_of(data: Dataset, options: Namespace, screens: bool = True) -> Problem:
    return Problem.read(
        read_features(data._features),
        data.y,
        Form.of(not options.binned),
        batch=data.batch,
        target=options.target_type,
        covariates=data.covariates,
        use_gaps=options.use_gaps,
        screens=screens,
        ties=tie_rules(data, options),
        rng=options.seed,
        **scoring(options),
    )


def included(data: Dataset, options: Namespace) -> list[int]:
    """An indicator, such as site=gut, stands for its feature."""
    names = list(map(str, data._names))
    wanted = [
        text.rpartition("=")[0] if "=" in text and not named(names, text) else text
        for text in options.include
    ]
    return match_columns([names], wanted, "include")[0]


def count_of(options: Namespace, features: int, usual: int) -> int:
    count = usual if options.k is None else features if options.k == "all" else options.k
    if not 1 <= count <= features:
        raise ValueError(
            f"-k is {count}, and there are {features:,} feature(s). Pass -k from 1 to {features}."
        )
    return int(count)


def title_of(data: Dataset) -> object:
    return None if data._target is None else data._target.name
