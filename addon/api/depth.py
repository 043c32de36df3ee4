"""The depth verb."""

from __future__ import annotations

from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

import bpy
from bpy.types import Scene, ViewLayer

from ..core.errors import ClipspaceError, JobWarning, quoted
from ..core.maths.transforms import Array
from ..core.pictures.side_by_side import z_fighting_picture
from ..core.view_plan import PlannedView
from ..formats import depth_files, ply
from ..formats.depth_files import Encoding
from ..formats.files import output_folder, replacing
from ..options import DepthOptions
from ..scene.evaluation.instances import may_instance
from ..scene.images import ImageSaver
from .jobs import Job, Outcome, counted
from .pictures import Depth, DepthRenderer
from .shots import Shot

# A picture's camera and stereo eye.
PictureName = tuple[str, str | None]


def _check_layers(options: DepthOptions, encoding: Encoding) -> None:
    if options.normals and encoding.largest:
        raise ClipspaceError(
            f"The format {options.format} holds one number a pixel, and a normal has three. "
            "Use the format exr or npy, or leave out the normals."
        )
    if options.ids and options.format == "png":
        instancers = [each.name for each in bpy.data.objects if each.users and may_instance(each)]
        if instancers or len(bpy.data.objects) > (encoding.largest or 0):
            who = f"the instances of {quoted(instancers)}" if instancers else "so many objects"
            raise ClipspaceError(
                f"A 16-bit PNG cannot hold the ids of {who}. Use the format rgb24, exr or npy."
            )


def _write(
    folder: Path, stem: str, depth: Depth, options: DepthOptions, encoding: Encoding,
    saver: ImageSaver,
) -> int:  # fmt: skip
    """Write one view's files, and count the values that did not fit."""
    found = depth.in_target(options, with_color=options.points)
    layers = depth_files.layers(stem, found, depth.buffer.convention, encoding)
    contents: dict[str, Array | bytes] = {layer.file: layer.stored for layer in layers.values()}
    others = depth_files.other_files(stem)
    if options.preview:
        contents[others["preview"]] = depth.picture()
    if depth.z_fighting:
        contents[others["z_fighting"]] = z_fighting_picture(depth.z_fighting)
    if depth.color:
        contents[others["color"]] = depth.color
    if found.points is not None:
        contents[others["points"]] = ply.of_view(found)
    named = [name for name in ("color", "points") if others[name] in contents]
    text = depth_files.sidecar(stem, found, depth.buffer, layers, named, depth.z_fighting)
    # The files take their places in reverse, so a view whose JSON is there is complete.
    with ExitStack() as stack:
        for name, content in {f"{stem}.json": text.encode(), **contents}.items():
            draft = stack.enter_context(replacing(folder / name))
            if isinstance(content, bytes):
                draft.write_bytes(content)
            elif name.endswith(".npy"):
                depth_files.save_array(draft, content)
            else:
                saver.save(draft, content)
    return max(layer.misfits for layer in layers.values())


def depth(scene: Scene, view_layer: ViewLayer, folder: Path, options: DepthOptions) -> Job[Outcome]:
    """Write each view's depth files. The views that were finished stay if the job is stopped."""
    encoding, views, misfits = Encoding(options.format, options.png_scale), 0, 0
    _check_layers(options, encoding)
    with (
        Shot(scene, view_layer, options) as shot,
        output_folder(folder),
        ImageSaver() as saver,
        DepthRenderer(shot, options) as renderer,
    ):
        chosen_pictures = shot.picture_names() if shot.cameras else []

        @lru_cache(maxsize=1)
        def stems_at(frame: int, others: tuple[PictureName, ...]) -> dict[PictureName, str]:
            names = [*chosen_pictures, *others]
            stems = depth_files.view_stems([(frame, *name) for name in names])
            return dict(zip(names, stems, strict=True))

        def write(view: PlannedView, pictures: list[Depth]) -> None:
            nonlocal views, misfits
            names = [(p.buffer.camera.name, p.buffer.camera.stereo_eye) for p in pictures]
            # The scene's own camera, and its eyes, are known only once the frame is evaluated.
            stems = stems_at(view.frame, ())
            if others := tuple(name for name in names if name not in stems):
                stems = stems_at(view.frame, others)
            for name, picture in zip(names, pictures, strict=True):
                misfits += _write(folder, stems[name], picture, options, encoding, saver)
                views += 1

        yield from renderer.render(write)
    warnings: list[JobWarning | str] = [*shot.warnings, *encoding.misfit_warning(misfits)]
    return Outcome(f"Wrote the depth of {counted(views, 'view')} to {folder}", tuple(warnings))
