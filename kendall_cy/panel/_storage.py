"""A panel as JSON. docs/panels.md describes the format."""

import json
import math
import re
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from .._columns.storage import check_format
from .._messages import spelled
from .._study.normalizing import METHODS, Recipe
from .._version import __version__
from ._features import KINDS, Feature, plain_name
from ._model import Model
from ._terms import Term

FORMAT = 2
KIND = "kendall_cy panel"  # The field "is" holds this, which tells a panel from other JSON.
# The fewest and the most classes that each kind of target has.
CLASS_COUNTS = {
    "two classes": (2, 2),
    "many classes": (3, math.inf),
    "number": (0, 0),
    "survival": (0, 0),
}
# These are the fields of each part of the file, with their types. Some are unpacked in this order.
FACTS = {
    "target": str,
    "kind": str,
    "classes": list,
    "class_shares": list,  # Among the training samples. Format 1 did not keep them.
    "method": str,
    "ridges": list,
    "samples": int,
    "adjusted_for": list,
    "unnamed_columns": int | None,
    "batches_share_a_scale": bool,
    "normalize": str | None,
    "sharpness": int | float,
}
PARTS = {"offsets": list, "features": list, "terms": list, "recipe": dict | None}
FEATURE = {"name": str | int, "kind": str, "levels": list, "is_normalized": bool}
TERM = {"feature": str | int, "marks": str | None, "is_gap": bool}
FITTED = {"weights": list, "spread": int | float}
DISTRIBUTION = {"knots": list, "below": list, "up_to": list}
RECIPE = {
    "columns": list,
    "are_controls": bool,
    "shares": list,
    "log_means": list,
    "fewest_counted": int,
    "least_share": int | float,
}


class Contents(NamedTuple):
    """All that a panel is. One of format 1 may have a method in "normalize", and no recipe.

    `facts` has the fields of FACTS.
    """

    facts: dict[str, Any]
    terms: list[Term]
    model: Model
    recipe: Recipe | None

    @property
    def features(self) -> list[Feature]:
        """The features in order of choice. Names tell them apart, since levels may be many."""
        return list({term.feature.name: term.feature for term in self.terms}.values())


def as_json(contents: Contents) -> str:
    """The text of a panel's file, in the newest format."""
    model = contents.model
    state = {
        "is": KIND,
        "format": FORMAT,
        "written_by": __version__,
        **contents.facts,
        "offsets": model.offsets.tolist(),
        "features": [asdict(feature) for feature in contents.features],
        "terms": list(map(_dump_term, contents.terms, model.weights.T, model.spreads)),
        "recipe": None if contents.recipe is None else _dump_recipe(contents.recipe),
    }
    text = json.dumps(state, indent=2, ensure_ascii=False, allow_nan=False)
    # A list of numbers takes one line.
    text = re.sub(r"\[\n[-+.,e\d\s]+\]", lambda match: json.dumps(json.loads(match[0])), text)
    return text + "\n"


def _dump_term(term: Term, weights: Any, spread: Any) -> dict[str, Any]:
    return {
        "feature": term.feature.name,
        "marks": None if term.marks is None else term.feature.levels[term.marks],
        "is_gap": term.is_gap,
        "weights": weights.tolist(),
        "spread": float(spread),
        **{name: getattr(term, name) for name in DISTRIBUTION},
    }


def _dump_recipe(recipe: Recipe) -> dict[str, Any]:
    return {
        "columns": list(map(plain_name, recipe.columns)),
        "are_controls": recipe.are_controls,
        "shares": recipe.shares.tolist(),
        "log_means": recipe.log_means.tolist(),
        "fewest_counted": recipe.fewest_counted,
        "least_share": recipe.least_share,
    }


