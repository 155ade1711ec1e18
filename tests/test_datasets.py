"""Data sets in the layouts that they are downloaded in, their poses, and trajectories as other tools write them."""

import json
import shutil

import cv2
import numpy as np
import pytest
from bags import euroc_rows, pictures
from harness import cloud_of, describe, matrices, refusal, run, write_rows
from harness import plumbline as command
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from test_bags import peak_memory_mb
from test_calibrations import kalibr

import plumbline


@pytest.fixture(scope="module")
def ideal(trio):
    """The three frames without their lens, as (matrix, [(colour, depth in metres, world from camera)])."""
    matrix, lens = trio.camera()
    maps = cv2.initUndistortRectifyMap(matrix, lens, None, matrix, (640, 480), cv2.CV_32FC1)
    colours, depths = (
        [cv2.remap(pixels, *maps, cv2.INTER_NEAREST) for _, pixels in pictures(trio, name)] for name in ("rgb", "depth")
    )
    factor = float(trio.calibration()["RGBD.DepthMapFactor"])
    return matrix, list(zip(colours, np.divide(depths, factor), matrices(trio.truth), strict=True))


def save(file, values):
    file.parent.mkdir(parents=True, exist_ok=True)
    return np.savetxt(file, values) if file.suffix == ".txt" else cv2.imwrite(str(file), values)


def seven_scenes(root, matrix, frames):
    save(root / "camera-intrinsics.txt", matrix)
    for number, (colour, depth_m, pose) in enumerate(frames):
        depth = np.where(depth_m > 0, np.round(1000 * depth_m), 65535).astype("u2")
        for ending, values in {"color.png": colour, "depth.png": depth, "pose.txt": pose}.items():
            save(root / f"seq-01/frame-{number:06}.{ending}", values)
    return root / "seq-01", root / "seq-01"


def scannet(root, matrix, frames, size=(800, 610)):
    """Its colour camera has more pixels, in other proportions. Where its own tracking failed, a pose is infinite."""
    padded, larger = (
        np.eye(4),
        np.diag([1296 / 640, 968 / 480, 1, 1] if size == (640, 480) else [800 / 640, 610 / 480, 1, 1]),
    )
    padded[:3, :3] = matrix
    save(root / "intrinsic/intrinsic_depth.txt", padded)
    save(root / "intrinsic/intrinsic_color.txt", larger @ padded)
    for number, (colour, depth_m, pose) in enumerate([*frames, (*frames[0][:2], np.full((4, 4), -np.inf))]):
        save(root / f"color/{5 * number}.jpg", cv2.resize(colour, size))
        save(root / f"depth/{5 * number}.png", np.round(1000 * depth_m).astype("u2"))
        save(root / f"pose/{5 * number}.txt", pose)
    return root, root / "pose"


def shrunk_scannet(root, matrix, frames):
    return scannet(root, matrix, frames, (640, 480))


def replica(root, matrix, frames):
    for number, (colour, depth_m, _) in enumerate(frames):
        save(root / f"room0/results/frame{number:06}.jpg", colour)
        save(root / f"room0/results/depth{number:06}.png", np.round(6553.5 * depth_m).astype("u2"))
    save(root / "room0/traj.txt", [pose.ravel() for *_, pose in frames])
    (fx, _, cx), (_, fy, cy), _ = matrix
    camera = {"w": 640, "h": 480, "fx": fx, "fy": fy, "cx": cx, "cy": cy, "scale": 6553.5}
    (root / "cam_params.json").write_text(json.dumps({"camera": camera}))
    return root / "room0", root / "room0/traj.txt"


