"""`clipspace trace`: print one point's coordinates in every space, from world to pixel."""

from __future__ import annotations

from argparse import Namespace

from ..options import ShotOptions
from ..options.unused import no_effect
from .arguments import Verbs, number, open_scene, read_options
from .console import print_table, warn


def _run(arguments: Namespace) -> None:
    scene, view_layer = open_scene(arguments)
    # This imports bpy, so it has to wait until `open_scene` has checked that bpy is available.
    from ..api.trace import as_json, trace

    options = read_options(arguments, ShotOptions)
    point_trace, warnings = trace(scene, view_layer, arguments.point, options)
    warn([*no_effect(options, ["layout", "mesh_axes"], "a trace prints no matrices"), *warnings])
    if arguments.json:
        print(as_json(point_trace))
        return
    spaces = point_trace.spaces()
    print_table([(name, *(f"{value:.7g}" for value in row)) for name, row in spaces.items()])
    print(point_trace.verdict)


def add_parser(verbs: Verbs) -> None:
    parser = verbs.add_for_scene("trace", "Follow one point through every space", _run, ShotOptions)
    parser.add_argument(
        "--point",
        type=number,
        nargs=3,
        required=True,
        metavar=("X", "Y", "Z"),
        help="The point in Blender's world",
    )
    parser.add_argument("--json", action="store_true", help="Print JSON")
