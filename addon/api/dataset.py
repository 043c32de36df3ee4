"""An export with images: a folder that a NeRF or splatting trainer reads directly.

The job makes three passes over the shot. The first reads the cameras, so that a bad one is refused
before any rendering. The second renders some views' depth, and the third all pictures. Blender
keeps Persistent Data for one kind of render at a time, so alternating them would rebuild it for
each view.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from bpy.types import Scene, ViewLayer

from ..core.camera.pinhole import Camera
from ..core.depth.starting_points import Samples
from ..core.errors import JobWarning, quoted
from ..core.records import Placements
from ..core.view_plan import PlannedView, check_size
from ..formats.cameras.writing import by_picture, checked
from ..formats.dataset import trainers
from ..formats.dataset.folder import DatasetFolder
from ..formats.files import reading
from ..formats.outputs.ownership import digest
from ..options import DepthOptions, ExportOptions
from ..scene import cameras
from ..scene.contents.materials import engine_of
from ..scene.contents.motion import keyed_looks, moved_objects
from ..scene.contents.placements import PlacementReader
from ..scene.depth.color import ColorRenderer, decoded
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Evaluation, Snapshot
from .depth import job_key
from .jobs import Job, Outcome, counted
from .objects import rendered_objects
from .orbit import use_orbit
from .pictures import Depth, DepthRenderer
from .shots import Shot

# The fractions of the job at which the depth and the pictures begin.
_DEPTH, _COLOR = 0.02, 0.15

# The pictures' file names by frame, camera and eye.
Names = dict[tuple[int, str, str | None], str]


def _identity(camera: Camera) -> tuple[int, str, str | None]:
    return camera.frame, camera.name, camera.stereo_eye


def _part(job: Job[None], start: float, end: float) -> Job[None]:
    """A job whose progress fills one part of a longer job's."""
    with closing(job):
        for done in job:
            yield start + done * (end - start)


def _render_warnings(shot: Shot, defocused: set[str], moving: set[str]) -> Iterator[JobWarning]:
    """Warnings about pictures that are not sharp, opaque photos of a still scene."""
    scene = shot.scene
    shaded = engine_of(scene) != "WORKBENCH"
    if defocused and (shaded or scene.display.shading.use_dof):
        text = (
            f"Depth of field blurs the pictures of {quoted(sorted(defocused))}, and trainers take "
            "the blur for part of the scene. Turn it off in the camera's settings."
        )
        yield JobWarning("depth-of-field", text)
    if shaded and scene.render.use_motion_blur:
        text = "Motion blur is on, and trainers take the blur for part of the scene. Turn it off."
        yield JobWarning("motion-blur", text)
    if moving:
        text = (
            f"The scene changes between views, in {quoted(sorted(moving))}. The usual trainers "
            "need a still scene: move only the camera, or use an orbit at one frame."
        )
        yield JobWarning("scene-changes", text)
    if scene.render.film_transparent:
        text = (
            "The pictures have alpha, which nerfstudio and Instant NGP use. gsplat ignores it, and "
            "the original Gaussian splatting trainer may leave stray splats where it is 0. For "
            "those two, turn off Film > Transparent."
        )
        yield JobWarning("pictures-have-alpha", text)


def _read_cameras(shot: Shot, format: str, views: list[Snapshot[None]]) -> Job[None]:
    """Add a snapshot of each view to `views`, and warn about what a trainer cannot follow."""
    scene, defocused, moving = shot.scene, set[str](), set[str]()
    may_move = len(shot.frames) > 1 or shot.evaluator.dependencies.follows_camera
    reader, first = PlacementReader(lambda: rendered_objects(shot)), list[Placements]()

    def read(evaluation: Evaluation) -> None:
        for camera in evaluation.cameras:
            checked(camera, format)
        for _, source in cameras.eyes(scene, evaluation.camera_object):
            if source.evaluated_get(evaluation.depsgraph).data.dof.use_dof:
                defocused.add("Orbit" if evaluation.view.pose is not None else source.name)
        if may_move:
            placements = reader.read(evaluation.read_table(), evaluation.depsgraph)
            first[:] = first or [placements]
            moving.update(moved_objects(first[0], placements))

    yield from shot.visit(Needs.OBJECTS if may_move else Needs.CAMERAS, read, views.append)
    shot.evaluator.free_render_depsgraph()
    if may_move:
        moving.update(keyed_looks(scene, shot.frames))
    shot.warn(_render_warnings(shot, defocused, moving))


