"""COLMAP reads a dataset, and finds its surfaces again from the pictures and poses alone."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.datasets import glow_in_patches, quick_cycles
from tests.scenes import add_cube, assign

pytestmark = pytest.mark.engines


def off_the_cube(model):
    return np.abs([np.abs(point.xyz).max() - 1 for point in model.points3D.values()])


def measured(model):
    error, off = model.compute_mean_reprojection_error(), off_the_cube(model)
    print(f"{len(off)} points, {error:.3f} px, a median of {np.median(off):.4f} off the surfaces")
    return error, off


def test_colmap_triangulates_the_pictures_with_their_poses(scene, tmp_path):
    import pycolmap

    quick_cycles(scene, 360, 320, samples=4)
    assign(scene.camera.data, lens=35, shift_x=0.04, shift_y=-0.03)
    add_cube().data.materials.append(glow_in_patches())
    bpy.ops.clipspace.export(
        filepath=str(tmp_path), format="colmap", images=True, orbit=16, all=True
    )
    ours = pycolmap.Reconstruction(tmp_path / "sparse/0")
    assert off_the_cube(ours).max() < 1e-3

    text = pycolmap.Reconstruction()
    text.read_text(tmp_path / "sparse/0")
    assert text.num_points3D() == ours.num_points3D() > 10_000
    assert_allclose(text.points3D[77].xyz, ours.points3D[77].xyz, atol=1e-8)
    assert list(text.points3D[77].color) == list(ours.points3D[77].color)
    for number, image in ours.images.items():
        assert text.images[number].name == image.name
        assert_allclose(text.images[number].projection_center(), image.projection_center())

    database, images, lens = tmp_path / "features.db", tmp_path / "images", ours.cameras[1].params
    reader = {"camera_model": "PINHOLE", "camera_params": ",".join(map(str, lens))}
    pycolmap.set_random_seed(0)
    pycolmap.extract_features(
        database,
        images,
        camera_mode=pycolmap.CameraMode.SINGLE,
        reader_options=reader,
        # Several threads would number the pictures as they finish, and not as the model does.
        extraction_options={"num_threads": 1},
    )
    pycolmap.match_exhaustive(database)
    triangulated = pycolmap.triangulate_points(ours, database, images, tmp_path)
    assert_allclose(triangulated.cameras[1].params, lens)
    for image in text.images.values():
        assert_allclose(
            triangulated.find_image_with_name(image.name).cam_from_world().matrix(),
            image.cam_from_world().matrix(),
            atol=1e-9,
        )
    error, off = measured(triangulated)
    assert len(off) > 200
    assert error < 0.5
    # A pixel is about 0.012 wide on the cube.
    assert np.median(off) < 0.003
    assert np.quantile(off, 0.95) < 0.015

    # The usual mistake, pixel centres at whole numbers, must show in the same measures.
    text.cameras[1].params = lens - (0, 0, 0.5, 0.5)
    worse, further = measured(pycolmap.triangulate_points(text, database, images, tmp_path))
    assert worse > 1.25 * error
    assert np.median(further) > 0.003
