"""The rest of a robot: its drivers, and whatever listens. It uses none of plumbline_ros."""

import os
import signal
import subprocess
import time
from array import array
from collections import defaultdict
from itertools import islice

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from harness import ROOT, matrices
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image, Imu
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

import plumbline

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE_S = 90
REPEATABLE = {"realtime": False}


def start_node(workspace, name, parameters, remappings=None, **options):
    flags = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    flags += [word for key, value in (remappings or {}).items() for word in ("-r", f"{key}:={value}")]
    program = workspace / "install/plumbline_ros/lib/plumbline_ros" / name
    command = ["bash", "-c", 'source "$0" && exec "$@"', workspace / "install/setup.bash", program, "--ros-args"]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python"), "ROS_HOME": str(options.get("cwd", "."))}
    return subprocess.Popen([*command, *flags], env=environment, **options)


def stop(process):
    process.send_signal(signal.SIGINT)
    try:
        return process.wait(PATIENCE_S)
    finally:
        process.kill()


def matrix(message):
    """Of a Pose or a Transform."""
    p, q = (getattr(message, name) for name in message.get_fields_and_field_types())
    made = np.eye(4)
    made[:3, :3], made[:3, 3] = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix(), [p.x, p.y, p.z]
    return made


def stamp_ns(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def header(frame, time_ns):
    return Header(frame_id=frame, stamp=Time(sec=time_ns // 10**9, nanosec=time_ns % 10**9))


def put(message, pose):
    """Into a Pose or a Transform."""
    t, q = (getattr(message, name) for name in message.get_fields_and_field_types())
    t.x, t.y, t.z = pose[:3, 3].tolist()
    q.x, q.y, q.z, q.w = Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()


def edge(parent, child, pose, time_ns=0):
    made = TransformStamped(header=header(parent, time_ns), child_frame_id=child)
    put(made.transform, pose)
    return made


def cell_at(grid, place, reach=0, cells=None):
    """The highest value within so many cells."""
    info = grid.info
    cells = np.reshape(grid.data, (info.height, info.width)) if cells is None else cells
    x, y = np.floor((np.array(place[:2]) - matrix(info.origin)[:2, 3]) / info.resolution).astype(int)
    assert min(x, y) >= reach
    return cells[y - reach : y + reach + 1, x - reach : x + reach + 1].max()


def base_from_camera(walk):
    """A base that starts level, on the floor and 30 cm behind the camera. The simulator's z is up."""
    first = matrices(walk.truth)[0]
    base = np.eye(4)
    base[:3, :3] = Rotation.from_euler("z", np.arctan2(first[1, 2], first[0, 2])).as_matrix()
    base[:2, 3] = first[:2, 3] - 0.3 * base[:2, 0]
    return np.linalg.inv(base) @ first


def true_bases(walk):
    cameras, mount = matrices(walk.truth), base_from_camera(walk)
    return mount @ np.linalg.inv(cameras[0]) @ cameras @ np.linalg.inv(mount)


def image(pixels, top):
    encoding = "32FC1" if pixels.dtype == "f4" else "rgb8" if pixels.ndim == 3 else "mono8"
    height, width = pixels.shape[:2]
    data = array("B", pixels.tobytes())
    return Image(header=top, height=height, width=width, encoding=encoding, step=len(data) // height, data=data)


def camera_info(camera, top):
    k = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    return CameraInfo(
        header=top,
        width=camera.width,
        height=camera.height,
        distortion_model="plumb_bob",
        d=camera.distortion,
        k=k.ravel(),
        r=np.eye(3).ravel(),
        p=np.c_[k, [0, 0, 0]].ravel(),
    )


class Robot:
    def __init__(self, remappings=None):
        self.driver_qos = 5
        self._remappings = remappings or {}
        self.node = rclpy.create_node("robot")
        self.heard = defaultdict(list)
        self._publishers = {}
        self._static = self.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self.listen(Odometry, "plumbline/odometry", 100)
        self.listen(PoseWithCovarianceStamped, "plumbline/pose", 100)
        self.listen(TFMessage, "/tf", 100)
        self.listen(DiagnosticArray, "/diagnostics", 10)

    def listen(self, kind, topic, qos=LATCHED):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)
        return self.heard[topic]

    def wait(self, condition, timeout_s=PATIENCE_S):
        end_s = time.monotonic() + timeout_s
        while not (found := condition()) and time.monotonic() < end_s:
            rclpy.spin_once(self.node, timeout_sec=0.01)
        assert found or timeout_s < PATIENCE_S
        return found

    def status(self, name):
        heard = [one for message in self.heard["/diagnostics"][-1:] for one in message.status]
        return next((one for one in heard if one.name == f"plumbline: {name}"), DiagnosticStatus(level=b"\3"))

    def values(self, name):
        return {one.key: one.value for one in self.status(name).values}

    def call(self, service, kind=Trigger, **request):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        self.wait(lambda: False, 0.3)  # For the server to discover the client in turn.
        answer = client.call_async(kind.Request(**request))
        self.wait(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def mount(self, *edges):
        self._static.publish(TFMessage(transforms=[edge(*parts) for parts in edges]))

    def publish(self, topic, message):
        if topic not in self._publishers:
            qos = 400 if topic in ("imu", "odom", "/tf", "initialpose") else self.driver_qos
            self._publishers[topic] = self.node.create_publisher(type(message), self._remappings.get(topic, topic), qos)
            self.wait(self._publishers[topic].get_subscription_count)
            self.wait(lambda: False, 0.3)
        self._publishers[topic].publish(message)

    def send(self, rig, frame, shift_ns=0, right_late_ns=0):
        top, right = (
            header("camera", frame.time_ns + shift_ns),
            header("right", frame.time_ns + shift_ns + right_late_ns),
        )
        for sample in frame.imu:
            message = Imu(header=header("imu", sample.time_ns + shift_ns))
            w, a = message.angular_velocity, message.linear_acceleration
            (w.x, w.y, w.z), (a.x, a.y, a.z) = sample.angular_velocity, sample.acceleration
            self.publish("imu", message)
        self.publish("camera_info", camera_info(rig.camera, top))
        if rig.right:
            self.publish("right/camera_info", camera_info(rig.right.camera, right))
            self.publish("right/image", image(frame.right_image, right))
        elif not rig.is_mono:
            self.publish("depth", image((frame.depth / rig.depth_units_per_m).astype("f4"), top))
        self.publish("image", image(frame.image, top))

    def play(self, source, frames=slice(None), before=lambda frame: None, retry_s=2, rig=None):
        """Each frame once the one before has been answered, so that no test depends on the machine's speed."""
        recording = source if rig else plumbline.Recording.open(source)
        odometry = self.heard["plumbline/odometry"]
        for frame in islice(recording, frames.start, frames.stop, frames.step):
            # A node that is still starting misses the first, and best effort may lose any.
            for _ in range(round(PATIENCE_S / retry_s)):
                before(frame)
                self.send(rig or recording.rig, frame)
                if self.wait(lambda time_ns=frame.time_ns: odometry and stamp_ns(odometry[-1]) == time_ns, retry_s):
                    break
            else:
                raise AssertionError(f"no odometry at {frame.time_ns}")
        self.wait(lambda: False, 0.2)

    def edges(self, parent):
        return [edge for tf in self.heard["/tf"] for edge in tf.transforms if edge.header.frame_id == parent]
