"""However a run ends, its folder holds one whole set of results."""

import os
import pty
import resource
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from harness import DENSE, PLUMBLINE, RESULTS, ROOT, Recording, Run, plumbline, ply_vertices, rows, run, write_rows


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
    assert set(files) == RESULTS - DENSE | {"notes.txt", "atlas.previous.plumb"}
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


@contextmanager
def running(cue, *arguments, **options):
    """The command, once it has printed the cue."""
    with subprocess.Popen([PLUMBLINE, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            assert any(cue in line for line in process.stderr)
            yield process
        finally:
            process.kill()


@contextmanager
def running_until_signalled(room, tmp_path):
    for stream in ("rgb", "depth"):
        images = room.images(stream) + room.images(stream)[::-1]
        write_rows(tmp_path / f"{stream}.txt", [(i / 30, image) for i, image in enumerate(images * 300)])
    with running("mapping:", "run", tmp_path, "--calib", room.path / "calib.yaml", "-o", tmp_path / "out") as process:
        yield
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 0


def test_a_folder_in_use_is_refused(room, short, tmp_path):
    with running_until_signalled(room, tmp_path):
        for flags in ([], ["--poses", short.truth]):
            assert "in use by another run" in run(short.path, tmp_path / "out", *flags, status=2).stderr
    assert_whole(Run(tmp_path / "out"))


def test_a_folder_that_is_removed_in_mid_run_gets_all_results(room, tmp_path):
    with running_until_signalled(room, tmp_path):
        shutil.rmtree(tmp_path / "out")
    assert_whole(Run(tmp_path / "out"))
    plumbline("export", tmp_path / "out/atlas.plumb", "-o", tmp_path / "again", "--map", "none")
    assert Run(tmp_path / "again").stamps == Run(tmp_path / "out").stamps


def test_what_killed_runs_left_is_cleared_away(short, tmp_path):
    with subprocess.Popen(["true"]) as ended:
        pass
    abandoned = [f".plumbline-{ended.pid}{suffix}" for suffix in ("", "-labels", "-colmap")]
    others = {f".plumbline-{os.getpid()}", ".plumbline-notes", f".plumbline-{ended.pid}-notes"}
    for name in (*abandoned, *others):
        (tmp_path / "out" / name).mkdir(parents=True)
        (tmp_path / "out" / name / "cloud.ply").touch()
    (tmp_path / f"out/.plumbline-{ended.pid}-0.tmp").touch()
    run(short.path, tmp_path / "out", "--poses", short.truth)
    assert {path.name for path in (tmp_path / "out").glob(".*")} == others


# Fusing takes many seconds, and nearly all tiles wait on disk.
SLOW_FINISH = ["--map", "tsdf", "--voxel", 0.004, "--set", "dense.max_memory_mb=1"]


def assert_atlas_has_the_run(out, room):
    plumbline("export", out / "atlas.plumb", "-o", out / "rescued", "--map", "octree", "--voxel", 0.04)
    assert Run(out / "rescued").stamps == room.stamps
    assert len(ply_vertices(out / "rescued/cloud.ply")) > 1000


def test_finishing_can_be_cut_short(room, tmp_path):
    with running("finishing", "run", room.path, "-o", tmp_path, *SLOW_FINISH) as process:
        while process.poll() is None:
            process.send_signal(signal.SIGINT)
            time.sleep(0.1)
        said = process.stderr.read()
    assert process.returncode == 1
    assert "Ctrl-C once more" in said
    assert "plumbline export" in said
    assert_atlas_has_the_run(tmp_path, room)


def test_kill_while_tiles_are_evicted_loses_nothing_and_leaves_no_tile(room, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()

    def has_evicted(process):
        assert process.poll() is None
        with suppress(FileNotFoundError):
            files = Path(f"/proc/{process.pid}/fd").iterdir()
            return any(file.readlink().is_relative_to(scratch) and file.stat().st_size > 1e6 for file in files)
        return False

    environment = os.environ | {"TMPDIR": str(scratch)}
    with running("finishing", "run", room.path, "-o", tmp_path / "out", *SLOW_FINISH, env=environment) as process:
        while not has_evicted(process):
            time.sleep(0.01)
    assert not list(scratch.iterdir())
    assert_atlas_has_the_run(tmp_path / "out", room)
