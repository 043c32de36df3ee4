"""Renders depth with Blender's `gpu` module, as float32 distances along the view axis.

It can also render normals, and the row of the `Geometry` that each pixel shows.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import gpu
import numpy as np
from mathutils import Matrix

from ...core.camera.conventions import Convention, projection_matrix
from ...core.camera.pinhole import Camera
from ...core.depth.geometry import Geometry, Hits, Mesh, unit_or_zero
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array

_MATRICES_PER_LINE = 1024

# Reads the texture that `model_views` makes.
MODEL_VIEW_GLSL = """
vec3 eye_position(int instance, vec3 point)
{
  ivec2 at = ivec2(instance % MATRICES_PER_LINE * 3, instance / MATRICES_PER_LINE);
  vec4 local = vec4(point, 1.0);
  return vec3(dot(texelFetch(model_views, at, 0), local),
              dot(texelFetch(model_views, at + ivec2(1, 0), 0), local),
              dot(texelFetch(model_views, at + ivec2(2, 0), 0), local));
}
""".replace("MATRICES_PER_LINE", str(_MATRICES_PER_LINE))
_VERTEX_GLSL = """
void main()
{
  row = first_row + gl_InstanceID;
  eye = eye_position(row, position);
  mat3 axes = eye_axes(row);
  handedness = dot(cross(axes[0], axes[1]), axes[2]) < 0.0 ? -1 : 1;
#ifdef SMOOTH
  /* Cofactors transform a normal as the inverse transpose does. Scaling prevents overflow.
   * Metal cannot divide a matrix by a scalar, so this multiplies by the reciprocal. */
  axes = axes * (1.0 / max(max(length(axes[0]), length(axes[1])), length(axes[2])));
  shading = cross(axes[1], axes[2]) * normal.x + cross(axes[2], axes[0]) * normal.y +
            cross(axes[0], axes[1]) * normal.z;
#endif
  triangle = gl_VertexID / 3;
  gl_Position = projection * vec4(eye, 1.0);
}
"""
_EYE_AXES_GLSL = """
mat3 eye_axes(int instance)
{
  ivec2 at = ivec2(instance % MATRICES_PER_LINE * 3, instance / MATRICES_PER_LINE);
  return transpose(mat3(texelFetch(model_views, at, 0).xyz,
                        texelFetch(model_views, at + ivec2(1, 0), 0).xyz,
                        texelFetch(model_views, at + ivec2(2, 0), 0).xyz));
}
""".replace("MATRICES_PER_LINE", str(_MATRICES_PER_LINE))
_FRAGMENT_GLSL = """
void main()
{
  float linear_depth = -eye.z;
#if defined(SMOOTH)
  vec3 outward = gl_FrontFacing ? shading : -shading;
#elif defined(SURFACES)
  vec3 outward = cross(normalize(dFdx(eye)), normalize(dFdy(eye)));
  outward = dot(outward, clip.w > 0.0 ? vec3(0.0, 0.0, -1.0) : eye) > 0.0 ? -outward : outward;
#endif
  if (linear_depth < clip.x || linear_depth > clip.y) {
    discard;
  }
  if (one_sided != 0 && gl_FrontFacing != (handedness > 0)) {
    discard;
  }
  hit = vec4(linear_depth, float(row), float(triangle), gl_FrontFacing ? 1.0 : 0.0);
#ifdef BEHIND
  /* Depth peeling: skip the first layer's triangle. Also skip its object's faces that point the
   * other way, which come arbitrarily close to it at the silhouette. */
  vec4 front = texelFetch(first_layer, ivec2(gl_FragCoord.xy), 0);
  if (front.x == 0.0 || (front.y == hit.y && (front.z == hit.z || front.w != hit.w))) {
    discard;
  }
#endif
  float shown = row < first_holdout ? 1.0 : 0.0;
  hit *= shown;
#ifdef SURFACES
  surface = vec4(normalize(outward), float(row + 1)) * shown;
#endif
#ifdef WRITES_DEPTH
  /* Dividing by a power of two is exact, so the depth test sees the distance itself. */
  gl_FragDepth = linear_depth * clip.z;
#endif
}
"""


def _can_write_depth() -> bool:
    """Whether a shader can write `gl_FragDepth`.

    Metal needs `GPUShaderCreateInfo.depth_write` for that, which was added in Blender 4.5.
    """
    can_declare = hasattr(gpu.types.GPUShaderCreateInfo, "depth_write")
    return can_declare or gpu.platform.backend_type_get() != "METAL"


def _make_shader(defines: frozenset[str]) -> Any:
    varyings = gpu.types.GPUStageInterfaceInfo("clipspace_depth")
    varyings.smooth("VEC3", "eye")
    for name in ("row", "triangle", "handedness"):
        varyings.flat("INT", name)
    info = gpu.types.GPUShaderCreateInfo()
    for name in defines:
        info.define(name, "1")
    info.push_constant("MAT4", "projection")
    info.push_constant("VEC4", "clip")
    for name in ("first_row", "first_holdout", "one_sided"):
        info.push_constant("INT", name)
    info.sampler(0, "FLOAT_2D", "model_views")
    info.vertex_in(0, "VEC3", "position")
    info.fragment_out(0, "VEC4", "hit")
    if "BEHIND" in defines:
        info.sampler(1, "FLOAT_2D", "first_layer")
    if "SURFACES" in defines:
        info.fragment_out(1, "VEC4", "surface")
    if "SMOOTH" in defines:
        info.vertex_in(1, "VEC3", "normal")
        varyings.smooth("VEC3", "shading")
    if "WRITES_DEPTH" in defines and hasattr(info, "depth_write"):
        info.depth_write("ANY")
    info.vertex_out(varyings)
    info.vertex_source(MODEL_VIEW_GLSL + _EYE_AXES_GLSL + _VERTEX_GLSL)
    info.fragment_source(_FRAGMENT_GLSL)
    return gpu.shader.create_from_info(info)


def mesh_batch(
    vertices: Array, indices: Array | None, kind: str = "TRIS", normals: Array | None = None
) -> Any:
    """A batch with the attribute `position`, and `normal` if there are normals."""
    attributes = {"position": vertices} | ({} if normals is None else {"normal": normals})
    layout = gpu.types.GPUVertFormat()
    for name in attributes:
        layout.attr_add(id=name, comp_type="F32", len=3, fetch_mode="FLOAT")
    buffer = gpu.types.GPUVertBuf(layout, len(vertices))
    for name, values in attributes.items():
        buffer.attr_fill(name, values)
    if indices is None:
        return gpu.types.GPUBatch(type=kind, buf=buffer)
    return gpu.types.GPUBatch(
        type=kind, buf=buffer, elem=gpu.types.GPUIndexBuf(type=kind, seq=indices)
    )


def float_texture(values: Array) -> Any:
    """A texture of (height, width, 4) values, bottom row first."""
    flat = np.ascontiguousarray(values, np.float32).ravel()
    data = gpu.types.Buffer("FLOAT", len(flat), flat)
    return gpu.types.GPUTexture(values.shape[1::-1], format="RGBA32F", data=data)


def model_views(camera: Camera, geometry: Geometry) -> Any:
    """A texture with the model-view matrix of every instance, as three RGBA texels each."""
    lines = len(geometry.matrices) // _MATRICES_PER_LINE + 1
    rows = np.zeros((lines * _MATRICES_PER_LINE, 3, 4), np.float32)
    rows[: len(geometry.matrices)] = camera.view[:3] @ geometry.matrices
    return float_texture(rows.reshape(lines, -1, 4))


def _wide_range_projection(camera: Camera) -> Matrix:
    """A projection that keeps the depth order, and clips well outside the camera's clip range.

    In float32 the hardware would misplace the clip planes, so the fragment shader does the exact
    clipping.
    """
    matrix = projection_matrix(camera, Convention())
    matrix[2] = (0, 0, -0.5 / camera.far, 0) if camera.orthographic else (0, 0, 0, -camera.near / 2)
    return Matrix(matrix.tolist())


@contextmanager
def gpu_state(
    blend: str = "NONE", depth_test: str = "NONE", depth_mask: bool = False
) -> Iterator[None]:
    """Set the blend and depth state of `gpu.state` within the block, and restore it after."""
    state = gpu.state
    before = state.blend_get(), state.depth_test_get(), state.depth_mask_get()
    setters = state.blend_set, state.depth_test_set, state.depth_mask_set
    for setter, value in zip(setters, (blend, depth_test, depth_mask), strict=True):
        setter(value)
    try:
        yield
    finally:
        for setter, value in zip(setters, before, strict=True):
            setter(value)


class Drawn(NamedTuple):
    """The result of one `DepthPass.draw`. Arrays have the top row first, and 0 for the background.

    `values` (height, width, channels) are the pixels of `texture`. `surfaces` (height, width, 4)
    have the normal in eye space, and the geometry's row plus 1.
    """

    texture: Any
    values: Array
    surfaces: Array | None


def _read_color_slot(framebuffer: Any, camera: Camera, slot: int, channels: int) -> Array:
    values = np.empty((camera.height, camera.width, channels), np.float32)
    buffer = gpu.types.Buffer("FLOAT", values.size, values.ravel())
    framebuffer.read_color(0, 0, camera.width, camera.height, channels, slot, "FLOAT", data=buffer)
    return values[::-1]


class DepthPass:
    """An off-screen render pass for depth. It caches the meshes' GPU batches between draws.

    With `identify`, each pixel holds (distance, row, triangle, facing) in place of the distance.
    With `surfaces`, a second render target gets the normals and rows.
    """

    def __init__(self, identify: bool = False, surfaces: bool = False) -> None:
        self._identify, self._surfaces = identify, surfaces
        self._defines = {"WRITES_DEPTH"} if _can_write_depth() else set()
        self._shader = cache(_make_shader)
        self._batches: dict[Mesh, Any] = {}

    def _batch(self, mesh: Mesh) -> Any:
        if mesh in self._batches:
            return self._batches[mesh]
        if not self._identify:
            return mesh_batch(mesh.vertices, mesh.triangles, normals=mesh.normals)
        # Without an index buffer, `gl_VertexID / 3` is the triangle's index on every GPU back end.
        corners = mesh.triangles.ravel()
        normals = None if mesh.normals is None else mesh.normals[corners]
        return mesh_batch(mesh.vertices[corners], None, normals=normals)

    def _draw_runs(
        self, camera: Camera, geometry: Geometry, defines: set[str], textures: dict[str, Any]
    ) -> None:
        clip = camera.near, camera.far, 2.0 ** -np.frexp(camera.far)[1], camera.orthographic
        for smooth in (False, True):
            runs = [run for run in geometry.runs if (run[0].normals is not None) == smooth]
            if not runs:
                continue
            variant = {"SMOOTH"} if smooth and "SURFACES" in defines else set()
            shader = self._shader(frozenset(defines | variant))
            shader.bind()
            shader.uniform_float("projection", _wide_range_projection(camera))
            shader.uniform_float("clip", clip)
            shader.uniform_int("first_holdout", geometry.first_holdout)
            for name, texture in textures.items():
                shader.uniform_sampler(name, texture)
            for mesh, rows in runs:
                shader.uniform_int("first_row", rows.start)
                shader.uniform_int("one_sided", mesh.one_sided)
                self._batches[mesh].draw_instanced(shader, instance_count=len(rows))

    def draw(self, camera: Camera, geometry: Geometry, behind: Any = None) -> Drawn:
        """Draw the nearest surface, or the next one `behind` an earlier result's texture."""
        size, max_size = (camera.width, camera.height), gpu.capabilities.max_texture_size_get()
        if max(size) > max_size:
            raise ClipspaceError(
                f"This GPU's limit for width and height is {max_size:,} pixels. Lower the "
                "resolution, or use the CPU device."
            )
        self._batches = {mesh: self._batch(mesh) for mesh, _ in geometry.runs}
        defines, textures = set(self._defines), {"model_views": model_views(camera, geometry)}
        colors = [gpu.types.GPUTexture(size, format="RGBA32F" if self._identify else "R32F")]
        if behind is not None:
            defines.add("BEHIND")
            textures["first_layer"] = behind
        elif self._surfaces:
            defines.add("SURFACES")
            colors.append(gpu.types.GPUTexture(size, format="RGBA32F"))
        depth = gpu.types.GPUTexture(size, format="DEPTH_COMPONENT32F")
        framebuffer = gpu.types.GPUFrameBuffer(depth_slot=depth, color_slots=tuple(colors))
        with framebuffer.bind(), gpu_state(depth_test="LESS", depth_mask=True):
            framebuffer.clear(color=(0, 0, 0, 0), depth=1.0)
            self._draw_runs(camera, geometry, defines, textures)
            values = _read_color_slot(framebuffer, camera, 0, 4 if self._identify else 1)
            return Drawn(
                colors[0],
                values,
                _read_color_slot(framebuffer, camera, 1, 4) if colors[1:] else None,
            )


def hits(drawn: Drawn, camera: Camera, normals: bool, ids: Array | None) -> Hits:
    """Convert a draw's result to `Hits`. `ids` has the id of each of the geometry's rows."""
    distances, surfaces = drawn.values[..., 0], drawn.surfaces
    result = Hits(np.where(distances > 0, distances, np.float32(np.inf)))
    if surfaces is not None and normals:
        world_normals = surfaces[..., :3] @ camera.view[:3, :3].astype(np.float32)
        result = replace(
            result, normals=unit_or_zero(world_normals) if camera.sheared else world_normals
        )
    if surfaces is not None and ids is not None:
        result = replace(result, ids=np.append(np.int32(0), ids)[surfaces[..., 3].astype(np.intp)])
    return result
