"""The start of each real RGB-D recording in the folder that PLUMBLINE_DATA names."""

import json
import os
from pathlib import Path

import pytest
from harness import plumbline, rows, run, write_rows

DATA = os.environ.get("PLUMBLINE_DATA")
RECORDINGS = sorted(path.parent for path in Path(DATA).resolve().glob("*/depth.txt")) if DATA else []
# Final and live. The walk has a rough reference, and fr1_xyz too few keyframes to tell its rolling shutter so soon.
MAX_ERRORS_M = {"hololens_walk": (0.035, 0.035), "fr1_xyz": (0.012, 0.012), "fr3_notexture": (0.005, 0.006)}
USUAL_MAX_ERRORS_M = (0.007, 0.013)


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
    assert result.report["tracked"] == result.report["frames"]
    references = [path for name in ("groundtruth_camera.txt", "groundtruth.txt") if (path := start / name).exists()]
    if not references:
        return
    max_errors_m = MAX_ERRORS_M.get(recording.name, USUAL_MAX_ERRORS_M)
    for file, max_error_m in zip(["trajectory.txt", "trajectory_live.txt"], max_errors_m, strict=True):
        error = json.loads(plumbline("eval", result.out / file, references[0], "--json").stdout)
        assert error["ate"]["translation_m"]["rmse"] < max_error_m, file
