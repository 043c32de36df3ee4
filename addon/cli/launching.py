"""Running a command line in an installed Blender, which need not have the extension."""

from __future__ import annotations

import inspect
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ..core.errors import ClipspaceError
from ..formats.files import STDOUT, writing
from ..formats.outputs import OutputSet
from ..formats.outputs.locks import FileLock
from . import relay
from .console import interruptible
from .installed import is_launcher
from .version import PACKAGE, manifest, manifest_path

_UNUSABLE = "clipspace-unusable: "
_LAUNCHER_FILES = ("output", "log", "lock")
_SET_BY_BPY = ("OCIO", "MATERIALX_SEARCH_PATH", "PXR_MTLX_STDLIB_SEARCH_PATHS")


class _UnusableBlenderError(ClipspaceError):
    """The error for a Blender that did not begin the job, so that another may be tried."""


def _enter(unusable: str) -> None:
    """Runs in Blender as source text, so it imports what it needs and suits old Pythons too."""
    import importlib.util
    import json
    import os
    import sys

    import bpy

    request, *argv = sys.argv[sys.argv.index("--") + 1 :]
    settings = json.loads(request)
    if settings["output"]:
        os.dup2(os.open(settings["output"], os.O_WRONLY | getattr(os, "O_BINARY", 0)), 1)
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
        sys.stderr = open(settings["log"], "a", 1, encoding="utf-8")  # noqa: SIM115
    places = [os.path.join(place, "__init__.py") for place in settings["package"]]
    places = [place for place in places if os.path.exists(place)]
    if bpy.app.version < tuple(map(int, settings["oldest"].split("."))):
        needed = settings["oldest"] + " or newer."
        sys.exit(unusable + "is version " + bpy.app.version_string + ". Install " + needed)
    if not importlib.util.find_spec("numpy"):
        sys.exit(unusable + "has no NumPy. Install your system's package, such as python3-numpy.")
    if not places:
        sys.exit(unusable + "cannot read Clipspace's files. Let it read " + settings["package"][0])
    # By its file: the folder that holds the package also holds another Python's NumPy.
    spec = importlib.util.spec_from_file_location("clipspace", places[0])
    assert spec and spec.loader  # noqa: PT018
    sys.modules["clipspace"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["clipspace"])
    cli = importlib.import_module("clipspace.cli")
    cli.serve(argv, settings["folder"], settings["terminal"], settings["lock"])


def _command_line(blender: Path, argv: Sequence[str], scratch: Path) -> list[str]:
    # A Blender in a sandbox may see only the temporary folder, or all but that.
    copy = scratch / "clipspace"
    shutil.copytree(
        PACKAGE, copy, ignore=shutil.ignore_patterns("ui"), copy_function=shutil.copyfile
    )
    shutil.copyfile(manifest_path(), copy / manifest_path().name)
    request = {
        "package": [str(PACKAGE), str(copy)],
        "oldest": manifest()["blender_version_min"],
        "folder": os.getcwd(),
        "terminal": sys.stderr.isatty(),
        **{name: is_launcher(blender) and str(scratch / name) for name in _LAUNCHER_FILES},
    }
    script = f"{inspect.getsource(_enter)}\n_enter({_UNUSABLE!r})"
    flags = "--background", "--factory-startup", "-noaudio", "--python-expr", script
    return [str(blender), *flags, "--", json.dumps(request), *argv]


def _environment(blender: Path, scratch: Path) -> dict[str, str]:
    """Blender's environment: empty user files, and no variable that points at this Python."""
    foreign = ("PYTHON", "BLENDER_USER_", "VIRTUAL_ENV")
    # Importing bpy points OCIO and others into its package, which crashes an older Blender.
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(foreign) and not (name in _SET_BY_BPY and "bpy" in Path(value).parts)
    }
    # A distribution's Blender takes its Python's modules from the first python3 on the PATH.
    folders = os.pathsep.join([str(blender.resolve().parent), *os.get_exec_path()])
    return kept | {"PATH": folders, "BLENDER_USER_RESOURCES": str(scratch)}


