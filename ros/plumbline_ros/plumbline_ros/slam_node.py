"""Tracks a camera, and publishes where the robot is and what is around it."""

import os
import threading
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

import plumbline
from plumbline_ros.diagnostics import Diagnostics
from plumbline_ros.map_output import MapOutput
from plumbline_ros.messages import matrix_of, time_ns
from plumbline_ros.mounting import Mounting
from plumbline_ros.node import Parameters, run_node
from plumbline_ros.pose_output import PoseOutput
from plumbline_ros.sensor import Sensor
from plumbline_ros.services import Services
from plumbline_ros.session import Session, Start
from plumbline_ros.subscriptions import Subscriptions
from plumbline_ros.wheels import WHEEL_SOURCES, Wheels
from plumbline_ros.worker import Worker

_SILENCE_S = 5.0  # After so long without a frame, the node says why.
_MOUNT_PATIENCE_S = 1.0  # So long the first frames wait for /tf_static.


class SlamNode:
    """Messages arrive on the executor's thread, and tracking, the maps and the services have one each."""

    def __init__(self, node: Node) -> None:
        parameters = Parameters(node)
        self._node = node
        self._diagnostics = Diagnostics(node)
        subscriptions = Subscriptions(node, parameters.take_if_given("reliable", False))
        self._sensor = Sensor(node, parameters, subscriptions, self._diagnostics.warn)
        wheel_source = parameters.take_choice("wheel_odometry", WHEEL_SOURCES)
        is_external = parameters.take("external_odometry", False) or wheel_source == "tf"
        self._needs_mount = is_external or wheel_source != "none"
        self._poses = PoseOutput(node, parameters, is_external, self._diagnostics.complain)
        self._wheels = Wheels(node, wheel_source, subscriptions, self._poses.transforms, self._poses.odom_frame)
        self._output = Path(parameters.take("output", "")).expanduser()
        self._record = self._output / "atlas.plumb" if parameters.take("record", False) else None
        self._start = Start(_path_of(parameters.take("load_map", "")), parameters.take("localize", False))
        self._masks = [plumbline.Mask.load(Path(file).expanduser()) for file in parameters.take_list("masks")]
        if len(self._masks) > 2:
            raise plumbline.InputError("the parameter masks takes two files at most: the left camera's, then the right")
        map_period_s = parameters.take("map_period_s", 1.0)
        without_depth = {"dense.method": "none"} if self._sensor.kind == "mono" else {}
        self._options = parameters.take_options({"realtime": True, **without_depth})
        self._maps = MapOutput(node, self._options, self._poses.map_frame, map_period_s, self._diagnostics.warn)

        self._session: Session | None = None
        self._tracking = threading.Lock()
        self._mapping = threading.Lock()
        self._first_pair_s: float | None = None
        self._heard_s = time.monotonic()
        self._map: int | None = None
        self._dropped = 0
        self._hints: list[Any] = []
        self._scratch: TemporaryDirectory[str] | None = None
        if not node.has_parameter("load_map"):
            node.declare_parameter("load_map", "")
        node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._hints.append, 1)
        self._services = Services(node, save=self._save, reset=self._reset, load=self._load)
        self._services.add_switch("localize", self._switch_mode)
        self._workers = [Worker(node, self._track_next), Worker(node, self._serve_maps, pause_s=0.02)]

    def end(self) -> None:
        self._services.stop()
        for worker in self._workers:
            worker.stop()
        if self._session is not None:
            self._session.close(finish=True)
        if self._scratch is not None:
            self._scratch.cleanup()

    def _track_next(self) -> None:
        pair = self._sensor.next_pair(timeout_s=0.1)
        if pair is None:
            if time.monotonic() - self._heard_s > _SILENCE_S:
                self._diagnostics.wait_for(self._sensor.why_no_pair(_SILENCE_S))
            return
        self._heard_s = time.monotonic()
        with self._tracking:
            session = self._session = self._session or self._begin(pair)
            if session is None:
                return
            self._take_hint(session)
            try:
                estimate = session.slam.track(self._frame(pair, session))
            except ValueError as error:
                self._diagnostics.complain(f"skipped a frame: {error}")
                return
            session.see(estimate, time_ns(pair[0]))
            self._poses.publish(estimate, session.time_ns, session.map_from_world, session.mounting)
        self._diagnostics.see(estimate)
        if estimate.has_pose:
            if self._map not in (None, estimate.map):
                self._diagnostics.complain(
                    f"the pose is now in map {estimate.map}, whose frame is not that of map {self._map}"
                )
            self._map = estimate.map
        if self._sensor.dropped > self._dropped:
            self._dropped = self._sensor.dropped
            self._diagnostics.complain(
                f"tracking is too slow for the camera: {self._dropped} frames were dropped so far"
            )

    def _frame(self, pair: tuple[Any, Any], session: Session) -> plumbline.Frame:
        root = session.mounting.root_frame
        return self._sensor.frame(pair, session.rig, partial(self._wheels.samples_until, base_frame=root))

    def _begin(self, pair: tuple[Any, Any]) -> Session | None:
        camera_frame, transforms = pair[0].header.frame_id, self._poses.transforms
        self._first_pair_s = self._first_pair_s or time.monotonic()
        is_early = time.monotonic() - self._first_pair_s < _MOUNT_PATIENCE_S
        rig = self._sensor.rig(pair, transforms, transforms.root_of(self._poses.base_frame))
        if not isinstance(rig, str) and rig.base is None and (is_early or self._needs_mount):
            rig = f"no transform joins {self._poses.base_frame} and {camera_frame}"
        if isinstance(rig, str):
            if not is_early:
                self._diagnostics.wait_for(rig)
            return None
        for name, mask in zip(("mask", "right_mask"), self._masks, strict=False):
            setattr(rig, name, mask)
        mounting = Mounting.find(transforms, rig, camera_frame, self._poses.base_frame, self._diagnostics.warn)
        self._poses.restart()
        self._map = None
        self._diagnostics.values = {"mode": "localising" if self._start.localize else "mapping"}
        return Session(rig, self._options, mounting, self._start, self._record)

    def _take_hint(self, session: Session) -> None:
        if not self._hints:
            return
        hint = self._hints.pop()
        self._hints.clear()
        try:
            if hint.header.frame_id.lstrip("/") != self._poses.map_frame:
                raise plumbline.InputError(f"it is in the frame {hint.header.frame_id}, not in {self._poses.map_frame}")
            map_from_camera = matrix_of(hint.pose.pose) @ np.linalg.inv(session.mounting.camera_from_base)
            if hint.pose.pose.position.z == 0:  # RViz clicks on the floor, where the root stands.
                map_from_camera[2, 3] = np.linalg.inv(session.mounting.camera_from_root)[2, 3]
            session.slam.set_initial_pose(np.linalg.inv(session.map_from_world) @ map_from_camera)
        except ValueError as error:
            self._diagnostics.complain(f"the initial pose is ignored: {error}")

    def _serve_maps(self) -> None:
        with self._mapping:
            if (session := self._session) is not None:
                self._maps.answer_requests(session)
                self._maps.publish(session)

    def _running(self) -> Session:
        if self._session is None:
            raise plumbline.Error("there is no map yet")
        return self._session

    def _save(self) -> str:
        return f"wrote {', '.join(self._running().save(self._output))} in {self._output.resolve()}"

    def _replace_session(self, start: Start) -> None:
        """With both locks held."""
        if self._session is not None:
            self._session.close(finish=False)
        self._session, self._start = None, start
        self._sensor.clock = plumbline.LiveClock()
        self._diagnostics.forget_warnings()

    def _reset(self) -> str:
        with self._tracking, self._mapping:
            start = self._start
            self._replace_session(Start(start.atlas, start.localize, start.frame))
        return "the next frame starts again"

    def _load(self) -> str:
        atlas = _path_of(self._node.get_parameter("load_map").value)
        if atlas is None:
            raise plumbline.InputError("set the parameter load_map to an atlas first")
        plumbline.Reconstruction(atlas)  # What cannot be read must not cost the map in hand.
        with self._tracking, self._mapping:
            self._replace_session(Start(atlas, self._start.localize))
        return f"the next frame is looked for in {atlas}"

    def _switch_mode(self, localize: bool) -> str:
        with self._tracking, self._mapping:
            start, session = self._start, self._session
            if localize != start.localize:
                atlas = start.atlas
                if localize and session is not None and session.world_from_camera is not None:
                    atlas = self._record or self._scratch_folder() / "atlas.plumb"
                    session.save_atlas(atlas)
                if atlas is None:
                    raise plumbline.Error("there is no map yet")
                frame = (session.map_from_world, session.is_level) if session else start.frame
                pose = session.world_from_camera if session else start.world_from_camera
                self._replace_session(Start(atlas, localize, frame, pose))
        return "localising, and the map stays as it is" if localize else "mapping"

    def _scratch_folder(self) -> Path:
        self._scratch = self._scratch or TemporaryDirectory(dir=os.environ.get("TMPDIR", "/var/tmp"))
        return Path(self._scratch.name)


def _path_of(text: str) -> Path | None:
    return Path(text).expanduser() if text else None


def main() -> None:
    run_node("plumbline", lambda node: SlamNode(node).end)


if __name__ == "__main__":
    main()
