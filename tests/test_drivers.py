"""Bags as camera drivers fill them: the streams that belong together, and the geometry between them."""

import cv2
import numpy as np
import pytest
from bags import COLOUR, Bag, matrix_of, pictures
from harness import cloud_of, describe, run, write_rows
from scipy.spatial import cKDTree
from test_bags import MS, SMALL, names_in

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


def test_the_topic_in_kalibrs_flat_imu_file_is_followed(tmp_path):
    bag = bag_of({"/camera/rgb/image": "c", "/camera/depth/image": "c"})
    for topic in ("/camera/imu", "/xsens/imu"):
        bag.imu(topic, MS, (0.1, 0, 0), (0, -9.8, 0))
    kalibr = write_rows(tmp_path / "imu.yaml", [["gyroscope_noise_density:", 1e-4], ["rostopic:", "/xsens/imu"]])
    assert names_in(describe(bag.write(tmp_path / "bag"), "--calib", kalibr))[2] == "IMU: /xsens/imu"
