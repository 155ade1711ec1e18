import threading
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

from plumbline_ros.messages import Matrix, matrix_of, time_ns

CLOCK_JUMP_NS = 100_000_000  # A stamp that is older than the last by more has a clock that was set back.

_HISTORY = 500  # Transforms of each moving edge.
_MAX_GAP_NS = 1_000_000_000  # Nothing is interpolated across a longer one.


def twist_of(motion: Matrix) -> Matrix:
    """Translation, then rotation vector."""
    return np.concatenate([motion[:3, 3], Rotation.from_matrix(motion[:3, :3]).as_rotvec()])


def _between(start: Matrix, end: Matrix, share: float) -> Matrix:
    twist = share * twist_of(np.linalg.inv(start) @ end)
    motion = np.eye(4)
    motion[:3, 3], motion[:3, :3] = twist[:3], Rotation.from_rotvec(twist[3:]).as_matrix()
    return start @ motion


def _parent_of(edge: Any) -> str:
    """As in tf2, a leading slash is no part of a frame's name."""
    return str(edge.header.frame_id).lstrip("/")


def _child_of(edge: Any) -> str:
    return str(edge.child_frame_id).lstrip("/")


class Transforms:
    """Follows /tf_static, and if asked /tf too, whose many messages cost a Python node much time."""

    def __init__(self, node: Node, follow_moving: bool, outer_frames: tuple[str, ...]) -> None:
        self._outer_frames = outer_frames
        self._listeners: dict[str, Callable[[Any], None]] = {}
        self._lock = threading.Lock()
        self._fixed: dict[str, Any] = {}
        self._moving: dict[str, deque[Any]] = {}
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "/tf_static", self._take_fixed, latched)
        if follow_moving:
            node.create_subscription(TFMessage, "/tf", self._take_moving, 100)

    def find(self, target: str, source: str, stamp_ns: int | None) -> Matrix | None:
        """target_from_source, if the two are joined at that time, or without one, for good. It never extrapolates."""
        above_target, above_source = self._ancestors(target, stamp_ns), self._ancestors(source, stamp_ns)
        common = next((frame for frame in above_source if frame in above_target), None)
        return None if common is None else np.linalg.inv(above_target[common]) @ above_source[common]

    def root_of(self, frame: str) -> str:
        """The topmost frame of the robot to which this one is fixed."""
        return [frame, *(one for one in self._ancestors(frame, None) if one not in self._outer_frames)][-1]

    def newest_ns_below(self, parent: str) -> int | None:
        with self._lock:
            edges = [history[-1] for history in self._moving.values()]
        return max((time_ns(edge) for edge in edges if _parent_of(edge) == parent), default=None)

    def on_edge_below(self, parent: str, take: Callable[[Any], None]) -> None:
        self._listeners[parent] = take

    def _take_fixed(self, message: TFMessage) -> None:
        with self._lock:
            self._fixed.update({_child_of(edge): edge for edge in message.transforms})

    def _take_moving(self, message: TFMessage) -> None:
        for edge in message.transforms:
            with self._lock:
                history = self._moving.setdefault(_child_of(edge), deque(maxlen=_HISTORY))
                if history and time_ns(edge) < time_ns(history[-1]) - CLOCK_JUMP_NS:
                    history.clear()
                if not history or time_ns(edge) >= time_ns(history[-1]):
                    history.append(edge)
            if take := self._listeners.get(_parent_of(edge)):
                take(edge)

    def _ancestors(self, frame: str, stamp_ns: int | None) -> dict[str, Matrix]:
        """ancestor_from_frame of each, from the frame itself upwards."""
        frame = frame.lstrip("/")
        found = {frame: np.eye(4)}
        while (edge := self._edge_above(frame, stamp_ns)) and edge[0] not in found:
            found[edge[0]] = edge[1] @ found[frame]
            frame = edge[0]
        return found

    def _edge_above(self, child: str, stamp_ns: int | None) -> tuple[str, Matrix] | None:
        with self._lock:
            fixed, history = self._fixed.get(child), list(self._moving.get(child, ()))
        if fixed is not None:
            return _parent_of(fixed), matrix_of(fixed.transform)
        if stamp_ns is None or not history or not time_ns(history[0]) <= stamp_ns <= time_ns(history[-1]):
            return None
        index = bisect_left(history, stamp_ns, key=time_ns)
        before, after = history[index - (time_ns(history[index]) > stamp_ns)], history[index]
        if (gap_ns := time_ns(after) - time_ns(before)) > _MAX_GAP_NS:
            return None
        share = (stamp_ns - time_ns(before)) / max(gap_ns, 1)
        pose = _between(matrix_of(before.transform), matrix_of(after.transform), share)
        return _parent_of(before), pose
