"""Bags as camera drivers fill them: the streams that belong together, and the geometry between them."""

import struct
import zlib
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from backports import zstd
from bags import COLOUR, DEPTH, Bag, matrix_of, pictures
from harness import cloud_of, describe, refusal, run, write_rows
from scipy.spatial import cKDTree
from test_bags import MS, SMALL, data_file, names_in, plain_bag, png

import plumbline

BARREL = [-0.1, 0.02, 0, 0, 0]
NARROW = [[45, 0, 32, 0], [0, 45, 24, 0], [0, 0, 1, 0]]
TURN = matrix_of({"translation_m": [0, 0, 0], "rotation_xyzw": [0.01, -0.02, 0.015, 1]})
LEFT_FROM_RIGHT = matrix_of({"translation_m": [0.1, 0, 0], "rotation_xyzw": [0.005, 0.003, -0.004, 1]})


def bag_of(topics, kind="ros1", **calibration):
    """Topics are {name: frame}. Each has a camera_info beside it."""
    bag = Bag(kind)
    for topic, frame in topics.items():
        bag.camera_info(f"{topic.rpartition('/')[0]}/camera_info", *SMALL[:2], BARREL, frame, **calibration)
        is_depth = "depth" in topic
        pixels = np.full((48, 64), 1000, "u2") if is_depth else np.zeros((48, 64), "u1")
        bag.image(topic, MS, pixels, "16UC1" if is_depth else "mono8", frame)
    return bag


@pytest.mark.parametrize(
    "topics",
    [
        {"/color/image_raw": "c", "/depth/image_raw": "c", "/depth/image_unaligned": "d"},
        {"/infra1/image_rect_raw": "i", "/depth/image_rect_raw": "d", "/aligned_depth_to_color/image_raw": "c"},
        {"/rgb/image_rect_color": "c", "/depth_registered/image_rect": "c", "/rgb/image_raw": "c"},
        {
            "/rgb/image_raw": "c",
            "/depth_registered/image_raw": "c",
            "/rgb/image_rect_color": "c",
            "/depth_registered/image_rect": "c",
        },
        {"/left/image_rect": "c", "/right/image_rect": "d", "/left/image_raw": "c"},
    ],
    ids=["unaligned beside aligned", "infrared", "rectified depth", "both of each", "one side raw"],
)
def test_the_first_two_topics_belong_together(tmp_path, topics):
    bag = bag_of(topics, projection=NARROW)
    bag.transform("c", "d", LEFT_FROM_RIGHT)
    bag.transform("d", "i", np.eye(4))
    facts = describe(bag.write(tmp_path / "bag"))
    assert (names_in(facts), facts["warnings"]) == (list(topics)[:2], [])


@pytest.mark.parametrize("is_rectified", [True, False], ids=["rectified", "rational"])
def test_depth_through_another_lens_is_brought_into_the_colour_image(trio, fused, tmp_path, is_rectified):
    matrix, lens = trio.camera()
    ideal = np.array([[600, 0, 320], [0, 600, 240], [0, 0, 1.0]])
    rational = np.array([5.4, 3.4, 5e-5, -1e-4, 0.17, 5.7, 5.2, 0.9])
    grid = np.dstack(np.meshgrid(np.arange(640.0), np.arange(480.0))).reshape(-1, 1, 2)
    rays = cv2.undistortImagePoints(grid, ideal, np.zeros(5) if is_rectified else rational, None, (1, 50, 0))
    sources = trio.project(np.c_[(rays[:, 0] - [320, 240]) / 600, np.ones(len(rays))]).reshape(480, 640, 2)

    bag, (topic, frame) = Bag(), ("/depth_registered/image_rect", "camera") if is_rectified else ("/depth/image", "d")
    bag.camera_info("/camera/color/camera_info", (640, 480), matrix, lens, projection=np.c_[ideal, np.zeros(3)])
    if not is_rectified:
        bag.camera_info("/depth/camera_info", (640, 480), ideal, rational, frame, "rational_polynomial")
        bag.transform("camera", frame, np.eye(4))
    for (time_ns, colour), (depth_ns, depth) in zip(pictures(trio, "rgb"), pictures(trio, "depth"), strict=True):
        bag.image(COLOUR, time_ns, colour, "bgr8")
        bag.image(topic, depth_ns, cv2.remap(depth, sources, None, cv2.INTER_NEAREST), "16UC1", frame)
    factor = write_rows(tmp_path / "factor.yaml", [["DepthMapFactor:", trio.calibration()["RGBD.DepthMapFactor"]]])
    result = run(bag.write(tmp_path / "bag"), tmp_path / "out", "--poses", trio.truth, "--calib", factor)
    assert np.percentile(cKDTree(cloud_of(fused)).query(cloud_of(result))[0], 90) < 0.008


