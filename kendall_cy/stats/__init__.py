"""Significance, Kendall's tau, and the formulas that tie mutual information to other measures."""

from ._formulas import mi_from_auroc, mi_from_correlation, mi_from_tau
from ._markers import markers
from ._matched_batches import matched_batches
from ._meta_analysis import meta_analysis
from ._mi_test import mi_test
from ._rank_test import rank_test
from ._stability import stability
from ._tau import kendall_tau
from ._tau_test import tau_test

__all__ = [
    "kendall_tau",
    "markers",
    "matched_batches",
    "meta_analysis",
    "mi_from_auroc",
    "mi_from_correlation",
    "mi_from_tau",
    "mi_test",
    "rank_test",
    "stability",
    "tau_test",
]


# A pickle names a function by its module, and only this one's name is a promise.
for _name in __all__:
    globals()[_name].__module__ = __name__
