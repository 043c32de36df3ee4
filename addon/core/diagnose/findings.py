"""The result of a comparison, whether of matrices, a depth dump or a screenshot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..camera.pinhole import Camera
from .causes import HEADINGS, Explanation

# The causes that leave every point on its pixel.
DEPTH_CAUSES = frozenset({"depth-range", "reversed-z", "clip-planes", "unit-scale"})
ONLY_DEPTH = "Points land on the right pixels. Only their depth differs."


@dataclass(frozen=True)
class Finding:
    """One difference between the engine and Blender.

    `alternatives` are other causes that would give the same result, and `objects` are the names of
    the objects that it is about.
    """

    cause: str
    message: str
    alternatives: tuple[str, ...] = ()
    objects: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return HEADINGS[self.cause]


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """All that one comparison found.

    `unexplained` names the inputs that could not be judged. `values` are rows of (name, Blender's,
    the engine's). `error_pixels` is None if the engine does not show what Blender does at all, and
    `engine` is None if its camera is unknown. `notes` tell of what is no fault, and `summary` is
    the verdict in a sentence or two.
    """

    findings: tuple[Finding, ...] = ()
    unexplained: tuple[str, ...] = ()
    error_pixels: float | None = None
    values: tuple[tuple[str, str, str], ...] = ()
    engine: Camera | None = None
    notes: tuple[str, ...] = ()
    summary: tuple[str, ...] = ()

    @property
    def match(self) -> bool:
        return not self.findings and not self.unexplained


def findings_of(explanations: Sequence[Explanation], prefix: str = "") -> list[Finding]:
    """The first explanation's causes, each with those that the others have in its place."""
    rivals = [{cause.name for cause in explanation} - {"rounding"} for explanation in explanations]
    messages: dict[str, list[str]] = {}
    for cause in explanations[0]:
        messages.setdefault(cause.name, []).append(cause.message)
    findings = []
    for name, parts in messages.items():
        others = sorted({c for rival in rivals if name not in rival for c in rival - rivals[0]})
        message = prefix + " ".join(parts)
        if others and name != "rounding":
            headings = ", ".join(HEADINGS[other] for other in others)
            message += f" The same numbers would come from: {headings}."
        findings.append(Finding(name, message, tuple(others)))
    return findings


def combined(diagnoses: Sequence[Diagnosis]) -> Diagnosis:
    """The results for several inputs from one engine, as one."""
    errors = [diagnosis.error_pixels for diagnosis in diagnoses]
    return Diagnosis(
        findings=tuple(finding for diagnosis in diagnoses for finding in diagnosis.findings),
        unexplained=tuple(name for diagnosis in diagnoses for name in diagnosis.unexplained),
        error_pixels=max((error for error in errors if error is not None), default=None),
        values=next((diagnosis.values for diagnosis in diagnoses if diagnosis.values), ()),
        engine=next((diagnosis.engine for diagnosis in diagnoses if diagnosis.engine), None),
        notes=tuple(note for diagnosis in diagnoses for note in diagnosis.notes),
        summary=tuple(line for diagnosis in diagnoses for line in diagnosis.summary),
    )
