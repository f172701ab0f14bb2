"""Lazy Kendall-transformed values, which stand for n(n-1) pairs and hold only n ranks."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ._columns import storage
from ._columns.coded import PAIRS, UNTIED_PAIRS, Coded
from ._columns.lazy import with_ties_dropped
from ._columns.rows import stack_rows
from ._columns.written import SIGNS, STATES, check_pairs_fit, write_pairs, write_some_pairs
from ._runtime.pandas import pd
from ._types import Array, Labels

__all__ = ["CensoredTarget", "KendallFrame", "KendallVector", "concat"]

_Written = TypeVar("_Written")
_Self = TypeVar("_Self", bound="_Handle")


def _positions(key: Any, count: int, what: str) -> Array:
    """What NumPy's indexing would pick from range(count), without building that range."""
    if isinstance(key, slice):
        picked = range(count)[key]
        check_pairs_fit(len(picked), 1, 64)
        return np.arange(picked.start, picked.stop, picked.step)
    positions = np.atleast_1d(np.asarray(key))
    if positions.ndim > 1 or (positions.size and positions.dtype.kind not in "biu"):
        raise TypeError(f"Index {what} by an integer, a slice, integers or a boolean mask.")
    if positions.dtype == bool:
        if len(positions) != count:
            raise IndexError(f"The mask has {len(positions):,} values for {count:,} {what}.")
        return np.flatnonzero(positions)
    if positions.size and not -count <= int(positions.min()) <= int(positions.max()) < count:
        raise IndexError(f"A position is out of range for {count:,} {what}.")
    return positions.astype(np.int64) % count


class _Handle:
    _maker = "kTransform"
    _coded: Coded
    _index: Labels | None = None  # Of the original rows; only to warn if they are reordered.

    def __init__(self) -> None:
        raise TypeError(f"A {type(self).__name__} is made by kendall_cy.{self._maker}.")

    @classmethod
    def _wrap(cls: type[_Self], coded: Coded, index: Labels | None = None) -> _Self:
        value = cls.__new__(cls)
        value._coded, value._index = coded, index
        return value

    def _describe(self) -> str:
        batches = self._coded.row_batches
        within = f" in {batches.count:,} batches" if batches.count > 1 else ""
        return f"{batches.pairs:,} pairs of {batches.rows:,} rows{within}"

    def __getstate__(self) -> storage.State:
        return storage.dump(self._coded)

    def __setstate__(self, state: storage.State) -> None:
        self._coded = storage.load(state)
        if self._coded.is_censored != isinstance(self, CensoredTarget):
            raise ValueError(
                f"This stored {type(self).__name__} is damaged: it is of another kind."
            )


class CensoredTarget(_Handle):
    """Censored times as a target, as :func:`~kendall_cy.censored` returns them."""

    _maker = "censored"

    def __repr__(self) -> str:
        codes = self._coded.as_block()
        events = np.count_nonzero((codes >= 0) & (codes % 2 == 0))
        return f"<CensoredTarget: {events:,} events, {self._describe()}>"


class _Lazy(_Handle, Generic[_Written]):
    def _label(self, states: Array, pairs: Array | None) -> _Written:
        raise NotImplementedError

    def _one(self, pair: Any) -> Any:
        raise NotImplementedError

    def _shaped(self, values: Array) -> Array:
        """From [column, pair] to the shape of this value."""
        raise NotImplementedError

    @property
    def columns(self) -> Labels:
        """The column names, or positions if there are no names."""
        names = self._coded.names
        return pd.RangeIndex(self._coded.count) if names is None else names.copy()

    def __len__(self) -> int:
        return self._coded.size

    def __bool__(self) -> NoReturn:
        raise ValueError("The truth of Kendall pairs is ambiguous. Compare them with '<' first.")

    def to_pandas(self) -> _Written:
        """Write out the pairs as categoricals with the levels ``<``, ``>`` and ``=``."""
        return self._label(write_pairs(self._coded), None)

    def _some(self, key: Any) -> _Written:
        pairs = _positions(key, len(self), "pairs")
        check_pairs_fit(len(pairs), self._coded.count, 1)
        return self._label(write_some_pairs(self._coded, pairs), pairs)

    def _pairs_or_self(self, key: Any) -> Any:
        if isinstance(key, slice) and key == slice(None):
            return self
        return self._one(key) if isinstance(key, int | np.integer) else self._some(key)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("Lazy pairs cannot become an array without a copy.")
        coded = self._coded
        has_missing = coded.missing.any() or (coded.kinds == UNTIED_PAIRS).any()
        if has_missing and dtype is not None and np.dtype(dtype).kind in "biu":
            raise ValueError(f"Some pairs are missing, which {np.dtype(dtype)} cannot hold.")
        signs = SIGNS if has_missing else SIGNS[:-1].astype(np.int8)
        signs = signs if dtype is None else signs.astype(dtype)
        check_pairs_fit(len(self), coded.count, 1 + signs.itemsize)
        return self._shaped(signs[write_pairs(coded)])

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, str | _Lazy):
            return NotImplemented
        check_pairs_fit(len(self), self._coded.count, 4)
        if isinstance(other, _Lazy) and type(other) is type(self):
            if (len(other), other._coded.count) != (len(self), self._coded.count):
                raise ValueError("Only Kendall values of the same shape can be compared.")
            wanted: Array | int = write_pairs(other._coded)
        elif isinstance(other, str) and other in STATES:
            wanted = STATES.index(other)
        else:
            raise ValueError(f"A pair is '<', '>' or '=', and cannot be compared with {other!r}.")
        states = write_pairs(self._coded)
        return self._shaped((states == wanted) & (states >= 0))

    def __ne__(self, other: object) -> Any:
        is_equal = self.__eq__(other)
        return is_equal if is_equal is NotImplemented else ~is_equal


