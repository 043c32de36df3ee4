"""The note that lets a job finish replacing a set of files after another was killed doing so.

A set's index file vouches for its other files, and it is absent while they are swapped. For that
moment, `.INDEX.incomplete` lists the old and the new files instead. It is also the lock that makes
two jobs take turns at one set.
"""

from __future__ import annotations

import errno
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..files import is_plain_name
from .locks import FileLock

_TRIES, _PAUSE_SECONDS = 500, 0.02


def _stamp(path: Path) -> list[int]:
    """What identifies a file's content, and stays the same when the file is renamed."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _journal_path(index: Path) -> Path:
    return index.with_name(f".{index.name[-60:]}.incomplete")


class Journal:
    """The locked journal of one set. `orphans` are the files that a killed job left of that set."""

    def __init__(self, lock: FileLock) -> None:
        self._file, self._folder = lock.file, lock.path.parent
        self.orphans: list[Path] = []
        for line in self._file.read().splitlines():
            # The last line is cut short if the disk was full.
            with suppress(ValueError, TypeError, OSError):
                name, *stamp = json.loads(line)
                if is_plain_name(name) and _stamp(self._folder / name) == stamp:
                    self.orphans.append(self._folder / name)

    def record(self, files: Mapping[Path, Path]) -> None:
        """Note that each key is, or is about to be, the file that is now at its value."""
        lines = (
            "\n" + json.dumps([path.name, *_stamp(source)])
            for path, source in files.items()
            if path.parent == self._folder
        )
        self._file.write("".join(lines).encode())


@contextmanager
def journal_of(index: Path) -> Iterator[Journal]:
    """Wait for the set's lock. The journal stays if the block fails and there are still orphans."""
    for _ in range(_TRIES):
        if lock := FileLock.acquire(_journal_path(index)):
            break
        time.sleep(_PAUSE_SECONDS)
    else:
        raise OSError(errno.EBUSY, "another Clipspace job is replacing it")
    with lock.file:
        journal = Journal(lock)
        try:
            yield journal
        except BaseException:
            if not journal.orphans:
                lock.release()
            raise
        lock.release()


def remove_stale_journal(index: Path) -> None:
    """For a set that is whole and stays: its job may have been killed just before deleting this."""
    if os.path.lexists(_journal_path(index)):
        with suppress(OSError):
            if lock := FileLock.acquire(_journal_path(index)):
                lock.release()
