"""Which fields make up each view of a source.

Fields with the same owner belong together. A pose with no lens of its own takes the nearest one.
One pose beside exactly two lenses is a stereo pair, as `cv::stereoCalibrate` returns it.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from ...core.errors import JobWarning
from ..paste.names import POSITIONS, ROTATIONS
from .fields import LENSES, POSES, Field, has

Owner = tuple[str, ...]
_CALIBRATED = ("K", "fx", "f")
_PLACED = ("pose", *POSITIONS)


@dataclass
class ViewFields:
    """The fields of one view, its own before shared ones, and what reading them has found so far.

    `stereo` is "first" or "second" in a stereo pair. `order` is the one that the lens's matrix
    showed, which the view's other matrices share.
    """

    owner: Owner
    fields: list[Field]
    stereo: str = ""
    order: str = ""
    used: list[Field] = field(default_factory=list)
    warnings: list[JobWarning] = field(default_factory=list)

    def all(self, *roles: str) -> list[Field]:
        return [field for field in self.fields if field.role in roles]

    def take(self, *roles: str) -> Field | None:
        first = self.all(*roles)[:1]
        self.used += first
        return first[0] if first else None

    def number(self, role: str) -> float | None:
        first = self.take(role)
        return float(first.values[0]) if first else None

    def text(self, role: str) -> str:
        first = self.take(role)
        return first.text if first else ""

    def warn(self, code: str, text: str, option: str | None = None) -> None:
        self.warnings.append(JobWarning(code, text, option))


def _by_owner(fields: list[Field], owner: Owner = ()) -> dict[Owner, list[Field]]:
    """A branch that has at most one lens, one rotation and one position counts as one owner."""
    kinds = (_CALIBRATED, ("projection",), ("view_projection",), _PLACED, ("pose", *ROTATIONS))
    if all(len({f.owner for f in fields if f.role in roles}) < 2 for roles in kinds):
        return {owner: sorted(fields, key=lambda field: len(field.owner))}
    branches = defaultdict[Owner, list[Field]](list)
    for member in fields:
        branches[member.owner[: len(owner) + 1]].append(member)
    groups = {owner: branches.pop(owner, [])}
    for branch, members in branches.items():
        if has(members, LENSES + POSES):
            groups |= _by_owner(members, branch)
        else:
            groups[owner] += [f for f in members if f.role in ("width", "height", "size")]
    return groups


def _scopes(owner: Owner) -> list[Owner]:
    """The owner and those above it, the nearest first."""
    return [owner[:length] for length in range(len(owner), -1, -1)]


def split_views(fields: list[Field]) -> list[ViewFields]:
    """If no field is a lens, each pose is a view."""
    groups = _by_owner([field for field in fields if field.role])
    lenses = {owner: None for owner, group in groups.items() if has(group, LENSES)}
    placed = {owner for owner, group in groups.items() if has(group, _PLACED)}
    above_placed = {scope for owner in placed for scope in _scopes(owner)}
    # Views copy what they share, so only the first few fields of each role are passed on.
    shared = {owner: _first_few(group) for owner, group in groups.items()}
    lenses_below, by_id = (
        defaultdict[Owner, list[Owner]](list),
        defaultdict[Owner, list[Owner]](list),
    )
    for lens in lenses:
        by_id[lens[-1:]].append(lens)
        for scope in _scopes(lens):
            lenses_below[scope].append(lens)

    def view(owner: Owner, lens: Owner, own: list[Field], stereo: str = "") -> ViewFields:
        scopes = dict.fromkeys([*_scopes(lens), *_scopes(owner)[1:]])
        inherited = [f for scope in scopes for f in shared.get(scope, ()) if f not in own]
        return ViewFields(owner, own + inherited, stereo)

    views, taken = dict[Owner, ViewFields](), set[Owner]()
    ranks = {owner: rank for rank, owner in enumerate(groups)}
    for owner, group in groups.items():
        if owner in lenses or not has(group, POSES):
            continue
        scope = next((scope for scope in _scopes(owner) if lenses_below[scope]), ())
        near = [scope] if scope in lenses else lenses_below[scope]
        pair = [lens for lens in near[:8] if has(shared[lens], _CALIBRATED)]
        if len(near) > 1 and owner and not owner[-1].startswith("#") and by_id[owner[-1:]]:
            near = by_id[owner[-1:]]
        if not lenses or (len(near) == 1 and near[0] not in placed):
            views[owner] = view(owner, near[0] if near else owner, group)
            taken.update(near)
        elif len(pair) == 2 and owner in placed and not {*pair} & (taken | above_placed):
            first, second = sorted(pair, key=lambda lens: (_is_right(lens), lens))
            ranks[first], ranks[second] = sorted((ranks[first], ranks[second]))
            views[first] = view(first, first, [], "first")
            views[second] = view(second, second, [f for f in group if f.role in POSES], "second")
            # Any other lenses here are those of the pair's rectified pictures.
            taken.update(near)
    for lens in lenses:
        is_default = lens in above_placed and not has(groups[lens], POSES)
        if lens not in taken and not (is_default and len(lenses_below[lens]) > 1):
            views[lens] = view(lens, lens, groups[lens])
    return [views[owner] for owner in sorted(views, key=ranks.__getitem__)]


def _first_few(group: list[Field]) -> list[Field]:
    by_role = defaultdict[str, list[Field]](list)
    for member in group:
        if member.role not in POSES:
            by_role[member.role].append(member)
    return [member for members in by_role.values() for member in members[:16]]


def _is_right(lens: Owner) -> bool:
    return any(key.lower() == "r" or "right" in key.lower() for key in lens)
