"""`clipspace depth`."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter

from ..api.jobs import counted
from ..options import DepthOptions
from ..options.unused import no_effect
from .arguments import Verbs, open_scene, path, read_options
from .console import run_job, warn

_LISTED_PAIRS = 20


def _print_z_fighting(pixels_by_pair: Counter[tuple[str, str, bool]]) -> None:
    if not pixels_by_pair:
        print("No z-fighting was found.")
    for (first, second, coplanar), pixels in pixels_by_pair.most_common(_LISTED_PAIRS):
        objects = f"Faces of {first!r}" if first == second else f"{first!r} and {second!r}"
        problem = "are coplanar" if coplanar else "z-fight"
        print(f"{objects} {problem} in {counted(pixels, 'pixel')}")
    if (rest := len(pixels_by_pair) - _LISTED_PAIRS) > 0:
        print(f"The views' JSON files list {counted(rest, 'more pair')}.")


def _run(arguments: Namespace) -> None:
    scene, view_layer = open_scene(arguments)
    from ..api.depth import depth

    options = read_options(arguments, DepthOptions)
    outcome = run_job(depth(scene, view_layer, arguments.output, options))
    warn(no_effect(options, ["mesh_axes"], "depth files hold no model matrices"))
    if options.z_fighting:
        _print_z_fighting(outcome.z_fighting)


def add_parser(verbs: Verbs) -> None:
    help = "Write linear and non-linear depth, and the side-by-side picture"
    parser = verbs.add_for_scene("depth", help, _run, DepthOptions)
    parser.add_argument(
        "-o", "--output", type=path, required=True, metavar="DIR", help="The folder to write to"
    )
