"""Plant bugs in real renderers, and count how often Diagnose names them.

    python -m benchmarks.diagnose_frames draw SET FOLDER SCENE.blend...
    python -m benchmarks.diagnose_frames judge FOLDER [--only depth] [--cases 41 42 B7]

scenes.tsv lists each set's public scenes. Drawing needs what the tests marked `engines` need.
Judging needs only bpy and Clipspace.
"""

import argparse
from pathlib import Path

import clipspace
from benchmarks.diagnose_frames.judging import judge

KINDS = ["depth", "screenshot"]


def main() -> None:
    def path(word: str) -> Path:
        return Path(word).absolute()

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    verbs = parser.add_subparsers(dest="verb", required=True)
    drawing = verbs.add_parser("draw", help="draw a set's frames into a new folder")
    drawing.add_argument("set", choices=("A", "B", "C", "D"))
    drawing.add_argument("folder", type=path)
    drawing.add_argument("scenes", type=path, nargs="+")
    judging = verbs.add_parser("judge", help="run Diagnose on a folder's frames")
    judging.add_argument("folder", type=path)
    judging.add_argument("--only", choices=KINDS)
    judging.add_argument("--cases", nargs="+", default=[], help="case numbers, or bugs such as B7")
    judging.add_argument("-o", "--output", type=path, help="instead of FOLDER/results.json")
    options = parser.parse_args()
    clipspace.register()
    if options.verb == "draw":
        # Judging does without the renderers' packages.
        from benchmarks.diagnose_frames.drawing import draw

        draw(options.set, options.folder, options.scenes)
    else:
        kinds = [options.only] if options.only else KINDS
        output = options.output or options.folder / "results.json"
        judge(options.folder, kinds, options.cases, output)


if __name__ == "__main__":
    main()
