"""Matrices as people have them."""

import json
from contextlib import suppress
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyglm import glm

from clipspace import ClipspaceError, core
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.target_views import make_view
from clipspace.formats.importing.sources import read_pasted
from clipspace.formats.paste.pasted import read_matrix
from clipspace.formats.paste.snippets import LANGUAGES, snippet
from clipspace.formats.reading.records import Hints
from tests.cameras import camera, random_lens_and_camera

OPENGL = make_convention()
VIEW = core.translate((1.5, -2.25, -7)) @ core.rotate(0.7, (1, 2, 3))
PROJECTION = core.frustum(-0.03, 0.05, -0.02, 0.025, 0.1, 100)


def table(matrix, cell="{:.6f}", between=" ", line="{cells}", end="\n"):
    rows = (
        between.join(cell.format(v, i=i, j=j) for j, v in enumerate(row))
        for i, row in enumerate(matrix)
    )
    return end.join(line.format(cells=cells, i=i) for i, cells in enumerate(rows))


NOTATIONS = {
    "rows": table,
    "columns on lines": lambda m: table(m.T),
    "one line by rows": lambda m: table(m, end=" "),
    "one line by columns": lambda m: table(m.T, between=",", end=","),
    "glsl": lambda m: (
        f"mat4 m2 = mat4x4({table(m.T, between=', ', line='vec4({cells})', end=', ')});"
    ),
    "hlsl": lambda m: f"float4x4 g_m = float4x4({table(m, between=', ', end=', ')}); // slot 3",
    "c": lambda m: (
        f"static const float m[16] = {{ /* 4 by 4 */ {table(m.T, '{:.6f}f', ', ', end=', ')} }};"
    ),
    "c 2d": lambda m: f"float m[4][4] = {{{table(m, '{:.6f}F', ', ', '{{{cells}}}', ',')}}};",
    "assignments": lambda m: table(m.T, "m[{i}][{j}] = {:.6f};", "\n"),
    "glm::to_string": lambda m: f"mat4x4({table(m.T, between=', ', line='({cells})', end=', ')})",
    "pyglm": lambda m: repr(glm.mat4(*m.T.ravel().tolist())),
    "numpy repr": lambda m: repr(m.astype(np.float32)),
    "numpy print": str,
    "numpy scalars": lambda m: table(m, "np.float64({:.7g})", ", ", "[{cells}]"),
    "mathutils repr": lambda m: f"Matrix(({table(m, '{}', ', ', '({cells})', ',')}))",
    "mathutils print": lambda m: f"<Matrix 4x4 {table(m, '{: .4f}', ', ', '({cells})')}>",
    "three.js": lambda m: (
        f"Matrix4 {{isMatrix4: true, elements: (16) {json.dumps(m.T.ravel().tolist())}}}"
    ),
    "browser console": lambda m: "\n".join(f"{i}: {v}" for i, v in enumerate(m.T.ravel())),
    "unity log": lambda m: (
        table(m, "{:.5f}", "\t")
        + "\n\nUnityEngine.Debug:Log (object)\nCam:Start () (at Assets/Cam.cs:12)"
    ),
    "unity fields": lambda m: table(m, "e{i}{j}: {:.6f}", "\n"),
    "debugger": lambda m: table(m, between=", ", line="cb0.mat.row{i}\t{cells}\tfloat4"),
    "debugger rows": lambda m: table(m, between="\t", line="Row {i}\t{cells}"),
    "indexed rows": lambda m: table(m, line="[{i}] {cells}"),
    "pandas": lambda m: "   0   1   2   3\n" + table(m, line="{i}  {cells}"),
    "spreadsheet": lambda m: table(m, between="\t", end="\r\n"),
    "decimal commas": lambda m: table(m, between=";").replace(".", ","),
    "quoted decimal commas": lambda m: (
        table(m, '"{:.6f}"', "|").replace(".", ",").replace("|", ",")
    ),
    "unicode minus": lambda m: table(m, between="\u00a0").replace("-", "\u2212"),
    "colour codes": lambda m: table(m, "\x1b[33m{:.6f}\x1b[39m"),
    "exponents": lambda m: table(m, "{:+.6E}"),
    "labelled": lambda m: "\ufeffCamera matrix (4x4):\n" + table(m),
}


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize(("role", "matrix"), [("view", VIEW), ("projection", PROJECTION)])
def test_notations(notation, role, matrix):
    pasted = read_matrix(NOTATIONS[notation](matrix), role, OPENGL)
    assert_allclose(pasted.matrix, matrix, atol=6e-5)
    assert (np.abs(pasted.matrix - matrix) <= pasted.error + 1e-6).all()
    assert "ambiguous" not in pasted.note


