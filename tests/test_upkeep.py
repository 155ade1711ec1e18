"""Joining, editing and hinting, against the simulator's truth."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from browsing import scene
from harness import ROOT, Recording, Run, cloud_of, describe, matrices, plumbline, rows, run, shell, snippets
from playwright.sync_api import Page
from scipy.spatial.transform import Rotation

import plumbline as library

SPARSE = ("--map", "none")


def as_flag(pose: np.ndarray) -> str:
    return " ".join(map(str, (*pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat())))


def motion(shift: tuple[float, ...], turn_deg: tuple[float, ...]) -> np.ndarray:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix(), shift
    return pose


def truth_for(trajectory: Path, room: Recording) -> np.ndarray:
    """The true poses at its times, in the first frame's world."""
    truth = matrices(room.truth)
    return np.linalg.inv(truth[0]) @ truth[[room.stamps.index(row[0]) for row in rows(trajectory)]]


def error_of(trajectory: Path, room: Recording, world_from_first: np.ndarray | None = None) -> float:
    expected = (
        truth_for(trajectory, room) if world_from_first is None else world_from_first @ truth_for(trajectory, room)
    )
    return float(np.abs(matrices(trajectory) - expected).max())


def exported(atlas: Path, *flags: object) -> Path:
    plumbline("export", atlas, "-o", atlas.with_suffix(""), *flags)
    return atlas.with_suffix("")


