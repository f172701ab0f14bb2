"""A fitted panel, and what it does with new samples."""

import gzip
import json
import os
import zlib
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import read_flag
from .._inputs.labels import name_labels, read_row_labels
from .._inputs.pipeline import Form, Reading, read_features
from .._inputs.raw_table import REINDEX, RawTable
from .._messages import some_of, spelled, warn, warning_only
from .._runtime.destination import guard_input, whole_file
from .._study.cohorts import Cohorts
from .._study.preparation import describe_recipe
from .._study.study import Study
from .._study.vectors import scores_with_gaps
from .._types import Array, Column, Table
from . import _format_1, _storage, _validation
from ._features import plain_name
from ._model import called_classes, log_probabilities
from ._new_samples import NewSamples
from ._storage import Contents
from ._terms import Term, in_other_units

FEWEST_TO_RANK = 10  # Ranks within a smaller batch get a warning.
# The command line words this advice in its own way, and finds it by this constant.
RANK_THEM = "If they are one cohort with a usual mix of samples, pass batch=True"
GZIP_MARK = b"\x1f\x8b"
LARGEST_FILE = 1 << 28  # A compressed file is expanded to at most so many bytes.
GZIP_FAULTS = EOFError, gzip.BadGzipFile, zlib.error


class Panel:
    """A few features with a linear model of their ranks, from :func:`fit` or :func:`load`."""

    _contents: Contents

    @classmethod
    def _of(cls, contents: Contents) -> "Panel":
        panel = cls()
        panel._contents = contents
        return panel

    @property
    def _facts(self) -> dict[str, Any]:
        """The panel's settings and description, by the names in `_storage.FACTS`."""
        return self._contents.facts

    @property
    def _lacks_its_recipe(self) -> bool:
        """Whether the panel normalises but stores no recipe, which is so only in format 1."""
        return self._facts["normalize"] is not None and self._contents.recipe is None

    def __getstate__(self) -> str:
        return self.to_json()

    def __setstate__(self, state: str) -> None:
        self._contents = _storage.restore(json.loads(state))

    def __repr__(self) -> str:
        heading, *notes = self._description()
        return "\n".join([heading, str(self.weights), *notes])

    def _description(self) -> list[str]:
        """A line to print above the weights, and any to print below them."""
        lines = ["A panel for {target}, from {samples:,} samples:".format(**self._facts)]
        if recipe := self._contents.recipe:
            lines.append(f"It normalises: {describe_recipe(recipe)}.")
        return lines

    @property
    def features(self) -> list[Any]:
        """The features' names in order of choice, or their positions if the table had no names."""
        return [feature.name for feature in self._contents.features]

    @property
    def required(self) -> list[Any]:
        """The columns that a new table needs: the features, and any that make the size factor."""
        recipe = self._contents.recipe
        needs_size = any(feature.is_normalized for feature in self._contents.features)
        for_size = map(plain_name, recipe.columns) if recipe and needs_size else ()
        return list(dict.fromkeys([*self.features, *for_size]))

    @property
    def categories(self) -> dict[Any, list[str]]:
        """The levels of each feature that is a category."""
        categories = [feature for feature in self._contents.features if feature.kind == "category"]
        return {feature.name: list(feature.levels) for feature in categories}

    @property
    def classes(self) -> list[Any]:
        """The target's classes, if it has any. Of two, the first is the negative one."""
        return list(self._facts["classes"])

    @property
    def weights(self) -> pd.DataFrame:
        """Each feature's ``weight``, for a standard deviation of its rank, and its ``direction``.

        Both hold with the other features fixed. Of many classes they are those of the class that
        it weighs most for, and a column such as ``weight:A`` has those of each.
        """
        model, classes = self._contents.model, self.classes
        by_class = model.weights * model.spreads
        strongest = abs(by_class).argmax(axis=0)
        weights = by_class[strongest, np.arange(len(strongest))]
        class_columns = {}
        if len(by_class) > 1:
            class_columns = {f"weight:{name}": by_class[at] for at, name in enumerate(classes)}
            words = [
                f"{'higher' if weight > 0 else 'lower'} in {classes[place]}"
                for weight, place in zip(weights, strongest, strict=True)
            ]
        else:
            falls, rises = side_words(self._facts["kind"], classes)
            words = [rises if weight > 0 else falls for weight in weights]
        columns = {"weight": weights, "direction": np.where(weights == 0, "none", words)}
        names = [term.name for term in self._contents.terms]
        return pd.DataFrame(columns | class_columns, pd.Index(names, name="feature"))

    def to_json(self) -> str:
        """The text that :meth:`save` writes."""
        return _storage.as_json(self._contents)

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write the panel as JSON, which holds no sample's row. A .gz file is compressed."""
        name, text = os.fspath(path), self.to_json().encode()
        with whole_file(name) as file:
            file.write(gzip.compress(text, mtime=0) if name.endswith(".gz") else text)

    def predict(
        self, X: Table, batch: Column = None, *, allow_absent: bool = False
    ) -> pd.DataFrame:
        """Score new samples.

        Parameters
        ----------
        X : table
            The values as they were measured, since the panel normalises them if it has to. Its
            :attr:`required` columns are found by name, and others are ignored.
        batch : vector of shape (n,), or True for one cohort, optional
            Values are then ranked within each batch, so their units do not matter. That assumes a
            mix of classes like the training one: of a cohort of cases alone, the order is right,
            but half are called controls. Without it, each value is placed among the training
            values, so a sample's score depends on that sample alone. It must be in the same units.
        allow_absent : bool
            Whether to go on without columns that X lacks. They count as gaps do, as middling.

        Returns
        -------
        DataFrame with a row for each sample
            ``score`` rises with the number, the second class, or the time **without** the event.
            Classes add the ``class``, its ``probability``, and that of each, as ``probability:A``.
            These take the classes to be equally common. Of many, the score is that of the class.
        """
        table = read_features(X)
        outputs = self._outputs(table, _read_batch(batch, table), allow_absent)
        columns: dict[str, Any] = {"score": outputs.max(axis=0)}
        if self.classes:
            probabilities = np.exp(log_probabilities(outputs, self._facts["sharpness"]))
            columns["class"] = pd.Series(self.classes).to_numpy()[called_classes(outputs)]
            columns["probability"] = probabilities.max(axis=0)
            for name, row in zip(self.classes, probabilities, strict=True):
                columns[f"probability:{name}"] = row
        return pd.DataFrame(columns, table.index)

    def validate(
        self,
        X: Table,
        y: Column,
        batch: Column = None,
        groups: Column = None,
        *,
        allow_absent: bool = False,
    ) -> pd.DataFrame:
        """Tell how well the panel predicts samples that it was not fitted on.

        Parameters
        ----------
        X, batch, allow_absent
            As for :meth:`predict`. Samples are compared only within a batch.
        y : vector of shape (n,), or censored times
        groups : vector of shape (n,), optional
            The subject of each row. The intervals count each once.

        Returns
        -------
        DataFrame with a row for each cohort, and the row "pooled"
            ``concordance`` is the share of pairs that the score orders rightly: the AUROC, the mean
            AUROC of many classes, or Harrell's C. Its 95% interval is from ``low`` to ``high``, and
            ``n`` counts the samples. Two classes add ``sensitivity``, for the second, and
            ``specificity``, with intervals such as ``sensitivity_low``. The last two columns repeat
            them under the names of their classes, as ``sensitivity:ill``.
        """
        table = read_features(X)
        batch_codes = _read_batch(batch, table)
        outputs = self._outputs(table, batch_codes, allow_absent)
        # Most doubts about a target are for training, but rows in another order matter here too.
        with warning_only(lambda message: spelled(REINDEX) in message):
            kind = "nominal" if self.classes else "ordinal"
            reading = Reading.of(table, Form.PAIRS, "omit", 1, batch_codes, kind)
            study = Study.read(table, y, reading, groups)
        outcome = _validation.with_panel_classes(
            study.outcome, y, self._facts["kind"], self.classes
        )
        cohorts = {}
        if batch_codes is not None and batch_codes.any() and not study.keeps_batches_whole:
            cohorts = Cohorts(batch_codes, name_labels(batch, batch_codes)).rows()
        if batch_codes is not None:
            _validation.warn_of_unusual_mix(outcome, study, self._facts["class_shares"])
        return _validation.table_of_accuracy(outputs, outcome, study, cohorts)

    def _outputs(self, table: RawTable, batch: Array | None, allow_absent: object) -> Array:
        """The model's outputs for new samples, as [output, row].

        With `batch`, values are ranked within each batch. Without it, each value is placed among
        the training values.
        """
        values = self._term_values(table, allow_absent)
        model = self._contents.model
        if empty := np.count_nonzero(np.isnan(values).all(axis=0)):
            warn(
                f"{empty:,} sample(s) lack all the panel's features, so their scores mean nothing."
            )
        if batch is None:
            self._warn_of_other_units(values, table.rows)
            return model.outputs(np.array(list(map(Term.scores, self._contents.terms, values))))
        sizes = np.bincount(batch)
        if small := np.count_nonzero(sizes < FEWEST_TO_RANK):
            warn(
                f"{small:,} of the {len(sizes):,} batches are too small to rank in, with under "
                f"{FEWEST_TO_RANK} samples. Their scores compare only within the batch, and their "
                f"classes are unreliable. Samples in the training units need not be ranked."
            )
        return model.outputs(np.array([scores_with_gaps(row, batch) for row in values]))

    def _term_values(self, table: RawTable, allow_absent: object) -> list[Array]:
        """Each term's values in a new table, normalised but not ranked. An absent one is NaN."""
        if self._lacks_its_recipe and not table.lazy:
            _format_1.warn_of_missing_recipe()
            table = _format_1.normalized(table, self._facts["normalize"])
        allows = read_flag(allow_absent, "allow_absent")
        samples = NewSamples(table, self._facts["unnamed_columns"], allows)
        by_name = samples.values(self._contents.features, self._contents.recipe)
        absent = np.full(table.rows, np.nan)
        return [
            term.values(by_name[term.feature.name]) if term.feature.name in by_name else absent
            for term in self._contents.terms
        ]

    def _warn_of_other_units(self, values: list[Array], row_count: int) -> None:
        """Warns if placing these terms' values among the training values may mislead."""
        if row_count >= FEWEST_TO_RANK:
            advice = f"{spelled(RANK_THEM)} to rank them among themselves."
        else:
            advice = "These samples are too few to rank among themselves, so check their units."
        if far := in_other_units(self._contents.terms, values):
            warn(
                f"The values of {some_of(map(repr, far), 3)} lie far from the training values, as "
                f"in other units, so the classes and scores may be badly wrong. {advice}"
            )
        elif not self._facts["batches_share_a_scale"]:
            warn(
                "The training batches were on different scales, so a sample cannot be placed well "
                f"among them. {advice}"
            )


