"""What the reader says. Options are fields, so that each front can spell them in its own way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._messages import WARNING, KendallWarning, printable


@dataclass(frozen=True)
class Option:
    """One of `read`'s keywords, with the value to give it unless it is only mentioned."""

    name: str
    value: Any = None


class Advised(Option):
    """Of the options that a note offers, one that it would have the user take."""


def in_python(option: Option) -> str:
    return f"{option.name}={'' if option.value is None else repr(option.value)}"


Part: TypeAlias = "str | Option | Note"


class Note:
    """A remark or a fault. Its first part says what was found, and any others what to do."""

    def __init__(self, *parts: Part, is_warning: bool = False) -> None:
        self.parts: list[str | Option] = []
        self.is_warning = is_warning
        for part in parts:
            self.parts += part.parts if isinstance(part, Note) else [part]
            self.is_warning |= isinstance(part, Note) and part.is_warning

    @property
    def options(self) -> list[Option]:
        return [part for part in self.parts if isinstance(part, Option)]

    @property
    def advised(self) -> list[Option]:
        return [part for part in self.options if isinstance(part, Advised)]

    def renamed(self, old: str, new: str) -> "Note":
        """The same note, about another option."""
        parts = (
            type(part)(new, part.value) if isinstance(part, Option) and part.name == old else part
            for part in self.parts
        )
        return Note(*parts, is_warning=self.is_warning)

    def worded(self, spell: Callable[[Option], str] = in_python) -> str:
        return printable("".join(p if isinstance(p, str) else spell(p) for p in self.parts))

    def __str__(self) -> str:
        return self.worded()


def doubt(*parts: Part) -> Note:
    return Note(*parts, is_warning=True)


def joined(separator: str, parts: Iterable[Part]) -> Note:
    return Note(*[each for part in parts for each in (separator, part)][1:])


def merged(options: Iterable[Option]) -> list[Option]:
    """One of each name: lists are joined, and of other values the last holds."""
    values: dict[str, Any] = {}
    for option in options:
        is_list = isinstance(option.value, list)
        values[option.name] = (
            list(dict.fromkeys(values.get(option.name, []) + option.value))
            if is_list
            else option.value
        )
    return [Advised(*each) for each in values.items()]


def as_account(notes: Iterable[Note], spell: Callable[[Option], str] = in_python) -> str:
    return "\n".join(WARNING * note.is_warning + note.worded(spell) for note in notes)


class ReadError(ValueError):
    """A file cannot be read as it was asked for."""

    __module__ = "kendall_cy.io"

    def __init__(self, *parts: Part, remedy: Sequence[Option] = ()) -> None:
        """`remedy` is the options with which the file was found to be readable."""
        self._note, self._remedy = Note(*parts), remedy
        listed = ", ".join(map(in_python, remedy))
        super().__init__(self._worded(in_python, listed * (len(remedy) > 1)))

    def _worded(self, spell: Callable[[Option], str], remedy: str) -> str:
        text = self._note.worded(spell)
        return f"{text}  It can be read so: {printable(remedy)}" if remedy else text


class ReadWarning(KendallWarning):
    """It stands in the account too, so a front that shows the account need not repeat it."""
