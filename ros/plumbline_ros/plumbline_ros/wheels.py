"""The wheels' odometry, from a topic or from tf."""

import threading
from collections import deque
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

import plumbline
from plumbline_ros.messages import Matrix, matrix_of, time_ns
from plumbline_ros.subscriptions import Subscriptions
from plumbline_ros.transforms import CLOCK_JUMP_NS, Transforms

WHEEL_SOURCES = ("none", "topic", "tf")

_WAITING_SAMPLES = 2000
_LEAD_NS = 100_000_000  # Samples up to so much newer than a frame go with it.


class Wheels:
    def __init__(
        self, node: Node, source: str, subscriptions: Subscriptions, transforms: Transforms, odom_frame: str
    ) -> None:
        self._logger = node.get_logger()
        self._transforms = transforms
        self._lock = threading.Lock()
        self._samples: deque[tuple[int, str, Any]] = deque(maxlen=_WAITING_SAMPLES)
        if source == "topic":
            subscriptions.add(Odometry, "odom", lambda message: self._take(message, message.pose.pose), 100)
        elif source == "tf":
            transforms.on_edge_below(odom_frame, lambda edge: self._take(edge, edge.transform))

    def samples_until(self, stamp_ns: int, shift_ns: int, base_frame: str) -> list[plumbline.OdometrySample]:
        """Those that have come. Tracking does not wait for late ones, which go with the next frame."""
        with self._lock:
            due = []
            while self._samples and self._samples[0][0] <= stamp_ns + _LEAD_NS:
                due.append(self._samples.popleft())
        samples = []
        for sample_ns, child, pose in due:
            child_from_base: Matrix | None = self._transforms.find(child or base_frame, base_frame, None)
            if child_from_base is None:
                self._leave_out(f"it is of {child}, which no static transform joins to {base_frame}")
                continue
            try:
                samples.append(plumbline.OdometrySample(sample_ns + shift_ns, matrix_of(pose) @ child_from_base))
            except ValueError as error:
                self._leave_out(str(error))
        return samples

    def _leave_out(self, reason: str) -> None:
        self._logger.warning(f"odometry is left out: {reason}", throttle_duration_sec=5)

    def _take(self, message: Any, pose: Any) -> None:
        with self._lock:
            if self._samples and time_ns(message) < self._samples[-1][0] - CLOCK_JUMP_NS:
                self._samples.clear()
            self._samples.append((time_ns(message), message.child_frame_id, pose))
