"""Drives the built command, and reads what it writes without using any of its code."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parent.parent
PLUMBLINE = Path(os.environ.get("PLUMBLINE", ROOT / "build/plumbline")).resolve()
DENSE = {"cloud.ply", "occupancy.pgm", "occupancy.yaml"}
MAPS = DENSE | {"trajectory.txt", "points.ply", "lines.ply"}
RESULTS = MAPS | {"trajectory_live.txt", "atlas.plumb", "report.json", "frames.csv", "calibration.yaml"}


def plumbline(*arguments, status=0, **options):
    """Runs the command and checks its exit status."""
    done = subprocess.run(
        [PLUMBLINE, *map(str, arguments)], capture_output=True, errors="replace", timeout=300, check=False, **options
    )
    assert done.returncode == status, done.stderr
    return done


def describe(*arguments, **options):
    """What `plumbline info` says."""
    return json.loads(plumbline("info", *arguments, "--json", **options).stdout)


def refusal(*arguments, **options):
    """Why `plumbline info` refuses an input."""
    return plumbline("info", *arguments, status=2, **options).stderr


def snippets(page, language):
    """The code blocks of a page under docs/."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)


def shell(*command, **options):
    """Runs any other program, which has to succeed, and returns all that it printed."""
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def matrices(path):
    """The poses of a trajectory file, as (N, 4, 4)."""
    _, position, rotation = poses(path)
    found = np.tile(np.eye(4), (len(position), 1, 1))
    found[:, :3, :3], found[:, :3, 3] = rotation.as_matrix(), position
    return found


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines() if line and not line.startswith("#")]


def write_rows(path, table):
    Path(path).write_text("".join(" ".join(map(str, row)) + "\n" for row in table))
    return path


def poses(path):
    """(times, positions, rotations)"""
    table = np.array(rows(path), float)
    return table[:, 0], table[:, 1:4], Rotation.from_quat(table[:, 4:])


def ply_vertices(path):
    header, body = Path(path).read_bytes().split(b"end_header\n", 1)
    count, *properties = header.decode().split("element ")[1].strip().splitlines()
    fields = [
        (name, {"float": "<f4", "uchar": "u1", "uint": "<u4"}[kind]) for _, kind, name in map(str.split, properties)
    ]
    return np.frombuffer(body, fields, int(count.split()[1]))


def positions(vertices):
    return np.stack([vertices[axis] for axis in "xyz"], axis=1)


@dataclass
class Run:
    out: Path
    stdout: str = ""
    stderr: str = ""

    @property
    def report(self):
        return json.loads((self.out / "report.json").read_text(encoding="utf-8"))

    @property
    def warnings(self):
        return "\n".join(self.report["warnings"])

    @property
    def stamps(self):
        return [row[0] for row in rows(self.out / "trajectory.txt")]

    def files(self):
        """Without the page, which holds timings."""
        return {path.name: path.read_bytes() for path in self.out.iterdir() if path.name != "index.html"}


def run(recording, out, *flags, **options):
    done = plumbline("run", recording, "-o", out, *flags, **options)
    return Run(Path(out), done.stdout, done.stderr)


@dataclass
class Recording:
    """A simulated recording that a test may spoil."""

    path: Path

    @property
    def truth(self):
        return self.path / "groundtruth.txt"

    @property
    def stamps(self):
        return [row[0] for row in rows(self.truth)]

    def images(self, stream):
        return [self.path / name for _, name in rows(self.path / f"{stream}.txt")]

    def copy(self, path, frames):
        for stream in ("rgb", "depth"):
            (path / stream).mkdir(parents=True)
            for image in self.images(stream)[:frames]:
                shutil.copy(image, path / stream)
        for name in ("rgb.txt", "depth.txt", "groundtruth.txt"):
            write_rows(path / name, rows(self.path / name)[:frames])
        shutil.copy(self.path / "calib.yaml", path)
        return Recording(path)

    def edit_images(self, stream, edit, frames=slice(None)):
        for image in self.images(stream)[frames]:
            cv2.imwrite(str(image), edit(cv2.imread(str(image), cv2.IMREAD_UNCHANGED)))

    def calibration(self):
        return {row[0].rstrip(":"): row[1] for row in rows(self.path / "calib.yaml")[1:]}

    def camera(self):
        """(matrix, distortion), as OpenCV takes them."""
        keys = ("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3")
        fx, fy, cx, cy, *distortion = (float(self.calibration()[f"Camera1.{key}"]) for key in keys)
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), np.array(distortion)

    def project(self, points):
        return cv2.projectPoints(points.astype("f4"), np.zeros(3), np.zeros(3), *self.camera())[0][:, 0]

    def calibrate(self, changes):
        """A value of None removes the key."""
        keys = self.calibration() | changes
        write_rows(self.path / "calib.yaml", [["%YAML:1.0"], *([f"{k}:", v] for k, v in keys.items() if v is not None)])

    def run(self, *flags, **options):
        return run(self.path, self.path.parent / "out", *flags, **options)

    def fuse(self, *flags, **options):
        """The quick way through the readers: no tracking."""
        return self.run("--poses", self.truth, *flags, **options)


def walls(folder, frames, depth_mm):
    """A camera that steps sideways along a wall, far enough to see a new part each time."""
    folder.mkdir()
    cv2.imwrite(str(folder / "rgb.png"), np.full((480, 640, 3), 180, np.uint8))
    cv2.imwrite(str(folder / "depth.png"), depth_mm.astype(np.uint16))
    for stream in ("rgb", "depth"):
        write_rows(folder / f"{stream}.txt", [[i + 1, f"{stream}.png"] for i in range(frames)])
    write_rows(folder / "groundtruth.txt", [[i + 1, 3 * (i // 2), 0, 0, 0, 0, 0, 1] for i in range(frames)])
    camera = {"fx": 500, "fy": 500, "cx": 319.5, "cy": 239.5}
    keys = [[f"Camera1.{key}:", value] for key, value in camera.items()]
    write_rows(
        folder / "calib.yaml", [*keys, ["Camera.width:", 640], ["Camera.height:", 480], ["RGBD.DepthMapFactor:", 1000]]
    )
    return Recording(folder)


def cloud_of(result):
    return positions(ply_vertices(result.out / "cloud.ply"))


def assert_follows_truth(trajectory, truth):
    """Compares world_from_camera in the first tracked camera's frame, with no alignment to hide a wrong convention."""
    times, position, rotation = poses(trajectory)
    true_times, true_position, true_rotation = poses(truth)
    index = np.searchsorted(true_times, times)
    assert np.array_equal(true_times[index], times)
    first_from_world = true_rotation[index[0]].inv()
    expected_position = first_from_world.apply(true_position[index] - true_position[index[0]])
    expected_rotation = first_from_world * true_rotation[index]

    # An inverted pose is off by twice the motion, and a camera that stays put by the motion itself.
    travel_m = np.linalg.norm(expected_position, axis=1).max()
    turn_rad = expected_rotation.magnitude().max()
    assert np.linalg.norm(position - expected_position, axis=1).max() < min(0.01, travel_m / 3)
    assert (rotation.inv() * expected_rotation).magnitude().max() < min(np.radians(0.3), turn_rad / 3)
