"""A Dask array as coded chunks of columns, and the sweep over them."""

import bisect
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from .._columns.coded import Coded
from .._columns.rows import take_rows
from .._core.measures import Measure
from .._engine.counting.layouts import Layouts
from .._engine.scoring.copeland import Copeland, check_has_ranks
from .._engine.scoring.depth import WholeNumbers
from .._engine.scoring.gaps import clear_cases, gap_p_values, listed
from .._engine.scoring.problem import warn_of_lone_classes, warn_of_unused_gaps
from .._engine.scoring.scorer import Scorer, label_scores
from .._engine.scoring.suspects import Suspects
from .._inputs.operands import Operands
from .._inputs.pipeline import Form, Reading, read_companion, read_features
from .._inputs.raw_table import RawTable
from .._inputs.unpack_table import is_annotated
from .._runtime.extras import require
from .._study.study import Study
from .._types import Array, Column

dask = require("dask", "dask")
dask_array = require("dask.array", "dask")
NO_Z: Any = object()
LEAST_CHUNK_VALUES = 1 << 20  # Joining rows does not cut columns finer than this.


def in_memory(value: Any) -> Any:
    return value.compute() if dask.is_dask_collection(value) else value


def shared(value: Any) -> Any:
    """One node of the graph that many tasks refer to, and that Dask does not look into."""
    return dask.delayed(_unwrap)(_Opaque(value), dask_key_name=f"shared-{uuid.uuid4().hex}")


class _Opaque:
    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque) -> Any:
    return wrapped.value


