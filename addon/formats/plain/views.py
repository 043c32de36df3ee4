"""Which fields make up each view of a source.

Fields with the same owner belong together. A pose with no lens of its own takes the nearest one.
One pose beside exactly two lenses is a stereo pair, as `cv::stereoCalibrate` returns it.
"""

import re
from collections import ChainMap
from dataclasses import dataclass

from ..paste.names import POSITIONS, ROTATIONS
from .fields import LENSES, POSES, Field, has

CALIBRATED, PLACED = ("K", "fx", "f"), ("pose", *POSITIONS)
_ONE_IN_A_VIEW = (CALIBRATED, ("projection",), ("view_projection",), PLACED, ("pose", *ROTATIONS))


@dataclass(eq=False)
class ViewFields:
    """The fields of one view by their roles: its own, and after them those that it shares.

    `stereo` is "first" or "second" in a stereo pair. `order` is the one that the lens's matrix
    showed, which the view's other matrices share.
    """

    owner: tuple[str, ...]
    by_role: ChainMap[str, list[Field]]
    stereo: str = ""
    order: str = ""

    def all(self, *roles: str) -> list[Field]:
        return [field for role in roles for field in self.by_role.get(role, ())]

    def take(self, *roles: str) -> Field | None:
        """The first field of the first of these roles that the view has, which counts as used."""
        if fields := self.all(*roles):
            fields[0].is_used = True
        return fields[0] if fields else None

    def number(self, role: str) -> float:
        return float(field.values[0]) if (field := self.take(role)) else 0

    def text(self, role: str) -> str:
        return field.text if (field := self.take(role)) else ""

    def without(self, *roles: str) -> dict[str, list[Field]]:
        return {role: fields[:16] for role, fields in self.by_role.items() if role not in roles}


def _view(owner: tuple[str, ...], own: list[Field], shared: dict[str, list[Field]]) -> ViewFields:
    by_role: dict[str, list[Field]] = {}
    for field in sorted(own, key=lambda field: len(field.owner)):
        by_role.setdefault(field.role, []).append(field)
    if has(own, *CALIBRATED):
        shared = {role: fields for role, fields in shared.items() if role not in CALIBRATED}
    return ViewFields(owner, ChainMap(by_role, shared))


def _paired(views: list[ViewFields]) -> list[ViewFields]:
    """Join the views that have only a pose with those that have only a lens."""
    lenses = [
        view for view in views if view.all(*LENSES) and not (view.all(*PLACED) or view.stereo)
    ]
    poses = [view for view in views if view.all(*PLACED) and not view.all(*LENSES)]
    by_name = {lens.owner[-1]: lens for lens in lenses if lens.owner and "#" not in lens.owner[-1]}
    pair, joined = [lens for lens in lenses if lens.all(*CALIBRATED)], set[ViewFields]()
    for pose in poses:
        if lens := lenses[0] if len(lenses) == 1 else by_name.get("".join(pose.owner[-1:])):
            pose.by_role.maps.insert(1, lens.without(*POSES))
            joined.add(lens)
    if len(poses) == 1 and len(pair) == 2 and not joined:
        pair.sort(
            key=lambda lens: (bool(re.search(r"(?i)\br\b|right", str(lens.owner))), lens.owner)
        )
        pair[0].stereo, pair[1].stereo = "first", "second"
        pair[1].by_role.update({role: poses[0].all(role) for role in POSES})
        # Any other lenses here are those of the pair's rectified pictures.
        return pair + [view for view in views if view not in (*poses, *lenses)]
    return [view for view in views if view not in joined]


def split_views(
    fields: list[Field], owner: tuple[str, ...], shared: dict[str, list[Field]]
) -> list[ViewFields]:
    """The views of the fields below an owner, in the source's order. Some may lack a lens."""
    if all(len({f.owner for f in fields if f.role in roles}) < 2 for roles in _ONE_IN_A_VIEW):
        return [_view(owner, fields, shared)]
    branches: dict[tuple[str, ...], list[Field]] = {}
    for field in fields:
        branches.setdefault(field.owner[: len(owner) + 1], []).append(field)
    own = branches.pop(owner, [])
    for key in [key for key, branch in branches.items() if not has(branch, *LENSES, *POSES)]:
        own += [field for field in branches.pop(key) if field.role in ("width", "height", "size")]
    here = _view(owner, own, shared)
    is_default = not has(own, *POSES) and any(has(branch, *PLACED) for branch in branches.values())
    # A lens with no pose that stands above poses is no view, but a default for those below it.
    shared = here.without() if is_default else here.without(*LENSES, *POSES)
    views = [here] if has(own, *LENSES, *POSES) and not is_default else []
    for key, branch in branches.items():
        views += split_views(branch, key, shared)
    return _paired(views)
