"""The export verb."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from bpy.types import Scene, ViewLayer

from ..core.depth.geometry import Mesh
from ..core.errors import ClipspaceError, JobWarning
from ..core.records import NO_PLACEMENTS, Placements, View
from ..core.target_views import Extras, make_view, sign_keeper
from ..core.view_plan import check_size
from ..formats import glb
from ..formats.export_formats import FORMATS, Format, find_format
from ..formats.files import STDOUT
from ..formats.outputs import OutputSet
from ..options import ExportOptions
from ..options.unused import unused_export_options
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Snapshot
from .dataset import export_dataset
from .gltf_export import export_gltf, is_gltf
from .jobs import Job, Outcome, counted
from .objects import ObjectRows
from .orbit import use_orbit
from .shots import Shot

# From about this size on, browsers fail to parse a file and engines take minutes to load it.
LARGE_FILE_BYTES = 100_000_000


def _check_paths(path: Path, options: ExportOptions, holds_objects: bool) -> None:
    if path.suffix.lower() == ".blend":
        raise ClipspaceError(
            f"Writing {path.name!r} would overwrite a .blend file. Choose another name."
        )
    if options.meshes and not holds_objects:
        raise ClipspaceError(
            "This format holds no objects, so nothing would place the meshes. Export JSON or NPZ."
        )
    if options.meshes and options.meshes.resolve() == path.resolve():
        raise ClipspaceError(f"The export and the meshes are both {path}. Give each its own file.")


def _mesh_file(
    path: Path | None, outputs: OutputSet | None, stack: ExitStack
) -> Callable[[str, Mesh], None] | None:
    if not path:
        return None
    if path.suffix.lower() != ".glb":
        raise ClipspaceError(f"The meshes' file {path.name!r} is not a GLB. End its name in .glb.")
    file = stack.enter_context(glb.writer(path, outputs))
    return lambda key, mesh: file.add(key, mesh.vertices, mesh.triangles, mesh.normals)


def make_views(
    shot: Shot, options: ExportOptions, add: Callable[[View], None], holds_objects: bool = True,
    outputs: OutputSet | None = None,
) -> Job[None]:  # fmt: skip
    """Give each of the shot's views to `add`, and add the meshes to `outputs` if asked."""
    extras = Extras(options.model_view, options.normal, options.bounds, options.cull)
    pictures, keep_sign = len(shot.frames) * len(shot.picture_names()), sign_keeper()
    matrices_per_object = 2 + extras.model_view + extras.normal

    def convert(snapshot: Snapshot[Placements]) -> None:
        check_size(pictures, len(snapshot.content.matrix_world) * matrices_per_object)
        for camera in snapshot.cameras:
            add(keep_sign(make_view(camera, shot.convention, snapshot.content, extras)))

    if not holds_objects:
        yield from shot.visit(Needs.CAMERAS, lambda _: NO_PLACEMENTS, convert)
        return
    with ExitStack() as stack:
        rows = ObjectRows(shot, options, _mesh_file(options.meshes, outputs, stack))
        yield from shot.visit(rows.needs, rows.read, convert)
    shot.warn(rows.warnings())


def _size_warnings(path: Path, format: Format, meshes: Path | None) -> Iterator[JobWarning]:
    is_json = format is FORMATS["json"] and path != STDOUT
    if is_json and (size := path.stat().st_size) > LARGE_FILE_BYTES:
        text = (
            f"{path.name!r} is {size / 1e6:,.0f} MB, and engines and browsers load so much JSON "
            "slowly or not at all. Export NPZ (.npz) for scripts, or glTF (.glb) for an engine."
        )
        yield JobWarning("large-json", text, "format")
    if meshes and (size := meshes.stat().st_size) > LARGE_FILE_BYTES:
        text = (
            f"{meshes.name!r} is {size / 1e6:,.0f} MB. It holds a deforming mesh once for each "
            "frame. Export the shot as glTF (.glb), which stores a character once, with its skin."
        )
        yield JobWarning("large-meshes", text, "meshes")


def _export_views(
    scene: Scene, view_layer: ViewLayer, path: Path, format: Format, options: ExportOptions
) -> Job[Outcome]:
    object_counts: list[int] = []
    # The export is finished after its meshes, so it is the index of the set.
    with (
        OutputSet() as outputs,
        Shot(scene, view_layer, options) as shot,
        format.writer(path, shot.convention, outputs) as write,
    ):

        def add(view: View) -> None:
            write(view)
            object_counts.append(len(view.objects))

        yield from use_orbit(shot, options)
        yield from make_views(shot, options, add, format.holds_objects, outputs)
    objects = f" of {counted(max(object_counts), 'object')}" if any(object_counts) else ""
    meshes = f", and their meshes to {options.meshes}" if options.meshes else ""
    summary = f"Wrote {counted(len(object_counts), 'view')}{objects} to {path}{meshes}"
    sizes = _size_warnings(path, format, options.meshes)
    return Outcome(summary, (*shot.warnings, *sizes, *outputs.warnings))


def export(scene: Scene, view_layer: ViewLayer, path: Path, options: ExportOptions) -> Job[Outcome]:
    """Write the matrices of the chosen views and objects."""
    if options.images:
        holds_objects, job = False, export_dataset(scene, view_layer, path, options)
    elif is_gltf(path, options):
        holds_objects, job = True, export_gltf(scene, view_layer, path, options)
    else:
        format = find_format(options.format, path)
        holds_objects = format.holds_objects
        job = _export_views(scene, view_layer, path, format, options)
    _check_paths(path, options, holds_objects)
    outcome = yield from job
    unused = unused_export_options(options, holds_objects=holds_objects)
    return replace(outcome, warnings=(*unused, *outcome.warnings))
