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
from ..options import (
    ConventionOptions,
    DiagnoseOptions,
    ShotOptions,
    declared,
)
from ..options.import_ import FOR_ANY_SOURCE, ImportOptions
from ..scene.animation import catch_up
from .changes import setting_changed
from .job_settings import ClipspaceDepth, ClipspaceExport
from .option_properties import (
    FROM_TARGET,
    drawn_choice,
    drawn_property,
    option_property,
    path_property,
    with_options,
)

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
# What Copy As starts with. The other targets take GLSL.
_USUAL_LANGUAGES = {
    "direct3d": "hlsl", "unreal": "hlsl", "metal": "glm", "webgpu": "wgsl", "bevy": "wgsl",
    "threejs": "javascript", "babylon": "javascript", "unity": "csharp", "blender": "numpy",
    "opencv": "numpy",
}  # fmt: skip
# The same for Copy Decoder, which needs a shading language.
_DECODER_LANGUAGES = {
    "direct3d": "hlsl", "unreal": "hlsl", "unity": "hlsl", "webgpu": "wgsl", "bevy": "wgsl",
    "godot": "godot", "opencv": "numpy",
}  # fmt: skip


class ClipspaceFrustum(PropertyGroup):
    """The settings of the frustum overlay."""

    show: drawn_property(
        BoolProperty, "Show Frustum", "Draw the frustum with its near and far planes"
    )
    cameras: drawn_choice(
        "Cameras", "Whose frustums to draw",
        ("current", "Current", "The panel's camera"),
        ("selected", "Selected", "The selected cameras"),
        ("all", "All", "The panel's camera and every visible one"),
    )  # fmt: skip
    handles: drawn_property(
        BoolProperty, "Handles", "Show arrows that drag the near and far planes", default=True
    )
    axes: drawn_property(BoolProperty, "Axes", "Draw the target's world and view axes")
    boxes: drawn_property(
        BoolProperty, "Object Boxes", "Color each object's box by inside, crossing or outside"
    )
    slices: drawn_property(
        IntProperty,
        "Depth Slices",
        "Part the frustum into this many equal steps of buffer depth",
        min=0,
        max=256,
        soft_max=32,
    )
    morph: drawn_property(
        FloatProperty,
        "World to NDC",
        "Morph the frustum and the selected meshes into the NDC box",
        min=0,
        max=1,
        subtype="FACTOR",
    )


class ClipspaceTrace(PropertyGroup):
    """The settings of Trace a Point."""

    show: drawn_property(
        BoolProperty, "Show Ray", "Draw the point's ray, and where it crosses the near plane"
    )
    source: drawn_choice(
        "Point", "The point to trace",
        ("active", "Active", "The active vertex or bone, or else the active object's origin"),
        ("cursor", "3D Cursor", "The 3D cursor"),
    )  # fmt: skip
    pixel: drawn_property(
        FloatVectorProperty,
        "Pixel",
        "From the top left corner, with centers at 0.5",
        size=2,
        default=(960, 540),
        step=100,
    )
    depth: drawn_property(
        FloatProperty,
        "Depth",
        "The distance in the target's units, or the buffer's value",
        default=10,
        precision=6,
    )
    depth_kind: drawn_choice(
        "Depth As", "What the depth stands for",
        ("linear", "Linear", "Distance along the view axis"),
        ("nonlinear", "Non-Linear", "The depth buffer's value, from 0 to 1"),
    )  # fmt: skip


@with_options(DiagnoseOptions, ("order", "object", "first_row"))
class ClipspaceDiagnose(PropertyGroup):
    """The engine's files and matrices that Diagnose compares."""

    depth: path_property(
        "Depth Dump", "Your engine's depth buffer, as EXR, PNG, NPY, PFM or raw bytes"
    )
    screenshot: path_property("Screenshot", "Your engine's picture, as PNG, JPEG or BMP")
    mvp: drawn_property(StringProperty, "MVP", "Your engine's MVP matrix of one object, as text")
    view: drawn_property(StringProperty, "View", "Your engine's view matrix, as text")
    projection: drawn_property(
        StringProperty, "Projection", "Your engine's projection matrix, as text"
    )
    show: drawn_property(
        BoolProperty, "Show Both Frustums", "Draw the engine's frustum beside Blender's"
    )


