"""Stage 4, joining: the coded X, Y and Z are checked to fit together."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._columns.coded import MAX_ROWS, Coded
from .._columns.written import as_plain
from .._types import Array
from .raw_table import RawTable


@dataclass(frozen=True)
class Operands:
    """Y and Z are lazy only if all of X and both of them are."""

    x: Coded
    y: Coded | None = None
    z: Coded | None = None
    nan_policy: str = "omit"
    features: RawTable | None = None  # What x was made from, without which nothing is warned of.
    sources: Array | None = None  # The feature behind each column, if some became several.
    gap_columns: int = 0  # So many of the last say where a feature is missing.

    def describe(self, column: int) -> str:
        assert self.features is not None
        return self.features.describe(column if self.sources is None else self.sources[column])


def check_same_batches(described: Sequence[tuple[str, Coded]]) -> None:
    lazy = [(name, coded.batches) for name, coded in described if coded.batches]
    for name, batches in lazy[1:]:
        if not batches.matches(lazy[0][1]):
            raise ValueError(
                f"{lazy[0][0]} and {name} have different batches, so their pairs do not match. "
                "Transform both with the same `batch`."
            )


def joined(operands: Operands, y: Coded | None, z: Coded | None = None) -> Operands:
    """X with its Y and Z. If any of them is written out, so are Y and Z."""
    x = operands.x
    present = {role: coded for role, coded in (("X", x), ("Y", y), ("Z", z)) if coded is not None}
    if any(coded.batches for coded in present.values()):
        check_same_batches(list(present.items()))
        if not all(coded.is_lazy for coded in present.values()):
            if x.size > MAX_ROWS:
                raise ValueError(
                    f"At most {MAX_ROWS:,} pairs can be written out. Pass lazy values."
                )
            if y and y.is_censored:
                raise TypeError("Censored times need lazy values. Do not write any pairs out.")
            y, z = y and as_plain(y), z and as_plain(z)
    return Operands(
        x, y, z, operands.nan_policy, operands.features, operands.sources, operands.gap_columns
    )
