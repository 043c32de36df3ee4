"""An orbit as the source of a shot's views: poses on a dome around the chosen objects."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import reduce

import numpy as np
from bpy.types import Object

from ..core.camera import dome
from ..core.errors import ClipspaceError, JobWarning, quoted
from ..core.maths.transforms import Array
from ..core.view_plan import PlannedView, check_size, plan_orbit
from ..options import ExportOptions
from ..scene import cameras
from ..scene.contents.subject import Obstacles, ball_of
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Evaluation, Snapshot
from .jobs import Job
from .objects import chosen_objects, rendered_objects
from .shots import Shot

MAX_VIEWS = 10_000


def _directions(
    shot: Shot, view: PlannedView, subject: Collection[Object], framing: dome.Framing, count: int
) -> Array:
    """Directions from the subject to the cameras, on the sides where nothing blocks the view."""

    def search(evaluation: Evaluation) -> tuple[Array | None, set[str]]:
        table = evaluation.read_table()
        obstacles = Obstacles(shot.scene, table, subject, framing.ball, framing.distance)
        return dome.clear_spiral(count, obstacles.is_clear), obstacles.blockers

    clear, blockers = shot.snapshot(view, Needs.GEOMETRY, search).content
    names = quoted(sorted(blockers))
    if clear is None:
        text = (
            f"Nearly all of the orbit's views are blocked by {names}. Use a wider lens, which "
            "brings the orbit closer, or disable what is in the way in renders."
        )
        shot.warn([JobWarning("orbit-blocked", text, "orbit")])
        return dome.spiral(count)
    if blockers:
        text = f"The orbit leaves out the sides where the view is blocked by {names}."
        shot.warn([JobWarning("orbit-partial", text, "orbit")])
    return clear


def _measure(
    shot: Shot, options: ExportOptions
) -> Job[tuple[set[Object], dome.Ball, Snapshot[list[dome.Ball | None]]]]:
    """The objects to go around, a ball that holds them in all frames, and the last snapshot."""
    candidates = [set.union(*chosen_objects(shot, options))]
    if not (options.objects or options.collection or options.all):
        candidates.append(rendered_objects(shot))

    def balls(evaluation: Evaluation) -> list[dome.Ball | None]:
        table = evaluation.read_table()
        return [ball_of(table, objects) for objects in candidates]

    snapshots: list[Snapshot[list[dome.Ball | None]]] = []
    for _ in shot.visit(Needs.GEOMETRY, balls, snapshots.append):
        yield 0.0
    for number, objects in enumerate(candidates):
        if in_frames := [ball for snapshot in snapshots if (ball := snapshot.content[number])]:
            if number:
                text = "Nothing that renders is selected, so the orbit goes round the whole scene."
                shot.warn([JobWarning("nothing-selected", text, "orbit")])
            return objects, reduce(dome.joined, in_frames), snapshots[-1]
    what, fix = "The chosen objects draw", "Choose objects with geometry"
    if options.all or len(candidates) > 1:
        what, fix = "The scene draws", "Enable an object and its collection in renders"
    raise ClipspaceError(
        f"{what} nothing in a render, so the orbit has nothing to go round. {fix}."
    )


def use_orbit(shot: Shot, options: ExportOptions) -> Job[None]:
    """If the options ask for an orbit, replace the shot's plan with its views.

    The dome holds the objects in all frames. The lens and the obstacles are the last frame's.
    """
    if not options.orbit:
        return
    if not 0 < options.orbit <= MAX_VIEWS:
        raise ClipspaceError(
            f"An orbit cannot have {options.orbit:,} views. Give a number from 1 to {MAX_VIEWS:,}."
        )
    if (count := len(shot.cameras)) > 1:
        raise ClipspaceError(
            f"An orbit takes the lens of one camera, and {count} are chosen. Choose one."
        )
    check_size(len(shot.frames) * options.orbit)
    shot.evaluator.overrides.set(shot.scene.render, use_multiview=False)
    if not (shot.cameras or cameras.own_cameras(shot.scene)):
        shot.evaluator.use_free_camera(None)
        shot.plan = plan_orbit(shot.frames, {"Orbit": np.eye(4)})
    subject, ball, last = yield from _measure(shot, options)
    framing = dome.framing(last.cameras[0], ball)
    directions = _directions(shot, last.view, subject, framing, options.orbit)
    lens = replace(
        last.lens,
        clip_start=framing.near,
        clip_end=framing.far,
        ortho_scale=last.lens.ortho_scale * framing.zoom,
    )
    shot.evaluator.use_free_camera(lens, framing.distance)
    digits = max(3, len(str(options.orbit)))
    names = (f"Orbit.{number:0{digits}}" for number in range(1, len(directions) + 1))
    poses = dict(zip(names, map(framing.pose, directions), strict=True))
    shot.plan = plan_orbit(shot.frames, poses)
