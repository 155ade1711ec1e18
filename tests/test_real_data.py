"""The start of each real RGB-D recording in the folder that PLUMBLINE_DATA names."""

import json
import os
from pathlib import Path

import pytest
from harness import plumbline, rows, run, write_rows

DATA = os.environ.get("PLUMBLINE_DATA")
RECORDINGS = sorted(path.parent for path in Path(DATA).resolve().glob("*/depth.txt")) if DATA else []


@pytest.mark.skipif(not DATA, reason="PLUMBLINE_DATA is not set")
@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.name)
def test_tracks_the_first_frames(recording, tmp_path):
    start = tmp_path / recording.name
    start.mkdir()
    for entry in recording.iterdir():
        if entry.name != "rgb.txt":
            (start / entry.name).symlink_to(entry)
    write_rows(start / "rgb.txt", rows(recording / "rgb.txt")[:80])

    result = run(start, tmp_path / "out")
    assert result.report["tracked"] >= 0.95 * result.report["frames"]
    references = [path for name in ("groundtruth_camera.txt", "groundtruth.txt") if (path := start / name).exists()]
    if references:
        error = json.loads(plumbline("eval", result.out / "trajectory.txt", references[0], "--json").stdout)
        assert error["ate"]["translation_m"]["rmse"] < 0.05
