"""Telling objects and instances apart in a render by Cycles.

The Object Index pass names the object. For an instance a shader writes two marks: the random
number that Cycles gives it, and a number made of its location.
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
from ..evaluation.instances import InstanceTable, read_rows
from ..images import set_pixels
from ..temporary import assign, temporary
from .stand_ins import black

MARKS = ("clipspace_random", "clipspace_place")
_LARGEST_INDEX = 32767
_SLANT = np.array([1, 0.7548777, 0.5698403], np.float32)
_SAME_DEPTH = 2e-5


def _gate(tree: Any, image: Any) -> Any:
    """1 for a surface at the distance that the image has for its pixel, and else 0."""
    new, link = tree.nodes.new, tree.links.new
    texture = assign(new("ShaderNodeTexImage"), image=image, interpolation="Closest")
    link(new("ShaderNodeTexCoord").outputs["Window"], texture.inputs["Vector"])
    channels = new("ShaderNodeSeparateColor")
    link(texture.outputs["Color"], channels.inputs[0])
    ratio, gate = (assign(new("ShaderNodeMath"), operation=name) for name in ("DIVIDE", "COMPARE"))
    link(new("ShaderNodeCameraData").outputs["View Z Depth"], ratio.inputs[0])
    link(channels.outputs[0], ratio.inputs[1])
    link(ratio.outputs[0], gate.inputs[0])
    gate.inputs[1].default_value, gate.inputs[2].default_value = 1, _SAME_DEPTH
    return gate.outputs[0]


@contextmanager
def plain_material(image: Any = None) -> Iterator[Material]:
    """An opaque material that writes the marks. With an image, it is only where that says."""
    with temporary(bpy.data.materials.new("Clipspace")) as material:
        if not material.node_tree:
            material.use_nodes = True
        tree = material.node_tree
        tree.nodes.clear()
        new, link = tree.nodes.new, tree.links.new
        info = new("ShaderNodeObjectInfo")
        place = assign(new("ShaderNodeVectorMath"), operation="DOT_PRODUCT")
        link(info.outputs["Location"], place.inputs[0])
        place.inputs[1].default_value = _SLANT
        marks, surface = (
            [info.outputs["Random"], place.outputs["Value"]],
            black(new("ShaderNodeBsdfDiffuse")),
        )
        if image:
            gate, mix = _gate(tree, image), new("ShaderNodeMixShader")
            clear = new("ShaderNodeBsdfTransparent").outputs[0]
            for source, socket in zip((gate, clear, surface), mix.inputs, strict=True):
                link(source, socket)
            surface = mix.outputs[0]
            for number, mark in enumerate(marks):
                gated = assign(new("ShaderNodeMath"), operation="MULTIPLY")
                link(mark, gated.inputs[0])
                link(gate, gated.inputs[1])
                marks[number] = gated.outputs[0]
        for name, mark in zip(MARKS, marks, strict=True):
            link(mark, assign(new("ShaderNodeOutputAOV"), aov_name=name).inputs["Value"])
        link(surface, new("ShaderNodeOutputMaterial").inputs["Surface"])
        yield material


@contextmanager
def gated_material(distances: Array) -> Iterator[Material]:
    """Marks only the surfaces at these distances, which are those of the uncropped picture.

    Cycles adds up the marks of all the surfaces that a ray passes through.
    """
    height, width = distances.shape
    made = bpy.data.images.new("Clipspace", width, height, float_buffer=True, is_data=True)
    with temporary(made) as image, plain_material(image) as material:
        set_pixels(image, np.where(np.isfinite(distances), distances, 0))
        yield material


def check_count(numbers: dict[Object, int]) -> None:
    if len(numbers) > _LARGEST_INDEX:
        raise ClipspaceError(
            f"The file has {len(numbers):,} objects, and Cycles gives ids to {_LARGEST_INDEX:,}. "
            "Use the GPU device."
        )


def index_objects(table: InstanceTable, numbers: dict[Object, int]) -> None:
    """Only the evaluated objects are changed."""
    for obj in {obj for proto in table.prototypes for obj in (proto.source, proto.owner)}:
        number = numbers.get(obj.original, 0)
        if obj.pass_index != number and obj.is_evaluated:
            obj.pass_index = number


def instance_marks(
    table: InstanceTable, depsgraph: Depsgraph, values: Array
) -> tuple[Array, Array]:
    """The instances' marks as complex numbers, in rising order, and their ids."""
    instanced = table.is_instance & table.column((proto.seen for proto in table.prototypes), bool)
    numbers = read_rows(depsgraph, table, "random_id", 1, np.int32)
    randoms = numbers[instanced, 0].view(np.uint32).astype(np.float32) / np.float32(2**32)
    marks = randoms + 1j * (table.matrices[instanced, :3, 3] @ _SLANT.astype(float))
    order = np.argsort(marks)
    return marks[order], values[instanced][order]


def with_instances(ids: Array, randoms: Array, places: Array, known: tuple[Array, Array]) -> Array:
    """A picture of object ids, with an instance's id wherever its marks are."""
    marks, values = known
    randoms, places = randoms.ravel(), places.ravel()
    # Neighbours mostly have the same marks, so each run of pixels is looked up once.
    changes = (randoms[1:] != randoms[:-1]) | (places[1:] != places[:-1])
    starts = np.flatnonzero(np.append(True, changes))
    seen = randoms[starts] + 1j * places[starts].astype(float)
    after = np.searchsorted(marks, seen)
    near = np.clip([after - 1, after], 0, len(marks) - 1)
    gaps = np.where(marks[near].real == seen.real, np.abs(marks[near].imag - seen.imag), np.inf)
    best = near[gaps.argmin(axis=0), np.arange(len(seen))]
    run_ids = np.where(gaps.min(axis=0) <= 1e-3 * (1 + np.abs(seen.imag)), values[best], 0)
    picture = np.repeat(run_ids, np.diff(starts, append=len(randoms))).reshape(ids.shape)
    return np.where((picture > 0) & (ids > 0), picture, ids)
