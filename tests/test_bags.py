"""ROS 1, ROS 2 and MCAP bags give what the folder that they were made from gives."""

import re
import shutil
import sqlite3
import struct
import subprocess
import sys

import cv2
import numpy as np
import pytest
from bags import COLOUR, DEPTH, KINDS, Bag, euroc_camera, matrix_of, pictures, rgbd_bag, stereo_bag
from harness import PLUMBLINE, cloud_of, describe, poses, refusal, run, write_rows
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

MS = 10**6
SMALL = (64, 48), [[50, 0, 32], [0, 50, 24], [0, 0, 1]], [0] * 5


@pytest.fixture
def fuse(trio, tmp_path):
    """Fuses a bag of the three frames. Its depth is in their unit, and all else comes from the bag."""
    factor = write_rows(tmp_path / "factor.yaml", [["RGBD.DepthMapFactor:", trio.calibration()["RGBD.DepthMapFactor"]]])

    def fuse(bag, *flags):
        path = bag.write(tmp_path / "bag") if isinstance(bag, Bag) else bag
        return run(path, tmp_path / "out", "--poses", trio.truth, "--calib", factor, *flags)

    return fuse


def assert_same_cloud(result, fused):
    assert result.stamps == fused.stamps
    assert result.files()["cloud.ply"] == fused.files()["cloud.ply"]


def distance_to(fused, result):
    return np.percentile(cKDTree(cloud_of(fused)).query(cloud_of(result))[0], 90)


def in_metres(trio):
    factor = np.float32(trio.calibration()["RGBD.DepthMapFactor"])
    return [
        (time_ns, np.where(depth > 0, depth / factor, np.float32("nan"))) for time_ns, depth in pictures(trio, "depth")
    ]


def small_bag(topics, kind="ros1", frames=3, seed=0):
    """Noise on topics given as {name: encoding}, each with a camera_info beside it."""
    bag, random = Bag(kind), np.random.default_rng(seed)
    for name in {topic.replace("/compressed", "").rpartition("/")[0] for topic in topics}:
        projection = np.c_[SMALL[1], [-5 if re.search("right|infra2|cam1", name) else 0, 0, 0]]
        bag.camera_info(f"{name}/camera_info", *SMALL, projection=projection)
    for index in range(frames):
        for topic, encoding in topics.items():
            pixels = random.integers(1000, 2000, (48, 64), "u2")
            bag.image(topic, (1 + index) * 50 * MS, pixels if "16" in encoding else pixels.astype("u1"), encoding)
    return bag


def plain_bag(kind, frames):
    return small_bag({COLOUR: "mono8", DEPTH: "16UC1"}, kind, frames)


def names_in(facts):
    return [stream["name"] for stream in facts["streams"]]


def data_file(path):
    return path if path.is_file() else next(file for file in path.iterdir() if file.name != "metadata.yaml")


@pytest.mark.parametrize("kind", KINDS)
def test_every_container_gives_the_folders_map(trio, fused, fuse, kind):
    result = fuse(rgbd_bag(trio, kind))
    assert_same_cloud(result, fused)
    assert result.warnings == ""


def test_big_endian_cdr_and_pixels_with_padded_rows(trio, fused, fuse):
    bag = rgbd_bag(trio, "mcap", colour=False, depth=False, little_endian=False)
    for time_ns, pixels in pictures(trio, "rgb"):
        bag.image(COLOUR, time_ns, cv2.cvtColor(pixels, cv2.COLOR_BGR2RGBA), "rgba8", padding=5)
    for time_ns, pixels in pictures(trio, "depth"):
        bag.image(DEPTH, time_ns, pixels, "mono16", padding=3, big_endian=True)
    assert_same_cloud(fuse(bag), fused)


def rvl(depth):
    """Wilson's encoder."""
    flat = depth.ravel().astype(np.int16).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(np.r_[False, flat != 0, False]))), flat.size, flat.size]
    numbers, previous = [], 0
    for zeros_from, begin, end in zip(edges[0:-2:2], edges[1::2], edges[2::2], strict=True):
        steps = np.diff(np.r_[previous, flat[begin:end]])
        previous += steps.sum()
        numbers += [begin - zeros_from, end - begin, *((steps << 1) ^ (steps >> 31)).tolist()]
    digits = "".join("".join(f"{int(digit) + 8:x}" for digit in f"{n:o}"[:0:-1]) + f"{n:o}"[0] for n in numbers)
    words = np.frombuffer(bytes.fromhex(digits + "0" * (-len(digits) % 8)), ">u4")
    return struct.pack("<II", *depth.shape[::-1]) + words.astype("<u4").tobytes()


