"""A few features with a model of their ranks, which can be saved and taken to another cohort."""

from ._fitting import fit
from ._panel import Panel, load

__all__ = ["Panel", "fit", "load"]

# A pickle names a class by its module, and only this one's name is a promise.
for _name in __all__:
    globals()[_name].__module__ = __name__
