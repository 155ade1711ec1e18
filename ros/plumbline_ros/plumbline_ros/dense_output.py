from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

import plumbline
from plumbline_ros.grid_output import GridOutput, Scene
from plumbline_ros.messages import to_point_cloud
from plumbline_ros.node import LATCHED
from plumbline_ros.pace import Pace


class DenseOutput:
    """The floor plan, and the cloud, which is an overview of bounded size that is made only while someone listens."""

    def __init__(self, node: Node, period_s: float) -> None:
        self._grid = GridOutput(node, period_s)
        self._cloud = node.create_publisher(PointCloud2, "plumbline/cloud", LATCHED)
        self._cloud_pace = Pace(period_s, share=1)
        self._overview: tuple[plumbline.DenseView, plumbline.DenseOverview] | None = None
        self._revision = 0

    def publish(self, top: Header, scene: Scene) -> None:
        self._grid.publish(top, scene)
        if self._cloud.get_subscription_count() == 0 or not self._cloud_pace.is_due():
            return
        if self._overview is None or self._overview[0] is not scene.dense:
            self._overview, self._revision = (scene.dense, plumbline.DenseOverview(scene.dense)), 0
        if (revision := scene.dense.revision()) != self._revision:
            self._revision = revision
            with self._cloud_pace.working():
                self._cloud.publish(to_point_cloud(top, scene.map_from_world, self._overview[1].cloud()))
