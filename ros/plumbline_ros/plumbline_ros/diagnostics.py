import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

import plumbline
from plumbline_ros.node import repeat

_PERIOD_S = 1.0
_COMPLAINT_S = 5.0  # So long a complaint is shown, and not logged again.


class Diagnostics:
    """The state of tracking, and the warnings so far: on /diagnostics each second, and in the log when they change."""

    def __init__(self, node: Node) -> None:
        self.values: dict[str, object] = {}
        self._node = node
        self._logger = node.get_logger()
        self._state = DiagnosticStatus.WARN, "waiting: no frame has come yet"
        self._warnings: dict[str, str] = {}
        self._complaints: dict[str, tuple[float, str]] = {}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        repeat(node, _PERIOD_S, self._publish)

    def see(self, estimate: plumbline.Estimate) -> None:
        words, level = estimate.state.name.lower(), DiagnosticStatus.WARN
        if not estimate.has_pose:
            level = DiagnosticStatus.ERROR if estimate.state == plumbline.TrackingState.LOST else level
        elif estimate.is_bridging:
            words += ", outside the map"
        elif estimate.is_scale_unknown:
            words += ", but lengths are not in metres"
        elif estimate.state == plumbline.TrackingState.TRACKING:
            level = DiagnosticStatus.OK
        if words != self._state[1]:
            self._logger.info(words)
        self._state = level, words
        beliefs = {name: getattr(estimate.beliefs, name).name.lower() for name in ("image", "depth", "imu", "wheels")}
        counts = {"map": estimate.map, "points": estimate.matched_points, "lines": estimate.matched_lines}
        self.values = self.values | counts | beliefs

    def wait_for(self, reason: str) -> None:
        self._state = DiagnosticStatus.ERROR, f"waiting: {reason}"
        self.complain(self._state[1])

    def complain(self, text: str) -> None:
        """Of something that may pass."""
        if time.monotonic() >= self._complaints.get(_kind_of(text), (0.0, ""))[0]:
            self._complaints = self._live_complaints() | {_kind_of(text): (time.monotonic() + _COMPLAINT_S, text)}
            self._logger.warning(text)

    def warn(self, text: str) -> None:
        """Of something that holds until the next map."""
        if _kind_of(text) not in self._warnings:
            self._logger.warning(text)
        self._warnings = self._warnings | {_kind_of(text): text}

    def forget_warnings(self) -> None:
        self._warnings = {}

    def _live_complaints(self) -> dict[str, tuple[float, str]]:
        return {kind: one for kind, one in self._complaints.items() if time.monotonic() < one[0]}

    def _publish(self) -> None:
        warnings = [*self._warnings.values(), *(text for _, text in self._live_complaints().values())]
        level, words = (DiagnosticStatus.WARN, warnings[-1]) if warnings else (DiagnosticStatus.OK, "none")
        message = DiagnosticArray(
            status=[
                self._status("tracking", *self._state, self.values),
                self._status("warnings", level, words, {str(number): text for number, text in enumerate(warnings, 1)}),
            ]
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _status(self, name: str, level: bytes, words: str, values: dict[str, object]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._node.get_name()}: {name}",
            message=words,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )


def _kind_of(text: str) -> str:
    """The text without its digits, since the counts in a warning keep rising."""
    return "".join(letter for letter in text if not letter.isdigit())
