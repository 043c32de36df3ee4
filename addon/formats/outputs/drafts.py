"""Drafts: the hidden files that outputs are written to before they get their real names.

A job's drafts in a folder are named `.clipspace-HOST+JOB-N.EXT`, and the job holds a lock on
`.clipspace-HOST+JOB.lock` beside them. That is how a later job tells the drafts of a killed job,
which it deletes, from those of a running one.
"""

from __future__ import annotations

import os
import re
import secrets
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from ..files import DRAFT_PREFIX, THIS_HOST, when_free
from .locks import FileLock

_DRAFT = re.compile(r"\.clipspace-([0-9a-f]{12,16})(?:[-.]|$)")
# Some network disks keep locks apart by machine, so another machine's drafts must also be this old.
_ABANDONED_SECONDS = 600


class Drafts:
    """The drafts of one set of files. `discard` deletes those that still exist."""

    def __init__(self) -> None:
        self._job = THIS_HOST + secrets.token_hex(4)
        self._paths: list[Path] = []
        self._locks: dict[Path, FileLock] = {}

    def beside(self, path: Path) -> Path:
        """An unused name in the folder of `path`, with its extension."""
        # Another job's clean-up can hold the new lock for a moment.
        while path.parent not in self._locks:
            if lock := FileLock.acquire(path.with_name(f"{DRAFT_PREFIX}{self._job}.lock")):
                self._locks[path.parent] = lock
        self._paths.append(
            path.with_name(f"{DRAFT_PREFIX}{self._job}-{len(self._paths)}{path.suffix}")
        )
        return self._paths[-1]

    def discard(self) -> None:
        for path in self._paths:
            with suppress(OSError):
                when_free(path.unlink)
        for lock in self._locks.values():
            lock.release()


def _remove_if_abandoned(folder: Path, job: str, drafts: list[Path]) -> None:
    if not job.startswith(THIS_HOST):
        last_change = max(draft.lstat().st_mtime for draft in drafts)
        if time.time() - last_change < _ABANDONED_SECONDS:
            return
    if lock := FileLock.acquire(folder / f"{DRAFT_PREFIX}{job}.lock"):
        try:
            for draft in drafts:
                if draft != lock.path:
                    draft.unlink(missing_ok=True)
        finally:
            lock.release()


def remove_abandoned_drafts(folder: Path) -> None:
    """Delete what killed jobs left in a folder. This lists the folder, so call it once a job."""
    drafts_by_job = defaultdict(list)
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if match := _DRAFT.match(entry.name):
                drafts_by_job[match[1]].append(folder / entry.name)
    for job, drafts in drafts_by_job.items():
        with suppress(OSError):
            _remove_if_abandoned(folder, job, drafts)
