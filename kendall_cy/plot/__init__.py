"""Pictures of scores, tests, selections, matrices and pairs.

All but :func:`features` take an Axes and return it. Without one, they make a figure of the size
that the picture needs.
"""

from ._bars import ranked_scores, stability
from ._curves import cv_curve, roc, selection_path
from ._features import features
from ._forest import forest
from ._matrices import heat_map, pair_matrix
from ._network import network
from ._volcano import volcano

__all__ = [
    "cv_curve",
    "features",
    "forest",
    "heat_map",
    "network",
    "pair_matrix",
    "ranked_scores",
    "roc",
    "selection_path",
    "stability",
    "volcano",
]

# A pickle names a function by its module, and only this one's name is a promise.
for _name in __all__:
    globals()[_name].__module__ = __name__
