"""Odometry and tf, by REP 103 and REP 105."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

import plumbline
from plumbline_ros.messages import Matrix, header, to_pose, to_transform, xyz
from plumbline_ros.node import Parameters
from plumbline_ros.transforms import Transforms, twist_of

# A body has x forward and z up, and a camera z forward and y down.
_BODY_FROM_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]], float)
_UNKNOWN_VARIANCE = 1e6


def _turned(covariance: Matrix, rotation: Matrix) -> Matrix:
    both = np.kron(np.eye(2), rotation[:3, :3])
    return np.asarray(both @ covariance @ both.T)


def _at_lever(covariance: Matrix, lever: Matrix) -> Matrix:
    """A turn w of the camera moves a point that is fixed to it by w x lever."""
    jacobian = np.eye(6)
    jacobian[:3, 3:] = np.cross(np.eye(3), lever).T
    return jacobian @ covariance @ jacobian.T


class PoseOutput:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self.map_frame = parameters.take("map_frame", "map")
        self._odom_frame = parameters.take("odom_frame", "odom")
        self._base_frame = parameters.take("base_frame", "base_link")
        self._is_external = parameters.take("external_odometry", False)
        self._publish_tf = parameters.take("publish_tf", True)
        self._tf_lead_ns = round(parameters.take("transform_tolerance_s", 0.2) * 1e9)
        self.transforms = Transforms(node, follow_moving=self._is_external)
        self.map_from_world: Matrix = np.eye(4)
        self.camera_from_base: Matrix = np.eye(4)
        self._odom_from_odometry: Matrix | None = None
        self._last: tuple[int, Matrix] | None = None
        self._map_from_odom: Matrix | None = None
        self._logger = node.get_logger()
        self._odometry = node.create_publisher(Odometry, "~/odometry", 10)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "~/pose", 10)
        self._tf = node.create_publisher(TFMessage, "/tf", 100)

    def is_mounted(self, camera_frame: str, stamp_ns: int) -> bool:
        return self.transforms.find(camera_frame, self._base_frame, stamp_ns) is not None

    def start(self, camera_frame: str, stamp_ns: int, is_upright: bool) -> None:
        """For a new Slam. The odometry goes on from where it was."""
        found = self.transforms.find(camera_frame, self._base_frame, stamp_ns)
        if found is None and self._is_external:
            raise plumbline.InputError(f"no transform joins {self._base_frame} and {camera_frame}")
        if found is None:
            root = self.transforms.root_of(camera_frame)
            if root == camera_frame:
                self._logger.warning(f"nothing mounts {camera_frame}, so {self._base_frame} is put at the camera")
            else:
                self._logger.warning(f"{camera_frame} is not mounted on {self._base_frame}, so {root} is the base")
                self._base_frame, found = root, self.transforms.find(camera_frame, root, stamp_ns)
        self.camera_from_base = _BODY_FROM_OPTICAL.T if found is None else found
        self.map_from_world = np.linalg.inv(self.camera_from_base).astype(float)
        if is_upright:  # The world's z is up already, and only its origin is the camera's.
            self.map_from_world[:3, :3] = np.eye(3)
        self._odom_from_odometry = None

    def publish(self, estimate: plumbline.Estimate, stamp_ns: int) -> None:
        edges = self._publish_pose(estimate, stamp_ns) if estimate.has_pose else []
        if self._map_from_odom is not None:  # Also while lost. Dated ahead, so that consumers need not wait for it.
            edges.append(
                to_transform(header(self.map_frame, stamp_ns + self._tf_lead_ns), self._odom_frame, self._map_from_odom)
            )
        if edges and self._publish_tf:
            self._tf.publish(TFMessage(transforms=edges))

    def _publish_pose(self, estimate: plumbline.Estimate, stamp_ns: int) -> list[object]:
        map_from_camera = self.map_from_world @ estimate.world_from_camera
        map_from_base = map_from_camera @ self.camera_from_base
        lever = map_from_base[:3, 3] - map_from_camera[:3, 3]
        covariance = _at_lever(_turned(estimate.covariance, self.map_from_world), lever)
        pose = PoseWithCovarianceStamped(header=header(self.map_frame, stamp_ns))
        pose.pose.pose, pose.pose.covariance = to_pose(map_from_base), covariance.ravel()
        self._pose.publish(pose)

        odometry_from_base = estimate.odometry_from_camera @ self.camera_from_base
        if self._odom_from_odometry is None:
            odom_from_base = map_from_base if self._last is None else self._last[1]
            self._odom_from_odometry, self._last = odom_from_base @ np.linalg.inv(odometry_from_base), None
        odom_from_base = self._odom_from_odometry @ odometry_from_base
        self._publish_odometry(stamp_ns, odom_from_base, _turned(covariance, map_from_base.T))

        if not self._is_external:
            self._map_from_odom = map_from_base @ np.linalg.inv(odom_from_base)
            return [to_transform(header(self._odom_frame, stamp_ns), self._base_frame, odom_from_base)]
        base_from_odom = self.transforms.find(self._base_frame, self._odom_frame, stamp_ns)
        if base_from_odom is None:
            self._logger.warning(f"no transform from {self._odom_frame} at the image's time", throttle_duration_sec=5)
        else:
            self._map_from_odom = map_from_base @ base_from_odom
        return []

    def _publish_odometry(self, stamp_ns: int, odom_from_base: Matrix, covariance_in_base: Matrix) -> None:
        message = Odometry(header=header(self._odom_frame, stamp_ns), child_frame_id=self._base_frame)
        message.pose.pose = to_pose(odom_from_base)
        message.pose.covariance = _turned(covariance_in_base, odom_from_base).ravel()
        message.twist.covariance = _UNKNOWN_VARIANCE * np.eye(6).ravel()
        if self._last is not None and stamp_ns > self._last[0]:
            seconds = (stamp_ns - self._last[0]) / 1e9
            twist = -twist_of(np.linalg.inv(odom_from_base) @ self._last[1]) / seconds
            message.twist.twist.linear, message.twist.twist.angular = xyz(Vector3, twist[:3]), xyz(Vector3, twist[3:])
            message.twist.covariance = 2 * covariance_in_base.ravel() / seconds**2
        self._last = stamp_ns, odom_from_base
        self._odometry.publish(message)
