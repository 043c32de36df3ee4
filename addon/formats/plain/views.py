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


class _Groups:
    """The fields of a source by owner, with look-ups for the owners that have a lens."""

    def __init__(self, fields: list[Field]) -> None:
        self.fields = _by_owner([field for field in fields if field.role])
        self.lenses = {owner for owner, group in self.fields.items() if has(group, LENSES)}
        self.placed = {owner for owner, group in self.fields.items() if has(group, _PLACED)}
        self.above_placed = {scope for owner in self.placed for scope in _scopes(owner)}
        # Every view copies what it shares, so only the first few fields of a role are passed on.
        self.shared = {owner: _first_few(group) for owner, group in self.fields.items()}
        self.lenses_below = defaultdict[Owner, list[Owner]](list)
        self.lenses_by_name = defaultdict[Owner, list[Owner]](list)
        for lens in filter(self.lenses.__contains__, self.fields):
            if lens and not lens[-1].startswith("#"):
                self.lenses_by_name[lens[-1:]].append(lens)
            for scope in _scopes(lens):
                self.lenses_below[scope].append(lens)

    def nearest_lenses(self, pose: Owner) -> list[Owner]:
        """The lens above a pose, or else those beside it. Of several, one with the same name."""
        scope = next((scope for scope in _scopes(pose) if self.lenses_below[scope]), ())
        near = [scope] if scope in self.lenses else self.lenses_below[scope]
        return (self.lenses_by_name[pose[-1:]] or near) if len(near) > 1 else near

    def is_only_a_default(self, lens: Owner) -> bool:
        """Whether a lens without a pose stands above views that have lenses of their own."""
        has_views = lens in self.above_placed and len(self.lenses_below[lens]) > 1
        return has_views and not has(self.fields[lens], POSES)

    def view(self, owner: Owner, lens: Owner, own: list[Field], stereo: str = "") -> ViewFields:
        scopes, known = dict.fromkeys([*_scopes(lens), *_scopes(owner)[1:]]), set(own)
        shared = (field for scope in scopes for field in self.shared.get(scope, ()))
        return ViewFields(owner, own + [field for field in shared if field not in known], stereo)


def split_views(fields: list[Field]) -> list[ViewFields]:
    """The views in the order of the source. If no field is a lens, each pose is a view."""
    groups, views, used_lenses = _Groups(fields), dict[Owner, ViewFields](), set[Owner]()
    ranks = {owner: rank for rank, owner in enumerate(groups.fields)}
    for owner, group in groups.fields.items():
        if owner in groups.lenses or not has(group, POSES):
            continue
        near = groups.nearest_lenses(owner)
        pair = [lens for lens in near[:8] if has(groups.shared[lens], _CALIBRATED)]
        is_free = not any(lens in used_lenses or lens in groups.above_placed for lens in pair)
        if not near or (len(near) == 1 and near[0] not in groups.placed):
            views[owner] = groups.view(owner, near[0] if near else owner, group)
            used_lenses.update(near)
        elif len(pair) == 2 and is_free and owner in groups.placed:
            first, second = sorted(pair, key=lambda lens: (_is_right(lens), lens))
            ranks[first], ranks[second] = sorted((ranks[first], ranks[second]))
            between = [field for field in group if field.role in POSES]
            views[first] = groups.view(first, first, [], "first")
            views[second] = groups.view(second, second, between, "second")
            # Any other lenses here are those of the pair's rectified pictures.
            used_lenses.update(near)
    for lens in groups.lenses - used_lenses:
        if not groups.is_only_a_default(lens):
            views[lens] = groups.view(lens, lens, groups.fields[lens])
    return [views[owner] for owner in sorted(views, key=ranks.__getitem__)]


def _first_few(group: list[Field]) -> list[Field]:
    by_role = defaultdict[str, list[Field]](list)
    for member in group:
        if member.role not in POSES:
            by_role[member.role].append(member)
    return [member for members in by_role.values() for member in members[:16]]


def _is_right(lens: Owner) -> bool:
    return any(key.lower() == "r" or "right" in key.lower() for key in lens)
