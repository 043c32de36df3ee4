"""Which cameras render a frame, and with what."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields, replace
from functools import lru_cache
from operator import attrgetter

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ..core.camera.blender_camera import Lens, Output, Stereo, rendered_camera, stereo_eye
from ..core.camera.pinhole import Camera
from ..core.errors import ClipspaceError

_LENS_NUMBERS = (
    "lens", "ortho_scale", "sensor_width", "sensor_height",
    "shift_x", "shift_y", "clip_start", "clip_end",
)  # fmt: skip
_lens_values = attrgetter("type", "sensor_fit", *_LENS_NUMBERS)
_stereo_values = attrgetter(*(field.name for field in fields(Stereo)), "use_spherical_stereo")
_render_values = attrgetter(
    "resolution_x", "resolution_y", "resolution_percentage", "pixel_aspect_x", "pixel_aspect_y",
    "use_border", "use_crop_to_border", "border_min_x", "border_max_x", "border_min_y",
    "border_max_y", "views_format", "engine", "fps", "fps_base",
)  # fmt: skip


@lru_cache(maxsize=4096)
def as_typed(value: float) -> float:
    """The shortest decimal that is the same float32: 0.1, and not 0.10000000149."""
    return float(str(np.float32(value)))


def marker_camera(scene: Scene, frame: int) -> Object | None:
    """The camera that the timeline's markers choose for a frame, if any marker has one."""
    cuts = [cut for cut in scene.timeline_markers if cut.camera and not cut.camera.hide_render]
    if passed := [cut for cut in cuts if cut.frame <= frame]:
        return max(passed, key=attrgetter("frame")).camera
    return min(cuts, key=attrgetter("frame")).camera if cuts else None


def _required(camera: Object | None, scene: Scene) -> Object:
    if camera is None:
        raise ClipspaceError(
            f"Scene {scene.name!r} has no active camera. Add a camera and make it the active one, "
            "or choose one by name."
        )
    return camera


def scene_camera(scene: Scene) -> Object:
    """The camera that a render of the current frame uses: a marker's, or else the scene's."""
    return _required(marker_camera(scene, int(scene.frame_current_final)) or scene.camera, scene)


def evaluated_camera(depsgraph: Depsgraph) -> Object:
    """The camera that was active when the depsgraph was evaluated, after markers and handlers."""
    return _required(depsgraph.scene_eval.camera, depsgraph.scene).original


def own_cameras(scene: Scene) -> list[Object]:
    """The scene's active camera and its markers' cameras."""
    return list(filter(None, [scene.camera, *(cut.camera for cut in scene.timeline_markers)]))


def cameras_among(objects: Iterable[Object]) -> list[Object]:
    return sorted((obj for obj in objects if obj.type == "CAMERA"), key=attrgetter("name_full"))


def scene_cameras(scene: Scene) -> list[Object]:
    """All of a scene's cameras. The active one and the markers' need not be among its objects."""
    return cameras_among({*scene.objects, *own_cameras(scene)})


def check_is_camera(camera: Object) -> None:
    # Blender lets any object be the scene's camera, and only the scene's can be of another type.
    if camera.type != "CAMERA":
        kind = camera.bl_rna.properties["type"].enum_items[camera.type].name.lower()
        raise ClipspaceError(
            f"The scene's camera is the {kind} {camera.name!r}, which is not a camera and has no "
            "lens. Make a camera object the active camera, or choose one by name."
        )


def read_lens(camera: Object, depsgraph: Depsgraph) -> Lens:
    check_is_camera(camera)
    evaluated = camera.evaluated_get(depsgraph)
    data = evaluated.data
    if data.type not in ("PERSP", "ORTHO"):
        kind = "panoramic" if data.type == "PANO" else "a custom camera"
        raise ClipspaceError(
            f"Camera {camera.name!r} is {kind}, which no 4x4 matrix can describe. "
            "Set its type to Perspective or Orthographic."
        )
    return Lens(
        name=camera.name_full,
        matrix_world=np.array(evaluated.matrix_world, dtype=float),
        orthographic=data.type == "ORTHO",
        sensor_fit=data.sensor_fit,
        **{name: as_typed(getattr(data, name)) for name in _LENS_NUMBERS},
    )


