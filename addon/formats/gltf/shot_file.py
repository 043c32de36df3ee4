"""Joins a recorded shot with the assets that Blender's exporter wrote."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.camera.conventions import Convention
from ...core.camera.pinhole import Camera
from ...core.errors import JobWarning, quoted
from ...core.records import Label
from ...core.target_views import make_view, sign_keeper
from ..clipspace_json import view_members
from ..header import make_header
from .animation import Animation, changes, is_constant
from .camera import add_camera, camera_warnings
from .document import Document, Json
from .recording import Deformation, LightLevels, Track
from .skins import Skeletons
from .trs import GLTF_FROM_BLENDER, Decomposed, decompose, in_gltf_axes

_LIGHTS = "KHR_lights_punctual"


@dataclass(frozen=True, eq=False)
class RecordedShot:
    """All that moves in a shot. `views` has each frame's cameras, of which the first is played.

    `look` is stored in the glTF scene's extras. The dictionaries are indexed by asset.
    """

    name: str
    views: Sequence[Sequence[Camera]]
    tracks: Sequence[Track]
    deformations: dict[int, Deformation]
    lights: dict[int, LightLevels]
    look: Json


def _node_name(label: Label) -> str:
    # Loaders rename nodes that share a name, and Godot takes quadratic time to do so.
    return f"{label.name}#{label.id}" if label.id else label.name


def _identity(label: Label) -> Json:
    """The members by which a node is matched to its entry in a JSON export."""
    # Blender's importer makes custom properties of them, where an integer has only 32 bits.
    members: Json = label._asdict() | {"id": float(label.id)}
    return {key: value for key, value in members.items() if value}


def _poses(tracks: Sequence[Track]) -> Iterator[Decomposed]:
    """Each track's transform. The still ones are decomposed in one batch."""
    if not tracks:
        return
    firsts = decompose(in_gltf_axes(np.array([track.matrices[0] for track in tracks], float)))
    for row, track in enumerate(tracks):
        is_still = len(track.matrices) == 1
        yield firsts.row(row) if is_still else decompose(in_gltf_axes(track.matrices))


class _SceneBuilder:
    """Replaces the exporter's nodes, which hold one asset each, with the shot's nodes."""

    def __init__(self, animation: Animation, asset_nodes: dict[int, Json], shot: RecordedShot):
        self._animation, self._shot, self._root = animation, shot, animation.document.root
        rest_nodes, self._root["nodes"] = self._root.get("nodes", []), []
        self._skeletons = Skeletons(animation, rest_nodes, self._root.pop("skins", []))
        self._asset_nodes = asset_nodes
        lights = self._root.get("extensions", {}).get(_LIGHTS, {})
        self._rest_lights, lights["lights"] = lights.get("lights", []), []
        self._lights: list[Json] = lights["lights"]
        self.sheared: set[str] = set()

    def add_tracks(self) -> list[int]:
        """Add a node for each track, and return the scene's root nodes."""
        roots = []
        for track, pose in zip(self._shot.tracks, _poses(self._shot.tracks), strict=True):
            asset = self._asset_nodes.get(track.asset, {})
            if _LIGHTS in asset.get("extensions", ()):
                index = self._add_light(track, asset["extensions"][_LIGHTS]["light"])
            else:
                index = self._add_object(track, pose, asset)
            if track.label.id or track.label.library:
                self._root["nodes"][index]["extras"] = {"clipspace": _identity(track.label)}
            roots.append(index)
        return roots + self._skeletons.roots

    def _add_object(self, track: Track, pose: Decomposed, asset: Json) -> int:
        animation, name = self._animation, _node_name(track.label)
        deformation = self._shot.deformations.get(track.asset)
        if deformation and "skin" in asset:
            skin = self._skeletons.skin_for(track, asset["skin"], deformation)
            outer = inner = animation.document.add("nodes", {"name": name, "skin": skin})
        else:
            outer, inner = animation.add_transform(name, pose, track.visible)
        if "mesh" not in asset:
            return outer
        if outer != inner:
            self.sheared.add(track.label.name)
        self._root["nodes"][inner]["mesh"] = asset["mesh"]
        if deformation and deformation.weights.size:
            self._root["meshes"][asset["mesh"]]["weights"] = deformation.weights[0].tolist()
            if not is_constant(deformation.weights):
                animation.add_channel({"node": inner, "path": "weights"}, deformation.weights)
        return outer

    def _add_light(self, track: Track, rest_light: int) -> int:
        """Each node gets a light of its own, because only its intensity can switch it off."""
        light, levels = self._rest_lights[rest_light], self._shot.lights[track.asset]
        intensity = (light.get("intensity", 1) * levels.power * track.visible)[:, None]
        color = np.clip(levels.tint * light.get("color", 1), 0, 1)
        number = len(self._lights)
        self._lights.append(light | {"intensity": intensity[0, 0], "color": color[0].tolist()})
        pointer = f"/extensions/{_LIGHTS}/lights/{number}"
        jumps = changes(track.visible)
        self._animation.add_pointer(f"{pointer}/intensity", intensity, jumps)
        self._animation.add_pointer(f"{pointer}/color", color, jumps)
        # Lights shine along their own -Z in Blender and in glTF, so only the world's axes change.
        pose = decompose(GLTF_FROM_BLENDER @ track.matrices)
        properties = {"translation": pose.translation, "rotation": pose.rotation}
        index = self._animation.add_node(_node_name(track.label), properties, jumps)
        self._root["nodes"][index]["extensions"] = {_LIGHTS: {"light": number}}
        return index


