from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

import plumbline
from plumbline_ros.messages import Matrix, to_grid, to_point_cloud
from plumbline_ros.node import LATCHED
from plumbline_ros.pace import Pace


class DenseOutput:
    """The cloud and the floor plan. Each is made only when it has changed and someone listens.

    The cloud is an overview of bounded size. The plan of a large map is drawn less often.
    """

    def __init__(self, node: Node, options: plumbline.Options) -> None:
        method = options.dense.method
        self._cloud = node.create_publisher(PointCloud2, "plumbline/cloud", LATCHED) if method != "none" else None
        self._grid = node.create_publisher(OccupancyGrid, "map", LATCHED) if method in ("octomap", "esdf") else None
        self._stale: set[object] = set()
        self._overview: tuple[plumbline.DenseView, plumbline.DenseOverview] | None = None
        self._grid_pace = Pace()

    def invalidate(self) -> None:
        self._stale = {self._cloud, self._grid}

    def publish(self, top: Header, map_from_world: Matrix, is_level: bool, dense: plumbline.DenseView) -> None:
        if self._cloud is not None and self._take_if_due(self._cloud):
            if self._overview is None or self._overview[0] is not dense:
                self._overview = dense, plumbline.DenseOverview(dense)
            self._cloud.publish(to_point_cloud(top, map_from_world, self._overview[1].cloud()))
        if self._grid is not None and self._grid_pace.is_due() and self._take_if_due(self._grid):
            with self._grid_pace.working():
                plan = dense.floor_plan(up=map_from_world[2, :3] if is_level else None)
                self._grid.publish(to_grid(top, map_from_world, plan))

    def _take_if_due(self, publisher: Publisher) -> bool:
        is_due = publisher in self._stale and publisher.get_subscription_count() > 0
        if is_due:
            self._stale.discard(publisher)
        return is_due