def restore(state: Any) -> Contents:
    """Rebuilds a panel's contents from parsed JSON of any format.

    It checks every field, so that a damaged file is refused and never gives wrong scores.
    """
    if not isinstance(state, dict) or state.get("is") != KIND:
        raise ValueError(
            f"This is no panel of kendall_cy's. One is made by {spelled('panel.fit and save')}."
        )
    check_format(state, "panel", FORMAT)
    if state["format"] == 1:
        state = _from_format_1(state)
    facts = _checked_facts(_fields(state, FACTS))
    parts = _fields(state, PARTS)
    features = {feature.name: feature for feature in map(_read_feature, parts["features"])}
    terms = [_read_term(stored, features) for stored in parts["terms"]]
    if not terms:
        raise _damaged("it has no terms")
    recipe = None if parts["recipe"] is None else _read_recipe(parts["recipe"], facts["normalize"])
    if recipe is None and any(feature.is_normalized for feature in features.values()):
        raise _damaged("it lacks its recipe")
    output_count = len(facts["classes"]) if facts["kind"] == "many classes" else 1
    return Contents(facts, terms, _read_model(parts, output_count), recipe)


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Gives a panel of format 1 the fields of format 2.

    Format 1 repeated a feature's categories in each of its terms, and had no recipe.
    """
    features = []
    for term in _fields(state, {"terms": list})["terms"]:
        name, levels = _fields(term, {"feature": str | int, "levels": list}).values()
        kind = "category" if levels else "number"
        features.append({"name": name, "kind": kind, "levels": levels, "is_normalized": False})
    return state | {"class_shares": [], "features": features, "recipe": None}


def _damaged(fault: str) -> ValueError:
    return ValueError(f"This stored panel is damaged: {fault}. Get the file again, or fit anew.")


def _fields(state: Any, types: dict[str, Any]) -> dict[str, Any]:
    """The named fields of a JSON object, in the order of `types`. Each must have its type."""
    for name, wanted in types.items():
        if not isinstance(state, dict) or name not in state:
            raise _damaged(f"it lacks {name!r}")
        if not isinstance(state[name], wanted):
            raise _damaged(f"its {name!r} is of the wrong type")
    return {name: state[name] for name in types}


def _numbers(values: Any, name: str, count: int) -> list[float]:
    """A stored list as floats. It must hold just `count` finite numbers."""
    if len(values) != count or not all(type(v) in (int, float) and abs(v) < 1e308 for v in values):
        raise _damaged(f"its {name!r} is not {count} finite number(s)")
    return list(map(float, values))


def _checked_facts(facts: dict[str, Any]) -> dict[str, Any]:
    if facts["kind"] not in CLASS_COUNTS:
        raise _damaged("its kind is unknown")
    classes = facts["classes"]
    fewest, most = CLASS_COUNTS[facts["kind"]]
    if not fewest <= len(set(map(str, classes))) == len(classes) <= most:
        raise _damaged("its classes do not suit its kind")
    if facts["class_shares"]:
        _numbers(facts["class_shares"], "class_shares", len(classes))
    if facts["normalize"] not in (None, *METHODS) or not 0 < facts["sharpness"] < 1e9:
        raise _damaged("it has a setting that cannot be")
    return facts


def _read_feature(state: Any) -> Feature:
    name, kind, levels, is_normalized = _fields(state, FEATURE).values()
    if kind not in KINDS or set(map(type, levels)) - {str} or (levels and kind != "category"):
        raise _damaged(f"the categories of {name!r} do not suit its kind")
    return Feature(name, kind, tuple(levels), is_normalized)


def _read_term(state: Any, features: dict[str | int, Feature]) -> Term:
    name, marks, is_gap = _fields(state, TERM).values()
    if name not in features or marks not in (None, *features[name].levels):
        raise _damaged(f"a term of {name!r} does not agree with the features")
    lists = _fields(state, DISTRIBUTION)
    knots, below, up_to = (tuple(_numbers(v, n, len(lists["knots"]))) for n, v in lists.items())
    # From knot to knot, the shares below and up to each must never fall, and lie from 0 to 1.
    shares = [0, *np.transpose([below, up_to]).ravel(), 1]
    if (np.diff(knots) <= 0).any() or (np.diff(shares) < 0).any():
        raise _damaged(f"the distribution of {name!r} is out of order")
    place = None if marks is None else features[name].levels.index(marks)
    return Term(features[name], place, is_gap, knots, below, up_to)


def _read_model(parts: dict[str, Any], output_count: int) -> Model:
    fitted = [_fields(term, FITTED) for term in parts["terms"]]
    weights = [_numbers(term["weights"], "weights", output_count) for term in fitted]
    offsets = _numbers(parts["offsets"], "offsets", output_count)
    spreads = _numbers([term["spread"] for term in fitted], "spread", len(fitted))
    return Model(np.transpose(weights), np.array(offsets), np.array(spreads))


def _read_recipe(state: Any, method: str | None) -> Recipe:
    columns, are_controls, shares, log_means, fewest, least_share = _fields(state, RECIPE).values()
    are_names = bool(columns) and not set(map(type, columns)) - {str, int}
    has_its_floor = 0 < least_share < 1 if method == "clr" else least_share == 0
    if method is None or not are_names or not has_its_floor or not 0 < fewest <= len(columns):
        raise _damaged("its recipe does not suit its method")
    shares = np.array(_numbers(shares, "shares", 0 if method == "median_ratio" else len(columns)))
    log_means = np.array(_numbers(log_means, "log_means", 0 if method == "total" else len(columns)))
    return Recipe(method, tuple(columns), are_controls, shares, log_means, fewest, least_share)
