"""scikit-learn estimators: feature selectors, a score function, and the paper's ranker."""

from .._runtime.extras import require as _require

_require("sklearn", "sklearn")

from ._cross_validated import KendallSelectorCV  # noqa: E402
from ._ranker import KendallRanker  # noqa: E402
from ._selectors import InformationSelector, KendallSelector, kendall_mi  # noqa: E402

__all__ = [
    "InformationSelector",
    "KendallRanker",
    "KendallSelector",
    "KendallSelectorCV",
    "kendall_mi",
]

# Pickles name a class by its module, and only this one's name is a promise.
for _public in (InformationSelector, KendallRanker, KendallSelector, KendallSelectorCV, kendall_mi):
    _public.__module__ = __name__
