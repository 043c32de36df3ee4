"""Reading text in any Unicode encoding, and the low-level steps of writing a file."""

from __future__ import annotations

import codecs
import errno
import os
import platform
import secrets
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..core.errors import ClipspaceError

# Stands for standard output. A file named "-" is given by its absolute path.
STDOUT = Path("-")

# A temporary file's name says which machine made it: see `outputs.drafts`.
DRAFT_PREFIX = ".clipspace-"
THIS_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"

# A .blend file is plain, or compressed with Zstandard or gzip.
_BLEND_SIGNATURES = (b"BLENDER", b"\x28\xb5\x2f\xfd", b"\x1f\x8b")
# Seconds between tries at a file that another program has open.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
_FIXES = {
    errno.EBUSY: "Close it there and try again, or choose another name.",
    errno.EEXIST: "Choose another name.",
    errno.ENOSPC: "Free some space or choose another disk.",
    errno.ENOENT: "Create the folder first or choose another.",
    errno.EISDIR: "Give a file's name.",
}
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into one message about `path`."""
    try:
        yield
    except BrokenPipeError:
        raise  # The reader has all that it wants, as with `| head`.
    except OSError as error:
        fix = _FIXES.get(error.errno or 0, "Choose a place that you can write to.")
        raise ClipspaceError(f"Cannot write {path}: {error.strerror or error}. {fix}") from None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors into one message about `path`."""
    try:
        yield
    except OSError as error:
        raise ClipspaceError(
            f"Cannot read {path}: {error.strerror or error}. Check the path."
        ) from None


def is_blend(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(7).startswith(_BLEND_SIGNATURES)


def is_plain_name(name: object) -> bool:
    """Whether a name that was read from a file stays inside that file's folder on every system."""
    return isinstance(name, str) and bool(name.strip(".")) and not set(name) & set("/\\:\0")


def when_free(change: Callable[[], object]) -> None:
    """Windows cannot replace or remove a file that is open, as it is in a virus scanner."""
    for pause in (*_PAUSES, 0):
        try:
            change()
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY):
                raise
        time.sleep(pause)
    raise OSError(errno.EBUSY, "it is in use by another program")


def check_writable(path: Path, *, over_blend: bool = False) -> None:
    """Raise the OSError that writing `path` would end in, before any long work is done.

    A .blend file is known by its content, so no link or other name leads to one being overwritten.
    """
    if path.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if not path.exists():
        return
    if not path.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    with suppress(PermissionError):
        if not over_blend and is_blend(path):
            raise OSError(errno.EEXIST, "that would overwrite a .blend file")
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    if sys.platform == "win32":
        # This changes nothing, and fails if replacing the file would.
        when_free(lambda: path.replace(path))


def _draft_name(path: Path) -> Path:
    return path.with_name(f"{DRAFT_PREFIX}{THIS_HOST}{secrets.token_hex(4)}{path.suffix}")


def _scratch(beside: Path) -> IO[bytes]:
    """Not `tempfile`: where Windows denies writing, it retries with two billion names."""
    name = _draft_name(beside)
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
    if sys.platform == "win32":
        descriptor = os.open(name, flags | os.O_BINARY | os.O_TEMPORARY)
    else:
        descriptor = os.open(name, flags, 0o600)
        name.unlink(missing_ok=True)
    return open(descriptor, "w+b")


def spool(path: Path) -> IO[bytes]:
    """A nameless file on the disk of `path`, which goes away even if the process is killed."""
    check_writable(path, over_blend=path.suffix.lower() == ".blend")
    return _scratch(path)


def link_nameless(file: IO[bytes], name: Path) -> None:
    # Only when it is given a folder's descriptor does Python ask the system to follow the link.
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(file.fileno()), name, src_dir_fd=descriptors)
    finally:
        os.close(descriptors)


def open_nameless(beside: Path) -> IO[bytes] | None:
    """A file that `link_nameless` can name later, on the systems and disks that have such files."""
    if not hasattr(os, "O_TMPFILE"):
        return None
    flags, trial_name = os.O_TMPFILE | os.O_RDWR, _draft_name(beside)
    try:
        with open(os.open(beside.parent, flags, 0o666), "wb") as trial:
            link_nameless(trial, trial_name)
        trial_name.unlink(missing_ok=True)
        return open(os.open(beside.parent, flags, 0o666), "w+b")
    except OSError:
        return None


@contextmanager
def output_folder(path: Path) -> Iterator[None]:
    """Make a folder and its parents, and take away those that are still empty afterwards."""
    missing = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        with writing(path):
            if path.is_file():
                raise OSError(errno.ENOTDIR, "it is a file, and a folder is needed")
            path.mkdir(parents=True, exist_ok=True)
            _scratch(path / "trial").close()
        yield
    finally:
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()


def read_text(path: Path, limit: int | None = None, errors: str = "strict") -> str:
    """A file's text, from UTF-8, UTF-16 or UTF-32, with any line ends. `limit` is in bytes."""
    with reading(path), path.open("rb") as file:
        data = file.read(-1 if limit is None else limit + 1)
    if limit is not None and len(data) > limit:
        raise ClipspaceError(
            f"{path} is larger than the limit of {limit:,} bytes. Give a smaller file."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise ClipspaceError(
            f"{path} is not Unicode text (byte {error.start}). Save it as UTF-8."
        ) from None
    if not text or text.isspace():
        raise ClipspaceError(f"{path} is empty. Check that it is the right file, and whole.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
