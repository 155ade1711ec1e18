"""However a run ends, its folder holds one whole set of results."""

import os
import pty
import resource
import shutil
import signal
import subprocess

import pytest
from harness import PLUMBLINE, RESULTS, ROOT, Recording, Run, ply_vertices, rows, run, write_rows


def signal_after(cue, number, *arguments):
    """Sends the signal twice as soon as the command has printed the cue, and expects a clean end."""
    with subprocess.Popen([PLUMBLINE, *map(str, arguments)], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(cue in line for line in process.stderr)
            process.send_signal(number)
            process.send_signal(number)
            assert process.wait(timeout=60) == 0
        finally:
            process.kill()


def assert_whole(result):
    assert set(result.files()) == RESULTS
    assert len(result.stamps) == result.report["tracked"] > 0
    assert len(ply_vertices(result.out / "cloud.ply")) > 1000


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("flags", [[], ["--realtime"], ["--threads", 1]], ids=str)
def test_signal_while_tracking(room, tmp_path, number, flags):
    # Back and forth for ten minutes, so that only the signal can end it in time.
    for stream in ("rgb", "depth"):
        images = room.images(stream) + room.images(stream)[::-1]
        write_rows(tmp_path / f"{stream}.txt", [(i / 30, image) for i, image in enumerate(images * 300)])
    result = Run(tmp_path / "out")
    signal_after("mapping:", number, "run", tmp_path, "--calib", room.path / "calib.yaml", "-o", result.out, *flags)
    assert_whole(result)
    assert result.report["interrupted"]


def test_signal_while_finishing(short, tmp_path):
    signal_after("finishing", signal.SIGINT, "run", short.path, "-o", tmp_path / "out")
    assert_whole(Run(tmp_path / "out"))


def test_interrupted_simulation_is_a_valid_recording(tmp_path):
    signal_after("simulating:", signal.SIGINT, "simulate", "room", "-o", tmp_path / "recording")
    recording = Recording(tmp_path / "recording")
    assert recording.fuse().stamps == recording.stamps


def test_full_disk_leaves_the_earlier_results_whole(short, mapped, tmp_path):
    shutil.copytree(mapped.out, tmp_path / "out")
    result = short.fuse(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)))
    assert "cloud.ply" in result.stderr
    assert result.files() == mapped.files()


def test_results_of_an_earlier_run_do_not_stay(short, mapped, tmp_path):
    shutil.copytree(mapped.out, tmp_path / "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    files = short.run("--map", "none").files()
    assert set(files) == RESULTS - {"cloud.ply"} | {"notes.txt", "atlas.previous.plumb"}
    assert files["atlas.previous.plumb"] == mapped.files()["atlas.plumb"]


def test_poses_in_the_output_folder_are_not_overwritten(short, mapped, tmp_path):
    out = shutil.copytree(mapped.out, tmp_path / "out")
    assert short.run("--poses", out / "trajectory.txt").report["frames"] == 5
    assert rows(out / "trajectory.txt") == rows(mapped.out / "trajectory.txt")


def test_unwritable_folder_is_found_before_the_work(short):
    stderr = run(short.path, short.truth / "out", status=2).stderr
    assert str(short.truth) in stderr
    assert "mapping" not in stderr


def test_terminal_gets_a_bar(short, tmp_path):
    ours, theirs = pty.openpty()
    subprocess.run([PLUMBLINE, "run", short.path, "-o", tmp_path / "out"], stderr=theirs, check=True, timeout=60)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        assert b"\rmapping [####################] 5/5 frames" in terminal.read(4096)


def test_failed_runs_push_out_no_good_atlas(short, mapped, tmp_path):
    out = shutil.copytree(mapped.out, tmp_path / "out")
    (out / "atlas.previous.plumb").write_bytes((ROOT / "tests/data/atlas-v1.plumb").read_bytes())
    before = Run(out).files()
    for _ in range(2):
        assert short.run("--voxel", 0.000001, status=2).files() == before
        full = short.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)))
        assert full.files() == before
    short.edit_images("rgb", lambda image: 0 * image)
    short.edit_images("depth", lambda image: 0 * image)
    after = short.run(status=1).files()
    assert all(after[name] == before[name] for name in ("atlas.plumb", "atlas.previous.plumb"))


def test_localising_in_a_maps_own_folder_keeps_its_files_and_its_method(short):
    out = short.run("--map", "octomap").out
    (out / "occupancy.yaml").write_text("edited")
    before = Run(out).files()
    result = short.run("--load-map", out / "atlas.plumb", "--localize")
    assert result.report["options"]["dense"]["method"] == "octomap"
    assert all(result.files()[name] == before[name] for name in ("occupancy.yaml", "map.bt", "atlas.plumb"))
    assert short.run("--load-map", out / "atlas.plumb", "--localize", "--map", "none").files().keys() == before.keys()
