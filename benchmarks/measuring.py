"""Timing side by side, peak memory, and the table that each benchmark prints."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from tests.project import ROOT


def side_by_side(jobs: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each job's median seconds. The jobs take turns, so that machine load affects all equally."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def _memory_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and the megabytes by which the process grew at its peak. Needs Linux."""
    Path("/proc/self/clear_refs").write_text("5")
    before = _memory_mb("VmRSS")
    seconds = side_by_side({"work": work}, 1)["work"]
    return seconds, _memory_mb("VmHWM") - before


def in_new_process(module: str, function: str, *arguments: object) -> list[float]:
    """Call a function in a new process, so that earlier work does not affect its memory use."""
    script = (
        f"import json, {module}\n"
        f"print('\\nresult', json.dumps({module}.{function}(*{arguments!r})), flush=True)"
    )
    process = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
    )
    result_line = next(line for line in process.stdout.splitlines() if line.startswith("result "))
    return list(json.loads(result_line.removeprefix("result ")))


def print_table(rows: Iterable[tuple[str, ...]], blender: str = "") -> None:
    """Print a Markdown table. The first row is the heading."""
    heading, *body = rows
    machine = [platform.machine(), f"{os.cpu_count()} cores", f"Python {platform.python_version()}"]
    if blender:
        machine.append(f"Blender {blender}")
    print("\n" + ", ".join(machine) + "\n")
    for row in (heading, ("---",) * len(heading), *body):
        print(f"| {' | '.join(row)} |")