class KendallVector(_Lazy["pd.Series[Any]"]):
    """One Kendall-transformed column, as :func:`~kendall_cy.kTransform` returns it.

    ``len`` is the number of ordered pairs. An integer index gives one state (None if it is
    missing); a slice, positions or a mask give those pairs as a categorical Series. ``== "<"``
    gives a boolean array, and ``np.asarray`` the sign of x[a] - x[b].

    Examples
    --------
    >>> pairs = kc.kTransform([3.0, 1.0, 3.0])
    >>> len(pairs), pairs[0], list(pairs[1:3])
    (6, '>', ['=', '<'])
    """

    @property
    def shape(self) -> tuple[int]:
        """The number of pairs."""
        return (len(self),)

    @property
    def name(self) -> Hashable:
        """The column's name, or None."""
        return None if self._coded.names is None else self.columns.tolist()[0]

    def _label(self, states: Array, pairs: Array | None) -> pd.Series[Any]:
        return pd.Series(_categorical(states[0]), index=pairs, name=self.name, copy=False)

    def _shaped(self, values: Array) -> Array:
        return values.reshape(-1)

    def _one(self, pair: Any) -> str | None:
        state = self._some(pair).iloc[0]
        return state if isinstance(state, str) else None

    def __getitem__(self, key: Any) -> Any:
        return self._pairs_or_self(key)

    def __iter__(self) -> Iterator[str | None]:
        symbols = np.array([*STATES, None], object)
        for start in range(0, len(self), 1 << 16):
            pairs = np.arange(start, min(start + (1 << 16), len(self)))
            yield from symbols[write_some_pairs(self._coded, pairs)[0]]

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        return f"<KendallVector{name}: {self._describe()}>"

    def __setstate__(self, state: storage.State) -> None:
        super().__setstate__(state)
        if self._coded.count != 1:
            raise ValueError("This stored KendallVector is damaged: it has several columns.")


class KendallFrame(_Lazy["pd.DataFrame"]):
    """A Kendall-transformed table, as :func:`~kendall_cy.kTransform` returns it.

    A name, or a list of names, picks columns and stays lazy. A slice or a boolean mask picks
    pairs, and writes them out as a DataFrame. ``frame[pairs, columns]`` and ``frame.iloc`` take
    positions, and stay lazy if ``pairs`` is ``:``.

    Examples
    --------
    >>> frame = kc.kTransform({"a": [1, 2, 3], "b": [2.5, 0.5, 1.5]})
    >>> frame.shape
    (6, 2)
    >>> frame.iloc[:, 1]
    <KendallVector 'b': 6 pairs of 3 rows>
    """

    @property
    def shape(self) -> tuple[int, int]:
        """The number of pairs and of columns."""
        return len(self), self._coded.count

    @property
    def iloc(self) -> _ByPosition:
        """Index pairs, or pairs and columns, by position."""
        return _ByPosition(self)

    def _label(self, states: Array, pairs: Array | None) -> pd.DataFrame:
        columns = {i: _categorical(column) for i, column in enumerate(states)}
        frame = pd.DataFrame(columns, index=pairs, copy=False)
        frame.columns = self.columns
        return frame

    def _shaped(self, values: Array) -> Array:
        return values.T

    def _one(self, pair: Any) -> pd.Series[Any]:
        return self._some(pair).iloc[0]

    def _take(self, positions: Array, as_vector: bool) -> KendallVector | KendallFrame:
        if not len(positions):
            raise ValueError("A KendallFrame needs at least one column.")
        coded = self._coded.take(positions)
        return (KendallVector if as_vector else KendallFrame)._wrap(coded, self._index)

    def _by_name(self, key: Any) -> KendallVector | KendallFrame:
        is_one = not isinstance(key, list | np.ndarray | pd.Index | pd.Series)
        columns, names = self.columns, [key] if is_one else list(key)
        for name in names:
            if name not in columns:
                raise KeyError(f"There is no column {name!r}. For positions, use .iloc[:, ...].")
        everyone = np.arange(len(columns))
        found = [i for name in names for i in np.atleast_1d(everyone[columns.get_loc(name)])]
        return self._take(np.array(found), is_one and len(found) == 1)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple) and not (_is_label(key) and key in self.columns):
            if len(key) == 2 and _is_text(key[1]):
                return self._by_name(key[1])._pairs_or_self(key[0])
            return self.iloc[key]
        if isinstance(key, slice) or (np.ndim(key) == 1 and np.asarray(key).dtype == bool):
            return self.iloc[key]
        return self._by_name(key)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.columns)

    def __repr__(self) -> str:
        names = ", ".join(str(name)[:20] for name in self.columns[:4])
        more = ", ..." if self._coded.count > 4 else ""
        return f"<KendallFrame: {self._describe()}, {self._coded.count:,} columns ({names}{more})>"


