"""`clipspace import`."""

from __future__ import annotations

import errno
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from ..core.errors import ClipspaceError, JobWarning
from ..formats.files import spool, writing
from ..formats.outputs import OutputSet
from ..formats.outputs.ownership import seal_blend
from ..options import ImportOptions
from .arguments import Verbs, add_options, path, read_options, require_blender
from .console import quietly, signals_deferred, warn


def _same_file(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return False


def _saves_in_place(output: Path) -> bool:
    """Whether the output is the open file. Refuses one that the open file would lose otherwise."""
    import bpy

    for library in bpy.data.libraries:
        if _same_file(output, Path(bpy.path.abspath(library.filepath))):
            raise ClipspaceError(
                f"Cannot write {output}: {Path(bpy.data.filepath).name!r} links data from it, as "
                "a library. Choose another name."
            )
    opened = Path(bpy.data.filepath)
    if not bpy.data.filepath or not _same_file(output, opened):
        return False
    if output.name.casefold() != opened.name.casefold():
        raise ClipspaceError(
            f"Cannot write {output}: it is a link, and that would overwrite the .blend file that "
            "is read. Choose another name, or give that file's own name to add the cameras to it."
        )
    return True


def _save(output: Path, *, in_place: bool) -> Path | None:
    """Save the open file, and return the backup of the file that was there, if one was made."""
    import bpy

    # A file that the cameras are added to is the user's, whoever created it.
    with (
        OutputSet((lambda file: {file: False}) if in_place else None) as outputs,
        outputs.replacing(output, over_blend=True) as draft,
    ):
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True)
        except RuntimeError:
            # Blender's own reason for a full disk is "Success".
            raise OSError(errno.ENOSPC, "the disk is full") from None
        finally:
            # Blender writes to this name first, and leaves it behind if that fails.
            Path(f"{draft}@").unlink(missing_ok=True)
        if not in_place:
            seal_blend(draft)
    return next(iter(outputs.backups.values()), None)


def _run(arguments: Namespace) -> None:
    output = arguments.output
    if output.suffix.lower() != ".blend":
        raise ClipspaceError(f"The name {output.name!r} is not a .blend file's. End it in .blend.")
    with writing(output):
        spool(output).close()
    require_blender()
    import bpy

    from ..api.import_ import import_cameras
    from ..scene import blend_files

    with quietly():
        with signals_deferred():
            if arguments.into:
                warn(blend_files.open_blend(arguments.into))
            elif not (arguments.inside_blender and bpy.data.filepath):
                blend_files.start_empty_file()
        in_place = _saves_in_place(output)
        options = read_options(arguments, ImportOptions)
        outcome = import_cameras(
            bpy.context.scene, bpy.context.view_layer, arguments.source, options
        )
        backup = _save(output, in_place=in_place)
    warn(outcome.warnings)
    if backup and not in_place:
        text = (
            f"{output.name!r} already existed, and is now {str(backup)!r}. To add cameras to an "
            "existing file, give it with --into."
        )
        warn([JobWarning("backup", text, "into")])
    kept = f", and kept the earlier file as {backup.name!r}" if backup and in_place else ""
    print(f"{outcome.summary} into {output}{kept}")


def add_parser(verbs: Verbs) -> None:
    parser = verbs.add("import", "Make Blender cameras from a camera file or from matrices", _run)
    parser.add_argument(
        "source",
        type=path,
        metavar="SOURCE",
        help="A camera file, a COLMAP folder, or text with matrices",
    )
    parser.add_argument("-o", "--output", type=path, required=True, help="The .blend file to write")
    parser.add_argument(
        "--into",
        type=path,
        metavar="FILE",
        help="Start from this .blend file, not from an empty one. It can also be the output",
    )
    add_options(parser, ImportOptions)
