"""The floor plan, as a latched grid and updates of it."""

import time
from array import array
from dataclasses import dataclass

import numpy as np
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid
from numpy.typing import NDArray
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

import plumbline
from plumbline_ros.messages import Matrix
from plumbline_ros.node import LATCHED
from plumbline_ros.pace import Pace

_UNKNOWN = -1
_BY_OCCUPANCY = np.array([_UNKNOWN, 0, 100], np.int8)  # In percent, for each value of plumbline.Occupancy.
_GROWTH_CELLS = 64  # Nav2 has to resize its costmap each time.
_MIN_UP_COSINE = -0.999  # Upside down, the axis to tip about has no direction.
_MOVED_M = 0.1
_NEAR_PERIOD_S = 0.2
_NEAR_SHARE = 0.25  # Of the time, at most.
_REDRAW_PERIOD_S = 5.0
# For those who come later, the latched grid is renewed once the updates have paused, or have gone on for long.
_PAUSE_S = 2.0
_MAX_STALE_S = 10.0


@dataclass
class Scene:
    """A dense map, and how it lies in the frame `map`."""

    dense: plumbline.DenseView
    map_from_world: Matrix
    is_level: bool  # Whether that frame's z is known to point up.
    world_from_camera: Matrix | None


def plan_frame_of(scene: Scene) -> Matrix:
    """The frame `map`, tipped upright by the floor if it is not known to be."""
    if scene.is_level:
        return scene.map_from_world
    up = scene.map_from_world[:3, :3] @ scene.dense.floor_plan().plan_from_world[2, :3]
    axis = np.cross(up, [0, 0, 1])
    angle = np.arccos(np.clip(up[2], _MIN_UP_COSINE, 1))
    tip = np.eye(4)
    # The axis has the length sin(angle), and np.sinc(angle / pi) is sin(angle) / angle, also at zero.
    tip[:3, :3] = Rotation.from_rotvec(axis / np.sinc(angle / np.pi)).as_matrix()
    return tip @ scene.map_from_world


class GridOutput:
    """The part around the camera is drawn again soon after each change, and the whole, which loops move, less often."""

    def __init__(self, node: Node, period_s: float) -> None:
        self._period_s = period_s
        self._whole = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._updates = node.create_publisher(OccupancyGridUpdate, f"{node.resolve_topic_name('map')}_updates", 10)
        self._dense: plumbline.DenseView | None = None
        self._listeners = 0
        self._begin()

    def _begin(self) -> None:
        self._cells: NDArray[np.int8] = np.empty((0, 0), np.int8)
        self._corner = np.zeros(2, int)  # Row and column of the first cell, from the origin.
        self._cell_m = 0.0
        self._plan_from_world: Matrix = np.eye(4)
        self._whole_pace, self._near_pace = Pace(_REDRAW_PERIOD_S), Pace(_NEAR_PERIOD_S, share=_NEAR_SHARE)
        self._whole_revision = self._near_revision = 0
        self._place: Matrix = np.full(3, np.inf)
        self._is_resized = self._is_stale = False
        self._changed_s = self._published_s = 0.0

    def publish(self, top: Header, scene: Scene) -> None:
        if scene.dense is not self._dense:
            self._dense = scene.dense
            self._begin()
        changed = self._draw(scene)
        if not self._cells.size:
            return
        now_s = time.monotonic()
        if changed is not None:
            self._is_stale, self._changed_s = True, now_s
        listeners, followers = self._whole.get_subscription_count(), self._updates.get_subscription_count()
        has_newcomer, self._listeners = listeners > self._listeners, listeners
        is_settled = now_s - self._changed_s >= _PAUSE_S
        period_s = self._period_s if is_settled or not 0 < listeners <= followers else _MAX_STALE_S
        if self._is_resized or (self._is_stale and (has_newcomer or now_s - self._published_s >= period_s)):
            self._whole.publish(self._to_grid(top))
            self._is_resized, self._is_stale, self._published_s = False, False, now_s
        elif changed is not None:
            cells, (y, x) = self._cells[changed], (int(part.start) for part in changed)
            height, width = cells.shape
            data = array("b", cells.tobytes())
            self._updates.publish(OccupancyGridUpdate(header=top, x=x, y=y, width=width, height=height, data=data))

    def _draw(self, scene: Scene) -> tuple[slice, slice] | None:
        revision = scene.dense.revision()
        if revision != self._whole_revision and self._whole_pace.is_due():
            with self._whole_pace.working():
                self._whole_revision = self._near_revision = revision
                self._plan_from_world = plan_frame_of(scene)
                return self._paste(scene.dense.floor_plan_in(self._plan_from_world), is_whole=True)
        if scene.world_from_camera is None or not self._near_pace.is_due():
            return None
        place = scene.world_from_camera[:3, 3]
        if revision == self._near_revision and np.linalg.norm(place - self._place) < _MOVED_M:
            return None
        with self._near_pace.working():
            self._near_revision, self._place = revision, place
            return self._paste(scene.dense.floor_plan_in(self._plan_from_world, near=place), is_whole=False)

    def _paste(self, plan: plumbline.FloorPlan, is_whole: bool) -> tuple[slice, slice] | None:
        """Returns the rows and columns that have changed."""
        self._cell_m = plan.cell_m
        first = np.round(np.array(plan.origin_m[::-1]) / plan.cell_m).astype(int)
        self._grow(first, first + plan.cells.shape)
        part = _slices(first - self._corner, first - self._corner + plan.cells.shape)
        region = _slices(np.zeros(2, int), np.array(self._cells.shape)) if is_whole else part
        before = self._cells[region].copy()
        self._cells[region] = _UNKNOWN
        self._cells[part] = _BY_OCCUPANCY[plan.cells]
        changed = np.argwhere(self._cells[region] != before) + np.array([region[0].start, region[1].start])
        return _slices(changed.min(axis=0), changed.max(axis=0) + 1) if len(changed) else None

    def _grow(self, first: NDArray[np.int64], end: NDArray[np.int64]) -> None:
        if not self._cells.size:
            self._corner = first
        lacking = np.maximum([self._corner - first, end - self._corner - self._cells.shape], 0)
        if lacking.any():
            added = -(-lacking // _GROWTH_CELLS) * _GROWTH_CELLS
            self._cells = np.pad(self._cells, added.T, constant_values=_UNKNOWN)
            self._corner, self._is_resized = self._corner - added[0], True

    def _to_grid(self, top: Header) -> OccupancyGrid:
        grid = OccupancyGrid(header=top, data=array("b", self._cells.tobytes()))
        grid.info.origin.position.y, grid.info.origin.position.x = (self._cell_m * self._corner).tolist()
        grid.info.map_load_time, grid.info.resolution = top.stamp, self._cell_m
        grid.info.height, grid.info.width = self._cells.shape
        return grid


def _slices(first: NDArray[np.int64], end: NDArray[np.int64]) -> tuple[slice, slice]:
    return slice(first[0], end[0]), slice(first[1], end[1])
