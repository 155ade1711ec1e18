"""RealSense, through librealsense's software device, and Rerun."""

import os
import shlex
import sys

import numpy as np
import pyrealsense2 as rs
import pytest
from harness import ROOT, assert_follows_truth, shell, snippets
from rerun.chunk import RrdReader
from scipy.spatial.transform import Rotation

import plumbline
from plumbline import realsense

BODY_FROM_CAMERA = Rotation.from_rotvec([0.1, 0.2, 0.3]).as_matrix()


class SoftwareCamera:
    """Plays a recording, each frame when the one before has been taken."""

    def __init__(self, recording, monkeypatch, domain=rs.timestamp_domain.hardware_clock):
        self.domain = domain
        self.frames = list(plumbline.Recording.open(recording.path))
        self.rig = plumbline.Recording.open(recording.path).rig
        self.device = rs.software_device()
        self.sensors = [self.device.add_sensor(name) for name in ("Stereo Module", "RGB Camera", "Motion Module")]
        self.sensors[0].add_read_only_option(rs.option.depth_units, 1 / self.rig.depth_units_per_m)
        self.depth = self._video(0, rs.stream.depth, rs.format.z16, 2)
        self.colour = self._video(1, rs.stream.color, rs.format.rgb8, 3)
        self.gyroscope, self.accelerometer = self._motion(rs.stream.gyro, 2), self._motion(rs.stream.accel, 3)
        self.depth.register_extrinsics_to(self.colour, self._extrinsics(np.eye(3), [0, 0, 0]))
        self.colour.register_extrinsics_to(self.gyroscope, self._extrinsics(BODY_FROM_CAMERA, [0.01, 0.02, 0.03]))
        self.device.create_matcher(rs.matchers.default)

        wait = rs.syncer.try_wait_for_frames
        played = iter(enumerate(self.frames[:1] + self.frames))  # The first pair only introduces the streams.

        def play_and_wait(syncer, _):
            while not (arrival := wait(syncer, 20))[0] and (due := next(played, None)):
                self._play(*due)
            return arrival

        monkeypatch.setattr(rs.syncer, "try_wait_for_frames", play_and_wait)

    @staticmethod
    def _extrinsics(rotation, translation):
        made = rs.extrinsics()
        made.rotation, made.translation = rotation.T.ravel().tolist(), translation
        return made

    def _video(self, uid, kind, form, pixel_bytes):
        camera, lens, stream = self.rig.camera, rs.intrinsics(), rs.video_stream()
        lens.width, lens.height, lens.fx, lens.fy = camera.width, camera.height, camera.fx, camera.fy
        lens.ppx, lens.ppy, lens.model, lens.coeffs = (
            camera.cx,
            camera.cy,
            rs.distortion.brown_conrady,
            camera.distortion,
        )
        stream.type, stream.fmt, stream.bpp, stream.uid, stream.fps = kind, form, pixel_bytes, uid, 30
        stream.width, stream.height, stream.intrinsics = camera.width, camera.height, lens
        self.sensors[uid].set_metadata(rs.frame_metadata_value.actual_fps, 30_000)  # The syncer pairs by it.
        return self.sensors[uid].add_video_stream(stream)

    def _motion(self, kind, uid):
        stream = rs.motion_stream()
        stream.type, stream.fmt, stream.uid, stream.fps = kind, rs.format.motion_xyz32f, uid, 200
        return self.sensors[2].add_motion_stream(stream)

    def _play(self, number, frame):
        time_ms = frame.time_ns / 1e6 - (100 / 3 if number == 0 else 0)
        for step in range(4) if self.sensors[2].get_active_streams() else ():
            for profile, at_ms in ((self.accelerometer, time_ms + 8 * step - 3), (self.gyroscope, time_ms + 8 * step)):
                reading, value = rs.software_motion_frame(), rs.vector()
                value.x, value.y, value.z = at_ms - self.frames[0].time_ns / 1e6, float(profile.unique_id()), 0
                reading.data, reading.timestamp, reading.frame_number = value, at_ms, 4 * number + step
                reading.domain, reading.profile = rs.timestamp_domain.hardware_clock, profile.as_motion_stream_profile()
                self.sensors[2].on_motion_frame(reading)
        for sensor, profile, pixels in zip(
            self.sensors, (self.depth, self.colour), (frame.depth, frame.image), strict=False
        ):
            image = rs.software_video_frame()
            image.pixels, image.stride, image.bpp = np.array(pixels), pixels.strides[0], pixels.strides[1]
            image.timestamp, image.domain, image.frame_number = time_ms, self.domain, number
            image.profile, image.depth_units = profile.as_video_stream_profile(), 1 / self.rig.depth_units_per_m
            sensor.on_video_frame(image)


