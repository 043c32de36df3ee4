"""The shot's one animation, and the nodes that it moves."""

from __future__ import annotations

import numpy as np

from ...core.maths.transforms import Array
from .document import Document, Json
from .trs import Decomposed, split_shear

_DEFAULTS = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}
# How long a cut or another jump takes, in frames.
_JUMP_FRAMES = 0.0005
# A node's own scale is never quite zero, as its keys can be. Godot would lose the node's rotation,
# and Blender's importer divides by an armature's scale.
_NEARLY_ZERO_SCALE = 1e-6


def is_constant(values: Array) -> bool:
    """Whether rows differ by no more than float32 rounding."""
    if len(values) == 1:
        return True
    return bool(np.ptp(values, axis=0).max() <= 5e-7 * np.abs(values).max())


def changes(values: Array) -> Array:
    """For each frame, whether its value is not the one of the frame before."""
    return np.append(False, values[1:] != values[:-1])


class Animation:
    """A glTF animation under construction. Values are given with one row for each frame."""

    def __init__(self, document: Document, times: Array, fps: float) -> None:
        self.document = document
        # Rounded down, so that a player that seeks to frame / fps never lands before that key.
        nearest = times.astype(np.float32)
        self._times = np.where(nearest > times, np.nextafter(nearest, np.float32(0)), nearest)
        self._jump_seconds = np.maximum(_JUMP_FRAMES / fps, np.spacing(self._times))
        self._half_frame = 0.5 / fps
        self._channels: list[Json] = []
        self._samplers: list[Json] = []

    def _keys(self, values: Array, jumps: Array | None) -> tuple[Array, Array]:
        """The times and values of the keys that a linear sampler needs."""
        values = values.astype(np.float32)
        differs = (values[1:] != values[:-1]).any(axis=1)
        needed = np.concatenate([[True], differs[:-1] | differs[1:], [True]])
        frames = np.flatnonzero(np.append(False, differs) & (False if jumps is None else jumps))
        # A sampler has one interpolation for all its keys. So the old value is held until just
        # before a jump, and the new one is reached early enough to survive rounding. Blender's
        # importer merges keys that close together, so the old value has an earlier key too.
        gap = self._jump_seconds[frames]
        leads = np.minimum(40 * gap, self._half_frame), 2 * gap, gap
        times = np.concatenate(
            [self._times[needed], *(self._times[frames] - lead for lead in leads)]
        )
        sources = np.concatenate([np.flatnonzero(needed), frames - 1, frames - 1, frames])
        order = np.argsort(times)
        return times[order], values[sources[order]]

    def add_channel(self, target: Json, values: Array, jumps: Array | None = None) -> None:
        """Key a target. Nothing is blended into the frames that `jumps` marks."""
        if len(self._times) == 1:
            return
        values = np.broadcast_to(values, (len(self._times), values.shape[1]))
        times, values = self._keys(values, jumps)
        if target["path"] == "weights":
            values = values.reshape(-1, 1)
        sampler = {
            "input": self.document.add_floats(times[:, None], with_bounds=True),
            "output": self.document.add_floats(values),
        }
        self._channels.append({"sampler": len(self._samplers), "target": target})
        self._samplers.append(sampler)

    def add_pointer(self, pointer: str, values: Array, jumps: Array | None = None) -> None:
        """Key the property at a JSON pointer, unless it is constant."""
        if not is_constant(values):
            self.document.use_extension("KHR_animation_pointer")
            extension = {"KHR_animation_pointer": {"pointer": pointer}}
            self.add_channel({"path": "pointer", "extensions": extension}, values, jumps)

    def add_node(
        self, name: str, properties: dict[str, Array], jumps: Array | None = None, *,
        always_keyed: str = "",
    ) -> int:  # fmt: skip
        """A node in the first frame's pose, with a channel for each property that changes."""
        node: Json = {"name": name}
        index = self.document.add("nodes", node)
        for path, values in properties.items():
            # Nine digits are enough to read a float32 back exactly.
            first = [float(f"{number:.9g}") + 0.0 for number in values[0].tolist()]
            if path == "scale":
                first = [number or _NEARLY_ZERO_SCALE for number in first]
            if first != _DEFAULTS[path]:
                node[path] = first
            if path == always_keyed or not is_constant(values):
                self.add_channel({"node": index, "path": path}, values, jumps)
        return index

    def add_transform(
        self, name: str, pose: Decomposed, visible: Array | None = None
    ) -> tuple[int, int]:
        """The outermost and the innermost node of a transform, which are one without shear.

        Where it is not `visible` its scale is zero, which every loader understands.
        """
        sheared = pose.sheared.any()
        scale, jumps = np.ones((1, 3)) if sheared else pose.scale, None
        if visible is not None and not visible.all():
            scale, jumps = scale * visible[:, None], changes(visible)
        properties = {"translation": pose.translation, "rotation": pose.rotation, "scale": scale}
        outer = self.add_node(name, properties, jumps)
        if not sheared:
            return outer, outer
        after, sizes, before = split_shear(pose)
        middle = self.add_node(f"{name} stretch", {"rotation": after, "scale": sizes})
        inner = self.add_node(f"{name} shear", {"rotation": before})
        self.adopt(outer, middle)
        self.adopt(middle, inner)
        return outer, inner

    def adopt(self, parent: int, child: int) -> None:
        self.document.root["nodes"][parent].setdefault("children", []).append(child)

    def finish(self, name: str) -> None:
        """Put the animation into the document. A single frame has none."""
        if self._channels:
            animation = {"name": name, "channels": self._channels, "samplers": self._samplers}
            self.document.add("animations", animation)
