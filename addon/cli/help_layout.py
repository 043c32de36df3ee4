"""How each verb's `--help` is laid out: its groups, the flags that it hides, and an example."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..options import ConventionOptions, ShotOptions, declared

_CONVENTION = tuple(declared(ConventionOptions))
_VIEWS = tuple(name for name in declared(ShotOptions) if name not in _CONVENTION)
# Titles and members of the groups that several verbs have. They follow a verb's own groups.
_SHARED_GROUPS = {
    "which views": _VIEWS,
    "convention (the defaults are the target's)": _CONVENTION,
}
_SEVERAL_CAMERAS = ("selected_cameras", "all_cameras")


@dataclass(frozen=True)
class HelpLayout:
    """One verb's help. A `hidden` flag is still accepted, as scripts may pass it to every verb.

    `required` is what the usage line shows before the options. `notes` add a sentence to a
    flag's help, to tell it from a flag with a similar name.
    """

    required: str
    example: str
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    hidden: tuple[str, ...] = ()
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def all_groups(self) -> dict[str, tuple[str, ...]]:
        return self.groups | _SHARED_GROUPS


LAYOUTS = {
    "export": HelpLayout(
        "FILE -o OUTPUT",
        "export scene.blend -o shot.npz --target vulkan --frames 1-250 --all",
        {
            "which objects (the default is the selection)": ("objects", "collection", "all"),
            "more for each object": ("model_view", "normal", "bounds", "cull", "meshes"),
            "datasets": ("images", "orbit", "resume"),
        },
        notes={
            "normal": "For a picture of surface normals, use depth --normals",
            "images": "For a render beside each depth picture, use depth --color",
        },
    ),
    "depth": HelpLayout(
        "FILE -o DIR",
        "depth scene.blend -o depth --frames 1-24 --normals --ids",
        {
            "more for each view": ("radial", "normals", "ids", "color", "points", "preview"),
            "the engine's depth buffer": ("depth_buffer", "z_fighting"),
        },
        hidden=("mesh_axes",),
        notes={
            "normals": "For each object's normal matrix, use export --normal",
            "color": "For a dataset that a trainer reads, use export --images",
            "points": "They come from the depth, unlike those that import --points reads",
        },
    ),
    "trace": HelpLayout(
        "FILE --point X Y Z",
        "trace scene.blend --point 0 4 1 --target vulkan",
        hidden=("layout", "mesh_axes", *_SEVERAL_CAMERAS),
    ),
    "import": HelpLayout(
        "SOURCE -o OUTPUT",
        "import transforms.json -o cameras.blend",
        {
            "what the source leaves open": (
                "resolution", "intrinsics", "pose", "camera_axes", "order",
            ),
            "what is made": ("per_picture", "photos", "points", "recenter"),
        },
        hidden=("mesh_axes",),
        notes={"points": "They come from the model, unlike those that depth --points writes"},
    ),
    "diagnose": HelpLayout(
        "FILE {--depth,--screenshot,--mvp,--view,--projection} FILE",
        "diagnose scene.blend --depth depth.exr --target vulkan -o comparison.png",
        {"how the engine's output is written": ("order", "first_row", "object")},
        hidden=_SEVERAL_CAMERAS,
    ),
    "shader": HelpLayout(
        "",
        "shader --language glsl --target vulkan --reversed-z",
        hidden=("world_axes", "unit_scale", "apply_unit_scale", "layout", "mesh_axes"),
    ),
    "targets": HelpLayout("", "targets"),
}  # fmt: skip
