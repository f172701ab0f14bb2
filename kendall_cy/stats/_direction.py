"""What the sign of tau means for a target, in words."""

from .._inputs.targets import settle_order, survival_fields
from .._inputs.unpack_table import read_table
from .._types import Column
from ..pairs import CensoredTarget


def meaning_of_tau(y: Column) -> str:
    """Where a feature of positive tau is higher."""
    if isinstance(y, CensoredTarget) or survival_fields(y):
        return "in those who last longer without the event"
    table = read_table(y, "y")
    name = "the target" if table.names is None else str(table.names[0])
    levels = settle_order(table, "nominal", heeds_order=False).factors[0].categories.tolist()
    if len(levels) == 2:
        return f"where {name} is {levels[1]} than where it is {levels[0]}"
    return f"where {name} is higher"
