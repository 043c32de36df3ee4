"""What the user says about a source, and which of those options a reader used."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...core.camera.conventions import Convention
from ...core.camera.decomposition import Recovered, from_intrinsics
from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array

Size = tuple[int, int]
_ENGINE_OPTIONS = (
    "target", "world_axes", "handedness", "view_forward", "unit_scale", "apply_unit_scale",
    "depth_range", "flip_y", "reversed_z", "infinite_far", "far_epsilon", "layout",
)  # fmt: skip
_USUAL_SIZES = (
    (320, 240), (640, 360), (640, 480), (752, 480), (800, 600), (848, 480), (1024, 768),
    (1242, 375), (1280, 720), (1280, 960), (1280, 1024), (1600, 1200), (1920, 1080), (1920, 1200),
    (1920, 1440), (2048, 1536), (2560, 1440), (3072, 2048), (3840, 2160), (4032, 3024),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Calibration:
    """A lens as OpenCV describes it: K with the first pixel's centre at (0, 0).

    `distortion` names the distortion model, and is empty if the lens does not distort.
    """

    k: Array
    size: Size | None = None
    distortion: str = ""


@dataclass
class Hints:
    """Import's options as the readers see them. `used` collects those that had an effect.

    `convention` is that of an engine's matrices. `world` has the axes and the unit of a computer
    vision source, and `has_world_axes` says whether the user chose those axes. A reader sets
    `stated` if the file has a convention of its own.
    """

    convention: Convention = field(default_factory=Convention)
    order: str = "auto"
    size: Size | None = None
    usual_width: int = 1920
    pose: str = "auto"
    camera_axes: str = "auto"
    intrinsics: Calibration | None = None
    world: Convention = field(default_factory=lambda: Convention("blender", "x,y,z"))
    has_world_axes: bool = False
    photo_size: Callable[[str], Size | None] = lambda _: None
    wants_points: bool = True
    stated: Convention | None = None
    used: set[str] = field(default_factory=set)
    guessed_size: Size | None = None

    def asked(self, name: str) -> str:
        """The value of `order`, `pose` or `camera_axes`; empty if it is left to the reader."""
        self.used.add(name)
        return str(getattr(self, name)).removeprefix("auto")

    def engine(self) -> Convention:
        self.used.update(_ENGINE_OPTIONS)
        return self.convention

    def lens(self, source: str) -> Calibration:
        """The lens for a source that has only poses. `source` says what it is, for the error."""
        if not self.intrinsics:
            raise ClipspaceError(
                f"{source}, but no lens that Import reads. Give --intrinsics with fx,fy,cx,cy in "
                "pixels, or with a calibration file."
            )
        self.used.add("intrinsics")
        return self.intrinsics

    def size_of(self, stated: Size | None, picture: str = "") -> Size | None:
        """The source's own size, else the one that was asked for, else the photo's."""
        if stated and self.size and stated != self.size:
            raise ClipspaceError(
                f"The source gives the picture's size as {stated[0]}x{stated[1]}, so "
                f"--resolution {self.size[0]}x{self.size[1]} cannot apply. Leave it out."
            )
        self.used.add("resolution")
        return stated or self.size or self.photo_size(picture)

    def size_around(self, cx: float, cy: float) -> Size:
        """A usual size with the principal point near its middle, or else twice that point.

        A scene has one resolution, so the first guess holds for all cameras of the source.
        """
        if self.guessed_size:
            return self.guessed_size

        def miss(size: Size) -> float:
            return max(abs(2 * cx / size[0] - 1), abs(2 * cy / size[1] - 1))

        # Sides are even, whether the middle was counted from a pixel's corner or its centre.
        doubled = 2 * round(cx - 0.01), 2 * round(cy - 0.01)
        # A point on a whole or half pixel was set to the middle, and a measured one is near it.
        is_set = max(abs(2 * value - round(2 * value)) for value in (cx, cy)) < 1e-3
        usual = min((size for w, h in _USUAL_SIZES for size in ((w, h), (h, w))), key=miss)
        is_near = miss(usual) < (1.1 / max(1, min(doubled)) if is_set else 0.07)
        self.guessed_size = usual if is_near and min(doubled) > 0 else doubled
        return self.guessed_size

    def millimetre_warnings(self, format: str) -> list[JobWarning]:
        text = f"{format}'s lengths are in millimetres. Give --unit-scale 1000 for metres."
        return [JobWarning("millimetres", text, "unit_scale")] if self.world.unit_scale == 1 else []

    def vision_world(self) -> Array:
        """From Blender's world to that of a computer vision source."""
        self.used.update(("world_axes", "unit_scale", "apply_unit_scale"))
        return self.world.world_from_blender

    def vision_camera(
        self, k: Array, cv_from_world: Array, size: Size, clip: tuple[float, float] | None = None
    ) -> Recovered:
        """From K, with pixel centres at 0.5, and a pose and a clip range in the source's world."""
        unit = self.world.unit_scale
        recovered = from_intrinsics(k, cv_from_world @ self.vision_world() / unit, *size)
        if not clip:
            return recovered
        camera = replace(recovered.cameras[0], near=clip[0] / unit, far=clip[1] / unit)
        return Recovered((camera,), recovered.warnings)
