"""File locks that the system releases when their process ends, however it ends."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# A lock on Windows also blocks reading, so it covers a byte far past the file's content.
_LOCKED_BYTE = 2**30


def _try_to_lock(descriptor: int) -> bool:
    """False only if another holder has the lock. A disk that has no locks counts as success."""
    try:
        if sys.platform == "win32":
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            os.lseek(descriptor, 0, os.SEEK_SET)
        else:
            # Unlike lockf, flock also keeps two jobs in one process apart.
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


class FileLock:
    """An exclusive lock on a file that exists for that purpose.

    A killed job leaves the file but not the lock, so the next job can take it, and can read what
    the killed one wrote to `file`.
    """

    def __init__(self, path: Path, descriptor: int) -> None:
        self.path = path
        self.file = os.fdopen(descriptor, "r+b", buffering=0)

    @classmethod
    def acquire(cls, path: Path) -> FileLock | None:
        """Lock `path`, which is created if need be. Returns None if a running job holds it."""
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0) | getattr(os, "O_NOFOLLOW", 0)
        while True:
            lock = cls(path, os.open(path, flags, 0o666))
            if not _try_to_lock(lock.file.fileno()):
                lock.file.close()
                return None
            # The last holder may have deleted the file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock.file.fileno()), path.stat()):
                    return lock
            lock.file.close()

    def release(self) -> None:
        """Delete the file and give up the lock."""
        if sys.platform == "win32":
            # Windows cannot delete an open file. If the next holder has opened it, it stays.
            self.file.close()
        with suppress(OSError):
            self.path.unlink()
        self.file.close()
