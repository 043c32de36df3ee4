"""From a finished recording to a glTF document of its assets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bpy.types import Scene

from ...core.errors import JobWarning, quoted
from ...formats.gltf.document import Document, Json
from ...formats.gltf.recording import NO_ASSET, Deformation, Track
from ..contents.motion import keyed_looks
from .asset_scene import AssetScene
from .assets import Assets
from .plain_colors import complete_materials
from .recorder import Recorder
from .rest_meshes import build_rest_mesh

# A skin or morph that strays from the render by more than this part of its size gets a warning.
_RIG_TOLERANCE = 0.01
_EXACT_MESHES = "export JSON with --meshes, which stores the mesh of every frame"


@dataclass(frozen=True, eq=False)
class BuiltAssets:
    """The exporter's document, with its node for each asset that `tracks` use."""

    document: Document
    asset_nodes: dict[int, Json]
    tracks: list[Track]
    deformations: dict[int, Deformation]
    warnings: list[JobWarning]


def _geometry_warnings(recorder: Recorder, rig_errors: dict[str, float]) -> Iterator[JobWarning]:
    if recorder.deformed:
        text = (
            f"glTF deforms meshes only by armatures and shape keys, so "
            f"{quoted(sorted(recorder.deformed))} will keep the shape of the first frame. "
            f"Bake the deformation to shape keys, or {_EXACT_MESHES}."
        )
        yield JobWarning("gltf-deforming-mesh", text)
    if inexact := sorted(name for name, error in rig_errors.items() if error > _RIG_TOLERANCE):
        worst = max(rig_errors.values())
        amount = f", by up to {worst:.0%} of their size" if worst < float("inf") else ""
        text = (
            f"The skins or morph targets of {quoted(inexact)} differ from the render{amount}. glTF "
            "blends four bones linearly after all modifiers, with no Preserve Volume, Bendy Bones "
            f"or simulation. Simplify the rig, or {_EXACT_MESHES}."
        )
        yield JobWarning("gltf-inexact-rig", text)
    if recorder.left_out:
        text = (
            "The file leaves out the volumes, hair, points or strokes of "
            f"{quoted(sorted(recorder.left_out))}. Convert them to meshes to have them."
        )
        yield JobWarning("gltf-not-a-mesh", text)
    if recorder.area_lights:
        text = (
            f"glTF has no area lights, so wide spot lights stand in for "
            f"{quoted(sorted(recorder.area_lights))}. Use point, spot or sun lights for a match."
        )
        yield JobWarning("gltf-area-light", text)


def build_assets(
    scene: Scene, recorder: Recorder, assets: Assets, frames: Sequence[int]
) -> BuiltAssets:
    """Run Blender's exporter on the recorded assets. `frames` are the recorded frames' numbers."""
    deformations, rig_errors, replacements = dict[int, Deformation](), dict[str, float](), {}
    with AssetScene(scene) as asset_scene:
        for number, rig in recorder.rigs.items():
            deformation = rig.deformation(len(frames)) if rig.deforms else None
            if deformation and (deformation.bones or deformation.weights.size):
                asset_scene.scene.frame_set(frames[assets[number].first_frame])
                deformations[number] = deformation
                error = build_rest_mesh(rig, deformation, assets[number], asset_scene)
                rig_errors[rig.object.name] = error
            else:
                replacements[number] = rig.still_asset
                if rig.deforms:
                    recorder.deformed.add(rig.object.name)
        tracks = [
            replace(track, asset=replacements.get(track.asset, track.asset))
            for track in recorder.tracks()
        ]
        used = {track.asset: assets[track.asset] for track in tracks if track.asset != NO_ASSET}
        document, asset_nodes = asset_scene.export(used, frames[0])
    meshes = [asset.data for asset in used.values() if asset.data.id_type == "MESH"]
    materials = {material for mesh in meshes for material in mesh.materials if material}
    warnings = [
        *_geometry_warnings(recorder, rig_errors),
        *complete_materials(document, materials, scene),
    ]
    if keyed := keyed_looks(scene, frames) & {material.name for material in materials}:
        text = (
            f"The keyed materials {quoted(sorted(keyed))} are written as they are in the first "
            "frame. Animate them in the engine."
        )
        warnings.append(JobWarning("gltf-keyed-material", text))
    return BuiltAssets(document, asset_nodes, tracks, deformations, warnings)