class _ByPosition:
    def __init__(self, frame: KendallFrame) -> None:
        self._frame = frame

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return self._frame._pairs_or_self(key)
        if len(key) != 2:
            raise IndexError("A KendallFrame has two axes: pairs and columns.")
        pairs, columns = key
        positions = _positions(columns, self._frame.shape[1], "columns")
        is_one = isinstance(columns, int | np.integer)
        return self._frame._take(positions, is_one)._pairs_or_self(pairs)


def _is_label(key: tuple[Any, ...]) -> bool:
    return all(isinstance(part, Hashable) and not isinstance(part, slice) for part in key)


def _is_text(key: Any) -> bool:
    return isinstance(key, str) or (np.ndim(key) == 1 and any(isinstance(k, str) for k in key))


@functools.cache
def _states_type() -> pd.CategoricalDtype:
    return pd.CategoricalDtype(STATES)


def _categorical(states: Array) -> pd.Categorical:
    return pd.Categorical.from_codes(states, dtype=_states_type())


def concat(parts: Iterable[_Self]) -> _Self:
    """Stack separately transformed parts, as R's ``rbind`` does, and stay lazy.

    Each part's batches stay separate, so no pair crosses from one part to another.

    Parameters
    ----------
    parts : iterable of KendallVector, or of KendallFrame
        Frames need the same columns, which are matched by name.

    See Also
    --------
    kendall_cy.kTransform : Its `batch` does the same for one table.

    Examples
    --------
    >>> kc.concat([kc.kTransform([1, 2, 3]), kc.kTransform([20, 10])])
    <KendallVector: 8 pairs of 5 rows in 2 batches>
    """
    values = list(parts) if isinstance(parts, Iterable) and not isinstance(parts, _Lazy) else []
    kinds = {type(value) for value in values}
    if kinds not in ({KendallVector}, {KendallFrame}):
        raise TypeError(
            "concat takes a list of one or more results of kTransform, all vectors or all frames."
        )
    first = values[0]._coded
    tables = [
        value._coded if KendallVector in kinds else _align(value._coded, first, i)
        for i, value in enumerate(values)
    ]
    drops_ties = np.any([table.kinds == UNTIED_PAIRS for table in tables], axis=0)
    keeps_ties = np.any([(table.kinds == PAIRS) & table.has_ties for table in tables], axis=0)
    if (drops_ties & keeps_ties).any():
        place = int(np.argmax(drops_ties & keeps_ties))
        name = place if first.names is None else first.names[place]
        raise ValueError(
            f"Column {name!r} keeps its ties in one part and has them missing in another. "
            "Transform every part with the same `ties`."
        )
    stacked = with_ties_dropped(stack_rows(tables), drops_ties)
    return values[0]._wrap(stacked.named(first.names))


def _align(part: Coded, first: Coded, place: int) -> Coded:
    if first.names is None or part.names is None:
        if first.names is part.names and part.count == first.count:
            return part
    elif part.names.equals(first.names):
        return part
    elif odd := [*first.names.difference(part.names), *part.names.difference(first.names)]:
        raise ValueError(
            f"Column {odd[0]!r} is in only one of parts 0 and {place}. Give all parts the same "
            "columns, and categorical columns the same categories."
        )
    elif part.names.is_unique and first.names.is_unique:
        return part.take(part.names.get_indexer(first.names))
    raise ValueError(f"Parts 0 and {place} have different columns. Give all parts the same ones.")
