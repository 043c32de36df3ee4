"""What goes into the readers and what comes out: the user's options, and the imported cameras."""

from dataclasses import dataclass, field
from pathlib import Path

from ...core.camera.conventions import Convention
from ...core.camera.pinhole import Camera
from ...core.errors import JobWarning
from ...core.maths.transforms import Array
from .calibration import Calibration, Size


@dataclass(frozen=True)
class Hints:
    """Import's options as the readers see them.

    `convention` is that of an engine's matrices. `world` has the axes and the unit of a computer
    vision source, and `has_world_axes` says whether the user chose those axes.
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
    wants_points: bool = True


@dataclass(eq=False)
class Imported:
    """The contents of a camera source, in Blender's world.

    `pictures` and `photos` are empty, or have a name and a file for each camera. `points` is
    (n, 3) and `colors` (n, 3) in sRGB bytes. `depths` are distances at which the source says that
    there is something to see. `stated` is the source's own convention, if it has one.
    """

    cameras: tuple[Camera, ...] = ()
    warnings: tuple[JobWarning, ...] = ()
    pictures: tuple[str, ...] = ()
    photos: tuple[Path | None, ...] = ()
    points: Array | None = None
    colors: Array | None = None
    depths: list[float] = field(default_factory=list)
    has_clip_range: bool = True
    stated: Convention | None = None
    used_options: set[str] = field(default_factory=lambda: {"resolution"})