def pair_with(tmp_path, leaf, shifts, left_from_right=None):
    bag = Bag()
    for side, shift in zip(["left", "right"], shifts, strict=True):
        bag.messages += bag_of({f"/{side}/{leaf}": side}, projection=np.c_[SMALL[1], [shift, 0, 0]]).messages
    if left_from_right is not None:
        bag.transform("left", "right", left_from_right)
    return bag.write(tmp_path / "bag")


@pytest.mark.parametrize("shifts", [(0, -5), (0, 5), (-5, 0), (5, 0)], ids=str)
def test_the_baseline_is_taken_from_either_side_with_either_sign(tmp_path, shifts):
    facts = describe(pair_with(tmp_path, "image_rect", shifts))
    assert facts["rig"]["left_from_right"]["translation_m"] == pytest.approx([0.1, 0, 0])
    assert ("other sign" in str(facts["warnings"])) == (shifts[1] > shifts[0])


def test_a_baseline_that_the_transforms_contradict_is_named_and_can_be_replaced(tmp_path):
    path = pair_with(tmp_path, "image_rect", (0, -10), LEFT_FROM_RIGHT)
    assert "0.2 m by the P of /right/camera_info, but 0.1 m by the static" in describe(path)["warnings"][0]
    facts = describe(path, "--calib", write_rows(tmp_path / "b.yaml", [["Stereo.b:", 0.1]]))
    assert (facts["rig"]["baseline_m"], facts["warnings"]) == (pytest.approx(0.1), [])


def test_raw_cameras_without_a_rotation_take_it_from_the_transforms(tmp_path):
    rig = describe(pair_with(tmp_path, "image_raw", (0, -5), LEFT_FROM_RIGHT))["rig"]
    assert matrix_of(rig["left_from_right"]) == pytest.approx(LEFT_FROM_RIGHT)


def test_the_imu_is_mounted_on_the_rectified_camera(tmp_path):
    """R turns the raw camera's axes into the rectified one's."""
    bag = bag_of({"/rgb/image_rect": "c", "/depth/image_rect": "c"}, rotation=TURN[:3, :3])
    bag.transform("imu", "c", LEFT_FROM_RIGHT)
    bag.imu("/imu", MS, (0.1, 0, 0), (0, -9.8, 0))
    mounting = matrix_of(describe(bag.write(tmp_path / "bag"))["rig"]["imu"]["body_from_camera"])
    assert mounting @ TURN == pytest.approx(LEFT_FROM_RIGHT)


def test_the_nodes_mount_the_imu_in_the_same_way():
    lens = {"distortion_model": "plumb_bob", "d": BARREL, "k": np.ravel(SMALL[1]), "p": np.ravel(NARROW)}
    info = SimpleNamespace(width=64, height=48, r=TURN[:3, :3].ravel(), **lens)
    rig = plumbline.Rig.from_ros(info, rectified=True, body_from_frame=LEFT_FROM_RIGHT)
    assert rig.imu.body_from_camera @ TURN == pytest.approx(LEFT_FROM_RIGHT)


def test_the_topic_in_kalibrs_flat_imu_file_is_followed(tmp_path):
    bag = bag_of({"/camera/rgb/image": "c", "/camera/depth/image": "c"})
    for topic in ("/camera/imu", "/xsens/imu"):
        bag.imu(topic, MS, (0.1, 0, 0), (0, -9.8, 0))
    kalibr = write_rows(tmp_path / "imu.yaml", [["gyroscope_noise_density:", 1e-4], ["rostopic:", "/xsens/imu"]])
    assert names_in(describe(bag.write(tmp_path / "bag"), "--calib", kalibr))[2] == "IMU: /xsens/imu"


