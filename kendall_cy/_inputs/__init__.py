"""Turns whatever a user passes into coded columns.

`pipeline` takes a table through these stages:

1. Unpacking (`unpack_table`, `unpack_column`): any library's type becomes a `RawTable`.
2. Screening (`screen`, `targets`): identifiers are set aside, and a target's order is settled.
3. Coding (`code_ranks` with `code_sparse`, or `code_states`): values become small integers.
4. Joining (`operands`): X, Y and Z are checked to fit together.

A shape such as [column, row] names an array's axes in order. A `role` is the name by which messages
call an argument, such as "X" or "batch". A mask named `absent` marks missing values that are not
NaN, and may be None if there are none. A column is "lazy" if it is Kendall-transformed but holds
only its ranks, and "written out" if it holds a state (<, > or =) for each ordered pair of rows.
"""
