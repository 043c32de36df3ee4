"""The one glTF camera that follows a shot through its cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.errors import JobWarning, quoted
from ...core.maths.transforms import translate
from .animation import Animation, changes
from .trs import GLTF_FROM_BLENDER, decompose

# In picture heights. Further away, perspective is weaker, but float32 poses become too coarse.
_TELEPHOTO_DISTANCE = 500


def _as_telephoto(camera: Camera) -> Camera:
    """A distant perspective camera that sees nearly what an orthographic one does."""
    distance = _TELEPHOTO_DISTANCE * camera.height / camera.fy
    return replace(
        camera,
        view=translate((0, 0, -distance)) @ camera.view,
        fx=camera.fx * distance,
        fy=camera.fy * distance,
        near=camera.near + distance,
        far=camera.far + distance,
        orthographic=False,
    )


def _lens(camera: Camera) -> dict[str, float]:
    clip_range = {"znear": camera.near, "zfar": camera.far}
    if camera.orthographic:
        half_size = {"xmag": camera.width / camera.fx / 2, "ymag": camera.height / camera.fy / 2}
        return half_size | clip_range
    return {"yfov": camera.fov[1], "aspectRatio": camera.aspect} | clip_range


def add_camera(animation: Animation, cameras: Sequence[Camera]) -> int:
    """Add the camera, from its view in each frame, and return its node."""
    cuts = changes(np.array([camera.name for camera in cameras]))
    cuts |= changes(np.array([camera.orthographic for camera in cameras]))
    # A glTF camera cannot change its type.
    kind = "orthographic" if all(camera.orthographic for camera in cameras) else "perspective"
    if kind == "perspective":
        cameras = [_as_telephoto(camera) if camera.orthographic else camera for camera in cameras]
    name, lenses = cameras[0].name, [_lens(camera) for camera in cameras]
    index = animation.document.add("cameras", {"name": name, "type": kind, kind: lenses[0]})
    for key in lenses[0]:
        values = np.array([[lens[key]] for lens in lenses])
        animation.add_pointer(f"/cameras/{index}/{kind}/{key}", values, cuts)
    # Cameras look along their own -Z in Blender and in glTF, so only the world's axes change.
    pose = decompose(GLTF_FROM_BLENDER @ np.linalg.inv([camera.view for camera in cameras]))
    properties = {"translation": pose.translation, "rotation": pose.rotation}
    # One channel is always there, so that the animation is as long as the shot.
    node = animation.add_node(name, properties, cuts, always_keyed="translation")
    animation.document.root["nodes"][node]["camera"] = index
    return node


def _is_shifted(camera: Camera) -> bool:
    return max(abs(camera.cx - camera.width / 2), abs(camera.cy - camera.height / 2)) > 0.01


def camera_warnings(cameras: Sequence[Camera]) -> list[JobWarning]:
    """What a loader that reads only the glTF camera gets wrong."""
    warnings = []
    if shifted := sorted({camera.name for camera in cameras if _is_shifted(camera)}):
        text = (
            f"A glTF camera has no lens shift, so a plain loader centres {quoted(shifted)}. "
            "Read the projection from extras.clipspace, as Clipspace's players do."
        )
        warnings.append(JobWarning("gltf-lens-shift", text))
    flat = sorted({camera.name for camera in cameras if camera.orthographic})
    if flat and not all(camera.orthographic for camera in cameras):
        text = (
            f"A glTF camera cannot change its type, so the orthographic {quoted(flat)} is written "
            "as a distant telephoto lens. The exact projection is in extras.clipspace."
        )
        warnings.append(JobWarning("gltf-camera-type", text))
    if skewed := sorted({camera.name for camera in cameras if camera.mirrored or camera.sheared}):
        text = (
            f"A glTF camera cannot be mirrored or sheared, as {quoted(skewed)} is. Give it and its "
            "parents a uniform, positive scale, or read the view matrix from extras.clipspace."
        )
        warnings.append(JobWarning("gltf-camera-skewed", text))
    return warnings
