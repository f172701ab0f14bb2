"""A panel as JSON. docs/panels.md describes the format."""

import json
import math
import re
from dataclasses import asdict
from typing import Any

import numpy as np

from .._columns.storage import check_format
from .._version import __version__
from ..transforms._counts import METHODS
from ._model import Model
from ._terms import Term

FORMAT, KIND = 1, "kendall_cy panel"
CLASSES = {
    "two classes": (2, 2),
    "many classes": (3, math.inf),
    "number": (0, 0),
    "survival": (0, 0),
}
FACTS = {
    "target": str,
    "kind": str,
    "classes": list,
    "method": str,
    "ridges": list,
    "samples": int,
    "adjusted_for": list,
    "unnamed_columns": int | None,
    "batches_share_a_scale": bool,
    "normalize": str | None,
    "sharpness": int | float,
}
TERM = {"feature": str | int, "levels": list, "marks": str | None, "is_gap": bool}
DISTRIBUTION = "knots", "below", "up_to"
Parts = tuple[dict[str, Any], list[Term], Model]


def dump(facts: dict[str, Any], terms: list[Term], model: Model) -> dict[str, Any]:
    listed = [
        {
            "feature": term.feature,
            "weights": weights.tolist(),
            "spread": float(spread),
            **asdict(term),
        }
        for term, weights, spread in zip(terms, model.weights.T, model.spreads, strict=True)
    ]
    heading = {"is": KIND, "format": FORMAT, "written_by": __version__}
    return {**heading, **facts, "offsets": model.offsets.tolist(), "terms": listed}


def as_json(state: dict[str, Any]) -> str:
    """A list of numbers takes one line."""
    text = json.dumps(state, indent=2, ensure_ascii=False, allow_nan=False)
    return (
        re.sub(r"\[\n[-+.,e\d\s]+\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"
    )


def _damaged(fault: str) -> ValueError:
    return ValueError(f"This stored panel is damaged: {fault}. Get the file again, or fit anew.")


def _fields(state: Any, kinds: dict[str, Any]) -> dict[str, Any]:
    for name, kind in kinds.items():
        if not isinstance(state, dict) or name not in state:
            raise _damaged(f"it lacks {name!r}")
        if not isinstance(state[name], kind):
            raise _damaged(f"its {name!r} is of the wrong type")
    return {name: state[name] for name in kinds}


def _numbers(values: Any, name: str, count: int) -> list[float]:
    if len(values) != count or not all(type(v) in (int, float) and abs(v) < 1e308 for v in values):
        raise _damaged(f"its {name!r} is not {count} finite number(s)")
    return list(map(float, values))


def _term(state: Any) -> Term:
    own, lists = _fields(state, TERM), _fields(state, dict.fromkeys(DISTRIBUTION, list))
    knots, below, up_to = (tuple(_numbers(v, n, len(lists["knots"]))) for n, v in lists.items())
    shares = [0, *np.transpose([below, up_to]).ravel(), 1]
    if (np.diff(knots) <= 0).any() or (np.diff(shares) < 0).any():
        raise _damaged(f"the distribution of {own['feature']!r} is out of order")
    if own["marks"] not in (None, *own["levels"]) or set(map(type, own["levels"])) - {str}:
        raise _damaged(f"the categories of {own['feature']!r} do not agree")
    own["levels"] = tuple(own["levels"])
    return Term(**own, knots=knots, below=below, up_to=up_to)


def restore(state: Any) -> Parts:
    if not isinstance(state, dict) or state.get("is") != KIND:
        raise ValueError("This is no panel of kendall_cy's. One is made by panel.fit and save.")
    check_format(state, "panel", FORMAT)
    facts, (offsets, listed) = (
        _fields(state, FACTS),
        _fields(state, {"offsets": list, "terms": list}).values(),
    )
    fewest, most = CLASSES.get(facts["kind"], (1, 0))
    if not fewest <= len(set(map(str, facts["classes"]))) == len(facts["classes"]) <= most:
        raise _damaged("its classes do not suit its kind")
    if not listed or facts["normalize"] not in (None, *METHODS) or not 0 < facts["sharpness"] < 1e9:
        raise _damaged("it has no terms, or a setting that cannot be")
    outputs = len(facts["classes"]) if facts["kind"] == "many classes" else 1
    fitted = [_fields(each, {"weights": list, "spread": int | float}) for each in listed]
    model = Model(
        np.transpose([_numbers(each["weights"], "weights", outputs) for each in fitted]),
        np.array(_numbers(offsets, "offsets", outputs)),
        np.array(_numbers([each["spread"] for each in fitted], "spread", len(fitted))),
    )
    return facts, list(map(_term, listed)), model
