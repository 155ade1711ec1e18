"""What a run says of each frame and of its rig, and what a mask hides."""

import csv

import cv2
import numpy as np
import pytest
from harness import describe, plumbline, ply_vertices, positions, run

import plumbline as library


def table(result):
    with (result.out / "frames.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_every_frame_has_a_row_that_tells_what_was_believed(moving):
    images, depths = moving.images("rgb"), moving.images("depth")
    for files in (images, depths):
        files[6].unlink()
        files[6].write_bytes(files[5].read_bytes())
    images[3].unlink()
    images[3].write_bytes(b"no image")
    result = moving.run("--map", "none")
    rows = table(result)
    assert [float(row["timestamp"]) for row in rows] == pytest.approx([float(stamp) for stamp in moving.stamps])
    assert [row["state"] for row in rows[2:8]] == ["tracking", "dropped", "tracking", "tracking", "lost", "tracking"]
    assert (rows[6]["image"], rows[6]["depth"], rows[6]["map"], rows[6]["sigma_x_m"]) == (
        "repeated",
        "repeated",
        "",
        "",
    )
    assert (rows[7]["image"], rows[7]["imu"], rows[7]["map"]) == ("believed", "absent", "0")
    assert 0 < float(rows[7]["sigma_x_m"]) < 0.02
    assert "was a repeat" in result.warnings


@pytest.mark.parametrize(
    ("name", "white"),
    [("bytes.png", np.uint8(255)), ("ones.png", np.uint8(1)), ("words.png", np.uint16(1)), ("a.jpg", np.uint8(255))],
)
def test_a_mask_however_saved_hides_its_part_from_every_map(short, tmp_path, name, white):
    mask = np.full((480, 640), white)
    mask[:, 323:] = 0
    cv2.imwrite(str(tmp_path / name), mask)
    recording = short.copy(tmp_path / "one", 1)
    result = recording.run("--mask", tmp_path / name, "--voxel", 0.03)
    for file in ("points.ply", "cloud.ply"):
        points = positions(ply_vertices(result.out / file))
        assert len(points) > 100
        assert (points[:, 0] / points[:, 2]).max() < 0.02


def test_a_mask_that_cannot_be_meant_is_refused(short, tmp_path):
    for name, image in (
        ("small", np.full((48, 64), 255, "u1")),
        ("black", np.zeros((480, 640), "u1")),
        ("fine", np.ones((480, 640), "u1")),
    ):
        cv2.imwrite(str(tmp_path / f"{name}.png"), image)

    def refused(*names):
        flags = [word for name in names for word in ("--mask", tmp_path / f"{name}.png")]
        return plumbline("run", short.path, "-o", tmp_path / "refused", *flags, status=2).stderr

    assert "64x48" in refused("small")
    assert "all black" in refused("black")
    assert "missing.png" in refused("missing")
    assert "right camera" in refused("fine", "fine")
    assert not (tmp_path / "refused").exists()


@pytest.mark.parametrize("sensor", ["rgbd", "stereo", "fisheye"])
def test_the_written_calibration_is_read_back_and_replaces_nobodys_own(tmp_path, sensor):
    plumbline("simulate", "room", "--sensor", sensor, "--imu", "--frames", 1, "-o", tmp_path / "in")
    written = run(tmp_path / "in", tmp_path / "out", "--map", "none").out / "calibration.yaml"
    given, again = (library.Recording.open(tmp_path / "in", files).rig for files in ([], [written]))
    assert repr(again.camera) == repr(given.camera)
    assert again.imu.body_from_camera == pytest.approx(given.imu.body_from_camera)
    if sensor != "rgbd":
        assert repr(again.right.camera) == repr(given.right.camera)
        assert again.right.left_from_right == pytest.approx(given.right.left_from_right, abs=1e-3)
    assert describe("--calib", written)["warnings"] == []

    written.write_text("mine")
    run(tmp_path / "in", tmp_path / "out", "--map", "none")
    assert written.read_text() == "mine"


def test_python_has_the_mask_and_the_verdicts(short, tmp_path):
    recording = library.Recording.open(short.path)
    rig = recording.rig
    rig.mask = library.Mask(np.arange(640) + np.zeros((480, 1)) < 320)
    rig.readout_s = 0.02
    slam = library.Slam(rig)
    estimate = [slam.track(frame) for frame in recording][-1]
    found = slam.statistics().calibration
    assert (estimate.map, estimate.has_jumped, estimate.is_guessed) == (0, False, False)
    assert (estimate.beliefs.image, estimate.beliefs.imu) == (library.Belief.BELIEVED, library.Belief.ABSENT)
    assert 250 < estimate.point_pixels[:, 0].max() < 320
    assert found.imu_time_offset_s is None
    rig.corrected(found).save(tmp_path / "rig.yaml")
    assert library.Rig.load(tmp_path / "rig.yaml").readout_s == 0.02


def test_the_simulator_names_its_mishaps(tmp_path):
    for mishap, advice in (("flood", "passer-by"), ("false-turn", "--imu")):
        assert advice in plumbline("simulate", "room", "--mishap", mishap, "-o", tmp_path, status=2).stderr
