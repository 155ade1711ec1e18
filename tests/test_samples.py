"""Files as other tools wrote them, from `formats` in PLUMBLINE_DATA, and real recordings written as bags.

PLUMBLINE_FRAMES sets how many frames of those are tracked; 0 is all.
"""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from bags import euroc_camera, load_yaml, matrix_of, rgbd_bag, stereo_bag
from harness import PLUMBLINE, Recording, cloud_of, describe, plumbline, refusal, run, write_rows
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

DATA = Path(os.environ.get("PLUMBLINE_DATA", "/nowhere")).resolve()
SAMPLES, CALIBRATIONS = DATA / "formats", DATA / "formats/calibration"
FRAMES = int(os.environ.get("PLUMBLINE_FRAMES", "8")) or None
pytestmark = pytest.mark.skipif(not SAMPLES.exists(), reason="PLUMBLINE_DATA has no formats")


def flags_for(*patterns):
    return [f"--calib={path}" for pattern in patterns for path in sorted(CALIBRATIONS.glob(pattern))]


@pytest.mark.parametrize(
    "path", sorted(CALIBRATIONS.glob("[op][rl]*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_settings_files(path):
    keys, facts = load_yaml(path), describe("--calib", path)
    rig, prefix = facts["rig"], "Camera1." if "Camera1.fx" in keys else "Camera."
    expected = (
        [keys["LEFT.K"]["data"][i] for i in (0, 4, 2, 5)]
        if "LEFT.K" in keys
        else [keys[prefix + name] for name in ("fx", "fy", "cx", "cy")]
    )
    assert [rig["camera"][name] for name in ("fx", "fy", "cx", "cy")] == expected
    assert rig["camera"]["distortion"][0] == (
        keys["LEFT.D"]["data"][0] if "LEFT.D" in keys else keys.get(f"{prefix}k1", 0)
    )
    assert (rig["camera"]["lens"] == "fisheye") == (keys.get("Camera.type") == "KannalaBrandt8")
    if factor := keys.get("DepthMapFactor", keys.get("RGBD.DepthMapFactor")):
        assert rig["depth_units_per_m"] == factor
    elif "Stereo.T_c1_c2" in keys:
        assert matrix_of(rig["left_from_right"]).ravel() == pytest.approx(keys["Stereo.T_c1_c2"]["data"], abs=1e-6)
    else:
        assert rig["baseline_m"] == pytest.approx(keys.get("Stereo.b") or keys["Camera.bf"] / keys["Camera.fx"])
    if "IMU.T_b_c1" in keys:
        assert matrix_of(rig["imu"]["body_from_camera"]).ravel() == pytest.approx(keys["IMU.T_b_c1"]["data"], abs=1e-5)
        assert rig["imu"]["accelerometer_random_walk"] == float(keys["IMU.AccWalk"])
    assert int(facts["options"]["keypoints.count"]) == keys["ORBextractor.nFeatures"]


EUROC_FILES = {
    "euroc": ["euroc/*"],
    "kalibr": ["kalibr/*euroc*"],
    "orbslam3": ["orbslam3/*EuRoC*"],
    "plvs": ["plvs/*EuRoC*"],
}


@pytest.mark.parametrize("patterns", [*EUROC_FILES.values(), ["orbslam2/EuRoC.yaml", "euroc/imu0*"]], ids=str)
def test_all_files_of_the_euroc_rig_agree(patterns):
    rig = describe(*flags_for(*patterns))["rig"]
    (_, left, _, body_from_left), (_, right, _, body_from_right) = (
        euroc_camera(DATA / "euroc_mh01", side) for side in (0, 1)
    )
    assert (rig["camera"]["fx"], rig["right_camera"]["cy"]) == (left[0, 0], right[1, 2])
    assert matrix_of(rig["left_from_right"]) == pytest.approx(np.linalg.inv(body_from_left) @ body_from_right, abs=1e-5)
    if "orbslam2" not in patterns[0]:
        assert matrix_of(rig["imu"]["body_from_camera"]) == pytest.approx(body_from_left, abs=1e-6)


def test_kalibr_and_orbslam_agree_on_tum_vi():
    kalibr, settings = (describe(*flags_for(pattern))["rig"] for pattern in ("kalibr/tumvi*", "orbslam3/*TUM-VI*"))
    assert (kalibr["camera"], kalibr["right_camera"]) == (settings["camera"], settings["right_camera"])
    assert matrix_of(kalibr["left_from_right"]) == pytest.approx(matrix_of(settings["left_from_right"]), abs=1e-6)
    assert matrix_of(kalibr["imu"].pop("body_from_camera")) == pytest.approx(
        matrix_of(settings["imu"].pop("body_from_camera")), abs=1e-6
    )
    assert kalibr["imu"] == settings["imu"]


def test_the_other_calibrations():
    d455 = describe(*flags_for("kalibr/*d455*"))["rig"]
    assert (d455["sensor"], d455["camera"]["width"]) == ("rgbd", 848)
    assert (d455["imu"]["time_offset_s"], d455["imu"]["gyroscope_noise_density"]) == pytest.approx(
        (0.0025244, 0.00020544), rel=1e-4
    )
    assert describe(*flags_for("open3d/*"))["rig"]["camera"]["cx"] == pytest.approx(628.5097)
    zed = describe(*flags_for("zed/*"))["rig"]
    assert (zed["camera"]["fx"], zed["right_camera"]["cy"], zed["baseline_m"]) == pytest.approx(
        (700.357, 372.274, 0.12)
    )
    assert describe(*flags_for("ros_camera_info/*"))["rig"]["baseline_m"] == pytest.approx(359.466975 / 696.388858)

    # On KITTI's car the camera is 1.08 m before the IMU, 0.32 m to its right and 0.72 m above it.
    raw = describe(*flags_for("kitti/calib_*"))["rig"]
    assert (raw["camera"]["width"], raw["baseline_m"]) == pytest.approx((1242, 387.5744 / 721.5377))
    assert raw["imu"]["body_from_camera"]["translation_m"] == pytest.approx([1.08, -0.32, 0.72], abs=0.015)
    assert "no image size" in describe(*flags_for("kitti/calib.txt"))["warnings"][0]


@pytest.mark.parametrize(
    ("pattern", "fx"),
    [("kitti/calib.txt", 718.856), ("kitti/calib_cam*", 721.5377), ("orbslam2/KITTI03.yaml", 721.5377)],
)
def test_kitti_calibrations_fit_a_kitti_folder(pattern, fx):
    rig = describe(DATA / "kitti_03", "--quick", *flags_for(pattern))["rig"]
    assert (rig["camera"]["width"], rig["camera"]["fx"], rig["baseline_m"]) == pytest.approx(
        (1242, fx, 0.5372), abs=1e-4
    )


@pytest.mark.parametrize(
    "path",
    sorted({*SAMPLES.glob("ros[12]/*")} - {SAMPLES / "ros1/realsense_depth_color.bag"}),
    ids=lambda path: path.name,
)
def test_a_bag_gives_its_only_camera_or_is_explained(path):
    with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
        topics = {name: topic for name, topic in reader.topics.items() if topic.msgcount}
    images = {name: topic for name, topic in topics.items() if re.fullmatch("sensor_msgs/msg/.*Image", topic.msgtype)}
    if path.name in ("aruco_images.bag", "tiny_svo.bag"):
        stream = describe(path)["streams"][0]
        assert {stream["name"]: stream["count"]} == {name: topic.msgcount for name, topic in images.items()}
        return
    message = refusal(path)
    assert {name: int(count) for name, count in re.findall(r"  (/\S+) \(.*, (\d+) messages?\)", message)} == {
        name: topic.msgcount for name, topic in (images or topics).items()
    }
    assert "damaged" not in message


def test_ros1_messages_in_mcap():
    assert (
        refusal(SAMPLES / "mcap/tiny_ros1.mcap").split("\n")[1:] == refusal(SAMPLES / "ros1/tiny.bag").split("\n")[1:]
    )


def test_a_realsense_recording(tmp_path):
    path = SAMPLES / "ros1/realsense_depth_color.bag"
    cloud = cloud_of(
        run(
            path,
            tmp_path,
            "--poses",
            write_rows(tmp_path / "poses.txt", [[360.713523, 0, 0, 0, 0, 0, 0, 1]]),
            "--voxel",
            0.002,
        )
    )
    with AnyReader([path]) as reader:
        first = {}
        for connection, _, data in reader.messages():
            if "Depth_0/image/data" in connection.topic or connection.topic.endswith(
                ("Depth_0/info/camera_info", "Color_0/tf/0")
            ):
                first.setdefault(connection.topic.rpartition("/")[2], reader.deserialize(data, connection.msgtype))
    depth_m = first["data"].data.view("<u2").reshape(480, 640) / 1000
    y, x = np.nonzero(depth_m)
    points = np.c_[x, y, np.ones(len(x))] @ np.linalg.inv(first["camera_info"].K.reshape(3, 3)).T * depth_m[y, x, None]
    shift, turn = first["0"].translation, first["0"].rotation
    expected = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply(points) + np.array(
        [shift.x, shift.y, shift.z]
    )
    assert np.median(cKDTree(expected).query(cloud)[0]) < 0.0015


def test_an_oni_is_decoded_as_openni2_does(tmp_path):
    """The dense map from our reader and through OpenNI2's player."""
    path = SAMPLES / "oni/test.oni"
    assert describe(path)["frames"] == 12
    if (
        "this build"
        in subprocess.run([PLUMBLINE, "info", f"camera:{path}"], capture_output=True, text=True, check=False).stderr
    ):
        pytest.skip("built without OpenNI2")
    ours, theirs = (run(source, tmp_path / name) for name, source in (("ours", path), ("theirs", f"camera:{path}")))
    assert ours.report["tracked"] == 12
    assert np.median(cKDTree(cloud_of(ours)).query(cloud_of(theirs))[0]) < 0.005


def start_of(name, path):
    """A few frames of a recording, from where all its streams have begun."""
    shutil.copytree(DATA / name, path, copy_function=os.symlink)
    for listing in [*path.glob("rgb.txt"), *path.glob("depth.txt"), *path.glob("mav0/cam?/data.csv")] if FRAMES else []:
        lines = listing.read_text().splitlines(keepends=True)
        first = 3 if listing.name == "depth.txt" else 21
        listing.unlink()
        listing.write_text("".join([lines[0], *lines[first : first + FRAMES]]))
    return path


@pytest.mark.parametrize("name", ["fr1_desk", "euroc_mh01"])
def test_bags_give_the_folders_trajectory(tmp_path, name):
    folder = start_of(name, tmp_path / name)
    expected = run(folder, tmp_path / "folder", "--map", "none").files()["trajectory.txt"]
    for kind in ("ros1", "sqlite3", "mcap"):
        if name == "fr1_desk":
            bag, flags = rgbd_bag(Recording(folder), kind), [f"--calib={folder}/calib.yaml"]
        else:
            bag, flags = stereo_bag(folder, kind, calibrated=False), flags_for("euroc/*")
        assert (
            run(bag.write(tmp_path / kind), tmp_path / "out", *flags, "--map", "none").files()["trajectory.txt"]
            == expected
        )


def test_euroc_is_as_accurate_from_every_tools_calibration(tmp_path):
    folder, errors_m = start_of("euroc_mh01", tmp_path / "start"), {}
    for tool, patterns in EUROC_FILES.items():
        result = run(folder, tmp_path / tool, *flags_for(*patterns), "--map", "none")
        error = plumbline("eval", result.out / "trajectory.txt", folder / "groundtruth_camera.txt", "--json")
        errors_m[tool] = json.loads(error.stdout)["ate"]["translation_m"]["rmse"]
    print(errors_m)
    assert max(errors_m.values()) < errors_m["euroc"] + 0.002
