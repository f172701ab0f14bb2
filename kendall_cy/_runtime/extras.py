"""Optional packages, imported on use."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with kendall_cy's '{extra}' "
            f'extra. In the checkout, run: python -m pip install ".[{extra}]" ({error})'
        ) from error
