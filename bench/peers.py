"""Other projects as black boxes, each in a process of its own. Usage: peers.py PEER RECORDING WORK_FOLDER

Each prints its time per frame in milliseconds, as its last line.
"""

import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

import plumbline


def _keypoints(folder: Path, step: int) -> list[tuple[float, Any]]:
    """Seconds and descriptors of OpenCV's ORB, on one thread."""
    cv2.setNumThreads(1)
    recording, orb, found = plumbline.Recording.open(folder), cv2.ORB.create(1000), []
    recording.keep_only(recording.times_ns[::step])
    for frame in list(recording):
        grey = cv2.cvtColor(frame.image, cv2.COLOR_RGB2GRAY) if frame.image.ndim == 3 else frame.image
        start = time.perf_counter()
        _, descriptors = orb.detectAndCompute(grey, None)
        found.append((time.perf_counter() - start, descriptors))
    return found


def opencv(folder: Path, _: Path) -> float:
    return 1000 * float(np.median([seconds for seconds, _ in _keypoints(folder, 8)]))


def flow(folder: Path, work: Path) -> float:
    """RGB-D odometry without a map: OpenCV's Lucas-Kanade on 200 corners, and PnP. It writes trajectory.txt."""
    cv2.setNumThreads(1)
    recording = plumbline.Recording.open(folder)
    camera, units_per_m = recording.rig.camera, recording.rig.depth_units_per_m
    lens = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]]), np.array(camera.distortion)
    corners: Any = np.zeros((0, 2), "f4")
    points: Any = np.zeros((0, 3))
    last: Any = None
    pose = np.eye(4)
    spent_s, rows = [], []
    for frame in recording:
        start = time.perf_counter()
        grey = cv2.cvtColor(frame.image, cv2.COLOR_RGB2GRAY) if frame.image.ndim == 3 else frame.image
        if len(corners) >= 6:
            corners, status, _ = cv2.calcOpticalFlowPyrLK(last, grey, corners, None)
            corners, points = corners[status.ravel() == 1], points[status.ravel() == 1]
        if len(corners) >= 6:
            is_found, turn, shift, inliers = cv2.solvePnPRansac(points, corners, *lens, reprojectionError=3)
            if is_found:
                pose = np.linalg.inv(np.block([[cv2.Rodrigues(turn)[0], shift], [np.eye(4)[3:]]]))
            kept = inliers.ravel().tolist() if is_found else []
            corners, points = corners[kept], points[kept]
        assert frame.depth is not None
        if len(corners) < 100 and (found := cv2.goodFeaturesToTrack(grey, 200, 0.01, 10)) is not None:
            depths_m = frame.depth[found[:, 0, 1].astype(int), found[:, 0, 0].astype(int)] / units_per_m
            rays = np.c_[cv2.undistortPoints(found, *lens)[:, 0], np.ones(len(found))]
            corners = found[depths_m > 0, 0]
            points = (rays * depths_m[:, None])[depths_m > 0] @ pose[:3, :3].T + pose[:3, 3]
        last = grey
        spent_s.append(time.perf_counter() - start)
        rows.append([frame.time_ns / 1e9, *pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat()])
    np.savetxt(work / "trajectory.txt", rows, "%.6f")
    return 1000 * float(np.median(spent_s))


def open3d(folder: Path, work: Path) -> float:
    """Its faster TSDF integrator at 1 cm, on the frames that poses.txt lists."""
    import open3d as o3d

    recording, poses = plumbline.Recording.open(folder), plumbline.read_trajectory(work / "poses.txt")
    recording.keep_only(poses.times_ns.tolist())
    rig, tensor, spent_s = recording.rig, o3d.core.Tensor, []
    matrix = np.array([[rig.camera.fx, 0, rig.camera.cx], [0, rig.camera.fy, rig.camera.cy], [0, 0, 1]])
    grid = o3d.t.geometry.VoxelBlockGrid(
        ["tsdf", "weight", "color"], [o3d.core.float32] * 3, [1, 1, 3], 0.01, 8, 200_000
    )
    for frame, pose in zip(list(recording), poses.world_from_camera, strict=True):
        depth, colour = (o3d.t.geometry.Image(np.array(pixels)) for pixels in (frame.depth, frame.image))
        view = [tensor(matrix), tensor(np.linalg.inv(pose)), rig.depth_units_per_m, 4.0, 4.0]
        start = time.perf_counter()
        grid.integrate(grid.compute_unique_block_coordinates(depth, *view), depth, colour, *view)
        spent_s.append(time.perf_counter() - start)
    return 1000 * float(np.mean(spent_s))


