"""What `plumbline run` makes of a good recording."""

import csv
import os
import subprocess
import time

import cv2
import numpy as np
import pytest
from harness import (
    DENSE,
    PLUMBLINE,
    RESULTS,
    assert_follows_truth,
    ply_vertices,
    poses,
    positions,
    rows,
    run,
    write_rows,
)
from scipy.spatial import cKDTree


def test_writes_and_names_its_files(mapped):
    assert set(mapped.files()) == RESULTS
    assert all(name in mapped.stdout for name in RESULTS)
    assert "30/30 frames" in mapped.stderr
    assert "\r" not in mapped.stderr


@pytest.mark.parametrize("name", ["trajectory.txt", "trajectory_live.txt"])
def test_poses_are_world_from_camera_at_the_frames_own_times(room, mapped, name):
    assert [row[0] for row in rows(mapped.out / name)] == room.stamps
    assert_follows_truth(mapped.out / name, room.truth)


def test_report_describes_the_run(mapped):
    report = mapped.report
    expected = {"frames": 30, "tracked": 30, "dropped": 0, "maps": 1, "loops": 0, "relocalisations": 0, "warnings": []}
    assert {key: report[key] for key in expected} == expected
    assert report["points"] == len(ply_vertices(mapped.out / "points.ply")) > 100
    assert 2 * report["lines"] == len(ply_vertices(mapped.out / "lines.ply")) > 10
    for step in ("track", "map", "integrate"):
        assert 0 < report["timing_ms"][step]["median"] <= report["timing_ms"][step]["p99"]
    assert report["options"]["dense"]["method"] == "octree"


OPEN3D_READER = """
import numpy, open3d
cloud, points = map(open3d.io.read_point_cloud, ("cloud.ply", "points.ply"))
lines = open3d.io.read_line_set("lines.ply")
numpy.savez(OUTPUT, cloud=cloud.points, colours=cloud.colors, normals=cloud.normals, points=points.points,
            ends=lines.points, lines=lines.lines, line_colours=lines.colors)
"""


def test_open3d_reads_the_maps(mapped, tmp_path):
    script = OPEN3D_READER.replace("OUTPUT", repr(str(tmp_path / "read.npz")))
    subprocess.run(["/usr/bin/python3", "-c", script], cwd=mapped.out, check=True)  # Open3D is the system's.
    read = np.load(tmp_path / "read.npz")
    assert len(read["colours"]) == len(read["cloud"])
    assert np.allclose(np.linalg.norm(read["normals"], axis=1), 1, atol=1e-3)
    assert len(read["lines"]) == len(read["line_colours"]) == mapped.report["lines"]
    surface = cKDTree(read["cloud"])
    for sparse in ("points", "ends"):
        assert np.median(surface.query(read[sparse])[0]) < 0.03


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_same_bytes_at_any_thread_count(room, mapped, tmp_path, threads):
    again, first = run(room.path, tmp_path, "--threads", threads).files(), mapped.files()
    assert [name for name in RESULTS - {"report.json", "frames.csv"} if again[name] != first[name]] == []
    tables = [csv.DictReader(files["frames.csv"].decode().splitlines()) for files in (again, first)]
    untimed = [[row | {"track_ms": ""} for row in table] for table in tables]
    assert untimed[0] == untimed[1]


@pytest.mark.parametrize("stream", ["rgb", "depth"])
def test_empty_first_frames_do_not_stop_it(moving, stream):
    moving.edit_images(stream, np.zeros_like, slice(3))
    result = moving.run()
    assert result.stamps[-12:] == moving.stamps[-12:]
    if stream == "depth":
        assert rows(result.out / "trajectory_live.txt")[0][0] == moving.stamps[3]
        assert result.stamps == moving.stamps  # The first are placed afterwards, by their colour alone.
        assert "depth" in result.warnings
        placed = rows(result.out / "trajectory.txt")
        # The world is that of the frame which started the map, so that one goes first.
        assert_follows_truth(write_rows(result.out / "turned.txt", placed[3:] + placed[:3]), moving.truth)


def test_fails_with_a_report_when_nothing_is_tracked(short):
    short.edit_images("rgb", np.zeros_like)
    short.edit_images("depth", np.zeros_like)
    result = short.run(status=1)
    assert "no frame could be tracked" in result.stderr
    assert (result.report["frames"], result.report["tracked"]) == (5, 0)


def test_negative_fy(moving):
    for stream in ("rgb", "depth"):
        moving.edit_images(stream, lambda image: image[::-1])
    calibration = moving.calibration()
    flipped_cy = int(calibration["Camera.height"]) - 1 - float(calibration["Camera1.cy"])
    moving.calibrate({"Camera1.fy": -float(calibration["Camera1.fy"]), "Camera1.cy": flipped_cy})
    result = moving.run()
    assert result.stamps == moving.stamps
    assert_follows_truth(result.out / "trajectory.txt", moving.truth)


