"""Output files that are written whole or not at all."""

import contextlib
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

TENX_NAMES = ("matrix.mtx", "barcodes.tsv", "features.tsv", "genes.tsv")


def _is_input(path: Path, source: str) -> bool:
    try:
        found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        if stat.S_ISDIR(found.st_mode):
            return any(
                path.samefile(file)
                for file in Path(source).iterdir()
                if file.name.startswith(TENX_NAMES)
            )
        return os.path.samestat(found, path.stat())
    except OSError:
        return False


@contextlib.contextmanager
def whole_file(name: str, *sources: str | None) -> Iterator[BinaryIO]:
    """Takes the place of `name` only if the block succeeds, and never that of a source."""
    path = Path(name).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:  # Such as a pipe, which cannot be replaced.
                yield device
            return
        if any(_is_input(path, source) for source in sources if source):
            raise ValueError(f"{name} is the input file. Write to another one.")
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
        with contextlib.suppress(OSError):
            draft.unlink()
