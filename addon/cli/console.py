"""The terminal: progress, warnings, signals, and keeping Blender's chatter out of it."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stdout
from itertools import zip_longest
from types import TracebackType
from typing import TypeVar

from ..api.jobs import Job, Outcome, finish
from ..core.errors import JobWarning

OutcomeT = TypeVar("OutcomeT", bound=Outcome)

_NO_FLUIDS = (
    "This Blender cannot simulate fluids, so a fluid's domain stays a plain box. Give the path of "
    "one from blender.org with --blender."
)


@contextmanager
def without_chatter() -> Iterator[None]:
    """Send what Blender's C code prints to nowhere, while `print` still reaches the user.

    Blender also prints when the process ends, so the descriptors are not put back.
    """
    with open(os.devnull, "wb") as nowhere:
        for name in ("stdout", "stderr"):
            stream = getattr(sys, name)
            stream.flush()
            kept = os.dup(stream.fileno())
            os.dup2(nowhere.fileno(), stream.fileno())
            setattr(sys, name, os.fdopen(kept, "w", 1, stream.encoding, "backslashreplace"))
    try:
        yield
    finally:
        try:
            sys.stdout.flush()
        except OSError:
            # Its reader has left. Python would try again at exit, and complain.
            os.dup2(1, sys.stdout.fileno())


def quietly() -> AbstractContextManager[object]:
    """Drop the text that Blender's operators and the file's scripts print. Bytes still pass."""
    dropped = io.StringIO()
    vars(dropped)["buffer"] = getattr(sys.stdout, "buffer", None)
    return redirect_stdout(dropped)


@contextmanager
def interruptible(handler: Callable[..., None] = signal.default_int_handler) -> Iterator[None]:
    """Handle Ctrl-C and a farm's SIGTERM. Blender's own handler would swallow Ctrl-C."""
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, handler)
            stack.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
        yield


@contextmanager
def signals_deferred() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C and SIGTERM back until the block ends, or until it calls the given function.

    Raised within Python code that Blender calls, such as its start-up scripts, Cycles or a driver,
    a KeyboardInterrupt would be printed with its traceback and then forgotten.
    """
    signals: list[int] = []

    def stop_if_signalled() -> None:
        if signals:
            raise KeyboardInterrupt

    with interruptible(lambda number, _: signals.append(number)):
        yield stop_if_signalled
    stop_if_signalled()


def warn(warnings: Iterable[JobWarning]) -> None:
    for warning in warnings:
        print(f"clipspace: warning: {warning}", file=sys.stderr)


class FluidWatch:
    """An exception hook that turns the tracebacks of bpy's broken fluid solver into one warning."""

    def __init__(self) -> None:
        self.failed, self._other = False, sys.excepthook

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if not trace or trace.tb_frame.f_globals.get("__file__") != "<manta_namespace>":
            self._other(kind, error, trace)
        elif not self.failed:
            self.failed = True
            warn([JobWarning("no-fluids", _NO_FLUIDS, "blender")])


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    for cells in rows:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def run_job(job: Job[OutcomeT], *, summary: bool = True) -> OutcomeT:
    """Run a job with progress on a terminal, and say what it wrote."""

    def between_steps(done: float) -> None:
        stop_if_signalled()
        if sys.stderr.isatty():
            print(f"\rclipspace: {done:4.0%}", end="", file=sys.stderr)
        # Always: in an installed Blender this is how a job learns that its command is gone.
        sys.stderr.flush()

    with signals_deferred() as stop_if_signalled:
        try:
            with quietly():
                outcome = finish(job, between_steps)
        finally:
            if sys.stderr.isatty():
                print("\r" + " " * 16, end="\r", file=sys.stderr, flush=True)
        warn(outcome.warnings)
        if summary:
            print(outcome.summary)
    return outcome
