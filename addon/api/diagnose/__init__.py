"""The diagnose verb: an engine's matrices, depth dump or screenshot, compared with Blender's."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from bpy.types import Scene, ViewLayer

from ...core.camera.blender_camera import region
from ...core.diagnose.causes import Reference
from ...core.diagnose.findings import Diagnosis, combined
from ...core.diagnose.frames.depth_comparison import DepthComparison, compare_depth
from ...core.diagnose.frames.screenshot import ScreenshotComparison, compare_screenshot
from ...core.diagnose.picture import comparison_picture
from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array
from ...formats.frames.reading import read_depth, read_screenshot
from ...options import DiagnoseOptions
from ...scene.cameras import read_output
from ...scene.lettering import glyphs
from ..jobs import Job
from ..shots import Shot
from .image_files import check_picture_path, decode_image, save_picture
from .matrices import compare_texts
from .scene_frames import SceneFrames

FrameComparison = DepthComparison | ScreenshotComparison


@dataclass(frozen=True)
class EngineOutput:
    """What the user has from their engine: matrices as text, and frames as files."""

    view: str | None = None
    projection: str | None = None
    mvp: str | None = None
    depth: Path | None = None
    screenshot: Path | None = None

    @property
    def has_frame(self) -> bool:
        return bool(self.depth or self.screenshot)

    @property
    def has_matrix(self) -> bool:
        return (self.view, self.projection, self.mvp) != (None, None, None)


@dataclass(frozen=True, eq=False)
class Report:
    """The result of a run. `picture` is sRGB (height, width, 3), if one was asked for."""

    diagnosis: Diagnosis
    warnings: tuple[JobWarning, ...]
    picture: Array | None = None

    def json(self) -> str:
        diagnosis = self.diagnosis
        members = {
            "match": diagnosis.match,
            "findings": [asdict(finding) for finding in diagnosis.findings],
            "unexplained": diagnosis.unexplained,
            "error_pixels": diagnosis.error_pixels,
            "values": [
                dict(zip(("name", "blender", "engine"), row, strict=True))
                for row in diagnosis.values
            ],
            "notes": diagnosis.notes,
        }
        return json.dumps(members, allow_nan=False)


def _unused_options(engine: EngineOutput, options: DiagnoseOptions) -> Iterator[JobWarning]:
    if options.first_row != "auto" and not engine.has_frame:
        text = "--first-row is for a depth dump or a screenshot, and neither is given."
        yield JobWarning("unused-option", text, "first_row")
    if options.object and not engine.has_matrix:
        text = "--object is for a matrix, and none is given. Every object is compared."
        yield JobWarning("unused-option", text, "object")


def _size_note(kind: str, picture: Array, own_size: tuple[int, int]) -> tuple[str, ...]:
    (height, width), (own_width, own_height) = picture.shape[:2], own_size
    if abs(width * own_height - height * own_width) <= max(own_size):
        return ()
    return (
        f"The {kind} is {width}x{height}, which is another shape than the scene's {own_width}x"
        f"{own_height}. It was compared with Blender's frame at {width}x{height}.",
    )


def _compare_frames(
    shot: Shot, engine: EngineOutput, options: DiagnoseOptions, reference: Reference
) -> Job[list[FrameComparison]]:
    left, right, bottom, top = region(read_output(shot.scene))
    own_size, first_row = (right - left, top - bottom), options.first_row
    # Both files are read first, so that a bad one is refused before anything is rendered.
    dump, colors = None, None
    if engine.depth:
        dump = read_depth(engine.depth, first_row, own_size, decode_image)
    if engine.screenshot:
        colors = read_screenshot(engine.screenshot, first_row, decode_image)
    comparisons: list[FrameComparison] = []

    def add(comparison: FrameComparison, *notes: str) -> None:
        diagnosis = replace(comparison.diagnosis, notes=(*notes, *comparison.diagnosis.notes))
        comparisons.append(replace(comparison, diagnosis=diagnosis))

    with SceneFrames(shot, reference.lens, own_size) as frames:
        if dump:
            frame = yield from frames.render_planned(dump.values.shape)
            depth = yield from compare_depth(dump, frame, shot.convention, frames)
            add(depth, *dump.notes, *_size_note("dump", dump.values, own_size))
        if colors is not None:
            frame = yield from frames.render_planned(colors.shape)
            screenshot = compare_screenshot(colors, frame, shot.convention)
            add(screenshot, *_size_note("screenshot", colors, own_size))
    return comparisons


def diagnose(
    scene: Scene, view_layer: ViewLayer, engine: EngineOutput, options: DiagnoseOptions,
    output: Path | None = None, *, reword: Callable[[str], str] | None = None,
) -> Job[Report]:  # fmt: skip
    """Compare all that `engine` has with Blender's view, and write the picture to `output`.

    With `reword` the report has the picture even without a file. Its text goes through that.
    """
    if not (engine.has_frame or engine.has_matrix):
        raise ClipspaceError(
            "There is nothing to compare. Give your engine's depth dump, screenshot or matrices."
        )
    if output:
        check_picture_path(output, [path for path in (engine.depth, engine.screenshot) if path])
    comparisons: list[FrameComparison] = []
    with Shot(scene, view_layer, options, keep_edits=True) as shot:
        shot.warn(_unused_options(engine, options))
        camera, lens = shot.single_view("diagnose")
        reference = Reference(lens, camera, shot.convention)
        parts = compare_texts(shot, reference, options, engine.view, engine.projection, engine.mvp)
        if engine.has_frame:
            comparisons = yield from _compare_frames(shot, engine, options, reference)
    eye = f", {camera.stereo_eye} eye," if camera.stereo_eye else ""
    heading = Diagnosis(notes=(f"Compared with {camera.name!r}{eye} at frame {camera.frame}.",))
    diagnosis = combined([heading, *parts, *(part.diagnosis for part in comparisons)])
    picture, warnings = None, shot.warnings
    if comparisons and (output or reword):
        picture = comparison_picture(comparisons, diagnosis, glyphs(), reword or str)
        if output:
            warnings += save_picture(output, picture)
    return Report(diagnosis, tuple(warnings), picture)
