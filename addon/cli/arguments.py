"""Flags from the declared options, and the scene that a command is about."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.errors import ClipspaceError, unknown_name
from ..options import Option, declared
from .console import quietly, signals_deferred, warn
from .help_layout import LAYOUTS, HelpLayout

if TYPE_CHECKING:
    from bpy.types import Scene, ViewLayer

OptionsT = TypeVar("OptionsT")

_LOOKS_LIKE_A_FLAG = re.compile(r"-(\.?\d|[xyz](,|$))")
_LIBRARIES = (
    "On Debian or Ubuntu: apt install libgl1 libgomp1 libsm6 libxfixes3 libxi6 libxkbcommon0 "
    "libxrender1 libxxf86vm1. On Fedora: dnf install libglvnd-glx libgomp libSM libXfixes libXi "
    "libxkbcommon libXrender libXxf86vm."
)
_MOST_LISTED_CHOICES = 20
_start_of_paths = Path()


def _protect_values(argv: Sequence[str]) -> list[str]:
    """Put a mark before values such as -10--1 and -x,z,-y, which argparse would take for flags."""
    return ["\0" + word if _LOOKS_LIKE_A_FLAG.match(word) else word for word in argv]


def text(word: str) -> str:
    """An argument without the mark of `_protect_values`."""
    return word.removeprefix("\0")


def work_in(folder: str) -> None:
    """Take relative paths from this folder, even in a sandbox that cannot enter it."""
    global _start_of_paths
    _start_of_paths = Path(folder)
    with suppress(OSError):
        os.chdir(folder)


def path(word: str) -> Path:
    # Absolute, because Blender resolves relative paths against $PWD and not the working directory.
    return (_start_of_paths / os.path.expanduser(text(word))).absolute()


def number(word: str) -> float:
    try:
        value = float(text(word))
    except ValueError:
        value = float("nan")
    if value - value != 0:
        raise argparse.ArgumentTypeError(f"{text(word)!r} is not a finite number")
    return value


def _whole_number(word: str) -> int:
    try:
        return int(text(word))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text(word)!r} is not a whole number") from None


# For each kind of option: what reads its value, and its name in the usage line.
_VALUES: dict[type, tuple[Callable[[str], object], str]] = {
    str: (text, "TEXT"),
    int: (_whole_number, "N"),
    float: (number, "NUMBER"),
    Path: (path, "FILE"),
}


def _choice(name: str, option: Option) -> Callable[[str], str]:
    known = [choice.name for choice in option.choices]

    def check(word: str) -> str:
        value = text(word).lower()
        if value not in known:
            raise argparse.ArgumentTypeError(
                str(unknown_name(name.replace("_", " "), value, known))
            )
        return value

    return check


def _flag_settings(name: str, option: Option) -> dict[str, Any]:
    if option.kind is bool:
        return {
            "action": "store_true" if option.default is False else argparse.BooleanOptionalAction
        }
    if option.kind is tuple:
        many = {"action": "extend", "nargs": "+"} if name == "objects" else {"action": "append"}
        return {"type": text, "metavar": option.metavar, **many}
    if option.choices:
        listed = "{" + ",".join(choice.name for choice in option.choices) + "}"
        return {"type": _choice(name, option), "metavar": option.metavar or listed}
    read, metavar = _VALUES[option.kind]
    return {"type": read, "metavar": option.metavar or metavar}


def _flag_help(name: str, option: Option, layout: HelpLayout) -> str:
    if name in layout.hidden:
        return argparse.SUPPRESS
    sentences = [option.help]
    if option.metavar and 0 < len(option.choices) <= _MOST_LISTED_CHOICES:
        sentences.append("One of: " + ", ".join(choice.name for choice in option.choices))
    if name in layout.notes:
        sentences.append(layout.notes[name])
    default = f" (default: {option.default})" if option.kind is str and option.default else ""
    return ". ".join(sentences) + default


def add_options(parser: argparse.ArgumentParser, options: type) -> None:
    """Add a flag for each declared option, laid out as the parser's verb has it."""
    layout = LAYOUTS[parser.prog.split()[-1]]
    groups: dict[str, Any] = {}
    for title, names in layout.all_groups.items():
        group = parser.add_argument_group(title)
        groups |= {name: group for name in names if name not in groups}
    for name, option in declared(options).items():
        groups.get(name, parser).add_argument(
            "--" + name.replace("_", "-"),
            default=argparse.SUPPRESS,
            help=_flag_help(name, option, layout),
            **_flag_settings(name, option),
        )


class _HelpFormatter(argparse.HelpFormatter):
    """Ends a verb's help with its example, on a line of its own that is not wrapped."""

    def __init__(self, example: str, prog: str) -> None:
        super().__init__(prog)
        self._example, self._is_help = example, False

    def start_section(self, heading: str | None) -> None:
        self._is_help = True  # The usage line before an error message has no sections.
        super().start_section(heading)

    def format_help(self) -> str:
        example = f"\nexample:\n  clipspace {self._example}\n" if self._is_help else ""
        return super().format_help() + example


