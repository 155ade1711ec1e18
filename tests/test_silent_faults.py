"""Input that would give a wrong map without a word. Each fault is named by `run` and by `info`, and worked around."""

import json
import shutil

import cv2
import numpy as np
import pytest
from harness import (
    assert_follows_truth,
    cloud_of,
    describe,
    matrices,
    refusal,
    rows,
    run,
    write_rows,
)
from harness import plumbline as command
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import plumbline


def said_by_info(*arguments):
    return "\n".join(describe(*arguments)["warnings"])


def test_holes_marked_65535_are_holes(short):
    def with_holes(value):
        short.edit_images(
            "depth", lambda depth: np.where(np.arange(640) % 64 < 16, value, depth).astype("u2"), slice(1, 4)
        )
        return short.fuse()

    expected = with_holes(0).files()["cloud.ply"]
    result = with_holes(65535)
    assert result.files()["cloud.ply"] == expected
    for said in (result.warnings, said_by_info(short.path), short.run("--map", "none").warnings):
        assert "25 % of a depth image have the value 65535" in said


@pytest.mark.parametrize("noise", [0, 2])
def test_two_cameras_in_one_place_are_refused(pairs, tmp_path, noise):
    path, random = shutil.copytree(pairs, tmp_path / "same"), np.random.default_rng(0)
    for file in (path / "mav0/cam0/data").iterdir():
        left = cv2.imread(str(file), cv2.IMREAD_UNCHANGED)
        right = np.clip(left + random.normal(0, noise, left.shape), 0, 255).astype("u1")
        cv2.imwrite(str(path / "mav0/cam1/data" / file.name), right)
    assert "show the same view" in refusal(path)
    assert "show the same view" in run(path, tmp_path / "out", status=2).stderr


def test_a_clock_that_wraps_keeps_the_order_of_capture_and_a_reversed_list_is_sorted(moving):
    lists = {name: rows(moving.path / name) for name in ("rgb.txt", "depth.txt")}
    for name, table in lists.items():
        write_rows(moving.path / name, table[::-1])
    expected = moving.run("--map", "none")
    assert expected.warnings == ""
    assert_follows_truth(expected.out / "trajectory.txt", moving.truth)
    poses = matrices(expected.out / "trajectory.txt")

    for name, table in lists.items():
        write_rows(
            moving.path / name, [[f"{float(t) - 0.25 * (i > 7):.6f}", file] for i, (t, file) in enumerate(table)]
        )
    result = moving.run("--map", "none")
    assert matrices(result.out / "trajectory.txt") == pytest.approx(poses, abs=1e-3)
    for said in (result.warnings, said_by_info(moving.path)):
        assert "the clock goes back" in said


def dotted(image, shift=0):
    dots = np.zeros(image.shape[:2], "f4")
    dots.flat[np.random.default_rng(0).integers(0, dots.size, 4000)] = 750
    grey = image.reshape(*dots.shape, -1).mean(axis=2) / 2
    return np.clip(grey + cv2.GaussianBlur(np.roll(dots, shift, axis=1), (0, 0), 1), 0, 255).astype("u1")


def test_a_projectors_dots_are_filtered_out(moving):
    moving.edit_images("rgb", dotted)
    result = moving.run("--map", "none")
    assert_follows_truth(result.out / "trajectory.txt", moving.truth)
    for said in (result.warnings, said_by_info(moving.path, "--quick")):
        assert "the dots of a projector" in said


def test_a_stereo_pair_with_dots_is_tracked_as_without(pairs, paired, tmp_path):
    path = shutil.copytree(pairs, tmp_path / "dotted")
    for side in (0, 1):
        for file in (path / f"mav0/cam{side}/data").iterdir():
            cv2.imwrite(str(file), dotted(cv2.imread(str(file)), -20 * side))
    result = run(path, tmp_path / "out", "--map", "none", "--no-imu")
    assert "the dots of a projector" in result.warnings
    assert matrices(result.out / "trajectory.txt") == pytest.approx(matrices(paired.out / "trajectory.txt"), abs=0.005)


