"""Wheels, a single camera, hints, and changing between maps and modes while the node runs."""

from itertools import islice

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from harness import matrices, plumbline
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from robot import REPEATABLE, base_from_camera, header, matrix, put, stamp_ns, true_bases
from std_srvs.srv import SetBool

from plumbline import Frame, Recording


def last_pose(robot):
    return matrix(robot.heard["plumbline/pose"][-1].pose.pose)


def test_the_frame_map_stays_put_through_a_change_of_mode_a_save_and_a_load(start, robot, walk, tmp_path):
    node = start("slam", **REPEATABLE, dense__method="octomap")
    truth = true_bases(walk)

    def localize(is_on):
        return robot.call("plumbline/localize", SetBool, data=is_on)

    def load(file):
        parameters = [Parameter("load_map", value=str(file)).to_parameter_msg()]
        assert robot.call("plumbline/set_parameters", SetParameters, parameters=parameters).results[0].successful
        return robot.call("plumbline/load")

    assert localize(True).message == "there is no map yet"
    robot.mount(("base_link", "camera", base_from_camera(walk)))
    robot.play(walk.path, slice(0, 24, 3))
    for is_on, frames in ((True, slice(22, 25)), (False, slice(25, 46, 3))):
        assert localize(is_on).success
        robot.play(walk.path, frames)
        assert np.allclose(last_pose(robot), truth[frames][-1], atol=0.02)
        robot.wait(lambda is_on=is_on: robot.values("tracking").get("mode") == ("localising" if is_on else "mapping"))
    assert "missing.plumb" in load("missing.plumb").message
    assert "occupancy.yaml" in robot.call("plumbline/save").message
    plumbline("export", tmp_path / "atlas.plumb", "-o", tmp_path / "exported")
    for folder in (tmp_path, tmp_path / "exported"):
        frame = yaml.safe_load((folder / "occupancy.yaml").read_text())["plan_from_world"]
        assert [*frame["translation"], *frame["rotation_xyzw"]] == pytest.approx([0, 0, 0, 0, 0, 0, 1], abs=1e-5)

    assert localize(True).success
    assert load(tmp_path / "atlas.plumb").success
    hint = PoseWithCovarianceStamped(header=header("map", 0))
    put(hint.pose.pose, truth[5])
    hint.pose.pose.position.x += 3
    robot.publish("initialpose", hint)
    robot.wait(lambda: False, 0.3)
    robot.play(walk.path, slice(5, 8))
    assert np.allclose(last_pose(robot), truth[7], atol=0.02)  # A wrong hint is not believed, and is named.
    robot.wait(lambda: "initial pose" in robot.status("warnings").message)
    assert "ignored" not in node.log.read_text()


def test_wheels_from_a_topic_carry_the_pose_through_the_dark(start, robot, tmp_path):
    plumbline("simulate", "room", "--wheels", "-o", tmp_path / "drive", "--frames", 20)
    start("slam", **REPEATABLE, wheel_odometry="topic", dense__method="none")
    recording = Recording.open(tmp_path / "drive")
    recording.use_odometry(next((tmp_path / "drive").glob("*odometry*")))
    mount = recording.rig.base.base_from_camera
    robot.mount(("base_link", "camera", mount))

    def roll(frame):
        for sample in frame.odometry:
            message = Odometry(header=header("odom", sample.time_ns), child_frame_id="base_link")
            put(message.pose.pose, sample.odometry_from_base)
            robot.publish("odom", message)

    frames, poses = list(recording), robot.heard["plumbline/pose"]
    robot.play(frames[:12], before=roll, rig=recording.rig)
    for frame in frames[12:]:
        roll(frame)
        robot.send(recording.rig, Frame(frame.time_ns, 0 * frame.image, 0 * frame.depth))
        robot.wait(lambda time_ns=frame.time_ns: stamp_ns(poses[-1]) == time_ns)
    cameras = matrices(tmp_path / "drive/groundtruth.txt")
    truth = mount @ np.linalg.inv(cameras[0]) @ cameras @ np.linalg.inv(mount)
    assert np.linalg.norm(truth[-1, :3, 3] - truth[11, :3, 3]) > 0.1
    assert np.allclose(last_pose(robot), truth[-1], atol=0.04)
    robot.wait(lambda: robot.status("tracking").message == "wheels")


def test_a_single_camera_is_tracked_and_says_that_it_lacks_metres(start, robot, walk):
    start("slam", **REPEATABLE, sensor="mono")
    recording, poses = Recording.open(walk.path, mono=True), robot.heard["plumbline/pose"]
    robot.mount(("base_link", "camera", base_from_camera(walk)))
    frames = islice(recording, 0, None, 2)
    first = next(frames)
    robot.wait(lambda: robot.send(recording.rig, first) or robot.wait(lambda: robot.values("tracking"), 0.5))
    for frame in frames:
        robot.send(recording.rig, frame)
        robot.wait(lambda time_ns=frame.time_ns: poses and stamp_ns(poses[-1]) == time_ns, 0.2)
    robot.wait(lambda: poses and stamp_ns(poses[-1]) == frame.time_ns)
    assert np.allclose(last_pose(robot)[:3, :3], true_bases(walk)[58, :3, :3], atol=0.1)
    robot.wait(lambda: "not in metres" in robot.status("tracking").message)