def test_distortion(moving, mapped):
    distortion = {"Camera1.k1": 0.25, "Camera1.k2": -0.1, "Camera1.p1": 0.004, "Camera1.p2": -0.003}
    pixels = np.mgrid[:640, :480].T.reshape(-1, 1, 2).astype("f4")
    rays = cv2.undistortPoints(pixels, moving.camera()[0], np.array([*distortion.values()]))
    source = moving.project(cv2.convertPointsToHomogeneous(rays)).reshape(480, 640, 2)
    moving.edit_images("rgb", lambda image: cv2.remap(image, source, None, cv2.INTER_LINEAR))
    moving.edit_images("depth", lambda image: cv2.remap(image, source, None, cv2.INTER_NEAREST))
    moving.calibrate(distortion)
    result = moving.run()
    assert result.stamps == moving.stamps
    assert_follows_truth(result.out / "trajectory.txt", moving.truth)
    surface = cKDTree(positions(ply_vertices(mapped.out / "cloud.ply")))
    assert np.quantile(surface.query(positions(ply_vertices(result.out / "cloud.ply"))[::20])[0], 0.9) < 0.02


def test_jpeg(moving):
    for image in moving.images("rgb"):
        cv2.imwrite(str(image.with_suffix(".jpg")), cv2.imread(str(image)))
        image.unlink()
    write_rows(moving.path / "rgb.txt", [(stamp, f"rgb/{stamp}.jpg") for stamp in moving.stamps])
    result = moving.run()
    assert result.stamps == moving.stamps
    assert_follows_truth(result.out / "trajectory.txt", moving.truth)


def test_poses_fuses_exactly_the_listed_frames_in_their_world(room, tmp_path):
    listed = write_rows(tmp_path / "poses.txt", [rows(room.truth)[20], [99999, 0, 0, 0, 0, 0, 0, 1]])
    result = run(room.path, tmp_path / "out", "--poses", listed)
    assert set(result.files()) == DENSE | {"trajectory.txt", "report.json"}
    assert result.stamps == [room.stamps[20]]
    assert "left out 1 of 2 poses" in result.warnings

    # Seen from that pose, the cloud is that frame's depth image, in that frame's colours.
    cloud = ply_vertices(result.out / "cloud.ply")
    _, position, rotation = poses(room.truth)
    in_camera = rotation[20].inv().apply(positions(cloud) - position[20])
    pixels = tuple(np.rint(room.project(in_camera)).astype(int).T[::-1])
    depth = cv2.imread(str(room.images("depth")[20]), cv2.IMREAD_UNCHANGED)
    assert np.median(np.abs(depth[pixels] / float(room.calibration()["RGBD.DepthMapFactor"]) - in_camera[:, 2])) < 0.005
    assert np.median(np.abs(cv2.imread(str(room.images("rgb")[20]))[pixels][:, 2] - cloud["red"].astype(int))) < 4


def retime(recording, step_s):
    for name in ("rgb.txt", "depth.txt"):
        table = rows(recording.path / name)
        write_rows(recording.path / name, [(f"{i * step_s:.6f}", row[1]) for i, row in enumerate(table)])


def test_realtime_keeps_the_recordings_pace(short):
    retime(short, 0.5)
    start = time.monotonic()
    report = short.run("--realtime").report
    assert time.monotonic() - start >= 2
    assert report["frames"] + report["dropped"] == 5


@pytest.mark.parametrize("threads", [0, 1])
def test_realtime_drops_late_frames_but_not_the_newest(moving, threads):
    retime(moving, 1e-5)
    report = moving.run("--realtime", "--threads", threads).report
    assert (report["frames"], report["dropped"]) == (4, 12)


def test_flags_override_set_which_overrides_the_config(short, tmp_path):
    config = write_rows(tmp_path / "config.yaml", [["dense: {voxel_m: 0.5, range_m: 2, pixel_step: 4}"]])
    settings = ("--set", "dense.voxel_m=0.2", "--set", "dense.range_m=3")
    report = short.run("--voxel", 0.05, "--no-lines", *settings, "--config", config).report
    assert [report["options"]["dense"][key] for key in ("voxel_m", "range_m", "pixel_step")] == [0.05, 3, 4]
    assert report["lines"] == 0


def test_example_program(moving, tmp_path):
    arguments = [moving.path, tmp_path / "path.txt", tmp_path / "map.ply"]
    subprocess.run([PLUMBLINE.with_name("track_recording"), *arguments], check=True, capture_output=True, timeout=300)
    assert_follows_truth(tmp_path / "path.txt", moving.truth)
    assert len(ply_vertices(tmp_path / "map.ply")) > 1000


def test_opencl_gives_the_same_result_or_says_that_there_is_no_device(trio, tmp_path):
    flags = ["--map", "none", "--set", "keypoints.device=opencl"]
    expected = run(trio.path, tmp_path / "cpu", *flags[:2]).files()
    found = run(trio.path, tmp_path / "opencl", *flags).files()
    assert [found[name] == expected[name] for name in ("trajectory.txt", "points.ply")] == [True, True]
    no_drivers = os.environ | {"OCL_ICD_VENDORS": str(tmp_path)}
    assert "no OpenCL device" in run(trio.path, tmp_path / "opencl", *flags, env=no_drivers, status=2).stderr


def test_a_preset_sets_options_that_others_override(trio, tmp_path):
    def options(*flags):
        return run(trio.path, tmp_path, "--map", "none", *flags).report["options"]

    assert options("--preset", "balanced") == options()
    fast, accurate = options("--set", "lines.count=7", "--preset", "fast"), options("--preset", "accurate")
    assert fast["keypoints"]["count"] < 1000
    assert fast["tracking"]["points"] < 300 < accurate["tracking"]["points"]
    assert fast["lines"]["count"] == 7
    assert "fast, balanced or accurate" in run(trio.path, tmp_path, "--preset", "quick", status=2).stderr
