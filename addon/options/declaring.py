"""Declares options as dataclass fields.

Command-line flags, Blender properties and Python keywords are all made from these declarations.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Choice:
    """One value of an option. `number` is stored in .blend files and never changes."""

    number: int
    name: str
    label: str
    help: str


@dataclass(frozen=True)
class Option:
    """The declaration of one option: its type, default, UI label and help text.

    `kind` is bool, int, float, str, Path or tuple (of names). A default of None means "not given".
    For a convention option, the target then decides the value.
    """

    kind: type
    default: Any
    label: str
    help: str
    choices: tuple[Choice, ...] = ()
    metavar: str | None = None


def choices(*rows: tuple[str, str, str]) -> tuple[Choice, ...]:
    """Choices numbered by position, so a new one goes at the end."""
    return tuple(Choice(number, *row) for number, row in enumerate(rows))


def option(
    kind: type, default: Any, label: str, help: str,
    values: Iterable[Choice] = (), metavar: str | None = None,
) -> Any:  # fmt: skip
    """A dataclass field that has its `Option` in its metadata."""
    declaration = Option(kind, default, label, help, tuple(values), metavar)
    return field(default=default, metadata={"option": declaration})


def declared(options: type) -> dict[str, Option]:
    """The declarations of an options dataclass, by field name."""
    return {member.name: member.metadata["option"] for member in fields(options)}
