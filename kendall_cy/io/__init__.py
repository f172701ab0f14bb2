"""Reading a study from its files: text, workbooks, R's objects, and the formats of omics."""

from ._dataset import Dataset
from ._notes import ReadError
from ._read import read

__all__ = ["Dataset", "ReadError", "read"]

read.__module__ = __name__
