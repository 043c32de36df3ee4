"""The export verb."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from bpy.types import Scene, ViewLayer

from ..core.depth.geometry import Mesh
from ..core.errors import ClipspaceError
from ..core.records import NO_PLACEMENTS, Placements, View
from ..core.target_views import Extras, make_view, sign_keeper
from ..core.view_plan import check_size
from ..formats import glb
from ..formats.cameras.writing import unit_warning
from ..formats.export_formats import find_format
from ..options import ExportOptions
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Snapshot
from .dataset import export_dataset
from .jobs import Job, Outcome, counted
from .objects import ObjectRows
from .orbit import use_orbit
from .shots import Shot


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


def _mesh_file(path: Path | None, stack: ExitStack) -> Callable[[str, Mesh], None] | None:
    if not path:
        return None
    if path.suffix.lower() != ".glb":
        raise ClipspaceError(f"The meshes' file {path.name!r} is not a GLB. End its name in .glb.")
    file = stack.enter_context(glb.writer(path))
    return lambda key, mesh: file.add(key, mesh.vertices, mesh.triangles, mesh.normals)


def make_views(
    shot: Shot, options: ExportOptions, add: Callable[[View], None], holds_objects: bool = True
) -> Job[None]:
    """Give each of the shot's views to `add`, and write the meshes if asked."""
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
        rows = ObjectRows(shot, options, _mesh_file(options.meshes, stack))
        yield from shot.visit(rows.needs, rows.read, convert)
    shot.warn(rows.warnings())


def export(scene: Scene, view_layer: ViewLayer, path: Path, options: ExportOptions) -> Job[Outcome]:
    """Write the matrices of the chosen views and objects."""
    if options.images:
        _check_paths(path, options, holds_objects=False)
        return (yield from export_dataset(scene, view_layer, path, options))
    format = find_format(options.format, path)
    _check_paths(path, options, format.holds_objects)
    sizes: list[int] = []
    with Shot(scene, view_layer, options) as shot, format.writer(path, shot.convention) as write:
        yield from use_orbit(shot, options)
        if not format.holds_objects:
            shot.warn(unit_warning(shot.convention))

        def add(view: View) -> None:
            write(view)
            sizes.append(len(view.objects))

        yield from make_views(shot, options, add, format.holds_objects)
    objects = f" of {counted(max(sizes), 'object')}" if any(sizes) else ""
    meshes = f", and their meshes to {options.meshes}" if options.meshes else ""
    summary = f"Wrote {counted(len(sizes), 'view')}{objects} to {path}{meshes}"
    return Outcome(summary, tuple(shot.warnings))
