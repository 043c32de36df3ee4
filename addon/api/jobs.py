"""Long work as a generator, so that its caller can show progress and stop it.

Closing a job undoes it: its `with` blocks restore the scene and drop unfinished files.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from ..core.errors import JobWarning

T = TypeVar("T")

# Yields the fraction that is done, and returns its result.
Job = Generator[float, None, T]


@dataclass(frozen=True)
class Outcome:
    """What a job did. `summary` is one sentence for the user."""

    summary: str
    warnings: tuple[JobWarning, ...] = ()


def finish(job: Job[T], on_progress: Callable[[float], object] = lambda _: None) -> T:
    """Run a job to its end."""
    with closing(job):
        while True:
            try:
                on_progress(next(job))
            except StopIteration as stop:
                result: T = stop.value
                return result


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
