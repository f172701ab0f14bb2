"""Output files that are written whole or not at all."""

import contextlib
import contextvars
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_pending: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar("pending", default=())


def guard_input(source: str) -> None:
    """For every file that is opened to be read: it must not be about to be replaced."""
    for name in _pending.get():
        with contextlib.suppress(OSError):
            found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
            if os.path.samestat(found, os.stat(name)):
                raise ValueError(f"{name} is the input file. Write to another one.")


@contextlib.contextmanager
def whole_file(name: str) -> Iterator[BinaryIO]:
    """Takes the place of `name` only if the block succeeds, and never that of a file read in it."""
    path = Path(name).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    token = _pending.set((*_pending.get(), name) if os.path.isfile(name) else _pending.get())
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:  # Such as a pipe, which cannot be replaced.
                yield device
            return
        with draft.open("xb") as file:
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            yield file
        try:
            draft.replace(path)
        except PermissionError as error:  # Windows does not replace a file that is open.
            raise PermissionError(
                error.errno, "it is open in another program, or read-only", name
            ) from None
    except OSError as error:
        if error.errno is not None and error.filename in (None, str(draft)):
            raise type(error)(error.errno, error.strerror, name) from None
        raise
    finally:
        _pending.reset(token)
        with contextlib.suppress(OSError):
            draft.unlink()
