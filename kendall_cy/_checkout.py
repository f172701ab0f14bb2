"""Python that starts in a checkout finds this folder first, even where it was never compiled.

The installed copy then takes its place.
"""

import importlib.machinery
import importlib.util
import os
import sys


def _use_installed_copy(package: str) -> None:
    checkout = os.path.dirname(package)
    elsewhere = [each for each in sys.path if os.path.realpath(each) != os.path.realpath(checkout)]
    spec = importlib.machinery.PathFinder.find_spec("kendall_cy", elsewhere)
    if spec and spec.loader:  # Otherwise `_core` says how to install one.
        sys.modules["kendall_cy"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


_package = os.path.dirname(os.path.abspath(__file__))
if not importlib.machinery.PathFinder.find_spec("dispatch", [os.path.join(_package, "_core")]):
    _use_installed_copy(_package)
