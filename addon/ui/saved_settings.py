"""What a scene saves, as `scene.clipspace`. Names and enum numbers are kept for good."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import PropertyGroup

from ..core.camera.conventions import TARGETS, axes_handedness, mirrored_to
from ..core.frames import SCENE_RANGE
from ..options import (
    ConventionOptions,
    DepthOptions,
    DiagnoseOptions,
    ExportOptions,
    ShotOptions,
    declared,
)
from ..options.import_ import FOR_ANY_SOURCE, ImportOptions
from ..scene.hidden import catch_up
from .changes import setting_changed
from .option_properties import FROM_TARGET, enum_items, option_property, path_property, with_options

_SHOT = ("view_layer", "frames", "selected_cameras", "all_cameras")
EXPORT_EXTRAS = ("model_view", "normal", "bounds", "cull", "meshes")
DEPTH_LAYERS = ("preview", "color", "normals", "ids", "points", "radial", "z_fighting")
# The convention's saved values, which choosing a target resets.
OVERRIDES = tuple(name for name in FROM_TARGET if name != "handedness")
# Files store each one's position.
MATRICES = (
    ("view", "View", "The view matrix, from the world to eye space"),
    ("projection", "Projection", "The projection matrix, from eye space to clip space"),
    ("view_projection", "View-Projection", "The product of the projection and the view"),
    ("model", "Model", "The active object's matrix, from its mesh to the world"),
    ("mvp", "MVP", "The active object's matrix from its mesh to clip space"),
    ("intrinsics", "K", "The intrinsics in pixels from the top left corner, with centers at 0.5"),
)


def _drawn(kind: Any, name: str, description: str, **rest: Any) -> Any:
    """A setting that viewports and panels follow, and that is not for animating."""
    return kind(name=name, description=description, options=set(), update=setting_changed, **rest)


def _choice(name: str, description: str, *rows: tuple[str, str, str], **rest: Any) -> Any:
    return _drawn(EnumProperty, name, description, items=enum_items(*rows), **rest)


def _get_frame_choice(group: Any) -> int:
    return {"": 0, SCENE_RANGE: 1}.get(group.frames.strip(), 2)


def _set_frame_choice(group: Any, number: int) -> None:
    scene = bpy.context.scene
    if number != _get_frame_choice(group):
        group.frames = ("", SCENE_RANGE, f"{scene.frame_start}-{scene.frame_end}")[number]


def frame_choice() -> Any:
    """Another view of `frames`, which alone is saved."""
    return _choice(
        "Frames", "Which frames to write",
        ("current", "Current", "The current frame"),
        ("scene", "Scene", "The scene's frame range, with its step"),
        ("custom", "Custom", "Frames that you list, such as 1-24 or 1-250x2,300"),
        get=_get_frame_choice, set=_set_frame_choice,
    )  # fmt: skip


class ClipspaceFrustum(PropertyGroup):
    show: _drawn(BoolProperty, "Show Frustum", "Draw the frustum with its near and far planes")
    cameras: _choice(
        "Cameras", "Whose frustums to draw",
        ("current", "Current", "The panel's camera"),
        ("selected", "Selected", "The selected cameras"),
        ("all", "All", "Every visible camera"),
    )  # fmt: skip
    handles: _drawn(
        BoolProperty, "Handles", "Show arrows that drag the near and far planes", default=True
    )
    axes: _drawn(BoolProperty, "Axes", "Draw the target's world and view axes")
    boxes: _drawn(
        BoolProperty, "Object Boxes", "Color each object's box by inside, crossing or outside"
    )
    slices: _drawn(
        IntProperty,
        "Depth Slices",
        "Part the frustum into this many equal steps of buffer depth",
        min=0,
        max=256,
        soft_max=32,
    )
    morph: _drawn(
        FloatProperty,
        "Clip Space",
        "Morph the frustum and the selected meshes into the NDC box",
        min=0,
        max=1,
        subtype="FACTOR",
    )


@with_options(
    ExportOptions, (*_SHOT, *EXPORT_EXTRAS, "format", "collection", "all", "images", "orbit")
)
class ClipspaceExport(PropertyGroup):
    frame_choice: frame_choice()
    on_save: _drawn(BoolProperty, "Export on Save", "Export whenever the .blend file is saved")
    filepath: path_property("File", "The file last exported, which Export on Save writes")


@with_options(
    DepthOptions,
    (*_SHOT, *DEPTH_LAYERS, "format", "png_scale", "device", "depth_buffer"),
    update=setting_changed,
)
class ClipspaceDepth(PropertyGroup):
    frame_choice: frame_choice()
    live: _drawn(
        BoolProperty, "Live Preview", "Show the camera's depth in the viewport as it changes"
    )
    show: _choice(
        "Show", "Which depth the live preview shows",
        ("both", "Both", "Linear on the left and non-linear on the right"),
        ("linear", "Linear", "Distance along the view axis"),
        ("nonlinear", "Non-Linear", "The depth buffer's value"),
    )  # fmt: skip
    split: _drawn(
        FloatProperty,
        "Split",
        "Where linear ends and non-linear begins",
        default=0.5,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    colors: _choice(
        "Colors", "The color map",
        ("color", "Color", "Yellow to violet, perceptually uniform"),
        ("gray", "Gray", "White to gray, perceptually uniform"),
    )  # fmt: skip
    range: _choice(
        "Range", "The distances that the linear colors span",
        ("visible", "Visible", "From the nearest to the farthest surface, without the background"),
        ("clip", "Clip Planes", "From near to far, as the buffer's values span 0 to 1"),
        ("manual", "Manual", "Between two distances of your choice"),
    )  # fmt: skip
    stretch: _drawn(
        BoolProperty,
        "Stretch Non-Linear",
        "Spread the non-linear colors over the same distances as the linear ones, instead of over "
        "the whole buffer",
    )
    range_near: _drawn(
        FloatProperty, "From", "The distance of the first color", default=1, min=1e-6, unit="LENGTH"
    )
    range_far: _drawn(
        FloatProperty, "To", "The distance of the last color", default=20, min=1e-6, unit="LENGTH"
    )


class ClipspaceTrace(PropertyGroup):
    show: _drawn(
        BoolProperty, "Show Ray", "Draw the point's ray, and where it crosses the near plane"
    )
    source: _choice(
        "Point", "The point to trace",
        ("active", "Active", "The active vertex in Edit Mode, or else the active object's origin"),
        ("cursor", "3D Cursor", "The 3D cursor"),
    )  # fmt: skip
    pixel: _drawn(
        FloatVectorProperty,
        "Pixel",
        "From the top left corner, with centers at 0.5",
        size=2,
        default=(960, 540),
        step=100,
    )
    depth: _drawn(
        FloatProperty,
        "Depth",
        "The distance in the target's units, or the buffer's value",
        default=10,
        precision=6,
    )
    depth_kind: _choice(
        "Depth As", "What the depth stands for",
        ("linear", "Linear", "Distance along the view axis"),
        ("nonlinear", "Non-Linear", "The depth buffer's value, from 0 to 1"),
    )  # fmt: skip


@with_options(DiagnoseOptions, ("order",))
class ClipspaceDiagnose(PropertyGroup):
    view: _drawn(StringProperty, "View", "Your engine's view matrix, as text")
    projection: _drawn(StringProperty, "Projection", "Your engine's projection matrix, as text")
    show: _drawn(BoolProperty, "Show Both Frustums", "Draw the engine's frustum beside Blender's")


@with_options(ImportOptions, FOR_ANY_SOURCE)
class ClipspaceImport(PropertyGroup):
    pass


def _reset_overrides(settings: Any, _context: Any) -> None:
    for name in OVERRIDES:
        setattr(settings, name, getattr(TARGETS[settings.target].convention, name))


def _camera_chosen(_settings: Any, context: Any) -> None:
    catch_up(context.view_layer)
    setting_changed()


def _get_handedness(settings: Any) -> int:
    return int(axes_handedness(settings.world_axes) == "left")


def _set_handedness(settings: Any, number: int) -> None:
    for name, value in mirrored_to(("right", "left")[number], settings.world_axes).items():
        setattr(settings, name, value)


_CONVENTION = declared(ConventionOptions)


@with_options(ConventionOptions, update=setting_changed)
class ClipspaceSettings(PropertyGroup):
    target: option_property("target", _CONVENTION["target"], update=_reset_overrides)
    handedness: option_property(
        "handedness", _CONVENTION["handedness"], get=_get_handedness, set=_set_handedness
    )
    camera: PointerProperty(
        name="Camera",
        description=declared(ShotOptions)["camera"].help,
        type=bpy.types.Object,
        poll=lambda _, each: each.type == "CAMERA",
        update=_camera_chosen,
    )
    stereo_eye: _choice(
        "Eye", "The stereo eye that the panel shows",
        ("left", "Left", "The left eye"),
        ("right", "Right", "The right eye"),
    )  # fmt: skip
    matrices: EnumProperty(
        name="Matrices",
        description="The matrices to show. Shift-click to show several",
        items=[(*row, 1 << bit) for bit, row in enumerate(MATRICES)],
        default={"projection"},
        options={"ENUM_FLAG"},
    )
    language: _choice(
        "Copy As", "The language that the Copy buttons write",
        ("glsl", "GLSL", "A mat4"),
        ("hlsl", "HLSL", "A float4x4"),
        ("wgsl", "WGSL", "A mat4x4<f32>"),
        ("glm", "C++ (GLM)", "A glm::mat4"),
        ("javascript", "JavaScript", "A Float32Array"),
        ("csharp", "C# (Unity)", "A Matrix4x4"),
        ("numpy", "NumPy", "An array indexed [row, column]"),
        ("json", "JSON", "16 numbers in the convention's layout"),
    )  # fmt: skip
    camera_model: _choice(
        "Model", "How to describe the camera's pose",
        ("look_at", "Look-At", "Eye, target and up"),
        ("fps", "FPS", "Eye, yaw and pitch"),
        ("arcball", "Arcball", "Pivot, distance and quaternion"),
    )  # fmt: skip
    pivot_distance: _drawn(
        FloatProperty,
        "Pivot Distance",
        "From the eye to the target, or 0 to go by the world's origin",
        min=0,
        unit="LENGTH",
    )
    frustum: PointerProperty(
        type=ClipspaceFrustum, name="Frustum", description="The frustum overlay"
    )
    export: PointerProperty(type=ClipspaceExport, name="Export", description="The panel's export")
    depth: PointerProperty(
        type=ClipspaceDepth, name="Depth", description="Depth previews and files"
    )
    trace: PointerProperty(type=ClipspaceTrace, name="Trace", description="The traced point")
    import_: PointerProperty(type=ClipspaceImport, name="Import", description="What import makes")
    diagnose: PointerProperty(
        type=ClipspaceDiagnose, name="Diagnose", description="The engine's matrices"
    )


classes = (
    ClipspaceFrustum,
    ClipspaceExport,
    ClipspaceDepth,
    ClipspaceTrace,
    ClipspaceDiagnose,
    ClipspaceImport,
    ClipspaceSettings,
)


@contextmanager
def registered() -> Iterator[None]:
    bpy.types.Scene.clipspace = PointerProperty(type=ClipspaceSettings, name="Clipspace")
    yield
    del bpy.types.Scene.clipspace
