"""The top of the tab: the target and the camera, and making a camera from the viewport's view."""

import math
from contextlib import AbstractContextManager, suppress

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Object, Operator, Panel, SpaceView3D, UILayout
from mathutils import Matrix

from ...core.camera.blender_camera import Output
from ...core.camera.conventions import describe, hints
from ...core.errors import ClipspaceError
from ...scene.camera_objects import apply_output, check_editable
from ...scene.cameras import scene_camera
from ..current import camera_object, convention_of, current_or_none
from ..running import Action, can, in_menu
from ..saved_settings import is_edited
from ..viewport.captions import main_region
from ..widgets import SidebarPanel, labelled, paragraph
from .convention import convention_label

# The `view_camera_zoom` at which the camera's frame just fills the viewport.
_FILLING_ZOOM = 50 * (2 - math.sqrt(2))
# An orthographic camera needs a near plane in front of it, which the viewport does not.
_ORTHOGRAPHIC_NEAR = 0.1


def _viewport(context: Context) -> SpaceView3D:
    if not (context.area and context.area.type == "VIEW_3D"):
        raise ClipspaceError("This works on a 3D viewport's view. Start it from one.")
    return context.space_data


def _looks_through(space: SpaceView3D, camera: Object | None) -> bool:
    return bool(space.region_3d.view_perspective == "CAMERA" and space.camera == camera)


def _camera_of_view(space: SpaceView3D) -> tuple[Object, float]:
    """A new camera with the viewport's matrices, and its distance from the view's pivot."""
    view, data = space.region_3d, bpy.data.cameras.new("View Camera")
    # The viewport's lens goes with a sensor twice as wide as a camera's, along its longer side.
    data.lens = space.lens / 2
    if view.is_perspective:
        data.clip_start, data.clip_end = space.clip_start, space.clip_end
        distance = view.view_distance
    else:
        # An orthographic viewport shows half of its clip range on each side of the pivot.
        data.type, data.ortho_scale = "ORTHO", view.view_distance * data.sensor_width / data.lens
        data.clip_start, data.clip_end = _ORTHOGRAPHIC_NEAR, _ORTHOGRAPHIC_NEAR + space.clip_end
        distance = _ORTHOGRAPHIC_NEAR + space.clip_end / 2
    camera = bpy.data.objects.new(data.name, data)
    pivot = Matrix.LocRotScale(view.view_location, view.view_rotation, None)
    camera.matrix_world = pivot @ Matrix.Translation((0, 0, distance))
    return camera, distance


class CLIPSPACE_OT_camera_from_view(Action, Operator):
    """Add a camera with exactly this viewport's view and projection, and use it"""

    bl_idname, bl_label = "clipspace.camera_from_view", "Camera from View"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}

    match_resolution: BoolProperty(
        name="Match Resolution",
        description="Set the render's resolution to the viewport's size. Otherwise the projection "
        "keeps the render's aspect ratio",
        default=True,
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        def check() -> None:
            check_editable(context.scene)
            if _viewport(context).region_3d.view_perspective == "CAMERA":
                raise ClipspaceError("This is already a camera's view. Leave it with Numpad 0.")

        return can(cls, check)

    def act(self, context: Context) -> None:
        scene, space, region = context.scene, _viewport(context), main_region(context.area)
        camera, scene.clipspace.pivot_distance = _camera_of_view(space)
        scene.collection.objects.link(camera)
        if space.local_view:
            context.view_layer.update()
            camera.local_view_set(space, True)
        # The scene's camera may come from its markers, which would soon replace the new one.
        has_cuts = any(marker.camera for marker in scene.timeline_markers)
        if not has_cuts:
            scene.camera = camera
        scene.clipspace.camera = camera if has_cuts else None
        summary = f"Added {camera.name!r}"
        if self.match_resolution:
            apply_output(scene, Output(region.width, region.height))
            summary += f", and set the resolution to {region.width} \u00d7 {region.height}"
        self.tell(summary)


class CLIPSPACE_OT_lock_to_view(Action, Operator):
    """Look through the camera with Blender's Camera to View on, so that navigating moves the \
camera and the numbers follow. Click again to unlock"""

    bl_idname, bl_label = "clipspace.lock_to_view", "Lock to View"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        def check() -> None:
            _viewport(context)
            check_editable(camera_object(context))

        return can(cls, check)

    def act(self, context: Context) -> None:
        space, camera = _viewport(context), camera_object(context)
        if _looks_through(space, camera):
            space.lock_camera = not space.lock_camera
            return
        # Without a local camera, setting the viewport's camera would set the scene's too.
        space.use_local_camera = camera != context.scene.camera
        space.camera, space.lock_camera, view = camera, True, space.region_3d
        view.view_perspective = "CAMERA"
        view.view_camera_zoom, view.view_camera_offset = _FILLING_ZOOM, (0, 0)


def _draw_camera(context: Context, layout: UILayout) -> None:
    settings, space = context.scene.clipspace, context.space_data
    in_use, placeholder = settings.camera, "None"
    if not in_use:
        with suppress(ClipspaceError):
            in_use = scene_camera(context.scene)
            placeholder = in_use.name
    labelled(layout, settings, "camera", placeholder=placeholder, icon="CAMERA_DATA")
    if context.scene.render.use_multiview:
        layout.row().prop(settings, "stereo_eye", expand=True)
    row = layout.row(align=True)
    row.operator("clipspace.camera_from_view")
    locked = space.lock_camera and _looks_through(space, in_use)
    icon = "LOCKED" if locked else "UNLOCKED"
    row.operator("clipspace.lock_to_view", text="", icon=icon, depress=locked)


class CLIPSPACE_PT_main(SidebarPanel, Panel):
    bl_label = "Clipspace"
    bl_options = set[str]()

    def draw_header_preset(self, _context: Context) -> None:
        self.layout.emboss = "NONE"
        self.layout.popover("CLIPSPACE_PT_help", text="", icon="QUESTION")

    def body(self, context: Context, layout: UILayout) -> None:
        settings, shown = context.scene.clipspace, current_or_none(context)
        column = layout.column()
        _draw_camera(context, column)
        row = labelled(column, settings, "target")
        convention = shown.convention if shown else convention_of(context.scene)
        description = ", ".join(describe(convention))
        if is_edited(settings):
            row.operator("clipspace.reset_convention", text="", icon="LOOP_BACK")
            description = f"{convention_label(settings)}: {description}"
        paragraph(context, column, description)
        for hint in hints(convention):
            paragraph(context, layout, hint, "INFO")


class CLIPSPACE_PT_tools(SidebarPanel, Panel):
    bl_label, bl_order = "Tools", 1


classes = (
    CLIPSPACE_OT_camera_from_view, CLIPSPACE_OT_lock_to_view, CLIPSPACE_PT_main, CLIPSPACE_PT_tools,
)  # fmt: skip


def registered() -> AbstractContextManager[None]:
    return in_menu(
        bpy.types.VIEW3D_MT_view_cameras, "clipspace.camera_from_view", "Camera from View"
    )
