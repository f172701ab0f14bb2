"""From whatever a user passes to coded columns. `pipeline` takes a table through these stages:

1. Unpacking (`unpack_table`, `unpack_column`): any library's type becomes a `RawTable`.
2. Screening (`screen`, `targets`): identifiers are set aside, and a target's order is settled.
3. Coding (`code_ranks` with `code_sparse`, or `code_states`): values become small integers.
4. Joining (`operands`): X, Y and Z are checked to fit together.
"""