@pytest.mark.parametrize("text", [table(VIEW[:3]), table(VIEW[:3].T), table(VIEW[:3], end=" ")])
def test_twelve_numbers(text):
    assert_allclose(read_matrix(text, "view", OPENGL).matrix, VIEW, atol=1e-6)


def test_a_notation_with_an_order_is_taken_at_its_word():
    for text in (repr(VIEW.T), json.dumps(VIEW.ravel().tolist()), NOTATIONS["glsl"](VIEW.T)):
        assert_allclose(read_matrix(text, "view", OPENGL).matrix, VIEW.T, atol=1e-6)


def test_an_ambiguous_order_is_said_and_can_be_set():
    turn = core.rotate(0.5, (0, 1, 0))
    assert "ambiguous" in read_matrix(table(turn), "view", OPENGL).note
    assert_allclose(read_matrix(table(turn), "view", OPENGL, "columns").matrix, turn.T, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,0 0,0 1,0 2,5 0 0 0 0 0 1 0 3", "ambiguous"),
        ("1 2 3", "has 3 numbers"),
        ("", "has 0 numbers"),
        (table(VIEW).replace("1.500000", "nan"), "holds nan"),
        (table(VIEW).replace("1.500000", "1.#INF"), "holds nan"),
        (table(VIEW).replace("1.500000", "3/2"), "nothing is evaluated"),
        (table(VIEW).replace("1.500000", "1e99"), "beyond 1e30"),
        ("[" * 40, "nested more than 32"),
        ("1 " * 40000, "limit is 65,536"),
    ],
    ids=range(9),
)
def test_bad_text(text, words):
    with pytest.raises(ClipspaceError, match=words):
        read_matrix(text, "view", OPENGL)


def assert_same_picture(ours, theirs, tolerance=0.01):
    points = (
        np.linalg.inv(theirs.view) @ np.array([(0.1, 0.1, -2, 1), (-1, 2, -9, 1), (2, 0, -20, 1)]).T
    )
    pixels = [
        core.project(
            points.T[:, :3],
            make_view(source, make_convention("blender")).view_projection,
            source.width,
            source.height,
        )
        for source in (ours, theirs)
    ]
    assert_allclose(pixels[0][:, :2], pixels[1][:, :2], atol=tolerance)
    assert_allclose(pixels[0][:, 2], pixels[1][:, 2], atol=1e-3)


def copied(source, language, convention):
    """What the Matrices panel puts on the clipboard."""
    view = make_view(source, convention)
    matrices = {name: getattr(view, name) for name in ("view", "projection", "view_projection")}
    about = {"camera": "12 */ 3", "frame": 1}
    about |= {name: getattr(view, name) for name in ("width", "height", "near", "far")}
    return snippet(language, matrices, convention, about)


