"""Flags from declared options, and their help."""

from dataclasses import dataclass
from pathlib import Path

import pytest

import clipspace
from clipspace.cli import make_verbs
from clipspace.cli.arguments import Verbs, add_options, read_options
from clipspace.cli.help_layout import LAYOUTS
from clipspace.options.declaring import option
from tests.scenes import add_cube


@dataclass(frozen=True)
class Options:
    count: int | None = option(int, None, "Count", "How many")
    side_file: Path | None = option(Path, None, "Side File", "Where")  # noqa: RUF009
    scale: float = option(float, 1.0, "Scale", "How large")


def parsed(line):
    verbs = Verbs(inside_blender=False)
    add_options(verbs.add("targets", "A verb", print), Options)
    return read_options(verbs.parse(["targets", *line.split()]), Options)


def test_each_kind_of_value(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert parsed("") == Options(None, None, 1.0)
    assert parsed("--count -3 --side-file a.glb --scale 1e-3") == Options(
        -3, tmp_path / "a.glb", 0.001
    )
    assert parsed("--side-file ~/a.glb").side_file == Path.home() / "a.glb"


def test_a_count_is_whole(capsys):
    with pytest.raises(SystemExit, match="2"):
        parsed("--count 2.5")
    assert "'2.5' is not a whole number" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line", ["--objects A scene.blend -o out.json", "-o out.json --objects A -- scene.blend"]
)
def test_the_file_may_follow_a_list_of_objects(command, line):
    add_cube("A")
    assert command(f"export {line}")[0] == 0
    assert list(clipspace.load("out.json").views[0].objects.name) == ["A"]


def test_a_missing_file_is_wrong_usage(command):
    status, _, errors = command("export -o out.json --objects A B")
    assert (status, errors.endswith("required: FILE\n")) == (2, True)


@pytest.mark.parametrize("verb", LAYOUTS)
def test_help_ends_with_an_example_that_parses(verb):
    verbs = make_verbs(inside_blender=False)
    text = verbs.parsers[verb].format_help()
    program, *words = text.splitlines()[-1].split()
    assert (program, words[0]) == ("clipspace", verb)
    assert verbs.parse(words).run
    known = {action.dest for action in verbs.parsers[verb]._actions}
    layout = LAYOUTS[verb]
    assert known >= {*layout.hidden, *layout.notes}.union(*layout.groups.values())
    assert not any(f"  --{name.replace('_', '-')}" in text for name in layout.hidden)


def test_help_lists_the_targets_and_capture_takes_them_in_any_case(command):
    assert "opengl, vulkan, direct3d" in " ".join(command("export --help")[1].split())
    add_cube()
    assert clipspace.capture(all=True, target="Vulkan").convention.flip_y
