"""Progress bars, which tqdm draws on standard error."""

import importlib.util
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from .extras import require

Item = TypeVar("Item")
Advance = Callable[[float], object]  # Takes the number of steps that were just finished.
PATIENCE = 2  # Seconds before a bar that nobody asked for appears.


def has_terminal() -> bool:
    """Whether someone can see a bar: standard error is a terminal, and tqdm is installed."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    return is_terminal and importlib.util.find_spec("tqdm") is not None


def track(items: Sequence[Item], shows_bar: bool, unit: str) -> Generator[Item, None, None]:
    """Yields the items, behind a progress bar if one is wanted."""
    if not shows_bar:
        yield from items
        return
    with require("tqdm.auto", "progress").tqdm(items, unit=unit, leave=False) as bar:
        yield from bar


def no_bar(steps: float) -> None:
    """Stands in for the function that advances a bar."""


@contextmanager
def progress_bar(title: str, steps: int, wanted: bool | None) -> Iterator[Advance]:
    """A bar for work of several kinds. If `wanted` is None, slow work gets one in a terminal."""
    if not (has_terminal() if wanted is None else wanted):
        yield no_bar
        return
    with require("tqdm.auto", "progress").tqdm(
        desc=title,
        total=steps,
        leave=False,
        delay=0 if wanted else PATIENCE,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    ) as bar:
        # Fractions of a step may add up to a hair more than the total, of which tqdm would warn.
        yield lambda done: bar.update(min(done, steps - bar.n))
