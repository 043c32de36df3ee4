"""The matrices as grids, and copying them as code."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from bpy.props import EnumProperty
from bpy.types import Context, Operator, Panel, UILayout

from ...core.camera.frustum_shape import has_far_plane
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ...core.numbers import compact
from ...core.records import Placements, object_labels
from ...core.target_views import make_view
from ...formats.paste.snippets import snippet
from ..current import Current, camera_object, current
from ..option_properties import enum_items
from ..running import CameraAction
from ..saved_settings import MATRICES
from ..widgets import (
    SidebarPanel,
    cell_digits,
    facts,
    grid,
    is_narrow,
    paragraph,
    side_by_side,
)

_WHOLE_CAMERA = ("camera", "Camera", "The view, the projection and their product")
_OF_CAMERA, _OF_OBJECT = ("view", "projection", "view_projection"), ("model", "mvp")
_TABS = (
    (("model", "Model"), ("view", "View"), ("projection", "Projection")),
    (("mvp", "MVP"), ("view_projection", "View-Proj"), ("intrinsics", "K")),
)
_SINGULAR = "The object has a scale of 0, so its model and MVP matrices have no inverse."


def _placing(context: Context) -> tuple[str, Any] | None:
    active = context.view_layer.objects.active
    return (active.name, tuple(map(tuple, active.matrix_world))) if active else None


@lru_cache(maxsize=4)
def _matrices(shown: Current, placing: tuple[str, Any] | None) -> dict[str, Array]:
    matrices = {name: getattr(shown.view, name) for name in _OF_CAMERA}
    if placing:
        placements = Placements(object_labels([placing[0]], [""]), np.array([placing[1]]))
        objects = make_view(shown.camera, shown.convention, placements).objects
        matrices |= {"model": objects.model[0], "mvp": objects.mvp[0]}
    return matrices


def _k(shown: Current) -> Array:
    assert shown.view.intrinsics
    fx, fy, cx, cy = shown.view.intrinsics
    return np.array([(fx, 0, cx), (0, fy, cy), (0, 0, 1)], float)


def _inverse(matrix: Array) -> Array | None:
    """None for a singular matrix, such as the model matrix of an object with a scale of 0."""
    try:
        return np.asarray(np.linalg.inv(matrix) + 0.0)
    except np.linalg.LinAlgError:
        return None


def _k_code(shown: Current, inverse: bool) -> str:
    name, matrix = ("inverse_K", np.linalg.inv(_k(shown)) + 0.0) if inverse else ("K", _k(shown))
    rows = "".join(f"    {row},\n" for row in matrix.tolist())
    return (
        f"# Pixels of {shown.view.width} x {shown.view.height} from the top left corner, with "
        "centers at 0.5.\n# OpenCV has centers at 0: take 0.5 from cx and cy for it.\n"
        f"{name} = np.array([\n{rows}])\n"
    )


def _inverses(matrices: dict[str, Array]) -> dict[str, Array]:
    """The inverses under the same names. A singular model matrix has none, nor has its MVP."""
    inverses = {name: _inverse(matrix) for name, matrix in matrices.items()}
    if inverses.get("model") is None:
        inverses.pop("mvp", None)
    return {name: matrix for name, matrix in inverses.items() if matrix is not None}


@lru_cache(maxsize=4)
def _cells(
    shown: Current, placing: tuple[str, Any] | None, digits: int, inverse: bool
) -> dict[str, list[list[str]]]:
    matrices = _matrices(shown, placing) | {"intrinsics": _k(shown)}
    return {
        name: [
            [compact(value, digits + 3 if name == "intrinsics" else digits) for value in column]
            for column in matrix.T.tolist()
        ]
        for name, matrix in (_inverses(matrices) if inverse else matrices).items()
    }


@lru_cache(maxsize=4)
def _facts(shown: Current) -> list[tuple[str, str]]:
    camera, view, unit = shown.camera, shown.view, shown.convention.unit_scale
    if camera.orthographic:
        sides = camera.width / camera.fx * unit, camera.height / camera.fy * unit
        size = "Size x, y", "{:.6g}, {:.6g}".format(*sides)
    else:
        size = "FOV x, y", "{:.3f}\u00b0, {:.3f}\u00b0".format(*map(math.degrees, camera.fov))
    far = f"{view.far:.6g}" if has_far_plane(camera, shown.convention) else "Infinite"
    (fx, _, cx), (_, fy, cy), _ = _k(shown).tolist()
    rows = [
        size,
        ("Aspect", f"{camera.aspect:.5g}  ({camera.width} \u00d7 {camera.height})"),
        ("fx, fy", f"{fx:.6g}, {fy:.6g}"),
        ("cx, cy", f"{cx:.6g}, {cy:.6g}"),
    ]
    # The fields show Blender's clip planes, which are not always the numbers in the matrix.
    if unit != 1 or far == "Infinite" or shown.convention.blender_unit_scale != 1:
        rows.append(("Near, Far", f"{view.near:.6g}, {far}"))
    return rows


def _draw_clip_planes(context: Context, layout: UILayout) -> None:
    data, row = camera_object(context).data, side_by_side(context, layout)
    row.prop(data, "clip_start", text="Near")
    row.prop(data, "clip_end", text="Far")


class CLIPSPACE_OT_copy(CameraAction, Operator):
    """Copy a matrix, or the whole camera, to the clipboard as code"""

    bl_idname, bl_label = "clipspace.copy", "Copy Matrix"
    bl_options = {"INTERNAL"}

    matrix: EnumProperty(
        name="Matrix", description="What to copy", items=enum_items(_WHOLE_CAMERA, *MATRICES)
    )

    @classmethod
    def description(cls, _context: Context, properties: Any) -> str:
        what = next(
            about for name, _, about in (_WHOLE_CAMERA, *MATRICES) if name == properties.matrix
        )
        code = "NumPy" if properties.matrix == "intrinsics" else "code"
        return f"Copy as {code} {what[0].lower()}{what[1:]}"

    def act(self, context: Context) -> None:
        shown, own = current(context), self.matrix in _OF_OBJECT
        settings = context.scene.clipspace
        if self.matrix == "intrinsics":
            context.window_manager.clipboard = _k_code(shown, settings.inverse)
            self.tell("Copied as NumPy")
            return
        placing, view = _placing(context) if own else None, shown.view
        about: dict[str, Any] = {"camera": view.camera, "frame": view.frame}
        about |= {"width": view.width, "height": view.height, "near": view.near, "far": view.far}
        if own and not placing:
            raise ClipspaceError("There is no active object. Click one.")
        if placing:
            about["object"] = placing[0]
        matrices = _matrices(shown, placing)
        names = _OF_CAMERA if self.matrix == "camera" else (self.matrix,)
        if settings.inverse:
            inverses = _inverses(matrices)
            if not inverses.keys() >= set(names):
                raise ClipspaceError(_SINGULAR)
            matrices = {f"inverse_{name}": inverses[name] for name in names}
        else:
            matrices = {name: matrices[name] for name in names}
        context.window_manager.clipboard = snippet(
            settings.language, matrices, shown.convention, about
        )
        self.tell(f"Copied as {UILayout.enum_item_name(settings, 'language', settings.language)}")


class CLIPSPACE_PT_matrices(SidebarPanel, Panel):
    bl_label = "Matrices"
    bl_options = set[str]()

    def draw_header_preset(self, context: Context) -> None:
        if not is_narrow(context):
            self.layout.prop(context.scene.clipspace, "inverse")
            self.layout.separator()

    def body(self, context: Context, layout: UILayout) -> None:
        shown, settings = current(context), context.scene.clipspace
        chosen, placing = settings.matrices, _placing(context)
        layout = layout.column()
        facts(layout, _facts(shown), 0.3)
        _draw_clip_planes(context, layout)
        column = layout.column(align=True)
        column.use_property_split = False
        for tabs in zip(*_TABS, strict=True) if is_narrow(context) else _TABS:
            row = column.row(align=True)
            for name, label in tabs:
                row.prop_enum(settings, "matrices", name, text=label)
        if is_narrow(context):
            column.prop(settings, "inverse")
        cells = _cells(shown, placing, cell_digits(context), settings.inverse)
        for name, label, _ in MATRICES:
            if name in chosen and name in cells:
                box = column.box().column(align=True)
                row = box.row()
                owner = placing[0] if placing and name in _OF_OBJECT else shown.camera.name
                whose = f"{label}: {owner}"
                row.label(text=f"Inverse {whose}" if settings.inverse else whose, translate=False)
                row.operator("clipspace.copy", text="", icon="COPYDOWN", emboss=False).matrix = name
                grid(box, cells[name])
        if chosen - cells.keys():
            why = _SINGULAR if placing else "Click an object to see its model and MVP."
            paragraph(context, layout, why, "INFO")
        row = layout.row(align=True)
        row.prop(settings, "language", text="" if is_narrow(context) else "Copy As")
        row.operator("clipspace.copy", text="", icon="COPYDOWN").matrix = "camera"


classes = (CLIPSPACE_OT_copy, CLIPSPACE_PT_matrices)
