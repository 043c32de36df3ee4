"""The export of a whole shot as one glTF file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bpy.types import Depsgraph, Object, Scene, ViewLayer

from ..core.camera.pinhole import Camera
from ..core.errors import ClipspaceError, JobWarning, quoted
from ..formats.gltf.shot_file import RecordedShot, add_shot
from ..formats.outputs import OutputSet
from ..options import ExportOptions
from ..scene.gltf.assets import Assets
from ..scene.gltf.building import build_assets
from ..scene.gltf.look import scene_look
from ..scene.gltf.recorder import Recorder
from ..scene.gltf.stage import check_exporter
from .jobs import Job, Outcome, counted
from .objects import chosen_objects
from .orbit import shot_maker
from .shots import Shot

# Options that add fields to the objects of a JSON or NPZ export.
_UNUSED_OPTIONS = ("model_view", "normal", "bounds", "cull")
# The part of the progress bar for stepping through the frames. Blender's exporter takes the rest.
_RECORDING_SHARE = 0.8


def is_gltf(path: Path, options: ExportOptions) -> bool:
    if options.format == "auto":
        return path.suffix.lower() in (".glb", ".gltf")
    return options.format == "gltf"


def _check_options(path: Path, options: ExportOptions) -> None:
    if path.suffix.lower() == ".gltf":
        raise ClipspaceError(f"Clipspace writes binary glTF. End the name {path.name!r} in .glb.")
    if options.meshes:
        raise ClipspaceError("A glTF export already holds its meshes. Leave out --meshes.")


def _option_warnings(options: ExportOptions) -> Iterator[JobWarning]:
    for name in _UNUSED_OPTIONS:
        if getattr(options, name):
            text = f"--{name.replace('_', '-')} has no effect on glTF. It is for JSON and NPZ."
            yield JobWarning("unused-option", text, name)


def _selection_warnings(
    options: ExportOptions, named: set[Object], recorder: Recorder
) -> Iterator[JobWarning]:
    if not (options.all or options.collection or named):
        text = (
            "Nothing is selected, so only the camera is written. "
            "Select objects, or export all of them (--all)."
        )
        yield JobWarning("nothing-selected", text, "all")
    if unrendered := sorted(obj.name for obj in named - recorder.rendered if obj.type != "CAMERA"):
        text = f"A glTF holds only what renders, so it leaves out {quoted(unrendered)}."
        yield JobWarning("gltf-not-rendered", text, "objects")


def _record(shot: Shot, recorder: Recorder) -> Job[list[list[Camera]]]:
    """Step through the shot, and return each frame's views."""
    frames: dict[int, list[Camera]] = {}

    def read(depsgraph: Depsgraph, cameras: list[Camera]) -> None:
        # Objects can follow the active camera. They are recorded as the first one sees them.
        if cameras[0].frame not in frames:
            recorder.read(shot.graph.entries, depsgraph)
        frames.setdefault(cameras[0].frame, []).extend(cameras)

    shot.evaluate_for_render()
    for stop in shot.stops():
        if stop.views:
            shot.read(stop, read)
        yield stop.done * _RECORDING_SHARE
    return list(frames.values())


def export_gltf(
    scene: Scene, view_layer: ViewLayer, path: Path, options: ExportOptions
) -> Job[Outcome]:
    """Write the chosen frames and objects, with the camera, as a binary glTF file."""
    _check_options(path, options)
    check_exporter()
    make_shot = yield from shot_maker(scene, view_layer, options)
    with (
        OutputSet() as outputs,
        outputs.creating(path) as stream,
        Assets() as assets,
        make_shot() as shot,
    ):
        members, named = chosen_objects(shot, options)
        recorder = Recorder(shot.view_layer, members | named, assets)
        views = yield from _record(shot, recorder)
        built = build_assets(shot.scene, recorder, assets, [frame[0].frame for frame in views])
        recorded = RecordedShot(
            shot.scene.name, views, built.tracks, built.deformations, recorder.light_levels(),
            scene_look(shot.scene),
        )  # fmt: skip
        limits = add_shot(built.document, built.asset_nodes, recorded, shot.convention)
        built.document.write(stream)
    objects = counted(len({track.label for track in built.tracks}), "object")
    warnings = (
        *shot.warnings, *_option_warnings(options), *_selection_warnings(options, named, recorder),
        *limits, *built.warnings, *outputs.warnings,
    )  # fmt: skip
    return Outcome(f"Wrote {counted(len(views), 'frame')} of {objects} to {path}", warnings)
