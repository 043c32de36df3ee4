"""What programs and .blend files rely on. public_surface.txt only ever gains lines."""

import inspect
import json
from dataclasses import fields, is_dataclass
from pathlib import Path

import bpy
import numpy as np
import pytest

import clipspace
from clipspace.cli import make_verbs
from tests.project import ROOT
from tests.scenes import add_instancer, add_wall, assign

OPERATORS = (
    "export", "depth", "import_", "trace", "diagnose", "preview_depth", "fit_clip_range",
    "select_in_frustum", "paste_camera", "export_collection",
)  # fmt: skip
FOR_THE_FILE_DIALOG = ("check_existing", "filter_folder", "filter_glob")


def python_names():
    for module in (clipspace, clipspace.core):
        for name in module.__all__:
            value, full = getattr(module, name), f"python {module.__name__}.{name}"
            if is_dataclass(value):
                members = {*(field.name for field in fields(value)), *vars(value)}
                yield from (f"{full}.{member}" for member in members if not member.startswith("_"))
            elif inspect.isfunction(value):
                signature = inspect.signature(value)
                bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
                yield full + str(inspect.Signature(bare))
            else:
                yield full


def flags():
    verbs = make_verbs(inside_blender=False)
    for verb, parser in {"clipspace": verbs._parser, **verbs.parsers}.items():
        names = (action.option_strings or [action.metavar] for action in parser._actions)
        yield from (f"flag {verb} {name}" for spellings in names for name in spellings)


def own_properties(struct):
    inherited = ("rna_type", "name", *FOR_THE_FILE_DIALOG)
    return [prop for prop in struct.properties if prop.identifier not in inherited]


def described(prop):
    if getattr(prop, "is_enum_flag", False):
        return f"{prop.identifier} flags {sorted(prop.default_flag)}"
    default = (
        prop.default_array[:] if getattr(prop, "is_array", False) else getattr(prop, "default", "")
    )
    return f"{prop.identifier} {prop.type.lower()} {default!r}"


def operators():
    for name in OPERATORS:
        struct = getattr(bpy.ops.clipspace, name).get_rna_type()
        yield from (f"operator {name} {described(prop)}" for prop in own_properties(struct))


def settings(struct, path):
    for prop in own_properties(struct):
        if prop.type == "POINTER" and prop.fixed_type.identifier.startswith("Clipspace"):
            yield from settings(prop.fixed_type, f"{path}.{prop.identifier}")
        else:
            yield f"setting {path}.{described(prop)}"
            for item in getattr(prop, "enum_items", ()):
                yield f"setting {path}.{prop.identifier} = {item.value} {item.identifier}"


def json_fields(value, path):
    if isinstance(value, dict):
        for key, member in value.items():
            yield f"{path}.{key}"
            yield from json_fields(member, f"{path}.{key}")
    elif isinstance(value, list):
        for member in value:
            yield from json_fields(member, path)


def outputs(command):
    add_instancer("Row", add_wall("Wall", 5, 0.3), 2)
    add_wall("Close", 4.9999, 0.2)
    assign(bpy.context.scene.render, engine="BLENDER_WORKBENCH")
    Path("view.txt").write_text("1 0 0 0\n0 1 0 0\n0 0 1 5\n0 0 0 1")
    for name in ("a.json", "a.npz"):
        command(f"export scene.blend -o {name} --all --model-view --normal --bounds")
    layers = "--radial --color --normals --ids --points"
    command(f"depth scene.blend -o . {layers} --z-fighting --depth-buffer unorm16 --no-preview")
    texts = {
        "export": Path("a.json").read_text("utf-8"),
        "depth": Path("0001.json").read_text("utf-8"),
        "trace": command("trace scene.blend --point 0 0 0 --json")[1],
        "diagnose": command("diagnose scene.blend --view view.txt --json")[1],
    }
    for name, text in texts.items():
        yield from json_fields(json.loads(text), f"json {name}")
    with np.load("a.npz") as file:
        yield from (f"npz {name}" for name in file)


def listed(*kinds):
    lines = (ROOT / "tests" / "public_surface.txt").read_text("utf-8").splitlines()
    return {line for line in lines if line.split()[0] in kinds}


def test_names_flags_operators_and_settings(scene):
    offered = {
        *python_names(),
        *flags(),
        *operators(),
        *settings(scene.clipspace.bl_rna, "clipspace"),
    }
    assert offered == listed("python", "flag", "operator", "setting")


@pytest.mark.driver
def test_fields_of_files_and_reports(command):
    assert set(outputs(command)) == listed("json", "npz")


def test_the_other_operators_are_hidden_and_everything_has_a_tooltip(scene):
    structs = [scene.clipspace.bl_rna, scene.clipspace_pose.bl_rna]
    structs += [
        p.fixed_type
        for p in own_properties(structs[0])
        if p.type == "POINTER" and p.identifier != "camera"
    ]
    for name in dir(bpy.ops.clipspace):
        operator = getattr(bpy.ops.clipspace, name)
        assert name in OPERATORS or "INTERNAL" in operator.bl_options
        assert operator.get_rna_type().description
        if name != "preset_add":
            structs.append(operator.get_rna_type())
    for prop in (prop for struct in structs for prop in own_properties(struct)):
        assert all(part.description for part in (prop, *getattr(prop, "enum_items", ()))), prop