@pytest.mark.parametrize("language", [*LANGUAGES, "json"])
def test_copied_code_pastes_back_with_no_warning(language):
    sources = (
        random_lens_and_camera(np.random.default_rng(1))[1],
        camera(),
        camera(orthographic=True),
    )
    for target, source in zip(TARGETS, cycle(sources), strict=False):
        convention = make_convention(target)
        text = copied(source, language, convention)
        imported = read_pasted(text, Hints(convention))
        assert_same_picture(*imported.cameras, source)
        assert imported.warnings == ()
        projection = read_matrix(text, "projection", convention).matrix
        assert_allclose(projection, make_view(source, convention).projection, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("language", ["glsl", "json"])
def test_code_that_was_copied_for_another_target_gets_a_warning(language):
    imported = read_pasted(copied(camera(), language, make_convention("webgpu")), Hints(OPENGL))
    assert ["--target webgpu" in warning.text for warning in imported.warnings] == [True]


@pytest.mark.parametrize("target", [name for name in TARGETS if name not in ("bevy", "unreal")])
@pytest.mark.parametrize("orthographic", [False, True])
def test_cameras_from_matrices(target, orthographic):
    random, convention = np.random.default_rng(2), make_convention(target)
    for _ in range(5):
        source = random_lens_and_camera(random, orthographic)[1]
        view, size = make_view(source, convention), (source.width, source.height)
        full = [
            table(matrix, "{:.9g}")
            for matrix in (view.view, view.projection, view.view_projection, view.view_projection.T)
        ]
        for text in (
            f"{full[0]}\n{full[1]}",
            f"{full[1]}\n{full[0]}",
            f"P =\n{full[1]}\nV =\n{full[0]}",
            *full[2:],
        ):
            imported = read_pasted(text, Hints(convention, size=size))
            assert_same_picture(imported.cameras[0], source)
            assert {warning.code for warning in imported.warnings} <= {"pose-direction"}


K, R = np.array([[572.4114, 0, 325.2611], [0, 573.57043, 242.04899], [0, 0, 1]]), VIEW[:3, :3]


@pytest.mark.parametrize(
    "text",
    [
        f"K = {K!r}\nR = {R!r}\nt = {VIEW[:3, 3]!r}",
        f"t: {VIEW[:3, 3]}\nR: {R.T}\ncamera_matrix: {K.T}",
        f"{table(K)}\n{table(R)}\n1.5 -2.25 -7",
        f"{table(K)}\n{table(VIEW[:3])}",
        f"{table(K)}\n{table(VIEW)}",
        f"K {table(K)} rvec {0.7 * np.array((1, 2, 3)) / 14**0.5} tvec 1.5 -2.25 -7",
        json.dumps({"K": K.tolist(), "R": R.tolist(), "t": [1.5, -2.25, -7]}),
    ],
    ids=range(7),
)
def test_k_with_r_and_t(text):
    (recovered,) = read_pasted(text, Hints(OPENGL, size=(640, 480))).cameras
    assert_allclose(
        (recovered.fx, recovered.fy, recovered.cx, recovered.cy),
        (572.4114, 573.57043, 325.7611, 242.54899),
        atol=2e-3,
    )
    assert_allclose(np.diag([1, -1, -1, 1]) @ recovered.view, VIEW, atol=2e-5)


def changed(matrix, **elements):
    matrix = matrix.copy()
    for name, value in elements.items():
        matrix[int(name[1]), int(name[2])] = value
    return matrix


@pytest.mark.parametrize(
    ("view", "projection", "words"),
    [
        (VIEW, changed(PROJECTION, p01=0.05), "cannot hold skew"),
        (changed(np.eye(4), v01=0.2) @ VIEW, PROJECTION, "cannot hold shear"),
        (VIEW, changed(PROJECTION, p20=0.3), "oblique near plane"),
        (VIEW, core.infinite_perspective(1, 1.5, 0.1), "infinite far plane"),
        (VIEW, core.perspective(1, 1.5, 0.1, 9, ndc_near=1, ndc_far=-1), "reversed Z"),
        (VIEW, core.ortho(-2, 2, -1, 1, -1, 1), "further back"),
        (core.scale((-1, 1, 1)) @ VIEW, PROJECTION, "mirrored"),
    ],
    ids=range(7),
)
def test_what_blender_cannot_hold_is_said(view, projection, words):
    text = f"view {table(view, '{:.9g}')} projection {table(projection, '{:.9g}')}"
    (warning,) = read_pasted(text, Hints(OPENGL, size=(640, 480))).warnings
    assert words in warning.text


def test_without_a_size_the_pixels_are_square():
    view = make_view(camera(size=(800, 600)), OPENGL)
    (recovered,) = read_pasted(
        table(view.projection, "{:.9g}"), Hints(OPENGL, usual_width=1000)
    ).cameras
    assert (recovered.width, recovered.height) == (1000, 750)


PIECES = [
    *"0123456789.,;-+ef \n\t[](){}:=#",
    "view",
    "proj",
    "K",
    "R",
    "t",
    "mat4",
    "1e29",
    "1e-29",
    "/*",
]
numbers = st.sampled_from(["0", "0", "1", "-1", "0.5", "1e29", "1e-29", "2,5", "-1.002"])
texts = st.one_of(
    st.text(),
    st.lists(st.sampled_from(PIECES), max_size=150).map("".join),
    st.sampled_from([9, 12, 15, 16, 21, 25, 28, 32])
    .flatmap(lambda n: st.lists(numbers, min_size=n, max_size=n))
    .map(" ".join),
)


@pytest.mark.filterwarnings("error")
@given(texts, st.sampled_from(["view", "projection"]))
def test_any_text_gives_a_result_or_a_message(text, role):
    with suppress(ClipspaceError):
        assert np.isfinite(read_matrix(text, role, OPENGL).matrix).all()
    with suppress(ClipspaceError):
        (recovered,) = read_pasted(text, Hints(OPENGL, usual_width=640)).cameras
        assert np.isfinite(
            [*recovered.view.ravel(), recovered.fx, recovered.fy, recovered.cx, recovered.cy]
        ).all()
        assert 0 < recovered.near < recovered.far


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("(0.727676)", "negative"), ("0.727676-", "negative"), ("#DIV/0!", "spreadsheet error")],
)
@pytest.mark.parametrize("between", [",", "\t"])
def test_cells_that_would_be_misread_are_refused(cell, cause, between):
    text = table(VIEW, between=between).replace(f"{VIEW[0, 0]:.6f}", cell)
    with pytest.raises(ClipspaceError, match=cause):
        read_matrix(text, "view", OPENGL)
