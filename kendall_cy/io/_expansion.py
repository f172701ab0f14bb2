"""Reads a file's bytes, and stops early where they would expand beyond the limit."""

import bz2
import contextlib
import gzip
import io
import lzma
import math
import re
import sys
import zlib
from collections.abc import Callable
from typing import Any

from .._runtime.destination import guard_input
from ._notes import Option, ReadError
from ._sheet import DEFAULT_MEGABYTES, Hints

# Each key is a pattern for the first bytes of that module's files, such as BZh91 for bzip2.
COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1": bz2, rb"\xfd7zXZ": lzma}
PIECE_BYTES = 1 << 22
LINE_SHARE = 16  # A line takes about this many times its size once it is split into cells.


def check_expansion(size: float, what: str, hints: Hints, is_whole: bool = True) -> None:
    """Refuses contents of `size` bytes if they exceed `max_size`.

    Unless `is_whole`, the size is only of what has been read so far, and the advised limit is a
    guess.
    """
    if size > hints.max_size * 1e6:
        wanted = math.ceil(size / 1e6) if is_whole else 20 * max(1, hints.max_size)
        raise ReadError(
            f"{what} expands to more than the limit of {hints.max_size:,} MB.",
            " If it is sound and fits in memory, raise the limit, as with ",
            Option("max_size", wanted),
        )


def check_contents(size: float, stored: int, what: str, hints: Hints) -> None:
    """Applies the limit to a binary file of `stored` bytes, whose contents take `size`.

    By default, only a file that is much smaller than its contents is held to the limit.
    """
    if size > 2 * stored or hints.max_size < DEFAULT_MEGABYTES:
        check_expansion(size, what, hints)


def read_bytes(path: str, hints: Hints, is_text: Callable[[bytes], bool] = lambda _: True) -> bytes:
    """Reads a file, or standard input for "-", and undoes any compression."""
    guard_input(path)
    with contextlib.ExitStack() as files:
        source: Any = sys.stdin.buffer if path == "-" else files.enter_context(open(path, "rb"))
        return read_stream(source, hints, is_text)


def read_stream(source: Any, hints: Hints, is_text: Callable[[bytes], bool]) -> bytes:
    """Reads an open file. `is_text` tells from its first bytes whether to limit its lines."""
    start = source.read(PIECE_BYTES)
    codec = next((codec for magic, codec in COMPRESSIONS.items() if re.match(magic, start)), None)
    if not codec:
        return _read_pieces(start, source, hints, is_text(start), is_limited=False)
    try:
        source = codec.open(io.BytesIO(start + source.read()))
        start = source.read(PIECE_BYTES)
        return _read_pieces(start, source, hints, is_text(start), is_limited=True)
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"The compressed file is damaged or cut short: {error}") from None


def _read_pieces(
    piece: bytes, source: Any, hints: Hints, has_lines: bool, is_limited: bool
) -> bytes:
    """Reads on from the first piece, and stops as soon as the whole or a line is too large."""
    pieces, size, line_bytes = [], 0, 0
    while piece:
        pieces.append(piece)
        size += len(piece)
        if is_limited:
            check_expansion(size, "The compressed file", hints, is_whole=False)
        end = piece.rfind(b"\n") if b"\n" in piece else piece.rfind(b"\r")
        line_bytes = line_bytes + len(piece) if end < 0 else len(piece) - end - 1
        if has_lines:
            check_expansion(LINE_SHARE * line_bytes, "One line of the file", hints, is_whole=False)
        piece = source.read(PIECE_BYTES)
    return b"".join(pieces)
