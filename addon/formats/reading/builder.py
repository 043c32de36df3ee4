"""The one place where a reader's lenses, poses and matrices become cameras in Blender's world."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.camera.conventions import Convention
from ...core.camera.decomposition import BLENDER_FROM_CV, from_intrinsics, from_matrices
from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array
from .calibration import TO_CAMERA, TO_WORLD, Calibration, Size, checked_pose, rigid, size_around
from .members import listed
from .pictures import CAMERA_FILE, Photos, cameras_and_frames, natural_key
from .records import Hints, Imported
from .source_errors import MalformedError, not_a_camera
from .structure import out_of_square, pixel_lens

_PANORAMIC = re.compile(r"(?i)equirect|lat_?long|spherical|panoram|cylindric|stereo_|^vr180|^omnid")
# These models are not pinholes even if all their coefficients are 0.
_FISHEYE = re.compile(r"(?i)fisheye|equi|kannala|theta|\b(omni|mei|ds|eucm|kb4)\b")
# No real picture has a focal length of so few pixels.
_FEW_PIXELS = 8
_LEFT_OUT = {
    "left-out": "Import does not read it",
    "empty-matrices": "all their numbers are 0",
    "lost-poses": "tracking was lost",
    "pickled": "loading pickled objects could run code",
    "no-field-of-view": "the field of view is 0",
}


@dataclass
class SourceView:
    """One view of a source. A reader sets what its format says, and leaves the rest.

    Views with the same `name` are one animated camera. If they have no `frame`, the name of their
    `picture` or else their `key` gives it. `rig_id` tells the unnamed cameras of a rig apart.
    `clip` is in Blender's units.
    """

    camera: Camera
    picture: str = ""
    key: str = ""
    name: str = ""
    rig_id: str = ""
    frame: int | None = None
    stereo_eye: str | None = None
    fps: float | None = None
    clip: tuple[float, float] | None = None
    has_pose: bool = True


@dataclass
class CameraBuilder:
    """Collects the views that a reader adds, applies the user's hints, and keeps the warnings.

    `file` is the one that is being read, as a source may be a folder of them.
    """

    hints: Hints
    photos: Photos = field(default_factory=Photos)
    result: Imported = field(default_factory=Imported)
    views: list[SourceView] = field(default_factory=list)
    warnings: dict[JobWarning, None] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    file: Path = Path()
    guessed_size: Size | None = None

    def warn(self, code: str, text: str, option: str | None = None) -> None:
        self.warnings[JobWarning(code, text, option)] = None

    def leave_out(self, names: Iterable[str], code: str = "left-out") -> None:
        self.left_out += [(code, name) for name in names]

    def warn_of_millimetres(self, source: str) -> None:
        if self.hints.world.unit_scale == 1:
            text = f"{source} has lengths in millimetres. Give --unit-scale 1000 for metres."
            self.warn("millimetres", text, "unit_scale")

    def asked(self, option: str) -> str:
        """The value of `order`, `pose` or `camera_axes`; empty if it is left to the reader."""
        self.result.used_options.add(option)
        return str(getattr(self.hints, option)).removeprefix("auto")

    def world(self) -> Convention:
        """The axes and the unit of a computer vision source."""
        self.result.used_options.update(("world_axes", "unit_scale", "apply_unit_scale"))
        return self.hints.world

    def given_lens(self, source: str) -> Calibration:
        """The lens for a source that has only poses. `source` says what it is, for the error."""
        if not self.hints.intrinsics:
            fix = "Give --intrinsics with fx,fy,cx,cy in pixels, or with a calibration file."
            raise ClipspaceError(f"{source}, but no lens that Import reads. {fix}")
        self.result.used_options.add("intrinsics")
        return self.hints.intrinsics

    def size_of(self, stated: Size | None, picture: str = "") -> Size | None:
        """The source's own size, else the one that was asked for, else the photo's."""
        if stated and (asked := self.hints.size) and stated != asked:
            raise ClipspaceError(
                f"The source gives the picture's size as {stated[0]}x{stated[1]}, so "
                f"--resolution {asked[0]}x{asked[1]} cannot apply. Leave it out."
            )
        return stated or self.hints.size or self.photos.size(picture)

    def guess_size(self, size: Size, reason: str) -> Size:
        """A scene has one resolution, so the first guess holds for all cameras of the source."""
        if not self.guessed_size:
            self.guessed_size = size
            text = f"No picture size is given, so {size[0]}x{size[1]} is guessed {reason}."
            self.warn("size-guessed", f"{text} Give --resolution if it differs.", "resolution")
        return self.guessed_size

    def check_model(self, model: str, distorts: bool = False) -> None:
        """Refuse a panoramic camera model, and warn of any other that is not a pinhole."""
        if _PANORAMIC.search(model):
            raise ClipspaceError(
                f"The camera model {model!r} is panoramic, and Import makes only pinhole cameras. "
                "Reproject the pictures to perspective views, and import the cameras of those."
            )
        if distorts or _FISHEYE.search(model):
            name = "OpenCV" if model.lower() in ("", "pinhole") else model
            text = f"Blender's camera cannot hold lens distortion ({name}), so it is left out."
            self.warn("distortion", f"{text} The render matches the undistorted pictures.")

    def _in_pixels(self, lens: Calibration, picture: str) -> tuple[Array, Size]:
        """K with pixel centres at 0.5, and the picture's size."""
        k, size = lens.k.copy(), self.size_of(lens.size, picture)
        if size and lens.first_pixel:
            return k, size
        fx, fy = abs(k[0, 0]), abs(k[1, 1])
        if 0 < k[:2, 2].min() <= k[:2, 2].max() < 1 and max(fx, fy) < 100:
            text = "K is in fractions of the picture, so it is multiplied by the picture's size."
            self.warn("k-in-fractions", text)
            width = self.hints.usual_width
            size = size or self.guess_size((width, round(min(width * fx / fy, 1e6))), "from K")
            return np.diag([*size, 1]) @ k, size
        if min(fx, fy) < _FEW_PIXELS and k[:2, 2].max() <= 1:
            raise not_a_camera("K is neither in pixels nor in fractions of the picture")
        k[:2, 2] += 0.5
        if size and np.abs(k[:2, 2] / size - 0.5).max() > 0.24:
            text = f"The principal point is far from the middle of {size[0]}x{size[1]}."
            self.warn("principal-point", f"{text} Check that K is for pictures of that size.")
        return k, size or self.guessed_size or self.guess_size(size_around(*k[:2, 2]), "from K")

    def add(
        self, lens: Calibration, pose: Array | None, direction: str = TO_CAMERA, picture: str = ""
    ) -> SourceView:
        """Add a view whose pose, in OpenCV's camera axes, maps in the given direction.

        --pose and --camera-axes override that. With an empty `direction` they cannot, and the pose
        is world-to-camera.
        """
        self.check_model(lens.model, lens.distorts)
        view_matrix, world = np.eye(4) if pose is None else pose, self.world()
        picture = match[1] if (match := CAMERA_FILE.fullmatch(self.file.name)) else picture
        if direction and pose is not None:
            checked_pose(pose, f"the pose of {picture!r}" if picture else "a pose")
            if (self.asked("pose") or direction) == TO_WORLD:
                view_matrix = np.linalg.inv(pose)
            if self.asked("camera_axes") == "opengl":
                view_matrix = BLENDER_FROM_CV @ view_matrix
        # Release 1.1 took --order for these sources, so it is not refused.
        accepts_order = direction or not lens.first_pixel
        if accepts_order and "order" not in self.result.used_options and self.asked("order"):
            text = "The source fixes the order of its numbers, so --order has no effect."
            self.warn("option-ignored", text, "order")
        k, size = self._in_pixels(lens, picture)
        view_matrix = view_matrix @ world.world_from_blender / world.unit_scale
        camera, warnings = from_intrinsics(k, view_matrix, *size)
        self.warnings |= dict.fromkeys(warnings)
        self.views.append(SourceView(camera, picture, has_pose=pose is not None))
        return self.views[-1]

    def add_rectified(self, lens: Calibration, rotation: Array, projection: Array) -> SourceView:
        """Add a raw camera, placed by the R and P that `cv::stereoRectify` gives it."""
        k, turn = pixel_lens(projection), rotation.reshape(3, 3).T
        if k is not None and out_of_square(turn) <= 0.05:
            pose = rigid(turn, turn @ np.linalg.solve(k, projection[:3, 3]))
            if not np.allclose(pose, np.eye(4)):
                text = "The pose is from the rectification, so the world is that of the rectified"
                self.warn("rectified-world", f"{text} left camera.")
                return self.add(lens, pose, "")
        return self.add(lens, None)

    def add_matrices(
        self, view: Array | None, projection: Array, convention: Convention,
        size: Size | None = None, far: float = 0,
    ) -> SourceView:  # fmt: skip
        """Add an engine's view and projection. `far` stands in for an infinite far plane."""
        if not (size := self.size_of(size)):
            width = self.hints.usual_width
            square, _ = from_matrices(view, projection, convention, width, width)
            height = min(65536, max(4, round(width * square.fx / square.fy)))
            size = width, height
            self.guess_size(size, "for square pixels")
        camera, warnings = from_matrices(view, projection, convention, *size)
        infinite = [warning for warning in warnings if warning.code == "infinite-far"]
        if infinite and (far := far / convention.unit_scale) > camera.near:
            camera = replace(camera, far=far)
            warnings.remove(infinite[0])
        self.warnings |= dict.fromkeys(warnings)
        self.views.append(SourceView(camera, clip=(camera.near, camera.far)))
        return self.views[-1]

    def _with_names_and_frames(self) -> list[SourceView]:
        tracks: dict[str, list[SourceView]] = {}
        for view in self.views:
            if view.rig_id and len(self.views) > 1:
                view.name = f"Camera {view.rig_id}"
            tracks.setdefault(view.name, []).append(view)
        if all(view.frame is not None for view in self.views):
            return self.views
        for views in tracks.values():
            views.sort(key=lambda view: natural_key(view.picture or view.key))
            places = cameras_and_frames([view.picture or view.key for view in views])
            for view, (name, frame) in zip(views, places, strict=True):
                view.name, view.frame = view.name or name, frame
            views.sort(key=lambda view: view.frame or 0)
        return [view for views in tracks.values() for view in views]

    def finish(self) -> Imported:
        if not self.views:
            raise MalformedError("it has no camera pose")
        views, cameras = self._with_names_and_frames(), []
        for view in views:
            near, far = view.clip or (view.camera.near, view.camera.far)
            camera = replace(
                view.camera, name=view.name or "Camera", frame=view.frame or 0, fps=view.fps,
                stereo_eye=view.stereo_eye, near=near, far=far,
            )  # fmt: skip
            cameras.append(camera)
        unposed = [view.rig_id or view.name or view.picture for view in views if not view.has_pose]
        if unposed and all(warning.code != "pose-not-read" for warning in self.warnings):
            which = f" for {listed(unposed)}" if len(unposed) < len(views) else ""
            self.warn("no-pose", f"Import found no pose{which}, so the camera is at the origin.")
        for code, reason in _LEFT_OUT.items():
            if names := listed(name for other, name in self.left_out if other == code):
                self.warn(code, f"Left out, as {reason}: {names}.")
        pictures = tuple(view.picture for view in views) if any(v.picture for v in views) else ()
        return replace(
            self.result,
            cameras=tuple(cameras),
            warnings=tuple(self.warnings),
            pictures=pictures,
            photos=tuple(map(self.photos.find, pictures)),
            has_clip_range=all(view.clip for view in views),
        )
