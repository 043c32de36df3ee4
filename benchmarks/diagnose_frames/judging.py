"""Run Diagnose on kept frames, and count its verdicts.

A bug is named if there is a finding and every finding has one of the bug's causes. Objects that the
findings name must be affected by the bug, and for a bug in objects the most affected one must be
among them. The finding that the camera "stands or looks elsewhere" has the cause `elsewhere` here,
which a bug accepts only if nothing simpler describes it. A frame that the bug leaves empty counts,
but never as named. A bug that leaves the depth right, in any encoding, is a correct frame.
"""

import contextlib
import io
import json
import re
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import bpy

from benchmarks.measuring import print_table
from clipspace.cli import run

TARGETS = {"opengl": "opengl", "wgpu": "webgpu", "threejs": "threejs", "godot": "godot"}
VERDICTS = (
    "named", "wrong objects", "other cause", "elsewhere", "empty", "cannot tell", "match", "error"
)  # fmt: skip
# A bug counts if it changes at least this share of the pixels.
VISIBLE = 0.002
Record = dict[str, Any]


def _diagnose(folder: Path, case: Record, kind: str) -> Record:
    """Diagnose's JSON, or its error."""
    words = ["diagnose", str(folder / case["blend"]), "--json", f"--{kind}"]
    words += [str(folder / case[kind]), "--target", TARGETS[case["renderer"]]]
    if kind == "depth" and "first_row" in case:
        words += ["--first-row", case["first_row"]]
    words += case.get("flags", [])
    out, errors = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
            status = run(words, inside_blender=False)
    except Exception:
        return {"error": traceback.format_exc()}
    return {"error": errors.getvalue()} if status else json.loads(out.getvalue())


def _cause(case: Record, finding: Record) -> str:
    if "looks elsewhere" in finding["message"]:
        return "elsewhere"
    if case.get("says") and re.search(case["says"], finding["message"], re.IGNORECASE):
        return case["causes"][0]
    return finding["cause"]


def verdict(case: Record, kind: str, result: Record) -> str:
    if "error" in result:
        return "error"
    findings = result["findings"]
    if result["match"]:
        return "match"
    if case["causes"] and case["empty"][kind]:
        return "empty"
    if not findings:
        return "cannot tell"
    if others := {_cause(case, finding) for finding in findings} - set(case["causes"]):
        return "elsewhere" if "elsewhere" in others else "other cause"
    if names := {name for finding in findings for name in finding["objects"]}:
        if not names <= set(case["affected"]):
            return "wrong objects"
        if "object-missing" in case["causes"] and names.isdisjoint(case["most_affected"]):
            return "wrong objects"
    return "named"


def _totals(case: Record, kind: str) -> list[str]:
    """The rows that sum this case up."""
    if not case["causes"]:
        return ["All correct frames"]
    if kind == "screenshot" and case["picture_changed"] < VISIBLE:
        return ["All bugs that leave the picture as it is"]
    subject = "in" if "object-missing" in case["causes"] else "not in"
    return ["All bugs", f"All bugs {subject} objects"]


def _report(case: Record, kind: str, result: Record) -> None:
    title = f"{case['label']} {case['bug']}".strip()
    where = f"{case['renderer']}, {case['blend']}, {case[kind]}, {result['seconds']} s"
    print(f"{kind} {case['number']}: {result['verdict']}: {title} ({where})", flush=True)
    if result["verdict"] == ("named" if case["causes"] else "match"):
        return
    print("    wanted:", " or ".join(case["causes"]) or "no finding")
    if "error" in result:
        print("   ", result["error"])
    for finding in result.get("findings", ()):
        print(f"    {finding['cause']}: {finding['message']}")
    if result["verdict"] == "wrong objects":
        names = {name for finding in result["findings"] for name in finding["objects"]}
        print("    named, but not affected:", sorted(names - set(case["affected"])))
        print("    most affected:", case["most_affected"])


def judge(folder: Path, kinds: list[str], only: list[str], output: Path) -> None:
    """`only` has case numbers and bugs' labels. Without any, all cases are judged."""
    cases = json.loads((folder / "cases.json").read_text())
    if only:
        cases = [case for case in cases if {str(case["number"]), case["label"]} & set(only)]
    for kind in kinds:
        bugs: dict[str, Counter[str]] = defaultdict(Counter)
        totals: dict[str, Counter[str]] = defaultdict(Counter)
        for case in cases:
            start = time.perf_counter()
            result = case[f"{kind} result"] = _diagnose(folder, case, kind)
            result["seconds"] = round(time.perf_counter() - start, 1)
            result["verdict"] = verdict(case, kind, result)
            _report(case, kind, result)
            bugs[f"{case['label']} {case['bug']}".strip()][result["verdict"]] += 1
            for row in _totals(case, kind):
                totals[row][result["verdict"]] += 1
            output.write_text(json.dumps(cases, indent=1))
        rows = [
            (name, str(count.total()), *(str(count[column] or "") for column in VERDICTS))
            for name, count in (*bugs.items(), *sorted(totals.items()))
        ]
        print_table([(kind, "cases", *VERDICTS), *rows], bpy.app.version_string)
