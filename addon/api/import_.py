"""The import verb."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from pathlib import Path

from bpy.types import Scene, ViewLayer

from ..core.camera.conventions import Convention, make_convention
from ..core.camera.scene_scale import SceneScale, scale_of
from ..core.errors import ClipspaceError, JobWarning, quoted
from ..core.frames import parse_resolution
from ..core.maths.transforms import translate
from ..formats.importing.sources import read_cameras, read_intrinsics, read_pasted
from ..formats.reading.records import Hints, Imported
from ..options import ConventionOptions, ImportOptions, declared
from ..options.import_ import FOR_ANY_SOURCE
from ..scene.camera_objects import check_editable
from ..scene.cameras import as_typed, read_output
from ..scene.imported.camera_import import add_cameras
from .jobs import Outcome, counted

_APPLIES_TO = {
    "order": "matrices whose format leaves their order open",
    "pose": "a pose whose format leaves its direction open",
    "camera_axes": "K with a pose, where the format leaves the axes open",
    "intrinsics": "a source that has poses and no lens",
    "mesh_axes": "exports",
}
# A long sequence can give one kind of warning with other figures for each view.
_MOST_WARNINGS_OF_A_KIND = 4


def _hints(scene: Scene, options: ImportOptions, engine: ConventionOptions) -> Hints:
    unit = as_typed(scene.unit_settings.scale_length)
    world = make_convention(
        "blender",
        blender_unit_scale=unit,
        apply_unit_scale=options.apply_unit_scale,
        world_axes=options.world_axes,
        unit_scale=options.unit_scale,
    )
    return Hints(
        convention=engine.convention(unit),
        order=options.order,
        size=parse_resolution(options.resolution) if options.resolution.strip() else None,
        usual_width=max(4, read_output(scene).width),
        pose=options.pose,
        camera_axes=options.camera_axes,
        world=world,
        has_world_axes=options.world_axes is not None,
        wants_points=options.points,
    )


def _refuse_unused(options: ImportOptions, imported: Imported) -> None:
    """An option must have had an effect, or say what the source says itself."""
    stated, used = imported.stated or Convention("blender", "x,y,z"), set(imported.used_options)
    agreeing = set(declared(ConventionOptions)) if imported.stated else {"target", "handedness"}
    if "target" in used:
        used |= declared(ConventionOptions).keys() - {"mesh_axes"}
    for name, option in declared(ImportOptions).items():
        value = getattr(options, name)
        if value == option.default or name in (*used, *FOR_ANY_SOURCE):
            continue
        if name in agreeing and value == getattr(stated, name, None):
            continue
        if name in _APPLIES_TO:
            why = f"it is for {_APPLIES_TO[name]}. Leave it out"
        elif imported.stated:
            why = "the file states its own convention. Leave it out"
        else:
            why = (
                "it is for an engine's view and projection. Leave it out, or turn and scale the "
                "scene with --world-axes and --unit-scale"
            )
        flag = f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
        raise ClipspaceError(f"{flag} cannot apply to this source, as {why}.")


def _placed(imported: Imported, recenter: bool) -> tuple[Imported, SceneScale]:
    """With a clip range that fits the scene, and around the origin if that is asked for."""
    scale = scale_of(imported.cameras, imported.points, imported.depths)
    cameras, points = imported.cameras, imported.points
    if not imported.has_clip_range:
        near, far = scale.clip_range
        cameras = tuple(replace(camera, near=near, far=far) for camera in cameras)
    if recenter:
        offset = translate(scale.centre)
        cameras = tuple(replace(camera, view=camera.view @ offset) for camera in cameras)
        points = None if points is None else points - scale.centre
    elif scale.is_remote:
        text = (
            f"The coordinates reach {abs(scale.eyes).max():,.0f}, which is too large for Blender's "
            f"float32: cameras are off by up to {scale.rounding:.2g} units. Give --recenter to "
            "move the scene to the origin."
        )
        imported.warnings += (JobWarning("float32", text, "recenter"),)
    return replace(imported, cameras=cameras, points=points), scale


def _shortened(warnings: tuple[JobWarning, ...]) -> tuple[JobWarning, ...]:
    """The first few warnings of each code. The last of those counts the rest."""
    totals, seen, kept = Counter(warning.code for warning in warnings), Counter[str](), []
    for warning in warnings:
        seen[warning.code] += 1
        rest = totals[warning.code] - _MOST_WARNINGS_OF_A_KIND
        if seen[warning.code] == _MOST_WARNINGS_OF_A_KIND and rest:
            more = f"{warning.text} Not shown: {counted(rest, 'more warning')} of this kind."
            kept.append(replace(warning, text=more))
        elif seen[warning.code] <= _MOST_WARNINGS_OF_A_KIND:
            kept.append(warning)
    return tuple(kept)


def import_cameras(
    scene: Scene,
    view_layer: ViewLayer,
    source: Path | str,
    options: ImportOptions,
    engine: ConventionOptions | None = None,
) -> Outcome:
    """Add the cameras of a file, or of pasted text, and make the scene render as they see.

    `engine` is the panel's convention. It is there for an engine's matrices, and need not apply.
    """
    check_editable(scene)
    hints = _hints(scene, options, engine or options)
    lens_warnings: list[JobWarning] = []
    if options.intrinsics:
        lens, lens_warnings = read_intrinsics(options.intrinsics, hints)
        hints = replace(hints, intrinsics=lens)
    imported = (
        read_cameras(source, hints) if isinstance(source, Path) else read_pasted(source, hints)
    )
    _refuse_unused(options, imported)
    imported, scale = _placed(imported, options.recenter)
    if not options.photos:
        imported = replace(imported, photos=())
    added = add_cameras(scene, imported, options.per_picture, scale.furthest)
    view_layer.update()
    summary = f"Imported {counted(len(imported.cameras), 'view')}"
    extras = [counted(added.photos, "photo")] if added.photos else []
    if imported.points is not None:
        extras.append(counted(len(imported.points), "point"))
    if extras:
        summary += f" with {' and '.join(extras)}"
    summary += f" as {quoted(camera.name for camera in added.cameras)}"
    if options.recenter:
        for camera in added.cameras:
            camera["clipspace_origin"] = scale.centre.tolist()
        summary += f", with ({', '.join(f'{v:.12g}' for v in scale.centre)}) moved to the origin"
    warnings = dict.fromkeys((*imported.warnings, *lens_warnings, *added.warnings))
    return Outcome(summary, _shortened(tuple(warnings)))
