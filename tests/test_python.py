"""The Python module, against the command's files."""

import copy
import gc
import json
import os
import sys
import threading

import cv2
import numpy as np
import pytest
from harness import ROOT, matrices, ply_vertices, positions, run, shell, snippets

import plumbline

WITH_MODULE = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
RIG = plumbline.Rig(plumbline.Camera(160, 120, 130, 130, 79.5, 59.5))
GREY, WALL = np.full((120, 160), 90, np.uint8), np.full((120, 160), 1500, np.uint16)


def track(path, options=None):
    recording = plumbline.Recording.open(path)
    slam = plumbline.Slam(recording.rig, plumbline.Options(options))
    estimates = [slam.track(frame) for frame in recording]
    slam.finish()
    return slam, estimates


def fused(frame, **options):
    mapper = plumbline.DenseMapper(RIG, plumbline.Options({f"dense.{key}": value for key, value in options.items()}))
    for _ in range(3):
        mapper.integrate(frame, np.eye(4))
    return mapper


@pytest.fixture(scope="module")
def tracked(room):
    return track(room.path)


def test_gives_what_the_command_writes(tracked, mapped):
    slam, estimates = tracked
    assert np.allclose(slam.trajectory().world_from_camera, matrices(mapped.out / "trajectory.txt"), atol=1e-8)
    live = [estimate.world_from_camera for estimate in estimates]
    assert np.allclose(live, matrices(mapped.out / "trajectory_live.txt"), atol=1e-8)
    cloud, vertices = slam.cloud(), ply_vertices(mapped.out / "cloud.ply")
    assert np.array_equal(cloud.positions, positions(vertices))
    assert np.array_equal(cloud.normals[:, 2], vertices["nz"])
    assert np.array_equal(cloud.rgb[:, 2], vertices["blue"])
    assert np.array_equal(slam.sparse_map().points, positions(ply_vertices(mapped.out / "points.ply")))
    assert np.array_equal(slam.sparse_map().lines.reshape(-1, 3), positions(ply_vertices(mapped.out / "lines.ply")))
    assert slam.statistics().keyframes == mapped.report["keyframes"]


def test_an_estimate_says_where_its_matches_are(tracked, room):
    slam, estimates = tracked
    last = estimates[-1]
    assert (len(last.point_pixels), len(last.line_pixels)) == (last.matched_points, last.matched_lines)
    assert np.linalg.eigvalsh(last.covariance).min() > 0
    pose = last.world_from_camera
    seen = room.project((slam.sparse_map().points - pose[:3, 3]) @ pose[:3, :3])
    assert np.median(np.linalg.norm(last.point_pixels[:, None] - seen, axis=2).min(axis=1)) < 1.5


def test_stereo_and_imu_frames_can_be_rebuilt_from_their_arrays(pairs, paired):
    recording = plumbline.Recording.open(pairs)
    slam = plumbline.Slam(recording.rig, plumbline.Options({"dense.method": "none", "imu.enabled": False}))
    for frame in recording:
        slam.track(plumbline.Frame(frame.time_ns, frame.image, right_image=frame.right_image, imu=frame.imu))
    slam.finish()
    assert np.allclose(slam.trajectory().world_from_camera, matrices(paired.out / "trajectory.txt"), atol=1e-8)


def test_a_recording_gives_the_pixels_of_its_files_and_they_outlive_it(room):
    frames = list(plumbline.Recording.open(room.path))
    image, depth = frames[2].image, frames[2].depth
    del frames
    gc.collect()
    assert np.array_equal(image, cv2.imread(str(room.images("rgb")[2]))[..., ::-1])
    assert np.array_equal(depth, cv2.imread(str(room.images("depth")[2]), cv2.IMREAD_UNCHANGED))


def test_arrays_are_shared_in_both_directions(tracked):
    padded = np.zeros((120, 200, 3), np.uint8)
    frame = plumbline.Frame(0, padded[:, :160], WALL)
    assert np.shares_memory(frame.image, padded)
    assert np.shares_memory(frame.depth, WALL)
    cloud = tracked[0].cloud()
    assert np.shares_memory(cloud.positions, cloud.positions)
    assert not cloud.positions.flags.writeable


@pytest.mark.parametrize(
    "convert",
    [np.asfortranarray, lambda d: d.astype(">u2"), lambda d: d / 1000, lambda d: d[::-1].copy()[::-1]],
)
def test_depth_may_have_any_layout(convert):
    slope = WALL + 4 * np.arange(120, dtype=np.uint16)[:, None]
    expected = fused(plumbline.Frame(0, GREY, slope)).cloud().positions
    assert len(expected) > 1000
    found = fused(plumbline.Frame(0, GREY, convert(slope))).cloud().positions
    assert np.allclose(found.mean(axis=0), expected.mean(axis=0), atol=1e-3)


