"""Camera records into a scene: sequences as keyframes, and cuts as markers."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.camera.blender_camera import Lens, Output, settings_for
from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError, JobWarning, quoted
from ...core.frames import LAST_FRAME
from ...core.maths.transforms import Array, quaternion_from_rotation
from ...formats.reading.pictures import base_name
from ...formats.reading.records import Imported
from ..animation import keyed_curves
from ..camera_objects import apply_lens, apply_output
from .references import add_background, make_points

_LENS_CHANNELS = (
    "lens",
    "ortho_scale",
    "sensor_width",
    "shift_x",
    "shift_y",
    "clip_start",
    "clip_end",
)
# The endings by which Blender's Multi-View finds each eye's camera.
_ENDINGS = {None: "", "left": "_L", "right": "_R"}
_CONSTANT, _LINEAR = 0, 1


@dataclass(frozen=True)
class Added:
    """What an import added: its camera objects, the number of backgrounds, and warnings."""

    cameras: list[Object]
    photos: int
    warnings: list[JobWarning]


def _animate(
    block: bpy.types.ID, path: str, frames: list[int], values: Array, stepped: bool = False
) -> None:
    """Key a property with values (frames, n), unless they are all the same."""
    if len(frames) == 1 or np.allclose(values, values[0], rtol=1e-9, atol=1e-12):
        return
    # Blender makes the action and the curves in its own way; the other keys are set in bulk.
    block.keyframe_insert(path, frame=frames[0])
    for curve in keyed_curves(block):
        if curve.data_path == path:
            keys = curve.keyframe_points
            keys.add(len(frames) - 1)
            keys.foreach_set("co", np.column_stack([frames, values[:, curve.array_index]]).ravel())
            keys.foreach_set("interpolation", [_CONSTANT if stepped else _LINEAR] * len(frames))
            curve.update()


def _make_object(name: str, frames: list[int], lenses: list[Lens]) -> Object:
    data = bpy.data.cameras.new(name)
    camera = bpy.data.objects.new(name, data)
    apply_lens(data, lenses[0])
    for path in _LENS_CHANNELS:
        _animate(data, path, frames, np.array([[getattr(lens, path)] for lens in lenses]))
    _animate(data, "type", frames, np.array([[lens.orthographic] for lens in lenses], float), True)
    poses = np.array([lens.matrix_world for lens in lenses])
    signs = np.sign(np.linalg.det(poses))[:, None]
    turns = np.array(
        [quaternion_from_rotation(pose * sign) for pose, sign in zip(poses, signs, strict=True)]
    )
    # q and -q are one rotation. Each key takes the one nearer the last, so nothing spins round.
    turns[1:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    camera.rotation_mode = "QUATERNION"
    channels = {
        "location": poses[:, :3, 3],
        "rotation_quaternion": turns,
        "scale": signs.repeat(3, axis=1),
    }
    for path, values in channels.items():
        setattr(camera, path, values[0])
        _animate(camera, path, frames, values, stepped=path == "scale")
    return camera


def _check(camera: Camera, output: Output) -> None:
    for fault, what in (
        (min(output.width, output.height) < 4, "a picture under 4 pixels a side"),
        (max(output.pixel_aspect_x, output.pixel_aspect_y) > 200, "a pixel aspect beyond 200"),
        (abs(camera.frame) > LAST_FRAME, f"frame {camera.frame}"),
        (
            not 0 < camera.near < camera.far < 1e38,
            f"the clip range {camera.near:g} to {camera.far:g}",
        ),
    ):
        if fault:
            raise ClipspaceError(
                f"Camera {camera.name!r} has {what}, which Blender cannot hold. Check the source."
            )


def _output_warnings(outputs: list[Output]) -> list[JobWarning]:
    first = outputs[0]

    def error(other: Output) -> float:
        """In pixels at the top edge, as the lens fits the width."""
        if (first.width, first.height) != (other.width, other.height):
            return math.inf
        used, needed = (output.pixel_aspect_y / output.pixel_aspect_x for output in (first, other))
        return abs(needed / used - 1) * first.height / 2

    odd = [output for output in outputs if error(output) > 0.005]
    if not odd:
        return []
    worst = max(odd, key=error)
    text = (
        f"A scene has one resolution and pixel aspect, so it takes the first view's. {len(odd)} of "
        f"the views need another, such as {worst.width}x{worst.height} with pixel aspect "
        f"{worst.pixel_aspect_x:.6g}:{worst.pixel_aspect_y:.6g}."
    )
    if error(worst) < math.inf:
        text += f" They are off by up to {error(worst):.3g} px."
    return [JobWarning("second-resolution", text)]


def _storable(name: str) -> str:
    """Names from a file may hold what Blender's text cannot, such as half a surrogate pair."""
    return name.encode(errors="replace").decode().replace("\0", "")


