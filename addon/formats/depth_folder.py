"""A folder of depth views. Each view is a set of files, and its JSON is the set's index.

Jobs share no file but the views themselves, so chunks on several machines can use one folder.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..core.errors import JobWarning, quoted
from .clipspace_json import dumps
from .files import is_plain_name
from .outputs import OutputSet, remove_abandoned_drafts
from .outputs.journal import remove_stale_journal
from .outputs.output_set import backup_warnings
from .outputs.ownership import file_digest, is_own_output

# The JSON's member that holds the view's key, and the digest of each of its other files.
RECORD = "written"


def _read_index(path: Path) -> dict[str, Any] | None:
    """A view's JSON, or None if the file is missing, damaged or something else."""
    try:
        document = json.loads(path.read_bytes()) if path.is_file() and is_own_output(path) else None
    except (OSError, ValueError, RecursionError):
        return None
    is_view = isinstance(document, dict) and document.get("format") == "clipspace-depth"
    return document if is_view else None


def _member(document: Any, *keys: str) -> Any:
    """A nested member, or None where the document has another shape."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _listed_files(index: Path, document: dict[str, Any]) -> dict[Path, str | None]:
    """The view's other files with their digests. Up to version 1.1, a JSON had only the names."""
    entries = _member(document, RECORD, "files")
    if not isinstance(entries, list):
        entries = [{"file": f"{index.stem}.preview.png"}, *document.values()]
    return {
        index.with_name(name): entry.get("sha1")
        for entry in entries
        if is_plain_name(name := _member(entry, "file")) and name.startswith(f"{index.stem}.")
    }


def _camera_of(document: dict[str, Any]) -> str:
    camera, eye = (_member(document, "view", key) for key in ("camera", "stereo_eye"))
    return f"{camera} ({eye})" if eye else str(camera)


class DepthFolder:
    """The existing folder that one depth job writes its views to.

    A view's `key` stands for all that decides its content: the scene, the options, the frame and
    the camera.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._backups: dict[Path, Path] = {}
        # By file stem, the camera of each view that a view of another camera has replaced.
        self._displaced: dict[str, str] = {}
        # How many views that were already there have been written again.
        self.replaced = 0
        remove_abandoned_drafts(path)

    def finished_view(self, stem: str, key: str) -> dict[str, Any] | None:
        """The JSON of this view if it was written with this key and all its files are intact."""
        index = self._path / f"{stem}.json"
        document = _read_index(index)
        if not document or _member(document, RECORD, "key") != key:
            return None
        files = _listed_files(index, document)
        if not all(digest and file_digest(path) == digest for path, digest in files.items()):
            return None
        remove_stale_journal(index)
        return document

    def write_view(
        self, stem: str, key: str, document: dict[str, Any],
        savers: Mapping[str, Callable[[Path], object]],
    ) -> None:  # fmt: skip
        """Replace a view, with all its old layers. `savers` write the files, by name, to a path."""

        def old_files(index: Path) -> dict[Path, bool]:
            if not (old := _read_index(index)):
                return {}
            self.replaced += 1
            if _camera_of(old) != _camera_of(document):
                self._displaced[stem] = _camera_of(old)
            listed = _listed_files(index, old)
            return {path: digest in (None, file_digest(path)) for path, digest in listed.items()}

        files = []
        with OutputSet(old_files, tidy=False) as outputs:
            for name, save in savers.items():
                with outputs.replacing(self._path / name) as draft:
                    save(draft)
                    files.append({"file": name, "sha1": file_digest(draft)})
            text = dumps(document | {RECORD: {"key": key, "files": files}})
            outputs.write(self._path / f"{stem}.json", text.encode())
        self._backups |= outputs.backups

    def warnings(self) -> list[JobWarning]:
        warnings = backup_warnings(self._backups)
        if self._displaced:
            cameras = quoted(dict.fromkeys(self._displaced.values()))
            files = quoted(f"{stem}.json" for stem in self._displaced)
            text = (
                f"This replaced views of another camera, {cameras}: {files}. To keep both, give "
                "each camera its own folder, or render the cameras in one job."
            )
            warnings.append(JobWarning("replaced-other-camera", text, "camera"))
        return warnings
