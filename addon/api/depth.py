"""The depth verb."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Scene, ViewLayer

from ..core.errors import ClipspaceError, quoted
from ..core.maths.transforms import Array
from ..core.pictures.side_by_side import z_fighting_picture
from ..core.view_plan import PlannedView
from ..formats import depth_files, ply
from ..formats.depth_files import Encoding
from ..formats.depth_folder import DepthFolder
from ..formats.files import output_folder
from ..formats.outputs.ownership import digest
from ..options import DepthOptions, ShotOptions, declared
from ..scene import cameras
from ..scene.contents.instances import may_instance
from ..scene.fingerprint import scene_fingerprint
from ..scene.images import ImageSaver
from .jobs import Job, Outcome, counted
from .pictures import Depth, DepthRenderer
from .shots import Shot

# A picture's camera and stereo eye.
PictureName = tuple[str, str | None]
# The names of two objects, and whether they are coplanar.
ObjectPair = tuple[str, str, bool]


@dataclass(frozen=True)
class DepthOutcome(Outcome):
    """The result of a depth job. `z_fighting` has each pair's pixels, summed over all views."""

    z_fighting: Counter[ObjectPair] = field(default_factory=Counter)


def _check_layers(options: DepthOptions, encoding: Encoding) -> None:
    if options.normals and encoding.largest:
        raise ClipspaceError(
            f"The format {options.format} holds one number a pixel, and a normal has three. "
            "Use the format exr or npy, or leave out the normals."
        )
    if options.ids and options.format == "png":
        instancers = [obj.name for obj in bpy.data.objects if obj.users and may_instance(obj)]
        if instancers or len(bpy.data.objects) > (encoding.largest or 0):
            who = f"the instances of {quoted(instancers)}" if instancers else "so many objects"
            raise ClipspaceError(
                f"A 16-bit PNG cannot hold the ids of {who}. Use the format rgb24, exr or npy."
            )


def job_key(shot: Shot, options: ShotOptions, *more: object) -> str:
    """A digest of all that a job's pictures depend on, apart from their frames and cameras.

    Take it before entering the shot, which changes the scene.
    """
    shot.view_layer.update()
    # Without --frames, the current frame keeps its subframe and no simulation is played up to it.
    simulates = shot.evaluator.dependencies.simulation_start is not None
    as_it_stands = not options.frames.strip() and bool(simulates or shot.scene.frame_subframe)
    parts = scene_fingerprint(shot.scene), shot.view_layer.name, options.resolution, as_it_stands
    return digest(ascii((*parts, *more)).encode())


def _layer_options(options: DepthOptions) -> dict[str, object]:
    names = declared(DepthOptions).keys() - declared(ShotOptions).keys() - {"resume"}
    return {name: getattr(options, name) for name in sorted(names)}


def _save(saver: ImageSaver, content: Array | bytes, draft: Path) -> None:
    if isinstance(content, bytes):
        draft.write_bytes(content)
    elif draft.suffix == ".npy":
        depth_files.save_array(content, draft)
    else:
        saver.save(draft, content)


