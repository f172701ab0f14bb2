"""Parses R's serialisation, which "R Internals" defines under "Serialization Formats".

The format gives no object's size, so a parser must know every type even to skip it. The package
rdata stops at several, such as the bytes of a DNA sequence or a compiled function. Here those are
passed over, and only vectors, lists, environments and S4 objects keep their contents.
"""

import codecs
import re
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from .._expansion import check_expansion
from .._notes import ReadError
from .._sheet import Hints

# R's types, by the numbers that the format gives them.
SYMBOL, ENVIRONMENT, TEXT, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = 1, 4, 9, 21, 22, 23, 24, 25
LOGICAL, INTEGER, DOUBLE, COMPLEX, CHARACTER, LIST, EXPRESSION = 10, 13, 14, 15, 16, 19, 20
ALTREP, REPEATED_CALL, FIRST_OF_REPEATED_CALL, REFERENCE = 238, 243, 244, 255
PAIRS = {2, 3, 5, 6, 17}  # Pairlists, functions, promises, calls and dots are all chains of pairs.
CALLS_IN_BYTECODE, CALLS_WITH_ATTRIBUTES = {2, 6}, {239, 240}  # Each is a pairlist and a call.
BUILT_INS = {7, 8}  # R's own functions, such as `if` and `sum`, which are written as their names.
PACKAGES = {247, 248, 249}  # Packages, namespaces and other things that are written by name.
CONSTANTS = {241, 242, 250, 251, 252, 253, 254}  # Such as NULL and the global environment.
# Bits of the flags that begin each object, whose lowest byte is its type.
HAS_ATTRIBUTES, HAS_TAG, IS_LATIN_1, IS_UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
NA_INTEGER = -(2**31)


class Value(NamedTuple):
    """One R object. Text is a list of strings, in which NA is the empty one."""

    kind: int
    data: Any  # A masked array, a list of text or of values, or None.
    attributes: "dict[str, Value]"  # Or the slots of an S4 object, or what an environment holds.

    def attribute(self, name: str) -> list[Any]:
        """Gives the elements of an attribute, or none if it is absent."""
        value = self.attributes.get(name, NULL)
        return [] if value.data is None else list(value.data)

    @property
    def class_name(self) -> str:
        return "".join(self.attribute("class")[:1])

    def at(self, *path: str) -> "Value":
        """Goes down through attributes, slots and the names of lists. What is absent is NULL."""
        if not path:
            return self
        members = zip(self.attribute("names"), self.data if self.kind == LIST else [], strict=False)
        return (dict(members) | self.attributes).get(path[0], NULL).at(*path[1:])


NULL = Value(0, None, {})


class _BinaryStream:
    """Big-endian numbers and plain bytes, as R writes by default."""

    def __init__(self, data: bytes, start: int) -> None:
        self._data, self._position = memoryview(data), start

    def text(self, length: int) -> bytes:
        self._position += length
        if length < 0 or self._position > len(self._data):
            raise EOFError
        return bytes(self._data[self._position - length : self._position])

    def integer(self) -> int:
        return int.from_bytes(self.text(4), "big", signed=True)

    def numbers(self, count: int, kind: str) -> Array:
        return np.frombuffer(self.text(count * np.dtype(kind).itemsize), f">{kind}").astype(kind)


class _TextStream:
    """One number or escaped string on each line, as R writes with ascii = TRUE."""

    def __init__(self, data: bytes, start: int) -> None:
        self._words = iter(data[start:].split())

    def text(self, length: int) -> bytes:
        # R writes a question mark as \?, which Python does not know. An escaped backslash stays.
        word = re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", next(self._words)) if length else b""
        return codecs.decode(word, "unicode_escape").encode("latin-1")

    def integer(self) -> int:
        word = next(self._words)
        return NA_INTEGER if word == b"NA" else int(word)

    def numbers(self, count: int, kind: str) -> Array:
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)], kind)
        words = [next(self._words).decode().replace("NA", "nan") for _ in range(count)]
        return np.array([float.fromhex(w) if "x" in w or kind == "u1" else float(w) for w in words])


