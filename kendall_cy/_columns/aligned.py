"""Arrays that arrive from another process."""

from typing import Any

import numpy as np


class AlignedOnArrival:
    """Dask unpickles arrays where they lie in a message, and the kernels need them aligned."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _aligned(value) for name, value in state.items()})


def _aligned(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_aligned, value))
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.aligned else value