def vocabulary(folder: Path, work: Path) -> float:
    """ORB-SLAM3's wheel has none. This is a small one in DBoW2's text format, by k-majority on the recording itself."""
    bits = np.unpackbits(np.vstack([found for _, found in _keypoints(folder, 6) if found is not None]), axis=1)
    signs, random = 2 * bits.astype(np.float32) - 1, np.random.default_rng(0)
    lines, branches = ["10 6 0 0"], deque([(0, 1, signs)])
    while branches:
        parent, level, members = branches.popleft()
        centres = random.permutation(members)[:10]
        for _ in range(3):
            nearest = (members @ centres.T).argmax(axis=1)
            groups = [members[nearest == i] for i in np.unique(nearest)]
            centres = np.array([np.where(group.sum(axis=0) > 0, 1, -1) for group in groups], np.float32)
        for centre, group in zip(centres, groups, strict=True):
            is_word = level == 6 or (level > 2 and len(group) < 10)
            weight = np.log(len(signs) / len(group) / 100) if is_word else 0
            lines.append(" ".join(map(str, [parent, int(is_word), *np.packbits(centre > 0), weight])))
            if not is_word:
                branches.append((len(lines) - 1, level + 1, group))
    (work / "vocabulary.txt").write_text("\n".join(lines))
    return 0


def _settings(rig: plumbline.Rig, rate_hz: float) -> str:
    keys: dict[str, object] = {"File.version": '"1.0"', "Camera.type": '"PinHole"', "Camera.RGB": 1}
    keys |= {"Camera.width": rig.camera.width, "Camera.height": rig.camera.height, "Camera.fps": round(rate_hz)}
    for number, camera in enumerate([rig.camera, *([rig.right.camera] if rig.right else [])], 1):
        values = [camera.fx, camera.fy, camera.cx, camera.cy, *camera.distortion]
        names = ["fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"]
        keys |= {f"Camera{number}.{name}": f"{value:.12f}" for name, value in zip(names, values, strict=True)}
    if rig.right:
        data = rig.right.left_from_right.ravel().tolist()
        keys["Stereo.T_c1_c2"] = f"!!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: f\n  data: {data}"
    keys |= {"Stereo.b": 0.08, "Stereo.ThDepth": 40.0, "RGBD.DepthMapFactor": rig.depth_units_per_m}
    count = 2000 if rig.camera.width > 1200 and rig.right else 1200 if rig.right else 1000
    extractor = {"nFeatures": count, "scaleFactor": 1.2, "nLevels": 8, "iniThFAST": 20, "minThFAST": 7}
    keys |= {f"ORBextractor.{name}": value for name, value in extractor.items()}
    unused = "KeyFrameSize KeyFrameLineWidth GraphLineWidth PointSize CameraSize CameraLineWidth"
    keys |= {f"Viewer.{name}": 1.0 for name in [*unused.split(), *(f"Viewpoint{axis}" for axis in "XYZF")]}
    return "%YAML:1.0\n" + "".join(f"{key}: {value}\n" for key, value in keys.items())


def orbslam3(folder: Path, work: Path, mono: bool = False) -> float:
    """At the camera's pace, which its mapping needs, and without an IMU. It writes trajectory.txt."""
    import pyorbslam3

    recording = plumbline.Recording.open(folder, mono=mono)
    (work / "settings.yaml").write_text(_settings(recording.rig, recording.streams[0].rate_hz))
    sensor = getattr(pyorbslam3.Sensor, "MONOCULAR" if mono else "STEREO" if recording.rig.right else "RGBD")
    slam = pyorbslam3.Slam(str(work / "vocabulary.txt"), str(work / "settings.yaml"), sensor, use_viewer=False)
    spent_s, clock_offset_s = [], time.perf_counter() - recording.times_ns[0] / 1e9
    for frame in recording:
        time.sleep(max(0, frame.time_ns / 1e9 + clock_offset_s - time.perf_counter()))
        if mono:
            track, others = slam.track_monocular, []
        elif frame.depth is None:
            track, others = slam.track_stereo, [np.array(frame.right_image)]
        else:
            track, others = slam.track_rgbd, [frame.depth.astype("f4")]
        image = np.array(frame.image)
        start = time.perf_counter()
        track(image, *others, frame.time_ns / 1e9)
        spent_s.append(time.perf_counter() - start)
    slam.shutdown()
    save = slam.save_trajectory_euroc if mono else slam.save_trajectory_tum  # The latter refuses a single camera.
    save(str(work / "trajectory.txt"))
    return 1000 * float(np.median(spent_s))


def orbslam3_mono(folder: Path, work: Path) -> float:
    return orbslam3(folder, work, mono=True)


if __name__ == "__main__":
    peers = opencv, flow, open3d, vocabulary, orbslam3, orbslam3_mono
    peer = {function.__name__: function for function in peers}[sys.argv[1]]
    print(f"\n{peer(Path(sys.argv[2]), Path(sys.argv[3]))}", flush=True)
