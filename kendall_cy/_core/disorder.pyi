from .._types import Array

def count_disorder(
    values: Array, levels: int, ends: Array
) -> tuple[dict[str, int], dict[str, int], int]: ...