def png(pixels):
    return cv2.imencode(".png", pixels)[1].tobytes()


@pytest.mark.parametrize(("form", "encode"), [("", png), (" rvl", rvl)], ids=["png", "rvl"])
def test_compressed_images(trio, fused, fuse, form, encode):
    bag = rgbd_bag(trio, "sqlite3", colour=False, depth=False)
    for time_ns, pixels in pictures(trio, "rgb"):
        bag.compressed(f"{COLOUR}/compressed", time_ns, png(pixels), "rgb8; png compressed bgr8")
    for time_ns, pixels in pictures(trio, "depth"):
        bag.compressed(f"{DEPTH}/compressedDepth", time_ns, bytes(12) + encode(pixels), f"16UC1; compressedDepth{form}")
    assert_same_cloud(fuse(bag), fused)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_float_depth_is_in_metres_and_may_hold_nan(trio, fused, fuse, is_compressed):
    bag = rgbd_bag(trio, depth=False)
    a, b = 10100, -1009
    for time_ns, depth_m in in_metres(trio):
        if is_compressed:
            inverse = np.nan_to_num(np.round(a / depth_m + b)).astype("u2")
            bag.compressed(
                f"{DEPTH}/compressedDepth",
                time_ns,
                struct.pack("<iff", 0, a, b) + png(inverse),
                "32FC1; compressedDepth png",
            )
        else:
            bag.image(DEPTH, time_ns, depth_m, "32FC1")
    result = fuse(bag)
    assert len(cloud_of(result)) == pytest.approx(len(cloud_of(fused)), rel=0.02)
    assert distance_to(fused, result) < 0.003


def shifted_depth_bag(trio, colour_topic, depth_topic):
    """Colour from a camera that is turned and 5 cm aside, and poses to match: the map should be that of the depth."""
    colour_from_depth = np.eye(4)
    colour_from_depth[:3, :3] = Rotation.from_rotvec([0.02, -0.03, 0.04]).as_matrix()
    colour_from_depth[:3, 3] = 0.05, 0.01, -0.02
    _, position, rotation = poses(trio.truth)
    depth_from_colour = np.linalg.inv(colour_from_depth)
    turned = rotation * Rotation.from_matrix(depth_from_colour[:3, :3])
    moved = np.c_[position + rotation.apply(depth_from_colour[:3, 3]), turned.as_quat()]
    bag = Bag()
    for time_ns, pixels in pictures(trio, "rgb"):
        bag.image(colour_topic, time_ns, cv2.resize(pixels, (800, 450)), "bgr8", "colour")
    for time_ns, pixels in pictures(trio, "depth"):
        bag.image(depth_topic, time_ns, pixels, "mono16", "depth")
    return bag, colour_from_depth, [[stamp, *pose] for stamp, pose in zip(trio.stamps, moved, strict=True)]


@pytest.mark.parametrize("layout", ["ros", "realsense"])
def test_raw_depth_is_registered(trio, fused, tmp_path, layout):
    colour = (800, 450), [[620, 0, 395], [0, 620, 230], [0, 0, 1]], [0.05, -0.02, 0, 0, 0]
    factor = float(trio.calibration()["RGBD.DepthMapFactor"])
    if layout == "ros":
        bag, colour_from_depth, listed = shifted_depth_bag(trio, COLOUR, DEPTH)
        bag.camera_info("/camera/color/camera_info", *colour, "colour")
        bag.camera_info("/camera/depth/camera_info", (640, 480), *trio.camera(), "depth")
        link_from_colour = matrix_of({"translation_m": [1, 2, 3], "rotation_xyzw": [0.5, -0.5, 0.5, 0.5]})
        bag.transform("/link", "colour", link_from_colour)
        bag.transform("link", "/depth", link_from_colour @ colour_from_depth, "/tf")
        flags = ["--calib", write_rows(tmp_path / "factor.yaml", [["DepthMapFactor:", factor]])]
    else:
        streams = "/device_0/sensor_1/Color_0", "/device_0/sensor_0/Depth_0"
        bag, colour_from_depth, listed = shifted_depth_bag(trio, *(f"{stream}/image/data" for stream in streams))
        bag.camera_info(f"{streams[0]}/info/camera_info", *colour, "", "Inverse Brown Conrady")
        bag.camera_info(f"{streams[1]}/info/camera_info", (640, 480), *trio.camera(), "", "Brown Conrady")
        bag.add(f"{streams[0]}/tf/0", 0, bag.pose(colour_from_depth))
        bag.add(f"{streams[1]}/tf/0", 0, bag.pose(np.eye(4)))
        bag.add("/device_0/sensor_0/option/Depth Units/value", 0, bag.make("std_msgs/Float32", 1 / factor))
        flags = []
    result = run(
        bag.write(tmp_path / "bag"), tmp_path / "out", "--poses", write_rows(tmp_path / "poses.txt", listed), *flags
    )
    assert result.warnings == ""
    assert distance_to(fused, result) < 0.012, "5 cm of offset is gone"


