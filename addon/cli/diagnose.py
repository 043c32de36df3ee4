"""`clipspace diagnose`."""

from __future__ import annotations

from argparse import Namespace

from ..api.jobs import Job, Outcome
from ..core.diagnose.findings import Diagnosis
from ..options import DiagnoseOptions
from .arguments import Verbs, open_scene, path, read_options
from .console import print_table, run_job

# The exit status of --check. 1 is for errors, and 2 for wrong usage.
_DIFFERS = 3
_INPUTS = {
    "depth": "The engine's depth buffer, as EXR, PNG, NPY, PFM or raw bytes",
    "screenshot": "The engine's picture, as PNG, JPEG or BMP",
    "mvp": "A text file with one object's model-view-projection matrix",
    "view": "A text file with the engine's view matrix",
    "projection": "A text file with the engine's projection matrix",
}


def _print(diagnosis: Diagnosis) -> None:
    findings = (f"{finding.cause}: {finding.message}" for finding in diagnosis.findings)
    print(*diagnosis.notes, *findings, *diagnosis.summary, sep="\n")
    if diagnosis.values and {"view", "projection"} & {*diagnosis.unexplained}:
        print_table([("", "Blender", "Engine"), *diagnosis.values])


def _run(arguments: Namespace) -> None:
    if not any(getattr(arguments, name) for name in _INPUTS):
        arguments.usage_error("give --depth, --screenshot, --mvp, --view or --projection")
    scene, view_layer = open_scene(arguments)
    from ..api.diagnose import EngineOutput, Report, diagnose
    from ..api.diagnose.matrices import read_matrix_file

    view, projection, mvp = (
        read_matrix_file(file) if file else None
        for file in (arguments.view, arguments.projection, arguments.mvp)
    )
    engine = EngineOutput(view, projection, mvp, arguments.depth, arguments.screenshot)
    options = read_options(arguments, DiagnoseOptions)
    reports: list[Report] = []

    def job() -> Job[Outcome]:
        reports.append((yield from diagnose(scene, view_layer, engine, options, arguments.output)))
        return Outcome("", reports[0].warnings)

    run_job(job(), summary=False)
    diagnosis = reports[0].diagnosis
    if arguments.json:
        print(reports[0].json())
    else:
        _print(diagnosis)
        if arguments.output:
            print(f"Wrote the comparison to {arguments.output.name}.")
        elif arguments.screenshot:
            print("Add -o comparison.png to see Blender's outlines over the screenshot.")
    if arguments.check and not diagnosis.match:
        raise SystemExit(_DIFFERS)


def add_parser(verbs: Verbs) -> None:
    help = "Say why an engine's depth, picture or matrices differ from Blender's"
    parser = verbs.add_for_scene("diagnose", help, _run, DiagnoseOptions)
    inputs = parser.add_argument_group("what the engine gave (one or more)")
    for name, about in _INPUTS.items():
        inputs.add_argument(f"--{name}", type=path, metavar="FILE", help=about)
    parser.add_argument(
        "-o", "--output", type=path, metavar="FILE.png", help="Write the comparison as a picture"
    )
    parser.add_argument("--check", action="store_true", help="Exit with 3 unless it matches")
    parser.add_argument("--json", action="store_true", help="Print JSON")
    parser.epilog = "example: clipspace diagnose scene.blend --depth depth.exr -o comparison.png"
    parser.set_defaults(usage_error=parser.error)
