"""What still differs once the camera is accounted for, grouped by Blender's objects."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import quoted
from ...maths.transforms import Array
from ..findings import Finding
from .inputs import BlenderFrame
from .pixel_differences import (
    FEWEST_PIXELS,
    Difference,
    grown,
    id_edges,
    nearer_silhouettes,
    regions,
    silhouettes,
)
from .residuals import slope_and_bend

_LISTED = 6
_MOST_EXAMINED = 20


@dataclass(frozen=True, eq=False)
class Mark:
    """A place to label in the picture: `text`, at a pixel of the dump."""

    text: str
    cause: str
    x: int
    y: int


def missing_message(names: str) -> str:
    return (
        f"Blender shows {names}, and the engine shows what is behind. Check the export, the model "
        "matrix, culling and the depth test."
    )


class ObjectDifferences:
    """Sorts Blender's objects into missing and differing ones, and finds what is extra."""

    def __init__(self, gaps: Difference, frame: BlenderFrame) -> None:
        self._gaps = gaps
        self._ids = np.array(sorted({0, *frame.names}))
        self._names = [frame.names.get(value, "") for value in self._ids.tolist()]
        # Each pixel's place in `_ids`, or 0 for the background.
        places = np.minimum(np.searchsorted(self._ids, gaps.ids), len(self._ids) - 1)
        self._object = np.where(self._ids[places] == gaps.ids, places, 0)
        self.missing, self.differing = set[int](), set[int]()
        self.extra = np.zeros(gaps.ids.shape, bool)
        self._behind: set[int] = set()
        self._sort_farther()
        if gaps.nearer.any():
            self._sort_nearer()

    def _count(self, mask: Array) -> Array:
        return np.bincount(self._object[mask], minlength=len(self._ids))

    def _sort_farther(self) -> None:
        gaps = self._gaps
        # What the engine covers with something else says nothing about the object.
        shown = np.maximum(self._count(gaps.compared & ~gaps.nearer), 1)
        lost, strictly_lost = self._count(gaps.farther), self._count(gaps.strictly_farther)
        # An object too thin to have an inside is judged by all of its pixels.
        thin = (strictly_lost >= FEWEST_PIXELS) & (strictly_lost > 0.7 * shown)
        thin &= strictly_lost > 0.4 * self._count(gaps.compared)
        faulty = np.flatnonzero((lost >= FEWEST_PIXELS) | thin)
        if not faulty.any():
            return
        # An object whose outline is still there is drawn, though perhaps only its back faces are.
        edges = silhouettes(gaps.blender)
        outline = edges & id_edges(gaps.ids)
        drawn = self._count(gaps.strictly_farther & (gaps.engine > 0))
        kept = self._count(gaps.compared & ~gaps.wrong & ~grown(edges))
        engine_edge = slope_and_bend(gaps.engine)[1] > 0.3 * slope_and_bend(gaps.blender)[1]
        remains = self._count(outline & engine_edge) > 0.75 * self._count(outline)
        for index in faulty[faulty > 0].tolist():
            if remains[index] and drawn[index] > 0.5 * strictly_lost[index]:
                self.differing.add(index)
                if strictly_lost[index] > 0.5 * shown[index]:
                    self._behind.add(index)
            elif kept[index] > 0.05 * shown[index] or self._is_within_itself(index):
                self.differing.add(index)
            else:
                self.missing.add(index)

    def _is_within_itself(self, index: int) -> bool:
        """Whether the engine's surface is no farther than the object is deep: it moved a little."""
        pixels = self._object == index
        blender, engine = self._gaps.blender[pixels], self._gaps.engine[pixels]
        return bool((engine > blender.min() - 0.25 * np.ptp(blender)).mean() > 0.85)

    def _moved_nearer(self, region_of: Array) -> set[int]:
        """The objects that are covered by their own shape, a little nearer.

        An object that something else covers is not at fault, so the surface in front must have
        about the object's size, or else slope as the object does.
        """
        gaps = self._gaps
        ours, theirs = (np.array(np.gradient(picture)) for picture in (gaps.blender, gaps.engine))
        least_slope = 0.2 * gaps.blender / max(gaps.blender.shape)
        is_parallel = np.hypot(*(theirs - ours)) < 0.4 * np.hypot(*ours) + least_slope
        is_close = gaps.engine - gaps.blender < 0.2 * gaps.blender
        shown, covered = self._count(gaps.compared), self._count(gaps.nearer)
        close, parallel = (
            self._count(gaps.nearer & is_close & mask) for mask in (True, is_parallel)
        )
        uncovered = self._count(gaps.compared & ~gaps.wrong & ~grown(silhouettes(gaps.blender)))
        likely = (close >= FEWEST_PIXELS) & (close > 0.4 * shown) & (uncovered < 0.1 * shown)
        likely[0] = False
        is_alike = likely & (parallel > 0.5 * covered)
        sizes, moved = np.bincount(region_of.ravel()), set()
        for index in np.argsort(-close * likely)[: min(_MOST_EXAMINED, likely.sum())].tolist():
            region = np.bincount(region_of[gaps.nearer & (self._object == index)]).argmax()
            reach = sizes[region] / shown[index]
            moved_together = is_alike[self._object[region_of == region]].mean() > 0.5
            if reach < 2 or (is_alike[index] and (reach < 3 or moved_together)):
                moved.add(index)
        return moved

    def _sort_nearer(self) -> None:
        gaps = self._gaps
        region_of = regions(grown(gaps.nearer))
        sizes = np.bincount(region_of[gaps.nearer], minlength=region_of.max() + 1)
        explained = sizes < FEWEST_PIXELS
        # An object that is partly lost, and partly a little nearer, has moved or changed its shape.
        is_close = gaps.engine - gaps.blender < 0.2 * gaps.blender
        close_by = self._count(gaps.nearer & is_close)
        self.differing |= {index for index in self.missing if close_by[index] >= FEWEST_PIXELS}
        self.differing |= self._moved_nearer(region_of)
        self.missing -= self.differing
        # A region that touches such an object is its new place, unless it is far larger.
        differs = np.isin(self._object, list(self.differing))
        explained[region_of[grown(grown(differs))]] |= (
            sizes[region_of[grown(grown(differs))]] < 5 * differs.sum()
        )
        extra_size = 0
        for region in np.argsort(-sizes * ~explained)[: min(_LISTED, (~explained).sum())]:
            # Beside something large that is extra, a small region is most likely a part of that.
            if 10 * sizes[region] < extra_size:
                break
            if owner := self._continued_by(gaps.nearer & (region_of == region)):
                self.differing.add(owner)
                self.missing.discard(owner)
                explained[region] = True
            else:
                extra_size += sizes[region]
        self.extra = gaps.nearer & ~explained[region_of]

    def _continued_by(self, region: Array) -> int:
        """The object that a region is a new part of: at its outline, larger, and at its depth."""
        gaps, size = self._gaps, region.sum()
        # A floor is beside all that stands on it, but is on the far side of their silhouettes.
        outline = nearer_silhouettes(gaps.blender) & id_edges(gaps.ids) & grown(grown(region))
        beside = self._count(outline)
        beside[0] = 0
        owner = int(beside.argmax())
        depths = gaps.blender[self._object == owner]
        if beside[owner] < np.sqrt(size) or not size < len(depths) < 100 * size:
            return 0
        margin = 0.25 * np.ptp(depths) + 0.01 * depths.max()
        is_within = depths.min() - margin < np.median(gaps.engine[region]) < depths.max() + margin
        is_intact = not self._count(gaps.nearer)[owner]
        return owner if is_within and (not is_intact or beside[owner] > 2 * np.sqrt(size)) else 0

    def _names_of(self, indices: Iterable[int]) -> tuple[str, ...]:
        """Largest difference first."""
        pixels = self._count(self._gaps.strictly_farther | self._gaps.nearer)
        ordered = sorted(indices, key=lambda index: -pixels[index])
        return tuple(dict.fromkeys(filter(None, (self._names[index] for index in ordered))))

    def _extra_finding(self) -> Finding:
        rows, columns = (places * self._gaps.stride for places in np.nonzero(self.extra))
        hidden = self._names_of(np.flatnonzero(self._count(self.extra) >= 4).tolist())
        where = f", in front of {quoted(hidden)}" if hidden else ""
        message = (
            f"The engine draws something that Blender does not, between the pixels "
            f"({columns.min()}, {rows.min()}) and ({columns.max()}, {rows.max()}){where}. Check "
            "for objects that are disabled in renders, drawn twice, or transparent in Blender."
        )
        moved = ("object-differs",) if self.missing else ()
        return Finding("object-extra", message, moved)

    def findings(self) -> list[Finding]:
        findings = []
        if names := self._names_of(self.missing):
            message = missing_message(quoted(names, _LISTED))
            if self.extra.any():
                message += " It may be what the engine draws elsewhere."
            moved = ("object-differs",) if self.extra.any() else ()
            findings.append(Finding("object-missing", message, moved, names))
        if names := self._names_of(self.differing):
            if len(self._behind) > len(self.differing) / 2:
                message = (
                    f"The engine has the outline of {quoted(names, _LISTED)}, but a surface behind "
                    "Blender's, as when it draws back faces. Check the winding order, the culling "
                    "mode and the depth test."
                )
            else:
                message = (
                    f"The place or the shape of {quoted(names, _LISTED)} differs. Give the MVP as "
                    "--mvp to check the model matrix. If that matches, check modifiers, skinning "
                    "and the level of detail."
                )
            findings.append(Finding("object-differs", message, (), names))
        return [*findings, self._extra_finding()] if self.extra.any() else findings

    def marks(self) -> list[Mark]:
        """Labels for the largest differences."""
        gaps = self._gaps
        wrong = gaps.strictly_farther | gaps.nearer
        pixels = self._count(wrong)
        largest = sorted(self.missing | self.differing, key=lambda index: -pixels[index])[:8]
        places = [
            (
                self._names[index],
                "object-missing" if index in self.missing else "object-differs",
                wrong & (self._object == index),
            )
            for index in largest
        ]
        marks = []
        for text, cause, mask in (*places, ("extra", "object-extra", self.extra)):
            rows, columns = np.nonzero(mask)
            if len(rows):
                middle = np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()
                x, y = (int(places[middle]) * gaps.stride for places in (columns, rows))
                marks.append(Mark(text, cause, x, y))
        return marks
