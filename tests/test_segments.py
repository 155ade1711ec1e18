import json

import cv2
import numpy as np
import pytest
from harness import matrices, plumbline, ply_vertices, positions, run
from scipy.spatial.transform import Rotation


def segments(out):
    return json.loads((out / "segments.json").read_text())


def label_images(out):
    return {path.stem: cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted((out / "labels").glob("*.png"))}


@pytest.fixture(scope="module")
def segmented(room, tmp_path_factory):
    return run(room.path, tmp_path_factory.mktemp("segmented"), "--segment", "--save-labels")


def test_segments_describe_the_labelled_cloud(segmented):
    cloud, listed = ply_vertices(segmented.out / "cloud.ply"), segments(segmented.out)
    assert [segment["id"] for segment in listed] == sorted(set(cloud["label"].tolist()) - {0})
    assert len(listed) > 10
    assert (cloud["label"] == 0).mean() < 0.02
    for segment in listed:
        points = positions(cloud[cloud["label"] == segment["id"]]).astype(float)
        assert segment["size"] == len(points)
        assert np.allclose(segment["centroid"], points.mean(axis=0), atol=1e-4)
        assert np.allclose([segment["box"]["min"], segment["box"]["max"]], [points.min(0), points.max(0)], atol=1e-4)
    assert segmented.report["timing_ms"]["segment"]["mean"] > 0


def test_the_rooms_largest_things_are_its_wall_its_floor_and_a_whole_sofa(room, segmented):
    largest = sorted(segments(segmented.out), key=lambda segment: -segment["size"])[:4]
    assert {segment["kind"] for segment in largest} == {"wall", "floor", "object"}
    sofa = next(segment for segment in largest if segment["kind"] == "object")
    assert np.allclose(sofa["upright_box"]["size_m"], [2.04, 0.83, 0.85], atol=0.2)
    up = Rotation.from_quat(sofa["upright_box"]["rotation_xyzw"]).as_matrix()[:, 2]
    assert np.degrees(np.arccos(up @ matrices(room.truth)[0, 2, :3])) < 2


def test_a_keyframes_label_image_shows_the_clouds_labels(room, segmented):
    images = label_images(segmented.out)
    assert len(images) == segmented.report["keyframes"]
    image = images[room.stamps[0]]  # The first camera's frame is the world's.
    assert (image.dtype, image.shape) == (np.uint16, (480, 640))
    depth = cv2.imread(str(room.images("depth")[0]), cv2.IMREAD_UNCHANGED) / 5000
    assert not image[depth == 0].any()
    cloud = ply_vertices(segmented.out / "cloud.ply")[::20]
    x, y = room.project(positions(cloud)).round().astype(int).clip(-1, [640, 480]).T
    seen = (x >= 0) & (y >= 0) & (x < 640) & (y < 480) & (np.abs(depth[y % 480, x % 640] - cloud["z"]) < 0.02)
    assert (image[y[seen], x[seen]] == cloud["label"][seen]).mean() > 0.9


def test_segmenting_only_adds_labels(segmented, mapped):
    plain, labelled = (ply_vertices(result.out / "cloud.ply") for result in (mapped, segmented))
    assert "label" not in plain.dtype.names
    assert np.array_equal(positions(plain), positions(labelled))


def test_labels_are_the_same_on_one_thread_and_after_saving(room, segmented, tmp_path):
    run(room.path, tmp_path / "alone", "--segment", "--threads", 1)
    plumbline("export", segmented.out / "atlas.plumb", "-o", tmp_path / "exported")
    for name in ("cloud.ply", "segments.json"):
        assert (tmp_path / "alone" / name).read_bytes() == (segmented.out / name).read_bytes()
        assert (tmp_path / "exported" / name).read_bytes() == (segmented.out / name).read_bytes()


def test_a_continued_map_keeps_its_ids(segmented, moving):
    later = segments(moving.run("--load-map", segmented.out / "atlas.plumb", "--segment").out)
    by_id = {name: segment for segment in later for name in (segment["id"], *segment["merged_ids"])}
    for segment in sorted(segments(segmented.out), key=lambda segment: -segment["size"])[:8]:
        assert np.allclose(by_id[segment["id"]]["centroid"], segment["centroid"], atol=0.15)


def test_given_poses_label_every_frame_and_a_plain_run_clears_up(short):
    out = short.fuse("--save-labels").out
    images = label_images(out)
    assert list(images) == short.stamps
    first, last = images[short.stamps[0]], images[short.stamps[-1]]
    assert np.bincount(first.ravel())[1:].argmax() == np.bincount(last.ravel())[1:].argmax()

    (out / "labels/notes.txt").write_text("mine")
    short.fuse()
    assert not (out / "segments.json").exists()
    assert [path.name for path in (out / "labels").iterdir()] == ["notes.txt"]


def test_another_map_is_refused_before_any_work(short):
    refused = short.run("--segment", "--map", "none", status=2)
    assert "--map octree" in refused.stderr
    assert not refused.out.exists()


def test_stereo_is_refused_before_any_work(tmp_path):
    plumbline("simulate", "room", "--sensor", "stereo", "--frames", 2, "-o", tmp_path / "pair")
    refused = run(tmp_path / "pair", tmp_path / "out", "--segment", status=2)
    assert "RGB-D" in refused.stderr
    assert not refused.out.exists()