@pytest.mark.parametrize("layout", [seven_scenes, scannet, shrunk_scannet, replica])
def test_a_data_set_and_its_poses_give_the_map(ideal, fused, tmp_path, layout):
    path, poses = layout(tmp_path, *ideal)
    result = run(path, tmp_path / "out", "--poses", poses)
    assert result.report["frames"] == 3
    expected, found = cKDTree(cloud_of(fused)), cloud_of(result)
    camera = ideal[1][0][2][:3, 3]
    too_deep = camera + 1.01 * (found - camera)
    assert np.percentile(expected.query(found)[0], 90) < 0.01 < np.percentile(expected.query(too_deep)[0], 50)


@pytest.mark.parametrize(
    ("names", "size", "expected"),
    [
        (["frame-000000.color.png", "frame-000000.depth.png"], (480, 640), (585, 320, 1000)),
        (["results/frame000000.jpg", "results/depth000000.png"], (680, 1200), (600, 599.5, 6553.5)),
    ],
    ids=["7-Scenes", "Replica"],
)
def test_published_values_stand_in_for_a_calibration(tmp_path, names, size, expected):
    save(tmp_path / "scene/one" / names[0], np.zeros(size, "u1"))
    save(tmp_path / "scene/one" / names[1], np.full(size, 4000, "u2"))
    rig = describe(tmp_path / "scene/one")["rig"]
    assert (rig["camera"]["fx"], rig["camera"]["cx"], rig["depth_units_per_m"]) == expected
    assert f"give one, such as {tmp_path}/scene/one" in refusal(tmp_path / "scene")


def test_tum_vi_has_its_calibration_in_dso(tmp_path):
    for side in (0, 1):
        save(tmp_path / f"mav0/cam{side}/data/5.png", np.zeros((720, 1280), "u2"))
        (tmp_path / f"mav0/cam{side}/data.csv").write_text("#timestamp [ns],filename\n5,5.png\n")
    save(tmp_path / "imu.txt", [[0, 1, 2, 3, 0, 0, 9.8]])
    (tmp_path / "mav0/imu0").mkdir()
    (tmp_path / "imu.txt").rename(tmp_path / "mav0/imu0/data.csv")
    (tmp_path / "dso").mkdir()
    (tmp_path / "dso/camchain.yaml").write_text(kalibr()[1].replace("radtan", "equidistant"))
    (tmp_path / "dso/imu_config.yaml").write_text("rostopic: /imu0\ngyroscope_noise_density: 0.00016  # rad/s\n")
    rig = describe(tmp_path, "--quick")["rig"]
    assert (rig["camera"]["lens"], rig["imu"]["gyroscope_noise_density"]) == ("fisheye", 0.00016)


def test_a_kitti_raw_drive_has_its_imu(tmp_path):
    drive, level = tmp_path / "drive_0001_sync", "1 0 0 0 1 0 0 0 1"
    text = f"R_rect_00: {level}\n"
    for side in (0, 1):
        text += f"S_rect_0{side}: 64 32\nP_rect_0{side}: 50 0 32 {-25 * side} 0 50 16 0 0 0 1 0\n"
    (tmp_path / "calib_cam_to_cam.txt").write_text(text)
    (tmp_path / "calib_velo_to_cam.txt").write_text("calib_time: 1\nR: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.25\n")
    (tmp_path / "calib_imu_to_velo.txt").write_text(f"calib_time: 1\nR: {level}\nT: -0.75 0 0\n")
    for number in range(2):
        save(drive / f"oxts/data/{number:010}.txt", [np.arange(30) + number])
        for side in (0, 1):
            save(drive / f"image_0{side}/data/{number:010}.png", np.zeros((32, 64), "u1"))
    for sensor in ("oxts", "image_00"):
        (drive / sensor / "timestamps.txt").write_text("2011-09-26 13:02:59.95\n2011-09-26 13:03:00.05\n")
    recording = plumbline.Recording.open(drive)
    assert recording.rig.imu.body_from_camera[:3, 3] == pytest.approx([1, 0, 0])
    samples = [[*sample.acceleration, *sample.angular_velocity] for frame in recording for sample in frame.imu]
    assert samples == [[11, 12, 13, 17, 18, 19], [12, 13, 14, 18, 19, 20]]


