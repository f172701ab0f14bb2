"""A fitted panel, and what it does with new samples."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import read_flag
from .._inputs.labels import name_labels, read_row_labels
from .._inputs.pipeline import ORIGINAL_VALUES, Form, Reading, read_features
from .._inputs.raw_table import RawTable
from .._messages import quietly, some_of, spelled, warn
from .._runtime.destination import guard_input, whole_file
from .._study.outcome import Outcome
from .._study.study import Study
from .._types import Array, Column, Table
from ..transforms import normalize
from . import _accuracy, _storage
from ._model import Model, log_probabilities
from ._terms import Term, as_text, misfits, ranked

FEWEST_TO_RANK = 10
RANK_THEM = "If they are one cohort with a usual mix of samples, pass batch=True"


class Panel:
    """What :func:`fit` and :func:`load` return."""

    _facts: dict[str, Any]
    _terms: list[Term]
    _model: Model

    @classmethod
    def _of(cls, facts: dict[str, Any], terms: list[Term], model: Model) -> "Panel":
        panel = cls()
        panel._facts, panel._terms, panel._model = facts, terms, model
        return panel

    def __getstate__(self) -> str:
        return _storage.as_json(_storage.dump(self._facts, self._terms, self._model))

    def __setstate__(self, state: str) -> None:
        self._facts, self._terms, self._model = _storage.restore(json.loads(state))

    def __repr__(self) -> str:
        heading = "A panel for {target}, from {samples:,} samples:".format(**self._facts)
        return f"{heading}\n{self.weights}"

    @property
    def features(self) -> list[Any]:
        """Their names, in order of choice; or their positions, if the table had no names."""
        return list(dict.fromkeys(term.feature for term in self._terms))

    @property
    def classes(self) -> list[Any]:
        """Empty for a number or survival."""
        return list(self._facts["classes"])

    @property
    def weights(self) -> pd.DataFrame:
        """Each feature's ``weight``, for a standard deviation of its rank, and its ``direction``.

        Both hold with the other features fixed. Of many classes they are those of the class that
        it weighs most for, and a column such as ``weight:A`` has those of each.
        """
        weights, classes = self._model.weights * self._model.spreads, self.classes
        most = abs(weights).argmax(axis=0)
        own = weights[most, np.arange(len(most))]
        if len(weights) > 1:
            words = [
                f"{'higher' if w > 0 else 'lower'} in {classes[c]}"
                for w, c in zip(own, most, strict=True)
            ]
        else:
            words = [side_words(self._facts["kind"], classes)[int(w > 0)] for w in own]
        columns = {"weight": own, "direction": np.where(own == 0, "none", words)}
        if len(weights) > 1:
            columns |= {f"weight:{name}": each for name, each in zip(classes, weights, strict=True)}
        return pd.DataFrame(columns, pd.Index([term.name for term in self._terms], name="feature"))

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write it as JSON. That holds quantiles of each feature, and no sample's row."""
        with whole_file(os.fspath(path)) as file:
            file.write(self.__getstate__().encode())

    def predict(
        self, X: Table, batch: Column = None, *, allow_absent: bool = False
    ) -> pd.DataFrame:
        """Score new samples.

        Parameters
        ----------
        X : table
            The panel's features are found by name, and other columns are ignored.
        batch : vector of shape (n,), or True for one cohort, optional
            Values are then ranked within each batch, so their units do not matter. That assumes a
            mix of classes like the training one: of a cohort of cases alone, the order is right,
            but half are called controls. Without it, each value is placed among the training
            values, so one sample can be scored, but it must be in the same units.
        allow_absent : bool
            Whether to go on without features that X lacks. They count as middling, as gaps do.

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
            chances = np.exp(log_probabilities(outputs, self._facts["sharpness"]))
            columns["class"] = pd.Series(self.classes).to_numpy()[_calls(outputs)]
            columns["probability"] = chances.max(axis=0)
            columns |= {
                f"probability:{c}": own for c, own in zip(self.classes, chances, strict=True)
            }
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
        """Tell how well it predicts samples that it was not fitted on.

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
            ``specificity``, with intervals such as ``sensitivity_low``.
        """
        table = read_features(X)
        codes = _read_batch(batch, table)
        outputs = self._outputs(table, codes, allow_absent)
        with quietly():
            kind = "nominal" if self.classes else "ordinal"
            study = Study.read(
                table, y, Reading.of(table, Form.PAIRS, "omit", 1, codes, kind), groups
            )
        outcome, cohorts = self._outcome(study, y), []
        if codes is not None and codes.any() and not study.keeps_batches_whole:
            cohorts = sorted((name, code) for code, name in enumerate(name_labels(batch, codes)))
        sets = [outcome.is_known & (codes == code) for _, code in cohorts] + [outcome.is_known]
        rows = [
            _judged(outputs[:, own], outcome.take(own), study.batch[own], study.units[own])
            if own.any()
            else {"n": 0}
            for own in sets
        ]
        if np.isnan(rows[-1].get("concordance", np.nan)):
            warn(f"No two samples of a batch differ in {spelled('y')}, so there is no concordance.")
        names = [*(name for name, _ in cohorts), "pooled"]
        return pd.DataFrame(rows, pd.Index(names, name="cohort"))

    def _outcome(self, study: Study, y: Column) -> Outcome:
        outcome, kind = study.outcome, self._facts["kind"]
        if (outcome.kind == "survival") != (kind == "survival"):
            wanted = (
                "times with events"
                if kind == "survival"
                else f"a target without {spelled('events')}"
            )
            raise ValueError(
                f"The panel was fitted on {wanted}, and {spelled('y')} must be one too."
            )
        if not self.classes:
            return replace(outcome, kind=kind, classes=())
        own, given = list(map(as_text, self.classes)), list(map(as_text, outcome.classes))
        given = given or [as_text(pd.Series(np.ravel(y)).dropna().iloc[0])] * bool(
            outcome.is_known.any()
        )
        if unknown := [repr(name) for name in given if name not in own]:
            raise ValueError(
                f"{spelled('y')} has {some_of(unknown)}, and the panel's classes are "
                f"{some_of(map(repr, own), 12)}. Rename them, or leave those samples out."
            )
        places = np.append(list(map(own.index, given)), np.nan)
        values = places[np.nan_to_num(outcome.values, nan=-1).astype(int)]
        return Outcome(kind, values, classes=tuple(self.classes))

    def _positions(self, table: RawTable, allow_absent: object) -> dict[Any, int]:
        width, allows = self._facts["unnamed_columns"], read_flag(allow_absent, "allow_absent")
        if table.lazy:
            raise TypeError(ORIGINAL_VALUES)
        if width is not None:
            if table.count != width or not set(self.features) <= set(range(width)):
                raise ValueError(
                    f"The panel was fitted on {width:,} columns without names, and {spelled('X')} "
                    f"has {table.count:,}. Pass the same columns, in the same order."
                )
            return {position: position for position in self.features}
        names = pd.Index(range(table.count) if table.names is None else table.names).map(str)
        found = {own: np.flatnonzero(names == str(own)) for own in self.features}
        if twice := [repr(own) for own, places in found.items() if len(places) > 1]:
            raise ValueError(
                f"Several columns of {spelled('X')} are named {some_of(twice)}. Keep one."
            )
        if absent := [repr(own) for own, places in found.items() if not len(places)]:
            fault = f"The panel has features that {spelled('X')} lacks: {some_of(absent, 30)}."
            if len(absent) == len(found):
                raise ValueError(f"{fault} They are found by the names of its columns.")
            if not allows:
                raise ValueError(f"{fault} To go on without, pass {spelled('allow_absent=True')}.")
            warn(f"{fault} They count as middling, so it will predict less well.")
        return {own: int(places[0]) for own, places in found.items() if len(places)}

    def _outputs(self, table: RawTable, batch: Array | None, allow_absent: object) -> Array:
        if self._facts["normalize"]:
            table = replace(
                read_features(normalize(table, self._facts["normalize"])), names=table.names
            )
        positions, nothing = self._positions(table, allow_absent), np.full(table.rows, np.nan)
        values = [
            term.values(table, positions[term.feature]) if term.feature in positions else nothing
            for term in self._terms
        ]
        if empty := np.count_nonzero(np.isnan(values).all(axis=0)):
            warn(
                f"{empty:,} sample(s) lack all the panel's features, so their scores mean nothing."
            )
        if batch is None:
            self._warn_of_misfit(values)
            return self._model.outputs(np.array(list(map(Term.placed, self._terms, values))))
        sizes = np.bincount(batch)
        if few := np.count_nonzero(sizes < FEWEST_TO_RANK):
            warn(
                f"{few:,} of the {len(sizes):,} batches are too small to rank in, with under "
                f"{FEWEST_TO_RANK} samples. Their scores compare only within the batch, and their "
                f"classes are unreliable. Samples in the training units need no {spelled('batch')}."
            )
        return self._model.outputs(np.array([ranked(own, batch) for own in values]))

    def _warn_of_misfit(self, values: list[Array]) -> None:
        if strays := misfits(self._terms, values):
            warn(
                f"The values of {some_of(dict.fromkeys(strays), 3)} lie far from the training "
                "values, as in other units, so the classes and scores may be badly wrong. "
                f"{spelled(RANK_THEM)} to rank them among themselves."
            )
        elif not self._facts["batches_share_a_scale"]:
            warn(
                "The training batches were on different scales, so a sample cannot be placed well "
                f"among them. Pass {spelled('batch')}. {spelled(RANK_THEM)}."
            )


def side_words(kind: str, classes: list[Any]) -> list[str]:
    """For a feature that falls with the target, and for one that rises."""
    return {
        "two classes": [f"higher in {name}" for name in classes],
        "many classes": ["lower in the class", "higher in the class"],
        "number": ["falls with the target", "rises with the target"],
        "survival": ["high with early events", "high with late events"],
    }[kind]


def _read_batch(batch: Column, table: RawTable) -> Array | None:
    if batch is True:
        return np.zeros(table.rows, np.int64)
    return None if batch is None else read_row_labels(batch, "batch", table)


def _calls(outputs: Array) -> Array:
    return np.asarray(outputs.argmax(axis=0) if len(outputs) > 1 else 1 * (outputs[0] > 0))


def _judged(outputs: Array, outcome: Outcome, batch: Array, units: Array) -> dict[str, float]:
    estimate = _accuracy.concordance(
        _accuracy.comparable(outputs), outcome, batch, units
    ).estimate()
    row = dict(zip(("concordance", "low", "high"), estimate, strict=True))
    for name, own in (
        {"sensitivity": 1, "specificity": 0}.items() if outcome.kind == "two classes" else ()
    ):
        estimate = _accuracy.recall(_calls(outputs) == own, outcome.values == own, units).estimate()
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
    return row | {"n": len(batch)}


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
        return Panel._of(*_storage.restore(json.loads(Path(path).read_bytes())))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
        raise ValueError(f"{path} is damaged, or is no panel: it is not whole JSON.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
