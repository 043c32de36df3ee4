"""The target, and what may be changed of its convention."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.camera.conventions import CHOICES, TARGETS, Convention, make_convention
from .declaring import Choice, choices, declared, option

_TARGETS = [
    Choice(row.number, name, row.label, f"Matrices as {row.label} takes them")
    for name, row in TARGETS.items()
]
_WORLD_AXES = choices(
    *(
        (axes, axes.replace(",", ", "), f"Blender's (x, y, z) becomes ({axes})")
        for axes in CHOICES["world_axes"]
    )
)
_HANDEDNESS = choices(
    ("right", "Right", "Right-handed, as OpenGL and Blender"),
    ("left", "Left", "Left-handed, as Direct3D and Unity"),
)
_VIEW_FORWARD = choices(
    ("-z", "-Z", "The camera looks along -Z, as in OpenGL"),
    ("+z", "+Z", "The camera looks along +Z, as in Direct3D"),
)
_DEPTH_RANGE = choices(
    ("-1..1", "-1..1", "NDC z spans -1 to 1, as in OpenGL"),
    ("0..1", "0..1", "NDC z spans 0 to 1, as in Vulkan, Direct3D, Metal and WebGPU"),
)
_LAYOUT = choices(
    ("column-major", "Column-Major", "Translation at 12, 13, 14, as OpenGL and DirectXMath upload"),
    ("row-major", "Row-Major", "Translation at 3, 7, 11, as a matrix is written on paper"),
)
_MESH_AXES = choices(
    (
        "target",
        "Target",
        "Vertices are in the target's axes and units, as its importer leaves them",
    ),
    ("blender", "Blender", "Vertices are Blender's own, unchanged"),
    ("gltf", "glTF", "Vertices are as Blender's glTF and OBJ exporters write them"),
    ("unity-fbx", "Unity FBX", "Vertices are as Unity imports an FBX with the default settings"),
    (
        "unity-blend",
        "Unity .blend",
        "Vertices are as Unity imports a .blend file, or an FBX written with FBX All",
    ),
)


@dataclass(frozen=True)
class ConventionOptions:
    """A target, and changes to its convention. None leaves a setting to the target."""

    target: str = option(
        str, "opengl", "Target", "The engine whose convention to use", _TARGETS, "NAME"
    )
    world_axes: str | None = option(
        str,
        None,
        "World Axes",
        "What Blender's x, y and z become, such as x,z,-y",
        _WORLD_AXES,
        "AXES",
    )
    handedness: str | None = option(
        str, None, "Handedness", "Mirror the world and the view to get this handedness", _HANDEDNESS
    )
    view_forward: str | None = option(
        str,
        None,
        "View Forward",
        "The axis of eye space that the camera looks along",
        _VIEW_FORWARD,
    )
    unit_scale: float | None = option(
        float, None, "Unit Scale", "Target units in one Blender unit, such as 100 for centimetres"
    )
    apply_unit_scale: bool = option(
        bool, False, "Apply Scene Unit Scale", "Multiply lengths by the scene's Unit Scale as well"
    )
    depth_range: str | None = option(str, None, "Depth Range", "The range of NDC z", _DEPTH_RANGE)
    flip_y: bool | None = option(bool, None, "Flip Y", "NDC y points down, as in Vulkan")
    reversed_z: bool | None = option(
        bool, None, "Reversed Z", "Put the near plane at the top of the depth range"
    )
    infinite_far: bool | None = option(
        bool, None, "Infinite Far", "Give perspective projections no far plane"
    )
    far_epsilon: float | None = option(
        float, None, "Far Epsilon",
        "How far inside the NDC range infinity lands, so that float32 does not clip it. Try 2.4e-7",
    )  # fmt: skip
    layout: str | None = option(str, None, "Layout", "The order of a matrix's numbers", _LAYOUT)
    mesh_axes: str | None = option(
        str, None, "Mesh Axes", "The axes of the vertices that model matrices take", _MESH_AXES
    )

    def convention(self, blender_unit_scale: float = 1.0) -> Convention:
        given = {name: getattr(self, name) for name in declared(ConventionOptions)}
        return make_convention(blender_unit_scale=blender_unit_scale, **given)