def test_depth_in_another_frame_without_a_transform_is_named(tmp_path):
    bag = small_bag({COLOUR: "mono8"})
    bag.image(DEPTH, 50 * MS, np.full((48, 64), 1000, "u2"), "16UC1", "elsewhere")
    assert "depth is taken as registered" in str(describe(bag.write(tmp_path / "bag"))["warnings"])


def test_stereo_with_static_transforms_gives_the_folders_trajectory(pairs, paired, tmp_path):
    result = run(stereo_bag(pairs, "mcap").write(tmp_path / "bag"), tmp_path / "out", "--map", "none", "--no-imu")
    assert result.stamps == paired.stamps
    assert poses(result.out / "trajectory.txt")[1] == pytest.approx(poses(paired.out / "trajectory.txt")[1], abs=1e-5)


@pytest.mark.parametrize("topic", ["image_raw", "image_rect"])
def test_stereo_is_calibrated_by_its_camera_infos(pairs, tmp_path, topic):
    (size, *left, _), (_, *right, left_from_right) = euroc_camera(pairs, 0), euroc_camera(pairs, 1)
    left_from_right = np.linalg.inv(euroc_camera(pairs, 0)[3]) @ left_from_right
    right_from_left = np.linalg.inv(left_from_right)
    rectified = cv2.stereoRectify(*left, *right, size, right_from_left[:3, :3], right_from_left[:3, 3:].copy())
    bag = Bag()
    for side, (name, camera) in enumerate([("left", left), ("right", right)]):
        bag.camera_info(f"/{name}/camera_info", size, *camera, rotation=rectified[side], projection=rectified[2 + side])
        bag.image(f"/{name}/{topic}", MS, np.zeros(size[::-1], "u1"), "mono8")
    rig = describe(bag.write(tmp_path / "bag"))["rig"]
    if topic == "image_rect":
        left, left_from_right = (rectified[2], np.zeros(4)), np.eye(4)
        left_from_right[0, 3] = np.linalg.norm(right_from_left[:3, 3])
    assert (rig["camera"]["fx"], rig["camera"]["distortion"][0]) == (left[0][0, 0], left[1][0])
    assert matrix_of(rig["left_from_right"]) == pytest.approx(left_from_right, abs=1e-9)


REALSENSE = {
    "/camera/color/image_raw": "mono8",
    "/camera/color/image_rect_color": "mono8",
    "/camera/depth/image_rect_raw": "16UC1",
    "/camera/aligned_depth_to_color/image_raw": "16UC1",
    "/camera/aligned_depth_to_infra1/image_raw": "16UC1",
    "/camera/infra1/image_rect_raw": "mono8",
    "/camera/infra2/image_rect_raw": "mono8",
}
TWO_CAMERAS = {
    f"/{side}/{name}/image_raw": form
    for side in ("front", "back")
    for name, form in (("rgb", "mono8"), ("depth", "16UC1"))
}


@pytest.mark.parametrize(
    ("topics", "named", "chosen"),
    [
        (REALSENSE, [], [0, 3]),
        (REALSENSE, ["/camera/infra1/image_rect_raw", "camera/infra2/image_rect_raw"], [5, 6]),
        (REALSENSE, ["/camera/depth/image_rect_raw"], [0, 2]),
        (
            {
                "/depth_camera/ir/image": "16UC1",
                "/depth_camera/rgb/image": "mono8",
                "/depth_camera/depth/image": "16UC1",
            },
            [],
            [1, 2],
        ),
        ({"/rig/right/image_raw": "mono16", "/rig/left/image_raw": "mono16"}, [], [1, 0]),
        (TWO_CAMERAS, ["/back/depth/image_raw", "/back/rgb/image_raw"], [2, 3]),
    ],
    ids=["aligned depth", "infrared pair", "raw depth", "16-bit infrared", "left and right", "named"],
)
def test_topics_are_found(tmp_path, topics, named, chosen):
    facts = describe(small_bag(topics).write(tmp_path / "bag"), *(f"--topic={name}" for name in named))
    assert names_in(facts) == [list(topics)[index] for index in chosen]


