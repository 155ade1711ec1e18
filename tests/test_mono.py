"""What the command makes of a single camera."""

import csv
from pathlib import Path

import pytest
from harness import Recording, describe, plumbline, run


def test_a_run_writes_the_sparse_map_and_says_that_the_scale_is_unknown(room: Recording, tmp_path: Path) -> None:
    result = run(room.path, tmp_path / "out", "--mono", "--no-imu")
    assert (result.report["tracked"], result.report["scale_unknown"]) == (30, True)
    assert "scale is unknown" in result.stdout
    rows = list(csv.DictReader((result.out / "frames.csv").read_text().splitlines()))
    assert (rows[0]["state"], rows[-1]["state"]) == ("waiting", "tracking")
    assert {row["scale_unknown"] for row in rows} == {"1"}
    assert not (result.out / "cloud.ply").exists()

    atlas = result.out / "atlas.plumb"
    assert describe(atlas)["maps"][0]["scale_unknown"]
    plumbline("export", atlas, "-o", tmp_path / "again")
    for name in ("trajectory.txt", "points.ply", "lines.ply"):
        assert (tmp_path / "again" / name).read_bytes() == (result.out / name).read_bytes()
    assert "depth" in plumbline("export", atlas, "-o", tmp_path / "dense", "--map", "octree", status=2).stderr


@pytest.mark.parametrize("flags", [("--map", "octree"), ("--map", "tsdf"), ("--segment",), ("--scan",)])
def test_what_needs_depth_is_refused_before_any_work(room: Recording, tmp_path: Path, flags: tuple[str, ...]) -> None:
    error = plumbline("run", room.path, "-o", tmp_path / "out", "--mono", *flags, status=2).stderr
    assert "depth" in error
    assert flags[0] in error
    assert not (tmp_path / "out").exists()
