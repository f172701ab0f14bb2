"""Reads pairs of any kind as margins, which say how far each object is preferred to another."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._columns.coded import UNTIED_PAIRS, Coded
from .._columns.ranks import dense_ranks
from .._columns.written import SIGNS, STATES
from .._runtime.limits import check_size
from .._types import Array
from .pair_states import objects_behind, read_numbers, read_states
from .raw_table import RawTable
from .unpack_table import read_table

BYTES_PER_PAIR = 48  # The peak memory of the ranking method that needs most.


@dataclass(frozen=True)
class Preferences:
    """The comparisons between n objects, from which a ranking is made."""

    margins: Array  # Integers [a, b], positive if a is above b.
    known: Array  # Booleans [a, b], true if the pair was seen in either order.
    has_pairs: Array  # Booleans [object], true if it is in any pair, even a missing one.


def check_graph_fits(objects: int) -> None:
    """Refuses a number of objects whose n x n matrices would exceed the memory limit."""
    subject = f"The {objects:,} x {objects:,} graph of a ranking"
    check_size(BYTES_PER_PAIR * objects**2, subject, "kInverse needs no graph.")


def read_preferences(pairs: Any) -> Preferences:
    """Reads the comparisons of n objects from any of the layouts that a ranking accepts.

    These are a lazy column, an n x n matrix, and a vector of the n(n-1) ordered pairs, row by row
    without the diagonal. The last two hold states or scores, or have one more axis for the weights
    of <, > and =.
    """
    if isinstance(pairs, list | tuple | np.ndarray) and np.ndim(pairs) == 3:
        weights: Array = np.ma.asarray(pairs)
        if weights.shape != (len(weights), len(weights), 3):
            raise ValueError(f"Weights of three axes must be (n, n, 3), not {weights.shape}.")
        check_graph_fits(len(weights))
        flat = read_numbers(read_table(weights.reshape(-1, 3), "pairs"))
        return _from_scores(_from_weights(flat).reshape(weights.shape[:2]), is_signed=True)

    table = read_table(pairs, "pairs")
    if table.lazy:
        if table.count > 1:
            raise TypeError("Invalid input: pass one transformed column, not a frame of them.")
        return _from_lazy(table.lazy[0][1])
    names = [] if table.names is None or table.is_vector else table.names.tolist()
    has_named_states = len(set(names)) == len(names) > 1 and set(names) <= set(STATES)
    if table.rows == table.count > 1 and not has_named_states:
        check_graph_fits(table.rows)
        scores, is_signed = _read_scores(table)
        return _from_scores(scores.T, is_signed)
    if table.count not in (1, 3) and not has_named_states:
        raise ValueError(
            f"pairs has shape ({table.rows}, {table.count}). Pass a vector of n(n-1) pairs, an "
            "n x n matrix, or either with a last axis for the weights of <, > and =."
        )
    objects = objects_behind(table.rows)
    check_graph_fits(objects)
    if table.count == 1:
        scores, is_signed = _read_scores(table)
    else:
        weights = read_numbers(table)
        if has_named_states:
            named = dict(zip(names, weights, strict=True))
            weights = np.array([named.get(s, np.zeros(table.rows)) for s in STATES])
        scores, is_signed = _from_weights(weights), True
    square = np.full((objects, objects), np.nan)
    square[~np.eye(objects, dtype=bool)] = scores.ravel()
    return _from_scores(square, is_signed)


def _read_scores(table: RawTable) -> tuple[Array, bool]:
    """Returns scores [column, row], and whether 0 is known to be their neutral value.

    It is known for states, which become -1, 0 and 1, and for numbers of which some are negative.
    """
    if not any(part.factors for part in table.column_sets):
        numbers = read_numbers(table)
        return numbers, bool((numbers < 0).any())
    scores = np.full((table.count, table.rows), np.nan)
    for part in table.column_sets:
        if not part.factors and dense_ranks(*part.read(slice(None))).codes.max() >= 0:
            raise TypeError("Invalid input: pairs mixes states with numbers. Use one or the other.")
        for position, factor in zip(part.positions, part.factors or [], strict=False):
            states = read_states(factor.codes, factor.categories, table.describe(position))
            scores[position] = SIGNS[states]
    return scores, True


def _from_weights(weights: Array) -> Array:
    """Turns weights [state, pair] into scores: the weight of > less that of <.

    A pair that has no weight at all is missing, and gets NaN.
    """
    if (weights < 0).any() or np.isinf(weights).any():
        raise ValueError("The weights of <, > and = must be finite and not negative.")
    filled = np.nan_to_num(weights)
    less, greater, _ = filled
    return np.where(filled.any(axis=0), greater - less, np.nan)


def _from_scores(scores: Array, is_signed: bool) -> Preferences:
    """Turns scores [a, b] into margins proportional to scores[a, b] - scores[b, a].

    `scores` is overwritten. A pair may lack one of its two orders only if `is_signed` says that 0
    is neutral, since 0 then stands in for the missing score.
    """
    if len(scores) < 2:
        raise ValueError("Input too short: a ranking takes two objects or more.")
    np.fill_diagonal(scores, np.nan)
    if np.isinf(scores).any():
        raise ValueError("The scores of pairs must be finite, or NaN where missing.")
    known = ~np.isnan(scores)
    if not is_signed and (known != known.T).any():
        a, b = np.argwhere(known & ~known.T)[0]
        raise ValueError(
            f"The pair ({a}, {b}) has a score and ({b}, {a}) has none, so it is unclear what "
            "score is neutral. Give both orders, or a weight for each of <, > and =."
        )
    scores = np.nan_to_num(scores, copy=False)
    # Twelve digits are kept, so that rounding noise does not break ties.
    largest = float(abs(scores).max())
    # The exponent is clipped so that the unit is a finite, normal float.
    unit = 10.0 ** min(308, max(-290, math.ceil(math.log10(largest or 1))))
    votes = np.rint(scores / unit * 1e12).astype(np.int64, order="C")
    return Preferences(votes - votes.T, known | known.T, np.ones(len(scores), bool))


def _from_lazy(lazy: Coded) -> Preferences:
    """Gives a margin of 1, 0 or -1 to each pair of rows that share a batch and are not missing."""
    batches = lazy.row_batches
    check_graph_fits(batches.rows)
    ranks = batches.restore(lazy.as_block()[0])
    batch = batches.original_codes
    signs = np.sign(np.subtract.outer(ranks, ranks, dtype=np.int32))
    known = np.equal.outer(batch, batch) & np.logical_and.outer(ranks >= 0, ranks >= 0)
    if lazy.kinds[0] == UNTIED_PAIRS:
        known &= signs != 0
    np.fill_diagonal(known, False)
    return Preferences(signs * known, known, batches.sizes[batch] > 1)
