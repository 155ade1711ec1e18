"""OpenNI recordings, side-by-side video, and live cameras, which a file stands in for."""

import shutil
import signal
import struct
import subprocess

import cv2
import numpy as np
import pytest
from bags import euroc_rows, pictures
from harness import PLUMBLINE, describe, plumbline, poses, run

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="the ffmpeg command writes the videos")


def oni_bytes(colour, depth, mirrored=False, field_of_view=(np.pi / 2, 1)):
    """Uncompressed, and complete enough for OpenNI2's own player. Each stream is a list of (nanoseconds, pixels)."""

    def record(kind, node, fields=b"", payload=b""):
        return struct.pack("<4sIIIIQ", b"NIR", kind, node, 28 + len(fields), len(payload), 0) + fields + payload

    def counted(data):
        return struct.pack("<I", len(data)) + data

    streams = {1: (2, depth), 2: (3, [(time_ns, pixels[..., ::-1]) for time_ns, pixels in colour])}
    last_us = max(colour[-1][0], depth[-1][0]) // 1000
    data = struct.pack("<4sBBHIQI", b"NI10", 1, 0, 1, 0, last_us, 2)
    for node, (kind, frames) in streams.items():
        times_us = frames[0][0] // 1000, frames[-1][0] // 1000
        data += record(
            13, node, counted(b"Node%d\0" % node) + struct.pack("<I4sIQQQ", kind, b"NONE", len(frames), *times_us, 0)
        )
        numbers = {"xnIsGenerating": 1, "xnMirror": mirrored, "xnBytesPerPixel": 2 if kind == 2 else 3}
        numbers |= {"xnDeviceMaxDepth": 65535} if kind == 2 else {"xnPixelFormat": 1}
        for name, value in numbers.items():
            data += record(3, node, counted(name.encode() + b"\0") + counted(struct.pack("<Q", value)))
        mode = struct.pack("<III", *frames[0][1].shape[1::-1], 30)
        for name, value in {
            "xnMapOutputMode": mode,
            "xnCropping": bytes(12),
            "xnFOV": struct.pack("<dd", *field_of_view),
        }.items():
            data += record(6, node, counted(name.encode() + b"\0") + counted(value))
        data += record(9, node)
    for node, (_, frames) in streams.items():
        data += record(8, node, struct.pack("<IQ", len(frames), last_us))
    records = [
        (
            time_ns,
            record(
                10,
                node,
                struct.pack("<QI", time_ns // 1000, number),
                (pixels[:, ::-1] if mirrored else pixels).tobytes(),
            ),
        )
        for node, (_, frames) in streams.items()
        for number, (time_ns, pixels) in enumerate(frames, 1)
    ]
    return data + b"".join(part for _, part in sorted(records)) + record(11, 0xFFFFFFFF)


def write_oni(recording, path, frames=None, **options):
    path.write_bytes(oni_bytes(pictures(recording, "rgb", frames), pictures(recording, "depth", frames), **options))
    return path


@pytest.mark.parametrize("mirrored", [False, True])
def test_an_oni_gives_the_folders_map(trio, fused, tmp_path, mirrored):
    file = write_oni(trio, tmp_path / "a.oni", mirrored=mirrored)
    result = run(file, tmp_path / "out", "--poses", trio.truth, "--calib", trio.path / "calib.yaml")
    assert result.files()["cloud.ply"] == fused.files()["cloud.ply"]
    assert result.warnings == ""


def test_an_oni_that_was_cut_off_yields_what_it_holds(trio, tmp_path):
    file = write_oni(trio, tmp_path / "a.oni")
    file.write_bytes(file.read_bytes()[:-1_000_000])
    facts = describe(file)
    assert facts["frames"] == 2
    assert facts["rig"]["camera"]["fx"] == pytest.approx(320)
    assert "is read only up to byte" in facts["warnings"][0]


def test_an_xtions_colour_camera_does_not_get_the_depth_cameras_focal_length(trio, tmp_path):
    """The TUM benchmark calibrated its Xtion to 535.4 and 539.2."""
    file = write_oni(trio, tmp_path / "a.oni", field_of_view=2 * np.arctan(np.array([320, 240]) / 570.3))
    camera = describe(file)["rig"]["camera"]
    assert (camera["fx"], camera["fy"]) == pytest.approx((535.4, 539.2), rel=0.01)


def skip_if_left_out(*arguments):
    done = subprocess.run([PLUMBLINE, "info", "--quick", *arguments], capture_output=True, text=True, check=False)
    if "this build" in done.stderr:
        pytest.skip(done.stderr)


def assert_ended_cleanly(result, frames):
    assert "the camera stopped" in result.warnings
    assert result.report["frames"] + result.report["dropped"] in frames
    assert result.report["options"]["realtime"]
    assert describe(result.out / "atlas.plumb")["frames"] == len(result.stamps) > 0


def test_an_openni_camera_that_falls_silent_ends_the_run_with_its_map(room, tmp_path):
    camera = f"camera:{write_oni(room, tmp_path / 'a.oni', 12, mirrored=True)}"
    skip_if_left_out(camera, "--calib", room.path / "calib.yaml")
    result = run(camera, tmp_path / "out", "--calib", room.path / "calib.yaml", "--map", "none")
    assert_ended_cleanly(result, range(2, 13))  # The driver itself drops what a busy machine does not fetch.

    # Left mirrored, the camera would move the other way.
    times, position, _ = poses(result.out / "trajectory.txt")
    all_times, all_positions, rotation = poses(room.path / "groundtruth.txt")
    index = np.searchsorted(all_times, times - 1e-5)
    assert position == pytest.approx(
        rotation[index[0]].inv().apply(all_positions[index] - all_positions[index[0]]), abs=0.005
    )


def write_video(pairs, path, *flags, repeats=1):
    sides = [
        [cv2.imread(str(pairs / f"mav0/cam{side}/data" / name)) for _, name in euroc_rows(pairs, f"cam{side}")]
        for side in (0, 1)
    ]
    command = ["ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "bgr24", "-s", "1280x480", "-r", "30", "-i", "-"]
    subprocess.run([*command, *flags, path], input=np.concatenate(sides, axis=2).tobytes() * repeats, check=True)
    calibration = [flag for side in (0, 1) for flag in ("--calib", pairs / f"mav0/cam{side}/sensor.yaml")]
    skip_if_left_out(path, *calibration)
    return calibration


@needs_ffmpeg
def test_a_lossless_video_gives_the_folders_trajectory(pairs, paired, tmp_path):
    calibration = write_video(pairs, tmp_path / "a:b.avi", "-c:v", "rawvideo", "-pix_fmt", "bgr24")
    result = run(tmp_path / "a:b.avi", tmp_path / "out", *calibration, "--map", "none")
    times, position, _ = poses(result.out / "trajectory.txt")
    assert times == pytest.approx(np.arange(4) / 30, abs=1e-6)
    assert position == pytest.approx(poses(paired.out / "trajectory.txt")[1], abs=1e-5)


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_every_frame_of_a_video_is_found_although_they_are_stored_out_of_order(pairs, tmp_path, name):
    calibration = write_video(pairs, tmp_path / name, "-c:v", "mpeg4", "-q:v", "2", "-bf", "2", "-g", "5", repeats=5)
    facts = describe(tmp_path / name, *calibration)
    assert (facts["frames"], facts["warnings"]) == (20, [])
    assert facts["rate_hz"] == pytest.approx(30, abs=0.1)


@needs_ffmpeg
def test_a_video_camera_that_is_unplugged_ends_the_run_with_its_map(pairs, tmp_path):
    calibration = write_video(pairs, tmp_path / "a.avi", "-c:v", "rawvideo", "-pix_fmt", "yuyv422")
    assert_ended_cleanly(run(f"camera:{tmp_path}/a.avi", tmp_path / "out", *calibration, "--map", "none"), [4])
    assert "--calib" in describe(f"camera:{tmp_path}/a.avi")["warnings"][0]
    assert "is no video device" in describe(f"camera:{tmp_path}/a.avi,format=mjpeg", *calibration)["warnings"][0]


@needs_ffmpeg
def test_ctrl_c_ends_a_live_run(pairs, tmp_path):
    calibration = write_video(
        pairs, tmp_path / "a.avi", "-vf", "setpts=60*PTS", "-r", "0.5", "-c:v", "mjpeg", "-q:v", "2", repeats=5
    )
    command = [PLUMBLINE, "run", f"camera:{tmp_path}/a.avi", "-o", tmp_path / "out", *calibration, "--map", "none"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("mapping: 1 frames"))
        process.send_signal(signal.SIGINT)
        assert "until interrupted" in process.communicate()[0]
    assert process.returncode == 0


def test_a_camera_that_is_not_there_is_named(tmp_path):
    assert "there is no camera" in plumbline("run", f"camera:{tmp_path}/video9", status=2, cwd=tmp_path).stderr
