"""One rig, written as each tool writes it, is read as the same rig."""

import json
import re

import cv2
import numpy as np
import pytest
from bags import matrix_of
from harness import describe, plumbline, refusal
from scipy.spatial.transform import Rotation

SIZE = (1280, 720)
INTRINSICS = [[700.5, 701.25, 640.5, 350.75], [698.5, 699.25, 630.5, 365.75]]
DISTORTION = [[-0.17, 0.025, 0.001, -0.002], [-0.16, 0.022, 0.003, 0.0005]]
LEFT_FROM_RIGHT = matrix_of({"translation_m": [0.12, 0.001, -0.002], "rotation_xyzw": [0.002, -0.01, 0.003, 1]})
BODY_FROM_LEFT = matrix_of({"translation_m": [0.02, -0.06, 0.01], "rotation_xyzw": [0.5, -0.5, 0.5, 0.4]})
RIGHT_FROM_LEFT = np.linalg.inv(LEFT_FROM_RIGHT)
MATRICES = [np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]) for fx, fy, cx, cy in INTRINSICS]
RECTIFIED = cv2.stereoRectify(
    MATRICES[0],
    np.array(DISTORTION[0]),
    MATRICES[1],
    np.array(DISTORTION[1]),
    SIZE,
    RIGHT_FROM_LEFT[:3, :3].copy(),
    RIGHT_FROM_LEFT[:3, 3:].copy(),
)
NAMES = ["fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2"]


def flat(matrix):
    return np.ravel(matrix).tolist()


def opencv_matrix(key, matrix):
    return (
        f"{key}: !!opencv-matrix\n   rows: {len(matrix)}\n   cols: {len(matrix[0])}\n   dt: d\n   data:{flat(matrix)}\n"
    )


def camera_keys(prefix, side, between=": "):
    return "".join(
        f"{prefix}{name}{between}{value}\n"
        for name, value in zip(NAMES, INTRINSICS[side] + DISTORTION[side], strict=True)
    )


def new_settings():
    text = '%YAML:1.0\nFile.version: "1.0"\nCamera.type: "PinHole"\nCamera.width: 1280\nCamera.height: 720\n'
    text += camera_keys("Camera1.", 0) + camera_keys("Camera2.", 1) + opencv_matrix("Stereo.T_c1_c2", LEFT_FROM_RIGHT)
    return [text + opencv_matrix("IMU.T_b_c1", BODY_FROM_LEFT) + "IMU.NoiseGyro: 3.e-04 # 1e-3\n"]


def old_settings():
    text = "%YAML:1.0\nCamera.fx: 650\nCamera.fy: 650\nCamera.cx: 640\nCamera.cy: 360\nCamera.bf: 78\n"
    for side, name in enumerate(["LEFT", "RIGHT"]):
        text += f"{name}.width: 1280\n{name}.height: 720\n" + opencv_matrix(f"{name}.D", [DISTORTION[side]])
        for key, matrix in zip("KRP", (MATRICES[side], RECTIFIED[side], RECTIFIED[2 + side]), strict=True):
            text += opencv_matrix(f"{name}.{key}", matrix)
    return [text + opencv_matrix("Tbc", BODY_FROM_LEFT) + "IMU.NoiseGyro: 3e-4\n"]


def asl_camera(side, key, indent=""):
    lines = [
        "camera_model: pinhole",
        f"intrinsics: {INTRINSICS[side]}",
        "distortion_model: radtan",
        f"{key}: {DISTORTION[side]}",
        "resolution: [1280, 720]",
    ]
    return "".join(f"{indent}{line}\n" for line in lines)


def kalibr(transforms=None):
    transforms = transforms or ({"T_cam_imu": np.linalg.inv(BODY_FROM_LEFT)}, {"T_cn_cnm1": RIGHT_FROM_LEFT})
    text = ""
    for side, keys in enumerate(transforms):
        text += f"cam{side}:\n" + asl_camera(side, "distortion_coeffs", "  ")
        for key, matrix in keys.items():
            text += f"  {key}:\n" + "".join(f"  - {row}\n" for row in matrix.tolist())
    return ["imu0:\n  gyroscope_noise_density: 0.0003\n  rostopic: /imu0\n", text]