def test_bgr_is_understood():
    blue_first = np.tile(np.array([10, 20, 200], np.uint8), (120, 160, 1))
    assert fused(plumbline.Frame(0, blue_first, WALL, bgr=True)).cloud().rgb[0].tolist() == [200, 20, 10]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plumbline.Frame(0, GREY / 255, WALL), r"image has the shape \(120, 160\) and the dtype float64"),
        (lambda: plumbline.Frame(0, np.zeros((3, 120, 160), np.uint8), WALL), r"\(height, width, 3 or 4\)"),
        (lambda: plumbline.Frame(0, GREY, GREY), "depth .* uint8; expected .* metres"),
        (lambda: plumbline.Frame(0, GREY, WALL, right_image=GREY), "either depth or right_image"),
        (lambda: plumbline.Slam(RIG).track(plumbline.Frame(0, GREY.T, WALL.T)), "120.160"),
        (lambda: plumbline.DenseMapper(RIG).integrate(plumbline.Frame(0, GREY, WALL), np.eye(3)), r"\(4, 4\)"),
        (lambda: plumbline.Imu(np.diag([2, 2, 2, 1])), "not a rigid transform"),
        (lambda: plumbline.DenseMapper(RIG).dense().occupancies([1, 2, 3]), r"expected \(N, 3\)"),
        (lambda: plumbline.Options({"dense.voxel": 1}), "dense.voxel_m"),
        (lambda: setattr(plumbline.Options().dense, "method", "chisel"), "tsdf"),
        (lambda: plumbline.Recording.open("/nowhere/é"), "/nowhere/é"),
        (lambda: plumbline.DenseMapper(RIG).integrate_packed(b"PLKF1..", np.eye(4)), "packed keyframe"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_options_are_attributes_and_files(tmp_path):
    options = plumbline.Options()
    options.use_preset("fast")
    assert options.lines.count < plumbline.Options().lines.count
    options.dense.method, options.dense.voxel_m, options.lines.enabled = "tsdf", 0.02, False
    (tmp_path / "config.yaml").write_text(options.to_yaml())
    loaded = plumbline.Options()
    loaded.load(tmp_path / "config.yaml")
    copy.copy(loaded).dense.voxel_m = 0.5
    assert (loaded.dense.method, loaded.dense.voxel_m, loaded.lines.enabled) == ("tsdf", 0.02, False)


def test_queries_find_a_wall():
    view = fused(plumbline.Frame(0, GREY, WALL), method="esdf").dense()
    distances_m, gradients = view.distances([[0, 0, 1.0], [0, 0, 3.0]])
    assert distances_m[0] == pytest.approx(0.5, abs=view.voxel_m)
    assert np.isnan(distances_m[1])
    assert gradients[0] == pytest.approx([0, 0, -1], abs=0.1)
    assert view.occupancies([[0, 0, 1], [0, 0, 3]]).tolist() == [plumbline.Occupancy.FREE, plumbline.Occupancy.UNKNOWN]
    assert view.cast_ray([0, 0, 0.5], [0, 0, 1], 5).hit_m == pytest.approx(1, abs=0.1)
    mesh = view.mesh()
    assert np.allclose(mesh.vertices.positions[mesh.triangles][..., 2], 1.5, atol=0.02)
    assert sum(len(patch.mesh.triangles) for patch in view.changes().patches) == len(mesh.triangles)
    assert view.changes().patches == []


def test_a_saved_map_gives_its_segments_and_locates_frames(room, tmp_path):
    result = run(room.path, tmp_path, "--segment", "--voxel", 0.03)
    saved = plumbline.Slam.open(result.out / "atlas.plumb")
    listed = json.loads((result.out / "segments.json").read_text())
    assert {segment.id: segment.size for segment in saved.segments()} == {s["id"]: s["size"] for s in listed}
    assert set(saved.segment_points(listed[0]["id"]).labels) == {listed[0]["id"]}
    assert saved.label_image(0).labels.shape == (480, 640)
    estimate = saved.track(list(plumbline.Recording.open(room.path))[20])
    assert np.allclose(estimate.world_from_camera, matrices(result.out / "trajectory.txt")[20], atol=0.01)
    saved.close()
    with pytest.raises(plumbline.Error, match="closed"):
        saved.cloud()


def test_other_threads_run_while_it_tracks(room):
    recording = plumbline.Recording.open(room.path)
    slam, frames = plumbline.Slam(recording.rig), list(recording)
    done = []
    thread = threading.Thread(target=lambda: done.extend(map(slam.track, frames)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # A thread now keeps the GIL until it gives it up.
    try:
        thread.start()
        tracked_meanwhile = len(done)
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert tracked_meanwhile < len(done) == len(frames)


def test_the_stubs_are_current():
    made = shell(sys.executable, ROOT / "scripts/print_stubs.py", env=WITH_MODULE)
    assert made == (ROOT / "python/plumbline/_core.pyi").read_text(), "Run scripts/update_generated.sh"


@pytest.mark.parametrize(
    ("index", "expected"), list(enumerate(["", "<MapSegment 1", "m to the nearest surface", " triangles"]))
)
def test_the_manual_runs(room, mapped, tmp_path, index, expected):
    (tmp_path / "out").symlink_to(mapped.out)
    (tmp_path / "room").symlink_to(room.path)
    code = snippets("python.md", "python")
    assert len(code) == 4
    # Open3D is Debian's, so this is also a run on an older NumPy.
    assert expected in shell("/usr/bin/python3", "-c", code[index], cwd=tmp_path, env=WITH_MODULE)
    if index == 0:
        assert (tmp_path / "room.ply").stat().st_size > 1e6