def _find_file(arguments: argparse.Namespace) -> None:
    """`--objects Cube scene.blend` gives both words to the flag. Take the file back."""
    names = getattr(arguments, "objects", [])
    if arguments.file is None and len(names) > 1:
        is_blend = names[-1].lower().endswith(".blend")
        if (is_blend and not arguments.inside_blender) or path(names[-1]).is_file():
            arguments.file = path(names.pop())
    if arguments.file is None and not arguments.inside_blender:
        arguments.usage_error("the following arguments are required: FILE")


def read_options(arguments: argparse.Namespace, options: type[OptionsT]) -> OptionsT:
    given = {name: getattr(arguments, name) for name in declared(options) if name in arguments}
    return options(**{name: tuple(v) if isinstance(v, list) else v for name, v in given.items()})


class Verbs:
    """The parser and its verbs. Inside Blender the .blend file is the one that Blender opened."""

    def __init__(self, inside_blender: bool) -> None:
        self.inside_blender = inside_blender
        self._parser = argparse.ArgumentParser(
            prog="clipspace",
            description="Blender's camera matrices and depth, in your engine's convention.",
            allow_abbrev=False,
        )
        self._parser.add_argument(
            "--version",
            action="store_true",
            help="Name the versions of Clipspace, Blender and Python",
        )
        self._add_blender(self._parser)
        self._parser.set_defaults(blender=None, needs_blender=True)
        self._verbs = self._parser.add_subparsers(title="verbs", metavar="VERB")
        self.parsers = self._verbs.choices

    def _add_blender(self, parser: argparse.ArgumentParser) -> None:
        if not self.inside_blender:
            parser.add_argument(
                "--blender",
                type=text,
                metavar="PATH",
                default=argparse.SUPPRESS,
                help="Run in this installed Blender, in place of the bpy package",
            )

    def parse(self, argv: Sequence[str]) -> argparse.Namespace:
        arguments = self._parser.parse_args(_protect_values(argv))
        if not (arguments.version or "run" in arguments):
            self._parser.error("the following arguments are required: VERB")
        if "file" in arguments:
            _find_file(arguments)
        return arguments

    def add(
        self, name: str, help: str, run: Callable[[argparse.Namespace], None]
    ) -> argparse.ArgumentParser:
        layout = LAYOUTS[name]
        formatter: Any = partial(_HelpFormatter, layout.example)
        parser = self._verbs.add_parser(
            name, help=help, description=help, allow_abbrev=False, formatter_class=formatter
        )
        # A usage line with every flag would bury the error message that follows it.
        required = layout.required.removeprefix("FILE ") if self.inside_blender else layout.required
        parser.usage = " ".join(filter(None, ("%(prog)s", required, "[options]")))
        parser.set_defaults(run=run, inside_blender=self.inside_blender, usage_error=parser.error)
        self._add_blender(parser)
        return parser

    def add_for_scene(
        self, name: str, help: str, run: Callable[[argparse.Namespace], None], options: type
    ) -> argparse.ArgumentParser:
        parser = self.add(name, help, run)
        optional: dict[str, Any] = {"nargs": "?"} if self.inside_blender else {}
        file = parser.add_argument(
            "file", type=path, metavar="FILE", help="The .blend file", **optional
        )
        file.required = False  # `_find_file` checks that.
        parser.add_argument(
            "--enable-autoexec",
            action="store_true",
            help="Run the file's scripts and Python drivers",
        )
        add_options(parser, options)
        return parser


def has_bpy() -> bool:
    return "bpy" in sys.modules or find_spec("bpy") is not None


def require_blender() -> None:
    if not has_bpy():
        raise ClipspaceError(
            "This needs Blender, and there is none on the PATH or in the usual places, nor a bpy "
            "package in this Python. Install Blender 4.2 or newer, or give its path with --blender."
        )
    try:
        with signals_deferred():
            import_module("bpy")
    except ImportError as error:
        fix = "Install it again."
        if sys.platform == "linux":
            fix = f"Install the system libraries that it needs. {_LIBRARIES}"
        raise ClipspaceError(
            f"The bpy package cannot start: {error}. {fix} Or use an installed Blender: "
            "--blender PATH."
        ) from None


def open_scene(arguments: argparse.Namespace) -> tuple[Scene, ViewLayer]:
    """Open the command's file, and give its active scene and view layer."""
    require_blender()
    import bpy

    from ..scene.blend_files import open_to_read

    if arguments.file:
        with quietly(), signals_deferred():
            warn(open_to_read(arguments.file, arguments.enable_autoexec))
    elif not bpy.data.filepath:
        raise ClipspaceError("No .blend file is open. Run: blender FILE -c clipspace VERB")
    return bpy.context.scene, bpy.context.view_layer
