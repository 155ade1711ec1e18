"""One Slam, from a start to the next reset, load or change of mode."""

import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import plumbline
from plumbline_ros.grid_output import Scene, plan_frame_of
from plumbline_ros.messages import Matrix
from plumbline_ros.mounting import Mounting


@dataclass
class Start:
    """What the next session begins with."""

    atlas: Path | None = None
    localize: bool = False
    frame: tuple[Matrix, bool] | None = None  # map_from_world and is_level, if the frame `map` goes on.
    world_from_camera: Matrix | None = None


class Session:
    def __init__(
        self, rig: plumbline.Rig, options: plumbline.Options, mounting: Mounting, start: Start, record: Path | None
    ) -> None:
        self.rig, self.mounting, self.start = rig, mounting, start
        self.name = uuid.uuid4().hex
        self.time_ns = 0
        self.world_from_camera: Matrix | None = None
        self._record = None if start.localize else record
        if self._record is not None:
            self._record.parent.mkdir(parents=True, exist_ok=True)
        self.slam = plumbline.Slam(rig, options, load=start.atlas, localize_only=start.localize, record=self._record)
        self.dense = None if options.dense.method == "none" else self.slam.dense()
        if start.world_from_camera is not None and not rig.is_mono:  # A hint is matched by depth.
            self.slam.set_initial_pose(start.world_from_camera)
        kept = self.slam.plan_frame() if start.atlas else None
        self._has_own_frame = kept is None
        self.map_from_world: Matrix
        self.map_from_world, self.is_level = start.frame or (self._new_frame(options) if kept is None else (kept, True))

    def _new_frame(self, options: plumbline.Options) -> tuple[Matrix, bool]:
        """Where the base is at the first frame."""
        has_base, has_imu = self.rig.base is not None, self.rig.imu is not None and options.imu.enabled
        is_upright = self.slam.statistics().is_upright if self.start.atlas else has_imu or has_base
        if is_upright and has_base:
            return np.eye(4), True
        map_from_world = np.linalg.inv(self.mounting.camera_from_root).astype(float)
        if is_upright:  # The world's z is up already, and only its origin is the camera's.
            map_from_world[:3, :3] = np.eye(3)
        return map_from_world, is_upright or (has_base and not self.start.atlas)

    def see(self, estimate: plumbline.Estimate, stamp_ns: int) -> None:
        self.time_ns = stamp_ns
        if not estimate.has_pose:
            return
        self.world_from_camera = estimate.world_from_camera
        if self.rig.is_mono and self.rig.base is not None and self.start.atlas is None:
            # Until its lengths are metres, a single camera's world is its own first frame.
            self.map_from_world = self.rig.base.base_from_camera if estimate.is_scale_unknown else np.eye(4)

    def scene(self) -> Scene | None:
        if self.dense is None:
            return None
        return Scene(self.dense, self.map_from_world, self.is_level, self.world_from_camera)

    def keep_frame(self) -> None:
        """In the atlas, so that `map` and the floor plan lie in the same place whenever it is loaded."""
        if self._has_own_frame and self.is_level and self.world_from_camera is not None:
            self.slam.set_plan_frame(self.map_from_world)

    def save_atlas(self, file: Path) -> None:
        self.keep_frame()
        self.slam.save(file)

    def save(self, folder: Path) -> list[str]:
        folder.mkdir(parents=True, exist_ok=True)
        files = ["trajectory.txt"]
        plumbline.write_trajectory(folder / files[-1], self.slam.trajectory())
        if not self.start.localize:
            files.append("atlas.plumb")
            self.save_atlas(folder / files[-1])
        if (scene := self.scene()) is not None:
            scene.dense = self.slam.dense()  # It has caught up.
            files += save_dense_map(folder, scene, keeps_plan=self.start.localize)
        return files

    def close(self, finish: bool) -> None:
        if self._record is not None:
            if finish:
                self.slam.finish()
            self.save_atlas(self._record)
        self.slam.close()


def save_dense_map(folder: Path, scene: Scene, keeps_plan: bool = False) -> list[str]:
    """A plan that is kept may have been edited by hand."""
    scene.dense.save_cloud(folder / "cloud.ply")
    if keeps_plan and (folder / "occupancy.yaml").exists():
        return ["cloud.ply"]
    plumbline.write_floor_plan(folder / "occupancy.yaml", scene.dense.floor_plan_in(plan_frame_of(scene)))
    return ["cloud.ply", "occupancy.pgm", "occupancy.yaml"]
