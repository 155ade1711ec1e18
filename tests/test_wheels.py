"""A wheeled robot's odometry through the command and Python, and a run that starts where the last one stopped."""

import csv
from pathlib import Path

import numpy as np
import pytest
from bags import load_yaml, nanoseconds, rgbd_bag
from harness import Recording, Run, describe, matrices, plumbline, rows, run, write_rows

import plumbline as library

SPARSE = ("--map", "none")


@pytest.fixture(scope="module")
def drive(tmp_path_factory: pytest.TempPathFactory) -> Recording:
    path = tmp_path_factory.mktemp("drive")
    plumbline("simulate", "room", "--wheels", "-o", path, "--frames", 10)
    return Recording(path)


@pytest.fixture(scope="module")
def driven(drive: Recording, tmp_path_factory: pytest.TempPathFactory) -> Run:
    out = tmp_path_factory.mktemp("driven")
    return run(drive.path, out, "--odometry", drive.path / "odometry.txt", "--resume", out / "last.txt", *SPARSE)


def mounting_of(folder: Path) -> np.ndarray:
    return np.reshape(load_yaml(folder / "calib.yaml")["Base.T_b_c1"]["data"], (4, 4))


def test_the_base_begins_at_the_origin_and_the_atlas_keeps_it(drive: Recording, driven: Run, tmp_path: Path) -> None:
    truth = matrices(drive.truth) @ np.linalg.inv(mounting_of(drive.path))
    assert matrices(driven.out / "trajectory_base.txt") == pytest.approx(np.linalg.inv(truth[0]) @ truth, abs=0.015)
    assert (driven.report["upright"], driven.warnings) == (True, "")
    last = list(csv.DictReader((driven.out / "frames.csv").read_text().splitlines()))[-1]
    assert (last["wheels"], last["bridging"]) == ("believed", "0")

    assert describe(driven.out / "atlas.plumb")["maps"][0]["upright"]
    plumbline("export", driven.out / "atlas.plumb", "-o", tmp_path, *SPARSE)
    assert matrices(tmp_path / "trajectory_base.txt") == pytest.approx(matrices(driven.out / "trajectory_base.txt"))


@pytest.mark.parametrize("kind", ["ros1", "mcap"])
def test_a_bag_gives_the_odometry_and_the_mounting(drive: Recording, tmp_path: Path, kind: str) -> None:
    bag = rgbd_bag(drive, kind, frames=2)
    given = matrices(drive.path / "odometry.txt")
    still = bag.make("geometry_msgs/Vector3", 0, 0, 0)
    twist = bag.make("geometry_msgs/TwistWithCovariance", bag.make("geometry_msgs/Twist", still, still), np.zeros(36))
    for (stamp, *_), matrix in zip(rows(drive.path / "odometry.txt"), given, strict=True):
        pose = bag.make(
            "geometry_msgs/Pose", bag.make("geometry_msgs/Point", *matrix[:3, 3]), bag.pose(matrix).rotation
        )
        uncertain = bag.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        header = bag.header(nanoseconds(stamp), "odom")
        bag.add("/odom", nanoseconds(stamp), bag.make("nav_msgs/Odometry", header, "base_footprint", uncertain, twist))
    (tmp_path / "depth.yaml").write_text("RGBD.DepthMapFactor: 5000\n")
    unmounted = library.Recording.open(bag.write(tmp_path / "unmounted.bag"), [tmp_path / "depth.yaml"])
    with pytest.raises(library.InputError, match=r"Base\.T_b_c1.*static transform"):
        unmounted.use_odometry("/odom")

    bag.transform("base_footprint", "camera", mounting_of(drive.path))
    recording = library.Recording.open(bag.write(tmp_path / "mounted.bag"), [tmp_path / "depth.yaml"])
    with pytest.raises(library.InputError, match="It has /odom"):
        recording.use_odometry("/wheels")
    recording.use_odometry("/odom")
    assert recording.rig.base is not None
    assert recording.rig.base.base_from_camera == pytest.approx(mounting_of(drive.path))
    read = [sample.odometry_from_base for frame in recording for sample in frame.odometry]
    assert np.array(read) == pytest.approx(given)


def test_odometry_without_a_base_or_on_another_clock_is_named(
    drive: Recording, trio: Recording, tmp_path: Path
) -> None:
    odometry = drive.path / "odometry.txt"
    assert "Base.T_b_c1" in run(trio.path, tmp_path / "refused", "--odometry", odometry, status=2).stderr
    shifted = write_rows(tmp_path / "shifted.txt", [[float(stamp) + 3600, *rest] for stamp, *rest in rows(odometry)])
    result = run(drive.path, tmp_path / "out", "--odometry", shifted, "--end", 0.1, *SPARSE)
    assert "one clock" in result.warnings
    assert result.report["tracked"] == result.report["frames"]


def test_python_brings_its_own_samples(drive: Recording) -> None:
    recording = library.Recording.open(drive.path)
    rig, first = recording.rig, next(iter(recording))
    rig.base = library.Base(mounting_of(drive.path))
    assert first.depth is not None
    slam = library.Slam(rig, library.Options({"dense.method": "none"}))
    for step in range(3):
        pose, time_ns, light = np.eye(4), step * 10**8, int(step == 0)
        pose[0, 3] = 0.05 * step
        samples = [library.OdometrySample(time_ns, pose)]
        estimate = slam.track(library.Frame(time_ns, light * first.image, light * first.depth, odometry=samples))
    assert (estimate.state, estimate.beliefs.wheels) == (library.TrackingState.WHEELS, library.Belief.BELIEVED)
    assert estimate.world_from_camera == pytest.approx(pose @ rig.base.base_from_camera, abs=1e-6)
    assert slam.statistics().wheel_frames == 2


def test_a_run_starts_where_the_last_one_stopped(drive: Recording, driven: Run, tmp_path: Path) -> None:
    # Only the map's shape can find a camera whose images are inverted, and only with a pose to start from.
    recording = library.Recording.open(drive.path)
    mark = tmp_path / "last.txt"
    mark.write_bytes((driven.out / "last.txt").read_bytes())
    *_, last = recording
    found = {}
    for resume in (None, mark):
        options = library.Options({"dense.method": "none"})
        slam = library.Slam(recording.rig, options, load=driven.out / "atlas.plumb", localize_only=True, resume=resume)
        found[resume] = slam.track(library.Frame(0, 255 - last.image, last.depth))
        slam.close()
    assert not found[None].has_pose
    assert found[mark].world_from_camera == pytest.approx(matrices(driven.out / "trajectory.txt")[-1], abs=0.03)

    flags = ("--load-map", driven.out / "atlas.plumb", "--localize", "--end", 0.05, *SPARSE, "--resume")
    before = mark.read_text()
    assert run(drive.path, tmp_path / "out", *flags, mark).warnings == ""
    assert mark.read_text() != before
    header, row = mark.read_text().splitlines()
    mark.write_text(f"{header}\n9{row[1:]}\n")
    assert "another atlas" in run(drive.path, tmp_path / "out", *flags, mark).warnings
    notes = write_rows(tmp_path / "notes.txt", [["mine"]])
    assert "cannot resume" in run(drive.path, tmp_path / "out", *flags, notes, status=2).stderr
    assert notes.read_text() == "mine\n"
