"""The overlay's colours. The defaults are mid-tones, which stand out on dark and light themes."""

from typing import Any

import bpy
from bpy.props import FloatVectorProperty

from .changes import setting_changed

Color = tuple[float, ...]

_ADD_ON = str(__package__).rpartition(".")[0]
_COLORS = {
    "edges": ("Edges", "The frustum's edges and up marker", (1.0, 0.78, 0.2)),
    "near": ("Near Plane", "The near plane", (0.2, 0.9, 0.5)),
    "far": ("Far Plane", "The far plane", (0.25, 0.62, 1.0)),
    "slices": ("Depth Slices", "The slices at equal steps of buffer depth", (0.78, 0.55, 1.0)),
    "inside": ("Inside", "Boxes inside the frustum", (0.3, 0.85, 0.3)),
    "crossing": ("Crossing", "Boxes that cross the frustum", (1.0, 0.6, 0.1)),
    "outside": ("Outside", "Boxes outside the frustum", (0.95, 0.25, 0.25)),
    "ray": ("Traced Ray", "The traced point and its ray", (1.0, 0.4, 0.8)),
    "engine": ("Engine's Frustum", "The frustum of the diagnosed matrices", (1.0, 0.3, 0.25)),
    "morph": ("Clip-Space Meshes", "The meshes of the clip-space view", (1.0, 0.62, 0.3)),
}


class ClipspacePreferences(bpy.types.AddonPreferences):
    """The add-on's preferences, which are the overlay's colours."""

    bl_idname = _ADD_ON
    __annotations__ = {
        name: FloatVectorProperty(
            name=label,
            description=about,
            default=color,
            subtype="COLOR_GAMMA",
            min=0,
            max=1,
            update=setting_changed,
        )
        for name, (label, about, color) in _COLORS.items()
    }

    def draw(self, _context: Any) -> None:
        self.layout.use_property_split = True
        flow = self.layout.grid_flow(columns=2, even_columns=True)
        for name in _COLORS:
            flow.prop(self, name)


def color(name: str) -> Color:
    # The pip package can be registered without being among the add-ons.
    entry = bpy.context.preferences.addons.get(_ADD_ON)
    return tuple(getattr(entry.preferences, name)) if entry else _COLORS[name][2]


classes = (ClipspacePreferences,)
