"""scan.glb and colmap/, against the simulator's truth, Khronos's validator and COLMAP's own reader."""

import shutil

import cv2
import numpy as np
import pycolmap
import pytest
from glb import complaints, levels_at, read_glb
from harness import matrices, plumbline, walls, write_rows
from scipy.spatial import cKDTree

import plumbline as module

TEXELS_PER_M = 500  # A pixel of the camera of walls(), at a metre.


def scan_from_world(result):
    return np.reshape(result.report["scan"]["scan_from_world"], (4, 4))


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def pass_by(folder, poster, gains, depth_mm=None):
    """A camera steps 0.3 m at a time along a poster that hangs a metre away, and changes its exposure."""
    recording = walls(folder, len(gains), np.full((480, 640), 1000) if depth_mm is None else depth_mm)
    for i, gain in enumerate(gains):
        cv2.imwrite(str(folder / f"{i}.png"), (gain * poster[:, 150 * i : 150 * i + 640]).astype(np.uint8))
    write_rows(folder / "rgb.txt", [[i + 1, f"{i}.png"] for i in range(len(gains))])
    write_rows(recording.truth, [[i + 1, 0.3 * i, 0, 0, 0, 0, 0, 1] for i in range(len(gains))])
    return recording


def scan_in_world(recording):
    result = recording.fuse("--scan", "--voxel", 0.02)
    return read_glb(result.out / "scan.glb").moved(np.linalg.inv(scan_from_world(result)))


def small_print():
    poster = np.full((480, 1100), 200, np.uint8)
    for row in range(16, 480, 16):
        cv2.putText(poster, "Sphinx of black quartz, judge my vow. " * 6, (-row, row), cv2.FONT_HERSHEY_PLAIN, 0.9, 30)
    return cv2.GaussianBlur(poster, (0, 0), 0.7)


def test_a_scan_passes_the_validator_and_shows_its_progress(scanned):
    assert complaints(scanned.out / "scan.glb") == []
    assert len(read_glb(scanned.out / "scan.glb").corners) == scanned.report["scan"]["triangles"] < 150_000
    assert all(step in scanned.stderr for step in ("fusing the surface", "aligning photos", "painting textures"))


def test_a_scan_stands_on_its_floor_with_its_walls_along_the_axes(room, scanned):
    truth_from_scan = matrices(room.truth)[0] @ np.linalg.inv(scan_from_world(scanned))
    assert scanned.report["scan"]["has_floor"]
    assert truth_from_scan[2, 1] > np.cos(np.radians(0.5))
    assert np.abs(truth_from_scan[:2, 0]).max() > np.cos(np.radians(1))
    assert truth_from_scan[2, 3] == pytest.approx(0, abs=0.02)


def test_a_scan_has_the_shape_and_the_texture_of_a_frame(room, scanned):
    camera_from_scan = np.linalg.inv(scan_from_world(scanned) @ matrices(scanned.out / "trajectory.txt")[13])
    points, levels = read_glb(scanned.out / "scan.glb").moved(camera_from_scan).sample(30_000)
    pixels = room.project(points)
    depth_m = levels_at(cv2.imread(str(room.images("depth")[13]), cv2.IMREAD_UNCHANGED) / 5000, pixels)
    seen = np.abs(depth_m - points[:, 2]) < 0.04
    assert seen.sum() > 0.8 * (depth_m > 0).sum()
    photo = cv2.imread(str(room.images("rgb")[13]), cv2.IMREAD_GRAYSCALE)
    assert correlation(levels[seen], levels_at(photo, pixels[seen])) > 0.95


def test_small_print_stays_readable(tmp_path):
    poster = small_print()
    points, levels = scan_in_world(pass_by(tmp_path / "wall", poster, [1, 1, 1, 1])).sample(30_000)
    printed = levels_at(poster, TEXELS_PER_M * points[:, :2] + [319.5, 239.5])
    assert correlation(levels, printed) > 0.95
    assert levels.std() > 0.85 * printed.std()


def test_a_plain_wall_shows_no_seam_where_the_exposure_changed(tmp_path):
    _, levels = scan_in_world(pass_by(tmp_path / "wall", np.full((480, 1100), 150), [1, 0.7, 1.3, 0.9])).sample(30_000)
    assert np.ptp(levels) < 8
    assert levels.mean() == pytest.approx(145, abs=15)


def test_small_holes_are_closed_while_a_window_stays_and_a_speck_goes(tmp_path):
    depth_mm = np.full((480, 640), 1000)
    depth_mm[220:260, 80:120] = depth_mm[100:380, 300:580] = 0
    depth_mm[225:255, 425:455] = 700
    depth_mm[:100, ::2] = 0  # As on a dark surface.
    model = scan_in_world(pass_by(tmp_path / "wall", small_print(), [1], depth_mm))
    points, _ = model.sample(30_000)
    *to_holes_m, to_window_m = cKDTree(points).query([[-0.44, 0, 1], [0, -0.4, 1], [0.24, 0, 1]])[0]
    assert max(to_holes_m) < 0.015
    assert to_window_m > 0.2
    assert np.abs(points[:, 2] - 1).max() < 0.02
    assert (model.area_vectors[:, 2] <= 0).all(), "All of it faces the camera"
    assert len(model.corners) < 1000


