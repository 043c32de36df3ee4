"""The objects that an export is about, and their rows in each view."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from bpy.types import Object

from ..core.camera.rounding import far_from_origin, rounding_warning, too_coarse
from ..core.depth.geometry import Mesh
from ..core.errors import JobWarning, quoted
from ..core.records import NO_PLACEMENTS, Placements
from ..options import ExportOptions
from ..scene import choosing
from ..scene.contents.instances import InstanceReader, may_instance
from ..scene.contents.placements import PlacementReader, with_instances_of
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Evaluation
from .shots import Shot

NOTHING_RENDERS = JobWarning(
    "nothing-renders",
    "Nothing in the scene renders. Check that its objects and their collections are enabled in "
    "renders, and that the view layer includes them.",
)


def rendered_objects(shot: Shot) -> set[Object]:
    """The objects in the collections that render now. A handler can change those."""
    return choosing.in_rendered_collections(shot.view_layer) - shot.evaluator.temporary_objects


def chosen_objects(shot: Shot, options: ExportOptions) -> tuple[set[Object], set[Object]]:
    """The objects that are exported where they render, and those asked for one by one."""
    if options.all:
        return rendered_objects(shot), set()
    members, named = set(), set()
    if options.collection:
        members = rendered_objects(shot)
        members.intersection_update(choosing.collection_objects(shot.scene, options.collection))
    if options.objects:
        available = choosing.scene_objects(shot.scene)
        named.update(choosing.by_name("object", options.objects, available))
    elif not options.collection:
        named.update(shot.selection)
    return members, named


class ObjectRows:
    """Reads the chosen objects from each evaluation, and gathers what to warn about.

    `needs` is what `read` asks of the evaluator. `on_shape` gets each geometry once.
    """

    def __init__(
        self,
        shot: Shot,
        options: ExportOptions,
        on_shape: Callable[[str, Mesh], None] | None = None,
    ) -> None:
        members, named = chosen_objects(shot, options)
        self._options, self._with_boxes = options, options.bounds or options.cull
        self._nothing_chosen = not (options.all or options.collection or named)
        self._collection_is_hidden = all(obj.hide_render for obj in members)
        self._outside_render = named - rendered_objects(shot) if named else named
        self._unrendered: set[str] = set()
        self._coarse: set[str] = set()
        self._with_shapes = on_shape is not None

        def choose() -> set[Object]:
            if shot.evaluator.dependencies.has_frame_handlers:
                return chosen_objects(shot, options)[0] | named
            return members | named

        self._reader = PlacementReader(choose, named, boxes=self._with_boxes, on_shape=on_shape)
        self.needs = Needs.CAMERAS if self._nothing_chosen else Needs.OBJECTS
        shot.evaluator.hold(self._outside_render.union(obj for obj in named if obj.hide_render))

    def read(self, evaluation: Evaluation) -> Placements:
        if self._nothing_chosen:
            return NO_PLACEMENTS
        placements = self._reader.read(evaluation.read_table(), evaluation.depsgraph)
        unrendered = self._outside_render.union(self._reader.hidden)
        self._unrendered.update(obj.name for obj in unrendered)
        if instancers := set(filter(may_instance, unrendered)):
            # A render makes no instances of what it leaves out, but the viewport may.
            viewport = evaluation.viewport_depsgraph()
            reader = PlacementReader(lambda: instancers, instancers, boxes=self._with_boxes)
            shown = reader.read(InstanceReader().read(viewport), viewport)
            placements = with_instances_of(placements, shown)
        for camera in filter(far_from_origin, evaluation.cameras):
            rows = too_coarse(camera, placements.matrix_world) & (placements.labels.mesh != "")
            self._coarse.update(placements.labels.name[rows])
        return placements

    def warnings(self) -> Iterator[JobWarning]:
        """Warnings collected while reading the frames."""
        options, reader = self._options, self._reader
        if self._nothing_chosen:
            text = (
                "Nothing is selected, so only the camera is written. "
                "Select objects, or export all of them (--all)."
            )
            yield JobWarning("nothing-selected", text, "all")
        if options.all and not reader.draws_anything:
            yield NOTHING_RENDERS
        elif options.collection and not options.all and self._collection_is_hidden:
            text = f"Collection {options.collection!r} has no object that renders."
            yield JobWarning("nothing-renders", text, "collection")
        yield from rounding_warning(self._coarse)
        if self._unrendered:
            names = quoted(sorted(self._unrendered))
            yield JobWarning(
                "not-rendered", f"Disabled in renders, but exported as asked: {names}."
            )
        if self._with_shapes and reader.not_meshes:
            text = (
                "The mesh file leaves out the volumes, hair, points or strokes of "
                f"{quoted(sorted(reader.not_meshes))}. Convert them to meshes to have them."
            )
            yield JobWarning("not-a-mesh", text, "meshes")
        if self._with_shapes and reader.fog:
            text = (
                f"The mesh file leaves out {quoted(sorted(reader.fog))}, whose material has only a "
                "volume shader and draws no surface. Give it a surface shader to have its mesh."
            )
            yield JobWarning("volume-shader", text, "meshes")
