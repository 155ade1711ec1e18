"""Writes small valid files of every format, with the writers of the tests. Usage: write_seeds.py FOLDER"""

import io
import sys
import tempfile
import zlib
from pathlib import Path

import cv2
import numpy as np
import test_calibrations
from bags import COLOUR, DEPTH, Bag
from test_bags import data_file, png, rvl
from test_cameras import oni_bytes
from test_drivers import EXTRINSICS, INTRINSICS, zstd_transport

GREY = np.arange(256, dtype="u1").reshape(16, 16)
WIDE = GREY.astype("u2") + 1000
CAMERA = (16, 16), [[16, 0, 8], [0, 16, 8], [0, 0, 1]], [0.1, 0, 0, 0, 0]


def bag_bytes(kind, is_stereo):
    bag = Bag(kind)
    for name in ("left", "right") if is_stereo else ("color", "depth"):
        bag.camera_info(f"/camera/{name}/camera_info", *CAMERA, name)
        bag.transform("imu", name, np.eye(4) + np.eye(4, k=3) * len(name) / 50)
    for time_ns in (10**7, 4 * 10**7):
        bag.imu("/imu", time_ns, (1, 2, 3), (4, 5, 6))
        if is_stereo:
            bag.image("/camera/left/image_raw", time_ns, GREY, "bayer_rggb8", "left")
            bag.compressed("/camera/right/image_raw/compressed", time_ns, png(GREY), "png")
        else:
            bag.image(COLOUR, time_ns, WIDE, "yuv422", "color")
            bag.image(DEPTH, time_ns, WIDE, "16UC1", "depth")
    with tempfile.TemporaryDirectory() as folder:
        return data_file(bag.write(Path(folder) / "bag")).read_bytes()


def recordings():
    for kind in ("ros1", "ros1-lz4", "ros1-bz2", "mcap", "mcap-storage", "mcap-message", "mcap-file", "sqlite3"):
        yield from (bag_bytes(kind, is_stereo) for is_stereo in (False, True))
    oni = oni_bytes([(1000, np.dstack([GREY] * 3))], [(1000, WIDE)])
    yield oni
    yield oni.replace(b"NONE", b"16zP", 1).replace(WIDE.tobytes(), b"\xe8\x03" + b"\x5d" * 255 + b"\xe0" * 255)


def calibrations():
    for tool in test_calibrations.TOOLS:
        yield from ((text + test_calibrations.TUNING * ("settings" in tool.__name__)).encode() for text in tool())
    yield from (texts[0].encode() for texts, _ in test_calibrations.LENSES.values())
    yield from (text.encode() for text in (INTRINSICS, EXTRINSICS))
    yield b"# colour\n50 0 32 0\n0 50 24 0\n0 0 1 0\n0 0 0 1\n"
    yield b'{"camera": {"w": 64, "h": 48, "fx": 50, "fy": 50, "cx": 32, "cy": 24, "scale": 6553.5}}'
    yield b'{"width": 64, "height": 48, "intrinsic_matrix": [50, 0, 0, 0, 50, 0, 32, 24, 1]}'
    yield b"P0: 50 0 32 0 0 50 16 0 0 0 1 0\nP1: 50 0 32 -25 0 50 16 0 0 0 1 0\n"
    yield b"/dev/video0,format=mjpeg,fps=29.97,size=2560x720"
    yield b"threads: &a 2\ndense:\n\tvoxel_m: *a\n"


def tables():
    yield b"#t [ns],wx,wy,wz,ax,ay,az\n1403636579763555584,1,2,3,4,5,6\n1403636579768555584,1,,3,4,5,6\n"
    yield "Title\r\nt;x;y;z;qw;qx;qy;qz\r\n1,5;0;0;0;1;0;0;0\r\n".encode("utf-16")
    yield b'1.5 "a b.png" 1.5e0 d\\a.png # note\n2011-09-26 13:02:25.96\n'
    yield b"1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 1 0 1 0 0 0 0 1 0\n"
    yield b"1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"
    yield b"# format: seq t [s] x y z qw qx qy qz\n" + b"".join(
        b"%d %d 1 2 %d 1 0 0 0\n" % (i, i % 6, i) for i in range(12)
    )
    yield b"%time,field.header.stamp,field.angular_velocity.x,field.pose.position.x\n2,1,0,0\n"
    yield b"0.5 " * 30


def images():
    yield from (
        cv2.imencode(ending, pixels)[1].tobytes()
        for ending, pixels in (
            (".png", WIDE),
            (".png", np.dstack([GREY] * 3)),
            (".pgm", WIDE),
            (".pfm", WIDE.astype("f4")),
        )
    )
    array = io.BytesIO()
    np.save(array, WIDE.astype("f8"))
    yield array.getvalue()
    yield bytes(12) + rvl(WIDE * (GREY % 3 > 0))
    yield zstd_transport(WIDE, "16UC1", zlib.compress)


TARGETS = {"recording": recordings, "calibration": calibrations, "table": tables, "image": images}


def write_seeds(folder, target):
    folder.mkdir(parents=True, exist_ok=True)
    seeds = {folder / f"seed-{number}": seed for number, seed in enumerate(TARGETS[target]())}
    for file, seed in seeds.items():
        file.write_bytes(seed)
    return list(seeds)


if __name__ == "__main__":
    for name in TARGETS:
        write_seeds(Path(sys.argv[1]) / name, name)
