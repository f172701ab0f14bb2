"""Tails and quantiles of the distributions that the rank test refers to. All are two-sided."""

import functools
import threading

import numpy as np

from ..._types import Array

NORMAL_QUANTILE = 1.959963984540054  # For a 95% interval.
LEAST_BETA_SIZE = 10  # A beta whose two shapes add up to less is not trusted alone.
MOST_SHAPE = 1e6  # A beta or a gamma of a larger shape is normal, and only slower to work out.
_ONE_AT_A_TIME = threading.Lock()  # SciPy 1.11's stdtrit hangs if two threads are in it.


@functools.cache
def _t_quantiles_by_inverse_df() -> tuple[Array, Array]:
    """A grid of 1 / df from 0 to 1, and Student's 97.5% quantile at each of its points."""
    from scipy.special import stdtrit

    inverse_df = np.linspace(1e-9, 1, 1001)
    return inverse_df, stdtrit(1 / inverse_df, 0.975)


def t_quantile(df: Array) -> Array:
    """Student's quantile for a 95% interval. It is interpolated, since SciPy's is slow."""
    with _ONE_AT_A_TIME:
        quantiles: Array = np.interp(1 / df, *_t_quantiles_by_inverse_df())
    return quantiles


def t_tails(t: Array, df: Array) -> Array:
    """The chance that Student's t, with these degrees of freedom, lies |t| or more from 0."""
    from scipy.special import stdtr

    tails: Array = 2 * stdtr(df, -abs(t))
    return tails


def hall_transform(t: Array, skewness: Array) -> Array:
    """Hall's (1992) cubic, which removes the skewness of a t statistic, without its small shift."""
    return np.asarray(t + skewness * t**2 / 3 + skewness**2 * t**3 / 27)


def inverse_hall_transform(transformed: Array, skewness: Array) -> Array:
    """The t that `hall_transform` takes to this value, in a form that holds at no skewness too."""
    root = np.cbrt(1 + skewness * transformed)
    return np.asarray(3 * transformed / (root**2 + root + 1))


def four_moment_tails(z: Array, skewness: Array, excess_kurtosis: Array) -> Array:
    """The chance of lying |z| standard deviations or more from the mean, given the shape.

    A beta distribution with the same four moments is close to a shuffle's far into the tail (Zhou
    and Wright 2015). There are two exceptions, in which a curve without ends stands in.
    """
    z = abs(z)
    tails = np.zeros(z.shape)
    # This is the sum of the beta's two shapes. No beta has so heavy a tail if it is negative.
    beta_size = 3 * (excess_kurtosis - skewness**2 + 2) / (1.5 * skewness**2 - excess_kurtosis)
    is_heavy = excess_kurtosis >= 1.5 * skewness**2
    # A small one fits a few lumps. It ends just at them, and would call a near miss impossible.
    is_lumpy = ~is_heavy & (beta_size < LEAST_BETA_SIZE)
    is_beta = ~is_heavy
    tails[is_beta] = _beta_tails(z[is_beta], skewness[is_beta], beta_size[is_beta])
    tails[is_heavy] = _scaled_t_tails(z[is_heavy], excess_kurtosis[is_heavy])
    unfit = is_heavy | is_lumpy
    tails[unfit] = np.maximum(tails[unfit], _gamma_tails(z[unfit], skewness[unfit]))
    return np.minimum(1, tails)


def _beta_tails(z: Array, skewness: Array, size: Array) -> Array:
    """The tails of Pearson's type I. Its shapes a and b follow from their sum and the skewness."""
    from scipy.special import betainc

    size = size.clip(1e-3, MOST_SHAPE)
    tilt = (size + 2) * skewness / np.sqrt((size + 2) ** 2 * skewness**2 + 16 * (size + 1))
    a, b = size * (1 - tilt) / 2, size * (1 + tilt) / 2
    distance = z * np.sqrt(a * b / (size + 1))
    lower = betainc(a, b, np.maximum(0, a - distance) / size)
    upper = betainc(b, a, np.maximum(0, b - distance) / size)
    return np.asarray(lower + upper)


def _gamma_tails(z: Array, skewness: Array) -> Array:
    """The tails of Pearson's type III, a gamma distribution with this skewness."""
    from scipy.special import gammainc, gammaincc

    shape = 4 / np.maximum(skewness**2, 4 / MOST_SHAPE)
    distance = z * np.sqrt(shape)
    lower = gammainc(shape, np.maximum(0, shape - distance))
    return np.asarray(lower + gammaincc(shape, shape + distance))


def _scaled_t_tails(z: Array, excess_kurtosis: Array) -> Array:
    """The tails of Pearson's type VII, a scaled t distribution with this kurtosis."""
    df = 4 + 6 / np.maximum(excess_kurtosis, 6 / MOST_SHAPE)
    return t_tails(z * np.sqrt(df / (df - 2)), df)