def openvins():
    return kalibr(({"T_imu_cam": BODY_FROM_LEFT}, {"T_imu_cam": BODY_FROM_LEFT @ LEFT_FROM_RIGHT}))


def euroc():
    """The IMU need not be the vehicle's origin."""
    mounts = [LEFT_FROM_RIGHT @ mount for mount in (BODY_FROM_LEFT, BODY_FROM_LEFT @ LEFT_FROM_RIGHT, np.eye(4))]
    sensors = [*(asl_camera(side, "distortion_coefficients") for side in (0, 1)), "gyroscope_noise_density: 3.0e-4\n"]
    return [f"T_BS:\n  data: {flat(mount)}\n{sensor}" for mount, sensor in zip(mounts, sensors, strict=True)]


def camera_info():
    """The right camera's first: the content tells them apart."""
    keys = ["camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix"]
    return [
        "image_width: 1280\nimage_height: 720\ndistortion_model: plumb_bob\n"
        + "".join(
            f"{key}:\n  data: {flat(matrix)}\n"
            for key, matrix in zip(keys, (MATRICES[side], [*DISTORTION[side], 0], *RECTIFIED[side:4:2]), strict=True)
        )
        for side in (1, 0)
    ]


def zed():
    text = (
        "[LEFT_CAM_VGA]\nfx=350\n\n[LEFT_CAM_HD] \n"
        + camera_keys("", 0, "=")
        + "[RIGHT_CAM_HD]\n"
        + camera_keys("", 1, " = ")
    )
    values = [
        *(RIGHT_FROM_LEFT[:3, 3] * [-1000, 1000, 1000]),
        *Rotation.from_matrix(RIGHT_FROM_LEFT[:3, :3]).as_rotvec(),
    ]
    keys = ["Baseline", "TY", "TZ", "RX_HD", "CV_HD", "RZ_HD"]
    return [text + "[STEREO]\n" + "".join(f"{key}={value}\n" for key, value in zip(keys, values, strict=True))]