def test_a_passer_by_leaves_no_trace(tmp_path):
    recording = pass_by(tmp_path / "wall", np.full((480, 1100), 150), [1, 1, 1, 1])
    depth_mm, photo = np.full((480, 640), 1000, np.uint16), np.full((480, 640), 150, np.uint8)
    depth_mm[100:400, 450:550], photo[100:400, 450:550] = 800, 0
    cv2.imwrite(str(recording.path / "someone.png"), depth_mm)
    cv2.imwrite(str(recording.path / "0.png"), photo)
    write_rows(recording.path / "depth.txt", [[i + 1, "depth.png" if i else "someone.png"] for i in range(4)])
    points, levels = scan_in_world(recording).sample(30_000)
    assert np.abs(points[:, 2] - 1).max() < 0.02
    assert (levels < 140).mean() < 0.001


def test_a_stereo_rig_gives_a_scan(paired, tmp_path):
    plumbline("export", paired.out / "atlas.plumb", "--scan", "--colmap", "-o", tmp_path)
    assert complaints(tmp_path / "scan.glb") == []
    points, _ = read_glb(tmp_path / "scan.glb").sample(1000)
    assert 1 < np.quantile(points[:, 1], 0.99) < 2.6, "The room is 2.5 m high"
    assert pycolmap.Reconstruction(tmp_path / "colmap/sparse/0").num_images() > 0


def test_no_surface_is_named_and_costs_only_the_scan(tmp_path):
    result = walls(tmp_path / "void", 2, np.zeros((480, 640))).fuse("--scan", status=1)
    assert "no surface to make a scan of" in result.stderr
    assert len(result.stamps) == 2
    assert not (result.out / "scan.glb").exists()


def test_colmap_reads_the_model_and_finds_it_consistent(room, scanned):
    model = pycolmap.Reconstruction(scanned.out / "colmap/sparse/0")
    model.update_point_3d_errors()
    assert model.compute_mean_reprojection_error() < 1
    assert model.num_points3D() > 300
    assert {image.name for image in model.images.values()} == set(map(str, files_in(scanned.out / "colmap/images")))
    world_from_camera = dict(zip(scanned.stamps, matrices(scanned.out / "trajectory.txt"), strict=True))
    matrix, distortion = room.camera()
    for image in model.images.values():
        stamp = image.name.removesuffix(".jpg").split("_")[1]
        assert np.allclose(image.cam_from_world().inverse().matrix(), world_from_camera[stamp][:3], atol=0.005)
        pinhole = image.camera.calibration_matrix() - [[0, 0, 0.5], [0, 0, 0.5], [0, 0, 0]]
        raw = cv2.imread(str(room.images("rgb")[room.stamps.index(stamp)]))
        written = cv2.imread(str(scanned.out / "colmap/images" / image.name))
        assert cv2.PSNR(written, cv2.undistort(raw, matrix, distortion, None, pinhole)) > 32


def test_of_two_images_from_nearly_one_place_colmap_gets_the_sharp_one(tmp_path):
    recording = pass_by(tmp_path / "wall", small_print(), [1, 1, 1, 1])
    write_rows(recording.truth, [[i + 1, 0.2 * i, 0, 0, 0, 0, 0, 1] for i in range(4)])
    recording.edit_images("rgb", lambda image: cv2.blur(image, (9, 1)), slice(1, 2))
    names = sorted(path.stem for path in (recording.fuse("--colmap").out / "colmap/images").iterdir())
    assert [float(name.split("_")[1]) for name in names] == [1, 3, 4]


def test_a_later_run_removes_the_models_but_not_the_users_files(short, scanned, tmp_path):
    out = shutil.copytree(scanned.out, tmp_path / "out")
    (out / "colmap/images/mine.jpg").write_text("mine")
    short.fuse()
    assert not (out / "scan.glb").exists()
    assert list(files_in(out / "colmap").values()) == [b"mine"]


def test_python_makes_of_an_atlas_what_the_run_did(scanned, tmp_path):
    before = (scanned.out / "atlas.plumb").read_bytes()
    saved, steps = module.Reconstruction(scanned.out / "atlas.plumb"), set()
    scan = saved.scan(progress=lambda step, done, total: steps.add(step))
    assert "aligning photos" in steps
    assert np.allclose(scan.scan_from_world, scan_from_world(scanned))
    module.write_glb(tmp_path / "scan.glb", scan)
    module.write_trajectory(tmp_path / "trajectory.txt", saved.trajectory())
    module.write_ply(tmp_path / "cloud.ply", saved.cloud())
    saved.write_colmap(tmp_path / "colmap")
    assert files_in(tmp_path).items() < files_in(scanned.out).items()
    assert (scanned.out / "atlas.plumb").read_bytes() == before


def test_a_reconstruction_gives_its_keyframes_and_can_be_stopped(room, mapped):
    saved = module.Reconstruction(mapped.out / "atlas.plumb")
    assert cv2.PSNR(saved.keyframe(0).image[..., ::-1], cv2.imread(str(room.images("rgb")[0]))) > 30
    with pytest.raises(module.InputError, match="no keyframe 99"):
        saved.keyframe(99)
    with pytest.raises(ZeroDivisionError):
        saved.cloud(progress=lambda *_: 1 / 0)
    assert len(saved.cloud()) > 10_000
