"""Folders without lists, ICL-NUIM and KITTI raw, and depth in other formats or from another camera."""

import shutil

import cv2
import numpy as np
import pytest
from bags import pictures
from harness import cloud_of, describe, poses, refusal, rows, run, write_rows
from scipy.spatial import cKDTree


def write_plain(trio, path, colour_names, depth_names, save=lambda file, depth: cv2.imwrite(str(file), depth)):
    for folder, stream, names in (("Color", "rgb", colour_names), ("depth", "depth", depth_names)):
        (path / folder).mkdir(parents=True)
        for (_, pixels), name in zip(pictures(trio, stream), names, strict=True):
            if name and stream == "depth":
                save(path / folder / name, pixels)
            elif name:
                cv2.imwrite(str(path / folder / name), pixels)
    shutil.copy(trio.path / "calib.yaml", path)
    return path


def fuse_at(trio, path, times):
    listed = write_rows(
        path / "poses.txt", [[time, *row[1:]] for time, row in zip(times, rows(trio.truth), strict=True)]
    )
    return run(path, path / "out", "--poses", listed)


def distance_to(fused, result):
    return np.percentile(cKDTree(cloud_of(fused)).query(cloud_of(result))[0], 90)


@pytest.mark.parametrize(
    ("colour", "depth", "first"),
    [("img {}.png", "{}.png", 8), ("frame-{:06}.color.ppm", "frame-{:06}.depth.pgm", 8), ("c{}.png", "d{}00.png", 0)],
)
def test_numbered_images_are_paired_in_natural_order(trio, fused, tmp_path, colour, depth, first):
    write_plain(trio, tmp_path, *([form.format(number) for number in (8, 9, 10)] for form in (colour, depth)))
    result = fuse_at(trio, tmp_path, (first + np.arange(3)) / 30)
    assert result.files()["cloud.ply"] == fused.files()["cloud.ply"]
    assert "30 Hz" in result.warnings


@pytest.mark.parametrize("source", ["names", "times.txt"])
def test_times_come_from_names_or_a_list(trio, fused, tmp_path, source):
    names = [f"{stamp}.png" for stamp in trio.stamps] if source == "names" else ["a.png", "b.png", "c.png"]
    write_plain(trio, tmp_path, names, names)
    if source == "times.txt":
        write_rows(tmp_path / source, [["Times"], *zip(trio.stamps)])
    result = fuse_at(trio, tmp_path, trio.stamps)
    assert (result.files()["cloud.ply"], result.warnings) == (fused.files()["cloud.ply"], "")


def test_a_missing_image_does_not_shift_the_others(trio, tmp_path):
    facts = describe(write_plain(trio, tmp_path / "a", ["1.png", "2.png", "3.png"], ["1.png", None, "3.png"]))
    assert (facts["frames"], facts["duration_s"]) == (2, 0.067)
    unnumbered = write_plain(trio, tmp_path / "b", ["a.png", "b.png", "c.png"], ["a.png", None, "c.png"])
    assert "their order does not pair them" in refusal(unnumbered)


@pytest.mark.parametrize(
    ("ending", "kind", "has_factor"), [("pfm", "<f4", False), ("npy", ">f8", False), ("npy", "<f4", True)]
)
def test_float_depth_with_nan(trio, fused, tmp_path, ending, kind, has_factor):
    def save(file, depth):
        depth = np.where(
            depth > 0, depth / (1 if has_factor else float(trio.calibration()["RGBD.DepthMapFactor"])), np.nan
        ).astype(kind)
        return np.save(file, depth) if ending == "npy" else cv2.imwrite(str(file), depth)

    write_plain(trio, tmp_path, *([f"{number}.{end}" for number in range(3)] for end in ("png", ending)), save)
    assert distance_to(fused, fuse_at(trio, tmp_path, np.arange(3) / 30)) < 1e-4


def test_depth_of_half_the_size_is_resized(short, trio, fused):
    short.edit_images("depth", lambda image: image[::2, ::2])
    result = run(short.path, short.path / "out", "--poses", trio.truth)
    assert "resized" in result.warnings
    assert distance_to(fused, result) < 0.012


def test_depth_from_a_camera_of_its_own_is_registered(short, trio, fused):
    """This one is upside down, and sees less."""
    keys = {key: float(value) for key, value in short.calibration().items() if key.startswith("Camera1.")}
    depth = {key.replace("Camera1", "Depth"): -value if ".p" in key else value for key, value in keys.items()}
    short.edit_images("depth", lambda image: image[::-1, ::-1][40:, :600])
    depth |= {
        "Depth.cx": 639 - keys["Camera1.cx"],
        "Depth.cy": 439 - keys["Camera1.cy"],
        "Depth.width": 600,
        "Depth.height": 440,
    }
    short.calibrate(depth | {"Depth.T_c1_d": "[-1,0,0,0,0,-1,0,0,0,0,1,0]"})
    assert distance_to(fused, run(short.path, short.path / "out", "--poses", trio.truth)) < 0.003


