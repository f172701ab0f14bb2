"""From a command's options to the library's arguments. Only this module looks inside a Dataset."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._inputs.pipeline import Form, Reading, read_features
from .._inputs.raw_table import RawTable
from .._messages import quietly, remark
from .._runtime.progress import has_terminal
from .._study.preparation import Preparation, prepare
from .._study.study import Study
from ..io import Dataset, read
from ..io._names import match_columns, named
from ..io._notes import Note, ReadError, as_account
from ..io._read import KEYWORDS
from ..stats._matched_batches import matched_study
from ..transforms import kTransform
from ._options import as_flag, takes


@dataclass
class Result:
    frames: Iterable[pd.DataFrame] = ()
    draw: Callable[[Any], object] | None = None
    page: str | None = None  # In place of the frames.


def read_file(options: Namespace, **others: Any) -> Dataset:
    """Each of `read`'s keywords is the option of that name."""
    given = {name: value for name, value in vars(options).items() if name in KEYWORDS}
    try:
        return read(**{"path": options.file} | given | others)
    except ReadError as error:
        if takes(options.command, "groups"):
            raise
        # This command cannot use subjects, but their column must still be no feature.
        remedy = Note(*error._remedy).renamed("groups", "drop").options
        raise ReadError(error._note.renamed("groups", "drop"), remedy=remedy) from None


class Data:
    """A file that has been read, with the options that say what to do with it."""

    def __init__(self, dataset: Dataset, options: Namespace) -> None:
        self.dataset, self.options = dataset, options
        self.features: RawTable = read_features(dataset._features)
        self.names = list(map(str, dataset._names))
        self.target, self.sample_names = dataset._target, dataset._ids
        self.title = None if self.target is None else self.target.name
        for note in dataset._notes:
            remark(as_account([note], as_flag))

    @classmethod
    def read(cls, options: Namespace, **others: Any) -> "Data":
        unbinned = options.batch, options.event, options.covariates, options.test
        if options.binned and (any(unbinned) or options.ties != "keep"):
            raise ValueError(
                "--batch, --covariates, --event, --test and --ties belong to the Kendall "
                "transformation. Drop --binned."
            )
        return cls(read_file(options, **others), options)

    @property
    def nan_policy(self) -> Any:
        # Missing cells have been refused by now, if they are to be; tied pairs may still be
        # missing.
        return "discount" if self.options.missing == "discount" else "omit"

    @property
    def scoring(self) -> dict[str, Any]:
        threads = self.options.threads
        return {"threads": threads, "nan_policy": self.nan_policy, "progress": has_terminal()}

    @property
    def design(self) -> dict[str, Any]:
        """The arguments that the tests, the panel and the report share."""
        return {
            "covariates": self.dataset.covariates,
            "batch": self.dataset.batch,
            "groups": self.dataset.groups,
            "target": self.options.target_type,
            "nan_policy": self.nan_policy,
            "threads": self.options.threads,
            **self.preparation,
        }

    @property
    def preparation(self) -> dict[str, Any]:
        options, controls = self.options, None
        if options.controls:
            controls = match_columns([self.names], options.controls, "controls")[0]
        return {
            "normalize": options.normalize,
            "controls": controls,
            "min_prevalence": options.min_prevalence,
            "reference": options.reference,
        }

    @property
    def log_base(self) -> float | None:
        """The user's or, where there will be fold changes, the one that the file declares."""
        options, declared = self.options, self.dataset.log_base
        if options.log_base is not None or declared is None or options.over or options.cohort:
            given: float | None = options.log_base
            return given
        with quietly():
            return declared if self.study().outcome.classes else None

    def ties(self, table: RawTable) -> Any:
        """Ties among categories are real, so --ties leaves them alone."""
        if self.options.ties == "keep" or table.names is None:
            return self.options.ties
        numeric = [
            part for part in table.column_sets if not part.factors and part.dtype.kind in "iufm"
        ]
        return {name: self.options.ties for part in numeric for name in table.names[part.positions]}

    def included(self, names: list[str]) -> list[int]:
        """The places of --include in `names`. An indicator, as site=gut, means its feature."""
        wanted = [
            text.rpartition("=")[0] if "=" in text and not named(names, text) else text
            for text in self.options.include
        ]
        return match_columns([names], wanted, "include")[0]

    def count(self, feature_count: int, usual: int) -> int:
        """How many features -k asks for."""
        k = self.options.k
        count = usual if k is None else feature_count if k == "all" else k
        if not 1 <= count <= feature_count:
            raise ValueError(
                f"-k is {count}, and there are {feature_count:,} feature(s). Pass -k from 1 to "
                f"{feature_count}."
            )
        return int(count)

    def prepared(self) -> RawTable:
        """The features of a command that has no target."""
        return prepare(self.features, Preparation(**self.preparation)).table

    def transformed(self) -> Any:
        table, options = self.prepared(), self.options
        return kTransform(
            table,
            batch=self.dataset.batch,
            ties=self.ties(table),
            nominal="indicators",
            rng=options.seed,
            threads=options.threads,
        )

    def study(self, heeds_groups: bool = True) -> Study:
        options, dataset = self.options, self.dataset
        if dataset.groups is not None and not heeds_groups:
            remark("--groups counts only with --test, --permutations or --stability.")
        reading = Reading.of(
            self.features,
            Form.of(not options.binned),
            self.nan_policy,
            options.threads,
            dataset.batch,
            options.target_type,
            ties=self.ties(self.features),
            nominal="indicators",
            rng=options.seed,
        )
        groups = dataset.groups if heeds_groups else None
        preparation = Preparation(**self.preparation)
        return Study.read(
            self.features, dataset.y, reading, groups, dataset.covariates, preparation
        )

    def study_without_terms(self, heeds_groups: bool) -> Study:
        """For a method that cannot fit covariates, which become matched batches."""
        study = self.study(heeds_groups).settle_depth(can_adjust=False)
        if not study.covariates:
            return study
        study = matched_study(study)
        remark(
            "This method cannot fit the covariates, so it compares only samples that they make "
            f"alike, in {study.batches.count:,} sets. That is rough: score --test and --method FRS "
            "adjust better."
        )
        return study