def _by_columns(X: Any, widest: int | None) -> Any:
    if not hasattr(X, "shape") or hasattr(X, "columns") or len(X.shape) != 2:
        raise TypeError("X must be a Dask or Zarr array of samples by features.")
    if hasattr(X, "to_memory") and not isinstance(X, dask_array.Array):
        raise TypeError(
            "X is a sparse matrix in a file, which Dask cannot cut into chunks. Load it with "
            ".to_memory(), or open the file with anndata.experimental.read_lazy."
        )
    if 0 in X.shape:
        raise ValueError(f"X has no rows or no columns: its shape is {X.shape}.")
    array = X
    if not isinstance(X, dask_array.Array):  # Zarr and HDF5 arrays have chunks of their own.
        array = dask_array.from_array(X, getattr(X, "chunks", None) or (-1, "auto"), asarray=False)
    if np.isnan(array.shape).any():
        raise ValueError("X's chunks are of unknown size. Call X.compute_chunk_sizes() first.")
    if array.numblocks[0] > 1:  # Ranking a column takes all its rows.
        values = max(array.chunks[0]) * max(array.chunks[1])
        values = max(values, min(LEAST_CHUNK_VALUES, array.shape[0] * max(array.chunks[1])))
        array = array.rechunk((-1, max(1, values // array.shape[0])))
    if widest or 0 in array.chunks[1]:
        array = array.rechunk((-1, min(widest or array.shape[1], max(array.chunks[1]))))
    return array


@dataclass(frozen=True)
class Chunk:
    layouts: Layouts
    first_column: int
    counts: WholeNumbers | None = None

    def __sizeof__(self) -> int:
        """Dask decides by this what to keep, move and spill."""
        return self.layouts.nbytes


def _prepare(block: Any, reading: Reading, outline: RawTable, first_column: int) -> Chunk:
    table = replace(read_features(block), first_column=first_column)
    if outline.names is not None:
        table.names = outline.names[first_column : first_column + table.count]
    return Chunk(Layouts(reading.features(table).x), first_column, WholeNumbers.of(table))


def operands_of(
    chunk: Chunk, nan_policy: str, y: Coded | None = None, z: Coded | None = None
) -> Operands:
    x = chunk.layouts.coded
    outline = RawTable("X", x.row_batches.rows, x.count, x.names, first_column=chunk.first_column)
    return Operands(x, y, z, nan_policy, outline)


@dataclass(frozen=True)
class Chunks:
    prepared: list[Any]  # Delayed Chunk.
    starts: list[int]  # The first column of each chunk, and then the column count.
    reading: Reading
    outline: RawTable  # X's shape and names, without its values.

    @classmethod
    def of(
        cls,
        X: Any,
        kendall: bool,
        batch: Column,
        nan_policy: object,
        target: object = "auto",
        widest: int | None = None,
        permutes: bool = False,
    ) -> "Chunks":
        """With `permutes`, batches serve binned data too."""
        array = _by_columns(X.X if is_annotated(X) else X, widest)
        outline = RawTable("X", *array.shape)
        if is_annotated(X):
            outline.names, outline.index = X.var_names, X.obs_names
        reading = Reading.of(outline, Form.of(kendall), nan_policy, 1, in_memory(batch), target)
        if reading.batches and not (reading.form.transforms or permutes):
            raise ValueError("batch belongs to the Kendall transformation. Drop kendall=False.")
        starts = np.cumsum([0, *array.chunks[1]]).tolist()
        common = (shared(reading), shared(outline))
        blocks = zip(array.to_delayed()[0], starts, strict=False)
        prepared = [dask.delayed(_prepare)(block, *common, start) for block, start in blocks]
        return cls(prepared, starts, reading, outline)

    def locate(self, column: int) -> tuple[Any, int]:
        """The chunk that holds a column, and its place there."""
        chunk = bisect.bisect(self.starts, column) - 1
        return self.prepared[chunk], column - self.starts[chunk]

    def counts(self) -> Any:
        """Delayed."""
        return dask.delayed(WholeNumbers.side_by_side)([chunk.counts for chunk in self.prepared])

    def persisted(self) -> "Chunks":
        """With the coded columns kept on the workers."""
        return replace(self, prepared=list(dask.persist(*self.prepared)))


def _take(chunk: Chunk, column: int) -> Coded:
    return chunk.layouts.coded.take([column])


class _Fixed(NamedTuple):
    y: Coded
    z: Coded | None
    nan_policy: str


class _Request(NamedTuple):
    measure: int
    outside: Coded | None  # The given and target columns, wherever they lie.
    givens: list[list[int]]  # Places in `outside`, as is the next.
    target: int | None


def _sweep_chunk(chunk: Chunk, common: _Opaque, wrapped: _Opaque) -> tuple[Array, dict[int, str]]:
    fixed, request = common.value, wrapped.value
    operands = operands_of(chunk, fixed.nan_policy, fixed.y, fixed.z)
    scorer = Scorer(operands, 1, layouts=chunk.layouts, outside=request.outside)
    givens = [[scorer.first_outside + place for place in given] for given in request.givens]
    target = None if request.target is None else scorer.first_outside + request.target
    if target is None:
        scorer.check_time([(len(givens[0]), len(givens))])
    scores = scorer.sweep(Measure(request.measure), givens, target=target)
    return scores, scorer.suspects.by_column if request.outside is None else {}


def _gap_p_values(chunk: Chunk, study: _Opaque) -> Array:
    return gap_p_values(chunk.layouts.coded, study.value, 1)


def _rows_of(chunk: Chunk, rows: _Opaque) -> Chunk:
    return Chunk(Layouts(take_rows(chunk.layouts.coded, rows.value, 1)), chunk.first_column)


def _ask(chunk: Chunk, question: _Opaque) -> Array:
    answer: Array = question.value(Copeland(chunk.layouts, 1))
    return answer


@dataclass(frozen=True)
class ChunkedCopeland:
    """The CopelandSums of the chunks, side by side."""

    chunks: Chunks

    def _of_each(self, question: Callable[[Copeland], Array]) -> Array:
        tasks = [dask.delayed(_ask)(chunk, _Opaque(question)) for chunk in self.chunks.prepared]
        return np.concatenate(dask.compute(*tasks), axis=-1)

    def of_rows(self, rows: Array) -> "ChunkedCopeland":
        prepared = [dask.delayed(_rows_of)(chunk, _Opaque(rows)) for chunk in self.chunks.prepared]
        return ChunkedCopeland(replace(self.chunks, prepared=prepared).persisted())

    def squares(self) -> Array:
        return self._of_each(Copeland.squares)

    def leads(self, column: int) -> Array:
        chunk, place = self.chunks.locate(column)
        question = _Opaque(methodcaller("leads", place))
        leads: Array = dask.delayed(_ask)(chunk, question).compute()
        return leads

    def products(self, leads: Array) -> Array:
        return self._of_each(methodcaller("products", leads))

    def label_sums(self, labels: Array, count: int) -> Array:
        return self._of_each(methodcaller("label_sums", labels, count))


class ChunkedScorer:
    """Sweeps as a Scorer does. Tasks keep no state, so Dask can repeat any that a worker loses."""

    skipping_pays = False  # A sweep costs its scheduling, however few columns it scores.
    threads = 1
    sources: Array | None = None
    eligible: Array | None = None

    def __init__(self, chunks: Chunks, Y: Column, Z: Column = NO_Z, progress: bool = False) -> None:
        outline, reading = chunks.outline, chunks.reading
        self.count, self.names = outline.count, outline.names
        self.progress, self._chunks = progress, chunks
        self._y = y = reading.y(Y := in_memory(Y), "Y", outline)
        self.categories: list[Array] = []
        self.study: Study | None = Study(
            y, reading.batches or y.row_batches, None, None, Y, reading
        )
        z = None if Z is NO_Z else reading.companion(read_companion(in_memory(Z), "Z", outline))
        self._fixed = shared(_Opaque(_Fixed(y, z, reading.nan_policy))).persist()
        self._fetched: dict[int, Coded] = {}
        self.suspects = Suspects({})  # They come back with the first sweep.

    def copeland(self) -> tuple[ChunkedCopeland, Coded]:
        check_has_ranks(self._chunks.reading.form.transforms)
        return ChunkedCopeland(self._chunks), self._y

    def check_time(self, depths: Sequence[tuple[int, int]]) -> None:
        """Each task checks the time of its own share."""

    def warn_of_unseen(self) -> None:
        if self.study:
            warn_of_lone_classes(self.study)
            tasks = [
                dask.delayed(_gap_p_values)(chunk, _Opaque(self.study))
                for chunk in self._chunks.prepared
            ]
            telling = clear_cases(np.concatenate(dask.compute(*tasks)))
            features = listed(telling, self._chunks.outline.describe)
            warn_of_unused_gaps(features, "To use that, add it as a column.")

    def _column(self, column: int) -> Coded:
        if column not in self._fetched:
            self._fetched[column] = dask.delayed(_take)(*self._chunks.locate(column)).compute()
        return self._fetched[column]

    def scores(self, measure: Measure) -> Any:
        values = self.sweep(measure, [[]])[0]
        self.suspects.warn_of_best(values)
        return label_scores(values, self.names)

    def sweep(
        self,
        measure: Measure,
        givens: Sequence[Sequence[int]],
        *,
        target: int | None = None,
        active: Array | None = None,
    ) -> Array:
        needed = sorted(set().union(*givens, [] if target is None else [target]))
        outside = Coded.join([self._column(column) for column in needed]) if needed else None
        places = [[needed.index(column) for column in given] for given in givens]
        place = None if target is None else needed.index(target)
        request = _Opaque(_Request(int(measure), outside, places, place))
        tasks = [
            dask.delayed(_sweep_chunk)(chunk, self._fixed, request)
            for chunk in self._chunks.prepared
        ]
        parts, suspects = zip(*dask.compute(*tasks), strict=True)
        if outside is None:
            self.suspects = Suspects.side_by_side(
                list(map(Suspects, suspects)), self._chunks.starts
            )
        scores = np.concatenate(parts, axis=1)
        return scores if active is None else np.where(active, scores, np.nan)
