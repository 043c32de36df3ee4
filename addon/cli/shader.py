"""`clipspace shader`: print the functions that decode a target's depth buffer."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from ..core.camera.conventions import hints
from ..core.shaders.depth_decoder import decoder_source, decoder_warnings
from ..core.shaders.languages import SHADER_LANGUAGES
from ..options.shader import ShaderOptions
from .arguments import Verbs, add_options, read_options
from .console import warn


def _run(arguments: Namespace) -> None:
    options = read_options(arguments, ShaderOptions)
    if "target" not in arguments:
        options = replace(options, target=SHADER_LANGUAGES[options.language].usual_target)
    convention = options.convention()
    warn(hints(convention) + decoder_warnings(convention, options.language))
    print(decoder_source(convention, options.language, options.orthographic), end="")


def add_parser(verbs: Verbs) -> None:
    help = "Print shader functions that turn the depth buffer into distance and view position"
    parser = verbs.add("shader", help, _run)
    parser.epilog = (
        "Without --target, hlsl is for direct3d, wgsl for webgpu, godot for godot, and the others "
        "for opengl."
    )
    add_options(parser, ShaderOptions)
    parser.set_defaults(needs_blender=False)
