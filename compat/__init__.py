"""The real praznik, called from Python and checked against kendall_cy.

R starts on first use, not on import. ``kendall-cy-compat check`` runs every function.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import praznik
    from ._cross_check import Report, cross_check
    from ._session import RUnavailableError, from_r, to_r, versions

__all__ = ["RUnavailableError", "Report", "cross_check", "from_r", "praznik", "to_r", "versions"]


def __getattr__(name: str) -> _typing.Any:
    """They import pandas, which the R package's own half of this one does without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"praznik": "praznik", "Report": "_cross_check", "cross_check": "_cross_check"}
    module = _importlib.import_module(f"{__name__}.{home.get(name, '_session')}")
    return module if name == "praznik" else getattr(module, name)