def test_right_images_that_are_stamped_on_arrival_are_paired(pairs, paired, tmp_path):
    path = shutil.copytree(pairs, tmp_path / "late")
    late = zip(euroc_rows(pairs, "cam1"), [4, 16, 9, 14], strict=True)
    write_rows(path / "mav0/cam1/data.csv", [(int(stamp) + ms * 10**6, name) for (stamp, name), ms in late])
    result = run(path, tmp_path / "out", "--map", "none", "--no-imu")
    assert result.files()["trajectory.txt"] == paired.files()["trajectory.txt"]
    assert "stamped up to 16 ms apart" in result.warnings


def test_long_lists_and_logs_take_only_a_few_bytes_a_row(short):
    short.calibrate({"IMU.T_b_c1": "[1,0,0,0,0,1,0,0,0,0,1,0]"})
    names = [short.images(stream)[0].relative_to(short.path) for stream in ("rgb", "depth")]
    peaks_mb = []
    for seconds in (40, 400):
        (short.path / "imu.csv").write_text("".join(f"{i}e-3,0.1,0,0,0,-9.8,0\n" for i in range(1000 * seconds)))
        for stream, name in zip(["rgb", "depth"], names, strict=True):
            (short.path / f"{stream}.txt").write_text("".join(f"{i}e-2 {name}\n" for i in range(100 * seconds)))
        peak_mb, output = peak_memory_mb("info", short.path, "--quick")
        assert f"count: {1000 * seconds}\n" in output
        peaks_mb.append(peak_mb)
    assert peaks_mb[1] < peaks_mb[0] + 14, "held whole, the 432,000 further rows took 150 MB"


TIMES_NS = 1_600_000_000 * 10**9 + 10**8 * np.arange(30)
POSITIONS = np.c_[np.arange(30) * 0.3, np.sin(np.arange(30) / 2), np.arange(30) ** 2 / 200]
TURNS = Rotation.from_rotvec(np.outer(np.arange(30), [0.01, -0.02, 0.07]))
MATRICES = np.concatenate([TURNS.as_matrix(), POSITIONS[..., None]], axis=2).reshape(-1, 12).tolist()
TUM = [[time, *pose] for time, pose in zip(TIMES_NS, np.c_[POSITIONS, TURNS.as_quat()], strict=True)]
SCALAR_FIRST = [[*row[:4], row[7], *row[4:7]] for row in TUM]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (MATRICES, None),
        ([["# format: timestamp tx ty tz qx qy qz qw"], *TUM], None),
        (SCALAR_FIRST, "with the quaternion's scalar first"),
        ([[*row, 1, 2, 3] for row in SCALAR_FIRST], "as VINS and EuRoC write it"),
    ],
    ids=["KITTI", "a label", "scalar first", "VINS"],
)
def test_one_path_in_two_formats_has_no_error(tmp_path, table, warning):
    files = [write_rows(tmp_path / "other.txt", table), write_rows(tmp_path / "tum.txt", TUM)]
    for order in (files, files[::-1]):
        done = command("eval", *order, "--json")
        error = json.loads(done.stdout)
        assert error["pairs"] == 30
        assert max(error[kind][part]["max"] for kind in ("ate", "rpe") for part in error[kind]) < 1e-5
        assert ("other.txt" in done.stderr and warning in done.stderr) if warning else done.stderr == ""


def test_matrices_need_times_unless_there_is_one_for_each_pose(tmp_path):
    files = write_rows(tmp_path / "tum.txt", TUM[::2]), write_rows(tmp_path / "poses.txt", MATRICES)
    assert "Put a times.txt beside it" in command("eval", *files, status=2).stderr
    write_rows(tmp_path / "times.txt", zip(TIMES_NS))
    error = json.loads(command("eval", *files, "--json").stdout)
    assert (error["pairs"], error["ate"]["translation_m"]["max"]) == (15, pytest.approx(0, abs=1e-6))
