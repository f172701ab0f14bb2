"""The one way in: it takes the X, Y and Z that a user passes through each of the stages."""

import enum
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._columns.batches import Batches
from .._columns.classes import without_unused_classes
from .._columns.coded import PLAIN, UNTIED_PAIRS, Coded
from .._columns.rows import in_batches
from .._columns.written import STATES
from .._messages import spelled
from .._types import Array, Column, Seed, Table, Ties
from ..pairs import CensoredTarget
from .arguments import read_choice, read_flag, read_threads
from .code_ranks import transform_table
from .code_states import code_states
from .labels import read_batches
from .operands import Operands, joined
from .raw_table import RawTable, warn_if_misaligned
from .targets import (
    TARGETS,
    code_censored,
    read_times,
    settle_order,
    survival_fields,
    warn_if_batches_determine,
)
from .unpack_table import read_table

NAN_POLICIES = ("raise", "omit", "discount")
Y_MISMATCH = "X and Y size mismatch"
Z_MISMATCH = "Z vector size mismatch"
ORIGINAL_VALUES = "This takes the original values: X and y before kTransform."
MISSING_ADVICE = (
    'Pass nan_policy="omit" to use the complete pairs or rows, or "discount" to also weigh each '
    "column by their share."
)


class Form(enum.Enum):
    """The form in which a function takes its values, which decides how they are coded."""

    AS_GIVEN = enum.auto()  # praznik's rule: lazy values stay lazy, and floats are binned.
    PAIRS = enum.auto()  # Original values, to be transformed.
    PAIRS_OR_LAZY = enum.auto()  # Original values, or their kTransform.
    BINNED = enum.auto()  # Original values, of which floats are binned.

    @classmethod
    def of(cls, kendall: object) -> "Form":
        """Returns the form that a public `kendall=` argument asks for."""
        return cls.PAIRS if read_flag(kendall, "kendall") else cls.BINNED

    @property
    def transforms(self) -> bool:
        return self in (Form.PAIRS, Form.PAIRS_OR_LAZY)


def read_features(X: Table) -> RawTable:
    """Unpacks X, which must have at least one row and one column."""
    table = read_table(X, "X")
    if not table.count:
        raise ValueError("Cannot select from a data.frame without columns: X needs at least one.")
    if not table.rows:
        fault = "a zero length" if table.is_vector else "no rows"
        raise ValueError(f"X has {fault}: pass some data.")
    return table


@dataclass(frozen=True)
class Reading:
    """The settings by which X, Y and Z are coded. It holds no values, so Dask can send it out."""

    form: Form
    nan_policy: str
    threads: int
    batches: Batches | None = None
    target: str = "auto"
    ties: Ties = "keep"  # These three apply to X alone.
    nominal: str | None = None  # None where the caller offers no such option.
    rng: Seed = None

    @classmethod
    def of(
        cls,
        features: RawTable,
        form: Form,
        nan_policy: object,
        threads: object,
        batch: Column = None,
        target: object = "auto",
        **options: Any,
    ) -> "Reading":
        """Checks the user's arguments. `options` may set `ties`, `nominal` and `rng`."""
        if features.lazy and batch is not None and form is Form.PAIRS_OR_LAZY:
            raise ValueError(
                "X is already Kendall-transformed, so pass `batch` to kTransform instead."
            )
        if features.lazy and form in (Form.PAIRS, Form.BINNED):
            raise TypeError(ORIGINAL_VALUES)
        return cls(
            form,
            read_choice(nan_policy, "nan_policy", NAN_POLICIES),
            read_threads(threads),
            read_batches(batch, features),
            read_choice(target, "target", TARGETS),
            **options,
        )

    def _code(self, table: RawTable, **options: Any) -> tuple[Coded, Array | None]:
        """Returns the coded columns and their sources, as `transform_table` defines those."""
        if self.form.transforms and (table.column_sets or not table.lazy):
            coded, sources = transform_table(table, self.threads, self.batches, **options)
            table = table.holding(coded)  # Indicators have names of their own.
        elif table.lazy and self.form in (Form.PAIRS, Form.BINNED):
            raise TypeError(ORIGINAL_VALUES)
        else:
            coded, sources = code_states(table, self.threads), None
        if self.nan_policy == "raise":
            refuse_missing(table, coded, spelled(MISSING_ADVICE))
        return coded, sources

    def features(self, table: RawTable) -> Operands:
        """Codes X. `joined` adds Y and Z to the result."""
        x, sources = self._code(table, ties=self.ties, nominal=self.nominal, rng=self.rng)
        if table.is_vector and x.count == 1:
            x = x.named(None)
        return Operands(x, nan_policy=self.nan_policy, features=table, sources=sources)

    def companion(self, table: RawTable) -> Coded:
        """Codes a Z, or another table whose columns are scored one by one."""
        return self._code(table)[0]

    def y(self, value: Column, role: str, features: RawTable) -> Coded:
        """Reads and codes a target for the rows of `features`.

        The result is one column or, for more than two classes in pairs, an indicator for each.
        """
        if isinstance(value, CensoredTarget) or survival_fields(value):
            return self._censored(value, role, features)
        takes_frames = self.form is Form.AS_GIVEN or bool(features.lazy)
        table = read_companion(value, role, features, takes_frames)
        if self.form is not Form.AS_GIVEN and not table.lazy:
            table = settle_order(table, self.target, self.form.transforms)
        return self.settled_y(table)

    def settled_y(self, table: RawTable) -> Coded:
        """Codes a target that needs no `settle_order`, or that has been through it."""
        y = without_unused_classes(self._code(table, nominal="indicators")[0])
        warn_if_batches_determine(y, self.batches)
        return y

    def _censored(self, value: Any, role: str, features: RawTable) -> Coded:
        """Codes censored times, from a record array or a CensoredTarget, in the batches of X."""
        if not (self.form.transforms or (features.lazy and not features.column_sets)):
            raise TypeError(
                f"{role} holds censored times, which only pairs can express. Use the Kendall "
                "transformation for X, and do not write its pairs out."
            )
        batches = features.lazy[0][1].row_batches if features.lazy else self.batches
        if fields := survival_fields(value):
            time, event = fields
            times = replace(read_times(time), role=role)
            if times.rows != (batches.rows if batches else features.rows):
                raise ValueError(
                    f"{Y_MISMATCH}: {role} has {times.rows:,} times. X needs as many rows."
                )
            return code_censored(times, event, batches)
        coded: Coded = value._coded
        target_batches = coded.row_batches
        if self.batches and target_batches.count == 1 and target_batches.rows == self.batches.rows:
            coded = in_batches(coded, self.batches)
        if not coded.row_batches.matches(batches or Batches.single(features.rows)):
            raise ValueError(
                f"{Y_MISMATCH}: X and {role} have different rows or batches. Give `censored` the "
                "same ones."
            )
        warn_if_misaligned(features.index, value._index, f"X and {role}")
        return coded


