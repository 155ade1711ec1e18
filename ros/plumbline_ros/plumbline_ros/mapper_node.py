"""Builds and segments the dense map for a SLAM node, which may run on another computer."""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Int32, String

import plumbline
from plumbline_ros import keyframe_link as link
from plumbline_ros.dense_output import DenseOutput
from plumbline_ros.messages import Matrix, header
from plumbline_ros.node import LATCHED, Parameters, run_node
from plumbline_ros.services import Services
from plumbline_ros.worker import Worker

_OPEN_REQUESTS = 8
_RETRY_S = 2.0
_TYPICAL_DEPTH_VOXELS = 100

# The map is fused again at once if a keyframe has moved by this many voxels,
_STALE_VOXELS = 5.0
# and if one has moved at all, once the poses have come to rest.
_REST_S = 2.0


class MapperNode:
    """Keyframes wait on disk, so that the map can be fused again when their poses change."""

    def __init__(self, node: Node) -> None:
        parameters = Parameters(node)
        self._output = Path(parameters.take("output", "")).expanduser()
        self._map_period_s = parameters.take("map_period_s", 1.0)
        self._options = parameters.take_options({})
        if self._options.dense.method == "none":
            raise plumbline.InputError("a mapper with the dense.method none has nothing to do")
        self._logger = node.get_logger()
        self._dense = DenseOutput(node, self._options)
        self._folder = tempfile.TemporaryDirectory(prefix="plumbline-mapper-")

        # These are the executor's, and the worker only reads them.
        self._listed: link.KeyframePoses | None = None
        self._moved_s = 0.0
        self._stored: dict[str, Path] = {}
        self._asked_s: dict[str, float] = {}

        self._lock = threading.Lock()
        self._session = ""
        self._mapper: plumbline.DenseMapper | None = None
        self._fused: dict[int, Matrix] = {}
        self._is_behind = True
        self._checked: tuple[link.KeyframePoses | None, bool] = None, False
        self._map_due_s = 0.0

        self._requests = node.create_publisher(Int32, link.REQUESTS, link.RELIABLE)
        node.create_subscription(String, link.POSES, self._take_poses, LATCHED)
        node.create_subscription(CompressedImage, link.KEYFRAMES, self._take_keyframe, link.RELIABLE)
        node.create_timer(0.2, self._ask)
        self._services = Services(node, save=self._save)
        self._worker = Worker(node, self._work, pause_s=0.05)

    def end(self) -> None:
        self._services.stop()
        self._worker.stop()
        self._folder.cleanup()

    def _take_poses(self, message: String) -> None:
        earlier, listed = self._listed, link.KeyframePoses.from_message(message)
        if earlier is None or _largest_shift_m(earlier.world_from_camera, listed.world_from_camera, 1) > 0:
            self._moved_s = time.monotonic()
        if earlier is not None and earlier.session != listed.session:
            with self._lock:
                for file in self._stored.values():
                    file.unlink()
                self._stored, self._asked_s, self._listed = {}, {}, listed
        self._listed = listed
        self._ask()

    def _take_keyframe(self, message: CompressedImage) -> None:
        if self._asked_s.pop(message.format, None) is not None:
            file = Path(self._folder.name) / str(len(self._stored))
            file.write_bytes(message.data)
            self._stored[message.format] = file
            self._ask()

    def _ask(self) -> None:
        if self._listed is None or self._requests.get_subscription_count() == 0:
            return
        names = {key: link.keyframe_name(self._listed.session, key) for key in sorted(self._listed.world_from_camera)}
        for keyframe in [key for key, name in names.items() if name not in self._stored][:_OPEN_REQUESTS]:
            if time.monotonic() - self._asked_s.get(names[keyframe], -_RETRY_S) >= _RETRY_S:
                self._asked_s[names[keyframe]] = time.monotonic()
                self._requests.publish(Int32(data=keyframe))

    def _work(self) -> None:
        with self._lock:
            if (listed := self._listed) is None:
                return
            is_exact = time.monotonic() - self._moved_s > _REST_S
            if self._is_behind or self._checked[0] is not listed or self._checked[1] != is_exact:
                self._checked = listed, is_exact
                self._follow(listed, is_exact, deadline_s=time.monotonic() + 0.5)
            # A map that is being fused again is not shown until it is whole.
            if self._mapper is not None and not self._is_behind and time.monotonic() >= self._map_due_s:
                top = header(listed.frame, listed.time_ns)
                self._dense.publish(top, listed.map_from_world, listed.is_level, self._mapper.dense())
                self._map_due_s = time.monotonic() + self._map_period_s

    def _follow(self, listed: link.KeyframePoses, is_exact: bool, deadline_s: float) -> None:
        poses = listed.world_from_camera
        if listed.session != self._session:
            self._session, self._mapper, self._fused = listed.session, None, {}
        if self._mapper is not None and self._is_stale(self._mapper.dense().voxel_m, poses, is_exact):
            self._mapper.reset()
            self._fused = {}
            self._dense.invalidate()
        self._is_behind = False
        for keyframe in sorted(poses.keys() - self._fused.keys()):
            file = self._stored.get(link.keyframe_name(listed.session, keyframe))
            if file is None or time.monotonic() > deadline_s:
                self._is_behind = True
                return
            packed = file.read_bytes()
            self._mapper = self._mapper or plumbline.DenseMapper(
                plumbline.DenseMapper.rig_of_packed(packed), self._options
            )
            self._mapper.integrate_packed(packed, poses[keyframe])
            self._fused[keyframe] = poses[keyframe]
            self._dense.invalidate()
            if self._mapper.dense().is_full():
                self._logger.warning("the dense map has stopped at dense.max_memory_mb", once=True)

    def _is_stale(self, voxel_m: float, poses: dict[int, Matrix], is_exact: bool) -> bool:
        if is_exact and self._fused.keys() - poses.keys():
            return True
        shift_m = _largest_shift_m(self._fused, poses, min(_TYPICAL_DEPTH_VOXELS * voxel_m, 3.0))
        return shift_m > (0 if is_exact else _STALE_VOXELS * voxel_m)

    def _save(self) -> str:
        with self._lock:
            if self._listed is not None:
                self._follow(self._listed, is_exact=True, deadline_s=np.inf)
            if self._listed is None or self._mapper is None:
                raise plumbline.Error("there is no map yet")
            if self._is_behind:
                listed = len(self._listed.world_from_camera)
                raise plumbline.Error(f"only {len(self._fused)} of {listed} keyframes have arrived. Try again")
            self._output.mkdir(parents=True, exist_ok=True)
            file = self._output / "cloud.ply"
            plumbline.write_ply(file, self._mapper.cloud(), self._options.segmentation.enabled)
            return f"wrote {file.resolve()} from {len(self._fused)} keyframes"


def _largest_shift_m(old: dict[int, Matrix], new: dict[int, Matrix], depth_m: float) -> float:
    """About how far what the keyframes of both see at this depth has moved."""
    changes = np.array([new[key] - old[key] for key in old.keys() & new.keys()]).reshape(-1, 4, 4)
    shifts = np.linalg.norm(changes[:, :3, 3], axis=1) + depth_m * np.abs(changes[:, :3, :3]).max(axis=(1, 2))
    return float(shifts.max(initial=0))


def main() -> None:
    run_node("plumbline_mapper", lambda node: MapperNode(node).end)


if __name__ == "__main__":
    main()