def _json_export(shot: RecordedShot, convention: Convention) -> Json:
    keep_sign = sign_keeper()
    views = [keep_sign(make_view(camera, convention)) for frame in shot.views for camera in frame]
    members: list[Json] = [
        view_members(view, convention.layout) | {"objects": []} for view in views
    ]
    return make_header(convention, fps=views[0].fps) | {"views": members}


def _timing_warnings(shot: RecordedShot) -> Iterator[JobWarning]:
    first = shot.views[0][0]
    if first.frame < 0 and len(shot.views) > 1:
        text = (
            f"glTF has no negative times, so the animation starts at 0 s with frame {first.frame}. "
            "To keep the scene's clock, export from frame 0 or later."
        )
        yield JobWarning("gltf-negative-time", text, "frames")
    if any(len(frame) > 1 for frame in shot.views):
        text = (
            f"The glTF camera follows only the first view of each frame, {first.name!r}. "
            "All cameras and stereo eyes are in extras.clipspace."
        )
        yield JobWarning("gltf-several-views", text)


def add_shot(
    document: Document, asset_nodes: dict[int, Json], shot: RecordedShot, convention: Convention
) -> list[JobWarning]:
    """Turn a document of assets into the shot, and return what glTF could not hold.

    `asset_nodes` has the document's node for each asset.
    """
    cameras = [frame[0] for frame in shot.views]
    fps, frames = cameras[0].fps or 1.0, np.array([camera.frame for camera in cameras])
    animation = Animation(document, (frames - min(frames[0], 0)) / fps, fps)
    builder = _SceneBuilder(animation, asset_nodes, shot)
    roots = [add_camera(animation, cameras), *builder.add_tracks()]
    animation.finish(shot.name)
    generator = f"Clipspace, with {document.root['asset']['generator']}"
    document.root |= {
        "asset": {"version": "2.0", "generator": generator},
        "scene": 0,
        "scenes": [{"name": shot.name, "nodes": roots, "extras": {"clipspace": shot.look}}],
        "extras": {"clipspace": _json_export(shot, convention)},
    }
    # A loader without lights can still play the shot.
    required = document.root.get("extensionsRequired", [])
    document.root["extensionsRequired"] = [name for name in required if name != _LIGHTS]
    warnings = [*camera_warnings(cameras), *_timing_warnings(shot)]
    if not np.allclose(convention.world_from_blender, GLTF_FROM_BLENDER):
        text = (
            "A glTF file always has glTF's axes and Blender's units, and engines convert it when "
            "they import it. The target's axes and units apply only to extras.clipspace."
        )
        warnings.append(JobWarning("gltf-axes", text, "target"))
    if builder.sheared:
        text = (
            f"A glTF node cannot hold shear, so each of {quoted(sorted(builder.sheared))} is "
            "written as three nested nodes, and an engine that merges them loses the shear. "
            "To avoid it, apply the non-uniform scale of their parents."
        )
        warnings.append(JobWarning("gltf-shear", text))
    return warnings