def test_realsense_gives_the_calibration_the_images_and_the_imu(short, monkeypatch):
    played = SoftwareCamera(short, monkeypatch)
    camera = realsense.RealSense(played.device)
    assert camera.rig.camera.fx == pytest.approx(played.rig.camera.fx)
    assert camera.rig.camera.distortion == pytest.approx(played.rig.camera.distortion)
    assert camera.rig.depth_units_per_m == pytest.approx(played.rig.depth_units_per_m)
    assert np.allclose(camera.rig.imu.body_from_camera[:3], np.c_[BODY_FROM_CAMERA, [0.01, 0.02, 0.03]], atol=1e-6)
    with pytest.warns(UserWarning, match="stopped delivering"):
        frames = list(camera)
    assert np.array_equal(frames[-1].image, played.frames[-1].image)
    assert np.median(np.abs(frames[-1].depth.astype(int) - played.frames[-1].depth)) == 0
    samples = [sample for frame in frames for sample in frame.imu]
    assert len(samples) > 12
    for sample in samples:  # Each sensor reads the time, which only interpolation makes the same.
        assert sample.acceleration == pytest.approx([sample.angular_velocity[0], 3, 0], abs=0.01)


@pytest.mark.filterwarnings("ignore:the camera stopped")
def test_a_realsense_that_stamps_its_images_on_arrival_goes_without_its_imu(short, monkeypatch):
    played = SoftwareCamera(short, monkeypatch, rs.timestamp_domain.system_time)
    with pytest.warns(UserWarning, match="no UVC metadata"):
        assert {len(frame.imu) for frame in realsense.RealSense(played.device)} == {0}


@pytest.mark.filterwarnings("ignore:the camera stopped")
def test_realsense_maps_until_it_is_unplugged(moving, monkeypatch, tmp_path):
    played = SoftwareCamera(moving, monkeypatch)
    monkeypatch.setattr(realsense.signal, "signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    flags = shlex.split(snippets("python.md", "sh")[1].splitlines()[1])[3:]
    realsense._main([*flags, "--no-imu"], played.device)
    assert_follows_truth(tmp_path / "out/trajectory.txt", moving.truth)
    assert len(plumbline.Slam.open(tmp_path / "out/atlas.plumb").cloud()) > 10_000


def test_realsense_names_a_size_that_the_camera_lacks(short, monkeypatch):
    with pytest.raises(plumbline.InputError, match="no colour and depth at 99x77"):
        realsense.RealSense(SoftwareCamera(short, monkeypatch).device, size=(99, 77))


@pytest.mark.parametrize(("method", "column"), [("octree", "Points3D:positions"), ("tsdf", "Mesh3D:triangle_indices")])
def test_rerun_gets_every_frame_and_the_map(short, tmp_path, method, column):
    (tmp_path / "room").symlink_to(short.path)
    command = shlex.split(snippets("python.md", "sh")[2].splitlines()[1])
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python"), "HOME": str(tmp_path), "CI": "true"}
    shell(sys.executable, *command[1:], "--set", f"dense.method={method}", cwd=tmp_path, env=environment)
    chunks = list(RrdReader(tmp_path / "room.rrd").stream())
    for entity in ("/world/camera", "/world/camera/image/pixels", "/world/camera/image/lines"):
        assert sum(chunk.num_rows for chunk in chunks if chunk.entity_path == entity) == 5
    dense = [chunk.to_record_batch() for chunk in chunks if chunk.entity_path.startswith("/world/dense/")]
    assert sum(len(batch[column][-1]) for batch in dense if column in batch.schema.names) > 10_000
