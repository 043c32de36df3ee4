"""A digest of everything that can change a scene's render.

`--resume` uses it to tell whether finished views show the same scene. It is taken from Blender's
data through RNA, and not from the .blend file's bytes. So it sees unsaved edits, and it stays the
same when the file is saved again or copied to another machine. RNA does not expose Multires
sculpting or baked simulations, so only their settings count.
"""

from __future__ import annotations

import glob
import hashlib
import os
import re
import secrets
import warnings
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Scene

from ..core.maths.transforms import Array
from .temporary import temporary

# Properties that hold the UI's state, places on this machine, or a second view of other properties.
_SKIPPED = (
    r"rna_type|select(_\w+)?|\w+_select|active|active_\w*index\w*|show_expanded|filepath\w*"
    r"|\w*directory|motion_path|texspace_\w+|point_caches|packed_files?|matrix_world"
)
_SKIPPED_BY_TYPE = {
    "ID": r"tag|is_runtime_data|original|preview|asset_data|use_\w+_user|\w*library\w*",
    "Scene": r"objects|frame_current|frame_float|tool_settings|cursor|transform_orientation_slots",
    "ViewLayer": r"objects|depsgraph|active_layer_collection",
    "Collection": r"all_objects|exporters|collection_objects|collection_children",
    "Object": r"matrix_local|matrix_basis|dimensions|active_material|display|image_user"
    r"|lineart|show_(?!instancer_for_render)\w+|lock_\w+|empty_\w+|use_empty_\w+",
    "PoseBone": r"matrix",
    # These repeat the attributes, and are much slower to read.
    "Mesh": r"vertices|edges|loops|polygons|loop_tri\w+|\w+_normals|vertex_colors|color_attributes"
    r"|uv_layer_\w+|skin_vertices",
    "MeshUVLoopLayer": r"data|uv|pin|\w+_selection",
    "Curves": r"points|curves|position_data|normals|color_attributes",
    "PointCloud": r"points|color_attributes",
    "ShapeKey": r"points",
    "ActionGroup": r"channels",
    # Reading these would load a file, start the GPUs, or log a warning.
    "CyclesRenderSettings": r"device|denoiser|preview_\w+",
    "UnitSettings": r"\w+_unit",
    "RenderSettings": r"sequencer_\w+|ffmpeg|bake",
    "SceneEEVEE": r"shadow_pool_size",
    "View3DShading": r"wireframe_color_type",
    "ImageFormatSettings": r"linear_colorspace_settings",
    "Image": r"pixels|render_slots|resolution|file_format",
    "Volume": r"grids",
    "ParticleSystem": r"particles|child_particles",
    "Text": r"lines|current_\w+|select_end_\w+",
    "Node": r"location\w*|width|height|internal_links",
    "NodeSocket": r"enabled|hide|hide_value",
}
_NUMBERS = {"BOOLEAN": bool, "INT": np.int32, "FLOAT": np.float32}
# The items of these types have no subtypes, so that foreach_get can read a whole collection.
_UNIFORM = ("Value", "Point", "Keyframe", "Sample")
# A larger external file is sampled in this many blocks.
_BLOCKS, _BLOCK_BYTES = 64, 1 << 16
_SCALARS = (bool, int, float, str, bytes, type(None))


class _Fields:
    """The properties of one RNA type that count, grouped by how they are read."""

    def __init__(self, struct: Any) -> None:
        patterns, base = [_SKIPPED], struct.bl_rna
        while base:
            patterns.append(_SKIPPED_BY_TYPE.get(base.identifier, ""))
            base = base.base
        skipped = re.compile("|".join(patterns))
        self.declared = set(struct.bl_rna.properties.keys())
        fields = [f for f in struct.bl_rna.properties if not skipped.fullmatch(f.identifier)]
        if isinstance(struct, ID):
            # Add-ons, Clipspace among them, keep their settings in runtime properties.
            fields = [f for f in fields if not f.is_runtime or f.identifier.startswith("cycles")]
        self.pointers = [f.identifier for f in fields if f.type == "POINTER"]
        self.collections = [f.identifier for f in fields if f.type == "COLLECTION"]
        self.values = [
            f for f in fields if f.type not in ("POINTER", "COLLECTION") and not f.is_readonly
        ]
        # There can be many thousands of objects, so their numbers are read in bulk.
        is_object = isinstance(struct, bpy.types.Object)
        self.in_table = [f for f in self.values if is_object and f.type in _NUMBERS]
        self.value_names = [f.identifier for f in self.values if f not in self.in_table]
        self.is_uniform = struct.bl_rna.identifier.endswith(_UNIFORM) and not (
            self.pointers or self.collections or any(f.type == "STRING" for f in self.values)
        )
        is_output = isinstance(struct, bpy.types.RenderSettings)
        self.reads_a_file = "filepath" in self.declared and not is_output


