"""The command line: `clipspace VERB FILE` and `blender FILE -c clipspace VERB`.

Each verb is a module with `add_parser(verbs)`. Nothing here imports bpy until a verb needs it.
"""

from __future__ import annotations

import os
import shutil
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from textwrap import shorten

from ..core.errors import ClipspaceError, JobWarning
from . import depth, diagnose, export, import_, shader, targets, trace
from .arguments import Verbs, has_bpy, work_in
from .console import FluidWatch, interruptible, warn, without_chatter
from .installed import installed_blenders, named_blender
from .launching import launch
from .relay import send_output
from .version import print_versions

_VERBS = (export, depth, trace, import_, diagnose, shader, targets)
_INTERRUPTED = 130
_TRACEBACK = "CLIPSPACE_TRACEBACK"


def make_verbs(*, inside_blender: bool) -> Verbs:
    verbs = Verbs(inside_blender)
    for verb in _VERBS:
        verb.add_parser(verbs)
    return verbs


def _dispatch(arguments: Namespace, argv: Sequence[str], may_launch: bool) -> int:
    status = None
    if may_launch and arguments.blender is not None:
        status = launch([named_blender(arguments.blender)], argv)
    elif may_launch and arguments.needs_blender and not has_bpy():
        try:
            status = launch(installed_blenders(), argv)
        except ClipspaceError as error:
            # Clipspace's own version can be told without Blender.
            if not arguments.version:
                raise
            warn([JobWarning("no-blender", str(error))])
    if status is None:
        (print_versions if arguments.version else arguments.run)(arguments)
    return status or 0


def _bug_message(error: Exception) -> str:
    if os.environ.get(_TRACEBACK):
        return f"this is Clipspace's fault.\n{traceback.format_exc().rstrip()}"
    cause = shorten(f"{type(error).__name__}: {error}", 200, placeholder=" ...")
    return (
        f"this is Clipspace's fault, not yours ({cause}). For a bug report, run it again with the "
        f"environment variable {_TRACEBACK}=1, which prints the traceback."
    )


def run(argv: Sequence[str], *, inside_blender: bool, may_launch: bool = True) -> int:
    """Run one command and return its exit status."""
    status = 1
    try:
        arguments = make_verbs(inside_blender=inside_blender).parse(argv)
        with interruptible():
            return _dispatch(arguments, argv, may_launch)
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        return 1
    except KeyboardInterrupt:
        message, status = "stopped. No unfinished file is left.", _INTERRUPTED
    except ClipspaceError as error:
        message = str(error)
    except MemoryError:
        message = "There is not enough memory. Ask for fewer objects or a smaller picture."
    except Exception as error:
        message = _bug_message(error)
    print(f"clipspace: {message}", file=sys.stderr)
    return status


def serve(argv: Sequence[str], folder: str, terminal: bool, lock_path: str | None) -> None:
    """What `launch` calls in the Blender that it starts."""
    work_in(folder)
    sys.excepthook = FluidWatch()
    with suppress(BrokenPipeError):
        send_output(lambda: run(argv, inside_blender=False, may_launch=False), terminal, lock_path)


def main() -> int:
    """The command that pip installs."""
    sys.excepthook = fluids = FluidWatch()
    with without_chatter():
        status = run(sys.argv[1:], inside_blender=False)
    bpy = sys.modules.get("bpy")
    # The package crashes at exit after a fluid, and up to 4.5 if a script still refers to bpy.
    if bpy and (fluids.failed or bpy.app.version < (5, 0)):
        # Where Blender could not make a folder of its own, this is the system's.
        if Path(bpy.app.tempdir).name.startswith("blender_"):
            shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
        os._exit(status)
    return status
