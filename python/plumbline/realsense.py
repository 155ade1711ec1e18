"""A live RealSense D435, D435i or D455, with its factory calibration. Needs `pip install ".[realsense]"`.

`python -m plumbline.realsense -o DIR` maps until Ctrl-C.
"""

import argparse
import contextlib
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyrealsense2 as rs

import plumbline

_SILENCE_MS = 3000
_BUFFERED_FRAMES = 3
_BUFFERED_IMU_SAMPLES = 4000
_IMU_RATE_HZ = 200
_IMU_JUMP_NS = 100_000_000
_NO_METADATA = (
    "the IMU is not used: the images are stamped when they arrive, so they lag it by an unknown time. The kernel gives "
    "no UVC metadata; install librealsense's kernel patches, or its RSUSB backend"
)


def _time_ns(frame: Any) -> int:
    return round(float(frame.get_timestamp()) * 1000) * 1000


def _is_stamped_at_capture(frame: Any) -> bool:
    return bool(frame.get_frame_timestamp_domain() != rs.timestamp_domain.system_time)


def _find_stream(device: Any, stream: Any, form: Any, rate_hz: int, size: tuple[int, int] | None = None) -> Any:
    """The sensor's number and its profile whose rate is nearest, or None."""

    def fits(profile: Any) -> bool:
        video = profile.as_video_stream_profile()
        is_kind = profile.stream_type() == stream and profile.format() == form
        return bool(is_kind and (size is None or (video.width(), video.height()) == size))

    found = [(i, profile) for i, sensor in enumerate(device.sensors) for profile in sensor.profiles if fits(profile)]
    return min(found, key=lambda pair: abs(pair[1].fps() - rate_hz), default=None)


def _camera(profile: Any) -> plumbline.Camera:
    # Despite its name, librealsense projects through inverse_brown_conrady with the forward formula.
    lens = profile.as_video_stream_profile().get_intrinsics()
    if lens.model != rs.distortion.none and not lens.model.name.endswith("brown_conrady"):
        raise plumbline.InputError(f"the colour camera's distortion model {lens.model.name} is not supported")
    return plumbline.Camera(lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy, lens.coeffs)


def _imu(colour: Any, gyroscope: Any) -> plumbline.Imu:
    extrinsics = colour.get_extrinsics_to(gyroscope)
    body_from_camera = np.eye(4)
    body_from_camera[:3, :3] = np.reshape(extrinsics.rotation, (3, 3), order="F")
    body_from_camera[:3, 3] = extrinsics.translation
    return plumbline.Imu(body_from_camera)


