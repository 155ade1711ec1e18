"""Maps that are saved, continued, localised in and exported."""

import json
import resource
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing

import cv2
import numpy as np
import pytest
from harness import (
    DENSE,
    MAPS,
    PLUMBLINE,
    RESULTS,
    ROOT,
    Recording,
    Run,
    plumbline,
    ply_vertices,
    poses,
    positions,
    rows,
    run,
    write_rows,
)
from scipy.spatial import cKDTree

VERSION_1 = ROOT / "tests/data/atlas-v1.plumb"


def info(path):
    return json.loads(plumbline("info", path, "--json").stdout)


def export(atlas, out, *flags):
    plumbline("export", atlas, "-o", out, *flags)
    return Run(out)


def excerpt(room, path, frames, step_s=None):
    """These frames of the room, at their own times or one every step_s."""
    path.mkdir()
    for stream in ("rgb", "depth"):
        stamps, images = room.stamps, room.images(stream)
        table = [(n * step_s if step_s else stamps[i], images[i]) for n, i in enumerate(frames)]
        write_rows(path / f"{stream}.txt", table)
    shutil.copy(room.path / "calib.yaml", path)
    return Recording(path)


def assert_in_first_world(result, room, frames, tolerance_m=0.01):
    """The world is that of the room's first frame, whichever frames this run saw."""
    _, position, rotation = poses(result.out / "trajectory.txt")
    _, true_position, true_rotation = poses(room.truth)
    first_from_world = true_rotation[0].inv()
    assert len(position) == len(frames)
    expected = first_from_world.apply(true_position[frames] - true_position[0])
    assert np.linalg.norm(position - expected, axis=1).max() < tolerance_m
    assert (rotation.inv() * first_from_world * true_rotation[frames]).magnitude().max() < tolerance_m


@pytest.fixture
def atlas(mapped, tmp_path):
    return shutil.copy(mapped.out / "atlas.plumb", tmp_path / "map.plumb")


def test_export_gives_the_runs_own_bytes(mapped, atlas, tmp_path):
    files = mapped.files()
    assert export(atlas, tmp_path / "same").files() == {name: files[name] for name in MAPS}
    assert set(export(atlas, tmp_path / "sparse", "--map", "none").files()) == MAPS - DENSE
    coarse = export(atlas, tmp_path / "coarse", "--voxel", 0.04).files()["cloud.ply"]
    assert len(files["cloud.ply"]) / 40 < len(coarse) < len(files["cloud.ply"]) / 5


def test_export_starts_from_the_runs_options_and_removes_nothing(short):
    result = short.run("--voxel", 0.05, "--set", "dense.pixel_step=3")
    before = result.files()
    assert export(result.out / "atlas.plumb", result.out).files() == before


def test_info_describes_an_atlas(mapped, atlas):
    facts, report = info(atlas.rename(atlas.with_suffix(""))), mapped.report
    assert (facts["kind"], facts["format"], facts["recordings"], facts["frames"]) == ("atlas", 2, 1, 30)
    assert facts["bytes"] == (mapped.out / "atlas.plumb").stat().st_size
    assert facts["images"] == facts["keyframes"] == report["keyframes"]
    assert [(each["points"], each["lines"]) for each in facts["maps"]] == [(report["points"], report["lines"])]
    assert f"\nkeyframes: {report['keyframes']}\n" in plumbline("info", mapped.out / "atlas.plumb").stdout


def test_info_describes_a_recording(room, tmp_path):
    facts = info(excerpt(room, tmp_path / "gap", [0, 1, 2, 17, 18]).path)
    assert (facts["kind"], facts["frames"], facts["duration_s"], facts["longest_gap_s"]) == ("recording", 5, 0.6, 0.5)
    assert facts["rig"]["camera"]["fx"] == float(room.calibration()["Camera1.fx"])


def test_colour_rows_are_jpeg_files(room, atlas):
    with closing(sqlite3.connect(atlas)) as database:
        (jpeg,) = database.execute("SELECT data FROM colour WHERE id = 0").fetchone()
    stored = cv2.imdecode(np.frombuffer(jpeg, "u1"), cv2.IMREAD_COLOR)
    assert cv2.PSNR(stored, cv2.imread(str(room.images("rgb")[0]))) > 33


def test_replay_with_the_same_timestamps_ends_as_one_map(room, mapped, tmp_path):
    out = shutil.copytree(mapped.out, tmp_path / "out")
    result = run(room.path, out, "--load-map", out / "atlas.plumb", "--map", "none")
    assert result.stamps == room.stamps
    assert result.report["maps"] == 1
    assert result.report["keyframes"] <= mapped.report["keyframes"] + 1
    assert_in_first_world(result, room, range(30))
    assert info(out / "atlas.plumb")["recordings"] == 2
    assert result.files()["atlas.previous.plumb"] == mapped.files()["atlas.plumb"]


