"""The real praznik, called from Python and checked against kendall_cy.

R starts on first use, not on import. ``kendall-cy-compat check`` runs every function.
"""

from . import praznik
from ._cross_check import Report, cross_check
from ._session import RUnavailableError, from_r, to_r, versions

__all__ = ["RUnavailableError", "Report", "cross_check", "from_r", "praznik", "to_r", "versions"]
