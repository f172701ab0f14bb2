"""The formulas that tie mutual information to other measures."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._types import Array


def _within(values: ArrayLike, name: str, low: float, high: float) -> Array:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a number or an array of numbers.")
    numbers = numbers.astype(float)
    # A coefficient that was computed elsewhere may overshoot by rounding.
    if ((numbers < low - 1e-12) | (numbers > high + 1e-12)).any():
        raise ValueError(f"{name} must lie between {low:g} and {high:g}.")
    clipped: Array = np.clip(numbers, low, high)
    return clipped


def _shaped_like(original: ArrayLike, values: Array) -> Any:
    if isinstance(original, pd.Series | pd.DataFrame) and original.shape == values.shape:
        return original.astype(float) * 0 + values
    return values[()]


def _information(tau: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        inner = tau * np.arctanh(tau) + (np.log1p(tau) + np.log1p(-tau)) / 2
        near_zero = tau * np.arctanh(tau) + np.log1p(-tau * tau) / 2
    forms = [np.log(2), near_zero]  # Each form loses digits where the other does not.
    return np.asarray(np.select([abs(tau) == 1, abs(tau) < 0.5], forms, inner))


def mi_from_tau(tau: ArrayLike) -> Any:
    """The Kendall mutual information of two variables without ties, from their tau.

    It is τ log √((1 + τ) / (1 - τ)) + log √(1 - τ²) nats, which reaches log 2 at τ = ±1.

    See Also
    --------
    mi_from_auroc, mi_from_correlation

    References
    ----------
    Kursa (2022), Scientific Reports 12, 8341.

    Examples
    --------
    >>> kc.stats.mi_from_tau([0, 0.5, -1]).round(3)
    array([0.   , 0.131, 0.693])
    """
    return _shaped_like(tau, _information(_within(tau, "tau", -1, 1)))


def mi_from_auroc(auroc: ArrayLike, a: ArrayLike, b: ArrayLike) -> Any:
    """The Kendall mutual information of a variable without ties and a binary one.

    It is 2ab / (n(n - 1)) · (A log(A / (1 - A)) + log(2 - 2A)) nats, where A is the area under
    the ROC curve, a and b are the sizes of the two classes, and n = a + b.

    See Also
    --------
    mi_from_tau

    References
    ----------
    Kursa (2022), Scientific Reports 12, 8341.

    Examples
    --------
    >>> kc.stats.mi_from_auroc([0.5, 1], 2, 2).round(3)
    array([0.   , 0.462])
    """
    first, second = _within(a, "a", 1, np.inf), _within(b, "b", 1, np.inf)
    untied = 2 * first * second / ((first + second) * (first + second - 1))
    return _shaped_like(auroc, untied * _information(2 * _within(auroc, "auroc", 0, 1) - 1))


def mi_from_correlation(rho: ArrayLike) -> Any:
    """The mutual information -log √(1 - rho²) of a bivariate normal, in nats; inf at ±1.

    See Also
    --------
    mi_from_tau

    Examples
    --------
    >>> kc.stats.mi_from_correlation([0, 0.5, 1]).round(3)
    array([0.   , 0.144,   inf])
    """
    with np.errstate(divide="ignore"):
        return _shaped_like(rho, 0.0 - np.log1p(-(_within(rho, "rho", -1, 1) ** 2)) / 2)
