"""The export of a whole shot as one glTF file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bpy.types import Object, Scene, ViewLayer

from ..core.camera.pinhole import Camera
from ..core.errors import ClipspaceError, JobWarning, quoted
from ..formats.gltf.shot_file import RecordedShot, add_shot
from ..formats.outputs import OutputSet
from ..options import ExportOptions
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Evaluation
from ..scene.gltf.asset_scene import check_exporter
from ..scene.gltf.assets import Assets
from ..scene.gltf.building import build_assets
from ..scene.gltf.look import scene_look
from ..scene.gltf.recorder import Recorder
from .jobs import Job, Outcome, counted
from .objects import NOTHING_RENDERS, chosen_objects
from .orbit import use_orbit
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
    elif options.all and not any(obj.type != "CAMERA" for obj in recorder.rendered):
        yield NOTHING_RENDERS
    if unrendered := sorted(obj.name for obj in named - recorder.rendered if obj.type != "CAMERA"):
        text = f"A glTF holds only what renders, so it leaves out {quoted(unrendered)}."
        yield JobWarning("gltf-not-rendered", text, "objects")


def _record(shot: Shot, options: ExportOptions, recorder: Recorder) -> Job[list[list[Camera]]]:
    """Step through the shot, and return each frame's cameras."""
    frames: dict[int, list[Camera]] = {}
    members, named = chosen_objects(shot, options)
    has_handlers = shot.evaluator.dependencies.has_frame_handlers

    def read(evaluation: Evaluation) -> None:
        frame = evaluation.view.frame
        # Objects can follow the active camera. They are recorded as the first one sees them.
        if frame not in frames:
            in_collections = chosen_objects(shot, options)[0] if has_handlers else members
            recorder.read(evaluation, in_collections | named, afresh=has_handlers)
        frames.setdefault(frame, []).extend(evaluation.cameras)

    for done in shot.visit(Needs.GEOMETRY, read, lambda _: None):
        yield done * _RECORDING_SHARE
    shot.evaluator.free_render_depsgraph()
    shot.warn(_selection_warnings(options, named, recorder))
    return list(frames.values())


def export_gltf(
    scene: Scene, view_layer: ViewLayer, path: Path, options: ExportOptions
) -> Job[Outcome]:
    """Write the chosen frames and objects, with the camera, as a binary glTF file."""
    _check_options(path, options)
    check_exporter()
    with (
        OutputSet() as outputs,
        outputs.creating(path) as stream,
        Shot(scene, view_layer, options) as shot,
        Assets() as assets,
    ):
        shot.warn(_option_warnings(options))
        yield from use_orbit(shot, options)
        recorder = Recorder(shot.view_layer, assets)
        views = yield from _record(shot, options, recorder)
        frames = [cameras[0].frame for cameras in views]
        built = build_assets(shot.scene, recorder, assets, frames)
        recorded = RecordedShot(
            shot.scene.name, views, built.tracks, built.deformations, recorder.light_levels(),
            scene_look(shot.scene, frames[0]),
        )  # fmt: skip
        shot.warn(add_shot(built.document, built.asset_nodes, recorded, shot.convention))
        shot.warn(built.warnings)
        built.document.write(stream)
    objects = counted(len({track.label for track in built.tracks}), "object")
    summary = f"Wrote {counted(len(views), 'frame')} of {objects} to {path}"
    return Outcome(summary, (*shot.warnings, *outputs.warnings))