class _Parser:
    """Reads the objects of one stream, in order."""

    def __init__(self, data: bytes, hints: Hints) -> None:
        start = data.index(b"\n") + 1 if data.startswith(b"RD") else 0
        kind = _TextStream if data[start : start + 1] == b"A" else _BinaryStream
        self._stream, self._hints = kind(data, start + 2), hints
        version = self._stream.numbers(3, "i4")[0]
        native = self._stream.text(self._stream.integer()).decode() if version == 3 else "utf-8"
        self._encoding = hints.encoding or native
        self._referable: list[Value] = []  # Symbols and environments are written only once.

    def value(self, flags: int | None = None) -> Value:
        """Reads the next object. `flags` is its first integer, if that has been read already."""
        stream = self._stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in CONSTANTS:
            return NULL
        if kind == REFERENCE:
            return self._referable[((flags >> 8) or stream.integer()) - 1]
        if kind in PAIRS:
            return self._pairs(flags)
        if kind == ENVIRONMENT:
            return self._environment()
        if kind == ALTREP:
            return self._expanded()
        if kind in PACKAGES:
            stream.integer()  # A zero, after which the names follow as a vector without its flags.
        if kind == SYMBOL or kind in PACKAGES:
            name = self.value(None if kind == SYMBOL else CHARACTER)
            self._referable.append(Value(kind, None, {"name": name}))
            return self._referable[-1]
        data = self._contents(kind, flags)
        return Value(kind, data, self.value().attributes if flags & HAS_ATTRIBUTES else {})

    def _contents(self, kind: int, flags: int) -> Any:
        """Reads what comes between an object's flags and its attributes. None means skipped."""
        stream = self._stream
        if kind in (POINTER, WEAK_REFERENCE):
            self._referable.append(NULL)
            self._skip(2 if kind == POINTER else 0)  # What a pointer protects, and its tag.
        if kind in (S4, POINTER, WEAK_REFERENCE):
            return None
        length = stream.integer()
        if kind == TEXT:
            return "" if length == -1 else self._decoded(stream.text(length), flags)
        if kind == CHARACTER:
            return [self.value().data for _ in range(length)]
        if kind in (LIST, EXPRESSION):
            return [self.value() for _ in range(length)]
        if kind == DOUBLE:
            return stream.numbers(length, "f8")
        if kind in (LOGICAL, INTEGER):
            numbers = np.ma.masked_equal(stream.numbers(length, "i4"), NA_INTEGER)
            return numbers.astype(bool) if kind == LOGICAL else numbers
        if kind == BYTECODE:
            self._skip_bytecode()
        elif kind in BUILT_INS:
            stream.text(length)
        else:
            count, dtype = {RAW: (length, "u1"), COMPLEX: (2 * length, "f8")}[kind]
            stream.numbers(count, dtype)
        return None

    def _decoded(self, text: bytes, flags: int) -> str:
        """Decodes a string by its own flag or the file's encoding, and failing those by a guess."""
        declared = "cp1252" if flags & IS_LATIN_1 else "utf-8" if flags & IS_UTF_8 else None
        try:
            return text.decode(declared or self._encoding)
        except (UnicodeDecodeError, LookupError):  # R's C locale and old files say nothing of use.
            is_utf_8 = text.decode(errors="ignore").encode() == text
            return text.decode("utf-8" if is_utf_8 else "cp1252", "replace")

    def _pairs(self, flags: int) -> Value:
        """Reads a chain of pairs. Its members are its data and, by their tags, its attributes."""
        chain = Value(flags & 0xFF, [], {})
        while flags & 0xFF in PAIRS:
            self._skip(1 if flags & HAS_ATTRIBUTES else 0)
            tag = self.value() if flags & HAS_TAG else NULL
            chain.data.append(self.value())
            if tag.kind == SYMBOL:
                chain.attributes[tag.at("name").data] = chain.data[-1]
            flags = self._stream.integer()
        self.value(flags)
        return chain

    def _environment(self) -> Value:
        """Reads an environment, whose variables become its attributes."""
        environment = Value(ENVIRONMENT, None, {})
        self._referable.append(environment)  # It may hold itself.
        self._stream.integer()  # Whether it is locked.
        _enclosure, frame, hash_table, _attributes = (self.value() for _ in range(4))
        for bindings in [frame, *(hash_table.data or [])]:
            environment.attributes.update(bindings.attributes)
        return environment

    def _expanded(self) -> Value:
        """Expands a vector that R keeps in short: 1:1000, numbers as text, or a wrapped vector."""
        about, state, attributes = self.value(), self.value(), self.value().attributes
        name = about.data[0].at("name").data
        if name.startswith("compact_"):
            count, start, step = state.data
            check_expansion(8 * count, "A sequence in it", self._hints)
            numbers = start + step * np.arange(count)
            if name == "compact_intseq":
                return Value(INTEGER, numbers.astype("i4"), attributes)
            return Value(DOUBLE, numbers, attributes)
        if name == "deferred_string":
            numbers = floats(state.data[0].data)
            return Value(CHARACTER, ["" if x != x else f"{x:.15g}" for x in numbers], attributes)
        inner: Value = state.data[0] if name.startswith("wrap_") else Value(ALTREP, None, {})
        return inner._replace(attributes=attributes)

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.value()

    def _skip_bytecode(self) -> None:
        self._skip(1)  # The instructions. Its constants follow.
        for _ in range(self._stream.integer()):
            if (kind := self._stream.integer()) == BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        """Skips a constant of bytecode, where a call has its own form and may repeat another."""
        if kind == REPEATED_CALL:
            self._stream.integer()
            return
        if kind == FIRST_OF_REPEATED_CALL:
            kind = self._stream.numbers(2, "i4")[1]
        if kind in CALLS_IN_BYTECODE | CALLS_WITH_ATTRIBUTES:
            self._skip(2 if kind in CALLS_WITH_ATTRIBUTES else 1)  # Any attributes, and the tag.
            self._skip_constant(self._stream.integer())
            self._skip_constant(self._stream.integer())
        else:
            self._skip(1)


def floats(data: Any) -> Array:
    """R's numbers of any type, with NaN for NA."""
    return np.ma.filled(np.ma.asarray(data).astype(float), np.nan)


def parse(data: bytes, hints: Hints) -> dict[str, Value]:
    """The objects of an rds or rda file, by name."""
    try:
        top = _Parser(data, hints).value()
    except (EOFError, StopIteration):
        raise ReadError("This R file is cut short. Copy it again, or save it again.") from None
    return top.attributes if data.startswith(b"RD") else {"the object": top}