@pytest.fixture(scope="module")
def site(room: Recording, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Where the manual's commands have run."""
    folder = tmp_path_factory.mktemp("site")
    for day, frames in (("monday", slice(0, 14)), ("tuesday", slice(16, 30)), ("wednesday", slice(16, 22))):
        copy = room.copy(folder / day, 30)
        for name in ("rgb.txt", "depth.txt"):
            (copy.path / name).write_text("".join((copy.path / name).read_text().splitlines(keepends=True)[frames]))
    for line in snippets("upkeep.md", "sh")[0].splitlines():
        assert "warning" not in plumbline(*shlex.split(line)[1:], cwd=folder).stderr, line
    return folder


@pytest.fixture(scope="module")
def repainted(room: Recording, tmp_path_factory: pytest.TempPathFactory) -> Run:
    """The room's last frames with another look: mirrored in brightness, so that no descriptor matches."""
    copy = room.copy(tmp_path_factory.mktemp("repainted") / "recording", 30)
    copy.edit_images("rgb", lambda image: 255 - image, slice(18, None))
    return copy.run("--start", 0.6, *SPARSE)


def test_the_manual_ends_with_a_robot_in_an_upright_cropped_map(site: Path, room: Recording) -> None:
    located = site / "now/trajectory.txt"
    assert len(rows(located)) == 6
    true_poses = matrices(room.truth)[16:22]
    # The simulator's world has z up and the floor at zero too, and its walls along the axes.
    assert matrices(located)[:, 2] == pytest.approx(true_poses[:, 2], abs=0.02)
    site_from_true = matrices(located)[0] @ np.linalg.inv(true_poses[0])
    assert np.abs(site_from_true[:3, :3]).max(axis=1) == pytest.approx(1, abs=1e-3)
    assert 1.1 < cloud_of(Run(site / "now"))[:, 2].max() < 1.21
    assert (site / "site/occupancy.pgm").exists()
    assert Run(site / "now").report["upright"]


def test_the_manuals_python_runs(site: Path, tmp_path: Path) -> None:
    for name in ("first", "second", "wednesday"):
        (tmp_path / name).symlink_to(site / name)
    with_module = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
    printed = shell(sys.executable, "-c", snippets("upkeep.md", "python")[0], cwd=tmp_path, env=with_module)
    assert "APPEARANCE" in printed
    assert "6 frames located" in printed


def test_every_visit_keeps_its_trajectory_in_the_first_world(site: Path, room: Recording) -> None:
    facts = describe(site / "both.plumb")
    assert [(visit["number"], visit["frames"], visit["maps"]) for visit in facts["visits"]] == [
        (0, 14, [0]),
        (1, 14, [0]),
    ]
    assert facts["loops"][0]["visits"] == [0, 1]
    out = exported(site / "both.plumb", *SPARSE)
    for visit in (0, 1):
        assert error_of(out / f"trajectory_visit{visit}.txt", room) < 0.01


def test_a_smaller_camera_joins_and_keeps_its_own_images(site: Path, room: Recording, tmp_path: Path) -> None:
    small = room.copy(tmp_path / "small", 20)
    for stream, method in (("rgb", cv2.INTER_AREA), ("depth", cv2.INTER_NEAREST_EXACT)):
        small.edit_images(
            stream, lambda image, method=method: cv2.resize(image, (480, 360), interpolation=method), slice(0, None)
        )
    theirs = small.run("--start", 0.4, *SPARSE).out / "atlas.plumb"
    plumbline("merge", site / "first/atlas.plumb", theirs, "-o", tmp_path / "both.plumb")
    assert error_of(exported(tmp_path / "both.plumb", *SPARSE) / "trajectory_visit1.txt", room) < 0.015
    plumbline("edit", tmp_path / "both.plumb", "-o", tmp_path / "back.plumb", "--drop-visit", 1)
    before, after = (library.Reconstruction(atlas) for atlas in (site / "first/atlas.plumb", tmp_path / "back.plumb"))
    assert np.array_equal(before.keyframe(0).depth, after.keyframe(0).depth)
    assert len(after.trajectory()) == 14


def test_one_shape_with_two_looks_is_joined_only_by_a_link(
    site: Path, room: Recording, repainted: Run, tmp_path: Path
) -> None:
    both = tmp_path / "both.plumb"
    merge = ("merge", site / "first/atlas.plumb", repainted.out / "atlas.plumb", "-o", both)
    link = truth_for(repainted.out / "trajectory.txt", room)[0]
    assert "stays a map of its own" in plumbline(*merge).stderr
    assert len(describe(both)["maps"]) == 2
    assert matrices(exported(both, *SPARSE, "--map-number", 1) / "trajectory.txt") == pytest.approx(
        matrices(repainted.out / "trajectory.txt"), abs=1e-6
    )
    plumbline("edit", both, "-o", tmp_path / "one.plumb", "--drop-map", 1)
    assert describe(tmp_path / "one.plumb")["keyframes"] == describe(site / "first/atlas.plumb")["keyframes"]

    assert "do not fit" in plumbline(*merge, "--link", as_flag(link @ motion((0, 0, 0), (0, 90, 0)))).stderr
    report = json.loads(
        plumbline(*merge, "--json", "--link", as_flag(link @ motion((0.3, 0, -0.2), (0, 10, 0)))).stdout
    )
    assert (report["maps"], report["joins"][0]["method"], report["warnings"]) == (1, "link", [])
    assert report["joins"][0]["gap_m"] < 0.015
    assert error_of(exported(both, *SPARSE) / "trajectory_visit1.txt", room) < 0.015


@pytest.mark.parametrize("mode", [["--localize"], []], ids=["localising", "mapping"])
def test_a_hint_finds_the_camera_by_shape(
    site: Path, room: Recording, repainted: Run, tmp_path: Path, mode: list[str]
) -> None:
    start = truth_for(repainted.out / "trajectory.txt", room)[0]
    flags = ("--start", 0.6, "--load-map", site / "first/atlas.plumb", *SPARSE, *mode, "--initial-pose")
    found = run(
        repainted.out.parent / "recording", tmp_path, *flags, as_flag(start @ motion((0.3, 0.1, -0.2), (0, -10, 0)))
    )
    assert (len(found.stamps), found.report["maps"], found.warnings) == (12, 1, "")
    assert error_of(found.out / "trajectory.txt", room) < 0.02

    wrong = as_flag(start @ motion((0, 0, 0), (0, 100, 0)))
    lost = run(repainted.out.parent / "recording", tmp_path / "wrong", "--end", 0.7, *flags, wrong, status=len(mode))
    assert "the initial pose was not used" in lost.stderr
    assert lost.stamps == []


def test_a_wrong_hint_in_mid_run_gives_way_to_what_is_seen(site: Path, room: Recording) -> None:
    recording = library.Recording.open(site / "monday")
    slam = library.Slam(
        recording.rig, library.Options({"dense.method": "none"}), load=site / "both.plumb", localize_only=True
    )
    for index, frame in enumerate(recording):
        if index == 4:
            slam.set_initial_pose(motion((0, 0, 0), (0, 120, 0)))
        estimate = slam.track(frame)
    assert estimate.world_from_camera == pytest.approx(truth_for(site / "first/trajectory.txt", room)[-1], abs=0.01)
    assert "the initial pose was not used" in slam.statistics().warnings[0]
    with pytest.raises(library.InputError, match="no map 1"):
        slam.set_initial_pose(np.eye(4), map=1)


def test_a_visit_that_is_not_recognised_leaves_the_loaded_map(site: Path, repainted: Run, tmp_path: Path) -> None:
    flags = ("--start", 0.6, "--load-map", site / "first/atlas.plumb", *SPARSE)
    visit = run(repainted.out.parent / "recording", tmp_path / "out", *flags)
    assert "was not recognised" in visit.warnings
    assert len(rows(visit.out / "trajectory_map1.txt")) == 12
    again = exported(visit.out / "atlas.plumb", *SPARSE)
    assert (again / "points.ply").read_bytes() == (visit.out / "points.ply").read_bytes()
    assert matrices(again / "trajectory.txt") == pytest.approx(matrices(site / "first/trajectory.txt"), abs=5e-3)


def test_frame_crop_and_places_stay_through_a_later_visit(site: Path, room: Recording, tmp_path: Path) -> None:
    moved = motion((10, -4, 1.5), (20, -30, 90))
    edits = ("--transform", as_flag(moved), "--crop", "0 -20 -20 20 20 3", "--place", "my <b>dock</b>=0.2")
    plumbline("edit", site / "first/atlas.plumb", "-o", tmp_path / "new.plumb", *edits)
    later = run(site / "tuesday", tmp_path / "out", "--load-map", tmp_path / "new.plumb", "--voxel", 0.02)
    assert error_of(later.out / "trajectory.txt", room, moved) < 0.01
    assert 2.95 < cloud_of(later)[:, 2].max() < 3.02
    kept = library.Reconstruction(later.out / "atlas.plumb")
    assert kept.sparse_map().points[:, 2].max() <= 3
    (place,) = kept.places()
    assert place.name == "my <b>dock</b>"
    assert place.world_from_camera == pytest.approx(kept.visit_trajectory(0).world_from_camera[6], abs=1e-9)


def test_a_survey_sets_the_frame_however_it_is_saved(site: Path, tmp_path: Path) -> None:
    dock = library.Reconstruction(site / "site.plumb").places()[0].world_from_camera[:3, 3]
    points, moved = np.array([[0, 0, 0], [2, 0, 0.5], dock]), motion((100, 50, 3), (0, 0, 40))
    table = [[f"{value:.6f}" for value in (*point, *moved[:3] @ [*point, 1])] for point in points]
    table[2][:3] = ["dock"]
    spreadsheet = "x;y;z;east;north;up\r\n" + "".join(";".join(row).replace(".", ",") + "\r\n" for row in table)
    for text, encoding in (("".join(" ".join(row) + "\n" for row in table), "ascii"), (spreadsheet, "utf-16")):
        (tmp_path / "survey.csv").write_text(text, encoding=encoding)
        edit = ("edit", site / "site.plumb", "-o", tmp_path / "new.plumb", "--survey", tmp_path / "survey.csv")
        assert max(json.loads(plumbline(*edit, "--json").stdout)["survey_errors_m"]) < 1e-5
        place = library.Reconstruction(tmp_path / "new.plumb").places()[0]
        assert place.world_from_camera[:3, 3] == pytest.approx(moved[:3] @ [*dock, 1], abs=1e-5)
    for text, cause in (
        ("0 0 0 0 0 0\n1 0 0 1 0 0\n2 0 0 2 0 0", "in a line"),
        ("0 0 0 0 0 0\n1 0 0 1000 0 0\n0 1 0 0 1000 0", "metres"),
        ("1 2 3 4", "line 1"),
    ):
        (tmp_path / "survey.csv").write_text(text)
        assert cause in plumbline(*edit, status=2).stderr


def test_dropping_a_time_a_visit_or_the_loop_of_a_merge(site: Path, tmp_path: Path) -> None:
    both, new = site / "both.plumb", tmp_path / "new.plumb"
    whole = library.Reconstruction(both).visit_trajectory(0).world_from_camera
    plumbline("edit", both, "-o", new, "--drop-time", "0 0 0.2")
    assert library.Reconstruction(new).visit_trajectory(0).world_from_camera == pytest.approx(whole[7:], abs=1e-9)
    plumbline("edit", both, "-o", new, "--drop-visit", 0)
    assert [(visit["number"], visit["frames"]) for visit in describe(new)["visits"]] == [(1, 14)]
    assert describe(new)["keyframes"] == describe(site / "second/atlas.plumb")["keyframes"]
    assert "come apart" in plumbline("edit", both, "-o", new, "--drop-loop", 0).stderr
    assert [visit["maps"] for visit in describe(new)["visits"]] == [[0], [1]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--drop-map", 0], "every keyframe"),
        (["--drop-visit", 7], "no visit 7"),
        (["--drop-loop", 9], "no loop 9"),
        (["--drop-time", "5 6"], "no frame from 5 to 6 s"),
        (["--drop-place", "attic"], "no place 'attic'"),
        (["--map-number", 1], "no map 1"),
        (["--transform", "1 2 3"], "x y z qx qy qz qw"),
        (["--transform", "0 0 0 0 0 0 0"], "quaternion"),
        (["--transform", "500000 5400000 0 0 0 0 1"], "local origin"),
        (["--crop", "1 1 1 0 0 0"], "xmin"),
        (["--crop", "50 50 50 60 60 60"], "nothing of the map"),
        (["--place", "12=0"], "cannot name a place"),
        (["--place", "dock=99"], "no frame at 99 s"),
    ],
)
def test_a_bad_edit_is_named_and_writes_nothing(site: Path, tmp_path: Path, flags: list[object], cause: str) -> None:
    assert cause in plumbline("edit", site / "both.plumb", "-o", tmp_path / "new.plumb", *flags, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_inputs_are_left_alone(site: Path, tmp_path: Path) -> None:
    old = Path(shutil.copy(ROOT / "tests/data/atlas-v1.plumb", tmp_path))
    (tmp_path / "alias.plumb").symlink_to(old)
    assert "replace its input" in plumbline("edit", old, "-o", tmp_path / "alias.plumb", status=2).stderr
    assert "replace its input" in plumbline("merge", site / "both.plumb", old, "-o", old, status=2).stderr
    plumbline("edit", old, "-o", tmp_path / "new.plumb", "--place", "start=0")
    assert old.read_bytes() == (ROOT / "tests/data/atlas-v1.plumb").read_bytes()
    before, after = (describe(atlas) for atlas in (old, tmp_path / "new.plumb"))
    assert [before[key] for key in ("maps", "visits", "images")] == [after[key] for key in ("maps", "visits", "images")]


def test_a_part_or_a_place_that_is_not_there_is_named(site: Path, tmp_path: Path) -> None:
    command = ("run", site / "monday", "-o", tmp_path / "out")
    assert "run from 0 to 0.433 s" in plumbline(*command, "--start", 5, status=2).stderr
    assert (
        "It has 'dock'"
        in plumbline(*command, "--load-map", site / "site.plumb", "--initial-pose", "door", status=2).stderr
    )
    assert list(tmp_path.iterdir()) == []


def test_places_show_in_the_viewer(site: Path, page: Page) -> None:
    page.goto((site / "site/index.html").as_uri())
    page.wait_for_selector("#places-label[title=dock]")

    def purple_pixels() -> int:
        return int(np.sum(np.abs(scene(page) - [255, 146, 199]).max(axis=2) < 40))

    assert purple_pixels() > 20
    page.uncheck("#places")
    assert purple_pixels() == 0
