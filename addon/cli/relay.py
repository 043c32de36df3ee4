"""The command's output and exit status, on their way out of an installed Blender.

Blender prints to its standard output before any script runs, so the command's own output follows a
mark there, as messages: a letter for the kind, a length, and the bytes. A plain pipe is all that
this needs, so it passes through Snap, Flatpak and shell scripts, and works on Windows.

blender-launcher.exe passes no pipe and no Ctrl-C on to Blender. There the same messages go through
a file, and the command holds a lock for as long as it wants the job to go on.
"""

from __future__ import annotations

import io
import os
import signal
import struct
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ..formats.outputs.locks import FileLock

MARK = b"clipspace-messages-follow"
OUT, ERR, DATA, STATUS = b"o", b"e", b"d", b"s"

_HEAD = struct.Struct("<cQ")


def messages(pipe: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """Each kind and its bytes, from a pipe that has been read up to the mark."""
    while len(head := pipe.read(_HEAD.size)) == _HEAD.size:
        kind, size = _HEAD.unpack(head)
        yield kind, pipe.read(size)


def as_text(content: bytes) -> str:
    return content.decode("utf-8", "surrogatepass")


class GrowingFile(io.RawIOBase):
    """A file that is read like a pipe: it ends only once its writer `is_finished`."""

    def __init__(self, path: Path, is_finished: Callable[[], bool]) -> None:
        self._file, self._is_finished = io.FileIO(path), is_finished

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            finished = self._is_finished()
            if (count := self._file.readinto(buffer) or 0) or finished:
                return count
            time.sleep(0.02)

    def close(self) -> None:
        self._file.close()
        super().close()


class _Channel:
    """A stream whose text or bytes become messages of one kind."""

    def __init__(
        self, pipe: IO[bytes], kind: bytes, terminal: bool = False, lock_path: str | None = None
    ) -> None:
        self._pipe, self._kind, self._terminal, self._lock_path = pipe, kind, terminal, lock_path
        self.encoding = "utf-8"
        self.buffer = self if kind == DATA else _Channel(pipe, DATA)

    def write(self, content: str | bytes) -> int:
        data = content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content
        # In one call, as a handler that runs in a render's thread may print too.
        self._pipe.write(_HEAD.pack(self._kind, len(data)) + data)
        self._pipe.flush()
        return len(content)

    def flush(self) -> None:
        """Raises BrokenPipeError once nobody listens, which stops a job whose command is gone."""
        self.write(b"")
        if self._lock_path and (lock := FileLock.acquire(Path(self._lock_path))):
            lock.release()
            self._lock_path = None
            raise KeyboardInterrupt

    def isatty(self) -> bool:
        return self._terminal


def send_output(command: Callable[[], int], terminal: bool, lock_path: str | None) -> None:
    """Run a command inside Blender. `terminal` says whether its errors will be shown on one."""
    # The command has its own handlers while it can be stopped.
    for name in ("SIGINT", "SIGTERM", "SIGPIPE"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    sys.stdout.flush()
    with open(os.dup(1), "wb") as pipe, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        pipe.write(b"\n" + MARK + b"\n")
        pipe.flush()
        before = sys.stdout, sys.stderr
        channels: Any = _Channel(pipe, OUT), _Channel(pipe, ERR, terminal, lock_path)
        sys.stdout, sys.stderr = channels
        try:
            _Channel(pipe, STATUS).write(str(command()))
        finally:
            sys.stdout, sys.stderr = before
