"""The errors of the readers. Any other exception is a bug, and is never blamed on the source."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import ClipspaceError


class MalformedError(ClipspaceError):
    """A source that breaks its format's rules. The message is a clause for `parsing_as`."""


class UnknownSourceError(ClipspaceError):
    """A source in which no camera was recognised. `fix` is advice for pasted text only."""

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(f"{cause}. {fix}")
        self.cause = cause


@contextmanager
def parsing_as(source: Path | str, kind: str) -> Iterator[None]:
    """Complete a `MalformedError` with the name of the source."""
    try:
        yield
    except MalformedError as error:
        cause, fix = str(error).rstrip("."), "Check that it is the right file, and complete."
        raise ClipspaceError(f"{source} cannot be read as {kind}: {cause}. {fix}") from None


def not_a_camera(reason: str) -> ClipspaceError:
    fix = "Check that they are the right ones, and complete."
    return ClipspaceError(f"These numbers do not describe a camera: {reason}. {fix}")