def test_icl_nuim_needs_no_calibration(trio, tmp_path):
    """Its images are as if y pointed up, which the sign of fy undoes."""
    names = ["0.png", "1.png", "2.png"]
    path = write_plain(trio, tmp_path / "living_room_traj0_frei_png", names, names)
    (path / "calib.yaml").unlink()
    write_rows(
        path / "associations.txt",
        [[number, f"depth/{name}", number, f"Color/{name}"] for number, name in enumerate(names)],
    )
    result = run(path, path / "out", "--poses", write_rows(path / "poses.txt", [[0, 0, 0, 0, 0, 0, 0, 1]]))
    depth_m = pictures(trio, "depth")[0][1] / 5000
    y, x = np.nonzero(depth_m)
    expected = np.c_[(x - 319.5) / 481.2, (y - 239.5) / -480, np.ones(len(x))] * depth_m[y, x, None]
    assert cKDTree(expected).query(cloud_of(result))[0].max() < 0.01


def test_left_and_right_folders(pairs, paired, tmp_path):
    for side, name in enumerate(["left", "right"]):
        shutil.copytree(pairs / f"mav0/cam{side}/data", tmp_path / name)
    write_rows(tmp_path / "times.txt", zip(paired.stamps))
    calibration = [flag for side in (0, 1) for flag in ("--calib", pairs / f"mav0/cam{side}/sensor.yaml")]
    result = run(tmp_path, tmp_path / "out", *calibration, "--map", "none")
    assert poses(result.out / "trajectory.txt")[1] == pytest.approx(poses(paired.out / "trajectory.txt")[1], abs=1e-5)

    for old, new in (("left", "spare"), ("right", "left"), ("spare", "right")):
        (tmp_path / old).rename(tmp_path / new)
    assert "swapped" in refusal(tmp_path, *calibration, "--quick")


@pytest.mark.parametrize(
    ("size", "fx", "baseline_m"), [((64, 32), 50, 0.5), ((80, 40), 60, 0.4)], ids=["rectified", "raw"]
)
def test_a_kitti_raw_drive_takes_the_cameras_that_fit_its_images(tmp_path, size, fx, baseline_m):
    lines = ["calib_time: 09-Jan-2012 13:57:47"]
    for side in (0, 1):
        (tmp_path / f"drive/image_0{side}/data").mkdir(parents=True)
        for number in (0, 1):
            cv2.imwrite(str(tmp_path / f"drive/image_0{side}/data/{number:010}.png"), np.zeros(size[::-1], "u1"))
        values = {
            "S": "80 40",
            "K": "60 0 40 0 60 20 0 0 1",
            "D": "0.1 0 0 0 0",
            "R": "1 0 0 0 1 0 0 0 1",
            "T": f"{-0.4 * side} 0 0",
        }
        values |= {"S_rect": "64 32", "R_rect": values["R"], "P_rect": f"50 0 32 {-25 * side} 0 50 16 0 0 0 1 0"}
        lines += [f"{key}_0{side}: {value}" for key, value in values.items()]
    (tmp_path / "calib_cam_to_cam.txt").write_text("\n".join(lines))
    (tmp_path / "drive/image_00/timestamps.txt").write_text("2011-09-26 13:02:59.95\n2011-09-26 13:03:00.05\n")
    facts = describe(tmp_path / "drive")
    assert (facts["rate_hz"], facts["rig"]["camera"]["fx"], facts["rig"]["baseline_m"]) == (10, fx, baseline_m)


def test_info_finds_what_a_run_would(moving):
    moving.images("rgb")[1].write_bytes(b"damaged")
    for stream in ("rgb", "depth"):
        listed = rows(moving.path / f"{stream}.txt")
        write_rows(moving.path / f"{stream}.txt", [*listed[:3], listed[2], [float(listed[3][0]) + 60, listed[3][1]]])
    moving.calibrate({"Camera.width": 320, "Camera.height": 240})
    warnings = describe(moving.path)["warnings"]
    assert warnings == moving.run("--map", "none").report["warnings"][: len(warnings)]
    for finding in ("repeats", "calibration is for 320x240", "no frame for 60.0 s", "skipped a frame"):
        assert finding in str(warnings)
