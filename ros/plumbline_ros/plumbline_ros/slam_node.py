"""Tracks a camera, and publishes where the robot is and what is around it."""

import threading
import time
from pathlib import Path
from typing import Any

from rclpy.node import Node

import plumbline
from plumbline_ros.map_output import MapOutput, Session
from plumbline_ros.messages import time_ns
from plumbline_ros.node import Parameters, run_node
from plumbline_ros.pose_output import PoseOutput
from plumbline_ros.sensor import Sensor
from plumbline_ros.services import Services
from plumbline_ros.worker import Worker

_COMPLAINT_S = 5.0
_MOUNT_PATIENCE_S = 1.0


class SlamNode:
    """Messages arrive on the executor's thread, and tracking, the maps and the services have one each."""

    def __init__(self, node: Node) -> None:
        parameters = Parameters(node)
        self._logger = node.get_logger()
        self._sensor = Sensor(node, parameters)
        self._poses = PoseOutput(node, parameters)
        self._output = Path(parameters.take("output", "")).expanduser()
        self._keeps_atlas = parameters.take("record", False)
        self._load_map = parameters.take("load_map", "")
        self._localize = parameters.take("localize", False)
        self._masks = [plumbline.Mask.load(Path(file).expanduser()) for file in parameters.take_list("masks")]
        if len(self._masks) > 2:
            raise plumbline.InputError("the parameter masks takes two files at most: the left camera's, then the right")
        self._map_period_s = parameters.take("map_period_s", 1.0)
        self._options = parameters.take_options({"realtime": True})
        self._maps = MapOutput(node, self._options, self._poses.map_frame)

        self._session: Session | None = None
        self._tracking = threading.Lock()
        self._mapping = threading.Lock()
        self._first_pair_s: float | None = None
        self._heard_s = self._map_due_s = time.monotonic()
        self._state: plumbline.TrackingState | None = None
        self._map: int | None = None
        self._dropped = 0
        self._services = Services(node, save=self._save, reset=self._reset)
        self._workers = [Worker(node, self._track_next), Worker(node, self._serve_maps, pause_s=0.02)]

    def end(self) -> None:
        self._services.stop()
        for worker in self._workers:
            worker.stop()
        if self._session is not None:
            if self._keeps_atlas:
                self._session.slam.finish()
            self._session.slam.close()

    def _complain(self, text: str) -> None:
        self._logger.warning(text, throttle_duration_sec=_COMPLAINT_S)

    def _track_next(self) -> None:
        pair = self._sensor.next_pair(timeout_s=0.1)
        if pair is None:
            if time.monotonic() - self._heard_s > _COMPLAINT_S:
                self._complain(f"waiting: {self._sensor.why_no_pair()}")
            return
        self._heard_s = time.monotonic()
        with self._tracking:
            session = self._session = self._session or self._start(pair)
            if session is None:
                return
            try:
                estimate = session.slam.track(self._sensor.frame(pair, session.rig))
            except ValueError as error:
                self._complain(f"skipped a frame: {error}")
                return
            session.time_ns = time_ns(pair[0])
            self._poses.publish(estimate, session.time_ns)
        if estimate.state != self._state:
            self._state = estimate.state
            self._logger.info(estimate.state.name.lower())
        if estimate.has_pose:
            if self._map not in (None, estimate.map):
                self._logger.warning(
                    f"the pose is now in map {estimate.map}, whose frame is not that of map {self._map}"
                )
            self._map = estimate.map
        if self._sensor.dropped > self._dropped:
            self._dropped = self._sensor.dropped
            self._complain(f"tracking is too slow for the camera: {self._dropped} frames were dropped so far")

    def _start(self, pair: tuple[Any, Any]) -> Session | None:
        camera_frame, stamp_ns = pair[0].header.frame_id, time_ns(pair[0])
        self._first_pair_s = self._first_pair_s or time.monotonic()
        is_early = time.monotonic() - self._first_pair_s < _MOUNT_PATIENCE_S
        rig = self._sensor.rig(pair, self._poses.transforms)
        if isinstance(rig, str) and not is_early:
            self._complain(f"waiting: {rig}")
        if isinstance(rig, str) or (is_early and not self._poses.is_mounted(camera_frame, stamp_ns)):
            return None
        for name, mask in zip(("mask", "right_mask"), self._masks, strict=False):
            setattr(rig, name, mask)
        record = None
        if self._keeps_atlas:
            self._output.mkdir(parents=True, exist_ok=True)
            record = self._output / "atlas.plumb"
        slam = plumbline.Slam(rig, self._options, load=self._load_map, localize_only=self._localize, record=record)
        has_imu = rig.imu is not None and self._options.imu.enabled
        is_upright = slam.statistics().is_upright if self._load_map else has_imu
        is_level = is_upright or self._poses.is_mounted(camera_frame, stamp_ns)
        self._poses.start(camera_frame, stamp_ns, is_upright)
        dense = None if self._options.dense.method == "none" else slam.dense()
        return Session(slam, rig, dense, self._poses.map_from_world, self._poses.camera_from_base, is_level)

    def _serve_maps(self) -> None:
        with self._mapping:
            if (session := self._session) is None:
                return
            self._maps.answer_requests(session)
            if time.monotonic() >= self._map_due_s:
                self._maps.publish(session)
                self._map_due_s = time.monotonic() + self._map_period_s

    def _save(self) -> str:
        if (session := self._session) is None:
            raise plumbline.Error("there is no map yet")
        self._output.mkdir(parents=True, exist_ok=True)
        files = ["trajectory.txt"]
        plumbline.write_trajectory(self._output / files[-1], session.slam.trajectory())
        if not self._localize:
            files.append("atlas.plumb")
            session.slam.save(self._output / files[-1])
        if session.dense is not None:
            files.append("cloud.ply")
            session.slam.dense().save_cloud(self._output / files[-1])
        return f"wrote {', '.join(files)} in {self._output.resolve()}"

    def _reset(self) -> str:
        with self._tracking, self._mapping:
            if self._session is not None:
                self._session.slam.close()
            self._session = None
            self._sensor.clock = plumbline.LiveClock()
        return "the next frame starts again"


def main() -> None:
    run_node("plumbline", lambda node: SlamNode(node).end)


if __name__ == "__main__":
    main()