def refuse_missing(table: RawTable, coded: Coded, advice: str) -> None:
    """Refuses the first column that has missing values, or else the first that drops tied pairs.

    `table` describes the columns of `coded`, one for one, and `advice` ends the message.
    """
    phrase = "NA"
    if np.count_nonzero(coded.missing):
        column = int(np.argmax(coded.missing > 0))
        fault = f"has {coded.missing[column]:,} missing"
        if coded.kinds[column] == PLAIN and table.type_of(column).kind in "fmM":
            phrase = "Non-finite numeric"
    elif coded.batches and (drops_ties := coded.kinds == UNTIED_PAIRS).any():
        column = int(np.argmax(drops_ties))
        fault = 'has tied pairs, which ties="missing" made missing'
    else:
        return
    raise ValueError(f"{phrase} values are not allowed: {table.describe(column)} {fault}. {advice}")


def read_companion(
    value: Any, role: str, features: RawTable, takes_frames: bool = False, phrase: str | None = None
) -> RawTable:
    """Unpacks a Y or a Z, which needs a value for each row of X.

    It must be one column, except that `takes_frames` allows several of Kendall pairs, such as the
    indicators of classes. `phrase` replaces the opening of the error about unequal rows.
    """
    if value is None:
        raise TypeError(f"Wrong {role} type: it is None. Pass a vector with one value per row.")
    table = read_table(value, role)
    if table.count != 1 and not (takes_frames and _holds_pairs(table)):
        message = f"{role} must be one vector, and it has {table.count} columns."
        if takes_frames:
            message += ' For many classes, pass kTransform(y, nominal="indicators").'
        raise ValueError(message)
    check_same_rows(features, table, phrase)
    return table


def check_same_rows(features: RawTable, other: RawTable, phrase: str | None = None) -> None:
    """Refuses unequal numbers of rows, and warns if the row labels disagree.

    If `features` has no row labels, it takes those of `other`.
    """
    if other.rows != features.rows:
        phrase = phrase or (Z_MISMATCH if other.role == "Z" else Y_MISMATCH)
        raise ValueError(f"{phrase}: {_explain_sizes(features, other)}")
    warn_if_misaligned(features.index, other.index, f"X and {other.role}")
    if features.index is None:  # Later companions are then compared with this one.
        features.index = other.index


def _is_written_out(factor: Any) -> bool:
    return set(factor.categories) <= set(STATES)


def _holds_pairs(table: RawTable) -> bool:
    """Says whether the table has columns, all of them lazy or written-out Kendall pairs."""
    return table.count > 0 and all(
        part.factors and all(map(_is_written_out, part.factors.levels))
        for part in table.column_sets
    )


def holds_written_pairs(table: RawTable) -> bool:
    """Says whether every column holds Kendall pairs, and at least one is written out."""
    return bool(table.column_sets) and _holds_pairs(table)


def _explain_sizes(features: RawTable, other: RawTable) -> str:
    """Words the sizes of two tables that differ, with the likely cause and its remedy."""
    role = other.role
    sizes = [f"{table.rows:,} {'pairs' if table.lazy else 'rows'}" for table in (features, other)]
    advice = "They need the same rows."
    if features.lazy and other.lazy:
        if features.lazy[0][1].row_batches.rows == other.lazy[0][1].row_batches.rows:
            advice = "They have different batches. Transform both with the same `batch`."
    elif features.lazy or features.rows == other.rows * (other.rows - 1):
        advice = f"X is Kendall-transformed, so {role} must be too: pass kTransform({role})."
    elif other.lazy or other.rows == features.rows * (features.rows - 1):
        advice = f"{role} is Kendall-transformed, so X must be too: pass kTransform(X)."
    return f"X has {sizes[0]} and {other.describe(0)} has {sizes[1]}. {advice}"


def read_operands(
    X: Table, others: dict[str, Any], nan_policy: object, threads: object
) -> tuple[Operands, int]:
    """Codes the arguments of one of praznik's functions, and returns them with the thread count.

    `others` holds the function's "Y" and "Z", if it has them.
    """
    features = read_features(X)
    reading = Reading.of(features, Form.AS_GIVEN, nan_policy, threads)
    y = reading.y(others["Y"], "Y", features) if "Y" in others else None
    z = None
    if "Z" in others:
        phrase = None if y else f"{Z_MISMATCH} (praznik's matrices say: {Y_MISMATCH})"
        z = reading.companion(read_companion(others["Z"], "Z", features, phrase=phrase))
    return joined(reading.features(features), y, z), reading.threads
