import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from harness import ROOT, matrices, plumbline, ply_vertices, positions, run
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import qos_profile_sensor_data
from robot import PATIENCE_S, REPEATABLE, base_from_camera, edge, matrix, stamp_ns, stop, true_bases
from scipy.spatial import KDTree
from sensor_msgs.msg import Imu, PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from plumbline import Recording

inv = np.linalg.inv


def points_of(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(-1, cloud.point_step // 4)[:, :3]


def test_a_replay_gives_the_commands_accuracy_in_ros_frames(start, robot, walk, tmp_path):
    start("slam", **REPEATABLE, dense__method="octomap")
    path, lines = robot.listen(PathMessage, "plumbline/path"), robot.listen(Marker, "plumbline/lines")
    clouds, grids = robot.listen(PointCloud2, "plumbline/cloud"), robot.listen(OccupancyGrid, "map")
    assert robot.call("plumbline/save").message == "there is no map yet"
    robot.mount(("base_link", "camera", base_from_camera(walk)))
    robot.play(walk.path)
    assert robot.call("plumbline/save").success

    truth, odometry = true_bases(walk), robot.heard["plumbline/odometry"]
    assert np.allclose(matrices(tmp_path / "trajectory.txt"), truth @ base_from_camera(walk), atol=0.015)
    poses = np.array([matrix(pose.pose.pose) for pose in robot.heard["plumbline/pose"]])
    live = matrices(run(walk.path, tmp_path / "command", "--map", "none").out / "trajectory_live.txt")
    assert np.allclose(poses @ base_from_camera(walk), base_from_camera(walk) @ live, atol=2e-3)
    assert np.allclose(poses, truth, atol=0.015)
    chain = [
        matrix(a.transform) @ matrix(b.transform) for a, b in zip(robot.edges("map"), robot.edges("odom"), strict=True)
    ]
    assert np.allclose(chain, poses, atol=1e-6)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("odom", "base_link")
    assert 0 < np.linalg.eigvalsh(odometry[-1].pose.covariance.reshape(6, 6)).min() < 1e-3
    twists = [[m.twist.twist.linear.x, m.twist.twist.linear.y, m.twist.twist.angular.z] for m in odometry[1:]]
    steps = 30 * inv(truth[:-1]) @ truth[1:]
    assert np.allclose(np.mean(twists, axis=0), steps[:, [0, 1, 1], [3, 3, 0]].mean(axis=0), atol=0.03)

    robot.wait(lambda: path and len(path[-1].poses) == 60 and lines and clouds and grids)
    assert np.allclose(matrix(path[-1].poses[-1].pose), truth[-1], atol=0.015)
    assert len(lines[-1].points) > 50
    assert np.percentile(points_of(clouds[-1])[:, 2], 1) == pytest.approx(0, abs=0.06)  # The floor.
    info = grids[-1].info
    occupied = np.argwhere(np.reshape(grids[-1].data, (info.height, info.width)) == 100)[:, ::-1]
    occupied_m = (occupied + 0.5) * info.resolution + matrix(info.origin)[:2, 3]
    standing = points_of(clouds[-1])[points_of(clouds[-1])[:, 2] > 0.1, :2]
    assert len(occupied) > 50
    assert np.percentile(KDTree(standing).query(occupied_m)[0], 90) < 0.08


def test_the_map_jumps_when_the_robot_is_carried_and_at_a_reset_but_odometry_does_not(start, robot, walk, tmp_path):
    saved = run(walk.path, tmp_path / "saved", "--map", "none").out / "atlas.plumb"
    start("slam", load_map=saved, localize=True, dense__method="none")  # In real time.
    robot.driver_qos = qos_profile_sensor_data
    robot.play(walk.path, slice(40, 44), retry_s=0.2)
    assert robot.call("plumbline/reset").success
    robot.play(walk.path, slice(0, 4), retry_s=0.2)
    places = [np.array([matrix(e.transform)[:3, 3] for e in robot.edges(parent)]) for parent in ("map", "odom")]
    map_step_m, odom_step_m = (np.linalg.norm(np.diff(place, axis=0), axis=1).max() for place in places)
    assert odom_step_m < 0.05 < 0.3 < map_step_m


def test_another_nodes_odometry_is_corrected_though_it_comes_late(start, robot, walk):
    start("slam", **REPEATABLE, wheel_odometry="tf", dense__method="none")
    robot.mount(("base_link", "camera", base_from_camera(walk)))
    slipping = true_bases(walk)
    slipping[:, 0, 3] += 0.002 * np.arange(60)
    times, late = Recording.open(walk.path).times_ns, 4

    def drive(frame):
        if (index := times.index(frame.time_ns) - late) >= 0:
            robot.publish("/tf", TFMessage(transforms=[edge("odom", "base_link", slipping[index], times[index])]))

    robot.play(walk.path, slice(20), drive)
    assert np.linalg.norm(slipping[19, :3, 3] - slipping[19 - late, :3, 3]) > 0.05
    assert matrix(robot.edges("map")[-1].transform)[:3, 3] == pytest.approx([-0.03, 0, 0], abs=0.012)
    assert len(robot.edges("odom")) <= 20 - late  # Only the robot's own.
    robot.wait(lambda: robot.values("tracking").get("wheels", "absent") != "absent")


def test_stereo_with_an_imu_is_upright(start, robot, tmp_path):
    plumbline("simulate", "room", "--sensor", "stereo", "--imu", "-o", tmp_path / "flight", "--frames", 45)
    start("slam", **REPEATABLE, sensor="stereo", use_imu=True, dense__method="none")
    rig = Recording.open(tmp_path / "flight").rig
    robot.mount(
        ("base_link", "imu", np.eye(4)),
        ("imu", "camera", rig.imu.body_from_camera),
        ("camera", "right", rig.right.left_from_right),
    )
    robot.play(tmp_path / "flight")
    assert robot.call("plumbline/save").success
    found, truth = matrices(tmp_path / "trajectory.txt"), matrices(tmp_path / "flight/groundtruth.txt")
    assert np.allclose(inv(found[0]) @ found, inv(truth[0]) @ truth, atol=0.015)
    assert np.allclose(found[:, 2, :3], truth[:, 2, :3], atol=0.03)


def test_late_right_stamps_a_clock_that_goes_back_and_half_an_imu_are_named(start, robot, tmp_path):
    plumbline("simulate", "room", "--sensor", "stereo", "-o", tmp_path / "flight", "--frames", 9)
    node = start("slam", **REPEATABLE, sensor="stereo", use_imu=True, dense__method="none")
    recording, odometry = Recording.open(tmp_path / "flight"), robot.heard["plumbline/odometry"]
    frames, whole, half = list(recording), Imu(), Imu()
    whole.header.frame_id, half.linear_acceleration_covariance[0] = "camera", -1
    for message in (whole, half):
        robot.publish("imu", message)
    robot.mount(("base_link", "camera", np.eye(4)), ("camera", "right", recording.rig.right.left_from_right))
    robot.play(tmp_path / "flight", slice(4), lambda _: robot.publish("imu", whole))

    back_ns = 300_000_000
    for frame in frames[4:]:
        robot.send(recording.rig, frame, -back_ns, right_late_ns=8_000_000)
        robot.wait(lambda: False, 0.1)
    robot.wait(lambda: stamp_ns(odometry[-1]) == frames[-1].time_ns - back_ns)
    truth = matrices(tmp_path / "flight/groundtruth.txt")
    assert np.allclose(matrix(odometry[-1].pose.pose), inv(truth[0]) @ truth[-1], atol=0.015)
    for words in ("the clock goes back", "stamped 8 ms apart", "lack the angular velocity or the acceleration"):
        assert words in node.log.read_text()


def test_a_mapper_that_starts_late_or_again_builds_the_map_of_one_process(start, robot, walk, tmp_path):
    options = {"segmentation__enabled": True, "dense__voxel_m": 0.02}
    start("slam", **REPEATABLE, dense__method="none")
    clouds = robot.listen(PointCloud2, "plumbline/cloud")
    robot.play(walk.path, slice(30))
    mapper = start("mapper", **options)
    robot.wait(lambda: clouds)
    assert stop(mapper) == 0
    robot.play(walk.path, slice(30, 45))
    start("mapper", **options, output="split", use_sim_time=True)  # Whose clock never runs.
    robot.play(walk.path, slice(45, 60))
    assert robot.call("plumbline/save").success
    plumbline(
        "export", tmp_path / "atlas.plumb", "-o", tmp_path / "one", "--map", "octree", "--voxel", 0.02, "--segment"
    )
    expected = ply_vertices(tmp_path / "one/cloud.ply")
    robot.wait(lambda: abs(clouds[-1].width - len(expected)) < 10)
    assert robot.call("plumbline_mapper/save").success
    found = ply_vertices(tmp_path / "split/cloud.ply")
    distances_m, nearest = KDTree(positions(expected)).query(positions(found))
    assert len(np.unique(expected["label"])) > 5
    assert np.mean((distances_m < 1e-4) & (found["label"] == expected["label"][nearest])) > 0.995


@pytest.mark.parametrize(
    ("parameters", "message"), [({"dense__voxel": 0.1}, "dense.voxel_m"), ({"sensor": "lidar"}, "rgbd, stereo or mono")]
)
def test_a_wrong_parameter_is_named(start, parameters, message):
    node = start("slam", **parameters)
    assert node.wait(60) == 2
    assert message in node.log.read_text()


def test_dds_stays_on_loopback(start, robot):
    node = start("slam")
    assert not robot.call("plumbline/save").success  # It has started, so no file is closed while they are listed.
    own = {file.readlink().name for file in Path(f"/proc/{node.pid}/fd").iterdir()}
    sockets = [row.split() for name in ("udp", "tcp") for row in Path(f"/proc/net/{name}").read_text().splitlines()[1:]]
    assert {row[1].split(":")[0] for row in sockets if f"socket:[{row[9]}]" in own} == {"0100007F"}


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_interrupts_neither_the_start_nor_the_end(name, tmp_path):
    script = f"""
import signal
from plumbline_ros.node import run_node

def end():
    signal.raise_signal(signal.{name})
    print("ended")

def start(node):
    signal.raise_signal(signal.{name})
    print("started")
    return end

run_node("interrupted", start)
"""
    environment = os.environ | {
        "PYTHONPATH": f"{ROOT}/build/python:{ROOT}/ros/plumbline_ros",
        "ROS_HOME": str(tmp_path),
    }
    printed = subprocess.check_output([sys.executable, "-Bc", script], env=environment, text=True, timeout=PATIENCE_S)
    assert printed.split() == ["started", "ended"]


def test_messages_arrive_while_a_service_works(robot, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "ros/plumbline_ros")
    from plumbline_ros.services import Services

    heard, has_begun = robot.listen(Marker, "during", 1), threading.Event()

    def save():
        has_begun.set()
        for _ in range(100 * PATIENCE_S):
            if heard:
                return "heard"
            time.sleep(0.01)
        return "deaf"

    services = Services(robot.node, save=save)
    publisher = robot.node.create_publisher(Marker, "during", 1)
    robot.node.create_timer(0.05, lambda: has_begun.is_set() and publisher.publish(Marker()))
    assert robot.call("robot/save").message == "heard"
    services.stop()
