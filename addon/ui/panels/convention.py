"""The panel that changes a target's convention, with presets."""

from __future__ import annotations

from typing import Any

import bpy
from bl_operators.presets import AddPresetBase
from bl_ui.utils import PresetPanel
from bpy.types import Context, Operator, Panel, UILayout

from ...core.camera.conventions import TARGETS
from ..current import convention_of
from ..running import Action
from ..saved_settings import OVERRIDES, is_edited, reset_overrides
from ..widgets import SidebarPanel, draw_properties, facts, room
from .help import draw_axes

_PRESETS = "clipspace/convention"


class CLIPSPACE_PT_presets(PresetPanel, Panel):
    bl_label = "Convention Presets"
    preset_subdir = _PRESETS
    preset_operator = "script.execute_preset"
    preset_add_operator = "clipspace.preset_add"

    def draw(self, context: Context) -> None:
        if bpy.utils.preset_paths(_PRESETS):
            super().draw(context)
            return
        # Until the first preset has made the folder, Blender's own menu says "* Missing Paths *".
        self.layout.label(text="No presets yet")
        row, manager = self.layout.row(), context.window_manager
        row.operator_context = "EXEC_DEFAULT"
        row.prop(manager, "preset_name", text="")
        add = row.operator(self.preset_add_operator, text="", icon="ADD", emboss=False)
        add.name = manager.preset_name


class CLIPSPACE_OT_preset_add(AddPresetBase, Operator):
    """Add or remove a convention preset"""

    bl_idname, bl_label = "clipspace.preset_add", "Add Convention Preset"
    bl_options = {"REGISTER", "INTERNAL"}
    preset_menu, preset_subdir = "CLIPSPACE_PT_presets", _PRESETS
    # The target comes first, as it resets the others. The paths are whole because Blender 4.3
    # cannot run `preset_defines` on Python 3.13.
    preset_values = [
        f"bpy.context.scene.clipspace.{name}"
        for name in ("target", "apply_unit_scale", "engine_reverses_z", *OVERRIDES)
    ]


class CLIPSPACE_OT_reset_convention(Action, Operator):
    """The convention differs from the target's own. Go back to the target's"""

    bl_idname, bl_label = "clipspace.reset_convention", "Reset Convention"
    bl_options = {"INTERNAL", "UNDO"}

    def act(self, context: Context) -> None:
        context.scene.clipspace.apply_unit_scale = False
        reset_overrides(context.scene.clipspace)


def convention_label(settings: Any) -> str:
    """Such as "Vulkan", or "Vulkan (edited)"."""
    label = TARGETS[settings.target].label
    return f"{label} (edited)" if is_edited(settings) else label


def draw_convention(context: Context, layout: UILayout) -> None:
    settings = context.scene.clipspace
    draw_properties(layout, settings, "world_axes", "handedness", "view_forward", "mesh_axes")
    column = draw_properties(layout, settings, "unit_scale")
    column.prop(settings, "apply_unit_scale")
    column = draw_properties(layout, settings, "depth_range", "reversed_z")
    if TARGETS[settings.target].convention.engine_reverses_z:
        column.prop(settings, "engine_reverses_z")
    column.prop(settings, "infinite_far")
    row = column.row()
    row.active = settings.infinite_far
    row.prop(settings, "far_epsilon")
    # Blender's field has six decimals, so it shows the usual 2.4e-7 as zero.
    if 0 < settings.far_epsilon < 1e-4:
        facts(column, [("", f"= {settings.far_epsilon:.3g}")])
    draw_properties(layout, settings, "flip_y", "layout")


class CLIPSPACE_PT_convention(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Convention", "CLIPSPACE_PT_main"

    def draw_header_preset(self, _context: Context) -> None:
        CLIPSPACE_PT_presets.draw_panel_header(self.layout)

    def body(self, context: Context, layout: UILayout) -> None:
        draw_axes(context, layout, convention_of(context.scene), room(context))
        draw_convention(context, layout)


classes = (
    CLIPSPACE_PT_presets,
    CLIPSPACE_OT_preset_add,
    CLIPSPACE_OT_reset_convention,
    CLIPSPACE_PT_convention,
)
