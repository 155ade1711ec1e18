from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from plumbline_ros.node import repeat

_CHECK_S = 0.5


@dataclass
class _Wanted:
    kind: Any
    topic: str
    take: Callable[[Any], None]
    depth: int
    subscription: Any = None
    is_reliable: bool | None = None


class Subscriptions:
    """To a driver's topics. Unless told otherwise, each is reliable if all its publishers are.

    A reliable subscription hears nothing of a best-effort publisher, and a best-effort one loses large images.
    """

    def __init__(self, node: Node, reliable: bool | None) -> None:
        self._node = node
        self._reliable = reliable
        self._wanted: list[_Wanted] = []
        if reliable is None:
            repeat(node, _CHECK_S, self._match_publishers)

    def add(self, kind: Any, topic: str, take: Callable[[Any], None], depth: int) -> None:
        self._wanted.append(_Wanted(kind, self._node.resolve_topic_name(topic), take, depth))
        self._subscribe(self._wanted[-1], self._reliable is not False)

    def best_effort_topics(self) -> list[str]:
        return [wanted.topic for wanted in self._wanted if not wanted.is_reliable]

    def _match_publishers(self) -> None:
        for wanted in self._wanted:
            if publishers := self._node.get_publishers_info_by_topic(wanted.topic):
                is_reliable = all(one.qos_profile.reliability == ReliabilityPolicy.RELIABLE for one in publishers)
                self._subscribe(wanted, is_reliable)

    def _subscribe(self, wanted: _Wanted, is_reliable: bool) -> None:
        if wanted.is_reliable == is_reliable:
            return
        if wanted.subscription is not None:
            self._node.destroy_subscription(wanted.subscription)
        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=wanted.depth, reliability=reliability)
        wanted.subscription = self._node.create_subscription(wanted.kind, wanted.topic, wanted.take, qos)
        wanted.is_reliable = is_reliable
