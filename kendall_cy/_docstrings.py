"""The parameters that many public functions share, described once."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

SHARED = {
    "X": (
        "table or vector of shape (n, m) or (n,)",
        "The features, or their kTransform. Untransformed floats are binned; all other types\n"
        "    have one state per value.",
    ),
    "Y": (
        "vector of shape (n,), KendallFrame or CensoredTarget",
        "The target, transformed if X is. With a frame, each term is the mean over its columns.",
    ),
    "Z": ("vector of shape (n,)", "The third variable, transformed if X is."),
    "include": (
        "names or positions, optional",
        "Columns to take first, in this order. They count towards k.",
    ),
    "k": ('int or "all"', "How many columns to select, from 1 to m."),
    "positive": ("bool", "Whether to stop at a criterion of 0 or less. If so, k defaults to m."),
    "zeroDiag": ("bool", "Whether to put 0 on the diagonal."),
    "threads": ("int", "How many threads to use; 0 means every core that the process may use."),
    "nan_policy": (
        '{"raise", "omit", "discount"}',
        'With "omit", each table of counts uses the rows or pairs that are complete in its own\n'
        '    variables, and scores NaN if there are none. With "discount", a column\'s own\n'
        "    contribution is also weighted by the share of them that it leaves complete.",
    ),
    "progress": ("bool", "Whether to show a progress bar, which needs tqdm."),
}


def documented(returns: str, see_also: str) -> Callable[[Function], Function]:
    """Adds Parameters, Returns and See Also to a docstring, after its summary."""

    def decorate(function: Function) -> Function:
        entries = [
            "{} : {}\n    {}".format(name, *SHARED[name])
            for name in inspect.signature(function).parameters
        ]
        summary, *rest = re.split(
            "(?=References|Examples)", inspect.cleandoc(function.__doc__ or "")
        )
        function.__doc__ = "\n\n".join(
            [
                summary.strip(),
                "\n".join(["Parameters", "----------", *entries]),
                f"Returns\n-------\n{returns}",
                f"See Also\n--------\n{see_also}",
                "".join(rest),
            ]
        )
        return function

    return decorate
