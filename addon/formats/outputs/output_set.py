"""Files that belong together, such as an export and its meshes, or the layers of a depth view."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Self

from ...core.errors import JobWarning, quoted
from ..files import STDOUT, check_writable, link_nameless, open_nameless, when_free, writing
from .drafts import Drafts, remove_abandoned_drafts
from .journal import journal_of
from .ownership import backup_name, is_own_output

# Given the index file of an existing set, lists that set's files, and for each whether it is still
# as Clipspace wrote it.
Members = Callable[[Path], Mapping[Path, bool]]


def backup_warnings(backups: Mapping[Path, Path]) -> list[JobWarning]:
    """The warning for files that were moved to backup names, if there are any."""
    if not backups:
        return []
    old, new = quoted(path.name for path in backups), quoted(map(str, backups.values()))
    if len(backups) == 1:
        text = f"{old} was not written by Clipspace, or was changed since. It is now {new}."
    else:
        text = f"{old} were not written by Clipspace, or were changed since. They are now {new}."
    return [JobWarning("backup", text)]


def _real(path: Path) -> Path:
    """An output that is a symbolic link stays one, and its target is replaced."""
    return Path(os.path.realpath(path))


class OutputSet:
    """A set of files that replace the old ones together when the `with` block succeeds.

    Until then they are hidden drafts, and after an error the old files are as they were. The file
    that is finished last is the set's index, the one by which a reader finds the others. The old
    index goes first and the new one comes last, so a killed job leaves a set with no index, and
    never a mixed one.

    A file in the way that Clipspace did not write is moved to a backup name: see `warnings`.

    `members` is for sets whose files vary. Old members that are not written again go with the old
    index. `tidy` deletes the drafts of killed jobs. A job that writes many sets into one folder
    turns that off, and calls `remove_abandoned_drafts` once.
    """

    def __init__(self, members: Members | None = None, *, tidy: bool = True) -> None:
        self.backups: dict[Path, Path] = {}
        self._members, self._tidy = members, tidy
        self._drafts = Drafts()
        self._finished: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None and self._finished:
                self._commit()
        finally:
            self._drafts.discard()

    @property
    def warnings(self) -> list[JobWarning]:
        """What the user must be told once the block has ended."""
        return backup_warnings(self.backups)

    def _prepare(self, path: Path, *, over_blend: bool = False) -> Path:
        check_writable(path, over_blend=over_blend)
        if self._tidy:
            remove_abandoned_drafts(_real(path).parent)
        return _real(path)

    @contextmanager
    def replacing(self, path: Path, *, over_blend: bool = False) -> Iterator[Path]:
        """A draft's path with the same extension, for code that needs a path, as Blender does."""
        with writing(path):
            draft = self._drafts.beside(self._prepare(path, over_blend=over_blend))
            yield draft
        self._finished[path] = draft

    @contextmanager
    def creating(self, path: Path) -> Iterator[IO[bytes]]:
        """A stream that becomes the file, without a copy.

        On Linux it has no name until its block ends, so even a killed job leaves nothing. What is
        written to `STDOUT` goes out at once, and that stream can neither seek nor tell.
        """
        if path == STDOUT:
            with writing(Path("standard output")):
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
            return
        with writing(path):
            real = self._prepare(path)
            if nameless := open_nameless(real):
                with nameless:
                    yield nameless
                    draft = self._drafts.beside(real)
                    link_nameless(nameless, draft)
            else:
                draft = self._drafts.beside(real)
                with draft.open("x+b") as file:
                    yield file
        self._finished[path] = draft

    def write(self, path: Path, content: bytes) -> None:
        with self.replacing(path) as draft:
            draft.write_bytes(content)

    def _commit(self) -> None:
        index = next(reversed(self._finished))
        with writing(index), ExitStack() as stack:
            new = {_real(path): draft for path, draft in self._finished.items()}
            journal, is_own = None, dict[Path, bool]()
            if self._members or len(new) > 1:
                journal = stack.enter_context(journal_of(_real(index)))
                members = self._members(index) if self._members else {}
                is_own = {_real(path): own for path, own in members.items()}
                is_own |= dict.fromkeys(journal.orphans, True)
            paths = dict.fromkeys([*reversed(new), *is_own])
            old = {
                path: is_own[path] if path in is_own else is_own_output(path)
                for path in paths
                if path.is_file()
            }
            for path in old.keys() & new.keys():
                with writing(path):
                    shutil.copymode(path, new[path])
            if journal:
                journal.record({path: path for path in old if old[path]})
                journal.record(new)
            elif all(old.values()):
                # One rename does it, and readers never find the file missing.
                old = {}
            self._swap(old, new)

    def _swap(self, old: Mapping[Path, bool], new: Mapping[Path, Path]) -> None:
        """Move the old files away and the drafts in, and undo that if one move fails."""
        moves: list[tuple[Path, Path]] = []

        def move(source: Path, target: Path, about: Path) -> None:
            with writing(about):
                when_free(lambda: source.replace(target))
            moves.append((source, target))

        try:
            for path, is_own in old.items():
                if not is_own:
                    self.backups[path] = backup_name(path)
                move(path, self.backups.get(path) or self._drafts.beside(path), path)
            for path, draft in new.items():
                move(draft, path, path)
        except BaseException:
            # This stops at the first failure, so that the old index never returns to a mixed set.
            with suppress(OSError):
                for source, target in reversed(moves):
                    target.replace(source)
            raise


def joining(outputs: OutputSet | None) -> AbstractContextManager[OutputSet]:
    """For a writer that can be part of a larger set: that set, or else a new one."""
    return nullcontext(outputs) if outputs else OutputSet()