def test_an_accelerometer_of_the_other_sign_does_not_turn_the_map_over(tmp_path):
    path = tmp_path / "room"
    command("simulate", "room", "--imu", "-o", path, "--frames", 60)
    table = [row.split(",") for row in (path / "imu.csv").read_text().splitlines()[1:]]
    write_rows(path / "imu.csv", [[*row[:4], *(-float(value) for value in row[4:])] for row in table])
    result = run(path, tmp_path / "out", "--map", "none")
    assert not result.report["upright"]
    assert_follows_truth(result.out / "trajectory.txt", path / "groundtruth.txt")
    for said in (result.warnings, said_by_info(path)):
        assert "accelerometer's three axes have the wrong sign" in said


def table_of(poses, order=(0, 1, 2, 3)):
    return np.c_[poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()[:, order]]


CONVENTIONS = {
    "inverted": lambda poses: table_of(np.linalg.inv(poses)),
    "OpenGL": lambda poses: table_of(poses @ np.diag([1, -1, -1, 1])),
    "scalar first": lambda poses: table_of(poses, (3, 0, 1, 2)),
}


@pytest.fixture(scope="module")
def rightly_fused(room, tmp_path_factory):
    folder = tmp_path_factory.mktemp("posed")
    return run(room.path, folder, "--poses", write_rows(folder / "poses.txt", rows(room.truth)[::9]))


@pytest.mark.parametrize("name", CONVENTIONS)
def test_poses_in_another_convention_are_converted(room, rightly_fused, tmp_path, name):
    table = CONVENTIONS[name](matrices(room.truth))
    file = write_rows(tmp_path / "poses.txt", [[t, *row] for t, row in zip(room.stamps, table, strict=True)][::9])
    result = run(room.path, tmp_path / "out", "--poses", file)
    assert cKDTree(cloud_of(rightly_fused)).query(cloud_of(result))[0].mean() < 1e-4
    assert (rightly_fused.warnings, len(result.report["warnings"])) == ("", 1)
    for said in (result.warnings, said_by_info(room.path, "--poses", file, "--quick")):
        assert name in said


def test_the_library_names_inverted_poses(room):
    recording = plumbline.Recording.open(room.path)
    recording.keep_only(recording.times_ns[::9])
    mapper = plumbline.DenseMapper(recording.rig)
    for frame, pose in zip(recording, matrices(room.truth)[::9], strict=True):
        mapper.integrate(frame, np.linalg.inv(pose))
    assert "inverted" in mapper.statistics().warnings[0]


def test_depth_beyond_the_range_is_named(short):
    assert "Raise dense.range_m" in short.fuse("--set", "dense.range_m=0.3").warnings


def test_an_atlas_is_no_recording_and_tracking_options_do_not_change_it(mapped, tmp_path):
    atlas = mapped.out / "atlas.plumb"
    assert f"--load-map {atlas}" in run(atlas, tmp_path / "out", status=2).stderr
    said = command("export", atlas, "-o", tmp_path, "--set", "loops.enabled=false", "--set", "dense.method=none").stderr
    assert "warning: --set loops.enabled=false changes nothing" in said
    assert said.count("changes nothing") == 1


def test_labels_have_the_type_that_pcl_reads(short):
    assert b"property uint label\n" in short.fuse("--segment").files()["cloud.ply"]


def test_control_characters_in_a_name_do_not_reach_the_terminal(short):
    name = "a\x1b]0;title\x07\x7f\u009b2J.png"
    table = rows(short.path / "rgb.txt")
    write_rows(short.path / "rgb.txt", [[table[0][0], name], *table[1:]])
    printed = command("info", short.path).stdout, short.fuse().stderr, refusal(short.path / name)
    for text in printed:
        assert r"a\u001b]0;title\u0007\u007f\u009b2J.png" in text
    assert name in json.loads(command("info", short.path, "--json").stdout)["warnings"][0]
