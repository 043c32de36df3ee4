"""Identifies the object or instance at each pixel of a Cycles render.

The Object Index pass identifies the object, but all of its instances share that index. So a shader
also writes two AOVs, called the marks: the Object Info node's Random output, and a hash of its
Location output. Both marks are also computed for each instance of the depsgraph, and matched.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Material, Object

from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..contents.instances import InstanceTable, read_rows
from ..images import set_pixels
from ..temporary import assign, temporary
from .stand_ins import black

MARKS = ("clipspace_random", "clipspace_place")
_MAX_PASS_INDEX = 32767
_LOCATION_WEIGHTS = np.array([1, 0.7548777, 0.5698403], np.float32)
_RELATIVE_DEPTH_TOLERANCE = 2e-5


def _depth_mask(tree: Any, image: Any) -> Any:
    """A socket that is 1 where the surface's depth equals the image's pixel, and 0 elsewhere."""
    new, link = tree.nodes.new, tree.links.new
    texture = assign(new("ShaderNodeTexImage"), image=image, interpolation="Closest")
    link(new("ShaderNodeTexCoord").outputs["Window"], texture.inputs["Vector"])
    channels = new("ShaderNodeSeparateColor")
    link(texture.outputs["Color"], channels.inputs[0])
    ratio, compare = (
        assign(new("ShaderNodeMath"), operation=name) for name in ("DIVIDE", "COMPARE")
    )
    link(new("ShaderNodeCameraData").outputs["View Z Depth"], ratio.inputs[0])
    link(channels.outputs[0], ratio.inputs[1])
    link(ratio.outputs[0], compare.inputs[0])
    compare.inputs[1].default_value, compare.inputs[2].default_value = 1, _RELATIVE_DEPTH_TOLERANCE
    return compare.outputs[0]


@contextmanager
def plain_material(image: Any = None) -> Iterator[Material]:
    """A temporary opaque material that writes the marks.

    With a depth `image`, surfaces at any other depth are transparent and write 0.
    """
    with temporary(bpy.data.materials.new("Clipspace")) as material:
        if not material.node_tree:
            material.use_nodes = True
        tree = material.node_tree
        tree.nodes.clear()
        new, link = tree.nodes.new, tree.links.new
        object_info = new("ShaderNodeObjectInfo")
        location_hash = assign(new("ShaderNodeVectorMath"), operation="DOT_PRODUCT")
        link(object_info.outputs["Location"], location_hash.inputs[0])
        location_hash.inputs[1].default_value = _LOCATION_WEIGHTS
        marks, surface = (
            [object_info.outputs["Random"], location_hash.outputs["Value"]],
            black(new("ShaderNodeBsdfDiffuse")),
        )
        if image:
            mask, mix = _depth_mask(tree, image), new("ShaderNodeMixShader")
            transparent = new("ShaderNodeBsdfTransparent").outputs[0]
            for source, socket in zip((mask, transparent, surface), mix.inputs, strict=True):
                link(source, socket)
            surface = mix.outputs[0]
            for number, mark in enumerate(marks):
                masked = assign(new("ShaderNodeMath"), operation="MULTIPLY")
                link(mark, masked.inputs[0])
                link(mask, masked.inputs[1])
                marks[number] = masked.outputs[0]
        for name, mark in zip(MARKS, marks, strict=True):
            link(mark, assign(new("ShaderNodeOutputAOV"), aov_name=name).inputs["Value"])
        link(surface, new("ShaderNodeOutputMaterial").inputs["Surface"])
        yield material


@contextmanager
def gated_material(distances: Array) -> Iterator[Material]:
    """A temporary material that writes the marks only for the surfaces at these distances.

    This is needed because Cycles adds up the AOVs of all surfaces that a ray passes through.
    `distances` must cover the whole frame, without the render region's crop.
    """
    height, width = distances.shape
    new_image = bpy.data.images.new("Clipspace", width, height, float_buffer=True, is_data=True)
    with temporary(new_image) as image, plain_material(image) as material:
        set_pixels(image, np.where(np.isfinite(distances), distances, 0))
        yield material


def check_count(numbers: dict[Object, int]) -> None:
    if len(numbers) > _MAX_PASS_INDEX:
        raise ClipspaceError(
            f"The file has {len(numbers):,} objects, but Cycles can give ids to at most "
            f"{_MAX_PASS_INDEX:,}. "
            "Use the GPU device."
        )


def index_objects(table: InstanceTable, numbers: dict[Object, int]) -> None:
    """Set `pass_index` on the evaluated objects only, so the user's objects do not change."""
    for obj in {obj for proto in table.prototypes for obj in (proto.source, proto.owner)}:
        number = numbers.get(obj.original, 0)
        if obj.pass_index != number and obj.is_evaluated:
            obj.pass_index = number


def instance_marks(
    table: InstanceTable, depsgraph: Depsgraph, values: Array
) -> tuple[Array, Array]:
    """The visible instances' marks, sorted, and their ids in the same order.

    The two marks are packed into a complex number, because NumPy sorts and searches those by the
    real part first, and then by the imaginary part.
    """
    instanced = table.is_instance & table.column((proto.seen for proto in table.prototypes), bool)
    random_ids = read_rows(depsgraph, table, "random_id", 1, np.int32)
    randoms = random_ids[instanced, 0].view(np.uint32).astype(np.float32) / np.float32(2**32)
    marks = randoms + 1j * (table.matrices[instanced, :3, 3] @ _LOCATION_WEIGHTS.astype(float))
    order = np.argsort(marks)
    return marks[order], values[instanced][order]


def with_instances(
    ids: Array, randoms: Array, location_hashes: Array, known: tuple[Array, Array]
) -> Array:
    """The image of object ids, with an instance's id in each pixel that has that instance's marks.

    `known` is the result of `instance_marks`.
    """
    marks, values = known
    randoms, location_hashes = randoms.ravel(), location_hashes.ravel()
    # Adjacent pixels mostly have the same marks, so each run of pixels is looked up once.
    changes = (randoms[1:] != randoms[:-1]) | (location_hashes[1:] != location_hashes[:-1])
    run_starts = np.flatnonzero(np.append(True, changes))
    run_marks = randoms[run_starts] + 1j * location_hashes[run_starts].astype(float)
    after = np.searchsorted(marks, run_marks)
    neighbours = np.clip([after - 1, after], 0, len(marks) - 1)
    errors = np.where(
        marks[neighbours].real == run_marks.real,
        np.abs(marks[neighbours].imag - run_marks.imag),
        np.inf,
    )
    best = neighbours[errors.argmin(axis=0), np.arange(len(run_marks))]
    run_ids = np.where(errors.min(axis=0) <= 1e-3 * (1 + np.abs(run_marks.imag)), values[best], 0)
    picture = np.repeat(run_ids, np.diff(run_starts, append=len(randoms))).reshape(ids.shape)
    return np.where((picture > 0) & (ids > 0), picture, ids)