def test_localize_changes_nothing_and_works_in_a_read_only_folder(room, mapped, tmp_path):
    shelf = tmp_path / "shelf"
    shelf.mkdir()
    atlas = shutil.copy(mapped.out / "atlas.plumb", shelf / "atlas.plumb")
    atlas.chmod(0o444)
    shelf.chmod(0o555)
    frames = [25, 3, 14]
    result = excerpt(room, tmp_path / "stills", frames, step_s=10).run("--load-map", atlas, "--localize")
    shelf.chmod(0o755)
    assert_in_first_world(result, room, frames)
    assert set(result.files()) == RESULTS - {"atlas.plumb"}
    assert result.files()["points.ply"] == mapped.files()["points.ply"]
    assert Run(shelf).files() == {"atlas.plumb": mapped.files()["atlas.plumb"]}


def test_another_place_is_not_found_and_becomes_a_map_of_its_own(atlas, tmp_path):
    plumbline("simulate", "corridor", "-o", tmp_path / "corridor", "--frames", 3)
    corridor = Recording(tmp_path / "corridor")
    result = corridor.run("--load-map", atlas, "--localize", "--map", "none", status=1)
    assert (result.report["frames"], result.report["tracked"]) == (3, 0)
    assert f"no frame was found in {atlas}" in result.stderr
    result = corridor.run("--load-map", atlas, "--map", "none")
    assert (result.report["maps"], result.stamps) == (2, [])
    assert [row[0] for row in rows(result.out / "trajectory_map1.txt")] == corridor.stamps


def test_each_map_that_holds_frames_gets_a_trajectory(room, tmp_path):
    recording = excerpt(room, tmp_path / "recording", range(7))
    plumbline("simulate", "corridor", "-o", tmp_path / "corridor", "--frames", 3)
    for stream in ("rgb", "depth"):
        later = [(1e5 + n / 30, image) for n, image in enumerate(Recording(tmp_path / "corridor").images(stream))]
        earlier = [(n / 30, image) for n, image in enumerate(recording.images(stream))]
        write_rows(recording.path / f"{stream}.txt", earlier + later)
    result = recording.run("--no-loops", "--map", "none")
    assert not result.report["options"]["loops"]["enabled"]
    assert "2 maps, 0 loops, 0 relocalisations" in result.stdout
    assert (len(result.stamps), len(rows(result.out / "trajectory_map1.txt"))) == (7, 3)
    again = export(result.out / "atlas.plumb", tmp_path / "again")
    assert again.files()["trajectory_map1.txt"] == result.files()["trajectory_map1.txt"]
    assert "trajectory_map1.txt" not in excerpt(room, tmp_path / "one", [0]).run().files()


def test_saved_while_lost(room, moving, tmp_path):
    for stream in ("rgb", "depth"):
        moving.edit_images(stream, np.zeros_like, slice(10, None))
    lost = moving.run("--map", "none")
    assert lost.report["tracked"] < lost.report["frames"]
    frames = range(6, 16)
    later = excerpt(room, tmp_path / "later", frames)
    result = run(later.path, tmp_path / "continued", "--load-map", lost.out / "atlas.plumb", "--map", "none")
    assert result.report["maps"] == 1
    assert_in_first_world(result, room, frames)


def test_another_camera_continues(room, mapped, moving, atlas):
    """Smaller, with a narrower view and its centre elsewhere."""
    scale, left, top = 0.75, 40, 12
    for stream, method in (("rgb", cv2.INTER_AREA), ("depth", cv2.INTER_NEAREST_EXACT)):
        moving.edit_images(stream, lambda image, m=method: cv2.resize(image, (480, 360), interpolation=m)[top:, left:])
    (fx, _, cx), (_, fy, cy), _ = moving.camera()[0]
    centre = {"Camera1.cx": (cx + 0.5) * scale - 0.5 - left, "Camera1.cy": (cy + 0.5) * scale - 0.5 - top}
    size = {"Camera.width": 480 - left, "Camera.height": 360 - top}
    moving.calibrate({"Camera1.fx": fx * scale, "Camera1.fy": fy * scale} | centre | size)
    result = moving.run("--load-map", atlas)
    assert result.report["maps"] == 1
    assert_in_first_world(result, room, range(16))
    assert info(result.out / "atlas.plumb")["rig"]["camera"]["width"] == 440
    first, now = (positions(ply_vertices(each.out / "cloud.ply")) for each in (mapped, result))
    assert len(now) > len(first) / 3
    assert np.median(cKDTree(first).query(now[::50])[0]) < 0.01


def endless(room, path):
    """Back and forth for ten minutes, with a checkpoint every ten frames."""
    return excerpt(room, path, [*range(30), *range(29, -1, -1)] * 50, step_s=0.2)


