"""Odometry and tf, by REP 103 and REP 105."""

from collections import deque
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

import plumbline
from plumbline_ros.messages import Matrix, header, to_pose, to_transform, xyz
from plumbline_ros.mounting import Mounting
from plumbline_ros.node import Parameters
from plumbline_ros.transforms import Transforms, twist_of

_UNKNOWN_VARIANCE = 1e6
_WAITING_POSES = 60
_MAX_ODOMETRY_DELAY_NS = 1_000_000_000


def _turned(covariance: Matrix, rotation: Matrix) -> Matrix:
    both = np.kron(np.eye(2), rotation[:3, :3])
    return np.asarray(both @ covariance @ both.T)


def _at_lever(covariance: Matrix, lever: Matrix) -> Matrix:
    """A turn w of the camera moves a point that is fixed to it by w x lever."""
    jacobian = np.eye(6)
    jacobian[:3, 3:] = np.cross(np.eye(3), lever).T
    return jacobian @ covariance @ jacobian.T


class PoseOutput:
    def __init__(self, node: Node, parameters: Parameters, is_external: bool, complain: Callable[[str], None]) -> None:
        self.map_frame = parameters.take("map_frame", "map")
        self.odom_frame = parameters.take("odom_frame", "odom")
        self.base_frame = parameters.take("base_frame", "base_link")
        self._is_external = is_external
        self._complain = complain
        self._publish_tf = parameters.take("publish_tf", True)
        self._tf_lead_ns = round(parameters.take("transform_tolerance_s", 0.2) * 1e9)
        self.transforms = Transforms(node, is_external, outer_frames=(self.map_frame, self.odom_frame))
        self._odom_from_odometry: Matrix | None = None
        self._last: tuple[int, Matrix] | None = None
        self._map_from_odom: Matrix | None = None
        self._uncorrected: deque[tuple[int, Matrix]] = deque(maxlen=_WAITING_POSES)
        self._odometry = node.create_publisher(Odometry, "~/odometry", 10)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "~/pose", 10)
        self._tf = node.create_publisher(TFMessage, "/tf", 100)

    def restart(self) -> None:
        """For a new Slam. The odometry goes on from where it was."""
        self._odom_from_odometry = None
        self._uncorrected.clear()

    def publish(self, estimate: plumbline.Estimate, stamp_ns: int, map_from_world: Matrix, mounting: Mounting) -> None:
        edges = self._publish_pose(estimate, stamp_ns, map_from_world, mounting) if estimate.has_pose else []
        if self._is_external:
            self._correct_external_odometry(stamp_ns, mounting.base_frame)
        if self._map_from_odom is not None:  # Also while lost. Dated ahead, so that consumers need not wait for it.
            edges.append(
                to_transform(header(self.map_frame, stamp_ns + self._tf_lead_ns), self.odom_frame, self._map_from_odom)
            )
        if edges and self._publish_tf:
            self._tf.publish(TFMessage(transforms=edges))

    def _publish_pose(
        self, estimate: plumbline.Estimate, stamp_ns: int, map_from_world: Matrix, mounting: Mounting
    ) -> list[object]:
        map_from_camera = map_from_world @ estimate.world_from_camera
        map_from_base = map_from_camera @ mounting.camera_from_base
        lever = map_from_base[:3, 3] - map_from_camera[:3, 3]
        covariance = _at_lever(_turned(estimate.covariance, map_from_world), lever)
        pose = PoseWithCovarianceStamped(header=header(self.map_frame, stamp_ns))
        pose.pose.pose, pose.pose.covariance = to_pose(map_from_base), covariance.ravel()
        self._pose.publish(pose)

        odometry_from_base = estimate.odometry_from_camera @ mounting.camera_from_base
        if self._odom_from_odometry is None:
            given = self.transforms.find(self.odom_frame, mounting.base_frame, stamp_ns)
            odom_from_base = self._last[1] if self._last else map_from_base if given is None else given
            self._odom_from_odometry, self._last = odom_from_base @ np.linalg.inv(odometry_from_base), None
        odom_from_base = self._odom_from_odometry @ odometry_from_base
        self._publish_odometry(stamp_ns, mounting.base_frame, odom_from_base, _turned(covariance, map_from_base.T))

        if self._is_external:
            if self._uncorrected and stamp_ns < self._uncorrected[-1][0]:
                self._uncorrected.clear()
            self._uncorrected.append((stamp_ns, map_from_base))
            return []
        self._map_from_odom = map_from_base @ np.linalg.inv(odom_from_base)
        odom_from_root = odom_from_base @ np.linalg.inv(mounting.camera_from_base) @ mounting.camera_from_root
        return [to_transform(header(self.odom_frame, stamp_ns), mounting.root_frame, odom_from_root)]

    def _correct_external_odometry(self, stamp_ns: int, base_frame: str) -> None:
        """By the newest pose for whose time the odometry has come. Newer ones wait for theirs."""
        waiting = self._uncorrected
        newest_ns = self.transforms.newest_ns_below(self.odom_frame)
        known = [pose for pose in waiting if newest_ns is not None and pose[0] <= newest_ns]
        if known and (base_from_odom := self.transforms.find(base_frame, self.odom_frame, known[-1][0])) is not None:
            self._map_from_odom = known[-1][1] @ base_from_odom
            for _ in known:
                waiting.popleft()
        if waiting and (len(waiting) == _WAITING_POSES or stamp_ns - waiting[0][0] > _MAX_ODOMETRY_DELAY_NS):
            self._complain(f"no transform from {self.odom_frame} to {base_frame} has come for the time of the images")

    def _publish_odometry(
        self, stamp_ns: int, base_frame: str, odom_from_base: Matrix, covariance_in_base: Matrix
    ) -> None:
        message = Odometry(header=header(self.odom_frame, stamp_ns), child_frame_id=base_frame)
        message.pose.pose = to_pose(odom_from_base)
        message.pose.covariance = _turned(covariance_in_base, odom_from_base).ravel()
        message.twist.covariance = _UNKNOWN_VARIANCE * np.eye(6).ravel()
        if self._last is not None and stamp_ns > self._last[0]:
            seconds = (stamp_ns - self._last[0]) / 1e9
            twist = -twist_of(np.linalg.inv(odom_from_base) @ self._last[1]) / seconds
            message.twist.twist.linear, message.twist.twist.angular = xyz(Vector3, twist[:3]), xyz(Vector3, twist[3:])
            # A difference of two poses, whose errors are taken as independent.
            message.twist.covariance = 2 * covariance_in_base.ravel() / seconds**2
        self._last = stamp_ns, odom_from_base
        self._odometry.publish(message)