def _column(collection: Any, field: Any) -> Array:
    """One property of all items, as a row of bytes for each."""
    length = getattr(field, "array_length", 0) or 1
    # An enum is read as its number.
    values = np.empty((len(collection), length), _NUMBERS.get(field.type, np.int32))
    collection.foreach_get(field.identifier, values.ravel())
    return values.view(np.uint8)


def _ends_of(link: Any) -> tuple[str, ...]:
    source, target = link.from_socket, link.to_socket
    return link.to_node.name, target.identifier, link.from_node.name, source.identifier


def _files_of(struct: Any) -> list[Path]:
    """The external file of an image, volume or cache, with its other tiles or frames."""
    path = Path(bpy.path.abspath(struct.filepath, library=struct.id_data.library))
    if getattr(struct, "source", "") in ("SEQUENCE", "TILED") or getattr(
        struct, "is_sequence", False
    ):
        pattern = re.sub(r"<\w+>|\d+(?=\D*$)", "*", glob.escape(path.name))
        return sorted(path.parent.glob(pattern)) if pattern else []
    return [path]


class _Hasher(ExitStack):
    """A running checksum of RNA structs, and of all that they refer to."""

    def __init__(self) -> None:
        super().__init__()
        self.checksum = hashlib.sha1(usedforsecurity=False)
        self._fields: dict[type, _Fields] = {}
        # A reference is hashed as the number that its target got when it was first met.
        self._numbers: dict[tuple[type, int, Any], int] = {}
        self._waiting: deque[Any] = deque()
        self._object_rows: dict[ID, Array] = {}

    def add_all(self, roots: list[ID]) -> None:
        self._add([self._number_of(root) for root in roots])
        while self._waiting:
            try:
                self._add_struct(self._waiting.popleft())
            except (RuntimeError, ValueError):
                # RNA refuses some data, such as text that is not UTF-8. The job must still run,
                # so the scene gets a fingerprint that matches no other.
                self._add(secrets.token_hex())

    def _add(self, value: object) -> None:
        self.checksum.update(ascii(value).encode())

    def _add_column(self, collection: Any, name: str) -> None:
        if len(collection):
            self.checksum.update(_column(collection, collection[0].bl_rna.properties[name]).data)

    def _add_object_numbers(self, blender_object: ID, fields: _Fields) -> None:
        if not self._object_rows:
            table = np.hstack([_column(bpy.data.objects, field) for field in fields.in_table])
            self._object_rows = dict(zip(bpy.data.objects, table, strict=True))
        self.checksum.update(self._object_rows[blender_object].data)

    def _fields_of(self, struct: Any) -> _Fields:
        if type(struct) not in self._fields:
            self._fields[type(struct)] = _Fields(struct)
        return self._fields[type(struct)]

    def _number_of(self, struct: Any) -> int | None:
        if struct is None:
            return None
        key = type(struct), struct.as_pointer(), struct.id_data
        if key not in self._numbers:
            self._numbers[key] = len(self._numbers)
            self._waiting.append(struct)
        return self._numbers[key]

    def _plain(self, value: Any) -> Any:
        """A property's value as Python data whose repr holds no address."""
        if isinstance(value, _SCALARS):
            return value
        if isinstance(value, ID):
            return self._number_of(value)
        if isinstance(value, set):
            return sorted(value)
        if hasattr(value, "items"):
            return [(key, self._plain(value[key])) for key in sorted(value.keys())]
        return [item if type(item) in _SCALARS else self._plain(item) for item in value[:]]

    def _add_struct(self, struct: Any) -> None:
        fields, plain = self._fields_of(struct), self._plain
        values = (getattr(struct, name) for name in fields.value_names)
        self._add([value if type(value) in _SCALARS else plain(value) for value in values])
        self._add([self._number_of(getattr(struct, name)) for name in fields.pointers])
        if fields.in_table:
            self._add_object_numbers(struct, fields)
        for name in fields.collections:
            if collection := getattr(struct, name):
                self._add(name)
                self._add_collection(collection)
        # Custom properties, which also hold the inputs of a geometry nodes modifier.
        with suppress(TypeError):
            for key in sorted(set(struct.keys()) - fields.declared):
                if not key.startswith(("clipspace", "cycles")):
                    # Before Blender 5, some booleans come back from a file as integers.
                    value = plain(struct[key])
                    self._add((key, int(value) if isinstance(value, bool) else value))
        self._add(type(struct).__name__)
        self._add_unlisted(struct)
        if packed := getattr(struct, "packed_file", None):
            self.checksum.update(packed.data)
        elif fields.reads_a_file and struct.filepath:
            for path in _files_of(struct):
                self._add_file(path)

    def _add_collection(self, collection: Any) -> None:
        first = next(iter(collection))
        if first is not None and (fields := self._fields_of(first)).is_uniform:
            with suppress(RuntimeError, TypeError):
                for field in fields.values:
                    self.checksum.update(_column(collection, field).data)
                return
        if isinstance(first, bpy.types.Attribute):
            # Leave out the selection in Edit Mode. The attributes' order changes on saving.
            names = (n for n in collection.keys() if not re.match(r"\.(select|uv_sel|[ve]s\.)", n))  # noqa: SIM118
            collection = [collection[name] for name in sorted(names)]
        elif isinstance(first, bpy.types.NodeLink):
            # Their order has no meaning, and changes when a link is removed and made again.
            collection = sorted(collection, key=_ends_of)
        self._add([self._number_of(item) for item in collection])

    def _add_unlisted(self, struct: Any) -> None:
        """Add the data that the generic properties leave out."""
        if isinstance(struct, bpy.types.Mesh):
            if struct.is_editmode:
                # A mesh's attributes read as empty in Edit Mode, and those of a copy do not.
                self._add_collection(self.enter_context(temporary(struct.copy())).attributes)
            self._add_column(struct.polygons, "loop_start")
            if struct.has_custom_normals:
                self._add_column(struct.corner_normals, "vector")
        elif isinstance(struct, bpy.types.Object) and struct.type == "MESH":
            if struct.vertex_groups:
                self._add([[(g.group, g.weight) for g in v.groups] for v in struct.data.vertices])
        elif isinstance(struct, bpy.types.ParticleSystem) and struct.is_edited:
            for hair in struct.particles:
                self._add_column(hair.hair_keys, "co_local")
        elif isinstance(struct, bpy.types.Text):
            self._add(struct.as_string())
        elif isinstance(struct, bpy.types.Image) and struct.is_dirty:
            pixels = np.empty(len(struct.pixels), np.float32)
            struct.pixels.foreach_get(pixels)
            self.checksum.update(pixels.data)

    def _add_file(self, path: Path) -> None:
        self._add(path.name)
        # A pipe or a device in a file's place would never end.
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    self._add(size := file.seek(0, os.SEEK_END))
                    for start in range(0, size, max(_BLOCK_BYTES, size // _BLOCKS)):
                        file.seek(start)
                        self.checksum.update(file.read(_BLOCK_BYTES))


def scene_fingerprint(scene: Scene) -> str:
    """Call this before a job changes anything in the scene."""
    for edited in scene.objects:
        if edited.mode == "EDIT":
            edited.update_from_editmode()
    # Scripts can define handlers and drivers' functions, and nothing in the scene refers to them.
    scripts = [text for text in bpy.data.texts if text.use_module]
    # Deprecated properties are read like any other, and would each warn.
    with _Hasher() as hasher, warnings.catch_warnings(action="ignore"):
        hasher.add_all([scene, *scripts])
    # With its scripts blocked, or in another Blender, the same file can render differently.
    hasher.checksum.update(bytes([bpy.app.autoexec_fail, *bpy.app.version[:2]]))
    return hasher.checksum.hexdigest()