def imu_bag(readings, frames=3):
    """Readings are {topic: (angular velocity, acceleration)}."""
    bag = plain_bag("mcap", frames)
    bag.transform("imu", "camera", np.eye(4))
    for topic, values in readings.items():
        for time_ms in range(5, 50 * frames + 50, 5):
            bag.imu(topic, time_ms * MS, *values)
    return bag


@pytest.mark.parametrize(
    "readings",
    [
        {"/zed/imu/data": ((1, 2, 3), (0, -9, 0)), "/zed/imu/data_raw": ((7, 7, 7), (0, -8, 0))},
        {"/imu/data": ((7, 7, 7), (0, 0.1, 0)), "/imu/data_raw": ((1, 2, 3), (0, -9, 0))},
        {"/imu/rates": ((1, 2, 3), None), "/imu/forces": (None, (0, -9, 0))},
    ],
    ids=["calibrated and raw", "filtered without gravity", "each marks the other's field"],
)
def test_the_imu_that_has_true_readings_is_used(tmp_path, readings):
    samples = next(iter(plumbline.Recording.open(imu_bag(readings).write(tmp_path / "bag")))).imu
    assert {(*sample.angular_velocity, *sample.acceleration) for sample in samples} == {(1, 2, 3, 0, -9, 0)}


def test_a_field_that_is_marked_as_missing_is_not_taken_for_zeros(tmp_path):
    facts = describe(imu_bag({"/imu": ((1, 2, 3), None)}).write(tmp_path / "bag"))
    assert "imu" not in facts["rig"]
    assert facts["warnings"] == ["the IMU is not used: /imu has no accelerations"]


def test_a_clock_that_wraps_in_a_bag_keeps_images_and_imu_in_step(tmp_path):
    bag = imu_bag({"/imu": ((1, 2, 3), (0, -9, 0))}, 20)
    for log_time_ns, _, message in bag.messages:
        if log_time_ns > 520 * MS:
            message.header = bag.header(log_time_ns - 415 * MS, message.header.frame_id)
    recording = plumbline.Recording.open(bag.write(tmp_path / "bag"))
    assert recording.times_ns == list(range(50 * MS, 1001 * MS, 50 * MS))
    assert [sample.time_ns for frame in recording for sample in frame.imu] == list(range(5 * MS, 1046 * MS, 5 * MS))
    assert ["clock goes back" in warning for warning in recording.warnings] == [True]


def zstd_transport(pixels, encoding, compress):
    head = struct.pack("<IIBII", *pixels.shape, 0, pixels[0].nbytes, len(encoding))
    return head + encoding.encode() + compress(pixels.tobytes())


@pytest.mark.parametrize("compress", [zlib.compress, zstd.compress], ids=["zlib", "zstd"])
@pytest.mark.parametrize("has_raw", [False, True])
def test_the_zstd_transport(tmp_path, compress, has_raw):
    bag, depth = Bag("mcap"), np.random.default_rng(0).integers(1000, 2000, (48, 64), "u2")
    bag.camera_info("/camera/color/camera_info", *SMALL)
    for topic, pixels, encoding in ((COLOUR, depth.astype("u1"), "mono8"), (DEPTH, depth, "16UC1")):
        bag.compressed(f"{topic}/zstd", MS, zstd_transport(pixels, encoding, compress), "zstd")
        if has_raw:
            bag.image(topic, MS, pixels, encoding)
    (frame,) = plumbline.Recording.open(bag.write(tmp_path / "bag"))
    assert np.array_equal(frame.depth, depth)
    assert np.array_equal(frame.image, depth.astype("u1"))


@pytest.mark.parametrize(("target", "shape"), [("mono8", (48, 64)), ("bayer_rggb8", (48, 64, 3)), ("", (48, 64, 3))])
def test_a_mosaic_that_was_turned_to_grey_is_not_demosaiced_again(target, shape):
    bag = Bag("mcap")
    bag.compressed(COLOUR, MS, png(np.zeros((48, 64), "u1")), f"bayer_rggb8; jpeg compressed {target}")
    assert plumbline.decode_ros_image(bag.messages[0][2]).shape == shape


