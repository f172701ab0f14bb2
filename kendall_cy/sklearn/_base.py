"""What the estimators share: how they take their input, and how they are stored."""

import inspect
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._columns.storage import check_format
from .._types import Column, Table
from ._tables import checked, outline

FORMAT = 2  # Format 1 lacks some parameters, which then take their defaults.


def required(y: Column) -> Column:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    return y


class Estimator(BaseEstimator):  # type: ignore[misc]
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(super().__getstate__())
        # As lists, arrays do not depend on the version of NumPy.
        arrays = {
            name: (attributes.pop(name).tolist(), value.dtype.str)
            for name, value in list(attributes.items())
            if isinstance(value, np.ndarray)
        }
        return {"format": FORMAT, "attributes": attributes, "arrays": arrays}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, type(self).__name__, FORMAT)
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        arrays = {name: np.array(*stored) for name, stored in state["arrays"].items()}
        super().__setstate__(defaults | state["attributes"] | arrays)

    def _checked(self, X: Table, is_fitting: bool) -> Table:
        X = checked(X, 2 if is_fitting else 1, self)
        validate_data(self, outline(X), skip_check_array=True, reset=is_fitting)
        return X
