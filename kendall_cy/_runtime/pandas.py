"""pandas, imported on first use. It is most of our start-up, and R's calls never need it."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["pd"]


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools that look a module over ask for these.
            raise AttributeError(name)
        vars(self)[name] = value = getattr(importlib.import_module("pandas"), name)
        return value


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _OnFirstUse()