@with_options(ImportOptions, FOR_ANY_SOURCE)
class ClipspaceImport(PropertyGroup):
    """The settings that say what Import makes."""


def reset_overrides(settings: Any) -> None:
    settings.engine_reverses_z = True
    for name in OVERRIDES:
        setattr(settings, name, getattr(TARGETS[settings.target].convention, name))


def is_edited(settings: Any) -> bool:
    """Whether the saved convention differs from its target's."""
    usual = TARGETS[settings.target].convention
    if settings.apply_unit_scale or not settings.engine_reverses_z:
        return True
    return any(getattr(settings, name) != getattr(usual, name) for name in OVERRIDES)


def _target_chosen(settings: Any, _context: Any) -> None:
    reset_overrides(settings)
    settings.depth.decoder_language = _DECODER_LANGUAGES.get(settings.target, "glsl")
    if settings.language_follows_target or not settings.is_property_set("language"):
        settings.language = _USUAL_LANGUAGES.get(settings.target, "glsl")
        settings.language_follows_target = True


def _language_chosen(settings: Any, _context: Any) -> None:
    settings.language_follows_target = False


def _camera_chosen(_settings: Any, context: Any) -> None:
    catch_up(context.view_layer)
    setting_changed()


def _get_handedness(settings: Any) -> int:
    return int(axes_handedness(settings.world_axes) == "left")


def _set_handedness(settings: Any, number: int) -> None:
    view_up = TARGETS[settings.target].convention.view_up
    for name, value in mirrored_to(("right", "left")[number], settings.world_axes, view_up).items():
        setattr(settings, name, value)


_CONVENTION = declared(ConventionOptions)


@with_options(ConventionOptions, update=setting_changed)
class ClipspaceSettings(PropertyGroup):
    """A scene's settings: the target and the camera, and a group for each panel."""

    target: option_property("target", _CONVENTION["target"], update=_target_chosen)
    handedness: option_property(
        "handedness", _CONVENTION["handedness"], get=_get_handedness, set=_set_handedness
    )
    camera: PointerProperty(
        name="Camera",
        description=declared(ShotOptions)["camera"].help,
        type=bpy.types.Object,
        poll=lambda _, candidate: candidate.type == "CAMERA",
        update=_camera_chosen,
    )
    engine_reverses_z: drawn_property(
        BoolProperty,
        "Engine Reverses Z",
        "The engine converts these matrices to reversed Z before it draws, so its depth buffer "
        "holds 1 at the near plane. Turn it off for Godot before 4.3, and for Unity on OpenGL",
        default=True,
    )
    stereo_eye: drawn_choice(
        "Eye", "The stereo eye that the panel shows",
        ("left", "Left", "The left eye"),
        ("right", "Right", "The right eye"),
    )  # fmt: skip
    matrices: EnumProperty(
        name="Matrices",
        description="The matrices to show. Each click shows or hides one",
        items=[(*row, 1 << bit) for bit, row in enumerate(MATRICES)],
        default={"projection"},
        options={"ENUM_FLAG"},
    )
    inverse: drawn_property(BoolProperty, "Inverse", "Show and copy the inverse of each matrix")
    language: drawn_choice(
        "Copy As", "The language that the Copy buttons write",
        ("glsl", "GLSL", "A mat4"),
        ("hlsl", "HLSL", "A float4x4"),
        ("wgsl", "WGSL", "A mat4x4<f32>"),
        ("glm", "C++ (GLM)", "A glm::mat4"),
        ("javascript", "JavaScript", "A Float32Array"),
        ("csharp", "C# (Unity)", "A Matrix4x4"),
        ("numpy", "NumPy", "An array indexed [row, column]"),
        ("json", "JSON", "16 numbers in the convention's layout"),
        update=_language_chosen,
    )  # fmt: skip
    language_follows_target: BoolProperty(
        name="Language Follows Target",
        description="Copy As was set by the target, and not chosen by the user",
        options={"HIDDEN"},
    )
    camera_model: drawn_choice(
        "Model", "How to describe the camera's pose",
        ("look_at", "Look-At", "Eye, target and up"),
        ("fps", "FPS", "Eye, yaw and pitch"),
        ("arcball", "Arcball", "Pivot, distance and quaternion"),
    )  # fmt: skip
    pivot_distance: drawn_property(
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
