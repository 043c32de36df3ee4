"""The saved settings of the export and depth jobs. Names and enum numbers are kept for good."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
)
from bpy.types import PropertyGroup

from ..core.frames import SCENE_RANGE
from ..options import DepthOptions, ExportOptions, declared
from ..options.shader import ShaderOptions
from ..scene.choosing import default_view_layer
from . import results
from .changes import setting_changed
from .option_properties import (
    drawn_choice,
    drawn_property,
    option_property,
    path_property,
    with_options,
)

_SHOT = ("view_layer", "frames", "selected_cameras", "all_cameras", "resolution")
EXPORT_EXTRAS = ("model_view", "normal", "bounds", "cull", "meshes")
DEPTH_LAYERS = ("preview", "color", "normals", "ids", "points", "radial", "z_fighting")


def _get_frame_choice(group: Any) -> int:
    return {"": 0, SCENE_RANGE: 1}.get(group.frames.strip(), 2)


def _set_frame_choice(group: Any, number: int) -> None:
    scene = bpy.context.scene
    if number != _get_frame_choice(group):
        group.frames = ("", SCENE_RANGE, f"{scene.frame_start}-{scene.frame_end}")[number]


def frame_choice() -> Any:
    """Another view of `frames`, which alone is saved."""
    return drawn_choice(
        "Frames", "Which frames to write",
        ("current", "Current", "The current frame"),
        ("scene", "Scene", "The scene's frame range, with its step"),
        ("custom", "Custom", "Frames that you list, such as 1-24 or 1-250x2,300"),
        get=_get_frame_choice, set=_set_frame_choice,
    )  # fmt: skip


def _get_camera_choice(group: Any) -> int:
    return 2 if group.all_cameras else int(group.selected_cameras)


def _set_camera_choice(group: Any, number: int) -> None:
    group.selected_cameras, group.all_cameras = number == 1, number == 2


def _camera_choice() -> Any:
    """Another view of `selected_cameras` and `all_cameras`, which alone are saved."""
    return drawn_choice(
        "Cameras", "Which cameras to write",
        ("current", "Current", "The camera at the top of the tab, with its cuts"),
        ("selected", "Selected", "Every selected camera"),
        ("all", "All", "Every camera of the scene"),
        get=_get_camera_choice, set=_set_camera_choice,
    )  # fmt: skip


def _get_object_choice(group: Any) -> int:
    return 2 if group.all else int(bool(group.collection))


def _set_object_choice(group: Any, number: int) -> None:
    group.all = number == 2
    if number == 0:
        group.collection = ""
    elif number == 1 and not group.collection:
        group.collection = bpy.context.view_layer.active_layer_collection.collection.name_full


def keep_objects(group: Any, objects: Any) -> None:
    """Make these the objects that Export on Save writes."""
    group.kept_objects.clear()
    for blender_object in objects:
        group.kept_objects.add().object = blender_object


def _on_save_switched(group: Any, context: Any) -> None:
    scene = group.id_data
    if not group.on_save:
        keep_objects(group, ())
    elif not group.kept_objects:
        layer = scene.view_layers.get(group.view_layer) or default_view_layer(scene)
        exported = results.of(scene).exported_selection
        keep_objects(
            group,
            layer.objects.selected[:]
            or [candidate for candidate in scene.objects if candidate.session_uid in exported],
        )
    setting_changed(group, context)


class ClipspaceKeptObject(PropertyGroup):
    """One object that Export on Save writes."""

    # A pointer and not a name, so that the object can be renamed.
    object: PointerProperty(
        type=bpy.types.Object, name="Object", description="An object that Export on Save writes"
    )


@with_options(
    ExportOptions,
    (*_SHOT, *EXPORT_EXTRAS, "format", "collection", "all", "images", "resume", "orbit"),
    update=setting_changed,
)
class ClipspaceExport(PropertyGroup):
    """The settings of Export and of Export on Save."""

    frame_choice: frame_choice()
    camera_choice: _camera_choice()
    object_choice: drawn_choice(
        "Objects", "Which objects to write",
        ("selected", "Selected", "The selected objects"),
        ("collection", "Collection", "The objects of one collection that render"),
        ("all", "All", "Every object that renders"),
        get=_get_object_choice, set=_set_object_choice,
    )  # fmt: skip
    on_save: BoolProperty(
        name="Export on Save",
        description="Export whenever the .blend file is saved. The objects that are selected now "
        "stay chosen, whatever is selected later",
        options=set(),
        update=_on_save_switched,
    )
    kept_objects: CollectionProperty(
        type=ClipspaceKeptObject,
        name="Kept Objects",
        description="What Export on Save uses in place of the selection",
    )
    filepath: path_property(
        "File",
        "The file last exported, which Export on Save writes. If it is empty, the export goes "
        "beside the .blend file",
    )


@with_options(
    DepthOptions,
    (*_SHOT, *DEPTH_LAYERS, "format", "png_scale", "device", "depth_buffer", "resume"),
    update=setting_changed,
)
class ClipspaceDepth(PropertyGroup):
    """The settings of the depth image, the live depth and Export Depth."""

    frame_choice: frame_choice()
    camera_choice: _camera_choice()
    decoder_language: option_property("language", declared(ShaderOptions)["language"])
    live: drawn_property(
        BoolProperty,
        "Live in Viewport",
        "Draw the camera's depth in the viewport, and keep it up to date as the scene changes",
    )
    inset_position: drawn_property(
        FloatVectorProperty,
        "Inset Position",
        "Where the inset is, from the bottom left corner (0, 0) to the top right one (1, 1). "
        "You can also drag it",
        size=2,
        min=0,
        max=1,
        subtype="XYZ",
    )
    inset_size: drawn_property(
        FloatProperty,
        "Inset Size",
        "How much of the viewport the inset may take. You can also drag its marked corner",
        default=0.45,
        min=0.15,
        max=1,
        subtype="FACTOR",
    )
    show: drawn_choice(
        "Show", "Which depth the viewport shows",
        ("both", "Both", "Linear on the left and non-linear on the right"),
        ("linear", "Linear", "Distance along the view axis"),
        ("nonlinear", "Non-Linear", "The depth buffer's value"),
    )  # fmt: skip
    split: drawn_property(
        FloatProperty,
        "Split",
        "Where linear ends and non-linear begins",
        default=0.5,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    colors: drawn_choice(
        "Colors", "The color map",
        ("color", "Color", "Yellow to violet, perceptually uniform"),
        ("gray", "Gray", "White to gray, perceptually uniform"),
    )  # fmt: skip
    range: drawn_choice(
        "Range", "The distances that the linear colors span",
        ("visible", "Visible", "From the nearest to the farthest surface, without the background"),
        ("clip", "Clip Planes", "From near to far, as the buffer's values span 0 to 1"),
        ("manual", "Manual", "Between two distances of your choice"),
    )  # fmt: skip
    stretch: drawn_property(
        BoolProperty,
        "Stretch Non-Linear",
        "Spread the non-linear colors over the same distances as the linear ones, instead of over "
        "the whole buffer",
    )
    range_near: drawn_property(
        FloatProperty, "From", "The distance of the first color", default=1, min=1e-6, unit="LENGTH"
    )
    range_far: drawn_property(
        FloatProperty, "To", "The distance of the last color", default=20, min=1e-6, unit="LENGTH"
    )


classes = (ClipspaceKeptObject, ClipspaceExport, ClipspaceDepth)