def test_kill_loses_only_the_last_seconds(room, tmp_path):
    atlas = tmp_path / "out/atlas.plumb"
    command = [PLUMBLINE, "run", endless(room, tmp_path / "recording").path, "-o", atlas.parent]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("mapping:" in line for line in process.stderr)
            while (seen := info(atlas)["frames"]) < 20:
                assert process.poll() is None
                time.sleep(0.1)
        finally:
            process.kill()
    rescued = export(atlas, tmp_path / "rescued")
    assert len(rescued.stamps) >= seen
    assert len(ply_vertices(rescued.out / "cloud.ply")) > 1000

    result = excerpt(room, tmp_path / "again", range(5)).run("--load-map", atlas, "--map", "none")
    assert_in_first_world(result, room, range(5))
    assert set(result.files()) == RESULTS - DENSE | {"atlas.previous.plumb"}
    assert info(result.out / "atlas.previous.plumb")["frames"] == len(rescued.stamps)


def test_full_disk_leaves_the_last_checkpoint(room, mapped, tmp_path):
    limit = (mapped.out / "atlas.plumb").stat().st_size // 2
    recording = endless(room, tmp_path / "recording")
    result = recording.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert f"cannot write the atlas {result.out / 'atlas.plumb'}" in result.stderr
    assert export(result.out / "atlas.plumb", tmp_path / "rescued").stamps


def newer(atlas):
    with closing(sqlite3.connect(atlas)) as database:
        database.execute("PRAGMA user_version = 1000")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda atlas: atlas.write_bytes(atlas.read_bytes()[:-5000]), "truncated"),
        (lambda atlas: atlas.write_text("ply\n"), "not a plumbline atlas"),
        (lambda atlas: atlas.unlink(), "No such file"),
        (newer, "a newer plumbline"),
    ],
    ids=["truncated", "foreign", "missing", "newer"],
)
def test_bad_atlas_is_refused_by_name_and_nothing_is_lost(room, mapped, atlas, tmp_path, spoil, cause):
    out = shutil.copytree(mapped.out, tmp_path / "out")
    spoil(atlas)
    continuing = ("run", room.path, "-o", out, "--load-map", atlas)
    for command in (continuing, (*continuing, "--localize"), ("export", atlas, "-o", out), ("info", atlas)):
        message = plumbline(*command, status=2).stderr
        assert str(atlas) in message
        assert cause in message
    assert Run(out).files() == mapped.files()


def test_flags_that_contradict_each_other(short, atlas):
    assert "--load-map" in short.run("--localize", status=2).stderr
    assert "--poses" in short.fuse("--load-map", atlas, status=2).stderr


def test_format_1_stays_readable(room, mapped, tmp_path):
    """The file is never made again: a change of the format, or of the descriptors, has to migrate it."""
    facts = info(VERSION_1)
    assert (facts["format"], facts["frames"], facts["keyframes"], facts["images"]) == (1, 20, 2, 2)
    exported = export(VERSION_1, tmp_path / "exported")
    assert_in_first_world(exported, room, range(facts["frames"]), tolerance_m=0.03)
    surface = cKDTree(positions(ply_vertices(mapped.out / "cloud.ply")))
    for name, least in (("points.ply", 100), ("lines.ply", 20), ("cloud.ply", 1000)):
        vertices = positions(ply_vertices(exported.out / name))
        assert len(vertices) > least
        assert np.median(surface.query(vertices)[0]) < 0.03

    frames = [9, 2]
    result = excerpt(room, tmp_path / "stills", frames, step_s=10).run("--load-map", VERSION_1, "--localize")
    assert_in_first_world(result, room, frames, tolerance_m=0.05)


def test_too_small_a_budget_is_refused_with_the_least_that_will_do(short, mapped, tmp_path):
    refused = short.run("--memory", 20, status=2)
    least = refused.stderr.split("the least that will do is ")[1].split()[0]
    assert short.run("--memory", least).stamps
    assert (
        least in plumbline("export", mapped.out / "atlas.plumb", "-o", tmp_path / "no", "--memory", 20, status=2).stderr
    )
    tight = export(mapped.out / "atlas.plumb", tmp_path / "tight", "--memory", least).files()
    assert tight["cloud.ply"] == mapped.files()["cloud.ply"]


def test_stereo_atlas(tmp_path):
    plumbline("simulate", "room", "--sensor", "stereo", "-o", tmp_path / "stereo", "--frames", 3)
    first = run(tmp_path / "stereo", tmp_path / "first")
    atlas = first.out / "atlas.plumb"
    assert info(atlas)["rig"]["sensor"] == "stereo"
    assert export(atlas, tmp_path / "again").files() == {name: first.files()[name] for name in MAPS}
    found = run(tmp_path / "stereo", tmp_path / "found", "--load-map", atlas, "--localize", "--map", "none")
    assert np.allclose(poses(found.out / "trajectory.txt")[1], poses(first.out / "trajectory.txt")[1], atol=0.01)
