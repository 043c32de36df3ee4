"""The operators' last results, for the panels to show. They are not saved with the file."""

from __future__ import annotations

from dataclasses import dataclass

from bpy.types import Scene

from ..api.diagnose import Report
from ..api.jobs import Outcome
from ..core.depth.z_fighting import Pair


@dataclass
class Results:
    """The last results of one scene's operators."""

    visible_range: tuple[float, float] | None = None
    z_fighting: tuple[Pair, ...] | None = None
    report: Report | None = None
    imported: Outcome | None = None
    model_problem: str = ""
    save_problems: tuple[str, ...] = ()
    # The session UIDs of what was selected at the panel's last export.
    exported_selection: frozenset[int] = frozenset()


_by_scene: dict[int, Results] = {}


def of(scene: Scene) -> Results:
    return _by_scene.setdefault(scene.session_uid, Results())


def forget_all() -> None:
    _by_scene.clear()