def opencv_storage(ending, **keys):
    storage = cv2.FileStorage(ending, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.writeComment("flags: +fix_k3 <none>")
    for key, value in keys.items():
        storage.write(key, np.array(value) if isinstance(value, list) else value)
    return storage.releaseAndGetString()


def opencv_stereo(ending=".yml"):
    """Neither of the sample's two files has the size."""
    rotations = dict(zip(["R1", "R2", "P1", "P2", "Q"], RECTIFIED, strict=False))
    return [
        opencv_storage(ending, M1=MATRICES[0], D1=DISTORTION[:1], M2=MATRICES[1], D2=DISTORTION[1:]),
        opencv_storage(ending, R=RIGHT_FROM_LEFT[:3, :3], T=RIGHT_FROM_LEFT[:3, 3:], **rotations),
        "Camera.width: 1280\nCamera.height: 720\n",
    ]


def opencv_xml():
    return opencv_stereo(".xml")


def stella():
    (fx, _, cx, _), (_, fy, cy, _), _ = RECTIFIED[2]
    text = f"Camera:\n  setup: stereo\n  model: perspective\n  fx: {fx}\n  fy: {fy}\n  cx: {cx}\n  cy: {cy}\n"
    text += f"  cols: 1280\n  rows: 720\n  focal_x_baseline: {-RECTIFIED[3][0, 3]}\nStereoRectifier:\n"
    for side, name in enumerate(["left", "right"]):
        for key, matrix in zip("KDR", (MATRICES[side], DISTORTION[side], RECTIFIED[side]), strict=True):
            text += f"  {key}_{name}: {flat(matrix)}\n"
    return [text + "Preprocessing:\n  min_size: 800\n"]


def ost():
    text = ""
    for side, name in enumerate(["left", "right"]):
        text += f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n1280\n\nheight\n720\n\n[narrow_stereo/{name}]\n"
        matrices = MATRICES[side], [[*DISTORTION[side], 0]], *RECTIFIED[side:4:2]
        for key, matrix in zip(["camera matrix", "distortion", "rectification", "projection"], matrices, strict=True):
            text += f"\n{key}\n" + "".join(" ".join(map(str, row)) + "\n" for row in matrix)
    return [text]


def vins_camera(side):
    lines = [f"   {name}: {value}\n" for name, value in zip(NAMES, INTRINSICS[side] + DISTORTION[side], strict=True)]
    text = "%YAML:1.0\n---\nmodel_type: PINHOLE\nimage_width: 1280\nimage_height: 720\n"
    return text + "".join(["projection_parameters:\n", *lines[:4], "distortion_parameters:\n", *lines[4:]])


def vins():
    """The settings name the other two files."""
    text = '%YAML:1.0\nimu: 1\nnum_of_cam: 2\ncam0_calib: "1"\ncam1_calib: "2"\ngyr_n: 0.0003  # noise\n'
    text += opencv_matrix("body_T_cam0", BODY_FROM_LEFT) + opencv_matrix(
        "body_T_cam1", BODY_FROM_LEFT @ LEFT_FROM_RIGHT
    )
    return [text, vins_camera(0), vins_camera(1)]


WITH_IMU = [new_settings, old_settings, kalibr, openvins, euroc, vins]
TOOLS = [*WITH_IMU, camera_info, zed, opencv_stereo, opencv_xml, stella, ost]


def flags_for(tmp_path, texts, encoding="utf-8", newline="\n"):
    for number, text in enumerate(texts):
        (tmp_path / str(number)).write_text(text, encoding, newline=newline)
    return [f"--calib={tmp_path / str(number)}" for number in range(len(texts))]


def assert_is_the_rig(rig):
    for side, key in enumerate(["camera", "right_camera"]):
        assert [rig[key][name] for name in ("width", "height", *NAMES[:4])] == [*SIZE, *INTRINSICS[side]]
        assert rig[key]["distortion"] == [*DISTORTION[side], 0]
    assert matrix_of(rig["left_from_right"]) == pytest.approx(LEFT_FROM_RIGHT, abs=1e-9)


@pytest.mark.parametrize("tool", TOOLS)
def test_each_format_gives_the_same_rig(tmp_path, tool):
    facts = describe(*flags_for(tmp_path, tool()))
    rig = facts["rig"]
    assert_is_the_rig(rig)
    assert facts["warnings"] == []
    if tool in WITH_IMU:
        assert matrix_of(rig["imu"]["body_from_camera"]) == pytest.approx(BODY_FROM_LEFT, abs=1e-9)
        assert rig["imu"]["gyroscope_noise_density"] == 3e-4


@pytest.mark.parametrize("tool", [new_settings, kalibr, zed, stella, ost, vins])
def test_a_title_decimal_commas_and_utf16_change_nothing(tmp_path, tool):
    texts = [
        "Étalonnage du 3 mai\n\n" + re.sub(r"(?<=\d)\.(?=\d\d|\d[,\]\n])", ",", text.replace("%YAML:1.0\n", ""))
        for text in tool()
    ]
    assert_is_the_rig(describe(*flags_for(tmp_path, texts, "utf-16", "\r\n"))["rig"])


@pytest.mark.parametrize("order", ["F", "C"], ids=["by columns", "by rows"])
def test_open3d(tmp_path, order):
    text = json.dumps(
        {"width": 1280, "height": 720, "intrinsic_matrix": MATRICES[0].ravel(order).tolist()}, indent="\t"
    )
    rig = describe(*flags_for(tmp_path, [text]))["rig"]
    assert [rig["camera"][name] for name in NAMES[:4]] == INTRINSICS[0]
    assert (rig["sensor"], rig["depth_units_per_m"]) == ("rgbd", 1000)


@pytest.mark.parametrize(
    ("tool", "old", "new", "message"),
    [
        (kalibr, "pinhole", "omni", "the camera model 'omni' is not supported"),
        (kalibr, "pinhole", "ds", "the camera model 'ds' is not supported"),
        (kalibr, "T_cn_cnm1", "T_cn_cm1", "cam1.T_cn_cnm1 is missing"),
        (kalibr, str(DISTORTION[0]), "[0,1, 0, 0, 0]", "a separator or a decimal mark"),
        (euroc, "resolution", "resolutoin", "Is resolutoin meant"),
        (camera_info, "plumb_bob", "ftheta", "'ftheta' is not supported"),
        (new_settings, "Camera2.k1", "Camera2.kl", "Did you mean Camera2.k1?"),
        (new_settings, "NoiseGyro", "NoiseGiro", "Did you mean IMU.NoiseGyro?"),
        (zed, "Baseline", "Base", "STEREO.Baseline is missing"),
        (vins, "PINHOLE", "MEI", "the camera model 'MEI' is not supported"),
        (vins, '"2"', '"cam1.yaml"', "cam1.yaml, which is missing"),
        (stella, "perspective", "equirectangular", "'equirectangular' is not supported"),
        (opencv_xml, "</M1>", "</M2>", "</M2> closes no element"),
        (ost, "\n0.0 0.0 1.0\n", "\n", "camera_matrix must be 9 numbers"),
        (
            lambda: ["Calibration results\n====\nCamera-system parameters:\n\tcam0 (/a):\n\t type: <class"],
            "",
            "",
            "camchain",
        ),
        (lambda: ["%PDF-1.4\n\0\1"], "", "", "is a printed report"),
        (lambda: [' Intrinsic of "Depth" / 640x480 / {Z16}\n  Width: 640\n'], "", "", "RealSense Viewer"),
        (lambda: ["1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"], "", "", "is no camera matrix"),
        (lambda: kalibr()[:1], "", "", "describes no camera"),
        (lambda: ["name: mine\n"], "", "", "is no calibration that plumbline knows"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_faults_are_named(tmp_path, tool, old, new, message):
    assert message in refusal(*flags_for(tmp_path, [text.replace(old, new) for text in tool()]))


EIGHT = [0.6, -2.7, 0.0004, -0.0002, 1.6, 0.5, -2.5, 1.5]
FOUR = [-0.04, 0.03, -0.02, 0.015]
SIZED = {"image_width": 1280, "image_height": 720, "camera_matrix": MATRICES[0]}


def keyed(prefix, values, between=": "):
    names = ["k1", "k2", "k3", "k4"] if len(values) == 4 else ["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"]
    return "".join(f"{prefix}{name}{between}{value}\n" for name, value in zip(names, values, strict=True))


def zed_of(mode, own="", shared=""):
    sides = (
        f"[{side}_CAM_{mode}]\nfx=700\nfy=700\ncx=900\ncy=600\n{own}[{side}_DISTO]\n{shared}"
        for side in ("LEFT", "RIGHT")
    )
    return ["".join(sides) + "[STEREO]\nBaseline=63\n"]


LENSES = {
    "OpenCV, rational": ([opencv_storage(".xml", **SIZED, distortion_coefficients=[[*EIGHT, *[0.0] * 6]])], EIGHT),
    "OpenCV, fisheye": (
        [opencv_storage(".yml", **SIZED, fisheye_model=1, distortion_coefficients=[FOUR])] * 2 + ["Stereo.b: 0.1"],
        FOUR,
    ),
    "settings": ([new_settings()[0] + keyed("Camera1.", EIGHT)], EIGHT),
    "ZED 2": (zed_of("FHD", "k1=0.1\np1=0\n", keyed("", EIGHT, "=")), EIGHT),
    "ZED Mini": (zed_of("2K", keyed("", FOUR, "=")), FOUR),
    "ZED X": (zed_of("FHD1200", shared=keyed("", FOUR, "=")), FOUR),
}


@pytest.mark.parametrize("name", LENSES)
def test_rational_and_fisheye_lenses_are_told_apart(tmp_path, name):
    texts, values = LENSES[name]
    camera = describe(*flags_for(tmp_path, texts))["rig"]["camera"]
    assert (camera["lens"], camera["distortion"]) == (
        ("rational", EIGHT) if values is EIGHT else ("fisheye", [*FOUR, 0])
    )


def test_one_fisheye_is_shown_but_does_not_serve_an_rgbd_camera(trio, tmp_path):
    flags = flags_for(tmp_path, LENSES["OpenCV, fisheye"][0][:1])
    facts = describe(*flags)
    assert (facts["rig"]["camera"]["lens"], facts["rig"]["sensor"]) == ("fisheye", "mono")
    assert "only for a stereo rig" in refusal(trio.path, *flags)


def test_vins_mono_holds_its_camera_and_mounting(tmp_path):
    mounting = opencv_matrix("extrinsicRotation", BODY_FROM_LEFT[:3, :3])
    mounting += opencv_matrix("extrinsicTranslation", BODY_FROM_LEFT[:3, 3:])
    rig = describe(*flags_for(tmp_path, [vins_camera(0) + mounting + "td: 0.004\n"]))["rig"]
    assert (rig["camera"]["fx"], rig["imu"]["time_offset_s"]) == (INTRINSICS[0][0], 0.004)
    assert matrix_of(rig["imu"]["body_from_camera"]) == pytest.approx(BODY_FROM_LEFT, abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("1280\nCamera.height: 720", "424\nCamera.height: 240", "belongs to an image size of about 1282x703"),
        ("fy: 701.25", "fy: 501.25", "one of them is wrong"),
        ('"PinHole"', "Rectified\nStereo.b: 0.12", "the distortion coefficients are ignored"),
        ("File.version", "Stereo.bf: 42\nFile.version", "makes the baseline 0.05996 m"),
        ("3.e-04", "1.4", "gyroscope's noise density is 1.4"),
        ("File.version", "Stereo.bf: 84\nStereo.d: 1\nCamera.fpps: 30\nFile.version", None),
    ],
)
def test_values_that_contradict_each_other_are_named(tmp_path, old, new, doubt):
    warnings = describe(*flags_for(tmp_path, [new_settings()[0].replace(old, new)]))["warnings"]
    assert doubt in warnings[0] if doubt else warnings == []


def test_intrinsics_that_fit_the_images_are_kept_whatever_size_is_stated(short):
    short.calibrate({"Camera.width": 320, "Camera.height": 240})
    facts = describe(short.path, "--quick")
    assert facts["rig"]["camera"]["fx"] == float(short.calibration()["Camera1.fx"])
    assert "fits only the images' size" in facts["warnings"][0]


TUNING = """
ORBextractor.nFeatures: 700
ORBextractor.nLevels: 40
Line.on: 0
Line.sigma: 2
PointCloudMapping.on: 1
PointCloudMapping.type: "octree_point"
PointCloudMapping.resolution: 0.04
Segmentation.on: 1
Viewer.PointSize:2
Viewer.CameraSize: 0.08
"""


def test_tuning_keys_set_options_and_flags_override_them(trio, tmp_path):
    settings = flags_for(tmp_path, [(trio.path / "calib.yaml").read_text() + TUNING])
    done = plumbline("run", trio.path, "-o", tmp_path / "out", *settings, "--voxel", 0.03)
    options = json.loads((tmp_path / "out/report.json").read_text())["options"]
    assert (options["keypoints"]["count"], options["keypoints"]["levels"], options["dense"]["voxel_m"]) == (
        700,
        8,
        0.03,
    )
    assert (options["lines"]["enabled"], options["segmentation"]["enabled"]) == (False, True)
    assert "ignored settings: Line.sigma, ORBextractor.nLevels (40 is not possible here), Viewer.*\n" in done.stderr


def test_a_size_that_is_a_few_pixels_out_keeps_the_intrinsics(short):
    short.calibrate({"Camera.width": 645, "Camera.height": 479})
    facts = describe(short.path, "--quick")
    assert (facts["rig"]["camera"]["width"], facts["rig"]["camera"]["cx"]) == (
        640,
        float(short.calibration()["Camera1.cx"]),
    )
    assert "crop" in facts["warnings"][0]