class _ViewWriter:
    """The writer of one job's views, with the counts for the job's summary."""

    def __init__(self, shot: Shot, folder: DepthFolder, options: DepthOptions, key: str) -> None:
        self._shot, self._folder, self._options, self._job_key = shot, folder, options, key
        self._encoding = Encoding(options.format, options.png_scale)
        self._chosen_pictures = dict.fromkeys(shot.picture_names() if shot.cameras else ())
        self._stems_at = lru_cache(maxsize=1)(self._name_frame)
        self.written = self.kept = self.misfits = 0
        self.z_fighting = Counter[ObjectPair]()

    def _name_frame(self, frame: int, others: tuple[PictureName, ...]) -> dict[PictureName, str]:
        names = [*self._chosen_pictures, *others]
        stems = depth_files.view_stems([(frame, *name) for name in names])
        return dict(zip(names, stems, strict=True))

    def _stems(self, view: PlannedView, names: list[PictureName]) -> list[str]:
        # The scene's own camera, and its eyes, are known only once the frame is evaluated.
        others = tuple(name for name in names if name not in self._chosen_pictures)
        stems = self._stems_at(view.frame, others)
        return [stems[name] for name in names]

    def _key(self, view: PlannedView, stem: str) -> str:
        return digest(ascii((self._job_key, view.camera, stem)).encode())

    def _count_z_fighting(self, document: dict[str, Any]) -> None:
        if fighting := document.get("z_fighting"):
            for coplanar, part in ((False, fighting), (True, fighting["coplanar"])):
                for pair in part["pairs"]:
                    first, second = sorted(pair["objects"])
                    self.z_fighting[first, second, coplanar] += pair["pixels"]

    def unfinished_views(self) -> Job[list[PlannedView]]:
        """The planned views for which the folder lacks a matching picture of some eye."""
        scene, unfinished = self._shot.scene, []
        chosen = {camera.name_full: camera for camera in self._shot.cameras}
        for view in self._shot.plan:
            # A stem names the camera only if several are chosen, so any of the scene's will do.
            camera = chosen[view.camera] if view.camera else cameras.scene_camera(scene)
            names = [(source.name_full, eye) for eye, source in cameras.eyes(scene, camera)]
            stems = self._stems(view, names)
            documents = [self._folder.finished_view(stem, self._key(view, stem)) for stem in stems]
            if all(documents):
                self.kept += len(documents)
                for document in filter(None, documents):
                    self._count_z_fighting(document)
            else:
                unfinished.append(view)
            yield 0.0
        return unfinished

    def _write_picture(self, saver: ImageSaver, stem: str, key: str, depth: Depth) -> None:
        options = self._options
        depth_view = depth.in_target(options, with_color=options.points)
        layers = depth_files.layers(stem, depth_view, depth.buffer.convention, self._encoding)
        contents: dict[str, Array | bytes] = {layer.file: layer.stored for layer in layers.values()}
        others = depth_files.other_files(stem)
        if options.preview:
            contents[others["preview"]] = depth.picture()
        if depth.z_fighting:
            contents[others["z_fighting"]] = z_fighting_picture(depth.z_fighting)
        if depth.color:
            contents[others["color"]] = depth.color
        if depth_view.points is not None:
            contents[others["points"]] = ply.of_view(depth_view)
        listed = [name for name in ("color", "points") if others[name] in contents]
        document = depth_files.sidecar(
            stem, depth_view, depth.buffer, layers, listed, depth.z_fighting
        )
        savers: dict[str, Callable[[Path], None]] = {
            name: partial(_save, saver, content) for name, content in contents.items()
        }
        self._folder.write_view(stem, key, document, savers)
        self.written += 1
        self.misfits += max(layer.misfits for layer in layers.values())
        self._count_z_fighting(document)

    def write(self, saver: ImageSaver, view: PlannedView, eyes: list[Depth]) -> None:
        names = [(eye.buffer.camera.name, eye.buffer.camera.stereo_eye) for eye in eyes]
        for stem, eye in zip(self._stems(view, names), eyes, strict=True):
            self._write_picture(saver, stem, self._key(view, stem), eye)


def depth(
    scene: Scene, view_layer: ViewLayer, path: Path, options: DepthOptions
) -> Job[DepthOutcome]:
    """Write each view's depth files. The views that were finished stay if the job is stopped."""
    encoding = Encoding(options.format, options.png_scale)
    _check_layers(options, encoding)
    shot = Shot(scene, view_layer, options)
    key = job_key(shot, options, shot.convention, _layer_options(options))
    with shot, output_folder(path), ImageSaver() as saver, DepthRenderer(shot, options) as renderer:
        folder = DepthFolder(path)
        writer = _ViewWriter(shot, folder, options, key)
        views = (yield from writer.unfinished_views()) if options.resume else shot.plan
        if views:
            yield from renderer.render(partial(writer.write, saver), views)
    summary = f"Wrote the depth of {counted(writer.written, 'view')} to {path}"
    if options.resume:
        summary += f", and kept {counted(writer.kept, 'finished view')}"
        if folder.replaced:
            summary += f" ({folder.replaced:,} did not match this scene and these options)"
    warnings = (*shot.warnings, *encoding.misfit_warning(writer.misfits), *folder.warnings())
    return DepthOutcome(summary, warnings, writer.z_fighting)