def test_unclear_topics_are_listed_with_the_option(tmp_path):
    path = small_bag(TWO_CAMERAS).write(tmp_path / "bag")
    assert all(text in refusal(path) for text in ["--topic", *TWO_CAMERAS])
    assert all(text in refusal(path, "--topic", "/side") for text in ["/side", *TWO_CAMERAS])


def test_a_lens_that_we_lack_is_refused_unless_a_file_replaces_it(trio, tmp_path):
    bag = rgbd_bag(trio, frames=1)
    del bag.messages[0]
    bag.camera_info("/camera/color/camera_info", (640, 480), trio.camera()[0], [0.1] * 12, model="rational_polynomial")
    assert "'rational_polynomial' with 12 coefficients is not supported" in refusal(bag.write(tmp_path / "bag"))
    assert describe(tmp_path / "bag", "--calib", trio.path / "calib.yaml")["frames"] == 1


@pytest.mark.parametrize(
    "topics", [["/camera/imu"], ["/camera/gyro/sample", "/camera/accel/sample"]], ids=["one", "two"]
)
def test_the_imu_is_found_and_mounted(tmp_path, topics):
    bag, imu_from_camera = (
        plain_bag("sqlite3", 3),
        matrix_of({"translation_m": [0.1, 0, 0], "rotation_xyzw": [0.6, 0, 0, 0.8]}),
    )
    bag.transform("camera", "imu", np.linalg.inv(imu_from_camera))
    for step_ms, topic in enumerate([*topics, "/wheels/imu"], 1):
        for time_ms in range(0, 201, 5 * step_ms):
            bag.imu(topic, time_ms * MS, (0.1, 0, 0), (0, 0, 9.8))
    facts = describe(bag.write(tmp_path / "bag"))
    assert facts["streams"][2] == {"name": f"IMU: {topics[0]}", "count": 41, "rate_hz": 200}
    assert matrix_of(facts["rig"]["imu"]["body_from_camera"]) == pytest.approx(imu_from_camera)


def test_a_transform_that_changes_mounts_nothing(tmp_path):
    bag = plain_bag("ros1", 3)
    bag.imu("/imu", MS, (0.1, 0, 0), (0, 0, 9.8))
    for x in (0.1, 0.2):
        bag.transform("camera", "imu", matrix_of({"translation_m": [x, 0, 0], "rotation_xyzw": [0, 0, 0, 1]}), "/tf")
    facts = describe(bag.write(tmp_path / "bag"))
    assert "imu" not in facts["rig"]
    assert "where it is mounted" in facts["warnings"][0]


def test_slips_of_the_clock_and_bad_images_are_counted(tmp_path):
    bag, black = plain_bag("ros1", 6), np.zeros((48, 64), "u1")
    bag.image(COLOUR, 50 * MS, black, "mono8", log_time_ns=400 * MS)
    bag.image(COLOUR, 60 * MS, black, "mono8", log_time_ns=500 * MS)
    bag.image(COLOUR, 110 * MS, black, "mono9")
    facts = describe(bag.write(tmp_path / "bag"))
    assert facts["frames"] == 8
    assert "skipped 1 message with a repeated" in facts["warnings"][0]
    assert "at 0.110000 s: the encoding 'mono9' is not supported" in facts["warnings"][1]


@pytest.mark.parametrize(
    ("stamp", "warning"),
    [(lambda t: 0, "have no timestamps"), (lambda t: t + 10**12, "do not match")],
    ids=["zero", "another clock"],
)
def test_the_recorders_times_stand_in_for_useless_stamps(trio, fused, fuse, stamp, warning):
    bag = rgbd_bag(trio, depth=False)
    for time_ns, pixels in pictures(trio, "depth"):
        bag.image(DEPTH, stamp(time_ns), pixels, "16UC1", log_time_ns=time_ns)
    result = fuse(bag)
    assert_same_cloud(result, fused)
    assert warning in result.warnings


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap-file"])
def test_a_split_bag_is_read_as_one(tmp_path, kind):
    whole, folder = plain_bag(kind, 12), tmp_path / "caméra ?#% 1"
    folder.mkdir()
    whole.messages.sort(key=lambda entry: entry[0])
    for part in range(3):
        written = data_file(Bag(kind, messages=whole.messages[9 * part : 9 * part + 9]).write(tmp_path / f"p{part}"))
        written.rename(folder / f"run_{9 + part}{''.join(written.suffixes) or '.bag'}")
    assert describe(folder)["frames"] == 12

    names = sorted(path.name for path in folder.iterdir())
    (folder / "metadata.yaml").write_text(f"rosbag2_bagfile_information:\n  relative_file_paths: {names}\n")
    next(folder.glob("run_10.*")).unlink()
    facts = describe(folder / "metadata.yaml")
    assert facts["frames"] == 7
    assert "is missing" in facts["warnings"][0]


