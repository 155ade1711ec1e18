"""From a camera's topics to a rig and frames."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu

import plumbline
from plumbline_ros.messages import time_ns, triple
from plumbline_ros.node import Parameters
from plumbline_ros.subscriptions import Subscriptions
from plumbline_ros.transforms import CLOCK_JUMP_NS, Transforms

_IMAGE_TOPICS = {"rgbd": ["image", "depth"], "stereo": ["image", "right/image"], "mono": ["image"]}
_PARTNER_NS = {"rgbd": 20_000_000, "stereo": 5_000_000}
_SAME_INSTANT_NS = 1_000_000
_SAME_FRAME_TOLERANCE = 1e-3  # Of each entry of the transform between colour and registered depth.
_QUEUED_IMAGES = 5  # In the middleware, like the next.
_QUEUED_IMU_SAMPLES = 400
_UNPAIRED_IMAGES = 10
_WAITING_FRAMES = 3
_WAITING_IMU_SAMPLES = 4000
_IMU_LEAD_NS = 25_000_000  # Samples up to so much newer than a frame go with it.
_IMU_PATIENCE_S = 0.02  # So long a frame waits for the samples up to its time.
_NOT_MEASURED = -1  # As the first entry of a covariance, by REP 145.


def _decode(message: Any, is_depth: bool) -> Any:
    pixels = plumbline.decode_ros_image(message)
    if is_depth and pixels.dtype == np.uint8:
        raise plumbline.InputError("the depth topic has 8-bit images, which hold no distances")
    return pixels


class Sensor:
    """Pairs the two images of each frame, and holds a few frames for a busy tracker before it drops the oldest.

    A single camera's image is its own partner.
    """

    def __init__(
        self, node: Node, parameters: Parameters, subscriptions: Subscriptions, warn: Callable[[str], None]
    ) -> None:
        self.kind = parameters.take_choice("sensor", tuple(_IMAGE_TOPICS))
        self.dropped = 0
        self._use_imu = parameters.take("use_imu", False)
        calibration = parameters.take_list("calibration")
        self._rectified = parameters.take("rectified", "_rect" in node.resolve_topic_name("image"))
        is_mono = self.kind == "mono"
        self._calibrated = (
            plumbline.Rig.load(calibration, rectified=self._rectified, mono=is_mono) if calibration else None
        )
        if self._calibrated and (self._calibrated.right is not None) != (self.kind == "stereo"):
            raise plumbline.InputError(f"the parameter sensor is {self.kind}, but the calibration is not of such a rig")
        self.clock = plumbline.LiveClock()
        self._warn = warn
        self._subscriptions = subscriptions
        self._stamps_ns: list[deque[int]] = [deque(maxlen=_UNPAIRED_IMAGES) for _ in range(2)]
        self._arrived_s = [-math.inf, -math.inf]
        self._changed = threading.Condition()
        self._unpaired: list[deque[Any]] = [deque(maxlen=_UNPAIRED_IMAGES) for _ in range(2)]
        self._pairs: deque[tuple[Any, Any]] = deque(maxlen=_WAITING_FRAMES)
        self._imu: deque[Any] = deque(maxlen=_WAITING_IMU_SAMPLES)
        self._infos: dict[int, Any] = {}

        kind = CompressedImage if parameters.take("compressed", False) else Image
        images = _IMAGE_TOPICS[self.kind]
        infos = [] if self._calibrated else ["camera_info", "right/camera_info"][: 2 if self.kind == "stereo" else 1]
        self._image_topics = [node.resolve_topic_name(topic) for topic in images]
        self._info_topics = [node.resolve_topic_name(topic) for topic in infos]
        self._imu_topic = node.resolve_topic_name("imu")
        for side, topic in enumerate(images):
            take = self._take_single if is_mono else partial(self._take_image, side)
            subscriptions.add(kind, topic, take, _QUEUED_IMAGES)
        for side, topic in enumerate(infos):
            subscriptions.add(CameraInfo, topic, partial(self._infos.__setitem__, side), _QUEUED_IMAGES)
        if self._use_imu:
            subscriptions.add(Imu, "imu", self._take_imu, _QUEUED_IMU_SAMPLES)

    def next_pair(self, timeout_s: float) -> tuple[Any, Any] | None:
        with self._changed:
            return self._pairs.popleft() if self._changed.wait_for(lambda: self._pairs, timeout_s) else None

    def why_no_pair(self, silence_s: float) -> str:
        since_s = time.monotonic() - silence_s
        silent = [topic for side, topic in enumerate(self._image_topics) if self._arrived_s[side] < since_s]
        if not silent:
            return f"no two images lie within {self._partner_ns() // 10**6} ms"
        is_lossy = not set(silent).isdisjoint(self._subscriptions.best_effort_topics())
        advice = ". With best effort, Fast DDS loses images above 0.5 MB: make the driver's topics reliable"
        return f"no images on {' and '.join(silent)}{advice if is_lossy else ''}"

    def rig(self, pair: tuple[Any, Any], transforms: Transforms, base_frame: str) -> plumbline.Rig | str:
        """The rig, or what is still missing for one."""
        camera, other = (image.header.frame_id for image in pair)
        stamp_ns = time_ns(pair[0])
        if missing := [topic for side, topic in enumerate(self._info_topics) if side not in self._infos]:
            return f"no message on {' and '.join(missing)}"
        left_from_right = transforms.find(camera, other, stamp_ns)
        if (
            self.kind == "rgbd"
            and left_from_right is not None
            and not np.allclose(left_from_right, np.eye(4), atol=_SAME_FRAME_TOLERANCE)
        ):
            raise plumbline.InputError(
                f"depth is in the frame {other} and colour in {camera}. Give depth that is registered to colour"
            )
        body_from_frame = None
        if self._use_imu and not (self._calibrated and self._calibrated.imu):
            with self._changed:
                body = self._imu[-1].header.frame_id if self._imu else None
            if body is None:
                return f"no usable message on {self._imu_topic}"
            if (body_from_frame := transforms.find(body, camera, stamp_ns)) is None:
                return f"no static transform between {body} and {camera}"
        base_from_frame = transforms.find(base_frame, camera, stamp_ns)
        rig = self._calibrated
        if rig is None and self.kind == "mono" and self._infos[0].k[0] == 0:  # As a driver says that it has none.
            self._warn(f"{self._info_topics[0]} holds no calibration, so the lens is guessed")
            height, width = _decode(pair[0], False).shape[:2]
            rig = plumbline.Rig.guess(width, height)
        if rig is not None:
            if base_from_frame is not None:
                rig.base = plumbline.Base(base_from_frame)
            if body_from_frame is not None:
                rig.imu = plumbline.Imu(body_from_frame)
            elif not self._use_imu:
                rig.imu = None
            return rig
        try:
            rig = plumbline.Rig.from_ros(
                self._infos[0],
                self._infos.get(1),
                rectified=self._rectified,
                left_from_right=left_from_right,
                body_from_frame=body_from_frame,
                base_from_frame=base_from_frame,
            )
        except plumbline.InputError as error:
            return str(error)
        rig.is_mono = self.kind == "mono"
        return rig

    def frame(
        self,
        pair: tuple[Any, Any],
        rig: plumbline.Rig,
        odometry_until: Callable[[int, int], list[plumbline.OdometrySample]],
    ) -> plumbline.Frame:
        """Its times keep rising, by `clock.shift_ns`, when those of the messages have gone back."""
        stamp_ns = time_ns(pair[0])
        image = _decode(pair[0], False)
        others: dict[str, Any] = {}
        if self.kind != "mono":
            others["depth" if self.kind == "rgbd" else "right_image"] = _decode(pair[1], self.kind == "rgbd")
        if not self.clock.admit(stamp_ns):
            raise plumbline.InputError(f"its stamp, {stamp_ns / 1e9:.3f} s, is not newer than the one before")
        if jump := self.clock.take_warning():
            self._warn(f"{jump}. Poses are published with the messages' own")
        shift_ns = self.clock.shift_ns
        imu = self._samples_until(stamp_ns + round(rig.imu.time_offset_s * 1e9)) if rig.imu else []
        if self.kind == "rgbd":
            others["depth_time_ns"] = time_ns(pair[1]) + shift_ns
        odometry = odometry_until(stamp_ns, shift_ns)
        return plumbline.Frame(stamp_ns + shift_ns, image, imu=imu, odometry=odometry, **others)

    def _samples_until(self, stamp_ns: int) -> list[plumbline.ImuSample]:
        with self._changed:
            self._changed.wait_for(lambda: self._imu and time_ns(self._imu[-1]) >= stamp_ns, _IMU_PATIENCE_S)
            due = []
            while self._imu and time_ns(self._imu[0]) <= stamp_ns + _IMU_LEAD_NS:
                due.append(self._imu.popleft())
        return [
            plumbline.ImuSample(
                time_ns(sample) + self.clock.shift_ns,
                triple(sample.angular_velocity),
                triple(sample.linear_acceleration),
            )
            for sample in due
        ]

    def _take_imu(self, message: Imu) -> None:
        if _NOT_MEASURED in (message.angular_velocity_covariance[0], message.linear_acceleration_covariance[0]):
            self._warn(
                f"messages on {self._imu_topic} lack the angular velocity or the acceleration, and are left out. "
                "Give a topic that has both"
            )
            return
        with self._changed:
            if self._imu and time_ns(message) < time_ns(self._imu[-1]) - CLOCK_JUMP_NS:
                self._imu.clear()
            self._imu.append(message)
            self._changed.notify()

    def _partner_ns(self) -> int:
        """Cameras that are stamped on arrival are never more than half a frame apart."""
        steps_ns = [np.median(np.diff(list(stamps))) for stamps in self._stamps_ns if len(stamps) > 1]
        half_frame_ns = (int(min(steps_ns)) - 1) // 2 if steps_ns and self.kind == "stereo" else 0
        return max(_PARTNER_NS[self.kind], half_frame_ns)

    def _take_image(self, side: int, message: Any) -> None:
        self._arrived_s[side] = time.monotonic()
        firsts, seconds = self._unpaired
        if self._unpaired[side] and time_ns(message) < time_ns(self._unpaired[side][-1]):  # A bag has started again.
            firsts.clear()
            seconds.clear()
        self._unpaired[side].append(message)
        self._stamps_ns[side].append(time_ns(message))
        # An image's nearest partner is known once one has come that is no older.
        while firsts and seconds and time_ns(seconds[-1]) >= time_ns(firsts[0]) - _SAME_INSTANT_NS:
            first = firsts.popleft()
            gaps_ns = [abs(time_ns(second) - time_ns(first)) for second in seconds]
            if min(gaps_ns) > _PARTNER_NS[self.kind]:
                if min(gaps_ns) > self._partner_ns():
                    continue
                self._warn(
                    f"left and right are stamped {min(gaps_ns) // 10**6} ms apart, and are taken as simultaneous. "
                    "Unless the cameras are triggered together, depths are wrong while they move"
                )
            self._offer(first, seconds[gaps_ns.index(min(gaps_ns))])

    def _take_single(self, message: Any) -> None:
        self._offer(message, message)

    def _offer(self, first: Any, second: Any) -> None:
        with self._changed:
            self.dropped += len(self._pairs) == _WAITING_FRAMES
            self._pairs.append((first, second))
            self._changed.notify()
