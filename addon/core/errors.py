"""The errors and warnings that reach users, and the wording shared by their messages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_LISTED_NAMES = 12


class ClipspaceError(ValueError):
    """A job that cannot be done. The message gives the cause and the fix."""


@dataclass(frozen=True)
class JobWarning:
    """Something that the user should know about a job that still succeeded.

    `code` identifies the kind of warning, so that logic never has to search `text`. `option` is
    the name of the option that the warning is about, if there is one. The text names that option
    by its command-line flag, and the panel shows the label of its own control instead.
    """

    code: str
    text: str
    option: str | None = None

    def __str__(self) -> str:
        return self.text


def quoted(names: Iterable[str], limit: int = 3) -> str:
    """Quote the first few names, on one line whatever they contain, and count the rest."""
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(repr(name) for name in names[:limit]) + rest


def unknown_name(kind: str, name: str, known: Iterable[str]) -> ClipspaceError:
    """The error for a name that is not among `known`, with the near matches."""
    names = sorted(set(known))
    folded = {each.casefold() for each in names}
    close = get_close_matches(name.casefold(), folded, n=3)
    matches = [each for match in close for each in names if each.casefold() == match]
    if matches:
        fix = f"Did you mean {quoted(matches)}?"
    elif names:
        fix = f"Choose from {quoted(names, _LISTED_NAMES)}."
    else:
        fix = "There is none to choose from: add one first."
    return ClipspaceError(f"There is no {kind} named {name!r}. {fix}")
