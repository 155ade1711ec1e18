"""Every kind of input gives one camera's images, when asked to or when it has no more."""

import shutil

import cv2
import numpy as np
import pytest
from bags import COLOUR, pictures, rgbd_bag, stereo_bag
from harness import describe, refusal, shell, write_rows
from test_cameras import needs_ffmpeg, skip_if_left_out, write_oni, write_video

import plumbline


def images_of(path, *calibration, **options):
    recording = plumbline.Recording.open(path, calibration, **options)
    assert recording.rig.is_mono
    frames = list(recording)
    assert all(frame.depth is None and frame.right_image is None for frame in frames)
    return [np.array(frame.image) for frame in frames]


def colours(recording):
    return [pixels[..., ::-1] for _, pixels in pictures(recording, "rgb")]


def test_a_folder_with_depth_gives_its_colour_alone_when_asked(trio):
    assert np.array_equal(images_of(trio.path, mono=True), colours(trio))
    facts = describe(trio.path, "--mono")
    assert (facts["rig"]["sensor"], facts["rig"]["is_lens_guessed"], facts["warnings"]) == ("mono", False, [])


def test_depth_that_has_only_lost_its_list_is_not_passed_over(short):
    (short.path / "depth.txt").unlink()
    assert "--mono" in refusal(short.path)
    shutil.rmtree(short.path / "depth")
    assert np.array_equal(images_of(short.path), colours(short))


@pytest.mark.parametrize("inner", [".", "images"])
def test_images_without_a_calibration_get_a_guessed_lens(trio, tmp_path, inner):
    shutil.copytree(trio.path / "rgb", tmp_path / "pictures" / inner)
    assert np.array_equal(images_of(tmp_path / "pictures"), colours(trio))
    facts = describe(tmp_path / "pictures")
    assert facts["rig"]["is_lens_guessed"]
    assert (facts["rig"]["camera"]["cx"], facts["rig"]["camera"]["cy"]) == (319.5, 239.5)
    assert any("focal length" in warning for warning in facts["warnings"])


def test_a_stereo_recording_gives_its_left_camera_and_keeps_its_imu(pairs, tmp_path):
    both = describe(pairs, "--quick")["rig"]
    shutil.copytree(pairs, tmp_path / "left", ignore=shutil.ignore_patterns("cam1"))
    for rig in (describe(pairs, "--quick", "--mono")["rig"], describe(tmp_path / "left", "--quick")["rig"]):
        assert (rig["sensor"], rig["camera"], rig.get("imu")) == ("mono", both["camera"], both.get("imu"))
    left = [np.array(frame.image) for frame in plumbline.Recording.open(pairs)]
    assert np.array_equal(images_of(pairs, mono=True), left)
    assert np.array_equal(images_of(stereo_bag(pairs).write(tmp_path / "bag"), mono=True), left)


def test_a_bag_with_one_camera_takes_its_camera_info(trio, tmp_path):
    bag = rgbd_bag(trio, depth=False).write(tmp_path / "bag")
    assert np.array_equal(images_of(bag), colours(trio))
    facts = describe(bag)
    assert [stream["name"] for stream in facts["streams"]] == [COLOUR]
    assert facts["rig"]["camera"]["fx"] == trio.camera()[0][0, 0]


def test_an_oni_gives_its_colour_alone_when_asked(trio, tmp_path):
    assert np.array_equal(images_of(write_oni(trio, tmp_path / "a.oni"), mono=True), colours(trio))


def test_a_saved_rig_is_a_single_camera_again(trio, tmp_path):
    plumbline.Rig.load(trio.path / "calib.yaml", mono=True).save(tmp_path / "one.yaml")
    assert plumbline.Rig.load(tmp_path / "one.yaml").is_mono


@pytest.fixture(scope="module")
def film(trio, tmp_path_factory):
    """Three frames at 0, 0.1 and 0.4 s."""
    path = tmp_path_factory.mktemp("film") / "stored.mov"
    source = ["-r", 10, "-pattern_type", "glob", "-i", trio.path / "rgb/*.png"]
    shell("ffmpeg", "-v", "error", *source, "-vf", "setpts=N*N/10/TB", "-vsync", "vfr", "-c:v", "png", path)
    skip_if_left_out(path)
    return path


def turned(film, path, degrees):
    """Writes the matrix of the track's header, as a phone does."""
    cos, sin = round(np.cos(np.radians(degrees))), round(np.sin(np.radians(degrees)))
    data = bytearray(film.read_bytes())
    at = data.rindex(b"tkhd") + 44
    data[at : at + 20] = (np.array([cos, sin, 0, -sin, cos]) << 16).astype(">i4").tobytes()
    path.write_bytes(data)
    return path


@needs_ffmpeg
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_a_phones_video_is_turned_as_a_player_shows_it_and_keeps_its_times(film, tmp_path, degrees):
    video = turned(film, tmp_path / "a.mov", degrees)
    shell("ffmpeg", "-v", "error", "-i", video, "-frames:v", 1, tmp_path / "shown.png")
    shown = cv2.imread(str(tmp_path / "shown.png"))[..., ::-1]
    assert shown.shape[0] == (640 if degrees % 180 else 480)
    assert np.array_equal(images_of(video)[0], shown)
    assert plumbline.Recording.open(video).times_ns == [0, 100_000_000, 400_000_000]


@needs_ffmpeg
def test_a_video_stays_as_it_is_stored_where_only_that_fits_the_calibration(film, trio, tmp_path):
    video = turned(film, tmp_path / "a.mov", 90)
    assert np.array_equal(images_of(video, trio.path / "calib.yaml"), colours(trio))


@needs_ffmpeg
def test_a_side_by_side_video_gives_its_left_half_when_asked(pairs, tmp_path):
    calibration = write_video(pairs, tmp_path / "a.avi", "-c:v", "rawvideo", "-pix_fmt", "bgr24")[1::2]
    assert images_of(tmp_path / "a.avi", *calibration, mono=True)[0].shape[:2] == (480, 640)
    assert "side by side" in describe(tmp_path / "a.avi")["warnings"][0]


@needs_ffmpeg
def test_a_webcam_needs_no_calibration(film, tmp_path):
    assert describe(f"camera:{film}")["rig"]["is_lens_guessed"]
    keys = {"fx": 500, "fy": 500, "cx": 320, "cy": 240}
    lens = write_rows(tmp_path / "lens.yaml", [[f"Camera.{key}:", value] for key, value in keys.items()])
    assert describe(f"camera:{film}", "--calib", lens)["rig"]["camera"]["fx"] == 500
