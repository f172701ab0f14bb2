"""Information theory on continuous data, without binning.

======================================================  ====================================
Your question                                           The function
======================================================  ====================================
How do I get my files in?                               :func:`read`
My table holds counts. What comes first?                :func:`normalize`, :func:`prevalent`
Which features go with the target, and how surely?      ``stats.rank_test``
Does that hold across cohorts?                          ``stats.meta_analysis``
Which features mark each of many classes?               ``stats.markers``
Which few features predict it together?                 :func:`FRS`
Would other samples give the same selection?            ``stats.stability``
Do they predict it in another cohort?                   ``panel.fit``
How many should I keep, for a model of my own?          ``sklearn.KendallSelectorCV``
Which features go with each other?                      ``network.mrnet``, :func:`miMatrix`
Can I have all that on one page?                        ``report.write``
What would praznik say?                                 :func:`miScores`, :func:`JMI`, ...
======================================================  ====================================

The modules ``anndata``, ``compat``, ``dask``, ``io``, ``network``, ``panel``, ``plot``,
``ranking``, ``report``, ``sklearn`` and ``stats`` are loaded on first use.
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from . import _checkout  # noqa: F401 (it must come first)
from ._messages import KendallWarning
from ._runtime.limits import LimitError
from ._version import __version__
from .matrices import cmiMatrix, dnmiMatrix, icmiMatrix, jmiMatrix, miMatrix, njmiMatrix, nmiMatrix
from .pairs import CensoredTarget, KendallFrame, KendallVector, concat
from .scores import (
    cmiScores,
    hScores,
    impScores,
    jhScores,
    jmiScores,
    maxCmiScores,
    maxJmiScores,
    minCmiScores,
    minMaxCmiScores,
    miScores,
    njmiScores,
    triScores,
)
from .selection import CMI, CMIM, DISR, FRS, JIM, JMI, JMI3, JMIM, MIM, MRMR, NJMIM, Selection
from .transforms import censored, joinf, kInverse, kTransform, normalize, prevalent, tspTransform

if _typing.TYPE_CHECKING:
    from . import anndata, compat, dask, io, network, panel, plot, ranking, report, sklearn, stats  # noqa: F401
    from .io import read

_MODULES = (
    "anndata",
    "compat",
    "dask",
    "io",
    "network",
    "panel",
    "plot",
    "ranking",
    "report",
    "sklearn",
    "stats",
)


def __getattr__(name: str) -> _typing.Any:
    if name == "read":
        return __getattr__("io").read
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _importlib.import_module(f"{__name__}.{name}")


def _moved(old: str, new: str) -> None:
    """Pickles of earlier releases name some functions by modules that are gone."""
    stand_in = _sys.modules[f"{__name__}.{old}"] = type(_sys)(f"{__name__}.{old}")
    vars(stand_in)["__getattr__"] = lambda name: getattr(
        None if name.startswith("__") else _importlib.import_module(f"{__name__}.{new}"), name
    )


_moved("_markers", "stats")
_moved("_stability", "stats")
_moved("_top_scoring_pairs", "transforms")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_MODULES})


__all__ = [
    "CMI",
    "CMIM",
    "DISR",
    "FRS",
    "JIM",
    "JMI",
    "JMI3",
    "JMIM",
    "MIM",
    "MRMR",
    "NJMIM",
    "CensoredTarget",
    "KendallFrame",
    "KendallVector",
    "KendallWarning",
    "LimitError",
    "Selection",
    "__version__",
    "censored",
    "cmiMatrix",
    "cmiScores",
    "concat",
    "dnmiMatrix",
    "hScores",
    "icmiMatrix",
    "impScores",
    "jhScores",
    "jmiMatrix",
    "jmiScores",
    "joinf",
    "kInverse",
    "kTransform",
    "maxCmiScores",
    "maxJmiScores",
    "miMatrix",
    "miScores",
    "minCmiScores",
    "minMaxCmiScores",
    "network",
    "njmiMatrix",
    "njmiScores",
    "nmiMatrix",
    "normalize",
    "prevalent",
    "ranking",
    "read",
    "stats",
    "triScores",
    "tspTransform",
]
