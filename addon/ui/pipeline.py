"""The spaces of the transform pipeline and the steps between them, as Trace and the help say it."""

from typing import NamedTuple


class Stage(NamedTuple):
    """A space, the step that leads to it, and one sentence about that step."""

    step: str
    space: str
    sentence: str

    @property
    def heading(self) -> str:
        return f"{self.step} \u2192 {self.space}" if self.step else self.space


STAGES = {
    "object": Stage(
        "", "Object Space",
        "A position starts as the vertex buffer holds it, relative to its object and with w = 1",
    ),
    "world": Stage(
        "\u00d7 Model", "World Space",
        "The model matrix applies the object's scale, rotation and location",
    ),
    "eye": Stage(
        "\u00d7 View", "View (Eye) Space",
        "The view matrix moves the world so that the camera sits at the origin and looks along z",
    ),
    "clip": Stage(
        "\u00d7 Projection", "Clip Space",
        "The projection matrix gives the vertex shader's output, and in perspective it puts the "
        "distance along the view axis into w",
    ),
    "ndc": Stage(
        "Divide by w", "Normalized Device Coordinates (NDC)",
        "The perspective divide makes distant things small and turns the frustum into a box, in "
        "which x and y run from -1 to 1",
    ),
    "window": Stage(
        "Viewport", "Window Space",
        "The viewport transform turns x and y into pixels, here from the top left corner, and z "
        "into the depth buffer's 0 to 1",
    ),
}  # fmt: skip
