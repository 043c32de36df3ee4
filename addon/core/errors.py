"""The errors and warnings that reach users, and the wording shared by their messages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_LISTED_NAMES = 12


class ClipspaceError(ValueError):
    """The error for a job that cannot be done. The message gives the cause and the fix."""


@dataclass(frozen=True)
class JobWarning:
    """A warning about a job that still succeeded.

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
    """Quote the first `limit` names and count the rest. `repr` escapes any line breaks."""
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(repr(name) for name in names[:limit]) + rest


def unknown_name(kind: str, name: str, known: Iterable[str]) -> ClipspaceError:
    """The error for a name that is not among `known`, with suggestions of similar names."""
    names = sorted(set(known))
    lower_case_names = {candidate.casefold() for candidate in names}
    close_matches = get_close_matches(name.casefold(), lower_case_names, n=3)
    matches = [
        candidate for match in close_matches for candidate in names if candidate.casefold() == match
    ]
    if matches:
        fix = f"Did you mean {quoted(matches)}?"
    elif names:
        fix = f"Choose from {quoted(names, _LISTED_NAMES)}."
    else:
        fix = "There is none to choose from: add one first."
    return ClipspaceError(f"There is no {kind} named {name!r}. {fix}")