def read_output(scene: Scene) -> Output:
    render = scene.render
    crop = (render.border_min_x, render.border_max_x, render.border_min_y, render.border_max_y)
    return Output(
        width=render.resolution_x * render.resolution_percentage // 100,
        height=render.resolution_y * render.resolution_percentage // 100,
        pixel_aspect_x=as_typed(render.pixel_aspect_x),
        pixel_aspect_y=as_typed(render.pixel_aspect_y),
        crop=crop if render.use_border and render.use_crop_to_border else None,
    )


def eyes(scene: Scene, camera: Object) -> list[tuple[str | None, Object]]:
    """The name and the camera object of each enabled view; one nameless view without stereo."""
    render = scene.render
    if not render.use_multiview:
        return [(None, camera)]
    if render.views_format == "STEREO_3D":
        views = [(view.name, camera) for view in render.stereo_views if view.use]
    else:
        endings = [view.camera_suffix for view in render.views]
        ending = max(filter(camera.name.endswith, endings), key=len, default="")
        stem = camera.name.removesuffix(ending)
        views = [
            (
                view.name,
                bpy.data.objects.get(stem + view.camera_suffix, camera) if ending else camera,
            )
            for view in render.views
            if view.use
        ]
    if not views:
        raise ClipspaceError(
            "Stereoscopy is on with no view enabled. Enable a view, or turn it off."
        )
    return list(views)


def _read_stereo(scene: Scene, camera: Object, depsgraph: Depsgraph) -> Stereo:
    stereo = camera.evaluated_get(depsgraph).data.stereo
    if stereo.use_spherical_stereo and scene.render.engine == "CYCLES":
        raise ClipspaceError(
            f"Camera {camera.name!r} uses Spherical Stereo, which no 4x4 matrix can describe. "
            "Turn it off in the camera's Stereoscopy settings."
        )
    return Stereo(
        stereo.convergence_mode,
        stereo.pivot,
        as_typed(stereo.interocular_distance),
        as_typed(stereo.convergence_distance),
    )


def read_cameras(scene: Scene, depsgraph: Depsgraph, camera: Object) -> list[Camera]:
    """What one camera object renders at the current frame: one `Camera` for each eye."""
    output, cameras = read_output(scene), []
    fps = scene.render.fps / as_typed(scene.render.fps_base)
    for eye, source in eyes(scene, camera):
        lens = read_lens(source, depsgraph)
        if eye and scene.render.views_format == "STEREO_3D":
            lens = stereo_eye(lens, _read_stereo(scene, source, depsgraph), eye)
        cameras.append(replace(rendered_camera(lens, output, scene.frame_current, eye), fps=fps))
    return cameras


def centre_camera(scene: Scene, depsgraph: Depsgraph, camera: Object) -> Camera:
    """What a camera object would render with stereoscopy off."""
    return rendered_camera(read_lens(camera, depsgraph), read_output(scene), scene.frame_current)


def fingerprint(scene: Scene, depsgraph: Depsgraph, camera: Object) -> list[object]:
    """All that `read_cameras` reads, as values that are quick to get and to compare."""
    check_is_camera(camera)
    values: list[object] = [scene.frame_current, _render_values(scene.render)]
    for eye, source in eyes(scene, camera):
        evaluated = source.evaluated_get(depsgraph)
        values += [eye, source.name_full, evaluated.matrix_world.copy()]
        if source.type == "CAMERA":
            values += [_lens_values(evaluated.data), eye and _stereo_values(evaluated.data.stereo)]
    return values
