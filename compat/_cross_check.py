"""Compares a result of ours with praznik's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from kendall_cy._engine.scoring.scorer import Scorer
from kendall_cy._engine.selecting.criteria import CRITERIA, mrmr_settings
from kendall_cy._engine.selecting.greedy import CriterionSearch
from kendall_cy._inputs.arguments import read_count
from kendall_cy._types import Array
from kendall_cy.pairs import KendallFrame, KendallVector
from kendall_cy.selection import Selection

from ._calls import PraznikError, bind, call_ours, call_praznik
from ._results import as_ours
from ._session import RUnavailableError, versions
from ._values import RValue

RELATIVE, ABSOLUTE = 1e-10, 1e-13
Status = Literal["agree", "tie", "disagree", "not checked"]


@dataclass(frozen=True)
class Report:
    """How a function's two results compare. It is true if they agree, or part only at a tie.

    Attributes
    ----------
    function : str
    status : {"agree", "tie", "disagree", "not checked"}
        "tie" means that the selections part where the criterion is equal, and praznik chose by
        rounding noise.
    largest_difference : float
        Between the numbers that can be compared; NaN if there are none.
    detail : str
        Where the results first part, or why they were not compared.
    """

    function: str
    status: Status
    largest_difference: float = float("nan")
    detail: str = ""

    def __bool__(self) -> bool:
        return self.status in ("agree", "tie")

    def __str__(self) -> str:
        size = self.largest_difference
        difference = "" if np.isnan(size) else f", largest difference {size:.2g}"
        return f"{self.function}: {self.status}{difference}. {self.detail}".strip()


def cross_check(function: str, /, *args: Any, **kwargs: Any) -> Report:
    """Run one of the 33 functions in kendall_cy and in praznik, and compare the results.

    Numbers agree within 1e-10 of their size plus 1e-13. Names must agree too, but for those that
    praznik's kTransform mends. Errors agree if ours contains praznik's phrase.

    Parameters
    ----------
    function : str
        Its name, such as ``"JMI"``.
    *args, **kwargs
        Its arguments.
    """
    arguments = bind(function, args, kwargs)
    versions()
    if arguments.get("sample") is not None:
        return Report(function, "not checked", detail="R and NumPy draw different samples.")
    return judge(function, arguments, lambda: call_praznik(function, arguments))


def judge(name: str, arguments: dict[str, Any], ask_praznik: Callable[[], RValue]) -> Report:
    try:
        theirs = as_ours(name, ask_praznik(), arguments)
    except RUnavailableError as absence:
        return Report(name, "not checked", detail=str(absence))
    except PraznikError as refusal:
        theirs = refusal
    try:
        ours = call_ours(name, arguments)
    except (TypeError, ValueError) as error:
        if isinstance(theirs, PraznikError) and _phrase(theirs) in str(error):
            return Report(name, "agree", detail=f"Both refuse the input: {error}")
        other = f"says: {theirs}" if isinstance(theirs, PraznikError) else "accepts it."
        return Report(name, "disagree", detail=f"kendall_cy says: {error} praznik {other}")
    if isinstance(theirs, PraznikError):
        return Report(name, "disagree", detail=f"Only praznik refuses the input: {theirs}")
    if isinstance(ours, Selection):
        return _compare_selections(name, ours, theirs, arguments)
    return _compare_tables(name, _as_frame(ours), _as_frame(theirs))


def _phrase(refusal: PraznikError) -> str:
    """Without the particulars that follow a colon."""
    return str(refusal).partition(":")[0].strip()


def _close(ours: Any, theirs: Any) -> Array:
    return np.asarray(np.isclose(ours, theirs, RELATIVE, ABSOLUTE, equal_nan=True))


def _largest(ours: Array, theirs: Array) -> float:
    with np.errstate(invalid="ignore"):
        gaps = np.where(np.isnan(ours) != np.isnan(theirs), np.inf, abs(ours - theirs))
    return float(np.fmax.reduce(gaps, axis=None, initial=0))


def _as_frame(result: Any) -> pd.DataFrame:
    return pd.DataFrame(
        result.to_pandas() if isinstance(result, KendallFrame | KendallVector) else result
    )


def _compare_tables(name: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> Report:
    if ours.shape != theirs.shape:
        return Report(
            name, "disagree", detail=f"The shape is {ours.shape}, and {theirs.shape} in praznik."
        )
    for own, other in zip(ours.axes, theirs.axes, strict=True):
        if not own.equals(other):
            first = int(np.argmax(own != other))
            return Report(
                name, "disagree", detail=f"The label {own[first]!r} is {other[first]!r} in praznik."
            )
    are_floats = np.array([dtype.kind == "f" for dtype in ours.dtypes])
    numbers = [frame.iloc[:, are_floats].to_numpy(float) for frame in (ours, theirs)]
    agrees = np.ones(ours.shape, bool)
    agrees[:, are_floats] = _close(*numbers)
    for column in np.flatnonzero(~are_floats).tolist():
        sides = [frame.iloc[:, column].astype("category").array for frame in (ours, theirs)]
        agrees[:, column] = _same_cells(*sides)
    report = Report(name, "agree", _largest(*numbers) if are_floats.any() else np.nan)
    if agrees.all():
        return report
    row, column = np.argwhere(~agrees)[0].tolist()
    place = f"row {ours.index.tolist()[row]!r}" + f", column {ours.columns.tolist()[column]!r}" * (
        ours.shape[1] > 1
    )
    values = f"{ours.iat[row, column]!s} here and {theirs.iat[row, column]!s} in praznik"
    return replace(report, status="disagree", detail=f"They first part at {place}: {values}.")


def _same_cells(ours: Any, theirs: Any) -> Array:
    translated = np.append(ours.categories.get_indexer(theirs.categories), -1)[theirs.codes]
    same: Array = (ours.codes == translated) & (ours.isna() == theirs.isna())
    return same


def _first_fault(name: str, picked: Selection, arguments: dict[str, Any]) -> str | None:
    """Follows a selection step by step, and says where it does not maximise its criterion."""
    scorer = Scorer.from_inputs(arguments["X"], 0, "raise", False, Y=arguments["Y"])
    criterion, k = CRITERIA[name], arguments.get("k", 3)
    if name == "MRMR":
        criterion, k = mrmr_settings(arguments.get("k"), arguments.get("positive", False))
    k = read_count(k, scorer.count)
    search = CriterionSearch(scorer, criterion)
    for step, (column, score) in enumerate(
        zip(picked.selection.tolist(), picked.score, strict=True)
    ):
        value, best = search.values[column], np.fmax.reduce(search.values)
        if not _close(value, best):
            return f"at step {step + 1} takes a criterion of {value:.12g}, not {best:.12g}"
        if not _close(score, value):
            return f"at step {step + 1} reports {score:.12g} for a criterion of {value:.12g}"
        if step + 1 < k:
            search.choose(column)
    may_stop = criterion.stops_at_zero or not len(picked)
    if len(picked) > k or (
        len(picked) < k and not (may_stop and np.fmax.reduce(search.values) <= ABSOLUTE)
    ):
        return f"stops after {len(picked)} step(s)"
    return None


def _compare_selections(
    name: str, ours: Selection, theirs: Selection, arguments: dict[str, Any]
) -> Report:
    shared = min(len(ours), len(theirs))
    step = int(np.argmax(np.append(ours.selection[:shared] != theirs.selection[:shared], True)))
    scores = [np.asarray(picked.score)[: min(step + 1, shared)] for picked in (ours, theirs)]
    report = Report(name, "agree", _largest(*scores))
    if not (agrees := _close(*scores)[:step]).all():
        first = int(np.argmin(agrees))
        detail = (
            f"Step {first + 1} scores {scores[0][first]} here and {scores[1][first]} in praznik."
        )
        return replace(report, status="disagree", detail=detail)
    for own, other in zip(
        (ours.names or [None] * step)[:step], theirs.names or [None] * step, strict=False
    ):
        if str(own) != str(other):
            return replace(
                report, status="disagree", detail=f"The label {own!r} is {other!r} in praznik."
            )
    if step == len(ours) == len(theirs):
        return report

    def choice(picked: Selection) -> str:
        names = picked.names or picked.selection.tolist()
        return f"takes {names[step]!r}" if step < len(picked) else "stops"

    parting = f"At step {step + 1} kendall_cy {choice(ours)} and praznik {choice(theirs)}"
    for side, picked in (("kendall_cy", ours), ("praznik", theirs)):
        if fault := _first_fault(name, picked, arguments):
            return replace(report, status="disagree", detail=f"{parting}; {side} {fault}.")
    return replace(report, status="tie", detail=f"{parting}; the criterion is equal for both.")
