"""The files of the five dense methods, read by other programs."""

import cv2
import numpy as np
import pytest
import yaml
from harness import RESULTS, Run, plumbline, ply_vertices, poses, positions, rows, run, write_rows
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

PLAN = {"occupancy.pgm", "occupancy.yaml"}
FILES = {
    "multiscale": {"mesh.ply"},
    "octomap": {"map.bt", "map.ot"},
    "tsdf": {"mesh.ply"},
    "esdf": {"mesh.ply", "esdf.npz"},
}
VOXEL_M = 0.04


def export(mapped, out, *flags, **options):
    done = plumbline("export", mapped.out / "atlas.plumb", "-o", out, *flags, **options)
    return Run(out, done.stdout, done.stderr)


@pytest.fixture(scope="module")
def exported(mapped, tmp_path_factory):
    return {name: export(mapped, tmp_path_factory.mktemp(name), "--map", name, "--voxel", VOXEL_M) for name in FILES}


@pytest.mark.parametrize("method", FILES)
def test_a_run_on_one_thread_writes_what_export_rebuilds(room, mapped, exported, method, tmp_path):
    result = run(room.path, tmp_path, "--map", method, "--voxel", VOXEL_M, "--threads", 1)
    assert set(result.files()) == RESULTS | FILES[method]
    assert all(name in result.stdout for name in FILES[method])
    assert result.report["dense_memory_mb"] > 0
    assert result.report["warnings"] == []
    for name in FILES[method] | {"cloud.ply"}:
        assert result.files()[name] == exported[method].files()[name]
    surface = cKDTree(positions(ply_vertices(mapped.out / "cloud.ply")))
    assert np.median(surface.query(positions(ply_vertices(result.out / "cloud.ply")))[0]) < VOXEL_M / 2


def test_the_mesh_shares_its_vertices_and_faces_the_camera(exported):
    file = exported["tsdf"].out / "mesh.ply"
    table, (header, body) = ply_vertices(file), file.read_bytes().split(b"end_header\n", 1)
    faces = np.frombuffer(body, [("count", "u1"), ("corners", "<i4", 3)], offset=table.nbytes)
    assert header.endswith(f"element face {len(faces)}\nproperty list uchar int vertex_indices\n".encode())
    assert (faces["count"] == 3).all()
    vertices, triangles = positions(table), faces["corners"]
    normals = np.stack([table[axis] for axis in ("nx", "ny", "nz")], axis=1)
    assert len(triangles) > 1.6 * len(vertices) > 5000
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    assert ((np.cross(b - a, c - a) * a).sum(axis=1) < 0).mean() > 0.9
    assert ((normals * vertices).sum(axis=1) < 0).mean() > 0.9


def test_numpy_reads_distances_to_the_mesh(exported):
    with np.load(exported["esdf"].out / "esdf.npz") as field:
        distance, origin, voxel = field["distance_m"], field["origin_m"], field["voxel_m"]
    assert voxel == VOXEL_M
    assert np.isnan(distance).any()
    assert (distance < 0).any()
    cells = np.argwhere(distance > 0)[::50]
    nearest = cKDTree(positions(ply_vertices(exported["esdf"].out / "mesh.ply"))).query(origin + voxel * cells)[0]
    error = distance[tuple(cells.T)] - np.minimum(nearest, 2)
    assert np.abs(error).mean() < voxel / 4
    assert error.max() < voxel


@pytest.mark.parametrize("method", FILES)
def test_the_floor_plan_stands_on_the_true_floor(room, exported, method):
    out = exported[method].out
    plan = yaml.safe_load((out / "occupancy.yaml").read_text())
    assert plan["floor_seen"]
    rotation, shift = (
        Rotation.from_quat(plan["plan_from_world"]["rotation_xyzw"]),
        plan["plan_from_world"]["translation"],
    )
    _, true_positions, true_rotations = poses(room.truth)
    assert (rotation * true_rotations[0].inv()).apply([0, 0, 1])[2] > np.cos(np.radians(1))
    assert shift[2] == pytest.approx(true_positions[0, 2], abs=VOXEL_M)

    # As map_server reads it.
    probability = (255 - cv2.imread(str(out / plan["image"]), cv2.IMREAD_UNCHANGED)[::-1]) / 255
    points = rotation.apply(positions(ply_vertices(out / "cloud.ply")).astype(float)) + shift
    obstacles = points[(points[:, 2] > 0.3) & (points[:, 2] < 1.2)]
    x, y = ((obstacles[:, :2] - plan["origin"][:2]) / plan["resolution"]).astype(int).T
    assert (probability[y, x] > plan["occupied_thresh"]).mean() > 0.95
    assert (probability < plan["free_thresh"]).sum() * plan["resolution"] ** 2 > 2


@pytest.mark.parametrize("flags", [["--map", method] for method in FILES] + [["--segment"]], ids=str)
def test_tiles_on_disk_change_no_byte(mapped, flags, tmp_path):
    flags = [*flags, "--voxel", 0.05 if "esdf" in flags else 0.03]
    roomy = export(mapped, tmp_path / "roomy", *flags)
    tight = export(mapped, tmp_path / "tight", *flags, "--set", "dense.max_memory_mb=1")
    assert tight.files() == roomy.files()


def test_a_folder_without_room_for_tiles_is_named(mapped, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "missing"))
    result = export(mapped, tmp_path / "out", "--set", "dense.max_memory_mb=1", status=1)
    assert "missing" in result.stderr
    assert "TMPDIR" in result.stderr


def test_a_view_with_too_many_voxels_stops_with_a_message_and_the_rest_is_whole(room, mapped, tmp_path):
    flags = ["--map", "esdf", "--voxel", 0.001, "--set", "dense.max_memory_mb=50"]
    result = run(room.path, tmp_path / "run", *flags, status=1)
    assert "dense.max_memory_mb" in result.warnings
    assert "memory limit" in result.stderr
    assert result.files()["trajectory.txt"] == mapped.files()["trajectory.txt"]
    assert (
        export(result, tmp_path / "again", "--map", "octree", "--voxel", 0).files()["cloud.ply"]
        == mapped.files()["cloud.ply"]
    )
    assert "dense.max_memory_mb" in export(mapped, tmp_path / "export", *flags, status=1).stderr


def test_a_map_beyond_the_reach_of_an_octomap_keeps_its_other_files(short, tmp_path):
    far = write_rows(tmp_path / "far.txt", [[stamp, float(x) + 5000, *rest] for stamp, x, *rest in rows(short.truth)])
    result = short.run("--poses", far, "--map", "octomap")
    assert "map.bt was left out" in result.warnings
    assert set(result.files()) == {"trajectory.txt", "cloud.ply", "report.json"} | PLAN


@pytest.mark.parametrize("sensor", ["stereo", "fisheye"])
def test_every_method_maps_with_two_cameras(sensor, tmp_path):
    plumbline("simulate", "room", "--sensor", sensor, "-o", tmp_path / "room", "--frames", 2)
    truth = next((tmp_path / "room").glob("groundtruth*.txt"))

    def fuse(method):
        out = run(tmp_path / "room", tmp_path / method, "--poses", truth, "--map", method).out
        return positions(ply_vertices(out / "cloud.ply"))

    surface = cKDTree(fuse("octree"))
    for method in FILES:
        points = fuse(method)
        assert len(points) > 2000
        assert np.median(surface.query(points)[0]) < 0.04