class RealSense:
    """Like a Recording: it has a `rig`, and a loop over it gives frames until the camera is unplugged.

    `device` is a `pyrealsense2.device`, by default the first that is plugged in. Its IMU is used if it has one.
    """

    def __init__(
        self, device: Any = None, *, size: tuple[int, int] = (640, 480), rate_hz: int = 30, imu: bool = True
    ) -> None:
        if device is None:
            device = next(iter(rs.context().query_devices()), None)
        if device is None:
            raise plumbline.InputError("no RealSense was found. Check its cable, and librealsense's udev rules")
        self._sensors = list(device.sensors)
        self._video = [
            _find_stream(device, rs.stream.color, rs.format.rgb8, rate_hz, size),
            _find_stream(device, rs.stream.depth, rs.format.z16, rate_hz, size),
        ]
        if None in self._video:
            raise plumbline.InputError(f"this camera has no colour and depth at {size[0]}x{size[1]}. Try another size")
        kinds = (rs.stream.gyro, rs.stream.accel)
        motion = [_find_stream(device, kind, rs.format.motion_xyz32f, _IMU_RATE_HZ) for kind in kinds]
        self._motion = motion if imu and None not in motion else []
        self._readings: dict[Any, deque[tuple[int, list[float]]]] = {
            kind: deque(maxlen=_BUFFERED_IMU_SAMPLES) for kind in kinds
        }
        self._lock = threading.Lock()

        (_, colour), (depth_sensor, _) = self._video
        self.rig = plumbline.Rig(
            _camera(colour),
            depth_units_per_m=1 / self._sensors[depth_sensor].get_option(rs.option.depth_units),
            imu=_imu(colour, motion[0][1]) if self._motion else None,
        )

    def __iter__(self) -> Iterator[plumbline.Frame]:
        syncer, align = rs.syncer(_BUFFERED_FRAMES), rs.align(rs.stream.color)
        started = []
        try:
            for streams, receiver in ((self._motion, self._take_reading), (self._video, syncer)):
                for number in dict(streams):
                    sensor = self._sensors[number]
                    sensor.open([profile for own, profile in streams if own == number])
                    sensor.start(receiver)
                    started.append(sensor)
            clock, has_one_clock = plumbline.LiveClock(), True
            while (arrival := syncer.try_wait_for_frames(_SILENCE_MS))[0]:
                images = arrival[1]
                colour, depth = images.get_color_frame(), images.get_depth_frame()
                if not colour or not depth or not clock.admit(_time_ns(colour)):
                    continue
                if jump := clock.take_warning():
                    warnings.warn(jump, stacklevel=2)
                if self._motion and has_one_clock and not (has_one_clock := _is_stamped_at_capture(colour)):
                    warnings.warn(_NO_METADATA, stacklevel=2)
                shift_ns = clock.shift_ns
                # Copies, since the driver has only a few buffers.
                pixels = [np.array(image.get_data()) for image in (colour, align.process(images).get_depth_frame())]
                samples = self._take_samples(shift_ns) if has_one_clock else []
                yield plumbline.Frame(
                    _time_ns(colour) + shift_ns, *pixels, depth_time_ns=_time_ns(depth) + shift_ns, imu=samples
                )
            warnings.warn("the camera stopped delivering frames", stacklevel=2)
        finally:
            for sensor in started:
                with contextlib.suppress(RuntimeError):  # It may have been unplugged.
                    sensor.stop()
                    sensor.close()

    def _take_reading(self, frame: Any) -> None:
        value = frame.as_motion_frame().get_motion_data()
        with self._lock:
            readings = self._readings[frame.profile.stream_type()]
            if readings and _time_ns(frame) < readings[-1][0] - _IMU_JUMP_NS:
                for waiting in self._readings.values():
                    waiting.clear()
            readings.append((_time_ns(frame), [value.x, value.y, value.z]))

    def _take_samples(self, shift_ns: int) -> list[plumbline.ImuSample]:
        """The gyroscope's readings that have an acceleration on either side, which is interpolated."""
        turns, accelerations = self._readings[rs.stream.gyro], self._readings[rs.stream.accel]
        samples = []
        with self._lock:
            while turns and len(accelerations) > 1:
                (before_ns, before), (after_ns, after) = accelerations[0], accelerations[1]
                if turns[0][0] > after_ns or after_ns <= before_ns:
                    accelerations.popleft()
                    continue
                time_ns, turn = turns.popleft()
                share = (time_ns - before_ns) / (after_ns - before_ns)
                if share >= 0:
                    samples.append(
                        plumbline.ImuSample(
                            time_ns + shift_ns, turn, np.add(before, share * np.subtract(after, before))
                        )
                    )
        return samples


def _map_until_stopped(camera: RealSense, options: plumbline.Options, output: Path, stop: threading.Event) -> None:
    output.mkdir(parents=True, exist_ok=True)
    slam = plumbline.Slam(camera.rig, options, record=output / "atlas.plumb")
    state = None
    for frame in camera:
        if state != (state := slam.track(frame).state):
            print(state.name.lower(), file=sys.stderr)
        if stop.is_set():
            break
    slam.finish()
    plumbline.write_trajectory(output / "trajectory.txt", slam.trajectory())
    plumbline.write_ply(output / "cloud.ply", slam.cloud(), options.segmentation.enabled)
    for warning in slam.statistics().warnings:
        print(f"warning: {warning}", file=sys.stderr)
    slam.close()


def _main(arguments: Sequence[str] | None = None, device: Any = None) -> None:
    parser = argparse.ArgumentParser("python -m plumbline.realsense", description="Maps with a RealSense until Ctrl-C.")
    parser.add_argument("-o", "--output", type=Path, default="out", metavar="DIR", help="where the results go")
    parser.add_argument("--no-imu", action="store_true", help="ignore the camera's IMU")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set one option; repeatable")
    flags = parser.parse_args(arguments)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        options = plumbline.Options({"realtime": True} | dict(setting.partition("=")[::2] for setting in flags.set))
        _map_until_stopped(RealSense(device, imu=not flags.no_imu), options, flags.output, stop)
    except (RuntimeError, OSError) as error:
        parser.exit(2 if isinstance(error, plumbline.InputError) else 1, f"error: {error}\n")
    print(f"Results in {flags.output}. `plumbline view` shows them, and `plumbline export` writes more.")


if __name__ == "__main__":
    _main()
