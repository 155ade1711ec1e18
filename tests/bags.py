"""Writes recordings as bags, through the rosbags library, which shares no code with ours."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import cv2
import numpy as np
from harness import rows
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
KINDS = [
    "ros1",
    "ros1-bz2",
    "ros1-lz4",
    "sqlite3",
    "sqlite3-file",
    "sqlite3-message",
    "mcap",
    "mcap-storage",
    "mcap-file",
]
COLOUR, DEPTH = "/camera/color/image_raw", "/camera/depth/image_raw"


def nanoseconds(seconds):
    return int(Decimal(seconds) * 10**9)


def load_yaml(path):
    """Also in OpenCV's dialect."""
    text = Path(path).read_text().replace("%YAML:1.0", "").replace("!!opencv-matrix", "")
    text = re.sub(r"(?m)^( *[\w.]+):(?=\S)", r"\1: ", text)
    return YAML(typ="safe", pure=True).load(text.replace("\t", " "))


def matrix_of(pose):
    """From the JSON of `plumbline info`."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(pose["rotation_xyzw"]).as_matrix(), pose["translation_m"]
    return matrix


@dataclass
class Bag:
    """Messages are added in any order, and written in that of their log times."""

    kind: str = "ros1"
    little_endian: bool = True
    messages: list = field(default_factory=list)

    @property
    def store(self):
        return ROS1 if self.kind.startswith("ros1") else ROS2

    def make(self, name, *values, **fields):
        return self.store.types[name.replace("/", "/msg/")](*values, **fields)

    def header(self, time_ns, frame):
        stamp = self.make("builtin_interfaces/Time", *divmod(time_ns, 10**9))
        return self.make("std_msgs/Header", *([0] if self.store is ROS1 else []), stamp, frame)

    def add(self, topic, log_time_ns, message):
        self.messages.append((log_time_ns, topic, message))

    def image(self, topic, time_ns, pixels, encoding, frame="camera", padding=0, big_endian=False, log_time_ns=None):
        height, width = pixels.shape[:2]
        data = np.ascontiguousarray(pixels.byteswap() if big_endian else pixels).view("u1").reshape(height, -1)
        data = np.pad(data, ((0, 0), (0, padding)), constant_values=77)
        fields = (height, width, encoding, int(big_endian), data.shape[1], data.ravel())
        self.add(topic, log_time_ns or time_ns, self.make("sensor_msgs/Image", self.header(time_ns, frame), *fields))

    def compressed(self, topic, time_ns, data, form):
        fields = (self.header(time_ns, "camera"), form, np.frombuffer(data, "u1"))
        self.add(topic, time_ns, self.make("sensor_msgs/CompressedImage", *fields))

    def camera_info(
        self, topic, size, matrix, distortion, frame="camera", model="plumb_bob", rotation=None, projection=None
    ):
        rotation = np.eye(3) if rotation is None else rotation
        projection = np.c_[matrix, np.zeros(3)] if projection is None else projection
        arrays = (np.ravel(values).astype(float) for values in (distortion, matrix, rotation, projection))
        region = self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        self.add(
            topic,
            0,
            self.make("sensor_msgs/CameraInfo", self.header(0, frame), *size[::-1], model, *arrays, 0, 0, region),
        )

    def imu(self, topic, time_ns, turning, pushing, frame="imu"):
        """A quantity that is None is marked as not measured."""
        fields = [self.make("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)]
        for values in (turning, pushing):
            fields += [self.make("geometry_msgs/Vector3", *(values or (0, 0, 0))), np.eye(9)[0] * (0 if values else -1)]
        self.add(topic, time_ns, self.make("sensor_msgs/Imu", self.header(time_ns, frame), *fields))

    def pose(self, matrix):
        rotation = self.make("geometry_msgs/Quaternion", *Rotation.from_matrix(matrix[:3, :3]).as_quat())
        return self.make("geometry_msgs/Transform", self.make("geometry_msgs/Vector3", *matrix[:3, 3]), rotation)

    def transform(self, parent, child, parent_from_child, topic="/tf_static"):
        link = self.make("geometry_msgs/TransformStamped", self.header(0, parent), child, self.pose(parent_from_child))
        self.add(topic, 0, self.make("tf2_msgs/TFMessage", [link]))

    def write(self, path):
        storage, _, compression = self.kind.partition("-")
        if storage == "ros1":
            writer = rosbag1.Writer(path)
            if compression:
                writer.set_compression(rosbag1.Writer.CompressionFormat[compression.upper()])
        else:
            writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
            if compression:
                writer.set_compression(rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD)
        connections = {}
        with writer:
            for time_ns, topic, message in sorted(self.messages, key=lambda entry: entry[0]):
                name = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, name, typestore=self.store)
                if storage == "ros1":
                    data = ROS1.serialize_ros1(message, name)
                else:
                    data = ROS2.serialize_cdr(message, name, little_endian=self.little_endian)
                writer.write(connections[topic], time_ns, data)
        return path


def pictures(recording, stream, frames=None):
    """(time in nanoseconds, pixels) of a folder in the TUM layout."""
    listed = rows(recording.path / f"{stream}.txt")[:frames]
    return [
        (nanoseconds(stamp), cv2.imread(str(recording.path / name), cv2.IMREAD_UNCHANGED)) for stamp, name in listed
    ]


def rgbd_bag(recording, kind="ros1", frames=None, colour=True, depth=True, **options):
    """Depth keeps the folder's unit, so a run needs the folder's depth factor."""
    bag = Bag(kind, **options)
    keys = load_yaml(recording.path / "calib.yaml")
    fx, fy, cx, cy, *distortion = (
        keys.get(f"Camera1.{key}", 0) for key in ("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3")
    )
    size = keys["Camera.width"], keys["Camera.height"]
    bag.camera_info("/camera/color/camera_info", size, [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], distortion)
    for time_ns, pixels in pictures(recording, "rgb", frames) if colour else []:
        bag.image(COLOUR, time_ns, pixels, "bgr8")
    for time_ns, pixels in pictures(recording, "depth", frames) if depth else []:
        bag.image(DEPTH, time_ns, pixels, "16UC1")
    return bag


def euroc_camera(folder, side):
    """(size, matrix, distortion, body from camera)"""
    keys = load_yaml(folder / f"mav0/cam{side}/sensor.yaml")
    fx, fy, cx, cy = keys["intrinsics"]
    matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    return (
        tuple(keys["resolution"]),
        matrix,
        np.array(keys["distortion_coefficients"]),
        np.reshape(keys["T_BS"]["data"], (4, 4)),
    )


def euroc_rows(folder, sensor):
    return [line.split(",") for line in (folder / f"mav0/{sensor}/data.csv").read_text().splitlines()[1:]]


def stereo_bag(folder, kind="ros1", frames=None, calibrated=True):
    """With the topics of EuRoC's own bags."""
    bag = Bag(kind)
    for side in (0, 1):
        size, matrix, distortion, body_from_camera = euroc_camera(folder, side)
        if calibrated:
            bag.camera_info(f"/cam{side}/camera_info", size, matrix, distortion, f"cam{side}")
            bag.transform("imu", f"cam{side}", body_from_camera)
        for stamp, name in euroc_rows(folder, f"cam{side}")[:frames]:
            pixels = cv2.imread(str(folder / f"mav0/cam{side}/data" / name), cv2.IMREAD_UNCHANGED)
            bag.image(
                f"/cam{side}/image_raw", int(stamp), pixels, "mono8" if pixels.ndim == 2 else "bgr8", f"cam{side}"
            )
    for stamp, *values in euroc_rows(folder, "imu0") if (folder / "mav0/imu0").exists() else []:
        bag.imu("/imu0", int(stamp), map(float, values[:3]), map(float, values[3:]))
    return bag
