"""The SLAM node's maps, and its end of the link to a mapper."""

import queue
from array import array
from collections.abc import Callable

from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Int32, String
from visualization_msgs.msg import Marker

import plumbline
from plumbline_ros import keyframe_link as link
from plumbline_ros.dense_output import DenseOutput
from plumbline_ros.messages import header, to_line_marker, to_path
from plumbline_ros.node import LATCHED
from plumbline_ros.pace import Pace
from plumbline_ros.session import Session

_MAX_PATH_POSES = 2000
_MAX_LINES = 10_000


class MapOutput:
    """Its functions wait for mapping, so they are not for the tracking thread."""

    def __init__(
        self, node: Node, options: plumbline.Options, map_frame: str, period_s: float, warn: Callable[[str], None]
    ) -> None:
        self._frame = map_frame
        self._warn = warn
        self._dense = None if options.dense.method == "none" else DenseOutput(node, period_s)
        self._path = node.create_publisher(Path, "~/path", LATCHED)
        self._lines = node.create_publisher(Marker, "~/lines", LATCHED)
        self._poses = node.create_publisher(String, link.POSES, LATCHED)
        self._keyframes = node.create_publisher(CompressedImage, link.KEYFRAMES, link.RELIABLE)
        self._requests: queue.SimpleQueue[int] = queue.SimpleQueue()
        node.create_subscription(Int32, link.REQUESTS, lambda wanted: self._requests.put(wanted.data), link.RELIABLE)
        self._published: tuple[object, ...] = ()
        self._sparse_pace = Pace(period_s)

    def answer_requests(self, session: Session) -> None:
        for keyframe in {self._requests.get() for _ in range(self._requests.qsize())}:
            if packed := session.slam.pack_keyframe(keyframe).result():
                name = link.keyframe_name(session.name, keyframe)
                self._keyframes.publish(CompressedImage(format=name, data=array("B", packed)))

    def publish(self, session: Session) -> None:
        top = header(self._frame, session.time_ns)
        listeners = [publisher.get_subscription_count() > 0 for publisher in (self._path, self._lines, self._poses)]
        if self._published != (session.name, session.time_ns, listeners) and self._sparse_pace.is_due():
            self._published = session.name, session.time_ns, listeners
            with self._sparse_pace.working():
                session.keep_frame()
                self._publish_sparse(session, *listeners)
        if self._dense is not None and (scene := session.scene()) is not None:
            self._dense.publish(top, scene)

    def _publish_sparse(self, session: Session, wants_path: bool, wants_lines: bool, wants_poses: bool) -> None:
        top = header(self._frame, session.time_ns)
        snapshot = session.slam.snapshot().result()
        trajectory, sparse = snapshot.trajectory, snapshot.sparse_map
        if wants_path:
            step = len(trajectory) // _MAX_PATH_POSES + 1
            poses = session.map_from_world @ trajectory.world_from_camera[::step] @ session.mounting.camera_from_base
            self._path.publish(to_path(top, trajectory.times_ns[::step], poses))
        if wants_lines:
            self._lines.publish(to_line_marker(top, session.map_from_world, sparse.lines[-_MAX_LINES:]))
        if wants_poses:
            keyframes = dict(zip(sparse.keyframe_ids, sparse.keyframes.world_from_camera, strict=True))
            listed = link.KeyframePoses(
                session.name, self._frame, session.time_ns, session.map_from_world, session.is_level, keyframes
            )
            self._poses.publish(listed.to_message())
        warnings = snapshot.statistics.warnings
        if session.dense is not None and session.dense.is_full():
            warnings.append("the dense map has stopped, since a single view had too many voxels. Raise dense.voxel_m")
        for warning in warnings:
            self._warn(warning)