def _sample_depth(
    shot: Shot, views: list[Snapshot[None]], names: Names, samples: Samples
) -> Job[None]:
    def add(_view: PlannedView, pictures: list[Depth]) -> None:
        for depth in pictures:
            if (name := names[_identity(depth.buffer.camera)]) in samples.wanted:
                samples.add_depth(name, depth.buffer.camera, depth.linear)

    sampled = [
        snapshot.view
        for snapshot in views
        if any(names[_identity(camera)] in samples.wanted for camera in snapshot.cameras)
    ]
    with DepthRenderer(shot, DepthOptions()) as renderer:
        yield from renderer.render(add, sampled)


def _render(
    shot: Shot, renderer: ColorRenderer, views: list[Snapshot[None]], names: Names,
    folder: DatasetFolder,
) -> Job[None]:  # fmt: skip
    remaining = iter(views)

    def add(snapshot: Snapshot[None]) -> None:
        # The cameras of the first pass are the render's, also where the viewport's differ.
        eyes = next(remaining).cameras
        for camera, png in zip(eyes, renderer.render(snapshot.view, eyes), strict=True):
            folder.add_picture(names[_identity(camera)], png)

    if views:
        renderer.keep_scene_loaded()
        planned = [snapshot.view for snapshot in views]
        yield from shot.visit(Needs.FRAMES, lambda _: None, add, planned)


def _sample_colors(folder: DatasetFolder, samples: Samples) -> Job[None]:
    """The colours come from the files, so that kept and new pictures give the same points."""
    for name in samples.views_with_depth():
        with reading(folder.images / name):
            png = (folder.images / name).read_bytes()
        samples.add_colors(name, decoded(png))
        yield 1.0


def _picture_key(job: str, camera: Camera) -> str:
    """An orbit's cameras are not part of the scene, so a picture's key has its camera's numbers."""
    numbers = camera.view.tolist(), camera.fx, camera.fy, camera.near, camera.far
    return digest(ascii((job, _identity(camera), numbers)).encode())


def export_dataset(
    scene: Scene, view_layer: ViewLayer, path: Path, options: ExportOptions
) -> Job[Outcome]:
    """The pictures that were finished stay if the job is stopped. The model is written last."""
    folder = DatasetFolder(path, options.format)
    with folder.locked():
        yield from (0.0 for _ in folder.check())
        shot = Shot(scene, view_layer, options)
        key = job_key(shot, options)
        with shot:
            yield from use_orbit(shot, options)
            check_size(len(shot.plan))
            views: list[Snapshot[None]] = []
            yield from _part(_read_cameras(shot, options.format, views), 0, _DEPTH)
            # An engine that cannot render here is refused before the depth is made for nothing.
            renderer = ColorRenderer(shot.evaluator)
            pictures = by_picture([camera for view in views for camera in view.cameras])
            names = {_identity(camera): name for name, camera in pictures.items()}
            keys = {name: _picture_key(key, camera) for name, camera in pictures.items()}
            # Blender renders a view's eyes together, so they are kept or redone together.
            eyes = [[names[_identity(camera)] for camera in view.cameras] for view in views]
            kept = folder.plan(keys, eyes if options.resume else [])
            unfinished = [view for view, eye in zip(views, eyes, strict=True) if eye[0] not in kept]
            samples = Samples(list(pictures))
            yield from _part(_sample_depth(shot, views, names, samples), _DEPTH, _COLOR)
            yield from _part(_render(shot, renderer, unfinished, names, folder), _COLOR, 1)
        yield from _sample_colors(folder, samples)
        cloud = samples.cloud()
        folder.finish(pictures, cloud)
    written = counted(len(pictures) - len(kept), "picture")
    summary = f"Wrote {written} and {counted(len(cloud.points), 'point')} to {folder.root}"
    if folder.replaced:
        summary += f", in place of {counted(folder.replaced, 'older picture')}"
    if options.resume:
        summary += f", and kept {counted(len(kept), 'finished picture')}"
    limits = trainers.limits(pictures, cloud, options.format)
    return Outcome(summary, (*shot.warnings, *limits, *folder.warnings()))
