"""Builds and segments the dense map for a SLAM node, which may run on another computer."""

import threading
import time
from collections import deque
from itertools import islice
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Int32, String

import plumbline
from plumbline_ros import keyframe_link as link
from plumbline_ros.dense_output import DenseOutput
from plumbline_ros.grid_output import Scene
from plumbline_ros.messages import Matrix, header
from plumbline_ros.node import LATCHED, Parameters, repeat, run_node
from plumbline_ros.services import Services
from plumbline_ros.session import save_dense_map
from plumbline_ros.worker import Worker

_OPEN_REQUESTS = 8
_MAX_UNFUSED = 64  # So many keyframes may wait in memory.
_ASK_S = 0.2
_RETRY_S = 2.0
_REPAIR_S = 2.0  # After a loop, so often a few more of the tiles that it moved are fused again.
# A map of up to so many keyframes is quick to fuse, and is made exact once its poses have come to rest.
_MAX_EXACT_KEYFRAMES = 300
_REST_S = 2.0


class MapperNode:
    """Fetches the keyframes that the SLAM node lists, and hands them and their poses to a DenseMapper."""

    def __init__(self, node: Node) -> None:
        parameters = Parameters(node)
        self._output = Path(parameters.take("output", "")).expanduser()
        map_period_s = parameters.take("map_period_s", 1.0)
        self._options = parameters.take_options({})
        if self._options.dense.method == "none":
            raise plumbline.InputError("a mapper with the dense.method none has nothing to do")
        self._logger = node.get_logger()
        self._dense = DenseOutput(node, map_period_s)

        # These are the executor's. The worker only takes from _arrived.
        self._listed: link.KeyframePoses | None = None
        self._missing: dict[str, int] = {}
        self._received: set[str] = set()
        self._arrived: dict[str, bytes] = {}
        self._asked_s: dict[str, float] = {}

        self._lock = threading.Lock()
        self._session = ""
        self._map: tuple[plumbline.DenseMapper, plumbline.DenseView] | None = None
        self._placed: link.KeyframePoses | None = None
        self._fused: set[int] = set()
        self._waiting: deque[int] = deque()
        self._awaited: int | None = None  # The first of those, for the executor to read.
        self._repair_due_s = self._moved_s = 0.0

        self._requests = node.create_publisher(Int32, link.REQUESTS, link.RELIABLE)
        node.create_subscription(String, link.POSES, self._take_poses, LATCHED)
        node.create_subscription(CompressedImage, link.KEYFRAMES, self._take_keyframe, link.RELIABLE)
        repeat(node, _ASK_S, self._ask)
        self._services = Services(node, save=self._save)
        self._worker = Worker(node, self._work, pause_s=0.05)

    def end(self) -> None:
        self._services.stop()
        self._worker.stop()

    def _take_poses(self, message: String) -> None:
        listed = link.KeyframePoses.from_message(message)
        names = {link.keyframe_name(listed.session, key): key for key in sorted(listed.world_from_camera)}
        self._listed = listed
        self._received &= names.keys()
        for name in self._arrived.copy().keys() - names.keys():
            self._arrived.pop(name, None)
        self._missing = {name: key for name, key in names.items() if name not in self._received}
        self._asked_s = {name: asked_s for name, asked_s in self._asked_s.items() if name in self._missing}
        self._ask()

    def _take_keyframe(self, message: CompressedImage) -> None:
        if self._asked_s.pop(message.format, None) is not None:
            del self._missing[message.format]
            self._received.add(message.format)
            self._arrived[message.format] = bytes(message.data)
            self._ask()

    def _ask(self) -> None:
        """For the next few keyframes, as far as fusion keeps up."""
        if self._requests.get_subscription_count() == 0:
            return
        for name, keyframe in islice(self._missing.items(), _OPEN_REQUESTS):
            is_holding_up = keyframe == self._awaited
            if len(self._arrived) >= _MAX_UNFUSED and not is_holding_up:
                return
            if time.monotonic() - self._asked_s.get(name, -_RETRY_S) >= _RETRY_S:
                self._asked_s[name] = time.monotonic()
                self._requests.publish(Int32(data=keyframe))

    def _work(self) -> None:
        with self._lock:
            if (listed := self._listed) is None:
                return
            self._follow(listed)
            if self._map is None or self._waiting:
                return
            mapper, dense = self._map
            if len(self._fused) <= _MAX_EXACT_KEYFRAMES and time.monotonic() - self._moved_s > _REST_S:
                mapper.finish()
            self._dense.publish(header(listed.frame, listed.time_ns), _scene_of(listed, dense))

    def _follow(self, listed: link.KeyframePoses) -> None:
        poses = listed.world_from_camera
        is_other_map = listed is not self._placed and self._fused.isdisjoint(poses)
        if listed.session != self._session or is_other_map:
            self._session, self._map, self._fused = listed.session, None, set()
        if listed is not self._placed or time.monotonic() >= self._repair_due_s:
            if self._placed is None or not _are_same(self._placed.world_from_camera, poses):
                self._moved_s = time.monotonic()
            self._placed, self._repair_due_s = listed, time.monotonic() + _REPAIR_S
            self._fused &= poses.keys()
            self._waiting = deque(sorted(poses.keys() - self._fused))
            if self._map is not None:
                self._map[0].move_keyframes(poses)
        while self._waiting and (packed := self._arrived.pop(link.keyframe_name(self._session, self._waiting[0]), b"")):
            if self._map is None:
                mapper = plumbline.DenseMapper(plumbline.DenseMapper.rig_of_packed(packed), self._options)
                self._map = mapper, mapper.dense()
            keyframe = self._waiting.popleft()
            self._map[0].add_packed(packed, poses[keyframe])
            self._fused.add(keyframe)
            if self._map[1].is_full():
                self._logger.warning("the dense map has stopped, since a single view had too many voxels", once=True)
        self._awaited = self._waiting[0] if self._waiting else None

    def _save(self) -> str:
        with self._lock:
            if self._listed is not None:
                self._follow(self._listed)
            if self._listed is None or self._map is None:
                raise plumbline.Error("there is no map yet")
            if self._waiting:
                listed = len(self._listed.world_from_camera)
                raise plumbline.Error(f"only {len(self._fused)} of {listed} keyframes have arrived. Try again")
            self._output.mkdir(parents=True, exist_ok=True)
            self._map[0].finish()
            files = save_dense_map(self._output, _scene_of(self._listed, self._map[1]))
            return f"wrote {', '.join(files)} in {self._output.resolve()} from {len(self._fused)} keyframes"


def _scene_of(listed: link.KeyframePoses, dense: plumbline.DenseView) -> Scene:
    poses = listed.world_from_camera
    return Scene(dense, listed.map_from_world, listed.is_level, poses[max(poses)] if poses else None)


def _are_same(old: dict[int, Matrix], new: dict[int, Matrix]) -> bool:
    return old is new or (old.keys() == new.keys() and all((old[key] == new[key]).all() for key in new))


def main() -> None:
    run_node("plumbline_mapper", lambda node: MapperNode(node).end)


if __name__ == "__main__":
    main()
