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
    """An option that a note recommends, which `read` tries in order to find the next fault."""


def in_python(option: Option) -> str:
    """Spells an option as a keyword argument, such as skip=2."""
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
        """Copies the note with one option under another name, such as sheet as samples_sheet."""
        parts = (
            type(part)(new, part.value) if isinstance(part, Option) and part.name == old else part
            for part in self.parts
        )
        return Note(*parts, is_warning=self.is_warning)

    def worded(self, spell: Callable[[Option], str] = in_python) -> str:
        """Gives the note's text, with each option written by `spell`."""
        return printable("".join(p if isinstance(p, str) else spell(p) for p in self.parts))

    def __str__(self) -> str:
        return self.worded()


def doubt(*parts: Part) -> Note:
    """Makes a note that is a warning: the file was read, but perhaps not as it was meant."""
    return Note(*parts, is_warning=True)


def joined(separator: str, parts: Iterable[Part]) -> Note:
    """Joins parts into one note, as str.join joins texts."""
    separated = [piece for part in parts for piece in (separator, part)]
    return Note(*separated[1:])


def merged(options: Iterable[Option]) -> list[Option]:
    """Leaves one option of each name. Lists are joined, and of other values the last holds."""
    values: dict[str, Any] = {}
    for option in options:
        value = option.value
        if isinstance(value, list):
            value = list(dict.fromkeys(values.get(option.name, []) + value))
        values[option.name] = value
    return [Advised(name, value) for name, value in values.items()]


def as_account(notes: Iterable[Note], spell: Callable[[Option], str] = in_python) -> str:
    """Gives the notes as text, one to a line, with the warnings marked."""
    return "\n".join((WARNING if note.is_warning else "") + note.worded(spell) for note in notes)


class ReadError(ValueError):
    """A file cannot be read as it was asked for."""

    __module__ = "kendall_cy.io"

    def __init__(self, *parts: Part, remedy: Sequence[Option] = ()) -> None:
        """`remedy` is the options with which the file was found to be readable."""
        self._note, self._remedy = Note(*parts), remedy
        listed = ", ".join(map(in_python, remedy))
        super().__init__(self._worded(in_python, listed if len(remedy) > 1 else ""))

    def _renamed(self, old: str, new: str) -> "ReadError":
        """The same error, with its advice about another option."""
        remedy = Note(*self._remedy).renamed(old, new).options
        return ReadError(self._note.renamed(old, new), remedy=remedy)

    def _worded(self, spell: Callable[[Option], str], remedy: str) -> str:
        text = self._note.worded(spell)
        return f"{text}  It can be read so: {printable(remedy)}" if remedy else text


class ReadWarning(KendallWarning):
    """A doubt about a file that could be read.

    It stands in the account too, so a front that shows the account need not repeat it.
    """
