"""Between arrays and messages. A pose is a 4x4 matrix."""

from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Path
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

import plumbline

Matrix = NDArray[np.float64]

_POINT = np.dtype([("position", "<f4", 3), ("bgra", "u1", 4), ("label", "<u4")])
_POINT_FIELDS = [
    *(
        PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
        for i, name in enumerate([*"xyz", "rgb"])
    ),
    PointField(name="label", offset=16, datatype=PointField.UINT32, count=1),
]


def time_ns(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def header(frame: str, stamp_ns: int) -> Header:
    made = Header(frame_id=frame)
    made.stamp.sec, made.stamp.nanosec = divmod(int(stamp_ns), 10**9)
    return made


def triple(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def xyz(kind: Any, values: Any) -> Any:
    return kind(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def matrix_of(message: Any) -> Matrix:
    """Of a Transform or a Pose."""
    is_pose = isinstance(message, Pose)
    shift, turn = (message.position, message.orientation) if is_pose else (message.translation, message.rotation)
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat([*triple(turn), turn.w]).as_matrix()
    matrix[:3, 3] = triple(shift)
    return matrix


def to_poses(matrices: Matrix) -> list[Pose]:
    quaternions = Rotation.from_matrix(matrices[:, :3, :3]).as_quat().tolist() if len(matrices) else []
    return [
        Pose(position=xyz(Point, position), orientation=Quaternion(x=x, y=y, z=z, w=w))
        for position, (x, y, z, w) in zip(matrices[:, :3, 3], quaternions, strict=True)
    ]


def to_pose(matrix: Matrix) -> Pose:
    return to_poses(matrix[None])[0]


def to_transform(parent: Header, child: str, parent_from_child: Matrix) -> TransformStamped:
    made = TransformStamped(header=parent, child_frame_id=child)
    made.transform.translation = xyz(Vector3, parent_from_child[:3, 3])
    made.transform.rotation = to_pose(parent_from_child).orientation
    return made


def to_path(top: Header, times_ns: NDArray[np.int64], matrices: Matrix) -> Path:
    poses = zip(times_ns, to_poses(matrices), strict=True)
    return Path(header=top, poses=[PoseStamped(header=header(top.frame_id, time), pose=pose) for time, pose in poses])


def to_line_marker(top: Header, frame_from_world: Matrix, lines: NDArray[np.float32]) -> Marker:
    return Marker(
        header=top,
        ns="lines",
        type=Marker.LINE_LIST,
        action=Marker.ADD if len(lines) else Marker.DELETE,
        pose=to_pose(frame_from_world),
        scale=Vector3(x=0.01),
        color=ColorRGBA(r=0.3, g=0.79, b=1.0, a=1.0),
        points=[xyz(Point, end) for end in lines.reshape(-1, 3).tolist()],
    )


def to_point_cloud(top: Header, frame_from_world: Matrix, cloud: plumbline.Cloud) -> PointCloud2:
    points = np.zeros(len(cloud), _POINT)
    points["position"] = cloud.positions @ frame_from_world[:3, :3].T + frame_from_world[:3, 3]
    points["bgra"][:, :3] = cloud.rgb[:, ::-1]
    points["label"] = cloud.labels
    return PointCloud2(
        header=top,
        height=1,
        width=len(points),
        fields=_POINT_FIELDS,
        point_step=_POINT.itemsize,
        row_step=points.nbytes,
        data=array("B", points.tobytes()),
        is_dense=True,
    )
