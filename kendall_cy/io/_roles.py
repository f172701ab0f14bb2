"""The parts that columns play, and where those columns are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ._names import find_column, match_columns, named, not_a_column
from ._notes import Part
from ._sheet import Sheet

# The roles whose cells are labels, even if they look like numbers, with their words for messages.
LABELS = {"batch": "a batch", "groups": "a group", "cohort": "a cohort"}


@dataclass(frozen=True)
class Roles:
    """What the user said about the columns."""

    target: str | None = None
    id: str | None = None
    batch: str | None = None
    drop: Sequence[str] = ()
    categorical: Sequence[str] = ()
    keep: Sequence[str] = ()
    required: Sequence[str] = ()
    where: Sequence[str] = ()
    groups: str | None = None
    cohort: str | None = None
    over: str | None = None
    event: str | None = None
    covariates: Sequence[str] = ()
    samples: str | None = None  # The path of a sample sheet.
    samples_id: str | None = None  # Its column of names.
    samples_sheet: str | None = None  # Which of that file's tables it is.
    intersect: bool = False
    drop_unusable: bool = False
    drop_incomplete: bool = False
    has_classes: bool = False  # Whether the target holds them, whatever it looks like.

    @property
    def parts(self) -> dict[str, str]:
        """The column that each option names."""
        parts = {role: getattr(self, role) for role in ("target", *LABELS, "over")}
        return {role: name for role, name in parts.items() if name is not None}

    @property
    def names(self) -> list[str]:
        """The names of all the columns that have a part, as far as the options spell them out."""
        events = [self.event, self.event.rpartition("=")[0]] if self.event else []
        listed = [name for text in self.covariates for name in text.split(",")]
        return [*self.parts.values(), *filter(None, events), *listed]


class Place(NamedTuple):
    """One column of the table or of a sample sheet."""

    sheet: Sheet
    column: int

    @property
    def name(self) -> str:
        return self.sheet.names[self.column]

    def is_at(self, other: "Place") -> bool:
        return self.sheet is other.sheet and self.column == other.column


def find_place(role: str, wanted: str, sheets: Sequence[Sheet], advice: Part = "") -> Place:
    """Finds a column in the first sheet that has it. If none has, the error ends in `advice`."""
    for sheet in sheets:
        if named(sheet.names, wanted):
            return Place(sheet, find_column(sheet.names, wanted, role))
    raise not_a_column(wanted, role, [name for sheet in sheets for name in sheet.names], advice)


def find_places(role: str, wanted: Sequence[str], sheets: Sequence[Sheet]) -> list[Place]:
    """Finds the columns that names, lists or patterns match. Of twins, the first sheet's wins."""
    places: dict[str, Place] = {}
    matches = match_columns([sheet.names for sheet in sheets], wanted, role)
    for sheet, columns in zip(sheets, matches, strict=True):
        for column in columns:
            places.setdefault(sheet.names[column], Place(sheet, column))
    return list(places.values())
