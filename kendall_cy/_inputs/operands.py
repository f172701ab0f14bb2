"""Stage 4, joining: the coded X, Y and Z are checked to fit together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._columns.coded import MAX_ROWS, Coded
from .._columns.written import as_plain
from .._types import Array
from .raw_table import RawTable


@dataclass(frozen=True)
class Operands:
    """The coded features X, target Y and condition Z of one computation.

    After `joined`, Y and Z are lazy only if both of them and every column of X are.
    """

    x: Coded
    y: Coded | None = None
    z: Coded | None = None
    nan_policy: str = "omit"
    features: RawTable | None = None  # The source of x. Without it, no column is warned of.
    sources: Array | None = None  # The feature behind each column, if some became several.
    gap_columns: int = 0  # This many columns at the end of x mark where a feature is missing.

    def describe(self, column: int) -> str:
        """Names, for a message, the feature from which a column of x was made."""
        assert self.features is not None
        return self.features.describe(column if self.sources is None else self.sources[column])


def check_same_batches(described: Sequence[tuple[str, Coded]]) -> None:
    """Refuses lazy columns whose batches differ. Each comes with its name for the message."""
    lazy = [(name, coded.batches) for name, coded in described if coded.batches]
    for name, batches in lazy[1:]:
        if not batches.matches(lazy[0][1]):
            raise ValueError(
                f"{lazy[0][0]} and {name} have different batches, so their pairs do not match. "
                "Transform both with the same `batch`."
            )


def joined(operands: Operands, y: Coded | None, z: Coded | None = None) -> Operands:
    """Adds Y and Z to the operands. If any of the three is written out, so are Y and Z."""
    x = operands.x
    present = {role: coded for role, coded in (("X", x), ("Y", y), ("Z", z)) if coded is not None}
    if any(coded.batches for coded in present.values()):
        check_same_batches(list(present.items()))
        if not all(coded.is_lazy for coded in present.values()):
            if x.size > MAX_ROWS:
                raise ValueError(
                    f"At most {MAX_ROWS:,} pairs can be written out. Pass lazy values."
                )
            if y is not None and y.is_censored:
                raise TypeError("Censored times need lazy values. Do not write any pairs out.")
            y = None if y is None else as_plain(y)
            z = None if z is None else as_plain(z)
    return replace(operands, y=y, z=z)
