"""The GLB writer, read by trimesh and by Blender's own importer."""

import tracemalloc

import bpy
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from clipspace import ClipspaceError
from clipspace.formats import glb

VERTICES = np.float32([(1, 2, 3), (4, 2, 3), (1, 6, 3), (1, 2, 8)])
TRIANGLES = np.array([(0, 2, 1), (0, 1, 3)])
NORMALS = np.float32([(0, -2, 0), (1, 0, 0), (0, 0, -1), (0, 0, 0)])


@pytest.fixture
def path(tmp_path):
    with glb.writer(tmp_path / "a.glb") as meshes:
        meshes.add("solid", VERTICES, TRIANGLES, NORMALS)
        meshes.add("solid", VERTICES * 2, TRIANGLES)
        meshes.add("points", VERTICES[:3], TRIANGLES[:0])
        meshes.add("nothing", VERTICES[:0], TRIANGLES[:0])
    return tmp_path / "a.glb"


def test_trimesh_reads_it_in_gltf_axes(path):
    meshes = trimesh.load_scene(path, process=False).geometry
    assert set(meshes) == {"solid", "points"}
    assert meshes["solid"].vertices.tolist() == [[1, 3, -2], [4, 3, -2], [1, 3, -6], [1, 8, -2]]
    assert meshes["solid"].faces.tolist() == TRIANGLES.tolist()
    assert_allclose(meshes["solid"].vertex_normals, [(0, 0, 1), (1, 0, 0), (0, -1, 0), (0, 1, 0)])
    assert isinstance(meshes["points"], trimesh.PointCloud)


def test_blender_gets_its_own_vertices_back(scene, path):
    bpy.ops.import_scene.gltf(filepath=str(path))
    for name, count, faces in (("solid", 4, 2), ("points", 3, 0)):
        obj = scene.objects[name]
        assert (obj.data.name, len(obj.data.polygons)) == (name, faces)
        assert_allclose([obj.matrix_world @ v.co for v in obj.data.vertices], VERTICES[:count])


def test_a_file_with_no_mesh_opens(tmp_path):
    with glb.writer(tmp_path / "a.glb"):
        pass
    assert not trimesh.load_scene(tmp_path / "a.glb").geometry


@pytest.mark.parametrize(
    ("vertices", "message"), [(VERTICES * np.nan, "not finite"), (np.ones((99, 3)), "4 GB")]
)
def test_an_error_leaves_the_old_file(path, monkeypatch, vertices, message):
    monkeypatch.setattr(glb, "MAX_BYTES", 1000)
    before = path.read_bytes()
    with pytest.raises(ClipspaceError, match=message), glb.writer(path) as meshes:
        meshes.add("key", vertices, TRIANGLES)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_vertices_do_not_stay_in_memory(tmp_path):
    vertices = np.ones((20_000, 3), np.float32)
    tracemalloc.start()
    with glb.writer(tmp_path / "a.glb") as meshes:
        for key in range(50):
            meshes.add(str(key), vertices, TRIANGLES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.glb").stat().st_size / 4
