"""Logs a run to Rerun. Needs `pip install ".[rerun]"`.

`python -m plumbline.rerun INPUT` opens Rerun's viewer, and with `--save FILE.rrd` writes a file instead.
"""

import argparse
import itertools

import numpy as np
import rerun as rr

import plumbline

_MAP_INTERVAL_NS = 1_000_000_000
_PATCHES_PER_ENTITY = 512
_JPEG_QUALITY = 80
_POINT_RADIUS_VOXELS = 0.7  # Half the diagonal of a voxel's face, so that neighbours leave no hole.
_FIRST_PIXEL_CENTRE = 0.5  # In Rerun's image coordinates. In ours it is zero.
_PATH_COLOUR, _POINT_COLOUR, _LINE_COLOUR = (255, 181, 71), (91, 227, 161), (76, 201, 255)


class Logger:
    """Call `log` after each `slam.track`, and `log_map` after `slam.finish`."""

    def __init__(self, slam: plumbline.Slam, rig: plumbline.Rig, stream: rr.RecordingStream) -> None:
        self._slam, self._stream = slam, stream
        self._snapshot: plumbline.PendingSnapshot | None = None
        self._start_ns: int | None = None
        self._map_due_ns = 0
        self._patches: dict[int, dict[int, plumbline.Mesh]] = {}
        try:
            self._dense: plumbline.DenseView | None = slam.dense()
        except plumbline.InputError:  # dense.method is none.
            self._dense = None
        camera = rig.camera
        axes = rr.ViewCoordinates.RIGHT_HAND_Z_UP if rig.imu or rig.base else rr.ViewCoordinates.RDF
        stream.log("world", axes, static=True)
        pinhole = rr.Pinhole(
            resolution=(camera.width, camera.height),
            focal_length=(camera.fx, camera.fy),
            principal_point=(camera.cx + _FIRST_PIXEL_CENTRE, camera.cy + _FIRST_PIXEL_CENTRE),
        )
        stream.log("world/camera/image", pinhole, static=True)

    def log(self, frame: plumbline.Frame, estimate: plumbline.Estimate) -> None:
        """The image, its matches and its pose, and the map about once a second. It does not wait for mapping."""
        stream = self._stream
        if self._start_ns is None:
            self._start_ns = frame.time_ns
        time_ns = frame.time_ns - self._start_ns
        stream.set_time("time", duration=np.timedelta64(time_ns, "ns"))
        image = rr.Image(frame.image)
        is_8_bit = frame.image.dtype == np.uint8
        stream.log("world/camera/image/pixels", image.compress(_JPEG_QUALITY) if is_8_bit else image)
        points, lines = estimate.point_pixels + _FIRST_PIXEL_CENTRE, estimate.line_pixels + _FIRST_PIXEL_CENTRE
        stream.log("world/camera/image/points", rr.Points2D(points, colors=_POINT_COLOUR))
        stream.log("world/camera/image/lines", rr.LineStrips2D(lines, colors=_LINE_COLOUR))
        stream.log("matches/points", rr.Scalars(estimate.matched_points))
        stream.log("matches/lines", rr.Scalars(estimate.matched_lines))
        if estimate.has_pose:
            pose = estimate.world_from_camera
            stream.log("world/camera", rr.Transform3D(translation=pose[:3, 3], mat3x3=pose[:3, :3]))
        if self._snapshot is None and time_ns >= self._map_due_ns:
            self._snapshot, self._map_due_ns = self._slam.snapshot(), time_ns + _MAP_INTERVAL_NS
        if self._snapshot is not None and self._snapshot.done():
            self._log_snapshot(self._snapshot.result())

    def log_map(self) -> None:
        """The map as it is after all frames so far."""
        if self._dense is not None:
            self._slam.dense()  # Waits for the keyframes that are still to be fused.
        self._log_snapshot(self._slam.snapshot().result())

    def _log_snapshot(self, snapshot: plumbline.Snapshot) -> None:
        self._snapshot = None
        sparse, path = snapshot.sparse_map, snapshot.trajectory.world_from_camera[:, :3, 3]
        self._stream.log("world/trajectory", rr.LineStrips3D([path], colors=_PATH_COLOUR))
        self._stream.log("world/points", rr.Points3D(sparse.points, colors=sparse.point_rgb))
        self._stream.log("world/lines", rr.LineStrips3D(np.array(sparse.lines), colors=_LINE_COLOUR))
        if self._dense is None:
            return
        changes = self._dense.changes()
        stale = set(self._patches) if changes.from_scratch else set()
        if changes.from_scratch:
            self._patches = {}
        for patch in changes.patches:
            self._patches.setdefault(patch.id // _PATCHES_PER_ENTITY, {})[patch.id] = patch.mesh
            stale.add(patch.id // _PATCHES_PER_ENTITY)
        for group in sorted(stale):
            meshes = list(self._patches.get(group, {}).values())
            self._stream.log(f"world/dense/{group}", _joined(meshes, self._dense.voxel_m))


def _joined(meshes: list[plumbline.Mesh], voxel_m: float) -> rr.AsComponents:
    if not any(len(mesh.vertices) for mesh in meshes):
        return rr.Clear(recursive=False)
    positions = np.concatenate([mesh.vertices.positions for mesh in meshes])
    colours = np.concatenate([mesh.vertices.rgb for mesh in meshes])
    firsts = itertools.accumulate((len(mesh.vertices) for mesh in meshes), initial=0)
    triangles = np.concatenate([mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=False)])
    if len(triangles) == 0:
        return rr.Points3D(positions, colors=colours, radii=_POINT_RADIUS_VOXELS * voxel_m)
    return rr.Mesh3D(vertex_positions=positions, vertex_colors=colours, triangle_indices=triangles)


def _main() -> None:
    parser = argparse.ArgumentParser(
        "python -m plumbline.rerun", description="Maps a recording, and shows it in Rerun."
    )
    parser.add_argument("input", metavar="INPUT", help="whatever `plumbline run` takes")
    parser.add_argument("--calib", action="append", default=[], metavar="FILE", help="calibration; repeatable")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set one option; repeatable")
    parser.add_argument("--save", metavar="FILE", help="write this .rrd file, and open no window")
    flags = parser.parse_args()
    try:
        recording = plumbline.Recording.open(flags.input, flags.calib)
        settings = {"realtime": recording.is_live} | dict(setting.partition("=")[::2] for setting in flags.set)
        slam = plumbline.Slam(recording.rig, plumbline.Options(settings))
    except plumbline.InputError as error:
        parser.exit(2, f"error: {error}\n")
    with rr.RecordingStream("plumbline") as stream:
        if flags.save:
            stream.save(flags.save)
        else:
            stream.spawn()
        logger = Logger(slam, recording.rig, stream)
        for frame in recording:
            logger.log(frame, slam.track(frame))
        slam.finish()
        logger.log_map()


if __name__ == "__main__":
    _main()