def _show(kind: bytes, content: bytes) -> None:
    if kind == relay.DATA:
        with OutputSet().creating(STDOUT) as stream:
            stream.write(content)
    else:
        stream_of_text = sys.stdout if kind == relay.OUT else sys.stderr
        print(relay.as_text(content), end="", file=stream_of_text, flush=True)


def _follow(
    process: subprocess.Popen[bytes], pipe: IO[bytes], lock: FileLock | None
) -> tuple[bool, int | None]:
    """Show the command's output until Blender ends. Gives whether it began, and its status."""
    stops: list[int] = []
    status = None

    def stop(number: int, _frame: object) -> None:
        stops.append(number)
        if lock:
            lock.file.close()
        # On Windows Ctrl-C has reached Blender already, and a signal would kill it.
        elif sys.platform != "win32":
            process.send_signal(signal.SIGTERM)

    # Leaving closes the pipe, which stops the job, and then waits for Blender to tidy up.
    with interruptible(stop), process, lock.file if lock else pipe:
        began = any(line.strip() == relay.MARK for line in pipe)
        early = len(stops)
        for kind, content in relay.messages(pipe):
            if kind == relay.STATUS:
                status = int(content)
            elif content:
                _show(kind, content)
            # The signal was lost on a Blender that was starting, or on a script that started it.
            elif stops and not lock and (early or process.poll() is not None):
                break
    if stops and status is None:
        raise KeyboardInterrupt
    return began, status


def _run_in(blender: Path, argv: Sequence[str]) -> int:
    with tempfile.TemporaryDirectory(prefix="clipspace-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        with ExitStack() as stack:
            lock = None
            with writing(scratch):
                command = _command_line(blender, argv, scratch)
                log = stack.enter_context(
                    (scratch / "log").open("a+", encoding="utf-8", errors="replace")
                )
                if is_launcher(blender):
                    (scratch / "output").touch()
                    lock = FileLock.acquire(scratch / "lock")
            try:
                # Descriptors stay open for paths such as /dev/fd/63, which a shell makes of <(...).
                process = subprocess.Popen(
                    command,
                    stdout=subprocess.DEVNULL if lock else subprocess.PIPE,
                    stderr=log,
                    env=_environment(blender, scratch),
                    close_fds=sys.platform == "win32",
                )
            except OSError as error:
                if lock:
                    lock.release()
                raise _UnusableBlenderError(
                    f"Cannot start {blender}: {error.strerror}. Give --blender another Blender."
                ) from None
            pipe = process.stdout or io.BufferedReader(
                relay.GrowingFile(scratch / "output", lambda: process.poll() is not None)
            )
            began, status = _follow(process, stack.enter_context(pipe), lock)
            if status is not None:
                return status
            log.seek(0)
            log_lines = [line.strip() for line in log if line.strip()]
    for line in log_lines:
        if line.startswith(_UNUSABLE):
            raise _UnusableBlenderError(f"The Blender at {blender} {line.removeprefix(_UNUSABLE)}")
    status = process.returncode
    if not began:
        last = f", {log_lines[-1]!r}" if log_lines else ""
        raise _UnusableBlenderError(
            f"{blender} did not start as Blender does (status {status}{last}). Give --blender one "
            "that runs."
        )
    raise ClipspaceError(
        f"The Blender at {blender} crashed (status {status}). Check that it opens and renders the "
        "file, or give --blender another."
    )


def launch(blenders: Iterable[Path], argv: Sequence[str]) -> int | None:
    """The exit status in the first of these that can run the command. None if there are none."""
    refusals = []
    for blender in blenders:
        try:
            return _run_in(blender, argv)
        except _UnusableBlenderError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]
    return None
