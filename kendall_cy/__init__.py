"""Information theory on continuous data, without binning."""

from . import network, ranking, stats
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
from .transforms import censored, joinf, kInverse, kTransform, tspTransform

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
    "ranking",
    "stats",
    "triScores",
    "tspTransform",
]
