"""A dataset's folder. It has a model only while it has all of that model's pictures.

A hidden list has a line for each file that was written here: its digest, and for a picture the key
of the view that it shows. So a later job can tell an earlier dataset, which it replaces or resumes,
from somebody's photos and reconstruction, which it must not touch.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from ...core.errors import ClipspaceError, JobWarning, quoted
from ..files import check_writable, output_folder, reading, writing
from ..outputs import OutputSet, remove_abandoned_drafts
from ..outputs.locks import FileLock
from ..outputs.output_set import backup_warnings
from ..outputs.ownership import digest, file_digest, is_own_output, move_to_backup, refuse_to_mix
from .models import POINTS, colmap_model, nerfstudio_model

_LIST, _LOCK = ".clipspace-dataset", ".clipspace-dataset.lock"
_PICTURES = (".png", ".jpg", ".jpeg", ".exr", ".tif", ".tiff", ".webp", ".bmp")
# In the order of their removal. Without the first two, no loader takes a model for whole.
_COLMAP_FILES = [
    f"{name}.{extension}"
    for name in ("cameras", "images", "points3D", "rigs", "frames")
    for extension in ("bin", "txt")
]


class DatasetFolder:
    """The folder that one dataset job writes. For nerfstudio, `path` may be the JSON file in it.

    Within `locked`, call `check`, then `plan`, `add_picture` for each picture that is not kept, and
    `finish`. An earlier dataset stays whole until the first new picture is ready.
    """

    def __init__(self, path: Path, format: str) -> None:
        if format not in ("colmap", "nerfstudio"):
            raise ClipspaceError(
                "Images go with a dataset. Choose the format colmap or nerfstudio, or leave out "
                "the images."
            )
        self._colmap = format == "colmap"
        is_file = not self._colmap and path.suffix.lower() == ".json"
        self.root = path.parent if is_file else path
        self.images = self.root / "images"
        usual = "sparse/0" if self._colmap else "transforms.json"
        self._model = path if is_file else self.root / usual
        # The earlier dataset: its list's lines, and its files with their digests.
        self._earlier_lines: set[str] = set()
        self._earlier_files: dict[Path, str | None] | None = None
        # By picture name: the key of its view, and its line in the list once it is on the disk.
        self._keys: Mapping[str, str] = {}
        self._lines: dict[str, str] = {}
        self._backups: dict[Path, Path] = {}
        self.replaced = 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder, and keep other dataset jobs out of it."""
        with output_folder(self.images):
            with writing(self.root):
                lock = FileLock.acquire(self.root / _LOCK)
            if not lock:
                raise ClipspaceError(
                    f"{self.root} is in use by another Clipspace job. Wait for that job to end, "
                    "or choose another folder."
                )
            try:
                for folder in {self.root, self.images, self._model_files()[0].parent}:
                    remove_abandoned_drafts(folder)
                yield
            finally:
                lock.release()

    def _model_files(self) -> list[Path]:
        """The files that trainers read as this dataset's model."""
        if self._colmap:
            return [self._model / name for name in (*_COLMAP_FILES, POINTS)]
        return [self._model, self.root / POINTS]

    def _other_models(self) -> list[Path]:
        """Models that this job does not replace, and that are about the same pictures."""
        places = (self.root, self.root / "sparse", self.root / "sparse/0")
        models = {place / name for place in places for name in _COLMAP_FILES[:2]}
        for path in self.root.glob("*.json"):
            if path.name[0] != "." and path.is_file() and b'"file_path"' in path.read_bytes():
                models.add(path)
        return sorted({path for path in models if path.is_file()}.difference(self._model_files()))

    def _cameras_alone(self) -> list[Path]:
        """A model without points. Like an export without images, this job takes its place."""
        if not self._colmap:
            return [self._model]
        points = self._model / "points3D.txt"
        if not points.is_file() or points.stat().st_size:
            return []
        return [self._model / "cameras.txt", self._model / "images.txt", points]

    def check(self) -> Iterator[None]:
        """Refuse a folder in which something would be lost or mixed in. Yields for each file."""
        with writing(self._model):
            if self._colmap:
                with output_folder(self._model):
                    pass
            for path in self._model_files():
                check_writable(path)
        earlier, foreign = {}, []
        with reading(self.root):
            refuse_to_mix(self.root, self._other_models(), "another model of the pictures in it")
            if (self.root / _LIST).exists():
                self._earlier_lines = set((self.root / _LIST).read_text("latin-1").splitlines())
            listed = {line.partition(" ")[0] for line in self._earlier_lines}
            # Names that begin with a dot are drafts, or an operating system's notes.
            files = self.images.rglob("[!.]*")
            pictures = sorted(path for path in files if path.suffix.lower() in _PICTURES)
            cameras_alone = self._cameras_alone()
            for path in filter(Path.exists, [*self._model_files(), *pictures]):
                content = file_digest(path) if listed else None
                if content in listed or (path in cameras_alone and is_own_output(path)):
                    earlier[path] = content
                elif path not in cameras_alone:
                    foreign.append(path)
                yield
        what = "files that Clipspace did not write, or that have changed since"
        refuse_to_mix(self.root, foreign, what)
        self._earlier_files = earlier

    def plan(self, keys: Mapping[str, str], keepable: Iterable[list[str]]) -> set[str]:
        """Take each picture's key by its name, and return the pictures that need no rendering.

        A group of `keepable` names is kept if all its pictures are there with these keys.
        """
        assert self._earlier_files is not None
        self._keys, earlier = keys, self._earlier_files
        for group in keepable:
            lines = {name: f"{earlier.get(self.images / name)} {keys[name]}" for name in group}
            if self._earlier_lines.issuperset(lines.values()):
                self._lines |= lines
                for name in group:
                    del earlier[self.images / name]
        return set(self._lines)

    def _save_list(self, *more_lines: str) -> None:
        lines = [*(self._lines[name] for name in self._keys if name in self._lines), *more_lines]
        with OutputSet(lambda path: {path: True}, tidy=False) as outputs:
            outputs.write(self.root / _LIST, "".join(f"{line}\n" for line in lines).encode())

    def _remove_earlier_dataset(self) -> None:
        """Its model goes first, and then those of its pictures that are not kept."""
        if self._earlier_files is None:
            return
        self.replaced = sum(self.images in path.parents for path in self._earlier_files)
        if self.replaced:
            # A model that the user has edited would look whole among the new pictures.
            for path in self._cameras_alone():
                if path.exists() and path not in self._earlier_files:
                    self._backups[path] = move_to_backup(path)
        for path in self._earlier_files:
            with writing(path):
                path.unlink(missing_ok=True)
        self._earlier_files = None
        self._save_list()

    def _write(self, files: Mapping[Path, bytes]) -> None:
        with OutputSet(tidy=False) as outputs:
            for path, content in files.items():
                outputs.write(path, content)
        self._backups |= outputs.backups

    def add_picture(self, name: str, png: bytes) -> None:
        self._remove_earlier_dataset()
        self._lines[name] = f"{digest(png)} {self._keys[name]}"
        # A file is listed before it exists, so a killed job leaves none that looks foreign.
        with writing(self.root / _LIST), (self.root / _LIST).open("ab") as listing:
            listing.write(f"{self._lines[name]}\n".encode())
        self._write({self.images / name: png})

    def finish(self, pictures: dict[str, Camera], cloud: Cloud) -> None:
        """Write the model."""
        self._remove_earlier_dataset()
        model = (colmap_model if self._colmap else nerfstudio_model)(self._model, pictures, cloud)
        self._save_list(*map(digest, model.values()))
        with output_folder(next(iter(model)).parent):
            self._write(model)

    def warnings(self) -> list[JobWarning]:
        warnings = backup_warnings(self._backups)
        if copies := sorted(path.name for path in self.root.glob("images_[0-9]*") if path.is_dir()):
            text = (
                f"Trainers may take older pictures from {quoted(copies)} for reduced copies of the "
                "new ones. Delete those folders."
            )
            warnings.append(JobWarning("stale-reduced-copies", text))
        return warnings