def test_unrelated_bags_in_one_folder_are_not_joined(tmp_path):
    for name in ("run1.bag", "run2.bag"):
        plain_bag("ros1", 1).write(tmp_path / name)
    assert "several bags" in refusal(tmp_path)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("zeros", [0, 100_000], ids=["cut", "zeroed"])
def test_a_bag_that_was_cut_off_yields_what_it_holds(tmp_path, kind, zeros):
    file = data_file(plain_bag(kind, 300).write(tmp_path / "bag"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3] + bytes(zeros))
    if file != tmp_path / "bag":
        (tmp_path / "bag/metadata.yaml").unlink()
    facts = describe(tmp_path / "bag")
    assert (100 if "bz2" in kind else 180) <= facts["frames"] <= 205
    assert re.search("cut off|skipped", facts["warnings"][0])


@pytest.mark.parametrize("kind", ["ros1", "ros1-lz4"])
def test_a_ros1_recorder_that_died_left_no_sizes(tmp_path, kind):
    data = bytearray(plain_bag(kind, 50).write(tmp_path / "bag").read_bytes())
    index_at, chunk_at = data.index(b"index_pos=") + 10, data.index(b"op=\x05") - 8
    del data[data.index(b"op=\x04", chunk_at) - 8 :]
    struct.pack_into("<Q", data, index_at, 0)
    struct.pack_into("<I", data, chunk_at + 4 + struct.unpack_from("<I", data, chunk_at)[0], 0)
    (tmp_path / "bag").write_bytes(data)
    assert describe(tmp_path / "bag")["frames"] == 50


def test_a_ros2_recorder_that_died_left_its_messages_in_the_log(tmp_path):
    file = data_file(plain_bag("sqlite3", 5).write(tmp_path / "bag"))
    database = sqlite3.connect(file)
    database.executescript(
        "CREATE TABLE spare AS SELECT * FROM messages; DELETE FROM messages; PRAGMA journal_mode = WAL;"
        "INSERT INTO messages SELECT * FROM spare"
    )
    shutil.copytree(tmp_path / "bag", tmp_path / "died", ignore=shutil.ignore_patterns("*-shm"))
    database.close()
    assert describe(tmp_path / "died")["frames"] == 5


def test_a_damaged_chunk_costs_only_its_own_frames(tmp_path):
    data = bytearray(plain_bag("ros1-bz2", 300).write(tmp_path / "bag").read_bytes())
    data[len(data) // 2] ^= 0xFF
    (tmp_path / "bag").write_bytes(data)
    facts = describe(tmp_path / "bag")
    assert facts["duration_s"] == pytest.approx(299 * 0.05)
    assert 170 < facts["frames"] < 300
    assert "skipped the chunk" in facts["warnings"][0]


def peak_memory_mb(*arguments):
    """A small process in between, because a child starts with the peak of the process that forked it."""
    script = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    done = subprocess.run(
        [sys.executable, "-S", "-c", script, PLUMBLINE, *arguments], capture_output=True, text=True, check=True
    )
    return int(done.stdout.split()[-1]) / 1024, done.stdout


@pytest.mark.parametrize("kind", ["ros1-lz4", "sqlite3", "mcap-storage"])
def test_a_bag_ten_times_as_long_takes_no_more_memory(trio, tmp_path, kind):
    peaks_mb = []
    for frames in (20, 200):  # The shorter has to fill the queue of decoded frames too.
        bag = rgbd_bag(trio, kind, frames=0)
        for index in range(frames):
            bag.image(COLOUR, (1 + index) * 33 * MS, np.full((480, 640), index, "u1"), "mono8")
            bag.image(DEPTH, (1 + index) * 33 * MS, np.full((480, 640), 1000 + index, "u2"), "16UC1")
        peak_mb, output = peak_memory_mb("info", bag.write(tmp_path / f"bag{frames}"))
        assert f"frames: {frames}\n" in output
        peaks_mb.append(peak_mb)
    # How full that queue gets depends on the scheduler.
    assert peaks_mb[1] < peaks_mb[0] + 24, "the 180 further frames are 165 MB"
