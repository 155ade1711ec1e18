"""Accuracy, time and memory on real recordings, beside peers in the same run. It prints Markdown.

A recording is a folder of DATA that holds groundtruth_camera.txt, the camera's true trajectory.
Those of a single camera appear in the last table alone.
Flags that are not listed here go to `plumbline run`.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from backwards import REFERENCE, reverse

BUILD = Path(__file__).resolve().parent.parent / "build"
PLUMBLINE = os.environ.get("PLUMBLINE", BUILD / "plumbline")
TABLES = "runs", "kernels", "presets", "peers", "mono"
PEERS = [sys.executable, Path(__file__).with_name("peers.py")]


@dataclass
class Process:
    printed: str
    cpu_ms: float
    peak_mb: float

    @property
    def figure(self) -> float:
        return float(self.printed.split()[-1])


def execute(*command: object, **environment: str) -> Process:
    with tempfile.TemporaryFile("w+", errors="replace") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors, env=os.environ | environment)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        output.seek(0)
        errors.seek(0)
        if child.returncode != 0:
            raise ChildProcessError(f"{' '.join(map(str, command))} failed:\n{errors.read()[-1000:]}")
        return Process(output.read(), 1000 * (usage.ru_utime + usage.ru_stime), usage.ru_maxrss / 1024)


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def table(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def has_depth(folder: Path) -> bool:
    return (folder / "depth.txt").exists()


def is_stereo(folder: Path) -> bool:
    return (folder / "mav0/cam1").exists() or (folder / "image_1").exists()


def error_of(trajectory: Path, folder: Path, *flags: str) -> tuple[float, int]:
    """In millimetres, and the number of poses."""
    errors = json.loads(execute(PLUMBLINE, "eval", trajectory, folder / REFERENCE, "--json", *flags).printed)
    poses = sum(not line.startswith("#") for line in trajectory.read_text().splitlines())
    return 1000 * errors["ate"]["translation_m"]["rmse"], poses


def run(folder: Path, out: Path, *flags: object) -> tuple[Process, Any]:
    process = execute(PLUMBLINE, "run", folder, "-o", out, *flags)
    return process, json.loads((out / "report.json").read_text())


def measure_runs(folders: list[Path], work: Path, flags: list[str]) -> None:
    stages = ["tracking", "its 99th percentile", "mapping a keyframe", "fusing one", "CPU a frame"]
    table("recording", "tracked, %", "error, mm", "backwards", *stages, "in yardsticks", "peak MB")
    for folder in folders:
        yardstick_ms = execute(*PEERS, "opencv", next(f for f in folders if has_depth(f)), work).figure
        process, report = run(folder, work / folder.name, *flags)
        error_mm, _ = error_of(work / folder.name / "trajectory.txt", folder)
        backwards = reverse(folder, work / "backwards" / folder.name)
        _, reversed_report = run(backwards, work / "out", *flags, "--map", "none")
        tracked = min(100 * each["tracked"] / each["frames"] for each in (report, reversed_report))
        backwards_mm, _ = error_of(work / "out/trajectory.txt", backwards)
        timing, cpu_ms = report["timing_ms"], process.cpu_ms / report["frames"]
        times = [timing["track"]["median"], timing["track"]["p99"], timing["map"]["mean"], timing["integrate"]["mean"]]
        row(folder.name, tracked, error_mm, backwards_mm, *times, cpu_ms, cpu_ms / yardstick_ms, round(process.peak_mb))


def compare_with_peers(folders: list[Path], work: Path, mono: bool) -> None:
    has_orbslam3 = importlib.util.find_spec("pyorbslam3") is not None
    costs = ["tracking", "CPU a frame", "peak MB", "times our tracking", "times our CPU"]
    table("one camera, after scaling" if mono else "recording", "system", "poses, %", "error, mm", *costs)
    sensor, scaling = (["--mono"], ["--scale"]) if mono else ([], [])
    for folder in folders:
        ours, report = run(folder, work / "out", "--map", "none", "--no-imu", *sensor)
        frames, track_ms = report["frames"], report["timing_ms"]["track"]["median"]
        try:
            results = {"plumbline": (ours, track_ms, *error_of(work / "out/trajectory.txt", folder, *scaling))}
        except ChildProcessError:
            row(folder.name, "plumbline", "no trajectory", *[""] * 6)
            results = {}
        if has_orbslam3:
            execute(*PEERS, "vocabulary", folder, work)
        peers = {"orbslam3_mono": has_orbslam3} if mono else {"flow": has_depth(folder), "orbslam3": has_orbslam3}
        for peer, can_run in peers.items():
            if not can_run:
                continue
            (work / "trajectory.txt").unlink(missing_ok=True)
            try:
                theirs = execute(*PEERS, peer, folder, work)
                results[peer] = theirs, theirs.figure, *error_of(work / "trajectory.txt", folder, *scaling)
            except ChildProcessError:
                row(folder.name, peer, "no trajectory", *[""] * 6)
        for name, (process, median_ms, error_mm, poses) in results.items():
            cost = median_ms, process.cpu_ms / frames, round(process.peak_mb)
            ratios = median_ms / track_ms, process.cpu_ms / ours.cpu_ms
            row(folder.name, name, 100 * poses / frames, error_mm, *cost, *ratios)
    if not has_orbslam3:
        print("\nORB-SLAM3 is left out: pyorbslam3 is not installed.")


def compare_presets(folders: list[Path], work: Path) -> None:
    table("recording", "preset", "error, mm", "backwards", "live", "backwards", "tracking", "CPU a frame")
    for folder in folders:
        ways = folder, work / "backwards" / folder.name
        for preset in ("fast", "balanced", "accurate"):
            runs = [run(way, work / str(i), "--map", "none", "--preset", preset) for i, way in enumerate(ways)]
            files = "trajectory.txt", "trajectory_live.txt"
            errors_mm = [error_of(work / str(i) / file, way)[0] for file in files for i, way in enumerate(ways)]
            track_ms = min(report["timing_ms"]["track"]["median"] for _, report in runs)
            row(folder.name, preset, *errors_mm, track_ms, min(each.cpu_ms / report["frames"] for each, report in runs))


def compare_kernels(folder: Path, work: Path) -> None:
    print(f"\n{folder.name}:")
    images = sorted(
        [*folder.glob("rgb/*"), *folder.glob("images/*"), *folder.glob("mav0/cam0/data/*"), *folder.glob("image_0/*")]
    )
    for name in ("keypoints", "patches", "lines"):
        print(execute(BUILD / f"{name}_bench", *images[len(images) // 6 :: len(images) // 3]).printed, end="")
    print(execute(BUILD / "adjustment_bench", work / folder.name / "atlas.plumb").printed, end="", flush=True)
    if has_depth(folder):
        poses = (work / folder.name / "trajectory.txt").read_text().splitlines(keepends=True)
        (work / "poses.txt").write_text("".join(poses[1::10]))
        _, report = run(folder, work / "out", "--poses", work / "poses.txt", "--map", "tsdf", "--threads", 1)
        ours_ms = report["timing_ms"]["integrate"]["mean"]
        theirs_ms = execute(*PEERS, "open3d", folder, work, OMP_NUM_THREADS="1").figure
        print(f"tsdf: plumbline {ours_ms:.1f} ms, Open3D {theirs_ms:.1f} ms, ratio {theirs_ms / ours_ms:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", action="append", metavar="NAME", help="this recording alone; repeatable")
    parser.add_argument("--table", action="append", choices=TABLES, help="this table alone; repeatable")
    arguments, flags = parser.parse_known_args()
    every = sorted(file.parent for file in arguments.data.glob(f"*/{REFERENCE}"))
    every = [folder for folder in every if not arguments.only or folder.name in arguments.only]
    folders = [folder for folder in every if has_depth(folder) or is_stereo(folder)]
    if not any(map(has_depth, folders)):
        parser.error(f"no RGB-D recording in {arguments.data} has a {REFERENCE}")
    wanted = set(arguments.table or TABLES)
    print("Times are in ms. A yardstick is OpenCV's ORB on an image of the first RGB-D recording.")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        if wanted & {"runs", "kernels", "presets"}:  # The other two use what it leaves.
            measure_runs(folders, work, flags)
        for folder in folders if "kernels" in wanted else []:
            compare_kernels(folder, work)
        if "presets" in wanted:
            compare_presets(folders, work)
        if "peers" in wanted:
            compare_with_peers(folders, work, mono=False)
        if "mono" in wanted:
            compare_with_peers(every, work, mono=True)


if __name__ == "__main__":
    main()
