"""A robot at rest, whose nodes the launch file starts. test_launch.py runs this in a network that has only loopback."""

import fcntl
import os
import re
import socket
import struct
import sys
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from launcher import read_launch_file
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid
from robot import LATCHED, Robot, cell_at, matrix, start_node, stop

import plumbline


def bring_up_loopback():
    set_flags, is_up = 0x8914, 0x1
    assert len(Path("/proc/net/route").read_text().splitlines()) <= 1  # No way leads out.
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", is_up))


def stand(robot, recording, base_from_camera, share):
    """On a base as Nav2's own robots have it. A box is put down 1 m ahead."""
    first, lift = next(iter(recording)), np.eye(4)
    lift[2, 3] = 0.1
    robot.mount(("base_footprint", "base_link", lift), ("base_link", "camera", np.linalg.inv(lift) @ base_from_camera))
    grids, updates = [], robot.listen(OccupancyGridUpdate, "map_updates", 10)  # The updates since the last grid.
    robot.node.create_subscription(OccupancyGrid, "map", lambda grid: (grids.append(grid), updates.clear()), LATCHED)
    random, frames = np.random.default_rng(0), []

    def show_until(condition, has_box):
        def show():
            image, depth = (
                first.image + random.integers(0, 2, first.image.shape, "u1") * (first.image < 255),
                first.depth,
            )
            depth = depth + random.integers(0, 3, depth.shape, "u2") * (depth > 0)
            if has_box:
                depth[260:400, 250:390] = recording.rig.depth_units_per_m
            frames.append(first.time_ns + len(frames) * 200_000_000)
            robot.send(recording.rig, plumbline.Frame(frames[-1], image, depth))
            return robot.wait(condition, 0.2)

        robot.wait(show)

    def current_grid():
        cells = np.reshape(grids[-1].data, (grids[-1].info.height, -1)).copy()
        for update in updates:
            part = cells[update.y : update.y + update.height, update.x : update.x + update.width]
            part[:] = np.reshape(update.data, part.shape)
        return cells

    camera = recording.rig.camera
    box = base_from_camera @ [0, (330 - camera.cy) / camera.fy, 1, 1]
    show_until(
        lambda: grids and robot.status("tracking").level == DiagnosticStatus.OK and max(grids[-1].data) > 0, False
    )
    assert cell_at(grids[-1], [0, 0]) == 0
    assert cell_at(grids[-1], [-1, 0]) == -1
    assert cell_at(grids[-1], box, reach=2) == 0
    assert {edge.child_frame_id for edge in robot.edges("odom")} == {"base_footprint"}
    assert np.allclose(matrix(robot.edges("odom")[-1].transform), np.eye(4), atol=0.01)
    assert np.allclose(matrix(robot.heard["plumbline/pose"][-1].pose.pose), lift, atol=0.01)
    shown = re.findall(r"Value: (/[\w/]+)", (share / "rviz/plumbline.rviz").read_text())
    assert len(shown) == 7
    assert all(robot.node.count_publishers(topic) or robot.node.count_subscribers(topic) for topic in shown)

    show_until(lambda: cell_at(grids[-1], box, reach=2, cells=current_grid()) == 100, True)
    assert updates
    assert max(len(update.data) for update in updates) < len(grids[-1].data) / 2
    robot.wait(lambda: cell_at(grids[-1], box, reach=2) == 100)  # For whoever comes later, as map_saver does.


def main(workspace, walk, mount_file):
    bring_up_loopback()
    assert not [name for name in os.environ if name.startswith(("FASTDDS", "FASTRTPS"))]
    share = workspace / "install/plumbline_ros/share/plumbline_ros"
    _, [(_, name, parameters, remappings)] = read_launch_file(share / "launch/slam.launch.xml")
    node = start_node(workspace, name, parameters, remappings)
    try:
        rclpy.init()
        stand(Robot(remappings), plumbline.Recording.open(walk), np.load(mount_file), share)
    finally:
        assert stop(node) == 0


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