INTRINSICS = "width=64;height=48;fx=50;ppx=31.5;fy=50;ppy=23.5;model=Brown Conrady;coeffs=0,0,0,0,0"
EXTRINSICS = "rotation=1,0,0,0,1,0,0,0,1;translation=0.000000,0.000000,0.000000"


def test_a_realsense_db3_has_its_calibration_as_text(tmp_path):
    """Colour is turned a quarter about the optical axis and sits 0.1 m behind, so depth has to be registered."""
    bag, colour, depth = Bag("sqlite3"), "/device_0/sensor_1/Color_0", "/device_0/sensor_0/Depth_0"
    texts = {
        "/device_0/sensor_0/option/Depth_Units/value": "0.000100",
        f"{colour}/camera_info": INTRINSICS,
        f"{depth}/camera_info": INTRINSICS,
        f"{colour}/tf/ref_1": "rotation=0,1,0,-1,0,0,0,0,1;translation=0,0,0.100000",
        f"{depth}/tf/ref_1": EXTRINSICS,
    }
    for topic, text in texts.items():
        bag.add(topic, 0, bag.make("std_msgs/String", text))
    bag.image(f"{colour}/image/data", MS, np.zeros((48, 64), "u1"), "mono8", "Color")
    bag.image(
        f"{depth}/image/data", MS, np.tile(np.repeat([10_000, 20_000], 32), (48, 1)).astype("u2"), "mono16", "Depth"
    )
    recording = plumbline.Recording.open(data_file(bag.write(tmp_path / "bag")))
    (frame,) = recording
    assert (frame.depth[10, 32], frame.depth[38, 32], recording.warnings) == (
        pytest.approx(1.1),
        pytest.approx(2.1),
        [],
    )


def write_parts(tmp_path, kind, names):
    messages = sorted(plain_bag(kind, 3 * len(names)).messages, key=lambda entry: entry[0])
    (tmp_path / "bag").mkdir()
    for part, name in enumerate(names):
        own = messages[2 + 6 * part if part else 0 : 8 + 6 * part]
        data_file(Bag(kind, messages=own).write(tmp_path / f"part{part}")).rename(tmp_path / "bag" / name)
    return tmp_path / "bag"


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ros1", ["2024-05-03-10-00-00_0.bag", "2024-05-03-10-01-00_1.bag.active"]),
        ("ros1", ["lab_2_2024-10-27-02-59-00_9.bag", "lab_2_2024-10-27-02-00-00_10.bag"]),
        ("mcap", ["9_lab_2_2026_01_03-10_00_00.mcap", "10_lab_2_2026_01_03-10_01_00.mcap"]),
    ],
)
def test_the_parts_of_a_bag_are_known_by_their_recorders_names(tmp_path, kind, names):
    facts = describe(write_parts(tmp_path, kind, names))
    assert (facts["frames"], facts["warnings"]) == (6, [])


def test_two_recordings_that_were_each_split_are_not_joined(tmp_path):
    assert "several bags" in refusal(write_parts(tmp_path, "ros1", [f"2024-05-0{day}-10-00-00_0.bag" for day in "12"]))


def test_parts_that_a_killed_recorder_did_not_list_are_read(tmp_path):
    path = write_parts(tmp_path, "mcap", ["a_0.mcap", "a_1.mcap"])
    (path / "metadata.yaml").write_text("rosbag2_bagfile_information:\n  relative_file_paths: [a_0.mcap]\n")
    assert describe(path)["frames"] == 6


@pytest.mark.parametrize("kind", ["mcap", "sqlite3"])
@pytest.mark.parametrize("half", ["", ".zstd"])
def test_of_a_file_and_its_compressed_copy_the_whole_one_is_read(tmp_path, kind, half):
    file = data_file(plain_bag(kind, 40).write(tmp_path / "bag"))
    copies = {"": file.read_bytes(), ".zstd": zstd.compress(file.read_bytes())}
    for ending, data in copies.items():
        file.with_name(file.name + ending).write_bytes(data[: len(data) // 2] if ending == half else data)
    assert describe(tmp_path / "bag")["frames"] == 40
    (tmp_path / "bag/metadata.yaml").unlink()
    assert describe(tmp_path / "bag")["frames"] == 40
