"""The selected meshes on their way into the NDC box. Only the GPU moves them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import gpu
import numpy as np
from bpy.types import Context
from mathutils import Matrix

from ...core.camera.morph import morph_matrix, morphed_corners
from ...core.depth.geometry import Geometry
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ...scene.depth.gpu_depth import MODEL_VIEW_GLSL, gpu_state, mesh_batch, model_views
from ...scene.depth.surfaces import SurfaceReader
from .. import changes
from ..current import Current, pivot_distance
from ..overlay_colors import color

# How much of the viewport's NDC depth range of 2 the meshes take, from its near end.
_DEPTH_SHARE = 0.5
# `clip` is (near, far, ortho, first row), packed because push constants hold only 128 bytes.
_VERTEX = """
void main()
{
  eye = eye_position(int(clip.w) + gl_InstanceID, position);
  gl_Position = observer_from_eye * vec4(eye, 1.0);
}
"""
_FRAGMENT = """
void main()
{
  vec3 normal = normalize(cross(dFdx(eye), dFdy(eye)));
  vec2 across = clip.z > 0.0 ? eye.xy : eye.xy / -eye.z;
  if (-eye.z < clip.x || -eye.z > clip.y || any(lessThan(across, window.xz)) ||
      any(greaterThan(across, window.yw))) {
    discard;
  }
  /* Lit by the unmorphed surface, so that a flattened mesh can still be recognised. */
  float light = 0.3 + 0.7 * abs(dot(normal, vec3(0.36, 0.48, 0.8)));
  shade = vec4(pow(tint * light, vec3(2.2)), 1.0);
}
"""


def _make_shader() -> Any:
    passed = gpu.types.GPUStageInterfaceInfo("clipspace_morph")
    passed.smooth("VEC3", "eye")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "observer_from_eye")
    info.push_constant("VEC4", "window")
    info.push_constant("VEC4", "clip")
    info.push_constant("VEC3", "tint")
    info.sampler(0, "FLOAT_2D", "model_views")
    info.vertex_in(0, "VEC3", "position")
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "shade")
    info.vertex_source(MODEL_VIEW_GLSL + _VERTEX)
    info.fragment_source(_FRAGMENT)
    return gpu.shader.create_from_info(info)


def _selected(context: Context, watch: changes.Watch) -> tuple[Geometry, dict[Any, Any]] | None:
    reader, before = watch.readers.setdefault("morph", SurfaceReader()), watch.last("morph meshes")
    with suppress(ClipspaceError):
        geometry = reader.read(context.evaluated_depsgraph_get(), set(context.selected_objects))
        kept = before[1] if before else {}
        return geometry, {
            mesh: kept.get(mesh) or mesh_batch(mesh.vertices, mesh.triangles)
            for mesh, _ in geometry.runs
        }
    return None


def _observer(context: Context, corners: Array) -> Matrix:
    """The viewport's view-projection, with a depth range that is tight round the morphed frustum.

    The divide by w leaves a mesh far thinner than one step of the viewport's own depth buffer, so
    its faces would z-fight. The new depths lie in front of all that the viewport has drawn.
    """
    view = context.region_data
    matrix, view_matrix = np.array(view.perspective_matrix), np.array(view.view_matrix)
    distance_row, one = -view_matrix[2], np.array((0, 0, 0, 1))
    distances = corners @ distance_row[:3] + distance_row[3]
    if view.is_perspective:
        near = max(distances.min() * 0.9, view.view_distance / 100)
        matrix[2] = -distance_row + _DEPTH_SHARE * (distance_row - near * one)
    else:
        size = np.linalg.norm(np.ptp(corners, axis=0))
        near, length = distances.min() - size * 0.01, size * 1.02
        matrix[2] = -one + _DEPTH_SHARE * (distance_row - near * one) / length
    return Matrix(matrix.tolist())


def draw(context: Context, shown: Current) -> None:
    watch, camera = changes.watch(context), shown.camera
    selected = watch.keep(
        "morph meshes",
        (watch.surfaces, len(context.view_layer.objects.selected)),
        lambda: _selected(context, watch),
    )
    if not selected or not selected[0].runs:
        return
    geometry, batches = selected
    amount, distance = context.scene.clipspace.frustum.morph, pivot_distance(context, camera)

    def morph() -> tuple[Matrix, Array]:
        matrix = morph_matrix(camera, shown.convention, distance, amount)
        world_from_eye = Matrix((matrix @ np.linalg.inv(camera.view)).tolist())
        return world_from_eye, morphed_corners(camera, shown.convention, distance, amount)

    world_from_eye, corners = watch.keep("morph matrix", (shown, distance, amount), morph)
    places = watch.keep("morph places", (shown, geometry), lambda: model_views(camera, geometry))
    shader = watch.keep("morph shader", None, _make_shader)
    shader.bind()
    shader.uniform_float("observer_from_eye", _observer(context, corners) @ world_from_eye)
    shader.uniform_float("window", camera.window)
    shader.uniform_float("tint", color("morph"))
    shader.uniform_sampler("model_views", places)
    with gpu_state(depth_test="LESS_EQUAL", depth_mask=True):
        for mesh, rows in geometry.runs:
            shader.uniform_float("clip", (camera.near, camera.far, camera.orthographic, rows.start))
            batches[mesh].draw_instanced(shader, instance_count=len(rows))