def _object_names(imported: Imported, per_picture: bool) -> list[str]:
    """For each view, the name of its object."""
    names = []
    for camera in imported.cameras:
        ending = _ENDINGS.get(camera.stereo_eye, f"_{camera.stereo_eye}")
        names.append(camera.name.removesuffix(ending) + ending)
    if not per_picture:
        return names
    for pictures in (list(map(base_name, imported.pictures)), list(imported.pictures)):
        if all(pictures) and len(set(pictures)) == len(names):
            return pictures
    return [
        f"{name} {camera.frame:04}" for name, camera in zip(names, imported.cameras, strict=True)
    ]


def _add_photos(
    imported: Imported, tracks: dict[Object, dict[int, int]], outputs: list[Output], first: Output
) -> tuple[int, list[JobWarning]]:
    """How many photos the cameras show, and why not all."""
    shown, present, warnings = 0, sum(map(bool, imported.photos)), []
    for camera, track in tracks.items() if present else ():
        photos = {frame: photo for frame, view in track.items() if (photo := imported.photos[view])}
        if photos and add_background(camera, photos, outputs[track[min(photos)]], first):
            shown += len(photos)
        elif len(photos) > 1:
            text = (
                "The photos are not a numbered sequence, so one camera cannot show them. Give "
                "--per-picture to see each behind its own camera."
            )
            warnings.append(JobWarning("photos-not-numbered", text, "per_picture"))
        elif photos:
            text = f"Blender cannot open {quoted(map(str, photos.values()))}, so it is not shown."
            warnings.append(JobWarning("photo-unreadable", text))
    if 0 < present < len(imported.photos):
        missing = (
            name
            for name, photo in zip(imported.pictures, imported.photos, strict=True)
            if not photo
        )
        warnings.append(JobWarning("photo-missing", f"No photo is found for {quoted(missing)}."))
    return shown, warnings


def _add_timeline(scene: Scene, imported: Imported, tracks: dict[Object, dict[int, int]]) -> None:
    """Markers for the cuts and for the pictures' names, the frame range and the frame rate."""
    shown = {
        frame: (camera, view)
        for camera, track in reversed(tracks.items())
        for frame, view in track.items()
    }
    frames, last = sorted(shown), None
    has_cuts = len({camera for camera, _ in shown.values()}) > 1
    for frame in frames:
        camera, view = shown[frame]
        picture = _storable(base_name(imported.pictures[view])) if imported.pictures else ""
        # A name that is only the frame's number says nothing more than the key does.
        if re.fullmatch(rf"-?0*{abs(frame)}\.png", picture):
            picture = ""
        is_cut, last = has_cuts and camera != last, camera
        if picture or is_cut:
            marker = scene.timeline_markers.new(picture or camera.name, frame=frame)
            marker.camera, marker.select = camera if is_cut else None, False
    scene.camera = shown[frames[0]][0]
    if len(frames) > 1:
        if (fps := imported.cameras[0].fps) and 0.01 <= fps <= 32767:
            scene.render.fps = math.ceil(fps - 1e-3)
            scene.render.fps_base = scene.render.fps / fps
        scene.frame_start, scene.frame_end = max(0, frames[0]), max(0, frames[-1])
        scene.frame_set(frames[0])


def add_cameras(scene: Scene, imported: Imported, per_picture: bool, size: float) -> Added:
    """One object for each camera name and eye, or for each picture. `size` is the scene's."""
    settings = [settings_for(camera) for camera in imported.cameras]
    names = _object_names(imported, per_picture)
    order = sorted(range(len(names)), key=lambda view: imported.cameras[view].frame)
    # Which view each object has at each frame.
    views: dict[str, dict[int, int]] = {}
    for view in order:
        _check(imported.cameras[view], settings[view][1])
        views.setdefault(names[view], {})[imported.cameras[view].frame] = view
    tracks = {
        _make_object(
            _storable(name), list(track), [settings[view][0] for view in track.values()]
        ): track
        for name, track in views.items()
    }
    collection = scene.collection
    if per_picture:
        collection = bpy.data.collections.new("Cameras")
        scene.collection.children.link(collection)
    for camera in tracks:
        collection.objects.link(camera)
        if size and not imported.has_clip_range:
            camera.data.display_size = size / (30 if per_picture else 8)
    if imported.points is not None and imported.colors is not None:
        scene.collection.objects.link(make_points(imported.points, imported.colors, size))
    outputs = [output for _, output in settings]
    apply_output(scene, outputs[order[0]])
    photos, warnings = _add_photos(imported, tracks, outputs, outputs[order[0]])
    warnings += _output_warnings([outputs[view] for view in order])
    if any(marker.camera for marker in scene.timeline_markers):
        text = "The scene's own markers switch the camera too. Unbind them to see the imported one."
        warnings.append(JobWarning("camera-markers", text))
    _add_timeline(scene, imported, tracks)
    return Added(list(tracks), photos, warnings)