def side_words(kind: str, classes: list[Any]) -> list[str]:
    """Words for a feature that falls with the target, and for one that rises."""
    return {
        "two classes": [f"higher in {name}" for name in classes],
        "many classes": ["lower in the class", "higher in the class"],
        "number": ["falls with the target", "rises with the target"],
        "survival": ["high with early events", "high with late events"],
    }[kind]


def _read_batch(batch: Column, table: RawTable) -> Array | None:
    """Each row's batch as a code from 0, or None if the samples are not to be ranked."""
    if batch is True:
        return np.zeros(table.rows, np.int64)
    return None if batch is None else read_row_labels(batch, "batch", table)


def load(path: "str | os.PathLike[str]") -> Panel:
    """Open a panel that :meth:`Panel.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        It is read as data, and no code in it is run.

    See Also
    --------
    fit : Makes a panel.
    """
    guard_input(os.fspath(path))
    try:
        panel = Panel._of(_storage.restore(json.loads(_read_bytes(path))))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError, *GZIP_FAULTS):
        raise ValueError(f"{path} is damaged, or is no panel: it is not whole JSON.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if panel._lacks_its_recipe:
        _format_1.warn_of_missing_recipe()
    return panel


def _read_bytes(path: "str | os.PathLike[str]") -> bytes:
    """The contents of a file, expanded if it is compressed.

    A compressed file is cut off at a size that no panel has, and is then no whole JSON.
    """
    with open(path, "rb") as file:
        if not file.peek(len(GZIP_MARK)).startswith(GZIP_MARK):
            return file.read()
        with gzip.open(file) as expanded:
            return expanded.read(LARGEST_FILE)
